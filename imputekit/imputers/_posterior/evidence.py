"""From what the user knows to what the chains need of each gap."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from imputekit._core import Flags, Floats, Positions
from imputekit.imputers._posterior.detection import NO_LIMIT
from imputekit.imputers._posterior.gaps import Gaps, Units

# A limit does not fit if the lowest value lies this many doublings above it, and this many of the lowest values' steps.
FAR_LOG2, FAR_STEPS = 1.3, 4.0
# A few compounds that are either present or absent look the same, so it takes this many features, and this share.
FEWEST_FEATURES, MISFIT_SHARE, FEWEST_VALUES = 15, 0.6, 3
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
    """The tables are p × n. `limits` gives the upper limit of a cell that is marked as above it."""
    below, above, not_measured = marks
    missing = np.isnan(table)
    units = Units.of(missing & ~not_measured, batch)
    feature, sample = np.nonzero(missing)
    unit = units.find(feature, batch[sample])
    order = np.argsort(unit, kind="stable")
    narrow: Any = np.int32
    feature, sample, unit = (part[order].astype(narrow) for part in (feature, sample, unit))
    marked, saturated, limit = below[feature, sample], above[feature, sample], limits(feature, sample)
    offset, unmeasured = offsets[feature, sample], not_measured[feature, sample]
    if saturated.any():
        limit = np.where(saturated & np.isnan(limit), np.nanmax(table + offsets, axis=1)[feature] - offset, limit)
    limit = np.where(unmeasured, np.float32(NO_LIMIT), limit)
    # Where a feature's low cells are marked, its unmarked gaps have another cause.
    may_be_below = marked | (~np.any(below, axis=1)[feature] & ~saturated & ~unmeasured)
    ceiling = np.where(saturated, np.float32(np.inf), ceilings(feature, sample))
    return Gaps(feature, sample, unit, limit, may_be_below, ~marked, saturated, ceiling, unmeasured, offset), units


def limits_misfit(values: Floats, limits: Floats, below: Flags) -> bool:
    """Whether the limits are on another scale than the values. All are n × p, the numbers in doublings.

    A feature that often falls under its limit also has values just above it. If most such features have none, or lie
    mostly under it, the values were rescaled after they were censored, as by a dilution factor or a tissue's weight.
    """
    missing = np.isnan(values).mean(axis=1)
    marks = below[missing < np.median(missing) + FAILED_SAMPLE].sum(axis=0)
    heights = np.sort((values - limits)[:, marks >= 2], axis=0)
    heights = heights[:, (~np.isnan(heights)).sum(axis=0) >= FEWEST_VALUES]
    if heights.shape[1] < FEWEST_FEATURES:
        return False
    step = (heights[FEWEST_VALUES - 1] - heights[0]) / (FEWEST_VALUES - 1)
    far_above = heights[0] > np.maximum(FAR_LOG2, FAR_STEPS * step)
    return bool(np.mean(far_above | (np.nanmedian(heights, axis=0) < 0)) > MISFIT_SHARE)
