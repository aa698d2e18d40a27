"""What other runs of the same material say about a missing value.

If another injection shows the peak, the software most likely overlooked it here, and the value is near the other one.
The runs of one material are those that the user names, the pooled QCs, and a sample that is nearly a copy of another.
Tables in this module are features × samples. They come in robust SDs, and are converted to log2 units.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from imputekit._core import Flags, Floats, ParallelArrays, Positions, column_median, pieces, ratio
from imputekit.imputers._censoring import NO_MATERIAL
from imputekit.imputers._posterior.evidence import FEWEST_FEATURES
from imputekit.imputers._posterior.gaps import Gaps

# Runs are one material if their distance is under this share of the distance between other samples.
LARGEST_DISTANCE_RATIO = 0.75
# A sample's nearest one counts as a copy fully, and not at all, at these ratios of its distance to the next nearest's.
COPY_RANGE = (0.6, 0.95)
# Reintegrated peaks show that a QC's missing value is sometimes far lower than the other QCs.
POOL_WEIGHT = 0.9
# A feature's variances are drawn towards the usual ones, by this many degrees of freedom.
PRIOR_DF = 4
# Under a hard limit, how often a peak above it is overlooked.
OVERLOOKED_SHARE = 0.05
# These only bound the work.
FEATURES_COMPARED, CANDIDATES, PAIRS_COMPARED = 800, 5, 200


@dataclass(frozen=True)
class Replicates:
    """Which runs are of the same material as each sample.

    Attributes
    ----------
    partners : (n, n), 1 where the column's run is of the row's material
    weight : (n,), the probability that a sample's missing value is near that of its partners
    is_copy : (n,), whether the partner was found from the numbers alone
    levels : (n,), each sample's dilution
    named_differ, pools_differ : whether the named replicates, and the QCs, are too unlike to be one material
    """

    partners: sparse.csr_array
    weight: Floats
    is_copy: Flags
    levels: Floats
    named_differ: bool
    pools_differ: bool

    @classmethod
    def find(
        cls, table: Floats, log2_unit: Floats, materials: Positions, is_pool: Flags, *, find_copies: bool
    ) -> Replicates:
        """`table` is in the model's units, in which a factor of two is `log2_unit` (p,)."""
        n, compared = table.shape[1], slice(None, None, 1 + len(table) // FEATURES_COMPARED)
        centred = table[compared] / log2_unit[compared, None]
        centred -= np.nanmean(centred, axis=1, keepdims=True)
        levels = np.nan_to_num(column_median(centred))
        centred -= levels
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
        if find_copies and n > CANDIDATES and len(centred) >= FEWEST_FEATURES:
            nearest, copy_weight = _near_copies(centred)
            is_copy = (weight == 0) & (copy_weight > 0) & (materials == NO_MATERIAL)
            weight[is_copy] = copy_weight[is_copy]
            used.append(np.array([np.flatnonzero(is_copy), nearest[is_copy]]))
        rows, columns = np.hstack(used)
        partners = sparse.csr_array((np.ones(len(rows), dtype=np.float32), (rows, columns)), shape=(n, n))
        return cls(partners, weight, is_copy, levels, named_differ, pools_differ)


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
    return bool(_usual_distance(centred, pairs) > LARGEST_DISTANCE_RATIO * between)


def _near_copies(centred: Floats) -> tuple[Positions, Floats]:
    """Return each sample's nearest sample, and the weight with which it counts as a copy."""
    seen, n = (~np.isnan(centred)).astype(np.float32), centred.shape[1]
    values = np.nan_to_num(centred).astype(np.float32)
    # Mean squares are quick to get for all pairs, and pick the candidates for the robust distance.
    shared, squares = seen.T @ seen, (values**2).T @ seen
    rough = ratio(squares + squares.T - 2 * values.T @ values, shared)
    rough[(shared < FEWEST_FEATURES) | np.eye(n, dtype=bool)] = np.inf
    candidates = rough.argsort(axis=1)[:, :CANDIDATES]
    distances = _distances(centred, np.arange(n).repeat(CANDIDATES), candidates.ravel()).reshape(n, CANDIDATES)
    distances[np.isinf(np.take_along_axis(rough, candidates, axis=1))] = np.inf
    nearest, second = np.sort(distances, axis=1)[:, :2].T
    is_comparable = np.isfinite(second) & (second > 0)
    closeness = np.divide(nearest, second, out=np.ones(n), where=is_comparable)
    return candidates[np.arange(n), distances.argmin(axis=1)], np.interp(closeness, COPY_RANGE, (1, 0))


@dataclass(frozen=True)
class ReplicateTerm(ParallelArrays):
    """With probability `weight`, a gap is a normal with this `centre` and `spread`.

    It has one entry for each gap whose feature is observed in another run of the material.
    """

    gaps: Positions  # ascending, among all gaps
    weight: Floats
    centre: Floats
    spread: Floats
    p_below: Floats  # the chance that such a value lies under the feature's limit
    is_copy: Flags
    has_known_limit: Flags

    @classmethod
    def of(cls, table: Floats, log2_unit: Floats, gaps: Gaps, replicates: Replicates, lowest: Floats) -> ReplicateTerm:
        """`table` and the features' `lowest` values are in the model's units. Call `weighted` on the result."""
        own = np.flatnonzero((replicates.weight > 0)[gaps.sample] & gaps.may_be_above & ~gaps.saturated)
        mean, variance = _predict(table, log2_unit, replicates, gaps.feature[own], gaps.sample[own])
        is_shown = np.isfinite(mean + variance)
        helped = gaps.take(own[is_shown])
        centre, spread = (part[is_shown] * log2_unit[helped.feature] for part in (mean, np.sqrt(variance)))
        is_known = ~np.isnan(helped.known_limit)
        limit = np.where(is_known, helped.known_limit, lowest[helped.feature] - helped.offset)
        p_below, sample = ndtr((limit - centre) / spread) * helped.may_be_below, helped.sample
        return cls(
            own[is_shown], replicates.weight[sample], centre, spread, p_below, replicates.is_copy[sample], is_known
        )

    def weighted(self, overlooking: float) -> ReplicateTerm:
        """Lower the weights as far as the limits are hard. `overlooking` is 0 for hard limits, and 1 for soft ones."""
        # Under a hard limit, a partner just above the limit leaves the value just under it, where the model has it.
        overlooked, soft = OVERLOOKED_SHARE * (1 - self.p_below), overlooking * ~self.has_known_limit
        if_hard = np.where(self.is_copy, 0, overlooked / (overlooked + self.p_below))
        return replace(self, weight=self.weight * (soft + (1 - soft) * if_hard), p_below=self.p_below * soft)

    def within(self, gaps: slice) -> ReplicateTerm:
        """Return the entries for a range of the gaps, which are then numbered from 0."""
        own = self.take(slice(*np.searchsorted(self.gaps, [gaps.start, gaps.stop])))
        return replace(own, gaps=own.gaps - gaps.start)

    def apply(self, draws: Floats, uniform: Floats, normal: Floats) -> Floats:
        """Change the draws of all gaps in place, given two random numbers for each entry."""
        draws[..., self.gaps] = np.where(
            uniform < self.weight, self.centre + self.spread * normal, draws[..., self.gaps]
        )
        return draws


def _predict(
    table: Floats, log2_unit: Floats, replicates: Replicates, feature: Positions, sample: Positions
) -> tuple[Floats, Floats]:
    """Return the best linear prediction of these cells from their partners, and its variance, in log2 units.

    Both are NaN if no partner shows the feature.
    """
    features, row = np.unique(feature, return_inverse=True)
    samples = np.flatnonzero(replicates.partners.sum(axis=1))
    partners, at = replicates.partners[samples], (row, np.searchsorted(samples, sample))
    values = table[features] / log2_unit[features, None] - replicates.levels
    seen = ~np.isnan(values)
    shown = (partners @ seen.T.astype(np.float32)).T
    shown[shown == 0] = np.nan
    partner_mean = (partners @ np.nan_to_num(values).T).T / shown
    # Each difference is counted from both of its ends, so it has half a degree of freedom.
    squares = (values[:, samples] - partner_mean) ** 2 / (1 + 1 / shown)
    is_used = np.isin(np.arange(len(features)), row[np.isfinite(shown[at])])
    mean = np.nanmean(values, axis=1)
    total = _moderated(np.nansum((values - mean[:, None]) ** 2, axis=1), seen.sum(axis=1) - 1, is_used)
    within = _moderated(np.nansum(squares, axis=1) / 2, np.isfinite(squares).sum(axis=1) / 2, is_used)
    within = np.where(np.isnan(within), total, within)[row]
    between = np.maximum(total[row] - within, 0)
    trust = between / (between + within / shown[at])
    predicted = replicates.levels[sample] + mean[row] + trust * (partner_mean[at] - mean[row])
    return predicted, within + between * (1 - trust)


def _moderated(squares: Floats, df: Floats, is_used: Flags) -> Floats:
    """Return each feature's variance, drawn towards that of the features in use. It is NaN if no feature has one."""
    known = is_used if df[is_used].sum() > 0 else df > 0
    usual = max(squares[known].sum() / df[known].sum(), 1e-6) if known.any() else np.nan
    return (squares + PRIOR_DF * usual) / (df + PRIOR_DF)
