"""Altair charts. In a notebook they show as pictures, so they need no network."""

from imputekit.plot._kernel import error_curve, held_out, weight_function
from imputekit.plot._missingness import missingness

__all__ = ["error_curve", "held_out", "missingness", "weight_function"]
