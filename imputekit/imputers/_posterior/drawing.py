"""Draws and quantiles of the gaps, from the sweeps that the fit kept."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from imputekit._core import Floats, Threads, pieces
from imputekit.imputers._posterior.block import GapState
from imputekit.imputers._posterior.cells import CellPosterior
from imputekit.imputers._posterior.correction import COMMON_SHARE, Correction
from imputekit.imputers._posterior.gaps import Gaps
from imputekit.imputers._posterior.noise import RESIDUAL_DF
from imputekit.imputers._posterior.replicates import ReplicateTerm
from imputekit.missingness import DetectionCurves

# An interval rests on at least this many draws per gap.
DRAWS = 200
GAPS_PER_CHUNK = 1_000


@dataclass(frozen=True)
class GapDraws:
    gaps: Gaps
    states: list[GapState]
    correction: Correction
    replicates: ReplicateTerm
    seed: int

    def draw(self, number: int) -> Floats:
        """Draw every gap once. Successive draws use different kept sweeps, which lie far apart in the chains."""
        rng, feature, kept = np.random.default_rng([self.seed, 1, number]), self.gaps.feature, len(self.states)
        stride = next(step for step in range(round(0.382 * kept), 2 * kept + 1) if math.gcd(step, kept) == 1)
        draws = self._of_model([self.states[number * stride % kept]], slice(None), rng)[0]
        # If the model is wrong about a feature, it is wrong about all of its gaps.
        p = feature.max(initial=0) + 1
        choice, common, own = rng.random(p)[feature], rng.standard_normal(p)[feature], rng.standard_normal(len(feature))
        error = math.sqrt(COMMON_SHARE) * common + math.sqrt(1 - COMMON_SHARE) * own
        draws = self.correction.apply(draws, choice, rng.standard_exponential(len(feature)), error)
        helped = len(self.replicates.gaps)
        return self.replicates.apply(draws, rng.random(helped), rng.standard_normal(helped))

    def quantiles(self, shares: Floats, n_jobs: int | None) -> Floats:
        """Return the (shares, gaps) quantiles of the gaps' draws."""
        states = self.states * math.ceil(DRAWS / len(self.states))
        # Evenly spread numbers give steadier quantiles than random ones.
        even = (np.arange(len(states), dtype=np.float32)[:, None] + 0.5) / len(states)

        def of_chunk(chunk: slice) -> Floats:
            rng = np.random.default_rng([self.seed, 3, chunk.start])
            draws = self._of_model(states, chunk, rng)
            choice, depth, error = (rng.permuted(np.broadcast_to(even, draws.shape), axis=0) for _ in range(3))
            draws = self.correction.take(chunk).apply(draws, choice, -np.log(depth), ndtri(error))
            replicates = self.replicates.within(chunk)
            choice, error = (rng.permuted(even.repeat(len(replicates.gaps), axis=1), axis=0) for _ in range(2))
            draws = replicates.apply(draws, choice, ndtri(error))
            # Weibull's rule is the one whose intervals cover a further draw as often as they claim.
            return np.quantile(np.sort(draws.T, axis=1), shares, axis=1, method="weibull")

        with Threads(n_jobs) as threads:
            parts = threads.map(of_chunk, pieces(len(self.gaps), GAPS_PER_CHUNK), "Drawing")
        return np.hstack([np.empty((len(shares), 0)), *parts])

    def _of_model(self, states: list[GapState], chunk: slice, rng: np.random.Generator) -> Floats:
        gaps = self.gaps.take(chunk)
        centre = np.array([state.centre[chunk] for state in states])
        squares = np.array([state.spread[chunk] for state in states], dtype=np.float32) ** 2
        curves = DetectionCurves.joined([state.curves.take(gaps.unit[None]) for state in states])
        curves = curves.at_cells(gaps.offset, gaps.known_limit)
        variance = squares / (2 * rng.standard_gamma((RESIDUAL_DF + 1) / 2, centre.shape, dtype=np.float32))
        cells = CellPosterior(centre, variance, curves, gaps.may_be_below, gaps.may_be_above)
        side, depth = rng.random((2, *centre.shape), dtype=np.float32)
        return cells.draw(side, depth, rng.standard_normal(centre.shape, dtype=np.float32))
