"""How well a method and its settings fill a table, and what filling does to it."""

from imputekit.evaluation._comparison import Comparison
from imputekit.evaluation._diagnosis import Diagnosis
from imputekit.evaluation._downstream import auc, misclassification, roc, svm_scores
from imputekit.evaluation._kernel_search import KernelSearch
from imputekit.evaluation._metrics import errors
from imputekit.evaluation._pca import AlignedPCA, aligned_pca
from imputekit.evaluation._shapes import shapes, z_histogram

__all__ = [
    "AlignedPCA",
    "Comparison",
    "Diagnosis",
    "KernelSearch",
    "aligned_pca",
    "auc",
    "errors",
    "misclassification",
    "roc",
    "shapes",
    "svm_scores",
    "z_histogram",
]
