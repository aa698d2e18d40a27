"""Altair charts. In a notebook they show as pictures, so they need no network."""

from imputekit.plot._effects import histogram, kurtosis, pca, skewness
from imputekit.plot._kernel import error_curve, held_out, weight_function
from imputekit.plot._mechanism import detection_curve, feature
from imputekit.plot._missingness import censoring, missingness
from imputekit.plot._patterns import abundance, by
from imputekit.plot._ranking import ranking

__all__ = [
    "abundance",
    "by",
    "censoring",
    "detection_curve",
    "error_curve",
    "feature",
    "held_out",
    "histogram",
    "kurtosis",
    "missingness",
    "pca",
    "ranking",
    "skewness",
    "weight_function",
]
