"""Step 3: each feature's detection curve, P(missing | x) = π + (1 − π) Φ((L − x) / s), on a grid.

Each unit has one: a feature, or a feature in one batch. Arrays over the grid are (curves, random losses, units).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from imputekit._core import Floats, Positions, column_quantile, pieces, ratio
from imputekit.imputers._posterior.gaps import Gaps, Units

RANDOM_LOSSES = np.array([0.002, 0.02, 0.05, 0.08, 0.12, 0.18, 0.28, 0.45, 0.7, 0.95], dtype=np.float32)
# The kinds of curve: no limit, a hard one, and soft ones with these s.
SOFT_SCALES = (0.1, 0.25, 0.5, 1.0)
# A soft limit lies at one of these quantiles of the observed values, or this far below the lowest.
LIMIT_QUANTILES = np.array([0, 0.03, 0.08, 0.17, 0.3, 0.5, 0.85])[:, None]
BELOW_LOWEST = 0.6
KIND = np.array([0, 1, *np.repeat(2 + np.arange(len(SOFT_SCALES)), len(LIMIT_QUANTILES) + 1)])
SCALE = np.array([0, 0, *SOFT_SCALES], dtype=np.float32)[KIND]
NO_LIMIT = -1e5
# One observed cell far below a soft limit may be an error, so it costs at most this much log likelihood.
WORST_SURPRISE = -8.0
# The logistic curve with this slope matches Φ in the middle, and has the heavier tails that residuals have.
LOGISTIC_SLOPE = 1.7
# The chance of having a limit is learned as a smooth function of the rank in abundance, in bins.
ABUNDANCE_BINS, ABUNDANCE_BANDWIDTH = 20, 0.1
# A skewed feature can mimic a cut-off one, so the evidence for each curve counts for a little less than it claims.
TEMPERING = 0.7
PRIOR_STEPS = 4
CELLS_PER_CHUNK = 100_000
# Logarithms are the main cost, so likelihoods are first multiplied in runs. Their floor keeps that in single precision.
RUN, LEAST_LIKELIHOOD = 4, 1e-9
LOSS_POWERS = np.vander(RANDOM_LOSSES, RUN + 1, increasing=True).astype(np.float32)
# Where only some gaps are marked as below detection, such a cell may be absent however high its prediction. Without
# this floor on its likelihood, only a flat curve would explain it, and it would get an ordinary value. Where most are
# marked, the flat curves are real: the limit differs from sample to sample.
ABSENT = 0.2
# log Φ is looked up in steps of this many SDs. Above the last, detection is certain.
Z_STEP, SURE_Z = 0.01, 4.0
SURPRISE = np.maximum(log_ndtr(np.arange(-SURE_Z, SURE_Z + Z_STEP, Z_STEP)), WORST_SURPRISE).astype(np.float32)
SURPRISE[-1] = 0


@dataclass(frozen=True)
class Curves:
    """One detection curve for each unit, or for each missing cell."""

    limit: Floats
    scale: Floats
    random_loss: Floats

    def take(self, positions: Positions) -> Curves:
        return Curves(self.limit[positions], self.scale[positions], self.random_loss[positions])

    @classmethod
    def joined(cls, parts: Sequence[Curves]) -> Curves:
        return cls(*(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])))

    def at_gaps(self, gaps: Gaps) -> Curves:
        """From a curve on the raw signal for each gap, the curve that the gap meets on the scale that is modelled."""
        return replace(self, limit=self.limit - gaps.offset).with_known_limits(gaps.known_limit)

    def with_known_limits(self, limits: Floats) -> Curves:
        """A hard limit wherever `limits` is not NaN."""
        known = ~np.isnan(limits)
        return Curves(np.where(known, limits, self.limit), self.scale * ~known, self.random_loss)


class CurveGrid:
    """The candidate curves of one block's units, and all about them that sampling does not change."""

    def __init__(self, table: Floats, gaps: Gaps, units: Units, abundance: Floats) -> None:
        """`table` holds the raw signal, to which the curves apply."""
        n_units = len(units.feature)
        self.limits = np.empty((len(KIND), n_units), dtype=np.float32)
        self.fixed = np.empty((len(KIND), len(RANDOM_LOSSES), n_units), dtype=np.float32)
        for own, samples in units.by_batch():
            whole = table[units.feature[own]]
            self.limits[:, own], self.fixed[..., own] = _grid(whole[:, samples], whole)
        # A cell that is marked as below detection rules out that there is no limit.
        self.fixed[0, :, gaps.unit[~gaps.may_be_above & np.isnan(gaps.known_limit)]] = -np.inf
        self.bin = (abundance.argsort().argsort() * ABUNDANCE_BINS // len(abundance))[units.feature]

        self.units_with_gaps, first, counts = np.unique(gaps.unit, return_index=True, return_counts=True)
        runs = -(-counts // RUN)
        self.starts, owner = runs.cumsum() - runs, np.repeat(np.arange(len(runs)), runs)
        place = RUN * (np.arange(len(owner)) - self.starts[owner]) + np.arange(RUN)[:, None]
        # (RUN, runs): positions among the gaps. A run that is not full is padded with cells that say nothing.
        self.cells = (first[owner] + np.minimum(place, counts[owner] - 1)).astype(np.int32)
        self.run_unit, self.gaps = self.units_with_gaps[owner], gaps
        # A saturated cell was detected, so it says nothing about the lower limit either.
        self.silent = (place >= counts[owner]) | (gaps.saturated | gaps.not_measured)[self.cells]

    def log_likelihood(self, mean: Floats, variance: Floats) -> Floats:
        """Given each missing cell's prediction."""
        total, gaps = self.fixed.copy(), self.gaps
        if not len(gaps):
            return total
        mean, known_limit = ((values + gaps.offset)[self.cells] for values in (mean, gaps.known_limit))
        variance = variance[self.cells]
        absent = ~gaps.may_be_above[self.cells] & (gaps.may_be_above.mean() > 0.5)
        floor = np.where(self.silent, 1, np.where(absent, ABSENT, LEAST_LIKELIHOOD))
        floor, any_known = floor.astype(np.float32), not np.isnan(known_limit).all()
        if_below, if_above = (
            (may[self.cells] & ~self.silent).astype(np.float32) for may in (gaps.may_be_below, gaps.may_be_above)
        )
        # (softnesses, RUN, runs). A known limit is a hard one.
        scale = np.unique(SCALE)[:, None, None] * np.isnan(known_limit)
        steepness = LOGISTIC_SLOPE / np.sqrt(variance + scale**2)
        for curves in pieces(len(KIND), max(CELLS_PER_CHUNK // mean.size, 1)):
            limit = self.limits[curves].take(self.run_unit, axis=1)[:, None]
            log_odds = mean - (np.where(np.isnan(known_limit), limit, known_limit) if any_known else limit)
            log_odds *= steepness[np.maximum(KIND[curves] - 1, 0)]
            odds = np.exp(np.clip(log_odds, -25, 25, out=log_odds), out=log_odds)
            below = 1 / (1 + odds)
            runs = LOSS_POWERS @ _multiply_out(below * if_below + floor, odds * below * if_above)
            total[curves, :, self.units_with_gaps] += np.add.reduceat(np.log(runs, out=runs), self.starts, axis=2)
        return total


def _multiply_out(certain: Floats, by_chance: Floats) -> Floats:
    """A cell's likelihood is certain + π · by_chance, so that of a run is a polynomial in π.

    From two (curves, RUN, runs) arrays, this gives its (curves, RUN + 1, runs) coefficients.
    """
    coefficients = np.zeros((len(certain), RUN + 1, certain.shape[2]), dtype=np.float32)
    coefficients[:, 0], coefficients[:, 1] = certain[:, 0], by_chance[:, 0]
    for cell in range(1, RUN):
        raised = coefficients[:, : cell + 1] * by_chance[:, cell, None]
        coefficients[:, : cell + 1] *= certain[:, cell, None]
        coefficients[:, 1 : cell + 2] += raised
    return coefficients


class CurveEstimator:
    """One chain's posterior over a grid's curves."""

    def __init__(self, grid: CurveGrid) -> None:
        self.grid, self.limits, self.bin = grid, grid.limits, grid.bin
        centres = np.arange(ABUNDANCE_BINS) / ABUNDANCE_BINS
        self.smoother = np.exp(-0.5 * ((centres[:, None] - centres) / ABUNDANCE_BANDWIDTH) ** 2)
        self.p_limit = np.full(len(self.bin), 0.5)
        self.p_kind = np.full(KIND.max(), 1 / KIND.max())  # given a limit
        self.p_loss = np.full(len(RANDOM_LOSSES), 1 / len(RANDOM_LOSSES))

    def update(self, mean: Floats, variance: Floats) -> None:
        """Weigh the curves, given each missing cell's prediction."""
        log_likelihood = self.grid.log_likelihood(mean, variance)
        likelihood = np.exp(np.maximum(TEMPERING * (log_likelihood - log_likelihood.max(axis=(0, 1))), -60))
        self._learn_prior(np.add.reduceat(likelihood, np.searchsorted(KIND, np.unique(KIND))))
        posterior = likelihood * self._prior()[KIND]
        posterior /= posterior.sum(axis=(0, 1))
        self.cumulative = posterior.reshape(-1, len(self.bin)).cumsum(axis=0)[:-1]
        limited, loss = posterior[1:].sum(axis=1), RANDOM_LOSSES @ posterior.sum(axis=0)
        # (4, units): P(a limit), E[L; a limit], E[s; a limit] and E[π]
        self.moments = np.array(
            [limited.sum(axis=0), (limited * self.limits[1:]).sum(axis=0), SCALE[1:] @ limited, loss]
        )

    def draw(self, rng: np.random.Generator) -> Curves:
        # Not 0, which would pick the first curve however unlikely it is.
        chance = np.maximum(rng.random(len(self.bin), dtype=np.float32), 1e-7)
        curve, loss = np.divmod((self.cumulative < chance).sum(axis=0), len(RANDOM_LOSSES))
        return Curves(self.limits[curve, np.arange(len(curve))], SCALE[curve], RANDOM_LOSSES[loss])

    def _prior(self) -> Floats:
        kinds = np.vstack([1 - self.p_limit, np.outer(self.p_kind, self.p_limit)]).astype(np.float32)
        return kinds[:, None] * self.p_loss.astype(np.float32)[:, None]

    def _learn_prior(self, by_kind: Floats) -> None:
        """Empirical Bayes: EM steps on how common each kind of curve and each rate of random loss is."""
        for _ in range(PRIOR_STEPS):
            posterior = by_kind * self._prior()
            posterior /= posterior.sum(axis=(0, 1))
            limited = posterior[1:].sum(axis=(0, 1))
            # From the other units of like abundance, drawn a little towards the whole table.
            alike = (self.smoother @ np.bincount(self.bin, limited, ABUNDANCE_BINS))[self.bin] - limited
            company = (self.smoother @ np.bincount(self.bin, minlength=ABUNDANCE_BINS))[self.bin] - 1
            self.p_limit = (alike + 2 * limited.mean() + 0.02) / (company + 2.04)
            kinds, losses = posterior[1:].sum(axis=(1, 2)) + 0.3, posterior.sum(axis=(0, 2)) + 0.03
            self.p_kind, self.p_loss = kinds / kinds.sum(), losses / losses.sum()


def _grid(batch: Floats, table: Floats) -> tuple[Floats, Floats]:
    """One batch's (curves, p) limits, and the part of the log posterior that never changes."""
    seen = (~np.isnan(batch)).sum(axis=1)
    soft = np.where(seen > 0, column_quantile(batch.T, LIMIT_QUANTILES), column_quantile(table.T, LIMIT_QUANTILES))
    soft = np.vstack([soft[0] - BELOW_LOWEST, soft])
    widths = np.gradient(soft, axis=0) + 1e-3
    # A hard limit lies within about one spacing below the lowest value. That narrow range is its share of the
    # prior on L; without it, a limit at the minimum would always fit at least as well as none.
    steps = np.clip(seen - 1, 0, 3)
    fourth = np.sort(batch, axis=1)[np.arange(len(batch)), steps]
    spacing = np.where(steps > 0, ratio(fourth - soft[1], steps.astype(float)), 0.3) + 0.1 / batch.shape[1]
    limits = np.vstack([np.full(len(batch), NO_LIMIT), soft[1] - spacing / 2, *[soft] * len(SOFT_SCALES)])
    shares = np.vstack([widths.sum(axis=0), spacing, *[widths] * len(SOFT_SCALES)]) / widths.sum(axis=0)
    fixed = np.log(np.minimum(shares, 1))
    steps_of = np.where(np.isnan(batch), np.inf, batch / np.float32(Z_STEP))
    for curve in range(2, len(KIND)):
        z = (steps_of - (limits[curve, :, None] / Z_STEP).astype(np.float32)) / SCALE[curve]
        fixed[curve] += SURPRISE[np.clip(z + (SURE_Z / Z_STEP + 0.5), 0, len(SURPRISE) - 1).astype(np.intp)].sum(axis=1)
    return limits.astype(np.float32), (fixed[:, None] + np.outer(np.log1p(-RANDOM_LOSSES), seen)).astype(np.float32)
