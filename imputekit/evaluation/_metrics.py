"""How far filled cells are from the truth.

Every metric is a weighted mean over features. Features are the unit of its standard error too, because the cells of
one feature err together.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import Flags, Floats, TableError, loggable_features, logs_of, mean_and_sd, ratio
from imputekit.study import Study, as_abundances

METRICS = ("nrmse", "mape", "bias", "variance_ratio", "correlation_error")
# Correlations are followed with at most this many other features.
MOST_PARTNERS = 300


@dataclass(frozen=True)
class Tally:
    """(metrics, p) weighted sums and their weights. The tallies of repeats add up."""

    sums: Floats
    weights: Floats

    def __add__(self, other: Tally) -> Tally:
        return Tally(self.sums + other.sums, self.weights + other.weights)

    def means(self) -> tuple[Floats, Floats]:
        """Each metric's mean, and its standard error. NaN where there is nothing to go by."""
        total, features = self.weights.sum(axis=1), (self.weights > 0).sum(axis=1)
        mean = ratio(self.sums.sum(axis=1), total)
        scatter = ((self.sums - mean[:, None] * self.weights) ** 2).sum(axis=1) * ratio(features, features - 1.0)
        return np.where(total > 0, mean, np.nan), np.where(features > 1, ratio(np.sqrt(scatter), total), np.nan)

    def scores(self) -> dict[str, float]:
        found: dict[str, float] = {}
        for name, mean, error in zip(METRICS, *self.means(), strict=True):
            if name in ("nrmse", "correlation_error"):  # tallied as squares
                mean, error = np.sqrt(mean), error / (2 * np.sqrt(mean)) if mean else error
            found |= {name: float(mean), f"{name}_se": float(error)}
        return found

    def excess_over(self, other: Tally) -> float:
        """By how many standard errors the error exceeds that of `other` on the same cells.

        A few huge misses widen the standard error of the squares as much as they raise their mean, so the features'
        root mean squares are asked too.
        """
        roots = np.sqrt(self.sums[:1] * self.weights[:1]) - np.sqrt(other.sums[:1] * self.weights[:1])
        excess, error = Tally(np.vstack([self.sums[0] - other.sums[0], roots]), self.weights[[0, 0]]).means()
        return float(ratio(excess, np.nan_to_num(error)).max()) if excess[0] > 0 else 0.0


def tally(truth: Floats, filled: Floats, weights: Floats, sd: Floats | None, logged: Flags) -> Tally:
    """Score one filled table. The `logged` features are scored on logs, and the others as given.

    `truth` is NaN where it is unknown, and `weights` is positive on the cells that were hidden.
    """
    hidden, known = weights > 0, ~np.isnan(truth)
    filled = np.where(hidden, filled, truth)
    divisible = hidden & (truth != 0)
    with np.errstate(over="ignore"):
        relative = np.where(divisible, 100 * np.abs(ratio(filled - truth, truth)), 0)
    if logged.any():
        # A filled 0 has no log. It counts as a fifth of the lowest value that the method saw.
        floor = np.fmin.reduce(np.where(hidden & (known & ~hidden).any(axis=0), np.nan, truth)) / 5
        truth, filled = logs_of(truth, logged), logs_of(np.where(logged & (filled <= 0), floor, filled), logged)
    miss = np.where(hidden, (filled - truth) / (mean_and_sd(truth)[1] if sd is None else sd), 0)
    weight = weights.sum(axis=0)
    true_z, true_sd = _unit_columns(truth)
    filled_z, filled_sd = _unit_columns(filled)
    partners = slice(None, None, -(-truth.shape[1] // MOST_PARTNERS))
    shifts = (filled_z.T @ filled_z[:, partners] - true_z.T @ true_z[:, partners]) ** 2
    varied, others = weight * (true_sd > 0), max(shifts.shape[1] - 1, 1)
    parts = {
        "nrmse": ((weights * miss**2).sum(axis=0), weight),
        "mape": ((weights * relative).sum(axis=0), (weights * divisible).sum(axis=0)),
        "bias": ((weights * miss).sum(axis=0), weight),
        "variance_ratio": (varied * ratio(filled_sd, true_sd) ** 2, varied),
        "correlation_error": (varied * shifts.sum(axis=1) / others, varied * (truth.shape[1] > 1)),
    }
    return Tally(*np.array([parts[name] for name in METRICS]).transpose(1, 0, 2))


def _unit_columns(table: Floats) -> tuple[Floats, Floats]:
    """The centred columns at length 1, with 0 for NaN, and the lengths that they had."""
    centred = np.nan_to_num(table - np.nanmean(table, axis=0))
    length = np.sqrt((centred**2).sum(axis=0)) * (np.nanmax(table, axis=0) > np.nanmin(table, axis=0))
    return ratio(centred, length), length


def errors(truth: Any, filled: Any, hidden: Any) -> pd.Series:
    """Score the `hidden` cells of `filled` against `truth`, on logs in each feature whose truth is positive.

    A table that is logged or centred, and has a value of 0 or less, is scored as given.
    A filled value of 0 or less has no log, and counts as a fifth of its feature's lowest value that was not hidden.

    Parameters
    ----------
    truth, filled : Study or table
        The true values, and the table after filling, with the same samples and features in the same order.
    hidden : table of bool
        Such as `result.missing`. Cells whose truth is NaN are left out.

    Returns
    -------
    Series
        `nrmse` and `bias`, in SDs of each feature; `mape`, in percent of the values as given; `variance_ratio`, the
        features' variance over the true one; and `correlation_error`, the root mean square change of their
        correlations. Each has a standard error, named with `_se`.

    Examples
    --------
    >>> truth = np.array([[1.0], [2.0], [4.0]])
    >>> float(errors(truth, [[1.0], [3.0], [4.0]], truth == 2)["mape"])
    50.0
    """
    true, guess = (as_abundances(table.data if isinstance(table, Study) else table) for table in (truth, filled))
    cells = np.asarray(hidden)
    if not true.shape == guess.shape == cells.shape or cells.dtype != bool:
        raise TableError("truth, filled and hidden must have one shape, and hidden must hold True and False.")
    frames = (table.data if isinstance(table, Study) else table for table in (truth, filled, hidden))
    labelled = [table for table in frames if isinstance(table, pd.DataFrame)]
    if not all(a.equals(b) for table in labelled for a, b in zip(table.axes, labelled[0].axes, strict=True)):
        raise TableError("truth, filled and hidden must have the same samples and features, in the same order.")
    seen = true.notna().any().to_numpy()
    values, guesses = true.to_numpy()[:, seen], guess.to_numpy()[:, seen]
    cells = cells[:, seen] & ~np.isnan(values)
    if not cells.any() or np.isnan(guesses[cells]).any():
        raise TableError("hidden must mark at least one cell with a known truth, and all such cells must be filled.")
    return pd.Series(tally(values, guesses, cells.astype(float), None, loggable_features(values)).scores())
