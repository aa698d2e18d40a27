"""The fitted model of one table without blanks: the chains, the correction for real data, and the replicates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from imputekit._core import Flags, Floats, return_freed_memory
from imputekit.imputers._posterior.convergence import drifting_features
from imputekit.imputers._posterior.correction import Correction, GapContext, GapPattern
from imputekit.imputers._posterior.drawing import GapDraws
from imputekit.imputers._posterior.gaps import Gaps, Units
from imputekit.imputers._posterior.neighbours import Neighbours
from imputekit.imputers._posterior.new_samples import sample_new
from imputekit.imputers._posterior.replicates import Replicates, ReplicateTerm
from imputekit.imputers._posterior.sampling import GapSummary, Sampled
from imputekit.missingness import DetectionCurves


@dataclass(frozen=True)
class PosteriorMeans:
    """All p × n."""

    values: Floats  # a gap's mean, and an observed cell's prediction
    p_below: Floats
    p_outlier: Floats
    at_bound: Flags  # the gaps whose prediction was above their ceiling


class Engine:
    """Call `summarise` once, with the output of the chains. A pure model gets no correction for real data."""

    def __init__(
        self, table: Floats, gaps: Gaps, units: Units, lowest: Floats, log2_unit: Floats, replicates: Replicates
    ) -> None:
        """`lowest` is each feature's lowest raw signal, and `log2_unit` its factor of two in the table's units."""
        self.gaps, self.units, self.lowest, self.log2_unit = gaps, units, lowest, log2_unit
        self.n_measured = np.maximum(table.shape[1] - np.bincount(gaps.feature, gaps.not_measured, len(table)), 1)
        self.missing_share = (1 - (~np.isnan(table)).sum(axis=1) / self.n_measured).astype(np.float32)
        # This needs several copies of the table, so it is done before the chains take up memory.
        self._unweighted_term = ReplicateTerm.of(table, log2_unit, gaps, replicates, lowest)

    def summarise(self, sampled: Sampled, table: Floats, blanks: Flags, seed: int, *, is_pure: bool) -> PosteriorMeans:
        """`table` is the one that was sampled, and `blanks` are its samples that are named as blanks."""
        gaps, model, at = self.gaps, sampled.gaps, (self.gaps.feature, self.gaps.sample)
        self.moments, self.models = sampled.moments, sampled.models
        self.pattern = GapPattern() if is_pure else GapPattern.of(gaps, model, sampled.moments[3], self.n_measured)
        not_low = gaps.not_measured | gaps.saturated
        self.neighbours = Neighbours(table, gaps.feature[not_low], gaps.sample[not_low], model.mean[not_low])
        context = self._context(gaps, self.neighbours.of_fitted(), blanks & (not is_pure))
        return_freed_memory()
        correction = Correction.of(gaps, model, context, self.pattern)
        term = self._unweighted_term.weighted(self.pattern.overlooking)
        self.draws = GapDraws(gaps, sampled.states, correction, term, seed)
        self.drifting = drifting_features(sampled.halves, model, correction, gaps.feature, len(table))
        means = self._means(gaps, model, context, correction, sampled.predicted, sampled.p_outlier)
        helped = at[0][term.gaps], at[1][term.gaps]
        means.values[helped] += term.weight * (term.centre - means.values[helped])
        means.p_below[helped] += term.weight * (term.p_below - means.p_below[helped])
        return means

    def summarise_new(
        self, table: Floats, limits: Floats, ceilings: Floats, rngs: list[np.random.Generator]
    ) -> PosteriorMeans:
        """Impute samples that were not fitted. `limits` are the features' usual known limits."""
        cells, predicted, p_outlier = sample_new(table, ceilings, self.models, self._curves_in_turn(limits), rngs)
        gaps = Gaps.unmarked(np.isnan(table), limits, ceilings)
        model = cells.take((gaps.feature, gaps.sample))
        context = self._context(gaps, self.neighbours.of_new(table), np.zeros(table.shape[1], dtype=bool))
        return self._means(
            gaps, model, context, Correction.of(gaps, model, context, self.pattern), predicted, p_outlier
        )

    def _context(self, gaps: Gaps, nearest: Floats, blanks: Flags) -> GapContext:
        feature, sample = gaps.feature, gaps.sample
        lowest = self.lowest[feature] - gaps.offset
        return GapContext(
            nearest[feature, sample], lowest, self.missing_share[feature], self.log2_unit[feature], blanks[sample]
        )

    def _curves_in_turn(self, limits: Floats) -> Iterator[DetectionCurves]:
        """Yield the curves of each batch in turn, since the batch of a new sample is unknown."""
        states, features = self.draws.states, np.arange(len(limits))
        for turn in count():
            units = self.units.find(features, turn % (self.units.sample_batch.max() + 1))
            yield states[turn % len(states)].curves.take(units).at_cells(0, limits)

    def _means(
        self,
        gaps: Gaps,
        model: GapSummary,
        context: GapContext,
        correction: Correction,
        values: Floats,
        outlier: Floats,
    ) -> PosteriorMeans:
        at, p_below, at_bound = (gaps.feature, gaps.sample), np.zeros_like(values), np.zeros(values.shape, dtype=bool)
        at_bound[at] = (values[at] > gaps.ceiling) & gaps.may_be_above
        values[at], p_below[at] = correction.mean(model), np.clip(correction.p_below(gaps, model, context), 0, 1)
        return PosteriorMeans(values, p_below, np.clip(outlier, 0, 1, out=outlier), at_bound)
