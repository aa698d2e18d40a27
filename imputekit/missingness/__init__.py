"""Where a table's missing cells are, and simulators that hide cells by a known mechanism."""

from imputekit.missingness._absence import Absence, absences
from imputekit.missingness._classifier import PROFILES, classify_mechanisms
from imputekit.missingness._detection import MIXTURE_STEPS, NO_LIMIT, DetectionCurves, known_limits, may_be_below_limit
from imputekit.missingness._mixed import ranks
from imputekit.missingness._simulators import (
    Masked,
    add_outliers,
    detection_limit,
    implimet_mar,
    implimet_mnar,
    mcar,
    mixed,
    outlying_values,
)
from imputekit.missingness._sorting import (
    FEATURE_ORDERS,
    SAMPLE_ORDERS,
    feature_order,
    find_group,
    find_run_order,
    sample_order,
    sort,
)
from imputekit.missingness._summaries import by_feature, by_metadata, by_sample, feature_abundance

__all__ = [
    "Masked",
    "add_outliers",
    "by_feature",
    "by_metadata",
    "by_sample",
    "detection_limit",
    "implimet_mar",
    "implimet_mnar",
    "mcar",
    "mixed",
    "sort",
]


def __dir__() -> list[str]:
    return __all__
