"""The missing cells as flat arrays, and the units that each have one detection curve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaln, expit, xlogy

from imputekit._core import Flags, Floats, ParallelArrays, Positions
from imputekit.missingness import MIXTURE_STEPS

ALL_BATCHES = -1
# If batches matter, their missing shares scatter around the feature's as a beta with this concentration.
BATCH_CONCENTRATION = 4.0


@dataclass(frozen=True)
class Units:
    """Ordered by feature. A feature is one unit, unless its gaps differ between batches; then it is one in each."""

    feature: Positions
    batch: Positions  # or ALL_BATCHES
    sample_batch: Positions  # (n,)

    @classmethod
    def of(cls, missing: Flags, sample_batch: Positions) -> Units:
        split = _differs_by_batch(missing, sample_batch)
        sizes = np.where(split, sample_batch.max() + 1, 1)
        feature = np.repeat(np.arange(len(missing)), sizes)
        place = np.arange(len(feature)) - (sizes.cumsum() - sizes)[feature]
        return cls(feature, np.where(split[feature], place, ALL_BATCHES), sample_batch)

    def find(self, feature: Positions, batch: Positions | int) -> Positions:
        first = np.searchsorted(self.feature, np.arange(self.feature[-1] + 1))[feature]
        return first + (self.batch[first] != ALL_BATCHES) * batch

    def by_batch(self) -> Iterator[tuple[Flags, Flags]]:
        """The units of each batch, and its samples."""
        for batch in np.unique(self.batch):
            yield self.batch == batch, (self.sample_batch == batch) | (batch == ALL_BATCHES)

    def within(self, features: slice) -> tuple[Units, slice]:
        """Return the units of a block of features, numbered from 0, and their place among all units."""
        own = slice(*np.searchsorted(self.feature, [features.start, features.stop]).tolist())
        return Units(self.feature[own] - features.start, self.batch[own], self.sample_batch), own


def _differs_by_batch(missing: Flags, sample_batch: Positions) -> Flags:
    """Find the features whose missing share differs between batches, by a beta-binomial Bayes factor.

    A small batch could fit a limit to any gap, so all other features have one curve for all batches.
    """
    members = sample_batch[:, None] == np.arange(sample_batch.max() + 1)
    gappy, split = missing.any(axis=1), np.zeros(len(missing), dtype=bool)
    if members.shape[1] == 1 or not gappy.any():
        return split
    lost = missing[gappy] @ members.astype(np.float32)
    seen, share = members.sum(axis=0) - lost, missing[gappy].mean(axis=1, keepdims=True)
    a, b = BATCH_CONCENTRATION * share, BATCH_CONCENTRATION * (1 - share)
    log_factor = (betaln(lost + a, seen + b) - betaln(a, b) - xlogy(lost, share) - xlogy(seen, 1 - share)).sum(axis=1)
    # How common such features are is learned from the table, beside five imagined ones, of which 2% differ.
    common = 0.1
    for _ in range(MIXTURE_STEPS):
        chance = expit(log_factor + np.log(common / (1 - common)))
        common = (chance.sum() + 0.1) / (len(chance) + 5)
    split[gappy] = (chance > 0.5) & (log_factor > 0)
    return split


@dataclass(frozen=True)
class Gaps(ParallelArrays):
    """The missing cells, ordered by unit, with what is known of each."""

    feature: Positions
    sample: Positions
    unit: Positions
    known_limit: Floats  # NaN if unknown; the upper limit for a saturated cell
    may_be_below: Flags
    may_be_above: Flags
    saturated: Flags
    ceiling: Floats  # the highest prediction that can be believed
    not_measured: Flags  # such a cell says nothing about its level, or about the detection curve
    offset: Floats  # the raw signal less the normalised value, since a curve applies to the raw signal

    @classmethod
    def unmarked(cls, missing: Flags, limits: Floats, ceilings: Floats) -> Gaps:
        """The gaps of new samples, of which nothing is known but each feature's usual limit."""
        feature, sample = np.nonzero(missing)
        yes, offset = np.ones(len(feature), dtype=bool), np.zeros(len(feature))
        return cls(feature, sample, feature, limits[feature], yes, yes, ~yes, ceilings[missing], ~yes, offset)

    def __len__(self) -> int:
        return len(self.feature)

    def within(self, features: slice, first_unit: int) -> Gaps:
        """Return the gaps of a block of features, with features and units numbered from 0."""
        own = self.take(slice(*np.searchsorted(self.feature, [features.start, features.stop])))
        return replace(own, feature=own.feature - features.start, unit=own.unit - first_unit)
