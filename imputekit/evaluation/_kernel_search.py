"""The cross-validation behind `kernel`, opened up for inspection."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from imputekit._arrays import Floats, Positions, centre_and_spread, ratio
from imputekit._messages import TableError, check_whole
from imputekit._random import RandomState, as_seed
from imputekit.imputers import KernelImputer
from imputekit.imputers._kernel import ROBUSTNESS_GRID, check_robustness
from imputekit.imputers._lowrank.cross_validation import NO_FOLD, Curve
from imputekit.imputers._lowrank.estimator import best_setting
from imputekit.imputers._lowrank.kernel_terms import kernel_weights
from imputekit.imputers._registry import configure
from imputekit.study import as_study

# The weight function is drawn over at least this many robust SDs on each side of the median.
WEIGHT_FUNCTION_SDS = 4
WEIGHT_FUNCTION_POINTS = 61


class KernelSearch:
    """The held-out error of `kernel` at each robustness (λ) and rank: the numbers that `KernelTuner` shows.

    It starts with the λ values that `imputekit.impute` tries, and adds any other on request.

    Parameters
    ----------
    data : Study or table
    zeros, random_state
        As in `imputekit.impute`.
    **options
        Those of `KernelImputer`, other than robustness and rank.

    Attributes
    ----------
    study : Study
    features : Index
        The features that have an observed value.
    max_rank : int
    log : bool
        Whether the table is modelled on the log scale.

    Examples
    --------
    >>> from imputekit.datasets import simulate_kernel_paper
    >>> robustness, rank = KernelSearch(simulate_kernel_paper(outliers=0.05).study).best
    >>> robustness > 0, rank
    (True, 2)
    """

    def __init__(self, data: Any, *, zeros: str | None = None, random_state: RandomState = 0, **options: Any) -> None:
        if searched := {"robustness", "rank"} & set(options):
            raise ValueError(f"{min(searched)} is what the search varies, so it cannot be fixed here.")
        self.study = as_study(data, zeros)
        self._options = {**options, "random_state": as_seed(random_state)}
        # The cheapest fit settles the scale that every other setting shares.
        self._imputer = imputer = KernelImputer(robustness=0.0, rank=1)
        configure(imputer, self._options).fit(self.study.data)
        rows, values = imputer._to_model(self.study.data.to_numpy())
        if not values.size or (folds := imputer._folds(imputer._lift(values))).n_folds < 2:
            raise TableError("There is nothing to cross-validate: it takes a feature with two different values.")
        self._folds, self._table, self._samples = folds, folds.truth, self.study.data.index[rows]
        self._centre, self._spread = centre_and_spread(self._table)
        self._curves: dict[float, Curve] = {}
        self.features: pd.Index = self.study.data.columns[imputer._seen]
        self.max_rank: int = imputer._highest_rank(self._table)
        self.log: bool = imputer.log_
        self._tried = set(ROBUSTNESS_GRID)
        self._compute(self._tried)

    @property
    def best(self) -> tuple[float, int]:
        """The robustness and rank with the lowest error among all tried so far."""
        tried = sorted(self._tried)
        winner, rank = best_setting([self._curves[robustness] for robustness in tried])
        return tried[winner], rank

    def errors(self, robustness: float | None = None) -> pd.DataFrame:
        """The error of each rank and its standard error over the folds, at one robustness or at all tried so far.

        The error is the mean absolute miss on held-out cells in robust SDs of their feature, each capped at 3.
        """
        tried = sorted(self._tried) if robustness is None else [robustness]
        curves = [self._curve(value) for value in tried]
        return pd.DataFrame(
            {
                "robustness": np.repeat(np.array(tried, dtype=float), self.max_rank),
                "rank": np.tile(np.arange(1, self.max_rank + 1), len(tried)),
                "error": np.concatenate([curve.error for curve in curves]),
                "standard_error": np.concatenate([curve.standard_error for curve in curves]),
            }
        )

    def held_out(self, robustness: float, rank: int) -> pd.DataFrame:
        """Each observed cell beside what the fit predicted without it.

        `observed` and `predicted` are on the scale given; the `_z` columns are robust SDs from the feature's median.
        """
        return self._held_out(robustness, rank, *np.nonzero(self._folds.fold != NO_FOLD))

    def _some_held_out(self, robustness: float, rank: int, most: int, column: int | None = None) -> pd.DataFrame:
        """The same few cells at every setting, from the whole table or one column."""
        eligible = self._folds.fold != NO_FOLD
        if column is not None:
            eligible &= np.arange(len(self.features)) == column
        cells = np.flatnonzero(eligible)
        some = np.random.default_rng(0).choice(cells, min(most, len(cells)), replace=False)
        return self._held_out(robustness, rank, *np.unravel_index(some, eligible.shape))

    def _held_out(self, robustness: float, rank: int, *cells: Positions) -> pd.DataFrame:
        self._check_rank(rank)
        rows, columns = cells
        predicted = self._folds.predict(self._curve(robustness), rank, rows, columns)
        frame = {"sample": self._samples.to_numpy()[rows], "feature": self.features.to_numpy()[columns]}
        for name, values in (("observed", self._table[rows, columns]), ("predicted", predicted)):
            frame[name] = self._as_given(values)
            frame[f"{name}_z"] = ratio(values - self._centre[columns], self._spread[columns])
        return pd.DataFrame(frame)

    def weights(self, feature: Hashable, robustness: float) -> pd.DataFrame:
        """Each observed value of a feature, with its weight in the first term of the fit."""
        return self._cell_weights(self._column(feature), robustness)

    def _cell_weights(self, column: int, robustness: float) -> pd.DataFrame:
        seen = ~np.isnan(self._table[:, column])
        return self._weighed(self._table[seen, column], column, robustness).set_axis(self._samples[seen])

    def _weight_function(self, column: int, robustness: float) -> pd.DataFrame:
        around_median = self._centre[column] + WEIGHT_FUNCTION_SDS * self._spread[column] * np.linspace(
            -1, 1, WEIGHT_FUNCTION_POINTS
        )
        whole_range = np.linspace(
            np.nanmin(self._table[:, column]), np.nanmax(self._table[:, column]), WEIGHT_FUNCTION_POINTS
        )
        return self._weighed(np.union1d(around_median, whole_range), column, robustness)

    def _least_weighted_feature(self) -> Hashable:
        lost = ~np.isnan(self._table) - kernel_weights(self._table, self._centre, self._spread, 1.0)
        return self.features.tolist()[lost.sum(axis=0).argmax()]

    def _weighed(self, values: Floats, column: int, robustness: float) -> pd.DataFrame:
        check_robustness(robustness)
        weights = kernel_weights(values, self._centre[[column]], self._spread[[column]], robustness)
        return pd.DataFrame({"value": self._as_given(values), "weight": weights})

    def _as_given(self, values: Floats) -> Floats:
        return self._imputer._from_model(self._imputer._lower(values))

    def _column(self, feature: Hashable) -> int:
        if feature not in self.features:
            raise ValueError(f"{feature!r} is not a feature with observed values in this table.")
        return self.features.tolist().index(feature)

    def _check_rank(self, rank: int) -> None:
        check_whole("rank", rank)
        if rank > self.max_rank:
            raise ValueError(f"rank={rank} lies above the highest that was cross-validated, {self.max_rank}.")

    def _curve(self, robustness: float) -> Curve:
        check_robustness(robustness)
        self._compute([float(robustness)])
        self._tried.add(float(robustness))
        return self._curves[robustness]

    def _compute(self, values: Iterable[float]) -> None:
        fitters = {
            robustness: self._imputer._fitter(robustness) for robustness in values if robustness not in self._curves
        }
        if fitters:
            self._curves.update(zip(fitters, self._folds.curves(list(fitters.values()), self.max_rank), strict=True))

    def __repr__(self) -> str:
        return "KernelSearch: best at robustness={}, rank={}".format(*self.best)
