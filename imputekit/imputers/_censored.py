"""Two methods that take every missing cell to lie below detection, and look at one feature at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from imputekit._core import (
    Floats,
    RandomState,
    check_non_negative,
    column_quantile,
    mean_below,
    quantile_below,
    row_generators,
)
from imputekit.imputers._base import Imputer
from imputekit.imputers._method import Estimate, Traits

# The quantiles of the observed values that QRILC regresses on.
QUANTILE_SHARES = np.linspace(0.001, 0.991, 100)
# Stands in for an SD of 0, so that a constant feature is filled with its value.
TINY_SD = 1e-100


def fit_qrilc(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column's mean, SD and upper limit, if its missing cells are the lowest of a normal."""
    lost = np.isnan(values).mean(axis=0)
    normal = ndtri(lost + (1 - lost) * QUANTILE_SHARES[:, None])
    observed = column_quantile(values, QUANTILE_SHARES[:, None])
    centred = normal - normal.mean(axis=0)
    sd = np.maximum((centred * (observed - observed[0])).sum(axis=0) / (centred**2).sum(axis=0), TINY_SD)
    mean = observed.mean(axis=0) - sd * normal.mean(axis=0)
    return mean, sd, mean + sd * normal[0]


class QRILCImputer(Imputer):
    """Quantile regression imputation of left-censored data: a random draw from the lost tail of a fitted normal.

    Parameters
    ----------
    spread : float
        A factor on the SD of the draws.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    random_state : int, optional
        The seed. Without one, each fit can differ.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    References
    ----------
    Lazar's imputeLCMD, as used by Wei et al. (2018).

    Examples
    --------
    >>> bool(QRILCImputer(random_state=0).fit_transform([[5, 1], [6, 1], [8, 1], [np.nan, 1]])[3, 0] < 5)
    True
    """

    def _traits(self) -> Traits:
        return Traits(missing_values="low", fills_empty_samples=True, is_bounded=False)

    def __init__(
        self,
        *,
        spread: float = 1.0,
        log: str | bool = "auto",
        random_state: RandomState = None,
        fill_empty_features: bool = False,
    ) -> None:
        self.spread = spread
        self.log = log
        self.random_state = random_state
        self.fill_empty_features = fill_empty_features

    def _check_options(self) -> None:
        check_non_negative("spread", self.spread)

    def _fit(self, values: Floats) -> None:
        mean, sd, limit = fit_qrilc(values)
        self._tail, self._shape = (mean, np.maximum(sd * self.spread, TINY_SD), limit), values.shape

    def _estimate(self, values: Floats) -> Estimate:
        shares = np.array([rng.random(values.shape[1]) for rng in row_generators(values, self._seed)])
        return Estimate(quantile_below(*self._tail, shares))

    def _draws(self) -> Iterator[Estimate]:
        rng = np.random.default_rng([self._seed, 1])
        while True:
            yield Estimate(quantile_below(*self._tail, rng.random(self._shape)))

    def _quantiles(self, shares: Floats) -> Iterator[Estimate]:
        return (Estimate(np.broadcast_to(quantile_below(*self._tail, share), self._shape)) for share in shares)


class SingleImputer(Imputer):
    """The mean of a normal below the feature's observed minimum. The normal has the observed mean and SD.

    Parameters
    ----------
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    References
    ----------
    Dekermanjian et al. (2022). BMC Bioinformatics 23, 179.

    Examples
    --------
    >>> print(SingleImputer(log=False).fit_transform([[9, 1], [10, 1], [11, 1], [np.nan, 1]])[3].round(3))
    [8.475 1.   ]
    """

    def _traits(self) -> Traits:
        return Traits(missing_values="low", fills_empty_samples=True, is_bounded=False)

    def __init__(self, *, log: str | bool = "auto", fill_empty_features: bool = False) -> None:
        self.log = log
        self.fill_empty_features = fill_empty_features

    def _fit(self, values: Floats) -> None:
        mean, lowest = np.nanmean(values, axis=0), np.nanmin(values, axis=0)
        df = np.maximum((~np.isnan(values)).sum(axis=0) - 1, 1)
        sd = np.sqrt(np.nansum((values - mean) ** 2, axis=0) / df)
        self._fill = mean_below(mean, np.maximum(sd, TINY_SD), lowest)

    def _estimate(self, values: Floats) -> Estimate:
        return Estimate(np.broadcast_to(self._fill, values.shape))
