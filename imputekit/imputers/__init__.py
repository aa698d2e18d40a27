"""The methods, as scikit-learn transformers. `imputekit.methods()` lists them by key."""

from imputekit.imputers._auto import AutoImputer
from imputekit.imputers._base import Imputer
from imputekit.imputers._bayesmetab import BayesMetabImputer
from imputekit.imputers._censored import QRILCImputer, SingleImputer
from imputekit.imputers._constant import ConstantImputer
from imputekit.imputers._gsimp import GSimpImputer
from imputekit.imputers._kernel import KernelImputer
from imputekit.imputers._knn import KNNImputer
from imputekit.imputers._mai import MechanismAwareImputer
from imputekit.imputers._mice import MICEImputer
from imputekit.imputers._missforest import MissForestImputer
from imputekit.imputers._neighbours import IterativeNoSkipKNNImputer, NoSkipKNNImputer, SelectedKNNImputer
from imputekit.imputers._pca import BPCAImputer, EMPCAImputer, PPCAImputer
from imputekit.imputers._posterior.imputer import PosteriorImputer
from imputekit.imputers._rmimae import RmiMAEImputer

__all__ = [
    "AutoImputer",
    "BPCAImputer",
    "BayesMetabImputer",
    "ConstantImputer",
    "EMPCAImputer",
    "GSimpImputer",
    "Imputer",
    "IterativeNoSkipKNNImputer",
    "KNNImputer",
    "KernelImputer",
    "MICEImputer",
    "MechanismAwareImputer",
    "MissForestImputer",
    "NoSkipKNNImputer",
    "PPCAImputer",
    "PosteriorImputer",
    "QRILCImputer",
    "RmiMAEImputer",
    "SelectedKNNImputer",
    "SingleImputer",
]
