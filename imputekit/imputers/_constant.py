"""Rules that give all missing cells of a feature one value."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from imputekit._core import Action, Floats, Note, check_choice, column_median, looks_logged, warn
from imputekit.imputers._base import Imputer
from imputekit.imputers._cells import Estimate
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

    Examples
    --------
    >>> ConstantImputer("fifth_min").fit_transform([[10.0], [np.nan]]).tolist()
    [[10.0], [2.0]]
    """

    _needs_observed_cell = False
    _is_held_in_reach = False

    def __init__(self, rule: str = "half_min") -> None:
        self.rule = rule

    def _check_options(self) -> None:
        check_choice("rule", self.rule, RULES)

    def _fit(self, values: Floats) -> None:
        self._fill = RULES[self.rule](values)
        self._advice = self._doubts(values)
        for message in self._advice:
            warn(message)

    def _doubts(self, values: Floats) -> list[Note]:
        if self.rule.endswith("_min") and (values < 0).any():
            return [
                Note(
                    "fraction-of-negative",
                    "A fraction of a negative minimum lies above that minimum, so the filled values are not low. If "
                    "this table is logged or centred, fill with the minimum itself.",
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
        return [*super()._notes(), *self._advice] if self._seen.any() else super()._notes()

    def _estimate(self, values: Floats) -> Estimate:
        return Estimate(np.broadcast_to(self._fill, values.shape))
