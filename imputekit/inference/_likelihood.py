"""The likelihood of features with gaps: its maximum, its constrained maximum, and its profile limits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from imputekit._core import Flags, Floats, ParallelArrays
from imputekit.inference._design import Design
from imputekit.inference._detection import CandidateCurves
from imputekit.inference._linear import WeightedFit

# A gap's least weight, relative to an observed cell's. It places a group that has no observed value.
FAINT_WEIGHT = 1e-8
MOST_STEPS, SETTLED = 30, 2e-3
MOST_ROOT_STEPS, ROOT_TOLERANCE = 14, 0.1
# A profile limit that lies beyond this many of the feature's ranges counts as infinite.
WIDEST_INTERVAL = 8.0


@dataclass(frozen=True)
class FeatureFits(ParallelArrays):
    """A fit of each feature."""

    means: Floats  # (p, m)
    coefficients: Floats  # (p, k)
    deviance: Floats  # (p,): −2 log likelihood
    squares: Floats  # (p, m): each cell's squared residual over its variance, or what a gap has for that
    weights: Floats  # (p, m)
    multiplier: Floats  # (p,): the slope of the deviance in the first effect that is constrained


@dataclass(frozen=True)
class Likelihood:
    design: Design
    values: Floats  # (p, m)
    variances: Floats  # (p, m)
    curves: CandidateCurves

    def take(self, features: Flags) -> Likelihood:
        if features.all():
            return self
        return Likelihood(self.design, self.values[features], self.variances[features], self.curves.take(features))

    def best_fit(self) -> FeatureFits:
        seen = ~np.isnan(self.values)
        start = np.where(seen, self.values, np.nanmean(self.values, axis=1, keepdims=True))
        start[self.curves.feature, self.curves.unit] = self.curves.depths(self.variances)
        fit = WeightedFit(self.design, np.where(seen, 1, FAINT_WEIGHT) / self.variances)
        coefficients = fit.coefficients(fit.weights * start)
        return self._maximise(fit.fitted(fit.weights * start, coefficients), coefficients, None, None)

    def constrained_fit(self, start: FeatureFits, contrasts: Floats, effects: Floats) -> FeatureFits:
        """The best fit in which the (p, c, k) contrasts have these (p, c) values."""
        fit = WeightedFit(self.design, start.weights)
        shift = _constraint_step(fit, contrasts, effects - np.einsum("pck,pk->pc", contrasts, start.coefficients))[0]
        means = start.means + fit.fitted(np.zeros_like(start.means), shift)
        return self._maximise(means, start.coefficients + shift, contrasts, effects)

    def _maximise(
        self, means: Floats, coefficients: Floats, contrasts: Floats | None, effects: Floats | None
    ) -> FeatureFits:
        """Maximise the likelihood by Newton's method. A feature drops out once it has converged."""
        p, own = len(means), self
        found = FeatureFits(means, coefficients, np.zeros(p), np.zeros_like(means), np.zeros_like(means), np.zeros(p))
        active, means, coefficients = np.arange(p), means.copy(), coefficients.copy()
        for _ in range(MOST_STEPS):
            deviance, slopes, weights, squares = own._derivatives(means)
            fit = WeightedFit(self.design, weights)
            step, multiplier = fit.coefficients(slopes), np.zeros_like(deviance)
            if contrasts is not None:
                back, multiplier = _constraint_step(
                    fit, contrasts[active], -np.einsum("pck,pk->pc", contrasts[active], step)
                )
                step = step + back
            moves = fit.fitted(slopes, step)
            gain = (slopes * moves).sum(axis=1)
            found.put(active, FeatureFits(means, coefficients, deviance, squares, weights, 2 * multiplier))
            if not (moving := gain > SETTLED).any():
                break
            active, own = active[moving], own.take(moving)
            means, coefficients = (means + moves)[moving], (coefficients + step)[moving]
        return found

    def _derivatives(self, means: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The deviance, and each cell's slope of the log likelihood, weight and square."""
        terms, at = self.curves.terms(means, self.variances), (self.curves.feature, self.curves.unit)
        gaps = np.isnan(self.values)
        residuals = np.where(gaps, 0, self.values - means)
        slopes, weights = residuals / self.variances, np.where(gaps, FAINT_WEIGHT, 1) / self.variances
        squares = slopes * residuals
        deviance = squares.sum(axis=1) - 2 * terms.log_likelihood
        slopes[at], squares[at] = terms.slope, terms.squares
        weights[at] += terms.information
        return deviance, slopes, weights, squares

    def profile_limit(
        self, best_fit: FeatureFits, contrast: Floats, first: Floats, height: Callable[..., Floats], side: float
    ) -> Floats:
        """The effect, on this side of the estimate, at which the root of the deviance has risen by `height`.

        `first` is a guess. `height` takes the features' positions and the fit there. The result may be infinite.
        """
        centre = np.einsum("pk,pk->p", contrast, best_fit.coefficients)
        # Distances from the estimate: the root is known to lie between `near` and `far`.
        near, far, tried = np.zeros(len(centre)), np.full(len(centre), np.inf), side * (first - centre)
        farthest = tried + WIDEST_INTERVAL * self._range(contrast)
        active, own, last = np.arange(len(centre)), self, best_fit
        for _ in range(MOST_ROOT_STEPS):
            at = tried[active]
            last = own.constrained_fit(last, contrast[active, None], (centre[active] + side * at)[:, None])
            root = np.sqrt(np.maximum(last.deviance - best_fit.deviance[active], 1e-12))
            short = height(active, last) - root
            near[active], far[active] = np.where(short > 0, at, near[active]), np.where(short > 0, far[active], at)
            newton = at + short / np.maximum(side * last.multiplier / (2 * root), 1e-12)
            halved = (near[active] + far[active]) / 2
            inside = (newton > near[active]) & (newton < far[active])
            tried[active] = np.minimum(np.where(inside, newton, halved), np.minimum(3 * at, farthest[active]))
            is_unbounded = (short > 0) & (at >= farthest[active])
            tried[active[is_unbounded]] = np.inf
            if not (moving := ~is_unbounded & ((np.abs(short) > ROOT_TOLERANCE) | ~inside) & (short != 0)).any():
                break
            active, own, last = active[moving], own.take(moving), last.take(moving)
        return centre + side * tried

    def _range(self, contrast: Floats) -> Floats:
        """An effect as large as the feature's range and noise together."""
        fit = WeightedFit(self.design, np.ones((1, self.values.shape[1])))
        per_unit = np.abs(contrast @ fit.covariance[0] @ self.design.matrix.T).sum(axis=1)
        spread = np.nanmax(self.values, axis=1) - np.nanmin(self.values, axis=1)
        return per_unit * (spread + 4 * np.sqrt(self.variances.max(axis=1)))


def _constraint_step(fit: WeightedFit, contrasts: Floats, changes: Floats) -> tuple[Floats, Floats]:
    """Return the least-squares step that makes these changes in the contrasts, and the first Lagrange multiplier."""
    directions = contrasts @ fit.covariance
    multipliers = np.linalg.solve(directions @ contrasts.transpose(0, 2, 1), changes[..., None])[..., 0]
    return np.einsum("pck,pc->pk", directions, multipliers), multipliers[:, 0]
