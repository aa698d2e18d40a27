"""Where a table's missing cells are, and simulators that hide cells by a known mechanism."""

from imputekit.missingness._simulators import (
    Masked,
    add_outliers,
    detection_limit,
    implimet_mar,
    implimet_mnar,
    mcar,
    mixed,
)
from imputekit.missingness._sorting import sort
from imputekit.missingness._summaries import by_feature, by_metadata, by_sample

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
