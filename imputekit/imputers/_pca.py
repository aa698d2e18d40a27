"""Three PCA methods. Each learns a model z = mean + W x + noise, x ~ N(0, I), of the standardised table."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import eigh

from imputekit._core import Floats, check_non_negative, check_whole, mean_and_sd, progress
from imputekit.imputers._base import Imputer
from imputekit.imputers._method import Estimate

# Of a standardised feature. A table that the components fit exactly would otherwise divide by zero.
SMALLEST_NOISE = 1e-6
# The vague gamma priors of Oba et al. on the precisions of the noise and of each component.
VAGUE_PRIOR = 1e-10
CELLS_PER_PART = 500_000


@dataclass(frozen=True)
class LatentModel:
    mean: Floats  # (p,)
    loadings: Floats  # (p, k)
    noise: float
    # (k, k): what uncertainty about the loadings adds to the precision of a sample's scores
    loading_covariance: Floats | float = 0.0

    def scores(self, table: Floats) -> tuple[Floats, Floats]:
        """The (n, k) posterior means and (n, k, k) covariances of the scores, from each sample's observed cells."""
        means, covariances = zip(*map(self._scores_of_part, _parts(table)), strict=True)
        return np.concatenate(means), np.concatenate(covariances)

    def _scores_of_part(self, table: Floats) -> tuple[Floats, Floats]:
        observed, k = ~np.isnan(table), self.loadings.shape[1]
        precision = (
            (observed @ _outer(self.loadings)).reshape(-1, k, k) / self.noise + np.eye(k) + self.loading_covariance
        )
        covariance = np.linalg.inv(precision)
        centred = table - self.mean
        np.copyto(centred, 0, where=~observed)
        projected = centred @ self.loadings / self.noise
        return np.einsum("nab,nb->na", covariance, projected), covariance

    def predict(self, table: Floats) -> Floats:
        return self.mean + self.scores(table)[0] @ self.loadings.T


def _parts(rows: Any, of: Floats | None = None) -> list[Any]:
    """Blocks of rows, so that a large table needs no working copy. `of` is the table, if `rows` only go with it."""
    return np.array_split(rows, min(1 + (rows if of is None else of).size // CELLS_PER_PART, len(rows)))


def _sum_of_squares(table: Floats) -> float:
    return sum((part**2).sum() for part in _parts(table))


def _outer(rows: Floats) -> Floats:
    """Each row's outer product with itself, flattened."""
    return (rows[:, :, None] * rows[:, None, :]).reshape(len(rows), -1)


def principal_axes(centred: Floats, k: int) -> tuple[Floats, Floats]:
    """The k leading variances and their (p, k) axes, from the smaller of the two Gram matrices."""
    n, p = centred.shape
    gram = centred @ centred.T if n < p else centred.T @ centred
    squares, vectors = eigh(gram, subset_by_index=(len(gram) - k, len(gram) - 1))
    squares = np.maximum(squares, SMALLEST_NOISE)
    return squares / n, centred.T @ vectors / np.sqrt(squares) if n < p else vectors


class _PCAImputer(Imputer):
    """The parameters and the loop that the three share."""

    n_components: int
    max_iter: int
    tol: float

    @abstractmethod
    def _improve(self, table: Floats, k: int) -> Iterator[tuple[LatentModel, float]]:
        """Yield the model after each iteration, with a number that stops changing as they converge."""

    def _check_options(self) -> None:
        check_whole("n_components", self.n_components)
        check_whole("max_iter", self.max_iter)
        check_non_negative("tol", self.tol)

    def _chosen(self) -> dict[str, int]:
        return {"n_components": self._model.loadings.shape[1]}

    def _fit(self, values: Floats) -> None:
        self._mean, self._sd = mean_and_sd(values)
        self._model = self._settled((values - self._mean) / self._sd)

    def _settled(self, standardised: Floats) -> LatentModel:
        k = max(1, min(self.n_components, len(standardised) - 2, standardised.shape[1] - 1))
        models, previous = self._improve(standardised, k), np.inf
        for _ in progress(range(self.max_iter), "Fitting"):
            model, figure = next(models)
            if abs(figure - previous) <= self.tol * abs(figure):
                break
            previous = figure
        return model

    def _estimate(self, values: Floats) -> Estimate:
        return Estimate(self._model.predict((values - self._mean) / self._sd) * self._sd + self._mean)


def _first_model(table: Floats, k: int) -> tuple[LatentModel, float]:
    """PCA of the table with its gaps at the mean, and the total variance that this leaves."""
    centred = np.nan_to_num(table)
    variances, axes = principal_axes(centred, k)
    left = max(_sum_of_squares(centred) / len(table) - variances.sum(), SMALLEST_NOISE)
    return LatentModel(np.zeros(table.shape[1]), axes * np.sqrt(variances), left / table.shape[1]), left


class PPCAImputer(_PCAImputer):
    """Probabilistic PCA, fitted to the observed cells by expectation-maximisation.

    Parameters
    ----------
    n_components : int
        Lowered if the table is too small for it.
    max_iter, tol : int, float
        It stops once the noise variance changes by at most the share `tol`, or after `max_iter` rounds.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    References
    ----------
    Tipping and Bishop (1999).

    Examples
    --------
    >>> table = np.outer(np.arange(1.0, 9.0), [1.0, 2.0, 3.0])
    >>> table[4, 2] = np.nan
    >>> round(PPCAImputer(1).fit_transform(table)[4, 2])
    15
    """

    def __init__(
        self,
        n_components: int = 5,
        *,
        max_iter: int = 200,
        tol: float = 1e-5,
        log: str | bool = "auto",
        fill_empty_features: bool = False,
    ) -> None:
        self.n_components = n_components
        self.max_iter = max_iter
        self.tol = tol
        self.log = log
        self.fill_empty_features = fill_empty_features

    def _improve(self, table: Floats, k: int) -> Iterator[tuple[LatentModel, float]]:
        model = _first_model(table, k)[0]
        observed, zeroed = ~np.isnan(table), np.nan_to_num(table)
        squares = _sum_of_squares(zeroed)
        while True:
            scores, covariance = model.scores(table)
            # The mean is fitted as the loading of a score that is always 1.
            scores = np.column_stack([scores, np.ones(len(table))])
            moments = _outer(scores) + np.pad(covariance, [(0, 0), (0, 1), (0, 1)]).reshape(len(table), -1)
            totals = sum(seen.T @ part for seen, part in zip(_parts(observed), _parts(moments, table), strict=True))
            normal = np.reshape(totals, (-1, k + 1, k + 1)) + 1e-9 * np.eye(k + 1)
            products = zeroed.T @ scores
            fitted = np.linalg.solve(normal, products[..., None])[..., 0]
            noise = max((squares - (fitted * products).sum()) / observed.sum(), SMALLEST_NOISE)
            model = LatentModel(fitted[:, k], fitted[:, :k], noise)
            yield model, noise


class BPCAImputer(_PCAImputer):
    """Bayesian PCA by variational Bayes. Its prior switches off the components that the data do not support.

    Parameters
    ----------
    n_components : int
        The most components. Lowered if the table is too small for it.
    max_iter, tol : int, float
        It stops once the noise variance changes by at most the share `tol`, or after `max_iter` rounds.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    References
    ----------
    Oba et al. (2003).
    """

    def __init__(
        self,
        n_components: int = 10,
        *,
        max_iter: int = 100,
        tol: float = 2e-5,
        log: str | bool = "auto",
        fill_empty_features: bool = False,
    ) -> None:
        self.n_components = n_components
        self.max_iter = max_iter
        self.tol = tol
        self.log = log
        self.fill_empty_features = fill_empty_features

    def _improve(self, table: Floats, k: int) -> Iterator[tuple[LatentModel, float]]:
        (n, p), missing = table.shape, np.isnan(table)
        model, left = _first_model(table, k)
        model = replace(model, noise=left, loading_covariance=np.eye(k))
        relevance = p / ((model.loadings**2).sum(axis=0) / model.noise + 2 * VAGUE_PRIOR)
        while True:
            loadings, noise = model.loadings, model.noise
            scores, covariance = model.scores(table)
            filled = np.where(missing, scores @ loadings.T, table)
            unseen = np.einsum("pa,pab->pb", loadings, (missing.T @ covariance.reshape(n, -1)).reshape(p, k, k))
            products = (filled.T @ scores + unseen) / n
            variance = ((filled**2).sum() + missing.sum() * noise + (unseen * loadings).sum()) / n
            complete = np.linalg.inv(np.eye(k) + loadings.T @ loadings / noise + model.loading_covariance)
            inverse = np.linalg.inv(complete + products.T @ loadings @ complete / noise + np.diag(relevance) / n)
            loadings = products @ inverse
            noise = max((variance - (products * loadings).sum()) / p, SMALLEST_NOISE)
            model = LatentModel(model.mean, loadings, noise, inverse * p / n)
            relevance = p / ((loadings**2).sum(axis=0) / noise + np.diag(inverse) * p / n + 2 * VAGUE_PRIOR)
            yield model, noise


class EMPCAImputer(_PCAImputer):
    """Iterative PCA: fill the gaps from a reconstruction with shrunken singular values, and repeat.

    Parameters
    ----------
    n_components : int
        Lowered if the table is too small for it.
    max_iter, tol : int, float
        It stops once the variance that the components leave changes by at most the share `tol`, or after `max_iter`
        rounds.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    References
    ----------
    Josse and Husson (2012), the regularised method of missMDA.
    """

    def __init__(
        self,
        n_components: int = 5,
        *,
        max_iter: int = 200,
        tol: float = 1e-6,
        log: str | bool = "auto",
        fill_empty_features: bool = False,
    ) -> None:
        self.n_components = n_components
        self.max_iter = max_iter
        self.tol = tol
        self.log = log
        self.fill_empty_features = fill_empty_features

    def _improve(self, table: Floats, k: int) -> Iterator[tuple[LatentModel, float]]:
        (n, p), filled = table.shape, np.nan_to_num(table)
        while True:
            mean = filled.mean(axis=0)
            centred = filled - mean
            variances, axes = principal_axes(centred, k)
            left = (centred**2).sum() / n - variances.sum()
            noise = max(left * n * p / max(min(p, n - 1) * (n - 1 - k) * (p - k), 1), SMALLEST_NOISE)
            # The correction for degrees of freedom must not wipe out a component.
            noise = min(noise, variances.min())
            signal = variances - noise
            filled = np.where(np.isnan(table), mean + (centred @ axes * (signal / variances)) @ axes.T, table)
            # The cells that this model predicts are the fixed point of that step.
            yield LatentModel(mean, axes * np.sqrt(signal), noise), left


def fill_by_ppca(table: Floats, n_components: int) -> None:
    """Impute a table by PPCA in place. An imputer would copy a large table several times."""
    mean, sd = mean_and_sd(table)
    table -= mean
    table /= sd
    model = PPCAImputer(n_components)._settled(table)  # noqa: SLF001 - the public fit would copy
    for part in _parts(table):
        np.copyto(part, model.predict(part), where=np.isnan(part))
    table *= sd
    table += mean
