"""The methods, as scikit-learn transformers. `imputekit.methods()` lists them by key."""

from imputekit.imputers._base import Imputer
from imputekit.imputers._constant import ConstantImputer
from imputekit.imputers._kernel import KernelImputer
from imputekit.imputers._knn import KNNImputer
from imputekit.imputers._rmimae import RmiMAEImputer

__all__ = ["ConstantImputer", "Imputer", "KNNImputer", "KernelImputer", "RmiMAEImputer"]
