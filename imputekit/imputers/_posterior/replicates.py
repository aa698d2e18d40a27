"""What other runs of the same material say about a missing value.

If another injection shows the peak, the software most likely overlooked it here, and the value is near the other one.
The runs of one material are those that the user names, the pooled QCs, and a sample that is nearly a copy of another.
Tables in this module are features × samples, in log2 units. docs/posterior.md has the equations.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from imputekit._core import Flags, Floats, Positions, column_median, pieces, ratio
from imputekit.imputers._censoring import NO_MATERIAL
from imputekit.imputers._posterior.gaps import Gaps

# Runs are one material if their distance is under this share of the distance between other samples...
LARGEST_DISTANCE_RATIO = 0.75
# ...or under this many log2 units, as in a table that holds nothing else.
TECHNICAL_DISTANCE = 0.15
# A sample's nearest one counts as a copy fully, and not at all, at these ratios of its distance to the next nearest's.
COPY_RANGE = (0.6, 0.95)
FEWEST_SAMPLES_FOR_COPIES, FEWEST_SHARED_FEATURES = 6, 20
# Reintegrated peaks show that a QC's missing value is sometimes far lower than the other QCs.
POOL_WEIGHT = 0.85
# A feature's variances are drawn towards the usual ones, by this many degrees of freedom.
WITHIN_PRIOR_DF, TOTAL_PRIOR_DF = 3, 6
LEAST_BETWEEN_OVER_WITHIN = 0.1
# Under a hard limit, how often a peak above it is overlooked.
OVERLOOKED_SHARE = 0.05
# These only bound the work.
FEATURES_COMPARED, CANDIDATES, PAIRS_COMPARED = 800, 5, 200


@dataclass(frozen=True)
class Replicates:
    """Which runs stand in for each sample.

    Attributes
    ----------
    partners : (n, n), 1 where the column's run is of the row's material
    weight : (n,), the probability that a sample's missing value is near that of its partners
    is_copy : (n,), whether the partner was found from the numbers alone
    named_differ, pools_differ : whether the named replicates, and the QCs, are too unlike to be one material
    """

    partners: sparse.csr_array
    weight: Floats
    is_copy: Flags
    named_differ: bool
    pools_differ: bool

    @classmethod
    def find(cls, logs: Floats, materials: Positions, is_pool: Flags, *, find_copies: bool) -> Replicates:
        n = logs.shape[1]
        centred = _without_levels(logs[:: 1 + len(logs) // FEATURES_COMPARED])
        named = _pairs(materials)
        pooled = _pairs(np.where(is_pool & ~np.isin(np.arange(n), named[0]), 0, NO_MATERIAL))
        same = np.where(materials == NO_MATERIAL, np.where(is_pool, n, n + 1 + np.arange(n)), materials)
        named_differ, pools_differ = (_differ(centred, pairs, same) for pairs in (named, pooled))
        weight, used = np.zeros(n), [np.empty((2, 0), dtype=int)]
        for pairs, differ, own_weight in ((named, named_differ, 1.0), (pooled, pools_differ, POOL_WEIGHT)):
            if not differ:
                weight[pairs[0]] = own_weight
                used.append(pairs)
        is_copy = np.zeros(n, dtype=bool)
        if find_copies and n >= FEWEST_SAMPLES_FOR_COPIES and len(centred) >= FEWEST_SHARED_FEATURES:
            nearest, copy_weight = _near_copies(centred)
            is_copy = (weight == 0) & (copy_weight > 0) & (materials == NO_MATERIAL)
            weight[is_copy] = copy_weight[is_copy]
            used.append(np.array([np.flatnonzero(is_copy), nearest[is_copy]]))
        rows, columns = np.hstack(used)
        partners = sparse.csr_array((np.ones(len(rows), dtype=np.float32), (rows, columns)), shape=(n, n))
        return cls(partners, weight, is_copy, named_differ, pools_differ)


def _without_levels(logs: Floats) -> Floats:
    """Less each feature's mean and each sample's dilution."""
    centred = logs - np.nanmean(logs, axis=1, keepdims=True)
    return centred - np.nan_to_num(column_median(centred))


def _pairs(labels: Positions) -> Positions:
    """(2, pairs): every two samples with the same label, in both orders."""
    return np.array(
        np.nonzero((labels[:, None] == labels) & (labels != NO_MATERIAL) & ~np.eye(len(labels), dtype=bool))
    )


def _distances(centred: Floats, first: Positions, second: Positions) -> Floats:
    """The median absolute difference of each pair of samples, or NaN if they share no feature."""
    parts = (np.abs(centred[:, first[own]] - centred[:, second[own]]) for own in pieces(len(first), PAIRS_COMPARED))
    return np.concatenate([np.empty(0), *map(column_median, parts)])


def _usual_distance(centred: Floats, pairs: Positions) -> float:
    distances = _distances(centred, *pairs[:, :: 1 + pairs.shape[1] // PAIRS_COMPARED])
    return float(np.nanmedian(distances)) if np.isfinite(distances).any() else np.nan


def _differ(centred: Floats, pairs: Positions, materials: Positions) -> bool:
    """Whether these pairs are hardly more alike than runs of different `materials`."""
    if not pairs.size:
        return False
    between = _usual_distance(centred, np.array(np.nonzero(np.triu(materials[:, None] != materials))))
    return bool(_usual_distance(centred, pairs) > np.maximum(LARGEST_DISTANCE_RATIO * between, TECHNICAL_DISTANCE))


def _near_copies(centred: Floats) -> tuple[Positions, Floats]:
    """Each sample's nearest one, and how far that counts as its copy."""
    seen, n = (~np.isnan(centred)).astype(np.float32), centred.shape[1]
    values = np.nan_to_num(centred).astype(np.float32)
    # Mean squares are quick to get for all pairs, and pick the candidates for the robust distance.
    shared, squares = seen.T @ seen, (values**2).T @ seen
    rough = ratio(squares + squares.T - 2 * values.T @ values, shared)
    rough[(shared < FEWEST_SHARED_FEATURES) | np.eye(n, dtype=bool)] = np.inf
    candidates = rough.argsort(axis=1)[:, :CANDIDATES]
    distances = _distances(centred, np.arange(n).repeat(CANDIDATES), candidates.ravel()).reshape(n, CANDIDATES)
    distances[np.isinf(np.take_along_axis(rough, candidates, axis=1))] = np.inf
    nearest, second = np.sort(distances, axis=1)[:, :2].T
    is_comparable = np.isfinite(second) & (second > 0)
    closeness = np.divide(nearest, second, out=np.ones(n), where=is_comparable)
    return candidates[np.arange(n), distances.argmin(axis=1)], np.interp(closeness, COPY_RANGE, (1, 0))


@dataclass(frozen=True)
class ReplicateTerm:
    """With probability `weight`, a gap is a normal with this `centre` and `spread`. One entry per gap."""

    weight: Floats
    centre: Floats
    spread: Floats
    p_below: Floats  # the chance that such a value lies under the feature's limit

    @classmethod
    def of(
        cls, table: Floats, log2_unit: Floats, gaps: Gaps, replicates: Replicates, limit: Floats, soft: float
    ) -> ReplicateTerm:
        """`table` is in the model's units, in which a factor of two is `log2_unit` (p,).

        `limit` is each gap's known limit or else its feature's lowest value, and `soft` is between 0 for a table whose
        limits are hard and 1 for one whose software overlooks peaks.
        """
        weight, centre, spread, p_below = np.zeros((4, len(gaps)), dtype=np.float32)
        own = np.flatnonzero((replicates.weight[gaps.sample] > 0) & gaps.may_be_above & ~gaps.saturated)
        if not len(own):
            return cls(weight, centre, spread, p_below)
        feature, sample = gaps.feature[own], gaps.sample[own]
        estimate, variance = _estimate(table / log2_unit[:, None], replicates.partners, feature, sample)
        is_shown = np.isfinite(estimate + variance)
        own, feature, sample = own[is_shown], feature[is_shown], sample[is_shown]
        centre[own] = estimate[is_shown] * log2_unit[feature]
        spread[own] = np.sqrt(variance[is_shown]) * log2_unit[feature]
        p_below[own] = ndtr((limit[own] - centre[own]) / spread[own]) * gaps.may_be_below[own]
        # Under a hard limit, a partner just above the limit leaves the value just under it, where the model has it.
        overlooked = OVERLOOKED_SHARE * (1 - p_below[own])
        scale = soft * np.isnan(gaps.known_limit[own])
        if_hard = np.where(replicates.is_copy[sample], 0, overlooked / (overlooked + p_below[own]))
        weight[own] = replicates.weight[sample] * (scale + (1 - scale) * if_hard)
        p_below[own] *= scale
        return cls(weight, centre, spread, p_below)

    def take(self, positions: slice) -> ReplicateTerm:
        return ReplicateTerm(**{name: part[positions] for name, part in vars(self).items()})

    def mean(self, otherwise: Floats) -> Floats:
        return otherwise + self.weight * (self.centre - otherwise)

    def apply(self, draws: Floats, choice: Floats, error: Floats) -> Floats:
        """Change draws, given a uniform and a normal number for each."""
        return np.where(choice < self.weight, self.centre + self.spread * error, draws)


def _estimate(logs: Floats, partners: sparse.csr_array, feature: Positions, sample: Positions) -> tuple[Floats, Floats]:
    """The best linear prediction of these cells from their partners, and its variance. NaN if no partner shows one."""
    levels = np.nan_to_num(column_median(logs - np.nanmean(logs, axis=1, keepdims=True)))
    features, row = np.unique(feature, return_inverse=True)
    samples = np.flatnonzero(partners.sum(axis=1))
    at = row, np.searchsorted(samples, sample)
    values = logs[features] - levels
    seen = ~np.isnan(values)
    shown = (partners[samples] @ seen.T.astype(np.float32)).T
    shown[shown == 0] = np.nan
    partner_mean = (partners[samples] @ np.nan_to_num(values).T).T / shown
    # Each difference is counted from both of its ends, so it has half a degree of freedom.
    squares = (values[:, samples] - partner_mean) ** 2 / (1 + 1 / shown)
    is_used = np.isin(np.arange(len(features)), row[np.isfinite(shown[at])])
    within_df, total_df = np.isfinite(squares).sum(axis=1) / 2, seen.sum(axis=1) - 1
    mean = np.nanmean(values, axis=1)
    total = _moderated(np.nansum((values - mean[:, None]) ** 2, axis=1), total_df, TOTAL_PRIOR_DF, is_used)
    within = _moderated(np.nansum(squares, axis=1) / 2, within_df, WITHIN_PRIOR_DF, is_used)
    within = np.where(np.isnan(within), total, within)[row]
    between = np.maximum(total[row] - within, LEAST_BETWEEN_OVER_WITHIN * within)
    trust = between / (between + within / shown[at])
    return levels[sample] + mean[row] + trust * (partner_mean[at] - mean[row]), within + between * (1 - trust)


def _moderated(squares: Floats, df: Floats, prior_df: float, is_used: Flags) -> Floats:
    """Each feature's variance, drawn towards that of the features in use. NaN if no feature has one."""
    known = is_used if df[is_used].sum() > 0 else df > 0
    usual = max(squares[known].sum() / df[known].sum(), 1e-6) if known.any() else np.nan
    return (squares + prior_df * usual) / (df + prior_df)
