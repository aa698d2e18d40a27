"""The four steps of a sweep, for one block of features in one chain.

Blocks share the regressions and nothing else, so they can be swept at the same time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from imputekit._core import Floats, Positions, column_median
from imputekit.imputers._posterior.cells import CellPosterior
from imputekit.imputers._posterior.detection import CurveEstimator, CurveGrid
from imputekit.imputers._posterior.gaps import Gaps
from imputekit.imputers._posterior.noise import NORMAL_OVER_T, RESIDUAL_DF, STRONG_PRIOR_CELLS, NoiseEstimator
from imputekit.imputers._posterior.prediction import PREDICTOR_CLIP, CellPredictor, Regressions
from imputekit.missingness import DetectionCurves

# Up to this sweep, and then at its multiples, a sweep also renews the curves, the complete features and what is shared.
FULL_SWEEP_EVERY = 3
# At the start, the number of gaps at this quantile of the features counts as random loss. A feature's further gaps
# start under its lowest value.
START_QUANTILE = 0.3
# All gaps start low if they favour faint samples by this many standard errors.
FAINT_Z = 4.0
# Regression on a table that holds its own draws forgets a wrong start slowly. So each feature's intercept, slope and
# variance get an EM step of a censored regression. The prior on the slope has this precision.
SLOPE_PRECISION = 100.0
# With a handful of observed values a censored fit can run away. It stops this many SDs beyond them.
WIDEST_EXTRAPOLATION = 12.0


def is_full_sweep(number: int) -> bool:
    return number < FULL_SWEEP_EVERY or number % FULL_SWEEP_EVERY == 0


@dataclass(frozen=True)
class FeatureBlock:
    """Some neighbouring features, as all chains see them. Features and units are numbered from the block's start."""

    features: slice
    table: Floats
    gaps: Gaps
    grid: CurveGrid
    unit: Floats  # as in NoiseModel
    is_large: bool  # as in Schedule


@dataclass(frozen=True)
class GapState:
    """What must be kept of one sweep in order to draw the gaps again."""

    centre: Floats
    spread: Floats  # its square over a χ² draw is a variance under the t
    curves: DetectionCurves  # per unit

    @classmethod
    def joined(cls, blocks: list[GapState]) -> GapState:
        centre, spread = (np.concatenate([getattr(block, name) for block in blocks]) for name in ("centre", "spread"))
        return cls(centre, spread, DetectionCurves.joined([block.curves for block in blocks]))


class BlockChain:
    def __init__(self, block: FeatureBlock, start_depth: float, rng: np.random.Generator) -> None:
        self.block, self.gaps, self.rng = block, block.gaps, rng
        self.observed, self.cells = ~np.isnan(block.table), (self.gaps.feature, self.gaps.sample)
        self.with_gaps = np.unique(self.gaps.feature).astype(np.intp)
        self.noise = NoiseEstimator(self.observed, block.unit)
        self.predictor = CellPredictor(block.features, reuses_regressions=block.is_large)
        self.detection = CurveEstimator(block.grid)
        self.low, self.high = np.nanmin(block.table, axis=1), np.nanmax(block.table, axis=1)
        self.draws = self._first_draws(start_depth)
        # The observed cells that count as outliers in this sweep, as flat positions, and the draws that replace them.
        self.outliers = np.flatnonzero(np.abs(block.table) > PREDICTOR_CLIP)
        self.replacements = PREDICTOR_CLIP * np.sign(block.table.flat[self.outliers])

    def complete(self, table: Floats) -> None:
        """Write the block's part of the chain's table: with the current draws, and without outliers."""
        own = table[self.block.features]
        own[:] = self.block.table
        own[self.cells], own.flat[self.outliers] = self.draws, self.replacements

    def _first_draws(self, depth: float) -> Floats:
        gaps, counts = self.gaps, np.bincount(self.gaps.feature, ~self.gaps.not_measured, len(self.observed))
        excess = 1 - np.quantile(counts, START_QUANTILE) / np.maximum(counts, 1)
        excess = np.maximum(excess, self._gaps_go_with_faint_samples())
        is_low = gaps.may_be_below & ((self.rng.random(len(gaps)) < excess[gaps.feature]) | ~gaps.may_be_above)
        normal = self.rng.standard_normal(len(gaps), dtype=np.float32)
        draws = np.where(
            is_low, np.maximum(self.low, -PREDICTOR_CLIP)[gaps.feature] - depth * np.abs(normal), normal / 2
        )
        return np.where(gaps.saturated, self.high[gaps.feature] + np.abs(normal), draws)

    def _gaps_go_with_faint_samples(self) -> bool:
        """Whether faint samples have more gaps. Limits then cause the gaps, even if all features have as many."""
        levels, samples = column_median(self.block.table), self.gaps.sample[~self.gaps.not_measured]
        levels = levels - levels.mean()
        return bool(levels[samples].sum() < -FAINT_Z * np.sqrt(len(samples) * np.mean(levels**2)))

    def sweep(self, shared: Regressions, number: int) -> tuple[CellPosterior, Positions, Floats]:
        """Return the gaps' posterior, the features that were predicted, and their predictions."""
        early = number <= FULL_SWEEP_EVERY
        full = is_full_sweep(number) or not len(self.with_gaps)
        features = np.arange(len(self.observed)) if full else self.with_gaps
        row = np.cumsum(np.isin(np.arange(len(self.observed)), features)) - 1
        cells = row[self.gaps.feature] * self.observed.shape[1] + self.gaps.sample  # flat positions
        values = self.block.table[features]
        values.put(cells, self.draws)

        predicted = self.predictor.predict(shared, features, self.noise.model.feature, self.noise.sample)
        residual = values - predicted
        variance = NORMAL_OVER_T * self.noise.update(residual, features, shared=3 if early else int(full))
        if full:
            self.detection.update(predicted.take(cells), variance.take(cells))
        self.curves = self.detection.draw(self.rng)
        posterior = self._refit(predicted, residual, variance, features, cells)

        side, depth = self.rng.random((2, len(self.gaps)), dtype=np.float32)
        self.draws = posterior.draw(side, depth, self.rng.standard_normal(len(side), dtype=np.float32))
        n, is_outlier = values.shape[1], self.rng.random(values.shape, dtype=np.float32) < self.noise.outlier[features]
        outlier = np.divmod(np.flatnonzero(is_outlier), n)
        replacements = predicted[outlier] + np.sqrt(variance[outlier]) * self.rng.standard_normal(len(outlier[0]))
        unchanged = ~np.isin(self.outliers // n, features)
        self.outliers = np.concatenate([self.outliers[unchanged], features[outlier[0]] * n + outlier[1]])
        self.replacements = np.concatenate([self.replacements[unchanged], replacements])
        return posterior, features, predicted

    def state(self, posterior: CellPosterior) -> GapState:
        """Keep this sweep for later draws. Those get the t's tails, though the chain itself draws normals."""
        squares = RESIDUAL_DF * posterior.variance / NORMAL_OVER_T + (self.draws - posterior.centre) ** 2
        return GapState(posterior.centre, np.minimum(np.sqrt(squares), 1e4).astype(np.float16), self.curves)

    def _refit(
        self, predicted: Floats, residual: Floats, variance: Floats, features: Positions, cells: Positions
    ) -> CellPosterior:
        """Fit residual = a + b · prediction + √k · noise, draw a, b and k, and return the gaps' posterior.

        The arrays hold the rows of `features`, and `cells` are the gaps' flat positions in them.
        """
        gaps, row, size = self.gaps, cells // predicted.shape[1], len(features)
        curves = self.curves.take(gaps.unit).at_cells(gaps.offset, gaps.known_limit)
        centred, p_ordinary = predicted - predicted.mean(axis=1, keepdims=True), 1 - self.noise.outlier[features]
        gap_mean, gap_centred, gap_variance = predicted.take(cells), centred.take(cells), variance.take(cells)
        lowest = self.low[gaps.feature] - WIDEST_EXTRAPOLATION
        highest = np.minimum(self.high[gaps.feature] + WIDEST_EXTRAPOLATION, gaps.ceiling)

        def posterior_given(a: Floats, b: Floats, k: Floats) -> CellPosterior:
            a, b, k = (part.astype(np.float32)[row] for part in (a, b, k))
            mean = np.minimum(np.maximum(gap_mean + a + b * gap_centred, lowest), highest)
            bounded = np.minimum(gap_variance * k, (WIDEST_EXTRAPOLATION / 3) ** 2)
            return CellPosterior(mean, bounded, curves, gaps.may_be_below, gaps.may_be_above)

        # The E step gives each gap its expected residual, and the variance around that.
        before = posterior_given(np.zeros(size), np.zeros(size), np.ones(size))
        largest = PREDICTOR_CLIP * np.sqrt(variance)
        residual = np.clip(residual, -largest, largest)
        residual.put(cells, before.mean - gap_mean)
        # The M step is weighted least squares. In the sums, w is the weight, x the prediction and y the residual.
        weights, n = p_ordinary / variance, p_ordinary.sum(axis=1) + STRONG_PRIOR_CELLS
        w, wx, wxx = _dot(weights) + 1e-9, _dot(weights, centred), _dot(weights * centred, centred) + SLOPE_PRECISION
        wy, wxy, wyy = _dot(weighted := weights * residual), _dot(weighted, centred), _dot(weighted, residual)
        b = (wxy - wx * wy / w) / np.maximum(wxx - wx * wx / w, SLOPE_PRECISION)
        a = (wy - b * wx) / w
        squares = wyy + np.bincount(row, before.var / gap_variance, size) - a * wy - b * wxy
        k = np.clip((squares + STRONG_PRIOR_CELLS) / n, 1 / 3, 3)
        # Only observed cells inform a, b and k, so the fewer there are, the less sure those are.
        noise = self.rng.standard_normal((3, size)) / np.sqrt(np.maximum(self.observed[features].mean(axis=1), 0.3))
        noise /= np.sqrt([np.maximum(w, 1), wxx, n / 2])
        return posterior_given(a + noise[0], b + noise[1], k * np.exp(noise[2]))


def _dot(first: Floats, second: Floats | None = None) -> Floats:
    """Return the row sums of an array, or of the product of two."""
    return (first.sum(axis=1) if second is None else np.einsum("pn,pn->p", first, second)).astype(float)
