"""Multiple imputation by chained equations, with a Bayesian ridge regression for each feature."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, eigh, lapack
from sklearn.linear_model import Ridge

from imputekit._core import Flags, Floats, RandomState, columns_with_any, progress
from imputekit.imputers._joint import GibbsChain, GibbsImputer
from imputekit.imputers._method import Estimate

# The ridge penalties that the marginal likelihood chooses from, per predictor.
PENALTIES = np.geomspace(1e-3, 1e2, 26)
# The penalties are chosen on the mean-filled table, and once more when the draws have settled.
SWEEPS_THAT_TUNE = (0, 2)
# The intercept's prior is this many times as wide as a slope's, which leaves it all but free.
INTERCEPT_SCALE = 30.0
ROUNDS_FOR_NEW_SAMPLES = 20


def best_penalty(predictors: Floats, target: Floats) -> float:
    """The ridge penalty with the highest marginal likelihood."""
    predictors, target = predictors - predictors.mean(axis=0), target - target.mean()
    n, p = predictors.shape
    if n > p:
        squares, axes = eigh(predictors.T @ predictors, check_finite=False)
        explained = (target @ predictors @ axes) ** 2
    else:
        squares, axes = eigh(predictors @ predictors.T, check_finite=False)
        explained = (target @ axes) ** 2 * squares
    penalties = PENALTIES[:, None] * max(p, 1)
    left = np.maximum(target @ target - (explained / (squares + penalties)).sum(axis=1), 1e-300)
    deviance = (n - 1) * np.log(left) + np.log1p(squares / penalties).sum(axis=1)
    return float(penalties[::-1][deviance[::-1].round(9).argmin(), 0])  # the strongest of equals


class EquationChain(GibbsChain):
    """Keeps the smaller Gram matrix of the table up to date, so that each regression costs one Cholesky."""

    def __init__(self, table: Floats) -> None:
        self.missing, self.table, self.expected = np.isnan(table), np.nan_to_num(table), np.nan_to_num(table)
        self.penalties, self.sweeps = np.ones(table.shape[1]), 0

    def sweep(self, rng: np.random.Generator) -> None:
        table, wide = self.table, len(self.table) <= self.table.shape[1]
        gram = table @ table.T if wide else table.T @ table
        for column in progress(columns_with_any(self.missing), "Regressing"):
            gaps = self.missing[:, column]
            if self.sweeps in SWEEPS_THAT_TUNE:
                self.penalties[column] = best_penalty(np.delete(table[~gaps], column, axis=1), table[~gaps, column])
            if wide:
                gram -= np.outer(table[:, column], table[:, column])
            predict = _predict_by_samples if wide else _predict_by_features
            mean, unit_noise, squares = predict(table, gram, column, gaps, self.penalties[column], rng)
            scale = np.sqrt(max(squares, 0) / rng.chisquare(max(len(gaps) - len(mean) - 1, 3)))
            self.expected[gaps, column], table[gaps, column] = mean, mean + scale * unit_noise
            if wide:
                gram += np.outer(table[:, column], table[:, column])
            else:
                gram[column] = gram[:, column] = table[:, column] @ table
        self.sweeps += 1


def _predict_by_samples(
    table: Floats, gram: Floats, column: int, gaps: Flags, penalty: float, rng: np.random.Generator
) -> tuple[Floats, Floats, float]:
    """The gaps' mean, a joint draw of their noise at unit scale, and the penalised sum of squares. n × n form."""
    order, seen = np.argsort(gaps, kind="stable"), np.count_nonzero(~gaps)
    covariance = (gram[order][:, order] + INTERCEPT_SCALE**2) / penalty + np.eye(len(gaps))
    root = lapack.dpotrf(covariance, lower=True)[0]
    whitened = blas.dtrsv(root[:seen, :seen], table[~gaps, column], lower=True)
    return root[seen:, :seen] @ whitened, root[seen:, seen:] @ rng.standard_normal(gaps.sum()), whitened @ whitened


def _predict_by_features(
    table: Floats, gram: Floats, column: int, gaps: Flags, penalty: float, rng: np.random.Generator
) -> tuple[Floats, Floats, float]:
    """The same in the p × p form. The intercept takes the place of the target's own column."""
    hidden = table[gaps]
    normal = gram - hidden.T @ hidden
    products, sums = normal[column].copy(), INTERCEPT_SCALE * (~gaps @ table)
    squares, products[column] = products[column], sums[column]
    sums[column] = INTERCEPT_SCALE**2 * np.count_nonzero(~gaps)
    normal[column] = normal[:, column] = sums
    normal.flat[:: len(normal) + 1] += penalty
    hidden[:, column] = INTERCEPT_SCALE
    root = lapack.dpotrf(normal, lower=True)[0]
    whitened = blas.dtrsv(root, products, lower=True)
    slopes, wobble = (blas.dtrsv(root, v, lower=True, trans=1) for v in (whitened, rng.standard_normal(len(root))))
    return hidden @ slopes, hidden @ wobble + rng.standard_normal(len(hidden)), squares - whitened @ whitened


class MICEImputer(GibbsImputer):
    """Redraw each feature's gaps in turn from a Bayesian ridge regression on all other features.

    `result.data` is the posterior mean, and `result.draws` gives the multiple imputations.

    Parameters
    ----------
    n_iter, burn_in : int
        The sweeps that are averaged, and those before them.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    random_state : int, optional
        The seed. Without one, each fit can differ.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    References
    ----------
    van Buuren and Groothuis-Oudshoorn (2011), the method "norm", here with a ridge prior.
    """

    def __init__(
        self,
        n_iter: int = 10,
        *,
        burn_in: int = 4,
        log: str | bool = "auto",
        random_state: RandomState = None,
        fill_empty_features: bool = False,
    ) -> None:
        self.n_iter = n_iter
        self.burn_in = burn_in
        self.log = log
        self.random_state = random_state
        self.fill_empty_features = fill_empty_features

    def _start(self, table: Floats, rng: np.random.Generator) -> EquationChain:
        return EquationChain(table)

    def _estimate_new(self, table: Floats) -> Estimate:
        missing, filled, fitted = np.isnan(table), np.nan_to_num(table), self._chain.table
        equations = {}
        for column in progress(columns_with_any(missing), "Regressing"):
            seen = fitted[~np.isnan(self._table[:, column])]
            predictors = np.where(np.arange(seen.shape[1]) == column, 0, seen)
            ridge = Ridge(best_penalty(predictors, seen[:, column])).fit(predictors, seen[:, column])
            equations[column] = ridge.coef_, ridge.intercept_
        for column in list(equations) * ROUNDS_FOR_NEW_SAMPLES:
            slopes, intercept = equations[column]
            filled[missing[:, column], column] = filled[missing[:, column]] @ slopes + intercept
        return Estimate(filled)
