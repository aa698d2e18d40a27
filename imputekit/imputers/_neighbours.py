"""Three nearest-neighbour methods made for metabolomics."""

from __future__ import annotations

import math

import numpy as np
from sklearn.metrics.pairwise import nan_euclidean_distances

from imputekit._core import (
    Flags,
    Floats,
    Positions,
    RandomState,
    check_share,
    check_whole,
    columns_with_any,
    mean_and_sd,
    progress,
    ratio,
    row_keys,
)
from imputekit.imputers._base import Imputer
from imputekit.imputers._joint import JointImputer
from imputekit.imputers._method import Estimate, Traits

# Do et al. compare samples on at least 5 and at most 10 features.
FEWEST_SELECTED, MOST_SELECTED = 5, 10
# Two points always lie on a line.
FEWEST_PAIRS = 3


def rms_distances(rows: Floats, donors: Floats) -> Floats:
    """The root mean square difference over shared features; infinite where there are none."""
    distances = nan_euclidean_distances(rows, donors) / np.sqrt(rows.shape[1])
    return np.nan_to_num(distances.round(7), nan=np.inf)  # rounded, or noise would break ties


def no_skip_means(rows: Floats, donors: Floats, n_neighbors: int) -> Floats:
    """For each row, the mean of its nearest donors, whose missing cells count as the feature's minimum."""
    distances = rms_distances(rows, donors)
    own = {key: donor for donor, key in enumerate(row_keys(donors))}
    for row, key in enumerate(row_keys(rows)):
        if key in own:
            distances[row, own[key]] = np.inf  # a fitted sample is not its own neighbour
    chosen = (distances.argsort(axis=1, kind="stable").argsort(axis=1) < n_neighbors) & np.isfinite(distances)
    floored = np.where(np.isnan(donors), np.nanmin(donors, axis=0), donors)
    return chosen @ floored / np.where(chosen.any(axis=1), chosen.sum(axis=1), np.nan)[:, None]


class NoSkipKNNImputer(Imputer):
    """The mean of the nearest samples, where one that also lacks the value counts as the feature's minimum.

    Parameters
    ----------
    n_neighbors : int, optional
        By default the square root of the number of samples, rounded down.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    References
    ----------
    Lee and Styczynski (2018), as described by Dekermanjian et al. (2022).

    Examples
    --------
    >>> table = [[1.0, np.nan], [1.1, np.nan], [8.0, 30.0], [9.0, 50.0]]
    >>> print(NoSkipKNNImputer(1).fit_transform(table)[0].round(6))
    [ 1. 30.]
    """

    def _traits(self) -> Traits:
        return Traits(missing_values="low")

    def __init__(
        self, n_neighbors: int | None = None, *, log: str | bool = "auto", fill_empty_features: bool = False
    ) -> None:
        self.n_neighbors = n_neighbors
        self.log = log
        self.fill_empty_features = fill_empty_features

    def _check_options(self) -> None:
        check_whole("n_neighbors", self.n_neighbors, optional=True)

    def _fit(self, values: Floats) -> None:
        self._mean, self._sd = mean_and_sd(values)
        self._donors = (values - self._mean) / self._sd

    def _estimate(self, values: Floats) -> Estimate:
        n_neighbors = self.n_neighbors or math.isqrt(len(self._donors))
        return Estimate(
            no_skip_means((values - self._mean) / self._sd, self._donors, n_neighbors) * self._sd + self._mean
        )


class IterativeNoSkipKNNImputer(JointImputer):
    """Start from `nsknn`, then refill each feature in turn from its nearest features, weighted by 1 / distance.

    Parameters
    ----------
    n_neighbors : int, optional
        By default the square root of the number of samples, rounded down.
    n_iter : int
        Rounds, counting the first.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    random_state : int, optional
        For the order of the features.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    References
    ----------
    Dekermanjian et al. (2022). BMC Bioinformatics 23, 179.
    """

    def __init__(
        self,
        n_neighbors: int | None = None,
        *,
        n_iter: int = 4,
        log: str | bool = "auto",
        random_state: RandomState = None,
        fill_empty_features: bool = False,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.n_iter = n_iter
        self.log = log
        self.random_state = random_state
        self.fill_empty_features = fill_empty_features

    def _check_options(self) -> None:
        check_whole("n_neighbors", self.n_neighbors, optional=True)
        check_whole("n_iter", self.n_iter)

    def _fit_jointly(self, table: Floats) -> Estimate:
        return self._refill(table, None)

    def _estimate_new(self, table: Floats) -> Estimate:
        return self._refill(table, self._fitted.values)

    def _refill(self, table: Floats, reference: Floats | None) -> Estimate:
        """Impute the table once more, with neighbours from `reference`, or else from the table itself."""
        missing, n_neighbors = np.isnan(table), self.n_neighbors or math.isqrt(len(self._table))
        filled = np.where(missing, np.nan_to_num(no_skip_means(table, self._table, n_neighbors)), table)
        reference = filled if reference is None else reference
        rng = np.random.default_rng(self._seed)
        order = [column for _ in range(self.n_iter - 1) for column in rng.permutation(table.shape[1])]
        n_neighbors = min(n_neighbors, table.shape[1] - 1)
        for column in progress([column for column in order if n_neighbors and missing[:, column].any()], "Refilling"):
            seen = reference[~np.isnan(self._table[:, column])]
            distances = np.linalg.norm(seen - seen[:, [column]], axis=0)
            distances[column] = np.inf
            nearest = np.argsort(distances, kind="stable")[:n_neighbors]
            weights = 1 / np.maximum(distances[nearest], 1e-9)
            filled[missing[:, column], column] = filled[:, nearest][missing[:, column]] @ weights / weights.sum()
        return Estimate(filled)


class SelectedKNNImputer(Imputer):
    """For each feature, the nearest samples on the features most correlated with it, weighted by exp(−distance).

    Parameters
    ----------
    n_neighbors : int
        How many samples are averaged.
    min_correlation : float
        Up to 10 features whose absolute correlation lies above this are used, and never fewer than the best 5.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    References
    ----------
    Do et al. (2018), where it is called KNN-obs-sel.
    """

    def __init__(
        self,
        n_neighbors: int = 10,
        *,
        min_correlation: float = 0.2,
        log: str | bool = "auto",
        fill_empty_features: bool = False,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.min_correlation = min_correlation
        self.log = log
        self.fill_empty_features = fill_empty_features

    def _check_options(self) -> None:
        check_whole("n_neighbors", self.n_neighbors)
        check_share("min_correlation", self.min_correlation)

    def _fit(self, values: Floats) -> None:
        self._mean, self._sd = mean_and_sd(values)
        self._donors = (values - self._mean) / self._sd

    def _estimate(self, values: Floats) -> Estimate:
        table, observed = (values - self._mean) / self._sd, ~np.isnan(self._donors)
        filled, zeroed = table.copy(), np.nan_to_num(self._donors)
        for column in progress(columns_with_any(np.isnan(table)) if table.shape[1] > 1 else [], "Filling"):
            rows, seen = np.isnan(table[:, column]), observed[:, column]
            selected = self._select(zeroed[seen], observed[seen], column)
            distances = rms_distances(table[:, selected][rows], self._donors[:, selected][seen])
            nearest = distances.argsort(axis=1, kind="stable")[:, : self.n_neighbors]
            weights = np.exp(-np.take_along_axis(distances, nearest, axis=1))
            total = weights.sum(axis=1)
            filled[rows, column] = (weights * zeroed[seen, column][nearest]).sum(axis=1) / np.where(
                total, total, np.nan
            )
        return Estimate(filled * self._sd + self._mean)

    def _select(self, zeroed: Floats, observed: Flags, column: int) -> Positions:
        """Choose the features most correlated with `column`, by Pearson's r over the samples that have both."""
        target, weights = zeroed[:, column], observed.astype(float)
        pairs = weights.sum(axis=0)
        own, other = ratio(target @ weights, pairs), ratio(zeroed.sum(axis=0), pairs)
        variances = (ratio(target**2 @ weights, pairs) - own**2) * (ratio((zeroed**2).sum(axis=0), pairs) - other**2)
        strength = np.abs(ratio(ratio(target @ zeroed, pairs) - own * other, np.sqrt(np.maximum(variances, 0))))
        strength[(pairs < FEWEST_PAIRS) | (variances < 1e-12)] = 0
        strength[column] = -1
        wanted = np.clip(np.sum(strength > self.min_correlation), FEWEST_SELECTED, MOST_SELECTED)
        return np.argsort(-strength, kind="stable")[: min(wanted, len(strength) - 1)]
