"""How well a method and its settings fill a table, and what filling does to it."""

from imputekit.evaluation._comparison import Comparison
from imputekit.evaluation._diagnosis import Diagnosis
from imputekit.evaluation._kernel_search import KernelSearch
from imputekit.evaluation._metrics import errors
from imputekit.evaluation._pca import AlignedPCA, aligned_pca
from imputekit.evaluation._shapes import shapes, z_histogram

__all__ = ["AlignedPCA", "Comparison", "Diagnosis", "KernelSearch", "aligned_pca", "errors", "shapes", "z_histogram"]
