"""Breiman's random forest for regression, with all trees grown together, level by level.

On tables of this size scikit-learn spends most of its time setting up each tree. Here one sort finds the best split
of every node of a level. On a target of 0 and 1 the squared error is the Gini impurity, so it classifies too.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import rankdata

from imputekit._arrays import Floats, Positions

# A sort key packs a node, a predictor's rank and the target into one integer: 20, 21 and 22 bits.
RANK_SHIFT, NODE_SHIFT = 22, 43
TARGET_STEPS = 2**RANK_SHIFT - 1
# Trees are grown in batches of about this many keys, which stay in the processor's cache.
KEYS_PER_BATCH = 100_000
LEAF = -1


class Predictors:
    """An n × p table with the dense ranks of its columns, kept feature by feature."""

    def __init__(self, table: Floats) -> None:
        self.values = np.array(table.T, order="C")
        self.keys = rankdata(self.values, "dense", axis=1).astype(np.int64) << RANK_SHIFT

    def update(self, column: int, values: Floats) -> None:
        self.values[column] = values
        self.keys[column] = np.unique(values, return_inverse=True)[1] + 1 << RANK_SHIFT


@dataclass(frozen=True)
class Level:
    """The nodes at one depth of all trees. The k-th node that splits has the children 2k and 2k + 1."""

    mean: Floats
    feature: Positions
    threshold: Floats


@dataclass(frozen=True)
class Forest:
    batches: list[list[Level]]

    def predict(self, table: Floats) -> Floats:
        total, n_trees = np.zeros(len(table)), 0
        for levels in self.batches:
            roots = len(levels[0].mean)
            n_trees += roots
            node, row = np.divmod(np.arange(roots * len(table)), len(table))
            for level in levels:
                done = level.feature[node] == LEAF
                total += np.bincount(row[done], level.mean[node[done]], len(table))
                node, row = node[~done], row[~done]
                first_child = 2 * np.cumsum(level.feature != LEAF) - 2
                node = first_child[node] + (table[row, level.feature[node]] > level.threshold[node])
        return total / n_trees


def grow_forest(
    predictors: Predictors,
    target: Floats,
    *,
    rows: Positions,
    columns: Positions,
    n_trees: int,
    n_candidates: int,
    largest_leaf: int,
    seed: Sequence[int],
    run: Callable[..., Iterator[Any]] = map,
) -> Forest:
    """Fit the (n,) `target` on these rows and columns. `run` maps over batches, and does not change the outcome."""
    n_batches = min(n_trees, 1 + n_trees * len(rows) * n_candidates // KEYS_PER_BATCH)

    def grow(batch: int) -> list[Level]:
        rng = np.random.default_rng([*seed, batch])
        bootstrap = rng.choice(rows, (len(range(batch, n_trees, n_batches)), len(rows)))
        return grow_trees(predictors, target, bootstrap, columns, n_candidates, largest_leaf, rng)

    return Forest(list(run(grow, range(n_batches))))


def grow_trees(
    predictors: Predictors,
    target: Floats,
    samples: Positions,
    columns: Positions,
    n_candidates: int,
    largest_leaf: int,
    rng: np.random.Generator,
) -> list[Level]:
    """One tree for each row of `samples`."""
    rows, sizes = samples.ravel(), np.full(len(samples), samples.shape[1])  # rows stay grouped by node
    low, width = target[rows].min(), np.ptp(target[rows]) or 1.0
    steps = np.clip(np.nan_to_num((target - low) / width), 0, 1) * TARGET_STEPS
    packed, levels = steps.round().astype(np.int64), []
    while len(sizes):
        starts, values = np.cumsum(sizes) - sizes, target[rows]
        level = Level(np.add.reduceat(values, starts) / sizes, np.full(len(sizes), LEAF), np.zeros(len(sizes)))
        levels.append(level)
        is_open = (sizes > largest_leaf) & (np.maximum.reduceat(values, starts) > np.minimum.reduceat(values, starts))
        if not is_open.any() or not len(columns):
            break
        rows, sizes = rows[np.repeat(is_open, sizes)], sizes[is_open]
        # A run through a fresh shuffle gives each node distinct candidates.
        runs = rng.integers(len(columns), size=len(sizes)) + np.arange(min(n_candidates, len(columns)))[:, None]
        candidates = rng.permutation(columns)[runs % len(columns)]
        feature, rows, n_left = _best_splits(predictors, packed[rows], rows, sizes, candidates)
        first_right = np.cumsum(sizes) - sizes + n_left
        between = (
            predictors.values[feature, rows[first_right - 1]] + predictors.values[feature, rows[first_right]]
        ) / 2
        splits = n_left > 0
        level.feature[is_open], level.threshold[is_open] = np.where(splits, feature, LEAF), between
        rows, sizes = rows[np.repeat(splits, sizes)], np.column_stack([n_left, sizes - n_left])[splits].ravel()
    return levels


def _best_splits(
    predictors: Predictors, target: Positions, rows: Positions, sizes: Positions, candidates: Positions
) -> tuple[Positions, Positions, Positions]:
    """Each node's best feature, its rows sorted by that, and how many go left (0 if no candidate can split it)."""
    starts, node = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    cells = np.repeat(candidates * predictors.keys.shape[1], sizes, axis=1)
    cells += rows
    keys = predictors.keys.take(cells)  # (candidates, rows)
    keys |= node << NODE_SHIFT | target
    keys.sort(axis=1)

    # With the target centred in each node, a cut lowers the squared error by (left sum)² n / (n_left n_right).
    n_left = np.arange(1, len(rows) + 1) - starts[node]
    n_right = sizes[node] - n_left
    gain = np.cumsum(keys & TARGET_STEPS, axis=1) - np.cumsum((np.add.reduceat(target, starts) / sizes)[node])
    gain *= gain
    keys >>= RANK_SHIFT
    gain[:, :-1] *= keys[:, 1:] != keys[:, :-1]  # no cut between equal values
    best = gain.max(axis=0) * (n_right > 0) / (n_left * np.maximum(n_right, 1))

    top = np.maximum.reduceat(best, starts)
    cut = np.minimum.reduceat(np.where(best == top[node], np.arange(len(rows)), len(rows)), starts)
    feature = candidates[gain[:, cut].argmax(axis=0), np.arange(len(sizes))]
    in_order = np.sort(node << NODE_SHIFT | predictors.keys[feature[node], rows] | rows) & TARGET_STEPS
    return feature, in_order, np.where(top > 0, n_left[cut], 0)
