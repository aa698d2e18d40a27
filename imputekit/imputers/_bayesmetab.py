"""BayesMetab: a Bayesian factor model in which a cell is lost below the table's limit, or at random above it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, log_ndtr

from imputekit._core import (
    Flags,
    Floats,
    RandomState,
    check_whole,
    mean_below,
    progress,
    quantile_below,
    row_generators,
)
from imputekit.imputers._joint import GibbsChain, GibbsImputer
from imputekit.imputers._method import Estimate, Traits

# The multiplicative gamma prior of Bhattacharya and Dunson: later factors are shrunk ever harder.
LOCAL_DF = 3.0
FIRST_SHAPE, LATER_SHAPE = 2.0, 3.0
NOISE_SHAPE, NOISE_RATE = 1.0, 0.3
MEAN_PRECISION = 0.01
# New samples are averaged over this many states of the model, with a few sweeps under each.
STATES_KEPT, SWEEPS_PER_STATE = 20, 3


@dataclass(frozen=True)
class FactorModel:
    mean: Floats  # (p,)
    loadings: Floats  # (p, k)
    precision: Floats  # (p,), of the noise
    limit: Floats  # (p,): the table's minimum, on each feature's standardised scale
    random_loss: float

    def draw_scores(self, table: Floats, rng: np.random.Generator) -> Floats:
        weighted = self.loadings * self.precision[:, None]
        inverse_root = np.linalg.inv(np.linalg.cholesky(np.eye(weighted.shape[1]) + weighted.T @ self.loadings))
        whitened = (table - self.mean) @ weighted @ inverse_root.T
        return (whitened + rng.standard_normal(whitened.shape)) @ inverse_root

    def draw_cells(
        self, scores: Floats, missing: Flags, rng: np.random.Generator
    ) -> tuple[Floats, Floats, Floats, Flags]:
        """Draw the missing cells. Also return their means, their chances of lying below the limit, and which do."""
        columns = np.nonzero(missing)[1]
        mean, sd = (self.mean + scores @ self.loadings.T)[missing], self.precision[columns] ** -0.5
        limit = self.limit[columns]
        z = (limit - mean) / sd
        p_below = expit(log_ndtr(z) - log_ndtr(-z) - np.log(self.random_loss))
        below = rng.random(len(z)) < p_below
        side = np.where(below, 1.0, -1.0)  # above the limit is below it, mirrored
        draw = side * quantile_below(side * mean, sd, side * limit, rng.random(len(z)))
        expected = p_below * mean_below(mean, sd, limit) - (1 - p_below) * mean_below(-mean, sd, -limit)
        return draw, expected, p_below, below


class FactorChain(GibbsChain):
    def __init__(self, table: Floats, limit: Floats, k: int, rng: np.random.Generator) -> None:
        self.missing, self.table, self.expected = np.isnan(table), np.nan_to_num(table), np.nan_to_num(table)
        self.p_below = np.zeros(table.shape)
        p = table.shape[1]
        self.model = FactorModel(np.zeros(p), rng.normal(0, 0.1, (p, k)), np.ones(p), limit, 0.5)
        self.local, self.steps = np.ones((p, k)), np.ones(k)

    def sweep(self, rng: np.random.Generator) -> None:
        scores = self.model.draw_scores(self.table, rng)
        self._draw_features(scores, rng)
        self._draw_shrinkage(rng)
        gaps = self.missing
        self.table[gaps], self.expected[gaps], self.p_below[gaps], below = self.model.draw_cells(scores, gaps, rng)
        self.model = replace(self.model, random_loss=rng.beta(1 + np.sum(~below), 1 + np.sum(~gaps)))

    def _draw_features(self, scores: Floats, rng: np.random.Generator) -> None:
        (n, p), precision = self.table.shape, self.model.precision
        design = np.column_stack([scores, np.ones(n)])
        prior = np.column_stack([self.local * np.cumprod(self.steps), np.full(p, MEAN_PRECISION)])
        normal = precision[:, None, None] * (design.T @ design) + prior[:, :, None] * np.eye(design.shape[1])
        noise = np.einsum("pab,pb->pa", np.linalg.cholesky(normal), rng.standard_normal(prior.shape))
        drawn = np.linalg.solve(normal, (precision[:, None] * (self.table.T @ design) + noise)[..., None])[..., 0]
        squares = ((self.table - design @ drawn.T) ** 2).sum(axis=0)
        precision = rng.gamma(NOISE_SHAPE + n / 2, 1 / (NOISE_RATE + squares / 2))
        self.model = replace(self.model, mean=drawn[:, -1], loadings=drawn[:, :-1], precision=precision)

    def _draw_shrinkage(self, rng: np.random.Generator) -> None:
        squares = self.model.loadings**2
        p, k = squares.shape
        self.local = rng.gamma((LOCAL_DF + 1) / 2, 2 / (LOCAL_DF + np.cumprod(self.steps) * squares))
        sizes = (self.local * squares).sum(axis=0)
        for factor in range(k):
            rate = 1 + (np.cumprod(self.steps) * sizes)[factor:].sum() / self.steps[factor] / 2
            self.steps[factor] = rng.gamma((LATER_SHAPE if factor else FIRST_SHAPE) + p * (k - factor) / 2, 1 / rate)


class BayesMetabImputer(GibbsImputer):
    """A factor model fitted by Gibbs sampling. Values below the table's minimum are always lost, others at random.

    Parameters
    ----------
    n_components : int
        The most factors; the prior shrinks away those that are not needed.
    n_iter, burn_in : int
        The sweeps that are averaged, and those before them.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    random_state : int, optional
        The seed. Without one, each fit can differ.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    Attributes
    ----------
    random_loss_ : float
        The paper's α: the probability of losing a value above the limit.

    References
    ----------
    Shah, Brock and Gaskins (2019).
    """

    _spacing = 20

    def _traits(self) -> Traits:
        return Traits(missing_values="low")

    def __init__(
        self,
        n_components: int = 15,
        *,
        n_iter: int = 500,
        burn_in: int = 300,
        log: str | bool = "auto",
        random_state: RandomState = None,
        fill_empty_features: bool = False,
    ) -> None:
        self.n_components = n_components
        self.n_iter = n_iter
        self.burn_in = burn_in
        self.log = log
        self.random_state = random_state
        self.fill_empty_features = fill_empty_features

    def _check_options(self) -> None:
        super()._check_options()
        check_whole("n_components", self.n_components)

    def _start(self, table: Floats, rng: np.random.Generator) -> FactorChain:
        limit = self._standardise(np.full(table.shape[1], np.nanmin(self._restore(table))))
        self._factors = FactorChain(table, limit, min(self.n_components, *table.shape), rng)
        self._models: list[FactorModel] = []
        self._p_below, self._recorded = np.zeros(table.shape), 0
        return self._factors

    def _record(self) -> None:
        self._p_below += self._factors.p_below / self.n_iter
        if self._recorded % max(self.n_iter // STATES_KEPT, 1) == 0:
            self._models.append(self._factors.model)
        self._recorded += 1

    def _fit_jointly(self, table: Floats) -> Estimate:
        estimate = super()._fit_jointly(table)
        self.random_loss_ = float(np.mean([model.random_loss for model in self._models]))
        return replace(estimate, p_censored=np.minimum(self._p_below, 1))

    def _estimate_new(self, table: Floats) -> Estimate:
        means, p_below = np.nan_to_num(table), np.zeros(table.shape)
        for row, rng in enumerate(progress(row_generators(table, self._seed), "Sampling")):
            gaps, state = np.isnan(table[[row]]), np.nan_to_num(table[[row]])
            for model in self._models if gaps.any() else ():
                for _ in range(SWEEPS_PER_STATE):
                    state[gaps], expected, probability, _ = model.draw_cells(model.draw_scores(state, rng), gaps, rng)
                means[row, gaps[0]] += expected / len(self._models)
                p_below[row, gaps[0]] += probability / len(self._models)
        return Estimate(means, p_censored=np.minimum(p_below, 1))
