"""missForest: each feature in turn from a random forest on the others."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from imputekit._core import (
    FEW_SAMPLES,
    Flags,
    Floats,
    Forest,
    Positions,
    Predictors,
    RandomState,
    cancellable,
    check_whole,
    grow_forest,
    keep_freed_memory,
    pieces,
    predict_gaps_by_tree,
    progress,
)
from imputekit.imputers._joint import JointImputer
from imputekit.imputers._method import Estimate

# As in Breiman's regression forests, a node of five samples or fewer is not split.
LARGEST_LEAF = 5
# New samples have no stopping rule of their own, since it would tie them to one another.
ROUNDS_FOR_NEW_SAMPLES = 3
# A round has this many blocks of features. Those of one block are filled side by side, from the same table.
BLOCKS_PER_ROUND = 8
# Trees × observed cells × candidates in a round. Less work than this is over before worker processes have started.
WORK_FOR_PROCESSES = 2_000_000
# With few samples, the forests of up to this many features are grown together.
FORESTS_GROWN_TOGETHER = 128


@dataclass(frozen=True)
class Grower:
    """All that a worker process needs to grow one round's forests."""

    table: Floats  # with its gaps
    sizes: tuple[int, ...]  # numbers of trees, the largest last
    seed: tuple[int, int]

    def grow(self, predictors: Predictors, column: int) -> Forest:
        target, n_features = self.table[:, column], self.table.shape[1]
        return grow_forest(
            predictors,
            target,
            rows=np.flatnonzero(~np.isnan(target)),
            columns=np.delete(np.arange(n_features), column),
            n_trees=self.sizes[-1],
            n_candidates=math.isqrt(n_features),
            largest_leaf=LARGEST_LEAF,
            seed=[*self.seed, column],
        )

    @property
    def has_few_samples(self) -> bool:
        return len(self.table) <= FEW_SAMPLES

    def shares(self, block: Positions, workers: int) -> list[Positions]:
        """Split the forests into tasks.

        Those grown together share random numbers, so `workers` must not regroup them.
        """
        if self.has_few_samples:
            return [block[piece] for piece in pieces(len(block), FORESTS_GROWN_TOGETHER)]
        return np.array_split(block, min(workers, len(block)))

    def refill(self, filled: Floats, columns: Positions) -> Floats:
        """Return the (sizes, n, columns) values that each number of trees gives these columns."""
        keep_freed_memory()
        sizes, missing = np.array(self.sizes), np.isnan(self.table[:, columns])
        refilled = np.tile(self.table[:, columns], (len(sizes), 1, 1))
        predict = self._predict_together if self.has_few_samples else self._predict_in_turn
        for place, by_tree in enumerate(predict(filled, columns, missing)):
            refilled[:, missing[:, place], place] = by_tree.cumsum(axis=0)[sizes - 1] / sizes[:, None]
        return refilled

    def _predict_in_turn(self, filled: Floats, columns: Positions, missing: Flags) -> Iterator[Floats]:
        """(trees, missing cells) for each column."""
        predictors = Predictors(filled)
        for column, rows in zip(columns, missing.T, strict=True):
            yield self.grow(predictors, column).predict_by_tree(filled[rows])

    def _predict_together(self, filled: Floats, columns: Positions, missing: Flags) -> Iterator[Floats]:
        by_tree = predict_gaps_by_tree(
            filled,
            columns,
            missing,
            n_trees=self.sizes[-1],
            n_candidates=math.isqrt(filled.shape[1]),
            largest_leaf=LARGEST_LEAF,
            seed=[*self.seed, columns[0]],
        )
        return (by_tree[:, rows, place] for place, rows in enumerate(missing.T))


class MissForestImputer(JointImputer):
    """Start from the means; then refit a forest for each feature, the least missing first, and refill it.

    It stops when the table changes more than it did the round before, and returns the round before.

    Parameters
    ----------
    n_estimators : int
        Trees per forest. Each split chooses among √p features.
    max_iter : int
        The most rounds over all features.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    random_state : int, optional
        The seed. Without one, each fit can differ.
    n_jobs : int, optional
        Processes, for a table large enough to repay their start; -1 uses every core.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    Attributes
    ----------
    n_iter_ : int
        The round whose values were kept.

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
        fill_empty_features: bool = False,
    ) -> None:
        self.n_estimators = n_estimators
        self.max_iter = max_iter
        self.log = log
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.fill_empty_features = fill_empty_features

    def _check_options(self) -> None:
        check_whole("n_estimators", self.n_estimators)
        check_whole("max_iter", self.max_iter)

    def _order(self, table: Floats) -> list[int]:
        """The features of `table` that have gaps, in an order that the fit alone decides."""
        order = np.argsort(np.isnan(self._table).sum(axis=0), kind="stable")
        return order[np.isnan(table[:, order]).any(axis=0)].tolist()

    def _grower(self, round_: int) -> Grower:
        return Grower(self._table, self._sizes(), (self._seed, round_))

    def _sizes(self) -> tuple[int, ...]:
        return (self.n_estimators,)

    def _fit_jointly(self, table: Floats) -> Estimate:
        missing, order = np.isnan(table), self._order(table)
        filled = np.tile(np.nan_to_num(table), (len(self._sizes()), 1, 1))
        blocks = [block for block in np.array_split(order, BLOCKS_PER_ROUND) if len(block)]
        work = self.n_estimators * np.sum(~missing[:, order]) * math.isqrt(table.shape[1])
        workers = effective_n_jobs(self.n_jobs) if work > WORK_FOR_PROCESSES else 1
        previous, last_change, self.n_iter_ = filled.copy(), np.inf, 1
        steps = [(round_, block) for round_ in range(self.max_iter) for block in blocks]
        label = "Growing forests (may stop early)"
        for done, (round_, block) in enumerate(progress(steps, label)):
            grower = self._grower(round_)
            tasks = [delayed(grower.refill)(filled[-1], share) for share in grower.shares(block, workers)]
            # Matrix products let threads run side by side, and threads take no time to start.
            parallel = Parallel(workers, prefer="threads" if grower.has_few_samples else "processes")
            columns = cancellable(partial(parallel, tasks), label, done / len(steps))
            filled[:, :, block] = np.concatenate(columns, axis=2)
            if block is blocks[-1]:
                change = (((filled[-1] - previous[-1]) * self._sd) ** 2).sum()
                if change >= last_change:
                    break
                previous, last_change, self.n_iter_ = filled.copy(), change, round_ + 1
        self._by_size = previous
        return Estimate(previous[-1])

    def _estimate_new(self, table: Floats) -> Estimate:
        # Forests are large, so they are regrown from the fitted table instead of being kept.
        missing, filled, predictors = np.isnan(table), np.nan_to_num(table), Predictors(self._fitted.values)
        order = progress(self._order(table), "Growing forests")
        forests = {column: self._grower(0).grow(predictors, column) for column in order}
        for column in list(forests) * ROUNDS_FOR_NEW_SAMPLES:
            filled[missing[:, column], column] = forests[column].predict(filled[missing[:, column]])
        return Estimate(filled)


class NestedForests(MissForestImputer):
    """One fit with the most trees, whose last round also tells what its first few trees would have filled in."""

    def __init__(self, sizes: tuple[int, ...], *, random_state: RandomState = None) -> None:
        super().__init__(sizes[-1], random_state=random_state)
        self.sizes = sizes

    def _sizes(self) -> tuple[int, ...]:
        return self.sizes

    def answers(self, values: Floats) -> list[Floats]:
        """The fitted table as each size completes it."""
        estimates = [Estimate(self._restore(table)) for table in self._by_size]
        return [self._completer().complete(values, None, lambda *_, own=own: own).values for own in estimates]
