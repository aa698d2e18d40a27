"""Rules that give all missing cells of a feature one value."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from imputekit._core import Action, Floats, Note, check_choice, column_median, looks_logged, signed_features, warn
from imputekit.imputers._base import Imputer
from imputekit.imputers._method import Estimate, Traits
from imputekit.imputers._registry import USE_DEFAULT

RULES: dict[str, Callable[[Floats], Floats]] = {
    "zero": lambda values: np.zeros(values.shape[1]),
    "min": lambda values: np.nanmin(values, axis=0),
    "half_min": lambda values: np.nanmin(values, axis=0) / 2,
    "fifth_min": lambda values: np.nanmin(values, axis=0) / 5,
    "max": lambda values: np.nanmax(values, axis=0),
    "mean": lambda values: np.nanmean(values, axis=0),
    "median": column_median,
}
# These mean something else on logs.
SCALING_RULES = ("zero", "half_min", "fifth_min")
USE_MINIMUM = Action("fill with the minimum", "impute", {"method": "min"})


class ConstantImputer(Imputer):
    """Fill each feature with one value, computed from its values as given.

    Parameters
    ----------
    rule : {"zero", "min", "half_min", "fifth_min", "max", "mean", "median"}
        The value to fill with. "half_min" and "fifth_min" are a half and a fifth of the feature's lowest observed
        value.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    Examples
    --------
    >>> ConstantImputer("fifth_min").fit_transform([[10.0], [np.nan]]).tolist()
    [[10.0], [2.0]]
    """

    def __init__(self, rule: str = "half_min", *, fill_empty_features: bool = False) -> None:
        self.rule = rule
        self.fill_empty_features = fill_empty_features

    def _check_options(self) -> None:
        check_choice("rule", self.rule, RULES)

    def _traits(self) -> Traits:
        return Traits(
            fills_empty_samples=True, is_bounded=False, fills_with_extremes=self.rule not in ("mean", "median")
        )

    def _fit(self, values: Floats) -> None:
        self._fill = RULES[self.rule](values)
        self._advice = self._warnings(values)
        for message in self._advice:
            warn(message)

    def _warnings(self, values: Floats) -> list[Note]:
        is_signed = signed_features(values)
        if self.rule.endswith("_min") and is_signed.any() and (is_signed.all() or np.isnan(values[:, is_signed]).any()):
            return [
                Note(
                    "fraction-of-negative",
                    "A fraction of a negative minimum lies above that minimum, so the filled values are not low. If "
                    "this table is logged or centred, or has signed features, fill with the minimum itself.",
                    USE_MINIMUM,
                    rule=self.rule,
                )
            ]
        if self.rule in SCALING_RULES and np.isnan(values).any() and looks_logged(values):
            return [
                Note(
                    "fraction-of-logs",
                    "These values look like logs, and this method works on them as they are: half of a log2 value of "
                    "20 is a thousand times less, not half. Fill the table before taking logs, or use another method.",
                    USE_MINIMUM,
                    USE_DEFAULT,
                    rule=self.rule,
                )
            ]
        return []

    def _notes(self) -> list[Note]:
        return self._advice

    def _estimate(self, values: Floats) -> Estimate:
        return Estimate(np.broadcast_to(self._fill, values.shape))
