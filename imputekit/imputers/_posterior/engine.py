"""The fitted model of one table without blanks: sampling, then the allowance for the model's own error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from imputekit._core import Flags, Floats
from imputekit.imputers._posterior.convergence import drifting_features
from imputekit.imputers._posterior.correction import SAMPLE_LIKE_BLANK_ERROR, Constants, Correction, Signs, Surroundings
from imputekit.imputers._posterior.detection import Curves
from imputekit.imputers._posterior.drawing import GapDraws
from imputekit.imputers._posterior.gaps import Gaps, Units
from imputekit.imputers._posterior.neighbours import Neighbours
from imputekit.imputers._posterior.new_samples import sample_new
from imputekit.imputers._posterior.replicates import Replicates, ReplicateTerm
from imputekit.imputers._posterior.sampling import GapSummary, Sampled

# From this softness of its limits on, a table's software is taken to overlook peaks.
SOFT_ENOUGH = 0.5


@dataclass(frozen=True)
class Answer:
    """All p × n."""

    values: Floats  # a gap's mean, and an observed cell's prediction
    p_below: Floats
    p_outlier: Floats
    at_bound: Flags  # gaps whose prediction was out of reach


class Engine:
    """`allow` is called once with what was sampled. Without `constants`, the model stays pure."""

    def __init__(
        self, table: Floats, offsets: Floats, gaps: Gaps, units: Units, log2_unit: Floats, constants: Constants | None
    ) -> None:
        self.gaps, self.units, self.log2_unit, self.constants = gaps, units, log2_unit, constants or Constants()
        self.is_pure, self.missing = constants is None, np.isnan(table).mean(axis=1, dtype=np.float32)
        self.neighbours, self.lowest = Neighbours(table, log2_unit), np.nanmin(table + offsets, axis=1)

    def allow(self, sampled: Sampled, table: Floats, replicates: Replicates, blanks: Flags, seed: int) -> Answer:
        """`table` is the one that was sampled, and `blanks` are its samples that are named as blanks."""
        gaps, model = self.gaps, sampled.gaps
        self.moments, self.models = sampled.moments, sampled.models
        self.signs = (
            Signs() if self.is_pure else Signs.of(gaps, model, sampled.moments[3], len(self.units.sample_batch))
        )
        around = self.surroundings(gaps, self.neighbours.of_fitted())
        correction = Correction.of(gaps, model, around, self.signs, self.constants)
        in_blank = blanks[gaps.sample] & np.isnan(gaps.known_limit) & (not self.is_pure)
        blank_error = SAMPLE_LIKE_BLANK_ERROR * around.log2_unit * in_blank
        correction = replace(correction, error=np.hypot(correction.error, blank_error))
        limit = np.where(np.isnan(gaps.known_limit), around.lowest, gaps.known_limit)
        soft = self.signs.strength * min(self.signs.soft / SOFT_ENOUGH, 1)
        term = ReplicateTerm.of(table, self.log2_unit, gaps, replicates, limit, soft)
        self.draws = GapDraws(gaps, sampled.states, correction, term, seed)
        # The chains move a fill only by their share of it.
        stated = correction.variance(model) / (1 - correction.weight) ** 2
        widened = model.variance + correction.error**2
        self.drifting = drifting_features(sampled.halves, widened, stated, gaps.feature, len(self.missing))
        answer = self._answer(gaps, model, around, correction, sampled.predicted, sampled.p_outlier)
        at = gaps.feature, gaps.sample
        answer.values[at] = term.mean(answer.values[at])
        answer.p_below[at] += term.weight * (term.p_below - answer.p_below[at])
        return answer

    def surroundings(self, gaps: Gaps, nearest: Floats) -> Surroundings:
        own = gaps.feature
        return Surroundings(
            nearest[own, gaps.sample], self.lowest[own] - gaps.offset, self.missing[own], self.log2_unit[own]
        )

    def answer_new(self, table: Floats, limits: Floats, ceilings: Floats, rngs: list[np.random.Generator]) -> Answer:
        """`limits` are the features' usual known ones."""
        cells, predicted, p_outlier = sample_new(table, ceilings, self.models, self._curves_in_turn(limits), rngs)
        at = feature, sample = np.nonzero(np.isnan(table))
        either = np.ones(len(feature), dtype=bool)
        gaps = Gaps(
            feature,
            sample,
            feature,
            limits[feature],
            either,
            either,
            ~either,
            ceilings[at],
            ~either,
            np.zeros(len(feature)),
        )
        model = GapSummary(**{name: part[at] for name, part in vars(cells).items()})
        around = self.surroundings(gaps, self.neighbours.of_new(table))
        correction = Correction.of(gaps, model, around, self.signs, self.constants)
        return self._answer(gaps, model, around, correction, predicted, p_outlier)

    def _curves_in_turn(self, limits: Floats) -> Iterator[Curves]:
        """A new sample's batch is unknown, so it meets the curves of each."""
        states, features = self.draws.states, np.arange(len(limits))
        for turn in count():
            own = self.units.find(features, turn % (self.units.sample_batch.max() + 1))
            yield states[turn % len(states)].curves.take(own).with_known_limits(limits)

    def _answer(
        self,
        gaps: Gaps,
        model: GapSummary,
        around: Surroundings,
        correction: Correction,
        values: Floats,
        p_outlier: Floats,
    ) -> Answer:
        at, p_below, at_bound = (gaps.feature, gaps.sample), np.zeros_like(values), np.zeros(values.shape, dtype=bool)
        at_bound[at] = (values[at] > gaps.ceiling) & gaps.may_be_above
        values[at], p_below[at] = correction.mean(model), np.clip(correction.p_below(gaps, model, around), 0, 1)
        return Answer(values, p_below, np.clip(p_outlier, 0, 1, out=p_outlier), at_bound)
