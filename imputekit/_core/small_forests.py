"""The random forests of `forest.py` for a table with few samples, grown for many features at once.

With few samples, a node is a vector of bootstrap weights and a cut is a vector of signs. A matrix product then scores
every cut for many nodes, with no sorting. For that, nodes of different forests share their candidate features.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from imputekit._core.arrays import Flags, Floats, Positions

# The work per tree grows with the cube of the number of samples. Above this many, sorting is faster.
FEW_SAMPLES = 40
# Residuals are counted in these steps of a node's range. Their sums are then exact in single precision.
RESIDUAL_STEPS = 2**18
# This many scores of cuts stay in the processor's cache.
SCORES_PER_BATCH = 100_000


def predict_gaps_by_tree(
    table: Floats,
    columns: Positions,
    missing: Flags,
    *,
    n_trees: int,
    n_candidates: int,
    largest_leaf: int,
    seed: Sequence[int],
) -> Floats:
    """Predict the missing cells of each of these columns from the other columns, by a forest on its observed cells.

    `table` is n × p and complete, and `missing` is n × columns. The result is (trees, n, columns), and 0 at observed
    cells. A branch that no missing cell reaches is not grown.
    """
    rng = np.random.default_rng(seed)
    cuts = _Cuts(table)
    answers = np.zeros((n_trees, *missing.shape))
    # The open nodes of all trees lie along the last axis.
    tree, forest = np.divmod(np.arange(n_trees * len(columns)), len(columns))
    weights = _bootstrap(~missing, forest, rng)
    waiting = missing.take(forest, axis=1)
    while len(tree):
        target = table.take(columns[forest], axis=1)
        total = weights.sum(axis=0)
        mean = np.einsum("nk,nk->k", weights, target) / total
        rows, nodes = np.nonzero(waiting)
        answers[tree[nodes], rows, forest[nodes]] = mean[nodes]

        span = np.where(weights > 0, target, -np.inf).max(axis=0) - np.where(weights > 0, target, np.inf).min(axis=0)
        is_open = (total > largest_leaf) & (span > 0)
        if not is_open.any() or table.shape[1] == 1:
            break
        tree, forest, weights, waiting, deviations, span = _nodes(
            is_open, tree, forest, weights, waiting, target - mean, span
        )
        residuals = np.rint(weights * deviations * (RESIDUAL_STEPS / span))
        feature, cut = cuts.best(residuals, weights, columns[forest], len(columns), n_candidates, rng)
        goes_left, splits = cuts.divide(feature, cut, weights > 0)

        sides = np.hstack([goes_left & splits, ~goes_left & splits])
        reached = np.flatnonzero((sides & np.tile(waiting, 2)).any(axis=0))
        parent, sides = reached % len(tree), sides.take(reached, axis=1)
        tree, forest = tree[parent], forest[parent]
        weights = weights.take(parent, axis=1) * sides
        waiting = waiting.take(parent, axis=1) & sides
    return answers


def _nodes(chosen: Flags, *arrays: np.ndarray) -> list[np.ndarray]:
    return [array.compress(chosen, axis=-1) for array in arrays]


def _bootstrap(observed: Flags, forest: Positions, rng: np.random.Generator) -> Floats:
    """(n, roots): how often each root draws each observed sample of its forest."""
    counts = observed.sum(axis=0)[forest]
    observed_first = np.argsort(~observed, axis=0, kind="stable")
    root = np.repeat(np.arange(len(forest)), counts)
    place = (rng.random(len(root)) * counts[root]).astype(np.intp)
    cells = observed_first[place, forest[root]] * len(forest) + root
    return np.bincount(cells, minlength=len(observed) * len(forest)).reshape(len(observed), -1).astype(np.float32)


class _Cuts:
    """The n − 1 ways to cut each feature of an n × p table into its lower and its higher values."""

    def __init__(self, table: Floats) -> None:
        self.table = table
        self.highest_left = np.sort(table.T, axis=1)[:, :-1]
        # (p, cuts, n): 1 for a sample on the right, and −1 on the left
        self.signs = 2 * (table.T[:, None] > self.highest_left[..., None]).astype(np.int8, order="C") - 1

    def best(
        self,
        residuals: Floats,
        weights: Floats,
        own: Positions,
        group_size: int,
        n_candidates: int,
        rng: np.random.Generator,
    ) -> tuple[Positions, Positions]:
        """Each node's best feature and cut. A node never cuts its `own` feature, which is the one that it predicts."""
        p, n_cuts, n = self.signs.shape
        n_groups, n_drawn = -(-len(own) // group_size), min(n_candidates + 1, p)
        # The last group is filled up with the first nodes again.
        node = np.arange(n_groups * group_size).reshape(n_groups, group_size) % len(own)
        drawn = np.array([rng.choice(p, n_drawn, replace=False) for _ in range(n_groups)])
        # One feature too many is drawn. A node leaves out its own if that is among them, and otherwise the last.
        is_own = drawn[:, None] == own[node][..., None]
        is_own[..., -1] = True
        left_out = is_own.argmax(axis=2)
        residuals, weights = (part.T.astype(np.float32, order="C")[node] for part in (residuals, weights))
        # The added quarter avoids a division by 0 where a cut leaves one side empty.
        squared_total = weights.sum(axis=2, keepdims=True) ** 2 + 0.25

        winner = np.empty_like(node)
        step = max(SCORES_PER_BATCH // (group_size * n_drawn * n_cuts), 1)
        for start in range(0, n_groups, step):
            batch = slice(start, start + step)
            signs = self.signs[drawn[batch]].reshape(-1, n_drawn * n_cuts, n).transpose(0, 2, 1)
            signs = signs.astype(np.float32, order="C")
            # A cut lowers the squared error in proportion to (right sum − left sum)² / (n_left n_right).
            gain, balance = residuals[batch] @ signs, weights[batch] @ signs
            np.square(gain, out=gain)
            np.square(balance, out=balance)
            gain /= np.subtract(squared_total[batch], balance, out=balance)
            by_candidate = gain.reshape(-1, n_drawn, n_cuts)
            by_candidate[np.arange(len(by_candidate)), left_out[batch].ravel()] = -1
            winner[batch] = gain.argmax(axis=2)
        candidate, cut = np.divmod(winner, n_cuts)
        return np.take_along_axis(drawn, candidate, axis=1).ravel()[: len(own)], cut.ravel()[: len(own)]

    def divide(self, feature: Positions, cut: Positions, in_node: Flags) -> tuple[Flags, Flags]:
        """The (n, nodes) samples that go left of a threshold midway between the two sides, and the nodes with both."""
        values = self.table.take(feature, axis=1)
        is_left = values <= self.highest_left[feature, cut]
        left, right = in_node & is_left, in_node & ~is_left
        splits = np.logical_and(left.any(axis=0), right.any(axis=0))
        below = np.where(left, values, self.table.min()).max(axis=0)
        above = np.where(right, values, self.table.max()).min(axis=0)
        return left | (~right & (values <= (below + above) / 2)), splits
