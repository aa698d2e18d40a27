"""Noise that changes from one injection to the next, and that many features share.

When the ion source or the column has a bad moment, whole sets of features move together. The pooled QCs show which sets
those are. An injection is then corrected by as much of its movement along them as the QCs suggest is technical: nearly
all of it where the samples vary no more than the QCs, and nearly none where they vary far more.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from sklearn.utils.extmath import randomized_svd

from imputekit._core import Flags, Floats, column_median, ratio, robust_sd
from imputekit.normalisation._runs import Runs

# One component is learned for every so many injections of the pool, and at most so many.
POOLS_PER_COMPONENT, MOST_COMPONENTS = 3, 8
FEWEST_POOLS, FEWEST_SAMPLES, FEWEST_FEATURES = 6, 10, 30
# The pool is corrected in this many turns, each by what its other injections teach.
FOLDS = 5
# A value counts as at most this many SDs of the pool from its centre, so that a large change cannot pass for noise.
FURTHEST = 3.0


@dataclass(frozen=True)
class Components:
    """k directions in which the features move together. Features are in SDs of the pool."""

    loadings: Floats  # (p, k)
    readers: Floats  # (p, k): the weights that give an injection's scores

    @classmethod
    def of(cls, pool: Floats, is_stable: Flags, number: int) -> Components:
        """Find the principal components of the pooled QCs.

        Scores come from the stable features alone, so that a real change cannot spread to other features.
        """
        loadings = randomized_svd(pool, number, random_state=0)[2].T
        return cls(loadings, np.linalg.pinv(loadings * is_stable[:, None]).T)

    def movement(self, table: Floats, shares: Floats) -> Floats:
        """Predict each cell's movement along the components from the other features, weighted by `shares`."""
        own_weight = (self.readers * self.loadings) @ shares
        return (table @ self.readers * shares) @ self.loadings.T - table * own_weight


def shared_noise(logs: Floats, residuals: Floats, runs: Runs, is_stable: Flags) -> Floats | None:
    """(n, p): the correction, or None if the study is too small for one.

    `logs` are corrected for drift already, and `residuals` holds the pool's held-out residuals from that fit.
    """
    n_pools = int(runs.is_pool.sum())
    if n_pools < FEWEST_POOLS or runs.is_sample.sum() < FEWEST_SAMPLES or is_stable.sum() < FEWEST_FEATURES:
        return None
    pool = residuals[runs.is_pool]
    deviations = logs[runs.is_sample] - column_median(logs[runs.is_sample])
    # Technical noise cannot exceed the samples' whole scatter, and an outlier in the pool must not widen the unit.
    sd = np.minimum(robust_sd(np.abs(pool)), robust_sd(np.abs(deviations)))
    pool, samples = _standardised(pool, sd), _standardised(deviations, sd)
    number = min(MOST_COMPONENTS, n_pools // POOLS_PER_COMPONENT)
    fold = np.arange(n_pools) % FOLDS
    without = [Components.of(pool[fold != left_out], is_stable, number) for left_out in range(FOLDS)]
    technical = np.mean(np.vstack([pool[fold == at] @ own.readers for at, own in enumerate(without)]) ** 2, axis=0)

    components = Components.of(pool, is_stable, number)
    shares = np.minimum(ratio(technical, np.mean((samples @ components.readers) ** 2, axis=0)), 1)
    correction = np.zeros(logs.shape)
    correction[runs.is_sample] = components.movement(samples, shares)
    for at, own in enumerate(without):
        correction[np.flatnonzero(runs.is_pool)[fold == at]] = own.movement(pool[fold == at], shares)
    return correction * sd


def _standardised(deviations: Floats, sd: Floats) -> Floats:
    return np.nan_to_num(np.clip(ratio(deviations, sd), -FURTHEST, FURTHEST))
