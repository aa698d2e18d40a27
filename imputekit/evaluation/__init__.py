"""How well a method and its settings fill a table, and what filling does to it."""

from imputekit.evaluation._compare import PROTOCOLS, choose, compare
from imputekit.evaluation._comparison import Comparison, basis_of, outcome_of, remarks_of, side_by_side
from imputekit.evaluation._diagnosis import Diagnosis, diagnose, varying_column
from imputekit.evaluation._downstream import auc, misclassification, roc, svm_scores
from imputekit.evaluation._implimet import SEARCHES
from imputekit.evaluation._kernel_grid import KernelGrid
from imputekit.evaluation._kernel_search import KernelSearch, finished_search, grid_of, open_grid
from imputekit.evaluation._mechanism import MOST_CELLS, workable_lines, workable_part
from imputekit.evaluation._metrics import errors
from imputekit.evaluation._pca import OBSERVED, SIDES, TRUTH, AlignedPCA, aligned_pca, end_title, pca_features
from imputekit.evaluation._plausibility import TOO_HIGH, TOO_LOW, UNMARKED, Plausibility, plausibility, uses_default
from imputekit.evaluation._race import Race
from imputekit.evaluation._shapes import ZBins, shapes, z_histogram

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


def __dir__() -> list[str]:
    return __all__
