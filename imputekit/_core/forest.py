"""Breiman's random forest for regression, with all trees grown together, level by level.

On tables of this size scikit-learn spends most of its time setting up each tree. Here one sort finds the best split
of every node of a level. On a target of 0 and 1 the squared error is the Gini impurity, so it classifies too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from imputekit._core.arrays import Floats, Positions

# Sums of whole numbers run several times as fast, so residuals are counted in these steps of the target's range.
TARGET_STEPS = 2**30
# Trees are grown in batches of about this many cells per level, which stay in the processor's cache.
CELLS_PER_BATCH = 150_000
LEAF = -1


class Predictors:
    """An n × p table with the dense ranks of its columns, kept feature by feature."""

    def __init__(self, table: Floats) -> None:
        self.values = np.array(table.T, order="C")
        # NumPy sorts integers of up to 16 bits by radix, which is the source of the speed.
        self.ranks = rankdata(self.values, "dense", axis=1).astype(np.min_scalar_type(len(table)))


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
        return self.predict_by_tree(table).mean(axis=0)

    def predict_by_tree(self, table: Floats) -> Floats:
        """(trees, rows): each tree's prediction for each row of the table."""
        parts = []
        for levels in self.batches:
            roots = len(levels[0].mean)
            parts.append(answers := np.zeros(roots * len(table)))
            place = np.arange(len(answers))
            node, row = np.divmod(place, len(table))
            for level in levels:
                done = level.feature[node] == LEAF
                answers[place[done]] = level.mean[node[done]]
                node, row, place = node[~done], row[~done], place[~done]
                first_child = 2 * np.cumsum(level.feature != LEAF) - 2
                node = first_child[node] + (table[row, level.feature[node]] > level.threshold[node])
        return np.concatenate(parts).reshape(-1, len(table))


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
) -> Forest:
    """Fit the (n,) `target` on these rows and columns."""
    n_batches = min(n_trees, 1 + n_trees * len(rows) * n_candidates // CELLS_PER_BATCH)

    def grow(batch: int) -> list[Level]:
        rng = np.random.default_rng([*seed, batch])
        bootstrap = rng.choice(rows, (len(range(batch, n_trees, n_batches)), len(rows)))
        return grow_trees(predictors, target, bootstrap, columns, n_candidates, largest_leaf, rng)

    return Forest([grow(batch) for batch in range(n_batches)])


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
    n = len(target)
    counts = np.bincount((samples + n * np.arange(len(samples))[:, None]).ravel())
    tree, rows = np.divmod(np.flatnonzero(counts), n)  # rows stay grouped by node
    weights, sizes = counts[counts > 0], np.bincount(tree)
    step, levels = (np.ptp(target[rows]) or 1.0) / TARGET_STEPS, []
    while len(sizes):
        starts, values = np.cumsum(sizes) - sizes, target[rows]
        total = np.add.reduceat(weights, starts)
        mean = np.add.reduceat(weights * values, starts) / total
        levels.append(level := Level(mean, np.full(len(sizes), LEAF), np.zeros(len(sizes))))
        is_open = (total > largest_leaf) & (np.maximum.reduceat(values, starts) > np.minimum.reduceat(values, starts))
        if not is_open.any() or not len(columns):
            break
        kept = np.flatnonzero(np.repeat(is_open, sizes))
        residuals = np.rint(weights * (values - np.repeat(mean, sizes)) / step).astype(np.int64)[kept]
        rows, weights, sizes = rows[kept], weights[kept], sizes[is_open]
        # A run through a fresh shuffle gives each node distinct candidates.
        runs = rng.integers(len(columns), size=len(sizes)) + np.arange(min(n_candidates, len(columns)))[:, None]
        candidates = rng.permutation(columns)[runs % len(columns)]
        feature, order, n_left = _best_splits(predictors, residuals, weights, rows, sizes, candidates)
        first_right = np.cumsum(sizes) - sizes + n_left
        between = predictors.values[feature, rows[order[np.array([first_right - 1, first_right])]]].mean(axis=0)
        splits = n_left > 0
        level.feature[is_open], level.threshold[is_open] = np.where(splits, feature, LEAF), between
        order = order[np.repeat(splits, sizes)]
        rows, weights, sizes = rows[order], weights[order], np.column_stack([n_left, sizes - n_left])[splits].ravel()
    return levels


def _best_splits(
    predictors: Predictors,
    residuals: Positions,
    weights: Positions,
    rows: Positions,
    sizes: Positions,
    candidates: Positions,
) -> tuple[Positions, Positions, Positions]:
    """Each node's best feature, the order that sorts its rows by that, and how many go left (0 if none can)."""
    starts, places = np.cumsum(sizes) - sizes, np.arange(len(rows))
    node = np.repeat(np.arange(len(sizes), dtype=np.min_scalar_type(len(sizes))), sizes)
    cells = np.repeat(candidates * predictors.ranks.shape[1], sizes, axis=1)
    cells += rows
    ranks = predictors.ranks.take(cells)  # (candidates, rows)
    order = np.lexsort((ranks, np.tile(node, (len(ranks), 1))))
    ranks = ranks.take(order + len(rows) * np.arange(len(ranks))[:, None])

    # A node's residuals add up to 0, and a cut lowers its squared error by (left sum)² n / (n_left n_right).
    total = np.add.reduceat(weights, starts)
    left = weights.take(order).cumsum(axis=1).astype(np.float32)
    balance = (left - np.repeat(np.cumsum(total) - total, sizes).astype(np.float32)) * (
        np.repeat(np.cumsum(total), sizes).astype(np.float32) - left
    )
    balance[:, starts + sizes - 1] = np.inf  # no cut after a node's last row
    gain = np.square(residuals.take(order).cumsum(axis=1).astype(np.float32))
    gain /= balance
    gain[:, :-1] *= ranks[:, 1:] != ranks[:, :-1]  # nor between equal values

    best = gain.max(axis=0)
    top = np.maximum.reduceat(best, starts)
    cut = np.minimum.reduceat(np.where(best == np.repeat(top, sizes), places, len(rows)), starts)
    winner = gain[:, cut].argmax(axis=0)
    n_left = np.where(top > 0, cut + 1 - starts, 0)
    return candidates[winner, np.arange(len(sizes))], order[np.repeat(winner, sizes), places], n_left
