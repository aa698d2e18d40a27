"""Each sample's overall level, which dilution and the amount of material set.

All tables are n × p natural logs, with NaN where a value is missing. A level is the log of the sample's factor.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from imputekit._core import Flags, Floats, TableError, column_median, count, listing, robust_sd

# The reference sample and the levels are estimated in turn, this many times.
ROUNDS = 4
# The quotients come from the features with the fewest missing values: all complete ones, and at least this share of
# all features and this number. The median of fewer would be too noisy.
LEAST_SHARE, FEWEST_QUOTIENTS = 0.1, 20
# A sample that lacks over this share of those features gets its level from all the features that it has.
SPARSE_SHARE = 0.9
# A value is near its feature's limit if it is expected less than this many SDs above the lowest value that was seen.
NEAR_LIMIT = 1.5
# Missing values count as low if they are this many times as common near the limit as elsewhere.
MORE_OFTEN_NEAR_LIMIT = 10


def quotient_levels(logs: Floats) -> Floats:
    """(n,): the median quotient of each sample and a reference sample, as in Dieterle et al. 2006.

    A dilute sample loses its lowest values, so the values that remain would make it look less dilute than it is. The
    quotients therefore come from the features with the fewest missing values. If even those were cut by detection
    limits, their missing values count as low quotients.
    """
    chosen = _most_complete(logs)
    levels: Floats = np.zeros(len(logs))
    for _ in range(ROUNDS):
        reference = column_median(chosen - levels[:, None])
        levels = column_median((chosen - reference).T)
    if np.isnan(chosen).any():
        levels = _allowing_for_limits(chosen, levels)
    is_sparse = np.isnan(chosen).mean(axis=1) > SPARSE_SHARE
    if is_sparse.any() and not is_sparse.all():
        reference = pd.DataFrame(logs[~is_sparse] - levels[~is_sparse, None]).median().to_numpy()
        levels[is_sparse] = column_median((logs[is_sparse] - reference).T)
    return levels


def _most_complete(logs: Floats) -> Floats:
    gaps = np.isnan(logs).sum(axis=0)
    number = min(max(FEWEST_QUOTIENTS, int(LEAST_SHARE * len(gaps))), len(gaps))
    return logs[:, gaps <= np.sort(gaps)[number - 1]]


def _allowing_for_limits(logs: Floats, levels: Floats) -> Floats:
    """Estimate the levels again, with the values that were lost near a limit counted as low.

    Random losses are ignored.
    """
    is_missing = np.isnan(logs)
    has_gaps = is_missing.any(axis=0) & ~is_missing.all(axis=0)
    reference = column_median(logs - levels[:, None])
    for _ in range(ROUNDS):
        expected = reference + levels[:, None]
        sd = np.maximum(robust_sd(np.abs(logs - expected)), 1e-9)
        margins = np.where(has_gaps, (expected - np.fmin.reduce(logs)) / sd, np.inf)
        is_near = margins < NEAR_LIMIT
        near, elsewhere = (is_missing[cells].sum() / max(cells.sum(), 1) for cells in (is_near, ~is_near))
        if near <= MORE_OFTEN_NEAR_LIMIT * elsewhere:
            break
        # A feature that is expected under its limit can only show a quotient that is too high. Which features those
        # are goes by the expected value and never by the one that was seen, so that the choice favours no quotient.
        least = np.sort(np.where(is_missing, -np.inf, margins), axis=1)[:, -min(FEWEST_QUOTIENTS, logs.shape[1])]
        quotients = np.where(margins < np.minimum(least, 0)[:, None], np.nan, logs - reference)
        is_low = is_missing & is_near & (margins > 0)
        levels = _median_with_low_gaps(quotients.T, is_low.T)
        reference = _median_with_low_gaps(logs - levels[:, None], is_missing & is_near)
    return levels


def _median_with_low_gaps(values: Floats, is_low: Flags) -> Floats:
    """Each column's median, where the missing cells that are marked as low count as its lowest value."""
    return column_median(np.where(is_low, np.fmin.reduce(values), values))


def median_levels(logs: Floats) -> Floats:
    """(n,): each sample's median over the most complete features, since a dilute sample lacks its faintest ones.

    Any value that is missing among those is put where the other samples let one expect it.
    """
    chosen = _most_complete(logs)
    levels = quotient_levels(chosen)[:, None]
    expected = column_median(chosen - levels) + levels
    return np.median(np.where(np.isnan(chosen), expected, chosen), axis=1)


def standard_levels(logs: Floats, names: pd.Index) -> Floats:
    """(n,): the median quotient of the internal standards, which are the columns of `logs`."""
    if len(lacking := names[np.isnan(logs).all(axis=1)]):
        raise TableError(
            f"No internal standard was seen in {count(len(lacking), 'sample')}: {listing(lacking)}. Such a sample "
            "cannot be normalised by the standards. Leave it out, or choose another way to normalise."
        )
    return quotient_levels(logs)


def amount_levels(amounts: pd.Series, is_sample: Flags) -> Floats:
    """(n,): the log of each sample's amount. A QC or a blank that has none gets the median amount."""
    numbers = pd.to_numeric(amounts, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    is_usable = (numbers > 0) & np.isfinite(numbers)
    if len(lacking := amounts.index[is_sample & ~is_usable]):
        raise TableError(
            f"{str(amounts.name)!r} is missing, zero or no positive number for {count(len(lacking), 'sample')}: "
            f"{listing(lacking)}. A sample cannot be divided by that. Correct the amount, or leave the sample out."
        )
    return np.log(np.where(is_usable, numbers, np.median(numbers[is_sample])))
