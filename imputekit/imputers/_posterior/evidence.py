"""From the known limits and marks of a table to what the chains need of each gap."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from imputekit._core import Flags, Floats, Positions
from imputekit.imputers._posterior.gaps import Gaps, Units
from imputekit.missingness import NO_LIMIT, known_limits, may_be_below_limit

# A limit does not fit if the lowest value lies this many log2 units above it.
FAR_LOG2 = 1.3
# A few compounds that are either present or absent look the same, so it takes this many features, and this share.
FEWEST_FEATURES, MISFIT_SHARE = 15, 0.6
# A sample that misses this much more than the usual share failed, and its marks say nothing about the limits.
FAILED_SAMPLE = 0.5
# Gives one number for each (feature, sample).
CellValues = Callable[[Positions, Positions], Floats]


class GapMarks(NamedTuple):
    """What is known of why each cell is missing."""

    below: Flags
    above: Flags
    not_measured: Flags


def locate_gaps(
    table: Floats, batch: Positions, marks: GapMarks, offsets: Floats, limits: CellValues, ceilings: CellValues
) -> tuple[Gaps, Units]:
    """List the gaps of a p × n table. For a cell that is marked as above, `limits` gives its upper limit."""
    below, above, not_measured = marks
    missing = np.isnan(table)
    units = Units.of(missing & ~not_measured, batch)
    feature, sample = np.nonzero(missing)
    unit = units.find(feature, batch[sample])
    order = np.argsort(unit, kind="stable")
    narrow: Any = np.int32
    at = feature[order].astype(narrow), sample[order].astype(narrow)
    limit = known_limits(limits(*at), table, offsets, above, at)
    return Gaps(
        *at,
        unit[order].astype(narrow),
        known_limit=_compact(np.where(not_measured[at], np.float32(NO_LIMIT), limit)),
        may_be_below=may_be_below_limit(missing, *marks)[at],
        may_be_above=_compact(~below[at]),
        saturated=_compact(above[at]),
        ceiling=np.where(above[at], np.float32(np.inf), ceilings(*at)),
        not_measured=_compact(not_measured[at]),
        offset=_compact(offsets[at]),
    ), units


def _compact(values: Any) -> Any:
    """Store equal values only once."""
    same = np.broadcast_to(values[:1].copy(), values.shape)
    return same if np.array_equal(values, same, equal_nan=True) else values


def limits_misfit(values: Floats, limits: Floats, below: Flags) -> bool:
    """Whether the limits are on another scale than the values. All are n × p, the numbers in log2 units.

    A feature that often falls under its limit also has values just above it. If most such features have none, or lie
    mostly under it, the values were rescaled after they were censored, as by a dilution factor or a tissue's weight.
    """
    missing = np.isnan(values).mean(axis=1)
    marks = below[missing < np.median(missing) + FAILED_SAMPLE].sum(axis=0)
    heights = (values - limits)[:, marks >= 2]
    heights = heights[:, ~np.isnan(heights).all(axis=0)]
    if heights.shape[1] < FEWEST_FEATURES:
        return False
    return bool(np.mean((np.nanmin(heights, axis=0) > FAR_LOG2) | (np.nanmedian(heights, axis=0) < 0)) > MISFIT_SHARE)
