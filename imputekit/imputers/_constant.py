"""Rules that give all missing cells of a feature one value."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from imputekit._arrays import Floats, column_median
from imputekit._messages import check_choice, warn
from imputekit.imputers._base import Estimate, Imputer

RULES: dict[str, Callable[[Floats], Floats]] = {
    "zero": lambda values: np.zeros(values.shape[1]),
    "min": lambda values: np.nanmin(values, axis=0),
    "half_min": lambda values: np.nanmin(values, axis=0) / 2,
    "fifth_min": lambda values: np.nanmin(values, axis=0) / 5,
    "max": lambda values: np.nanmax(values, axis=0),
    "mean": lambda values: np.nanmean(values, axis=0),
    "median": column_median,
}


class ConstantImputer(Imputer):
    """Fill each feature with one value, computed from its values as given.

    Parameters
    ----------
    rule : {"zero", "min", "half_min", "fifth_min", "max", "mean", "median"}

    Examples
    --------
    >>> ConstantImputer("fifth_min").fit_transform([[10.0], [np.nan]]).tolist()
    [[10.0], [2.0]]
    """

    _needs_observed_cell = False

    def __init__(self, rule: str = "half_min") -> None:
        self.rule = rule

    def _check_options(self) -> None:
        check_choice("rule", self.rule, RULES)

    def _fit(self, values: Floats) -> None:
        self._fill = RULES[self.rule](values)
        if self.rule.endswith("_min") and (values < 0).any():
            warn(f"{self.rule} lies above a negative minimum. If this table is logged or centred, use 'min'.")

    def _estimate(self, values: Floats) -> Estimate:
        return Estimate(np.broadcast_to(self._fill, values.shape))
