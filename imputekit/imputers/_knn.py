"""The mean of the nearest samples."""

from __future__ import annotations

import numpy as np
from sklearn import impute

from imputekit._core import Floats, check_choice, check_whole, mean_and_sd
from imputekit.imputers._base import Imputer
from imputekit.imputers._method import Estimate


class KNNImputer(Imputer):
    """Fill a cell with the mean of the nearest samples that have it.

    Distances are Euclidean over the standardised features that two samples share.

    Parameters
    ----------
    n_neighbors : int
        How many samples are averaged.
    weights : {"uniform", "distance"}
        Whether nearer samples count for more.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    References
    ----------
    Troyanskaya et al. (2001). Missing value estimation methods for DNA microarrays. Bioinformatics 17, 520-525.

    Examples
    --------
    >>> table = [[1.0, 10.0], [1.1, np.nan], [9.0, 90.0]]
    >>> print(KNNImputer(n_neighbors=1).fit_transform(table)[1].round(6))
    [ 1.1 10. ]
    """

    def __init__(
        self,
        n_neighbors: int = 10,
        *,
        weights: str = "uniform",
        log: str | bool = "auto",
        fill_empty_features: bool = False,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.weights = weights
        self.log = log
        self.fill_empty_features = fill_empty_features

    def _check_options(self) -> None:
        check_whole("n_neighbors", self.n_neighbors)
        check_choice("weights", self.weights, ("uniform", "distance"))

    def _fit(self, values: Floats) -> None:
        self._mean, self._sd = mean_and_sd(values)
        self._observed = ~np.isnan(values)
        neighbours = impute.KNNImputer(n_neighbors=self.n_neighbors, weights=self.weights)
        self._neighbours = neighbours.set_output(transform="default").fit((values - self._mean) / self._sd)

    def _estimate(self, values: Floats) -> Estimate:
        filled = self._neighbours.transform((values - self._mean) / self._sd)
        # With no donor that shares a feature, scikit-learn falls back on the mean.
        known = self._observed.astype(np.float32)
        donors = ~np.isnan(values) @ known.T @ known
        return Estimate(filled * self._sd + self._mean, fallback=donors == 0)
