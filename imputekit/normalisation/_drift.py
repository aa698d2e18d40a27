"""Each feature's level in each batch, and its drift along the run.

docs/specification/normalisation.md has the equations. The model of one feature, on natural logs, is

    value = design · β + level of the batch + drift(position) + [is a sample] · biology(position) + noise.

The level, the drift and the biology are random, with a variance that each feature learns. Only the first two are
removed. The biology is whatever the samples do along the run that the pooled QCs do not. It lets the samples sharpen
the drift where they agree with the QCs, and keeps them from bending it where they do not.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from imputekit._core import Floats, Positions, centre_and_spread, checkpoint, pieces
from imputekit.normalisation._runs import Runs

LEVEL, DRIFT, BIOLOGY = range(3)
# A curve is a sum of cosines along the batch: one for every so many runs, and at most so many.
RUNS_PER_COSINE, MOST_COSINES = 3, 15
# The variance of the k-th cosine falls as k to this power. A random walk has 2. Chosen on the drift benchmark.
SMOOTHNESS = 1.5
# With fewer injections of the pool, drift cannot be separated from biology, and all of it is taken for drift.
FEWEST_POOLS = 3
# The noise follows Student's t with these degrees of freedom, so that an outlier does not bend a curve.
NOISE_DF = 4
# The variances are estimated in this many rounds. They start at these shares of the feature's whole variance.
ROUNDS = 5
STARTING_SHARES = np.array([0.25, 0.25, 0.1])
STARTING_POOL_SHARE = 1 / 3
# A feature's variances are drawn towards those of the typical feature, by so many degrees of freedom: for the level,
# the drift and the biology, and for the noise of the pool.
PRIOR_DF = np.array([2.0, 2.0, 3.0])
POOL_PRIOR_DF = 6.0
# The variance of the samples' noise is drawn towards the feature's whole variance, by these degrees of freedom.
SAMPLE_PRIOR_DF = 0.5
SMALLEST_VARIANCE = 1e-8
HIGHEST_LEVERAGE = 0.98
# Features are fitted in parts of about this many cells, so that memory grows in step with the table.
CELLS_PER_PART = 100_000


@dataclass(frozen=True)
class DriftFit:
    """The correction and the residuals, both n × p. Each cell's entries come from a fit that left the cell out."""

    correction: Floats
    residuals: Floats


@dataclass(frozen=True)
class BatchBasis:
    """The k random terms of one batch of m runs."""

    rows: Positions
    columns: Floats  # (m, k), scaled so that all coefficients of one kind have the same variance
    kind: Positions  # (k,): LEVEL, DRIFT or BIOLOGY


@dataclass(frozen=True)
class Solution:
    """The fit of some features at given variances. Tables are n × p, and the sums are (3, p), by kind of term."""

    correction: Floats
    residuals: Floats
    leverage: Floats  # how far a cell pulls its own fitted value
    own_pull: Floats  # how far it pulls its own correction
    squares: Floats  # of the coefficients
    df: Floats  # how many of the coefficients the data determine

    def put(self, features: slice, part: Solution) -> None:
        for name, table in vars(self).items():
            table[:, features] = getattr(part, name)

    @property
    def held_out(self) -> Floats:
        """Each cell's residual under a fit without that cell."""
        return self.residuals / (1 - self.leverage)


@dataclass(frozen=True)
class DriftVariances:
    terms: Floats  # (3, p), by kind of term
    samples: Floats  # (p,): of the noise among the samples, which includes their biological scatter
    pool: Floats  # (p,): of the noise among the injections of the pool

    def of_cells(self, runs: Runs) -> Floats:
        return np.where(runs.is_pool[:, None], self.pool, self.samples)


def fit_drift(logs: Floats, runs: Runs) -> DriftFit:
    """Fit the model to an n × p table by empirical Bayes. A missing cell gets a correction too."""
    centre, sd = centre_and_spread(logs)
    total = sd**2 + SMALLEST_VARIANCE
    seen = ~np.isnan(logs) & (runs.is_sample | runs.is_pool)[:, None]
    values = np.where(seen, logs - centre, 0)
    bases = [batch_basis(runs, batch) for batch in range(runs.n_batches)]
    variances = DriftVariances(np.outer(STARTING_SHARES, total), total, STARTING_POOL_SHARE * total)
    robustness = seen.astype(float)
    solution = Solution(*np.zeros((4, *logs.shape)), *np.zeros((2, 3, logs.shape[1])))
    for done in range(ROUNDS):
        weights = robustness / variances.of_cells(runs)
        for part in pieces(logs.shape[1], max(CELLS_PER_PART // len(logs), 100)):
            checkpoint("Fitting the drift", done / ROUNDS)
            solution.put(part, _solve(values[:, part], weights[:, part], variances.terms[:, part], bases, runs.design))
        variances = _updated(variances, solution, robustness, total, runs)
        squares = solution.residuals * solution.held_out / variances.of_cells(runs)
        robustness = seen * (NOISE_DF + 1) / (NOISE_DF + squares)
    held_out = solution.held_out
    return DriftFit(solution.correction - solution.own_pull * held_out, np.where(seen, held_out, np.nan))


def batch_basis(runs: Runs, batch: int) -> BatchBasis:
    """Build one batch's random terms: a level and some cosines, and the same again for the samples alone.

    An injection whose position is unknown gets only the level.
    """
    rows = np.flatnonzero(runs.batch == batch)
    position = runs.position[rows]
    frequencies = np.arange(1, 1 + min(MOST_COSINES, np.isfinite(position).sum() // RUNS_PER_COSINE))
    cosines = np.nan_to_num(np.cos(np.pi * np.outer(position, frequencies))) / frequencies ** (SMOOTHNESS / 2)
    columns = np.column_stack([np.ones(len(rows)), cosines])
    kind = np.array([LEVEL, *[DRIFT] * len(frequencies)])
    if runs.is_pool.sum() < FEWEST_POOLS:
        return BatchBasis(rows, columns, kind)
    of_samples = columns * runs.is_sample[rows, None]
    return BatchBasis(rows, np.hstack([columns, of_samples]), np.concatenate([kind, np.full(len(kind), BIOLOGY)]))


def _solve(values: Floats, weights: Floats, terms: Floats, bases: list[BatchBasis], design: Floats) -> Solution:
    """Solve the mixed model equations. Each batch is eliminated in turn, so the cost is linear in their number."""
    precision = _weighted_products(weights, design, design)
    precision += 1e-9 * (weights.sum(axis=0) + 1)[:, None, None] * np.eye(design.shape[1])  # for a group with no value
    moments = ((weights * values).T @ design)[..., None]
    eliminated = []
    for basis in bases:
        own = weights[basis.rows]
        prior = np.eye(len(basis.kind)) / terms[basis.kind].T[:, None]
        inverse = np.linalg.inv(_weighted_products(own, basis.columns, basis.columns) + prior)
        overlap = _weighted_products(own, basis.columns, design[basis.rows])
        slopes = inverse @ overlap
        alone = inverse @ ((own * values[basis.rows]).T @ basis.columns)[..., None]
        precision -= overlap.mT @ slopes
        moments -= overlap.mT @ alone
        eliminated.append((inverse, slopes, alone))
    fixed_covariance = np.linalg.inv(precision)
    fixed = fixed_covariance @ moments

    found = Solution(*np.zeros((4, *values.shape)), *np.zeros((2, *terms.shape)))
    for basis, (inverse, slopes, alone) in zip(bases, eliminated, strict=True):
        rows, columns, known = basis.rows, basis.columns, design[basis.rows]
        removed = columns * (basis.kind != BIOLOGY)
        coefficients = (alone - slopes @ fixed)[..., 0].T
        cross = -slopes @ fixed_covariance
        covariance = inverse - cross @ slopes.mT
        found.correction[rows] = removed @ coefficients
        found.residuals[rows] = values[rows] - columns @ coefficients - known @ fixed[..., 0].T
        found.own_pull[rows] = _forms(removed, covariance, columns) + _forms(removed, cross, known)
        found.leverage[rows] = _forms(columns, covariance, columns) + 2 * _forms(columns, cross, known)
        found.leverage[rows] += _forms(known, fixed_covariance, known)
        by_kind = np.eye(len(terms))[basis.kind].T
        found.squares[:] += by_kind @ coefficients**2
        found.df[:] += by_kind @ (1 - np.einsum("pkk->kp", covariance) / terms[basis.kind])
    return replace(
        found,
        residuals=found.residuals * (weights > 0),
        leverage=np.clip(weights * found.leverage, 0, HIGHEST_LEVERAGE),
        own_pull=weights * found.own_pull,
    )


def _products(left: Floats, right: Floats) -> Floats:
    """(m, a · b): the outer product of each row of `left` with that row of `right`."""
    return (left[:, :, None] * right[:, None]).reshape(len(left), -1)


def _weighted_products(weights: Floats, left: Floats, right: Floats) -> Floats:
    """(p, a, b): leftᵀ W right, for each feature's weights W."""
    return (weights.T @ _products(left, right)).reshape(-1, left.shape[1], right.shape[1])


def _forms(left: Floats, matrices: Floats, right: Floats) -> Floats:
    """(m, p): leftᵢᵀ M rightᵢ, for each row i and each feature's matrix M."""
    return _products(left, right) @ matrices.reshape(len(matrices), -1).T


def _updated(old: DriftVariances, solution: Solution, robustness: Floats, total: Floats, runs: Runs) -> DriftVariances:
    """Estimate each variance as its sum of squares over its degrees of freedom, moderated towards a typical value."""
    squares = robustness * solution.residuals**2
    df = (robustness > 0) * (1 - solution.leverage)
    samples = squares[runs.is_sample].sum(axis=0) + SAMPLE_PRIOR_DF * total
    samples /= df[runs.is_sample].sum(axis=0) + SAMPLE_PRIOR_DF
    pool = _moderated(squares[runs.is_pool].sum(axis=0), df[runs.is_pool].sum(axis=0), samples, POOL_PRIOR_DF, old.pool)
    scales = total, total, samples
    terms = [
        _moderated(*parts) for parts in zip(solution.squares, solution.df, scales, PRIOR_DF, old.terms, strict=True)
    ]
    return DriftVariances(np.array(terms), samples, pool)


def _moderated(squares: Floats, df: Floats, scale: Floats, prior_df: float, old: Floats) -> Floats:
    """Variances that borrow from the typical feature, whose variance is in proportion to `scale`."""
    is_informed = df > 1e-3
    if not is_informed.any():
        return old
    usual = np.median(squares[is_informed] / (df * scale)[is_informed])
    return (squares + prior_df * usual * scale) / (np.maximum(df, 0) + prior_df) + SMALLEST_VARIANCE
