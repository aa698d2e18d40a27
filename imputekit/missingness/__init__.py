"""Where a table's missing cells are."""

from imputekit.missingness._sorting import sort
from imputekit.missingness._summaries import by_feature, by_sample

__all__ = ["by_feature", "by_sample", "sort"]
