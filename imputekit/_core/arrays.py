"""Statistics of arrays in which NaN marks a missing cell."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
Positions = NDArray[np.intp]

# These turn a median and a mean absolute deviation into the SD of normal data.
MAD_TO_SD = 1.4826
MEAN_DEVIATION_TO_SD = 1.2533


def column_quantile(values: Floats, share: Floats | float) -> Floats:
    """Like `np.nanquantile(values, share, axis=0)`, many times faster, and 0 for an empty column."""
    ordered = np.sort(values, axis=0)
    last = np.maximum(len(values) - np.isnan(ordered).sum(axis=0) - 1, 0)
    position = last * share
    below = position.astype(np.intp)
    columns = np.arange(values.shape[1])
    low, high = ordered[below, columns], ordered[np.minimum(below + 1, last), columns]
    quantile = low + (high - low) * (position - below).astype(values.dtype)
    quantile[np.isnan(quantile)] = 0
    return quantile


def column_median(values: Floats) -> Floats:
    return column_quantile(values, 0.5)


def robust_sd(deviations: Floats) -> Floats:
    """Each column's SD from its absolute deviations. It is 0 only where all of them are."""
    spread = MAD_TO_SD * column_median(deviations)
    tied = spread == 0
    if tied.any():
        # Over half of the values are equal, as after filling with a constant.
        seen = np.maximum((~np.isnan(deviations[:, tied])).sum(axis=0), 1)
        spread[tied] = MEAN_DEVIATION_TO_SD * np.nansum(deviations[:, tied], axis=0) / seen
    return spread


def centre_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """Each column's median and robust SD."""
    centre = column_median(values)
    return centre, robust_sd(np.abs(values - centre))


def mean_and_sd(values: Floats) -> tuple[Floats, Floats]:
    """Each column's mean and SD. A constant column gets an SD of 1, so that it can divide."""
    mean, sd = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    return mean, np.where(sd > 1e-12 * np.abs(mean), sd, 1.0)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and 0 where `bottom` is 0."""
    return top / (bottom if bottom.all() else np.where(bottom == 0, np.inf, bottom))


def logs_if_positive(values: Floats) -> Floats:
    return values if (values <= 0).any() else np.log(values)


def logs_of(values: Floats, logged: Flags) -> Floats:
    """A copy in which the `logged` columns hold natural logs."""
    return np.log(values, out=np.array(values), where=logged)


def columns_with_any(flags: Flags) -> list[int]:
    return np.flatnonzero(flags.any(axis=0)).tolist()


def pieces(length: int, most: int) -> list[slice]:
    """Consecutive slices of like size, none longer than `most`."""
    edges = np.linspace(0, length, -(-length // most) + 1).round().astype(int).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]
