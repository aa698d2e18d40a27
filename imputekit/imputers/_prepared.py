"""What every imputer learns about its table, and the conversion between that table and the one that a method sees."""

from __future__ import annotations

import numpy as np

from imputekit._core import (
    Action,
    FeatureScale,
    Flags,
    Floats,
    Note,
    Positions,
    TableError,
    check_choice,
    column_median,
    count,
    loggable_features,
    signed_features,
)
from imputekit.imputers._bounds import Bounds
from imputekit.imputers._censoring import Censoring
from imputekit.imputers._method import Traits
from imputekit.imputers._unmeasured import UnmeasuredCells

# The default method predicts a sample from all its features, its own draws included. If more than this share of them
# was never measured, those draws would outweigh the measured values, so the sample is predicted from the latter alone.
MOST_UNMEASURED_IN_CHAINS = 0.5


def features_to_log(values: Floats, log: str | bool, traits: Traits) -> Flags:
    """Apply the option `log` to each of the p features."""
    check_choice("log", log, ("auto", True, False))
    if log == "auto":
        return loggable_features(values) & (traits.logs != "on request")
    if log and (not_positive := int((values <= 0).sum())):
        raise TableError(
            Note(
                "log-needs-positive",
                f"The log scale needs positive values, but {count(not_positive, 'cell')} of this table hold 0 or less.",
                Action("take logs only where that is possible", "impute", {"log": "auto"}),
                cells=not_positive,
            )
        )
    return np.full(values.shape[1], bool(log))


class PreparedTable:
    """A summary of the fitted table. It keeps no copy of the values.

    `seen`, `logged` and `left_unlogged` have an entry for each feature, and `batches` and `blanks` for each sample.
    The other attributes cover the seen features only, and do not exist if the table `is_empty`.
    """

    def __init__(self, values: Floats, logged: Flags, censoring: Censoring, traits: Traits) -> None:
        self.traits = traits
        self.seen: Flags = np.asarray(~np.isnan(values).all(axis=0))
        self.is_empty = not self.seen.any()
        self.logged = logged & self.seen
        self.left_unlogged = self.seen & ~logged & self.logged.any()  # though other features were logged
        self.batches, self.blanks = censoring.batches, np.zeros(len(values), dtype=bool)
        self.unmeasured: UnmeasuredCells | None = None
        if self.is_empty:
            return
        table = self.of_seen(values)
        self.medians = column_median(table)
        self.scale = FeatureScale.of(table, logged[self.seen])
        self.least_fills = np.where(signed_features(table) | traits.may_turn_negative, -np.inf, 0)
        self.bounds = Bounds(table, censoring.blanks)
        self.blanks = self.bounds.blanks
        self.censoring = censoring.take(self._rows_for_method(values), self.seen)
        self.lowest_value = float(np.fmin.reduce(table)[self.scale.logged if self.logged.any() else slice(None)].min())
        if traits.missing_values != "random" and censoring.not_measured.any():
            marks = (censoring.not_measured & np.isnan(values))[:, self.seen]
            least_share = MOST_UNMEASURED_IN_CHAINS if traits.missing_values == "modelled" else 0.0
            self.unmeasured = UnmeasuredCells(table, marks, self.blanks, self.scale, least_share)

    def of_seen(self, table: Floats) -> Floats:
        return table if self.seen.all() else table[:, self.seen]

    def to_method(self, values: Floats) -> tuple[Flags, Floats]:
        """Return which samples the method gets, and their cells on its scale."""
        table = self.of_seen(values)
        if self.unmeasured is not None and self.traits.missing_values == "low":
            table = self.unmeasured.disguised(table)
        # A new sample may hold a value with no log. It is kept, and tells the model nothing.
        table = np.array(table, order="C") if self.is_empty or self.traits.logs == "own" else self.scale.to(table)
        rows = self._rows_for_method(table)
        return rows, table if rows.all() else table[rows]

    def from_method(self, values: Floats, features: Positions | slice = slice(None)) -> Floats:
        """Return values of the method's scale on the scale given."""
        if not self.logged.any() or self.traits.logs == "own":
            return values
        abundances = self.scale.back(values, features)
        abundances[(abundances == 0) & self.scale.logged[features]] = np.nan
        return abundances

    def _rows_for_method(self, table: Floats) -> Flags:
        return np.logical_or(~np.isnan(table).all(axis=1), self.traits.fills_empty_samples)
