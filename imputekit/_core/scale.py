"""What a table's numbers say about their own scale and direction."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from imputekit._core.arrays import Flags, Floats, Positions, centre_and_spread, column_median

LARGEST_LOG = 50
FEWEST_LINES, LINES_JUDGED = 5, 500
# Most positive logs lie above this level, and vary by less than this share of it. Up to the wider share, and at any
# level, it takes clear evidence.
LOWEST_LOG_LEVEL, USUAL_LOG_VARIATION, WIDEST_LOG_VARIATION = 2.0, 0.2, 0.5
# No abundances are all this high, this steady and this alike in level, without ever reaching 50.
SURE_LOG_LEVEL, SURE_LOG_VARIATION, SURE_LOG_RANGE = 8.0, 0.08, 3.0
# The SD of a typical feature, in log2 units, across real studies.
USUAL_SD = 0.65
# Features differ in level by orders of magnitude and samples do not. Rows are taken for features when their
# median logs spread this widely, and this many times as widely as those of the columns.
WIDE_LOG_SPREAD, SPREAD_RATIO = 0.7, 2.0
# A few features may be alike in level by chance, so this much more spread is asked, over their number.
NARROW_PANEL = 3.0
CENTRED_WITHIN = 0.35
# Features that were centred on 0 have about half of their values under it. This share leaves room for skewed ones.
NEGATIVE_IF_CENTRED = 0.2
# A table of abundances may have one signed feature, such as base excess, or up to this share of them.
FEW_SIGNED = 0.2


def looks_logged(values: Floats) -> bool:
    """Whether the table seems to hold logs.

    Abundances vary in proportion to their level. Their logs are small, and vary alike at every level.
    """
    if not np.fmax.reduce(np.abs(_some(values)), axis=None, initial=0) < LARGEST_LOG:
        return False
    is_signed = np.asarray((values < 0).any(axis=0))
    if is_signed.any() and _are_few(is_signed):  # a level near 0 says nothing about how the spread grows with it
        values = values[:, ~is_signed]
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
    if is_signed.any() or (np.median(level) > LOWEST_LOG_LEVEL and variation < USUAL_LOG_VARIATION):
        return slope < 0.5 + 2 * chance
    return slope < 0.5 - 2 * chance and bool(variation < WIDEST_LOG_VARIATION)


def _are_few(is_signed: Flags) -> bool:
    return bool(not is_signed.all() and is_signed.sum() <= max(1, FEW_SIGNED * len(is_signed)))


def looks_centred(values: Floats) -> bool:
    """Whether negative values are common, and not confined to a few features."""
    negative = values < 0
    is_common = negative.sum() > NEGATIVE_IF_CENTRED * np.sum(~np.isnan(values))
    return bool(is_common) and not _are_few(np.asarray(negative.any(axis=0)))


def _is_transformed(values: Floats) -> bool:
    """Whether a table with values of 0 or less holds logs or centred values, so that no feature is an abundance."""
    is_signed = np.asarray((values < 0).any(axis=0))
    is_small = np.fmax.reduce(np.abs(values), axis=None, initial=0) < LARGEST_LOG
    return (is_small and not _are_few(is_signed)) or looks_centred(values) or looks_logged(values)


def loggable_features(values: Floats) -> Flags:
    """(p,): the features with only positive values. A logged or centred table with a value of 0 or less has none."""
    is_positive = ~np.asarray((values <= 0).any(axis=0))
    return is_positive if is_positive.all() else is_positive & (not _is_transformed(values))


def signed_features(values: Floats) -> Flags:
    """(p,): the features that can be negative. In a logged or centred table with a negative value, all can."""
    is_signed = np.asarray((values < 0).any(axis=0))
    return is_signed | (bool(is_signed.any()) and _is_transformed(values))


def _slope(x: Floats, y: Floats) -> tuple[float, float]:
    """The least-squares slope of y on x, and its standard error."""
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
class FeatureScale:
    """Natural logs of the `logged` features. Any others are moved and stretched to the usual level and spread of those.

    A model that compares features can then treat them all alike. If no feature is logged, values stay as they are.
    """

    logged: Flags  # (p,)
    origin: Floats  # (p,): the value as given that becomes 0, for a feature that is not logged
    step: Floats  # (p,): the difference as given that becomes 1; it is 1 for a logged feature

    @classmethod
    def of(cls, values: Floats, logged: Flags) -> FeatureScale:
        origin, step = np.zeros(len(logged)), np.ones(len(logged))
        if logged.any() and not logged.all():
            levels, spreads = centre_and_spread(np.log(_some(values[:, logged])))
            usual = np.median(spreads[spreads > 0]) if spreads.any() else USUAL_SD * math.log(2)
            centre, sd = centre_and_spread(values[:, ~logged])
            step[~logged] = np.where(sd > 0, sd / usual, 1e-9 * np.maximum(np.abs(centre), 1e-9))
            origin[~logged] = centre - np.median(levels) * step[~logged]
        return cls(logged, origin, step)

    def to(self, values: Floats, features: Positions | slice = slice(None), no_log: float = np.nan) -> Floats:
        """Put values on this scale, as a new array. `no_log` stands for the log of a value of 0 or less."""
        if not self.logged.any():
            return np.array(values, order="C")
        logs = np.log(values, out=np.full(np.shape(values), no_log), where=~(values <= 0))
        if self.logged.all():
            return logs
        return np.where(self.logged[features], logs, (values - self.origin[features]) / self.step[features])

    def back(self, modelled: Floats, features: Positions | slice = slice(None)) -> Floats:
        if not self.logged.any():
            return modelled
        with np.errstate(over="ignore"):
            abundances = np.exp(modelled)
        if self.logged.all():
            return abundances
        return np.where(self.logged[features], abundances, modelled * self.step[features] + self.origin[features])


@dataclass(frozen=True)
class Log2Scale:
    """Puts any table on a scale where one step is about a factor of two in abundance.

    That is exact for positive abundances. For logs of unknown base, and other features, it goes by the usual SD.
    """

    step: Floats | None  # (p,); None for abundances
    mixed: FeatureScale | None = None  # for abundances beside features that have no logs

    @classmethod
    def of(cls, values: Floats) -> Log2Scale:
        logged = looks_logged(values)
        if not logged and not (values <= 0).any():
            return cls(None)
        if not logged and (loggable := loggable_features(values)).any():
            return cls(None, FeatureScale.of(values, loggable))
        centre, sd = centre_and_spread(values)
        if logged:
            return cls(np.full(len(sd), np.clip(np.median(sd[sd > 0]) / USUAL_SD, math.log10(2), 1)))
        return cls(np.where(sd > 0, sd / USUAL_SD, 1e-9 * np.maximum(np.abs(centre), 1e-9)))

    def to(self, values: Floats) -> Floats:
        if self.mixed is not None:
            return self.mixed.to(values) / math.log(2)
        return np.log2(np.where(values > 0, values, np.nan)) if self.step is None else values / self.step

    def back(self, log2_values: Floats, features: Positions | slice = slice(None)) -> Floats:
        if self.mixed is not None:
            return self.mixed.back(log2_values * math.log(2), features)
        return np.exp2(log2_values) if self.step is None else log2_values * self.step[features]


def multiplied(values: Floats, factors: Floats, log_base: float | None) -> Floats:
    """The values of abundances that are `factors` times as large. With a `log_base`, the values are logs."""
    return values * factors if log_base is None else values + np.log(factors) / math.log(log_base)
