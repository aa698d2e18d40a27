"""The sweep that joins the four steps, for the fitted table and for new samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from imputekit._arrays import Flags, Floats, Positions
from imputekit.imputers._posterior.cells import CellPosterior
from imputekit.imputers._posterior.detection import CurveGrid, Curves
from imputekit.imputers._posterior.noise import FREEDOM, NORMAL_OVER_T, NoiseEstimator, NoiseModel, level_of
from imputekit.imputers._posterior.prediction import CellPredictor, Predictor, find_partners

# If all cells were redrawn at once, two missing near copies would only swap places.
REDRAWN_SHARE = 0.8
# After the first few, only every third sweep also renews the curves, the complete features and what is shared.
FIRST_FULL_SWEEPS, FULL_SWEEP_EVERY = 4, 3
SWEEPS_THAT_FIND_PARTNERS = (0, 4, 9)
# The start: gaps beyond the rate of this quantile of features are put this many SDs below the minimum.
START_QUANTILE, START_DEPTH, START_CLIP = 0.3, 1.3, 3.0
# Regression on a table that holds its own draws forgets a wrong start slowly. So each feature's intercept, slope
# and variance get a few censored-regression EM steps of their own. These priors hold the last two near their place.
REFIT_STEPS, SLOPE_PRECISION, VARIANCE_PRIOR_CELLS = 2, 100.0, 10.0
# With a handful of observed values a censored fit can run away. It stops this many SDs beyond them.
WIDEST_EXTRAPOLATION = 12.0


@dataclass(frozen=True)
class State:
    """What a new sample needs of one sweep."""

    predictor: Predictor
    noise: NoiseModel


class PosteriorChain:
    def __init__(self, table: Floats, grid: CurveGrid, unit: Floats, rng: np.random.Generator) -> None:
        self.grid, self.gaps, self.observed = grid, grid.gaps, ~np.isnan(table)
        self.cells = self.gaps.feature, self.gaps.sample
        self.with_gaps = np.unique(self.gaps.feature)
        self.noise, self.predictor = NoiseEstimator(self.observed, unit), CellPredictor(len(table))
        low, high = np.nanmin(table, axis=1), np.nanmax(table, axis=1)
        self.bounds = low - WIDEST_EXTRAPOLATION, high + WIDEST_EXTRAPOLATION
        self.values = table.copy()  # observed cells as they are, and the current draws
        self.values[self.cells] = self._first_draws(low, high, rng)
        self.cleaned = np.where(self.observed, np.clip(table, -START_CLIP, START_CLIP), self.values)
        self.predicted, self.sweeps = np.zeros_like(table), 0

    def draw(self, rng: np.random.Generator) -> Floats:
        """The chain itself runs on normal draws. The ones handed out have the t's tails, as the residuals do."""
        last = self.posterior
        squared = (self.values[self.cells] - last.centre) ** 2
        variance = (FREEDOM * last.variance / NORMAL_OVER_T + squared) / rng.chisquare(FREEDOM + 1, len(squared))
        posterior = CellPosterior(last.centre, variance, last.curves, self.gaps.may_be_below, self.gaps.may_be_above)
        table = self.cleaned.astype(float)
        side, depth = rng.random((2, len(squared)))
        table[self.cells] = posterior.draw(side, depth, rng.standard_normal(len(squared)))
        return table.T

    def _first_draws(self, low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
        gaps, counts = self.gaps, (~self.observed).sum(axis=1)
        excess = 1 - np.quantile(counts, START_QUANTILE) / np.maximum(counts, 1)
        is_low = gaps.may_be_below & ((rng.random(len(gaps.feature)) < excess[gaps.feature]) | ~gaps.may_be_above)
        normal = rng.standard_normal(len(is_low))
        draws = np.where(is_low, np.maximum(low, -START_CLIP)[gaps.feature] - START_DEPTH * np.abs(normal), normal / 2)
        return np.where(self.grid.saturated, high[gaps.feature] + np.abs(normal), draws)

    def sweep(self, rng: np.random.Generator) -> None:
        early = self.sweeps < FIRST_FULL_SWEEPS
        full = early or self.sweeps % FULL_SWEEP_EVERY == 0 or not len(self.with_gaps)
        features = np.arange(len(self.values)) if full else self.with_gaps
        if self.sweeps in SWEEPS_THAT_FIND_PARTNERS:
            self.partners = find_partners(self.cleaned, self.observed.sum(axis=1))
        predicted, predictor = self.predictor.predict(
            self.cleaned, features, self.partners, self.noise.model.feature, self.noise.sample
        )
        residual = self.values[features] - predicted
        level = level_of(predicted, predictor.mean[features], predictor.sd[features])
        variance = NORMAL_OVER_T * self.noise.update(residual, level, features, shared=3 if early else int(full))
        self.predicted[features], self.state = predicted, State(predictor, self.noise.model)

        cells = np.searchsorted(features, self.gaps.feature), self.gaps.sample
        if full:
            self.grid.update(predicted[cells], variance[cells])
        self.curves = self.grid.draw(rng)
        curves = self.curves.take(self.gaps.unit).with_known_limits(self.gaps.known_limit)
        self.posterior = self._refit(predicted, residual, variance, features, cells, curves, rng)
        self._redraw(predicted, variance, features, rng)
        self.sweeps += 1

    def _refit(
        self,
        predicted: Floats,
        residual: Floats,
        variance: Floats,
        features: Positions,
        cells: tuple[Positions, Positions],
        curves: Curves,
        rng: np.random.Generator,
    ) -> CellPosterior:
        """The gaps' posterior after residual = a + b · prediction + √k · noise is fitted, and a, b and k are drawn."""
        row, size = cells[0], len(features)
        x = predicted - predicted.mean(axis=1, keepdims=True)
        sound = 1 - self.noise.gross[features]
        weights, n = sound / variance, sound.sum(axis=1) + VARIANCE_PRIOR_CELLS
        w, wx, wxx = _dot(weights), _dot(weights, x), _dot(weights * x, x) + SLOPE_PRECISION
        reach = 4 * np.sqrt(variance)
        residual = np.clip(residual, -reach, reach)
        weighted = weights * residual * self.observed[features]
        seen_r, seen_rx, seen_rr = _dot(weighted), _dot(weighted, x), _dot(weighted, residual)
        mean, x, variance = predicted[cells], x[cells], variance[cells]

        def given(a: Floats, b: Floats, k: Floats) -> CellPosterior:
            centre = np.clip(mean + a[row] + b[row] * x, *(bound[self.gaps.feature] for bound in self.bounds))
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
        wobble = rng.standard_normal((3, size)) / np.sqrt(np.maximum(self.observed[features].mean(axis=1), 0.3))
        return given(
            a + wobble[0] / np.sqrt(np.maximum(w, 1)),
            b + wobble[1] / np.sqrt(wxx),
            k * np.exp(wobble[2] * np.sqrt(2 / n)),
        )

    def _redraw(self, predicted: Floats, variance: Floats, features: Positions, rng: np.random.Generator) -> None:
        side, depth, turn = rng.random((3, len(self.gaps.feature)))
        latest = self.posterior.draw(side, depth, rng.standard_normal(len(side)))
        self.values[self.cells] = np.where(turn < REDRAWN_SHARE, latest, self.values[self.cells])
        cleaned = self.values[features]
        gross = np.nonzero(rng.random(cleaned.shape, dtype=np.float32) < self.noise.gross[features])
        cleaned[gross] = predicted[gross] + np.sqrt(variance[gross]) * rng.standard_normal(len(gross[0]))
        self.cleaned[features] = cleaned


def _dot(first: Floats, second: Floats | None = None) -> Floats:
    """Row sums, of a product if there are two."""
    return (first.sum(axis=1) if second is None else np.einsum("pn,pn->p", first, second)).astype(float)


def sweep_new_samples(
    cleaned: Floats, table: Floats, state: State, curves: Curves, generators: list[np.random.Generator]
) -> tuple[Floats, Floats, Floats]:
    """One sweep under a fixed model, which changes `cleaned`. Returns each cell's mean, P(below) and P(gross error)."""
    missing: Flags = np.isnan(table)
    predicted = state.predictor.predict(cleaned)
    scale = state.noise.feature[:, None] * state.noise.by_level(
        level_of(predicted, state.predictor.mean, state.predictor.sd)
    )
    gross = np.where(missing, 0, state.noise.p_gross(np.nan_to_num(table - predicted), scale, slice(None)))
    each_feature = curves.take(np.arange(len(table))[:, None])
    posterior = CellPosterior(predicted, NORMAL_OVER_T * scale, each_feature, True, True)
    side, depth, turn = np.stack([rng.random((3, len(table))) for rng in generators], axis=-1)
    blur = np.stack([rng.standard_normal(len(table)) for rng in generators], axis=-1)
    observed = np.where(side < gross, predicted + np.sqrt(posterior.variance) * blur, table)
    cleaned[:] = np.where(missing, np.where(turn < REDRAWN_SHARE, posterior.draw(side, depth, blur), cleaned), observed)
    return np.where(missing, posterior.mean, predicted), posterior.p_below, gross
