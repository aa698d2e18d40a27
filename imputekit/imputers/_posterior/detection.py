"""Step 3: each feature's detection curve, P(missing | x) = π + (1 − π) Φ((L − x) / s), on a grid.

Each unit has one: a feature, or a feature in one batch. Arrays over the grid are (curves, random losses, units).
"""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr

from imputekit._core import Floats, column_quantile, pieces, ratio
from imputekit.imputers._posterior.gaps import Gaps, Units
from imputekit.imputers._posterior.prediction import CELLS_PER_CHUNK
from imputekit.missingness import NO_LIMIT, DetectionCurves

RANDOM_LOSSES = np.array([0.002, 0.02, 0.05, 0.08, 0.12, 0.18, 0.28, 0.45, 0.7, 0.95], dtype=np.float32)
# The kinds of curve: no limit, a hard one, and soft ones with these scales s.
SOFT_SCALES = (0.1, 0.25, 0.5, 1.0)
# A soft limit lies at one of these quantiles of the observed values, or this far below the lowest.
LIMIT_QUANTILES = np.array([0, 0.03, 0.08, 0.17, 0.3, 0.5, 0.85])[:, None]
BELOW_LOWEST = 0.6
KIND = np.array([0, 1, *np.repeat(2 + np.arange(len(SOFT_SCALES)), len(LIMIT_QUANTILES) + 1)])
SCALE = np.array([0, 0, *SOFT_SCALES], dtype=np.float32)[KIND]
# The logistic curve with this slope matches Φ in the middle, and has the heavier tails that residuals have.
LOGISTIC_SLOPE = 1.7
# A skewed feature can mimic a cut-off one, so the evidence for each curve counts for a little less than it claims.
TEMPERING = 0.7
# EM steps on the prior at each update, and the number of units that each kind and each rate of loss starts with.
PRIOR_STEPS, PSEUDO_COUNT = 4, 0.1
# Logarithms are the main cost, so likelihoods are first multiplied in runs. Their floor keeps that in single precision.
RUN, LEAST_LIKELIHOOD = 4, 1e-9
LOSS_POWERS = np.vander(RANDOM_LOSSES, RUN + 1, increasing=True).astype(np.float32)
# Where only some gaps are marked as below detection, such a cell may be absent however high its prediction is.
# Without this addition to its likelihood, only a flat curve would explain it, and it would get an ordinary value.
# Where most are marked, the flat curves are real: the limit differs from sample to sample.
ABSENT_CHANCE = 0.2
# log Φ is looked up in steps of this many SDs, and within ±SURE_Z. So one wrong value cannot rule a soft limit out.
Z_STEP, SURE_Z = 0.01, 4.0
LOG_DETECTED = log_ndtr(np.arange(-SURE_Z, SURE_Z + Z_STEP, Z_STEP)).astype(np.float32)
LOG_DETECTED[-1] = 0


class CurveGrid:
    """The candidate curves of one block's units, with the terms of their likelihood that sampling does not change."""

    def __init__(self, table: Floats, gaps: Gaps, units: Units) -> None:
        """`table` holds the raw signal, to which the curves apply."""
        n_units = len(units.feature)
        self.limits = np.empty((len(KIND), n_units), dtype=np.float32)
        self.fixed = np.empty((len(KIND), len(RANDOM_LOSSES), n_units), dtype=np.float32)
        for own, samples in units.by_batch():
            whole = table[units.feature[own]]
            self.limits[:, own], self.fixed[..., own] = _grid(whole[:, samples], whole)
        # A cell that is marked as below detection rules out that there is no limit.
        self.fixed[0, :, gaps.unit[~gaps.may_be_above & np.isnan(gaps.known_limit)]] = -np.inf

        self.units_with_gaps, first, counts = np.unique(gaps.unit, return_index=True, return_counts=True)
        runs = -(-counts // RUN)
        self.starts, owner = runs.cumsum() - runs, np.repeat(np.arange(len(runs)), runs)
        place = RUN * (np.arange(len(owner)) - self.starts[owner]) + np.arange(RUN)[:, None]
        # (RUN, runs): positions among the gaps. A run that is not full is padded with cells that say nothing.
        self.cells = (first[owner] + np.minimum(place, counts[owner] - 1)).astype(np.int32)
        self.run_unit, self.gaps = self.units_with_gaps[owner], gaps
        # A saturated cell was detected, so it says nothing about the lower limit either.
        self.uninformative = (place >= counts[owner]) | (gaps.saturated | gaps.not_measured)[self.cells]

    def log_likelihood(self, mean: Floats, variance: Floats) -> Floats:
        """Return the log likelihood of each curve, with its share of the prior on L, given the gaps' predictions."""
        total, gaps = self.fixed.copy(), self.gaps
        if not len(gaps):
            return total
        mean, known_limit = ((values + gaps.offset)[self.cells] for values in (mean, gaps.known_limit))
        variance = variance[self.cells]
        absent = ~gaps.may_be_above[self.cells] & (gaps.may_be_above.mean() > 0.5)
        floor = np.where(self.uninformative, 1, np.where(absent, ABSENT_CHANCE, LEAST_LIKELIHOOD))
        floor, any_known = floor.astype(np.float32), not np.isnan(known_limit).all()
        if_below, if_above = (
            (may[self.cells] & ~self.uninformative).astype(np.float32) for may in (gaps.may_be_below, gaps.may_be_above)
        )
        # (scales, RUN, runs). A known limit is a hard one.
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
        self.grid, self.limits = grid, grid.limits
        self.p_kind = np.array([0.5, *[0.5 / KIND.max()] * KIND.max()])
        self.p_loss = np.full(len(RANDOM_LOSSES), 1 / len(RANDOM_LOSSES))

    def update(self, mean: Floats, variance: Floats) -> None:
        """Weigh the curves, given each missing cell's prediction."""
        log_likelihood = self.grid.log_likelihood(mean, variance)
        likelihood = np.exp(np.maximum(TEMPERING * (log_likelihood - log_likelihood.max(axis=(0, 1))), -60))
        self._learn_prior(np.add.reduceat(likelihood, np.searchsorted(KIND, np.unique(KIND))))
        posterior = likelihood * self._prior()[KIND]
        posterior /= posterior.sum(axis=(0, 1))
        self.cumulative = posterior.reshape(-1, self.limits.shape[1]).cumsum(axis=0)[:-1]
        limited, loss = posterior[1:].sum(axis=1), RANDOM_LOSSES @ posterior.sum(axis=0)
        # (4, units): P(a limit), E[L; a limit], E[s; a limit] and E[π]
        self.moments = np.array(
            [limited.sum(axis=0), (limited * self.limits[1:]).sum(axis=0), SCALE[1:] @ limited, loss]
        )

    def draw(self, rng: np.random.Generator) -> DetectionCurves:
        # Not 0, which would pick the first curve however unlikely it is.
        chance = np.maximum(rng.random(self.limits.shape[1], dtype=np.float32), 1e-7)
        curve, loss = np.divmod((self.cumulative < chance).sum(axis=0), len(RANDOM_LOSSES))
        return DetectionCurves(self.limits[curve, np.arange(len(curve))], SCALE[curve], RANDOM_LOSSES[loss])

    def _prior(self) -> Floats:
        return np.outer(self.p_kind, self.p_loss).astype(np.float32)[..., None]

    def _learn_prior(self, by_kind: Floats) -> None:
        """Empirical Bayes: EM steps on how common each kind of curve and each rate of random loss is."""
        for _ in range(PRIOR_STEPS):
            posterior = by_kind * self._prior()
            posterior /= posterior.sum(axis=(0, 1))
            kinds, losses = posterior.sum(axis=(1, 2)) + PSEUDO_COUNT, posterior.sum(axis=(0, 2)) + PSEUDO_COUNT
            self.p_kind, self.p_loss = kinds / kinds.sum(), losses / losses.sum()


def _grid(batch: Floats, table: Floats) -> tuple[Floats, Floats]:
    """Return one batch's (curves, p) limits, and the log of their prior share times the observed cells' likelihood."""
    seen = (~np.isnan(batch)).sum(axis=1)
    soft = np.where(seen > 0, column_quantile(batch.T, LIMIT_QUANTILES), column_quantile(table.T, LIMIT_QUANTILES))
    soft = np.vstack([soft[0] - BELOW_LOWEST, soft])
    widths = np.gradient(soft, axis=0) + 1e-3
    # A hard limit lies within about one spacing below the lowest value. That narrow range is its share of the
    # prior on L; without it, a limit at the minimum would always fit at least as well as none.
    steps = np.clip(seen - 1, 0, 3)
    fourth_lowest = np.sort(batch, axis=1)[np.arange(len(batch)), steps]
    spacing = np.where(steps > 0, ratio(fourth_lowest - soft[1], steps.astype(float)), 0.3) + 0.1 / batch.shape[1]
    limits = np.vstack([np.full(len(batch), NO_LIMIT), soft[1] - spacing / 2, *[soft] * len(SOFT_SCALES)])
    shares = np.vstack([widths.sum(axis=0), spacing, *[widths] * len(SOFT_SCALES)]) / widths.sum(axis=0)
    fixed = np.log(np.minimum(shares, 1))
    steps_of = np.where(np.isnan(batch), np.inf, batch / np.float32(Z_STEP))
    for curve in range(2, len(KIND)):
        z = (steps_of - (limits[curve, :, None] / Z_STEP).astype(np.float32)) / SCALE[curve]
        fixed[curve] += LOG_DETECTED[
            np.clip(z + (SURE_Z / Z_STEP + 0.5), 0, len(LOG_DETECTED) - 1).astype(np.intp)
        ].sum(axis=1)
    return limits.astype(np.float32), (fixed[:, None] + np.outer(np.log1p(-RANDOM_LOSSES), seen)).astype(np.float32)
