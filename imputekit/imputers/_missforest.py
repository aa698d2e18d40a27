"""missForest: each feature in turn from a random forest on the others."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from imputekit._arrays import Floats
from imputekit._forest import Forest, Predictors, grow_forest
from imputekit._messages import check_whole, progress
from imputekit._parallel import thread_map
from imputekit._random import RandomState
from imputekit.imputers._base import Estimate
from imputekit.imputers._joint import JointImputer

# As in Breiman's regression forests, a node of five samples or fewer is not split.
LARGEST_LEAF = 5
# New samples have no stopping rule of their own, since it would tie them to one another.
ROUNDS_FOR_NEW_SAMPLES = 3


class MissForestImputer(JointImputer):
    """Start from the means; then refit a forest for each feature, the least missing first, and refill it.

    It stops when the table changes more than it did the round before, and returns the round before.

    Parameters
    ----------
    n_estimators : int
        Trees per forest. Each split chooses among √p features.
    max_iter : int
    log : "auto" or bool
    random_state : int, optional
    n_jobs : int, optional
        Threads; -1 uses every core.

    Attributes
    ----------
    n_iter_ : int

    References
    ----------
    Stekhoven and Bühlmann (2012).
    """

    def __init__(
        self,
        n_estimators: int = 100,
        *,
        max_iter: int = 10,
        log: str | bool = "auto",
        random_state: RandomState = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.n_estimators = n_estimators
        self.max_iter = max_iter
        self.log = log
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _check_options(self) -> None:
        check_whole("n_estimators", self.n_estimators)
        check_whole("max_iter", self.max_iter)

    def _order(self, table: Floats) -> list[int]:
        """The features of `table` that have gaps, in an order that the fit alone decides."""
        order = np.argsort(np.isnan(self._table).sum(axis=0), kind="stable")
        return order[np.isnan(table).any(axis=0)[order]].tolist()

    def _forest(self, predictors: Predictors, column: int, round_: int, run: Callable[..., Iterator[Any]]) -> Forest:
        target, n_features = self._table[:, column], self._table.shape[1]
        return grow_forest(
            predictors,
            target,
            rows=np.flatnonzero(~np.isnan(target)),
            columns=np.delete(np.arange(n_features), column),
            n_trees=self.n_estimators,
            n_candidates=math.isqrt(n_features),
            largest_leaf=LARGEST_LEAF,
            seed=[self._seed, column, round_],
            run=run,
        )

    def _fit_jointly(self, table: Floats) -> Estimate:
        missing, filled = np.isnan(table), np.nan_to_num(table)
        predictors, order, last_change = Predictors(filled), self._order(table), np.inf
        steps = [(round_, column) for round_ in range(self.max_iter) for column in order]
        previous, self.n_iter_ = filled.copy(), 1
        with thread_map(self.n_jobs) as run:
            for round_, column in progress(steps, "Growing forests (may stop early)"):
                rows = missing[:, column]
                filled[rows, column] = self._forest(predictors, column, round_, run).predict(filled[rows])
                predictors.update(column, filled[:, column])
                if column == order[-1]:
                    change = (((filled - previous) * self._sd) ** 2).sum()
                    if change >= last_change:
                        break
                    previous, last_change, self.n_iter_ = filled.copy(), change, round_ + 1
        return Estimate(previous)

    def _estimate_new(self, table: Floats) -> Estimate:
        # Forests are large, so they are regrown from the fitted table instead of being kept.
        missing, filled, predictors = np.isnan(table), np.nan_to_num(table), Predictors(self._fitted.values)
        with thread_map(self.n_jobs) as run:
            order = progress(self._order(table), "Growing forests")
            forests = {column: self._forest(predictors, column, 0, run) for column in order}
        for column in list(forests) * ROUNDS_FOR_NEW_SAMPLES:
            filled[missing[:, column], column] = forests[column].predict(filled[missing[:, column]])
        return Estimate(filled)
