"""The correction for real data: the gaps of an instrument follow the model less well than simulated ones do.

The model extends each feature's normal distribution under its limit. Real values there level off at the background, or
the compound is absent, or the software overlooked a peak well above the noise. So a nearest-neighbour term is mixed in,
and under soft limits the values are shifted and made less certain.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from imputekit._core import Flags, Floats, ParallelArrays
from imputekit.imputers._posterior.gaps import Gaps
from imputekit.imputers._posterior.sampling import GapSummary

# The largest weight of the nearest-neighbour term, and how many log2 units it lies under the nearest samples.
NEIGHBOUR_WEIGHT, NEIGHBOUR_DEPTH = 0.67, 0.31
# Under soft limits, gaps sink by this many log2 units per unit of sparseness beyond the neutral one.
SHIFT_SLOPE, NEUTRAL_SPARSENESS = 4.4, 0.26
# The SD that is added under soft limits, in log2 units per unit of missing share.
ERROR_SLOPE = 3.0
# The correction grows from none to all between these shares of gaps that an even random loss does not explain.
STRENGTH_RANGE = (0.5, 0.85)
# A table's limits count as hard up to the first mean scale of its curves, in SDs, and as soft from the second.
SOFT_RANGE = (0.2, 0.5)
# From this value of `GapPattern.soft` on, a table's software is taken to overlook peaks.
SOFT_ENOUGH = 0.5
# The range of sparseness in the tables that the constants were fitted on. The shift is not extrapolated.
SPARSENESS_RANGE = (0.15, 0.7)
# A value that went missing under a soft limit lay at most this many scales of the curve above it.
SCALES_ABOVE_LIMIT = 4.0
# The share of the added variance that the gaps of one feature have in common.
COMMON_SHARE = 0.7
# Reintegrated peaks in blanks lie between about 8 log2 units under their feature's lowest value and 1 over it.
# BLANK_ERROR is the SD that is added in a blank. BLANK_HEADROOM is how far its interval passes that lowest value.
BLANK_ERROR, BLANK_HEADROOM = 2.0, 1.0


@dataclass(frozen=True)
class GapPattern:
    """What kind of gaps a table has. All fields lie between 0 and 1, and all 0 gives the pure model."""

    strength: float = 0.0  # how far the gaps go beyond an even random loss
    censored: float = 0.0  # the share of them that the model puts below detection
    soft: float = 0.0  # how far the limits are soft, as when software picks peaks
    sparseness: float = 0.0  # the share of a censored gap's feature that is censored, on average

    @classmethod
    def of(cls, gaps: Gaps, model: GapSummary, loss: Floats, n_measured: Floats) -> GapPattern:
        """`loss` is each unit's rate of random loss, and `n_measured` each feature's number of measured samples."""
        used = gaps.may_be_below
        if not used.any():
            return cls()
        below, is_learned = model.p_below[used], np.isnan(gaps.known_limit[used])
        uneven = (1 - below) * np.maximum(1 - np.median(loss) / loss, 0).astype(np.float32)[gaps.unit[used]]
        # Loss that hits some features and spares the rest counts as a curve with a scale of one SD.
        scale = (below * model.scale[used] + uneven) @ is_learned / ((below + uneven) @ is_learned + 1e-9)
        censored = np.bincount(gaps.feature, model.p_below, len(n_measured)) / n_measured
        return cls(
            strength=float(np.interp((below + uneven).mean(), STRENGTH_RANGE, (0, 1))),
            censored=float(below.mean()),
            soft=float(np.interp(scale, SOFT_RANGE, (0, 1))),
            sparseness=float(np.clip(censored @ censored / (censored.sum() + 1e-9), *SPARSENESS_RANGE)),
        )

    @property
    def overlooking(self) -> float:
        """How far the table's software seems to overlook peaks, from 0 to 1."""
        return self.strength * min(self.soft / SOFT_ENOUGH, 1)


@dataclass(frozen=True)
class GapContext:
    """What the correction needs to know of each gap besides the model."""

    nearest: Floats  # its feature's mean in the nearest samples
    lowest: Floats  # its feature's lowest observed value
    missing_share: Floats  # of its feature
    log2_unit: Floats  # a factor of two in its feature's units
    in_blank: Flags  # whether its sample is named as a blank, though it looks like a sample


@dataclass(frozen=True)
class Correction(ParallelArrays):
    """With probability `weight`, a gap lies an exponential `depth` under `top`, and otherwise where the model says.

    Then it moves by an error with the mean `shift` and the SD `error`. That error is normal, except in a cell that is
    marked as below detection, where it has a short upper tail.
    """

    weight: Floats
    top: Floats
    depth: Floats
    shift: Floats
    error: Floats
    is_marked: Flags

    @classmethod
    def of(cls, gaps: Gaps, model: GapSummary, context: GapContext, pattern: GapPattern) -> Correction:
        below, is_learned, unit = model.p_below, np.isnan(gaps.known_limit), context.log2_unit
        strength = np.float32(pattern.strength) * gaps.may_be_below
        soft = strength * pattern.soft * is_learned
        # Where limits explain the other gaps, one that looks lost at random is mostly low all the same.
        weight = NEIGHBOUR_WEIGHT * strength * pattern.censored * (below + (1 - below) * pattern.censored)
        highest = model.limit + SCALES_ABOVE_LIMIT * pattern.soft * model.scale
        # A known limit says more than the nearest samples do, whose limits may be others.
        if_below = np.where(is_learned, np.minimum(context.nearest, highest), gaps.known_limit)
        top, depth = below * if_below + (1 - below) * context.nearest, NEIGHBOUR_DEPTH * unit
        shift = SHIFT_SLOPE * pattern.censored * (NEUTRAL_SPARSENESS - pattern.sparseness) * soft * below * unit
        shift = np.minimum(shift, gaps.ceiling - model.mean - weight * (top - depth - model.mean))
        error = soft * ERROR_SLOPE * (pattern.sparseness + context.missing_share) / 2
        error = np.hypot(error, np.float32(BLANK_ERROR) * (context.in_blank & is_learned)) * unit
        return cls(weight, top, depth, shift, error, ~gaps.may_be_above)

    def mean(self, model: GapSummary) -> Floats:
        return model.mean + self.weight * (self.top - self.depth - model.mean) + self.shift

    def variance(self, model: GapSummary) -> Floats:
        between = self.weight * (1 - self.weight) * (self.top - self.depth - model.mean) ** 2
        return (1 - self.weight) * model.variance + self.weight * self.depth**2 + between + self.error**2

    def p_below(self, gaps: Gaps, model: GapSummary, context: GapContext) -> Floats:
        """Move the model's probability towards that of lying under the curve, by the added error's share."""
        edge = model.p_below * (model.limit + 2 * model.scale) + (1 - model.p_below) * context.lowest
        variance = self.variance(model)
        under = ndtr((edge - self.mean(model)) / np.sqrt(variance))
        return model.p_below + gaps.may_be_above * self.error**2 / variance * (under - model.p_below)

    def apply(self, draws: Floats, uniform: Floats, exponential: Floats, normal: Floats) -> Floats:
        """Correct draws of the model, given three random numbers for each."""
        if self.is_marked.any():
            normal = np.where(self.is_marked, (normal + 1 + log_ndtr(normal)) / 2, normal)
        mixed = np.where(uniform < self.weight, self.top - self.depth * exponential, draws)
        return mixed + self.shift + self.error * normal


def errors_in_blanks(height: Floats, log2_unit: Floats) -> Floats:
    """Return the (2, cells) SDs that widen the gaps of a blank downwards and upwards.

    `height` is that of the feature's lowest value over the table's floor, which a 90% interval must include.
    """
    return np.array([BLANK_ERROR * log2_unit, (height + BLANK_HEADROOM * log2_unit) / ndtri(0.95)])
