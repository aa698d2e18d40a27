"""Step one of Dekermanjian et al. (2022): learn from imposed missingness which features lose their low values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from imputekit._core import Flags, Floats, Forest, Positions, Predictors, Threads, column_median, grow_forest, progress
from imputekit.missingness._mixed import MixedLottery

# The paper's grid, in percent. α runs up to the table's missing share.
GRID_STEP = 5
BETAS = range(60, 81, GRID_STEP)
GAMMAS = range(5, 61, GRID_STEP)
# The forest is tuned over how many of the five descriptors a split may choose from.
CANDIDATE_COUNTS = (2, 3, 5)
# Sparse features are resampled, lest they narrow the complete subset below this share of the samples, or this many.
NARROWEST_SHARE, NARROWEST_SUBSET = 1 / 3, 10
# All cells of a feature look alike to the forest, so more cells than this add time and little else.
MOST_TRAINING_CELLS = 10_000

# From a table and its observed cells: the features' missing shares, in the order in which they are compared.
Profile = Callable[[Floats, Flags], Floats]


@dataclass(frozen=True)
class Mechanisms:
    distances: pd.DataFrame  # alpha, beta, gamma, distance; the best first
    p_mnar: Floats  # (p,)


def classify_mechanisms(
    values: Floats, order_by: str, n_trees: int, n_repeats: int, seed: int, n_jobs: int | None
) -> Mechanisms:
    rng = np.random.default_rng(seed)
    subset = complete_subset(values, rng)
    n_missing = round(np.isnan(values).mean() * subset.size)
    distances = search_grid(values, subset, PROFILES[order_by], n_missing, n_repeats, rng)
    mnar, mcar = MixedLottery(subset, rng).impose(n_missing, *distances.iloc[0, :3])
    rows, columns = np.nonzero(mnar | mcar)
    is_mnar = mnar[rows, columns].astype(float)
    if not np.isnan(values).any() or len(np.unique(is_mnar)) < 2:
        return Mechanisms(distances, np.full(values.shape[1], float(is_mnar.any() and np.isnan(values).any())))
    cells = rng.permutation(len(columns))[:MOST_TRAINING_CELLS]
    descriptors = describe(np.where(mnar | mcar, np.nan, subset))[columns[cells]]
    forest = tuned_forest(descriptors, is_mnar[cells], n_trees, seed, n_jobs)
    return Mechanisms(distances, forest.predict(describe(values)))


def complete_subset(values: Floats, rng: np.random.Generator) -> Floats:
    """Each feature's observed values, shuffled and cut to one length."""
    observed = [column[~np.isnan(column)] for column in values.T]
    length = max(min(map(len, observed)), int(NARROWEST_SHARE * len(values)), min(NARROWEST_SUBSET, len(values)))
    return np.column_stack([np.resize(rng.permutation(column), length) for column in observed])


def search_grid(
    values: Floats, subset: Floats, profile: Profile, n_missing: int, n_repeats: int, rng: np.random.Generator
) -> pd.DataFrame:
    """For each α, β and γ, the least distance over the repeats between the imposed and the real missing shares."""
    alphas = range(GRID_STEP, max(round(100 * np.isnan(values).mean()), GRID_STEP) + 1, GRID_STEP)
    grid = np.array(list(product(alphas, BETAS, GAMMAS))) / 100
    real = profile(np.nan_to_num(values), ~np.isnan(values))
    distance = np.full(len(grid), np.inf)
    lotteries = [MixedLottery(subset, rng) for _ in range(n_repeats)]
    for point in progress(range(len(grid)), "Estimating the missingness"):
        for lottery in lotteries:
            mnar, mcar = lottery.impose(n_missing, *grid[point])
            imposed = profile(subset, ~(mnar | mcar))
            distance[point] = min(distance[point], np.linalg.norm(imposed - real))
    frame = pd.DataFrame(grid, columns=["alpha", "beta", "gamma"]).assign(distance=distance)
    return frame.sort_values("distance", kind="stable", ignore_index=True)


def _shares_by_abundance(values: Floats, observed: Flags) -> Floats:
    weights = observed.astype(float)
    counts = weights.sum(axis=0)
    means = np.where(counts > 0, np.einsum("ij,ij->j", values, weights) / np.maximum(counts, 1), -np.inf)
    return 1 - counts[np.argsort(means)] / len(values)


def _shares_by_size(_: Floats, observed: Flags) -> Floats:
    return 1 - np.sort(observed.sum(axis=0)) / len(observed)


PROFILES: dict[str, Profile] = {"missing": _shares_by_size, "abundance": _shares_by_abundance}


def describe(values: Floats) -> Floats:
    """Each feature's mean, median, minimum, maximum and missing share, p × 5.

    The paper's two other descriptors, a cell's abundance and its quantile level, are the same for every missing
    cell. They only tell observed cells apart, which needs no forest.
    """
    missing = np.isnan(values)
    values = np.where(missing.all(axis=0), np.nanmin(values, initial=0), values)
    extremes = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
    return np.column_stack([np.nanmean(values, axis=0), column_median(values), *extremes, missing.mean(axis=0)])


def tuned_forest(descriptors: Floats, is_mnar: Floats, n_trees: int, seed: int, n_jobs: int | None) -> Forest:
    """The forest whose number of candidates per split wins a two-fold cross-validation. The cells come shuffled."""
    predictors, cells, columns = Predictors(descriptors), np.arange(len(is_mnar)), np.arange(descriptors.shape[1])

    def grow(rows: Positions, n_candidates: int) -> Forest:
        size = {"n_trees": n_trees, "n_candidates": n_candidates, "largest_leaf": 1}
        return grow_forest(predictors, is_mnar, rows=rows, columns=columns, **size, seed=[seed])

    def hits(trial: tuple[int, int]) -> int:
        n_candidates, fold = trial
        fitted, held = cells[fold::2], cells[1 - fold :: 2]
        return np.sum((_predict_distinct(grow(fitted, n_candidates), descriptors[held]) > 0.5) == is_mnar[held])

    with Threads(n_jobs) as threads:
        scores = threads.map(hits, list(product(CANDIDATE_COUNTS, range(2))), "Tuning the classifier")
    return grow(cells, CANDIDATE_COUNTS[np.reshape(scores, (-1, 2)).sum(axis=1).argmax()])


def _predict_distinct(forest: Forest, descriptors: Floats) -> Floats:
    distinct, position = np.unique(descriptors, axis=0, return_inverse=True)
    return forest.predict(distinct)[position.ravel()]
