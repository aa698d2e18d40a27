"""The numbers behind `KernelSearch`. Features go by position here, since two can share a name."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import Floats, Positions, TableError, centre_and_spread, check_whole, ratio
from imputekit.imputers import (
    NO_FOLD,
    ROBUSTNESS_GRID,
    Curve,
    KernelImputer,
    best_setting,
    check_robustness,
    configure,
    is_falling,
    kernel_weights,
    search_space,
)
from imputekit.study import Study

# The weight function is drawn over at least this many robust SDs on each side of the median.
WEIGHT_FUNCTION_SDS = 4
WEIGHT_FUNCTION_POINTS = 61
# The middle of the grid is most often the best, so a search that is watched starts there.
SEARCH_ORDER = sorted(ROBUSTNESS_GRID, key=lambda robustness: abs(robustness - np.median(ROBUSTNESS_GRID)))


class KernelGrid:
    """The cross-validation curves of `KernelImputer`. There are none at first, and each `step` advances its search."""

    def __init__(self, study: Study, options: dict[str, Any]) -> None:
        # The cheapest fit settles the scale that every other setting shares.
        imputer = KernelImputer(robustness=0.0, rank=1)
        configure(imputer, options).fit(study.data)
        if (space := search_space(imputer, study.data.to_numpy())) is None:
            raise TableError("There is nothing to cross-validate: it takes a feature with two different values.")
        self.study, self.options, self.log = study, options, imputer.log_
        self.max_rank = space.ranks.first
        self.features, self._samples = study.data.columns[space.columns], study.data.index[space.rows]
        self._space, self._folds, self._table = space, space.folds, space.folds.truth
        self._centre, self._spread = centre_and_spread(self._table)
        self.curves: dict[float, Curve] = {}
        self.is_finished = False

    def step(self) -> None:
        """Add one curve, or take one on to higher ranks."""
        if (robustness := self._next_to_search()) is not None:
            self.lengthen(robustness, self._space.ranks.last)
        self.is_finished = self._next_to_search() is None

    def finish(self) -> None:
        while not self.is_finished:
            self.step()

    def _next_to_search(self) -> float | None:
        if untried := [robustness for robustness in SEARCH_ORDER if robustness not in self.curves]:
            return untried[0]
        return self._space.ranks.next_to_extend({robustness: self.curves[robustness] for robustness in ROBUSTNESS_GRID})

    def known_ranks(self, robustness: float) -> int:
        return self.curves[robustness].max_rank if robustness in self.curves else 0

    def lengthen(self, robustness: float, highest: int) -> None:
        """Work out the next round of ranks at this λ, up to `highest` at most."""
        fitter = self._space.fitter(robustness)
        rank = min(self._space.ranks.after(self.known_ranks(robustness)), highest)
        if robustness in self.curves:
            self.curves[robustness] = self._folds.extended(self.curves[robustness], fitter, rank)
        else:
            self.curves[robustness] = self._folds.curves([fitter], rank)[0]
        self.max_rank = max(self.max_rank, rank)

    def curve(self, robustness: float, rank: int | None = None) -> Curve:
        """The curve at this λ, at least as far as `rank`, which is by default the highest."""
        check_robustness(robustness)
        self.check_rank(rank or self.max_rank)
        while self.known_ranks(robustness) < (rank or self.max_rank):
            self.lengthen(float(robustness), self.max_rank)
        return self.curves[robustness]

    def best(self) -> tuple[float, int]:
        tried = sorted(self.curves)
        winner, rank = best_setting([self.curves[robustness] for robustness in tried])
        return tried[winner], rank

    def ends_too_soon(self) -> bool:
        """Whether the best curve was still falling when the search reached its limit."""
        return self.is_finished and is_falling(self.curves[self.best()[0]])

    def all_held_out(self, robustness: float, rank: int) -> pd.DataFrame:
        return self._held_out(robustness, rank, *np.nonzero(self._folds.fold != NO_FOLD))

    def some_held_out(self, robustness: float, rank: int, most: int, column: int | None = None) -> pd.DataFrame:
        """Predict a random few held-out cells of the table or of one column.

        They are the same cells at every setting.
        """
        eligible = self._folds.fold != NO_FOLD
        if column is not None:
            eligible &= np.arange(len(self.features)) == column
        cells = np.flatnonzero(eligible)
        some = np.random.default_rng(0).choice(cells, min(most, len(cells)), replace=False)
        return self._held_out(robustness, rank, *np.unravel_index(some, eligible.shape))

    def _held_out(self, robustness: float, rank: int, *cells: Positions) -> pd.DataFrame:
        self.check_rank(rank)
        rows, columns = cells
        predicted = self._folds.predict(self.curve(robustness, rank), rank, rows, columns)
        frame = {"sample": self._samples.to_numpy()[rows], "feature": self.features.to_numpy()[columns]}
        for name, values in (("observed", self._table[rows, columns]), ("predicted", predicted)):
            frame[name] = self._space.as_given(values, columns)
            frame[f"{name}_z"] = ratio(values - self._centre[columns], self._spread[columns])
        return pd.DataFrame(frame)

    def cell_weights(self, column: int, robustness: float) -> pd.DataFrame:
        seen = ~np.isnan(self._table[:, column])
        return self._weighed(self._table[seen, column], column, robustness).set_axis(self._samples[seen])

    def weight_function(self, column: int, robustness: float) -> pd.DataFrame:
        around_median = self._centre[column] + WEIGHT_FUNCTION_SDS * self._spread[column] * np.linspace(
            -1, 1, WEIGHT_FUNCTION_POINTS
        )
        whole_range = np.linspace(
            np.nanmin(self._table[:, column]), np.nanmax(self._table[:, column]), WEIGHT_FUNCTION_POINTS
        )
        return self._weighed(np.union1d(around_median, whole_range), column, robustness)

    def least_weighted_feature(self) -> Hashable:
        """The feature whose cells lose the most weight.

        The λ is mild, so a few outliers count for more than a wide spread.
        """
        lost = ~np.isnan(self._table) - kernel_weights(self._table, self._centre, self._spread, SEARCH_ORDER[0])
        return self.features.tolist()[lost.sum(axis=0).argmax()]

    def _weighed(self, values: Floats, column: int, robustness: float) -> pd.DataFrame:
        check_robustness(robustness)
        weights = kernel_weights(values, self._centre[[column]], self._spread[[column]], robustness)
        return pd.DataFrame({"value": self._space.as_given(values, np.array([column])), "weight": weights})

    def column(self, feature: Hashable) -> int:
        if feature not in self.features:
            raise ValueError(f"{feature!r} is not a feature with observed values in this table.")
        return self.features.tolist().index(feature)

    def check_rank(self, rank: int) -> None:
        check_whole("rank", rank)
        if rank > self.max_rank:
            self.finish()
        if rank > self.max_rank:
            raise ValueError(f"rank={rank} lies above the highest that was cross-validated, {self.max_rank}.")
