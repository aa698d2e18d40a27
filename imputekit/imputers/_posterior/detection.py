"""Step 3: each feature's detection curve, P(missing | x) = π + (1 − π) Φ((L − x) / s), on a grid.

A unit is one feature in one batch. Arrays over the grid are (curves, random losses, units).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from imputekit._arrays import Flags, Floats, Positions, column_quantile, ratio

RANDOM_LOSSES = np.array([0.002, 0.02, 0.05, 0.08, 0.12, 0.18, 0.28, 0.45, 0.7, 0.95], dtype=np.float32)
# The kinds of curve: no limit, a hard one, and soft ones with these s.
SOFTNESSES = (0.1, 0.25, 0.5, 1.0)
# A soft limit lies at one of these quantiles of the observed values, or this far below the lowest.
LIMIT_QUANTILES = np.array([0, 0.03, 0.08, 0.17, 0.3, 0.5, 0.85])[:, None]
BELOW_LOWEST = 0.6
KIND = np.array([0, 1, *np.repeat(2 + np.arange(len(SOFTNESSES)), len(LIMIT_QUANTILES) + 1)])
SOFTNESS = np.array([0, 0, *SOFTNESSES], dtype=np.float32)[KIND]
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


@dataclass(frozen=True)
class Curves:
    """One detection curve for each unit, or for each missing cell."""

    limit: Floats
    softness: Floats
    random_loss: Floats

    def take(self, positions: Positions) -> Curves:
        return Curves(self.limit[positions], self.softness[positions], self.random_loss[positions])

    def with_known_limits(self, limits: Floats) -> Curves:
        """A hard limit wherever `limits` is not NaN."""
        known = ~np.isnan(limits)
        return Curves(np.where(known, limits, self.limit), self.softness * ~known, self.random_loss)


@dataclass(frozen=True)
class Gaps:
    """The missing cells, ordered by unit, with what the user knows of each."""

    feature: Positions
    sample: Positions
    unit: Positions
    known_limit: Floats  # NaN if unknown; the upper limit for a cell marked as above it
    may_be_below: Flags
    may_be_above: Flags


class CurveGrid:
    def __init__(self, table: Floats, batches: list[Flags], gaps: Gaps, abundance: Floats, saturated: Flags) -> None:
        self.gaps, self.saturated = gaps, saturated
        parts = [_grid(table[:, samples], table) for samples in batches]
        self.limits, self.fixed = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
        self.units_with_gaps, self.starts = np.unique(gaps.unit, return_index=True)
        self.bin = np.tile(abundance.argsort().argsort() * ABUNDANCE_BINS // len(abundance), len(batches))
        centres = np.arange(ABUNDANCE_BINS) / ABUNDANCE_BINS
        self.smoother = np.exp(-0.5 * ((centres[:, None] - centres) / ABUNDANCE_BANDWIDTH) ** 2)
        self.p_limit = np.full(len(self.bin), 0.5)
        self.p_kind = np.full(KIND.max(), 1 / KIND.max())  # given a limit
        self.p_loss = np.full(len(RANDOM_LOSSES), 1 / len(RANDOM_LOSSES))

    def update(self, mean: Floats, variance: Floats) -> None:
        """Weigh the curves, given each missing cell's prediction."""
        log_likelihood = self.fixed.copy()
        if len(mean):
            for curves in np.array_split(
                np.arange(len(KIND)), min(1 + len(KIND) * len(mean) // CELLS_PER_CHUNK, len(KIND))
            ):
                log_likelihood[curves[0] : curves[-1] + 1, :, self.units_with_gaps] += self._of_gaps(
                    curves, mean, variance
                )
        likelihood = np.exp(np.maximum(TEMPERING * (log_likelihood - log_likelihood.max(axis=(0, 1))), -60))
        self._learn_prior(np.add.reduceat(likelihood, np.searchsorted(KIND, np.unique(KIND))))
        self.posterior = likelihood * self._prior()[KIND]
        self.posterior /= self.posterior.sum(axis=(0, 1))
        self.cumulative = self.posterior.reshape(-1, len(self.bin)).cumsum(axis=0)[:-1]

    def draw(self, rng: np.random.Generator) -> Curves:
        picked = (self.cumulative < rng.random(len(self.bin), dtype=np.float32)).sum(axis=0)
        curve, loss = np.divmod(picked, len(RANDOM_LOSSES))
        return Curves(self.limits[curve, np.arange(len(curve))], SOFTNESS[curve], RANDOM_LOSSES[loss])

    def moments(self) -> Floats:
        """(4, units): P(a limit), E[L; a limit], E[s; a limit] and E[π]."""
        limited = self.posterior[1:].sum(axis=1)
        loss = RANDOM_LOSSES @ self.posterior.sum(axis=0)
        return np.array([limited.sum(axis=0), (limited * self.limits[1:]).sum(axis=0), SOFTNESS[1:] @ limited, loss])

    def _of_gaps(self, curves: Positions, mean: Floats, variance: Floats) -> Floats:
        gaps = self.gaps
        candidates = Curves(self.limits[curves][:, gaps.unit], SOFTNESS[curves, None], RANDOM_LOSSES)
        cells = candidates.with_known_limits(gaps.known_limit)
        z = (cells.limit - mean) / np.sqrt(variance + cells.softness**2)
        below = 1 / (1 + np.exp(np.clip(-LOGISTIC_SLOPE * z, -25, 25)))
        # A saturated cell was detected, so it says nothing about the lower limit.
        certain = below * gaps.may_be_below + self.saturated + np.float32(1e-12)
        by_chance = (1 - below) * (gaps.may_be_above & ~self.saturated)
        sums = [np.add.reduceat(np.log(certain + loss * by_chance), self.starts, axis=1) for loss in RANDOM_LOSSES]
        return np.stack(sums, axis=1)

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
    limits = np.vstack([np.full(len(batch), NO_LIMIT), soft[1] - spacing / 2, *[soft] * len(SOFTNESSES)])
    shares = np.vstack([widths.sum(axis=0), spacing, *[widths] * len(SOFTNESSES)]) / widths.sum(axis=0)
    fixed = np.log(np.minimum(shares, 1))
    for curve in range(2, len(KIND)):
        z = (batch - limits[curve, :, None].astype(batch.dtype)) / SOFTNESS[curve]
        near = z < 4  # further above the limit, detection is certain
        surprise = np.maximum(log_ndtr(z[near]), WORST_SURPRISE)
        fixed[curve] += np.bincount(np.nonzero(near)[0], surprise, len(batch))
    return limits.astype(np.float32), (fixed[:, None] + np.outer(np.log1p(-RANDOM_LOSSES), seen)).astype(np.float32)
