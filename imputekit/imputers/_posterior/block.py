"""The four steps of a sweep, for one block of features in one chain.

Blocks share the regressions and nothing else, so they can be swept at the same time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from imputekit._core import Floats, Positions, column_median
from imputekit.imputers._posterior.cells import CellPosterior
from imputekit.imputers._posterior.detection import CurveEstimator, CurveGrid, Curves
from imputekit.imputers._posterior.gaps import Gaps
from imputekit.imputers._posterior.noise import NORMAL_OVER_T, RESIDUAL_DF, NoiseEstimator, level_of
from imputekit.imputers._posterior.prediction import CellPredictor, Regressions

# If all cells were redrawn at once, two missing near copies would only swap places.
REDRAWN_SHARE = 0.8
# After the first few, only every third sweep also renews the curves, the complete features and what is shared.
FIRST_FULL_SWEEPS, FULL_SWEEP_EVERY = 4, 3
# The start: gaps beyond the rate of this quantile of features are put below the minimum.
START_QUANTILE, START_CLIP = 0.3, 3.0
# That needs the features' numbers of gaps to vary this many times as much as chance makes them, to start and in full.
BEYOND_CHANCE = (1.05, 1.25)
# Otherwise all gaps start low if they favour faint samples by this many standard errors, and none if not.
FAINT_Z = 4.0
# Regression on a table that holds its own draws forgets a wrong start slowly. So each feature's intercept, slope
# and variance get a few censored-regression EM steps of their own. These priors hold the last two near their place.
REFIT_STEPS, SLOPE_PRECISION, VARIANCE_PRIOR_CELLS = 2, 100.0, 10.0
# With a handful of observed values a censored fit can run away. It stops this many SDs beyond them.
WIDEST_EXTRAPOLATION = 12.0


def is_full_sweep(number: int) -> bool:
    return number < FIRST_FULL_SWEEPS or number % FULL_SWEEP_EVERY == 0


@dataclass(frozen=True)
class FeatureBlock:
    """What all chains share of a run of features. Its gaps number features and units from the block's start."""

    features: slice
    table: Floats
    gaps: Gaps
    grid: CurveGrid
    unit: Floats  # as in NoiseModel
    reuses_regressions: bool  # between full sweeps


@dataclass(frozen=True)
class GapState:
    """One sweep's view of the gaps: enough to draw them again."""

    centre: Floats
    spread: Floats  # its square over a χ² draw is a variance under the t
    curves: Curves  # per unit

    @classmethod
    def joined(cls, blocks: list[GapState]) -> GapState:
        centre, spread = (np.concatenate([getattr(block, name) for block in blocks]) for name in ("centre", "spread"))
        return cls(centre, spread, Curves.joined([block.curves for block in blocks]))


class BlockChain:
    def __init__(self, block: FeatureBlock, start_depth: float, rng: np.random.Generator) -> None:
        self.block, self.gaps, self.rng = block, block.gaps, rng
        self.observed, self.cells = ~np.isnan(block.table), (self.gaps.feature, self.gaps.sample)
        self.with_gaps = np.unique(self.gaps.feature).astype(np.intp)
        self.noise = NoiseEstimator(self.observed, block.unit)
        self.predictor = CellPredictor(block.features, reuses_regressions=block.reuses_regressions)
        self.detection = CurveEstimator(block.grid)
        self.low, self.high = np.nanmin(block.table, axis=1), np.nanmax(block.table, axis=1)
        self.draws = self._first_draws(start_depth)
        # The observed cells that are swapped for now, as flat positions, and what stands in for them.
        self.swapped = np.flatnonzero(np.abs(block.table) > START_CLIP)
        self.stand_ins = START_CLIP * np.sign(block.table.flat[self.swapped])

    def complete(self, table: Floats) -> None:
        """Write the block's part of the chain's table: with the current draws, and without gross errors."""
        own = table[self.block.features]
        own[:] = self.block.table
        own[self.cells], own.flat[self.swapped] = self.draws, self.stand_ins

    def _first_draws(self, depth: float) -> Floats:
        gaps, counts = self.gaps, (~self.observed).sum(axis=1)
        excess = 1 - np.quantile(counts, START_QUANTILE) / np.maximum(counts, 1)
        chance = counts.mean() * (1 - counts.mean() / self.observed.shape[1])
        uneven = np.interp(counts.var() / max(chance, 1e-9), BEYOND_CHANCE, (0, 1))
        excess = uneven * excess + (1 - uneven) * self._gaps_go_with_faint_samples()
        is_low = gaps.may_be_below & ((self.rng.random(len(gaps)) < excess[gaps.feature]) | ~gaps.may_be_above)
        normal = self.rng.standard_normal(len(gaps), dtype=np.float32)
        draws = np.where(is_low, np.maximum(self.low, -START_CLIP)[gaps.feature] - depth * np.abs(normal), normal / 2)
        return np.where(gaps.saturated, self.high[gaps.feature] + np.abs(normal), draws)

    def _gaps_go_with_faint_samples(self) -> bool:
        """If so, limits cause them, though every feature loses about the same share."""
        levels, gaps = column_median(self.block.table), (~self.observed).sum(axis=0)
        levels, gaps = levels - levels.mean(), gaps - gaps.mean()
        return bool(levels @ gaps < -FAINT_Z * np.sqrt(len(self.gaps) * np.mean(levels**2)))

    def sweep(self, shared: Regressions, number: int) -> tuple[CellPosterior, Positions, Floats]:
        """Returns the gaps' posterior, the features that were predicted, and their predictions."""
        early = number < FIRST_FULL_SWEEPS
        full = is_full_sweep(number) or not len(self.with_gaps)
        features = np.arange(len(self.observed)) if full else self.with_gaps
        row = np.cumsum(np.isin(np.arange(len(self.observed)), features)) - 1
        cells = row[self.gaps.feature] * self.observed.shape[1] + self.gaps.sample  # flat positions
        values, rows = self.block.table[features], self.block.features.start + features
        values.put(cells, self.draws)

        predicted = self.predictor.predict(shared, features, self.noise.model.feature, self.noise.sample)
        residual, level = values - predicted, level_of(predicted, shared.mean[rows], shared.sd[rows])
        variance = NORMAL_OVER_T * self.noise.update(residual, level, features, shared=3 if early else int(full))
        if full:
            self.detection.update(predicted.take(cells), variance.take(cells))
        self.curves = self.detection.draw(self.rng)
        curves = self.curves.take(self.gaps.unit).at_gaps(self.gaps)
        posterior = self._refit(predicted, residual, variance, features, cells, curves)

        side, depth, turn = self.rng.random((3, len(self.gaps)), dtype=np.float32)
        latest = posterior.draw(side, depth, self.rng.standard_normal(len(side), dtype=np.float32))
        self.draws = np.where(turn < REDRAWN_SHARE, latest, self.draws)
        n, is_outlier = values.shape[1], self.rng.random(values.shape, dtype=np.float32) < self.noise.outlier[features]
        outlier = np.divmod(np.flatnonzero(is_outlier), n)
        stand_ins = predicted[outlier] + np.sqrt(variance[outlier]) * self.rng.standard_normal(len(outlier[0]))
        unchanged = ~np.isin(self.swapped // n, features)
        self.swapped = np.concatenate([self.swapped[unchanged], features[outlier[0]] * n + outlier[1]])
        self.stand_ins = np.concatenate([self.stand_ins[unchanged], stand_ins])
        return posterior, features, predicted

    def state(self, posterior: CellPosterior) -> GapState:
        """The chain itself runs on normal draws. The ones handed out have the t's tails, as the residuals do."""
        squares = RESIDUAL_DF * posterior.variance / NORMAL_OVER_T + (self.draws - posterior.centre) ** 2
        return GapState(posterior.centre, np.minimum(np.sqrt(squares), 1e4).astype(np.float16), self.curves)

    def _refit(
        self,
        predicted: Floats,
        residual: Floats,
        variance: Floats,
        features: Positions,
        cells: Positions,
        curves: Curves,
    ) -> CellPosterior:
        """The gaps' posterior after residual = a + b · prediction + √k · noise is fitted, and a, b and k are drawn."""
        row, size = cells // predicted.shape[1], len(features)
        x = predicted - predicted.mean(axis=1, keepdims=True)
        sound = 1 - self.noise.outlier[features]
        weights, n = sound / variance, sound.sum(axis=1) + VARIANCE_PRIOR_CELLS
        w, wx, wxx = _dot(weights), _dot(weights, x), _dot(weights * x, x) + SLOPE_PRECISION
        largest_residual = 4 * np.sqrt(variance)
        residual = np.clip(residual, -largest_residual, largest_residual)
        weighted = weights * residual * self.observed[features]
        seen_r, seen_rx, seen_rr = _dot(weighted), _dot(weighted, x), _dot(weighted, residual)
        mean, x, variance = predicted.take(cells), x.take(cells), variance.take(cells)
        lowest = self.low[self.gaps.feature] - WIDEST_EXTRAPOLATION
        highest = np.minimum(self.high[self.gaps.feature] + WIDEST_EXTRAPOLATION, self.gaps.ceiling)

        def given(a: Floats, b: Floats, k: Floats) -> CellPosterior:
            a, b, k = (part.astype(np.float32) for part in (a, b, k))
            centre = np.minimum(np.maximum(mean + a[row] + b[row] * x, lowest), highest)
            spread = np.minimum(variance * k[row], WIDEST_EXTRAPOLATION**2 / 9)
            return CellPosterior(centre, spread, curves, self.gaps.may_be_below, self.gaps.may_be_above)

        a, b, k = np.zeros(size), np.zeros(size), np.ones(size)
        w = w + 1e-9
        for _ in range(REFIT_STEPS):
            posterior = given(a, b, k)
            r = posterior.mean - mean
            wr, wrx = seen_r + np.bincount(row, r / variance, size), seen_rx + np.bincount(row, r * x / variance, size)
            b = (wrx - wx * wr / w) / np.maximum(wxx - wx * wx / w, SLOPE_PRECISION)
            a = (wr - b * wx) / w
            squares = seen_rr + np.bincount(row, (r * r + posterior.var) / variance, size) - a * wr - b * wrx
            k = np.clip((squares + VARIANCE_PRIOR_CELLS) / n, 1 / 3, 3)
        # Only observed cells inform a, b and k, so the fewer there are, the less sure those are.
        wobble = self.rng.standard_normal((3, size)) / np.sqrt(np.maximum(self.observed[features].mean(axis=1), 0.3))
        return given(
            a + wobble[0] / np.sqrt(np.maximum(w, 1)),
            b + wobble[1] / np.sqrt(wxx),
            k * np.exp(wobble[2] * np.sqrt(2 / n)),
        )


def _dot(first: Floats, second: Floats | None = None) -> Floats:
    """Row sums, of a product if there are two."""
    return (first.sum(axis=1) if second is None else np.einsum("pn,pn->p", first, second)).astype(float)
