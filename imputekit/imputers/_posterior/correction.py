"""The allowance for gaps that an instrument made, which follow the model less well than simulated ones do.

The model extends each feature's normal curve under its limit. Real values there do not go on falling as it says: they
level off at the background, or the compound is absent, or the software missed a fair peak. So a second opinion is mixed
in, and under soft limits an error is added that no table reveals. docs/posterior.md gives the reasons and the figures.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from imputekit._core import Flags, Floats
from imputekit.imputers._posterior.gaps import Gaps
from imputekit.imputers._posterior.sampling import GapSummary

# The allowance grows from none to all between these shares of gaps that the table's even random loss does not explain.
STRENGTH_RANGE = (0.5, 0.85)
# A table's limits count as hard up to the first mean softness, in SDs, and as soft from the second.
SOFT_RANGE = (0.2, 0.5)
# The range of `sparseness` in the tables that the constants were fitted on. The shift is not extended beyond it.
SPARSENESS_RANGE = (0.15, 0.7)
# A value that went missing under a soft limit lay at most this many softnesses above it.
SCALES_ABOVE_LIMIT = 4.0
# The share of the added variance that the gaps of one feature have in common.
COMMON_SHARE = 0.7
# Reintegrated peaks in blanks lie between about 8 log2 units under their feature's lowest value and 1 over it.
# These SDs, in log2 units, are for a blank that the chains leave out, and for one that looks like a sample.
BLANK_LOWER_ERROR, BLANK_UPPER_ERROR, SAMPLE_LIKE_BLANK_ERROR = 1.5, 0.6, 2.5


@dataclass(frozen=True)
class Constants:
    """Fitted to real gaps by benchmarks/posterior_real_gaps.py. Lengths are in doublings."""

    weight: float = 0.67  # of the second opinion
    depth: float = 0.31  # how far that lies under the nearest samples
    shift: float = 4.4  # how far gaps under soft limits sink per unit of sparseness
    neutral: float = 0.26  # the sparseness at which they do not
    error: float = 3.0  # the SD that is added under soft limits, per unit of missing share


@dataclass(frozen=True)
class Signs:
    """What a table says about the kind of its gaps. All lie between 0 and 1, and all 0 is the pure model."""

    strength: float = 0.0  # how far the gaps go beyond an even random loss
    censored: float = 0.0  # the share of them that the model puts below detection
    soft: float = 0.0  # how far the limits are soft, as when software picks peaks
    sparseness: float = 0.0  # the share of a censored gap's feature that is censored, on average

    @classmethod
    def of(cls, gaps: Gaps, model: GapSummary, loss: Floats, n_samples: int) -> Signs:
        """`loss` is each unit's rate of random loss."""
        open_to = gaps.may_be_below
        if not open_to.any():
            return cls()
        below, learned = model.p_below[open_to], np.isnan(gaps.known_limit[open_to])
        uneven = (1 - below) * np.maximum(1 - np.median(loss) / loss[gaps.unit[open_to]], 0)
        # Loss that hits some features and spares the rest is as soft as a limit can be.
        scale = (below * model.scale[open_to] + uneven) @ learned / ((below + uneven) @ learned + 1e-9)
        censored = np.bincount(gaps.feature, model.p_below) / n_samples
        return cls(
            strength=_ramp(float((below + uneven).mean()), STRENGTH_RANGE),
            censored=float(below.mean()),
            soft=_ramp(float(scale), SOFT_RANGE),
            sparseness=float(np.clip(censored @ censored / (censored.sum() + 1e-9), *SPARSENESS_RANGE)),
        )


def errors_in_blanks(height: Floats, log2_unit: Floats) -> Floats:
    """(2, cells): the SDs that widen a blank's gap downwards and upwards.

    `height` is that of the feature's lowest value over the table's floor, which a 90% interval must reach.
    """
    return np.array([BLANK_LOWER_ERROR * log2_unit, BLANK_UPPER_ERROR * log2_unit + height / ndtri(0.95)])


def _ramp(value: float, ends: tuple[float, float]) -> float:
    return float(np.interp(value, ends, (0, 1)))


@dataclass(frozen=True)
class Surroundings:
    """What the second opinion goes by. One entry per gap."""

    nearest: Floats  # the feature in the nearest samples
    lowest: Floats  # its lowest observed value
    missing: Floats  # its missing share
    log2_unit: Floats  # a factor of two in its units


@dataclass(frozen=True)
class Correction:
    """With probability `weight`, a gap lies an exponential `depth` under `top`, and otherwise where the model says.

    Then it moves by an error with the mean `shift` and the SD `error`: a normal, or for a cell that is marked as below
    detection one with a short upper tail.
    """

    weight: Floats
    top: Floats
    depth: Floats
    shift: Floats
    error: Floats
    is_marked: Flags

    @classmethod
    def of(cls, gaps: Gaps, model: GapSummary, around: Surroundings, signs: Signs, constants: Constants) -> Correction:
        below, strength = model.p_below, np.float32(signs.strength) * gaps.may_be_below
        soft = strength * signs.soft * np.isnan(gaps.known_limit)
        # Where limits explain the other gaps, one that looks lost is mostly low all the same.
        weight = constants.weight * strength * signs.censored * (below + (1 - below) * signs.censored)
        limit = model.limit + SCALES_ABOVE_LIMIT * signs.soft * model.scale
        # A known limit says more than the nearest samples do, whose limits may be others.
        under_limit = np.where(np.isnan(gaps.known_limit), np.minimum(around.nearest, limit), gaps.known_limit)
        top = below * under_limit + (1 - below) * around.nearest
        depth = constants.depth * around.log2_unit
        sinking = constants.shift * signs.censored * (signs.sparseness - constants.neutral)
        shift = -sinking * soft * below * around.log2_unit
        mixed = model.mean + weight * (top - depth - model.mean)
        error = soft * constants.error * (signs.sparseness + around.missing) / 2 * around.log2_unit
        return cls(weight, top, depth, np.minimum(shift, gaps.ceiling - mixed), error, ~gaps.may_be_above)

    def take(self, positions: slice) -> Correction:
        return Correction(**{name: part[positions] for name, part in vars(self).items()})

    def mean(self, model: GapSummary) -> Floats:
        return model.mean + self.weight * (self.top - self.depth - model.mean) + self.shift

    def variance(self, model: GapSummary) -> Floats:
        apart = self.weight * (1 - self.weight) * (self.top - self.depth - model.mean) ** 2
        return (1 - self.weight) * model.variance + self.weight * self.depth**2 + apart + self.error**2

    def p_below(self, gaps: Gaps, model: GapSummary, around: Surroundings) -> Floats:
        """As far as the added error outweighs the model, this is the chance of ending up under the curve."""
        edge = model.p_below * (model.limit + 2 * model.scale) + (1 - model.p_below) * around.lowest
        variance = self.variance(model)
        under = ndtr((edge - self.mean(model)) / np.sqrt(variance))
        return model.p_below + gaps.may_be_above * self.error**2 / variance * (under - model.p_below)

    def apply(self, draws: Floats, choice: Floats, depth: Floats, error: Floats) -> Floats:
        """Change draws of the model, given a uniform, an exponential and a normal number for each."""
        if self.is_marked.any():
            error = np.where(self.is_marked, (error + 1 + log_ndtr(error)) / 2, error)
        return np.where(choice < self.weight, self.top - self.depth * depth, draws) + self.shift + self.error * error
