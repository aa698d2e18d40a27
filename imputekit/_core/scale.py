"""What a table's numbers say about their own scale and direction."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from imputekit._core.arrays import Floats, Positions, centre_and_spread, column_median

LARGEST_LOG = 50
FEWEST_LINES, LINES_JUDGED = 5, 500
# Most positive logs lie above this level, and vary by less than this share of it. Up to the wider share, and at any
# level, it takes clear evidence.
LOWEST_LOG_LEVEL, USUAL_LOG_VARIATION, WIDEST_LOG_VARIATION = 2.0, 0.2, 0.5
# No abundances are all this high, this steady and this alike in level, without ever reaching 50.
SURE_LOG_LEVEL, SURE_LOG_VARIATION, SURE_LOG_RANGE = 8.0, 0.08, 3.0
# The SD of a typical feature, in doublings, across real studies.
USUAL_SD = 0.65
# Features differ in level by orders of magnitude and samples do not. Rows are taken for features when their
# median logs spread this widely, and this many times as widely as those of the columns.
WIDE_LOG_SPREAD, SPREAD_RATIO = 0.7, 2.0
# A few features may be alike in level by chance, so this much more spread is asked, over their number.
NARROW_PANEL = 3.0
CENTRED_WITHIN = 0.35


def looks_logged(values: Floats) -> bool:
    """Abundances vary in proportion to their level. Their logs are small, and vary alike at every level."""
    if not np.fmax.reduce(np.abs(_some(values)), axis=None, initial=0) < LARGEST_LOG:
        return False
    # A limit narrows the features that it cuts, so those with the fewest gaps are judged.
    gaps = np.isnan(values).mean(axis=0)
    fewest = np.sort(gaps)[min(max(FEWEST_LINES * 2, len(gaps) // 5), len(gaps)) - 1] if len(gaps) else 0
    level, sd = centre_and_spread(values[:, gaps <= fewest] if fewest < gaps.max(initial=0) else values)
    level, sd = np.maximum(np.abs(level[sd > 0]), 1e-300), sd[sd > 0]
    if len(sd) < FEWEST_LINES:
        return False
    # Dividing by the level takes all of its variance out of the log SDs of abundances, so their slope is 1.
    (slope, chance), variation = _slope(np.log(level), np.log(sd)), np.median(sd / level)
    if (
        np.median(level) > SURE_LOG_LEVEL
        and variation < SURE_LOG_VARIATION
        and level.max() < SURE_LOG_RANGE * level.min()
    ):
        return True
    if (values < 0).any() or (np.median(level) > LOWEST_LOG_LEVEL and variation < USUAL_LOG_VARIATION):
        return slope < 0.5 + 2 * chance
    return slope < 0.5 - 2 * chance and bool(variation < WIDEST_LOG_VARIATION)


def _slope(x: Floats, y: Floats) -> tuple[float, float]:
    """That of y on x, and its standard error."""
    x, y = x - x.mean(), y - y.mean()
    squares = float(x @ x) + 1e-12
    slope = float(x @ y) / squares
    return slope, math.sqrt(float(((y - slope * x) ** 2).sum()) / (len(x) - 2) / squares)


def rows_look_like_features(values: Floats) -> bool:
    some = _some(values)
    return _rows_differ_more(np.log(np.where((some > 0) & np.isfinite(some), some, np.nan)))


def row_level_spread(values: Floats) -> float:
    """The interquartile range of the rows' median logs."""
    some = _some(values)
    return _level_spread(np.log(np.where((some > 0) & np.isfinite(some), some, np.nan)).T)


def looks_turned(values: Floats) -> bool:
    """Whether a table, logged or not, seems to have its samples in columns."""
    some = _some(values)
    if len(some) < 2 * FEWEST_LINES or some.shape[1] < 3:
        return False
    logs = some if looks_logged(some.T) else np.log(np.where(some > 0, some, np.nan))
    # Features that were centred, or scaled to a median of 1, differ in level less than any samples do.
    centred = np.median(np.abs(column_median(logs))) < CENTRED_WITHIN
    return not centred and _rows_differ_more(logs, WIDE_LOG_SPREAD + NARROW_PANEL / some.shape[1])


def _rows_differ_more(logs: Floats, wide: float = WIDE_LOG_SPREAD) -> bool:
    return _level_spread(logs.T) > max(wide, SPREAD_RATIO * _level_spread(logs))


def _some(values: Floats) -> Floats:
    return values[:: 1 + len(values) // LINES_JUDGED, :: 1 + values.shape[1] // LINES_JUDGED]


def _level_spread(logs: Floats) -> float:
    """The interquartile range of the columns' medians, which a few blanks do not widen."""
    seen = logs[:, ~np.isnan(logs).all(axis=0)]
    return float(np.ptp(np.quantile(column_median(seen), [0.25, 0.75]))) if seen.size else 0.0


@dataclass(frozen=True)
class Doublings:
    """Puts any table on a scale where one step is about a factor of two in abundance.

    That is exact for positive abundances. For logs of unknown base, and other tables, it goes by the usual SD.
    """

    step: Floats | None  # (p,); None for positive abundances

    @classmethod
    def of(cls, values: Floats) -> Doublings:
        logged = looks_logged(values)
        if not logged and not (values <= 0).any():
            return cls(None)
        centre, sd = centre_and_spread(values)
        if logged:
            return cls(np.full(len(sd), np.clip(np.median(sd[sd > 0]) / USUAL_SD, math.log10(2), 1)))
        return cls(np.where(sd > 0, sd / USUAL_SD, 1e-9 * np.maximum(np.abs(centre), 1e-9)))

    def to(self, values: Floats) -> Floats:
        return np.log2(np.where(values > 0, values, np.nan)) if self.step is None else values / self.step

    def back(self, doublings: Floats, features: Positions | slice = slice(None)) -> Floats:
        return np.exp2(doublings) if self.step is None else doublings * self.step[features]


def multiplied(values: Floats, factors: Floats, log_base: float | None) -> Floats:
    """The values of abundances that are `factors` times as large. With a `log_base`, the values are logs."""
    return values * factors if log_base is None else values + np.log(factors) / math.log(log_base)
