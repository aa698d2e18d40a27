"""Running the chains over a table, and summing up their sweeps."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from imputekit._core import Floats, ParallelArrays, Positions, Threads, pieces, progress, ratio, return_freed_memory
from imputekit.imputers._posterior.block import FULL_SWEEP_EVERY, BlockChain, FeatureBlock, GapState, is_full_sweep
from imputekit.imputers._posterior.cells import CellPosterior
from imputekit.imputers._posterior.detection import CurveGrid
from imputekit.imputers._posterior.gaps import Gaps, Units
from imputekit.imputers._posterior.noise import NoiseModel
from imputekit.imputers._posterior.prediction import Partners, Predictor, Regressions, find_partners

# A block is small enough for the processor's cache, but has features enough to learn its priors from.
BLOCK_CELLS, BLOCK_FEATURES = 200_000, (200, 2_000)
# Threads only get in each other's way on fewer cells.
THREADED_CELLS = 25_000
# As many sweeps are kept for draws as hold this many gaps, and at least one of each chain.
KEPT_GAPS = 5_000_000


@dataclass(frozen=True)
class Schedule:
    chains: int
    burn_in: int  # of each chain
    kept: int  # of all chains together
    seed: int
    # On a large table, a sweep's draws hardly move the regressions, which are half of its cost. They are then fitted
    # only in full sweeps.
    is_large: bool


@dataclass(frozen=True)
class SweepModel:
    """What a new sample needs of one sweep."""

    predictor: Predictor
    noise: NoiseModel


@dataclass(frozen=True)
class GapSummary(ParallelArrays):
    """Each gap's averages over the kept sweeps."""

    mean: Floats
    variance: Floats
    p_below: Floats
    limit: Floats  # given that it lay below detection, like `scale`
    scale: Floats


@dataclass(frozen=True)
class Sampled:
    gaps: GapSummary
    halves: Floats  # (chains, 2, gaps): the means of each chain's earlier and later sweeps
    predicted: Floats  # (p, n)
    p_outlier: Floats  # (p, n)
    moments: Floats  # (4, units), as in CurveEstimator
    states: list[GapState]
    models: list[SweepModel]


class GapSums:
    """Adds up the posteriors of some gaps."""

    def __init__(self, shape: tuple[int, ...], dtype: type = np.float32) -> None:
        self.sums: Floats = np.zeros((5, *shape), dtype=dtype)

    def add(self, cells: CellPosterior) -> Floats:
        mean, below = cells.mean, cells.p_below
        parts = mean, mean**2 + cells.var, below, below * cells.curves.limit, below * cells.scale
        for total, part in zip(self.sums, parts, strict=True):
            total += part
        return mean


def summarise(means: Floats) -> GapSummary:
    mean, square, below, limit, scale = means
    variance = np.maximum(square - mean**2, 1e-12)
    return GapSummary(mean, variance, np.clip(below, 0, 1), ratio(limit, below), ratio(scale, below))


class RecordedBlock:
    """One block in one chain, with the sums over its kept sweeps."""

    def __init__(self, chain: BlockChain, predicted: Floats, outlier: Floats) -> None:
        self.chain, self.predicted, self.outlier = chain, predicted, outlier
        self.sums, self.halves = GapSums((len(chain.gaps),)), np.zeros((2, len(chain.gaps)), dtype=np.float32)
        self.moments = np.zeros((4, chain.block.grid.limits.shape[1]))
        self.visits = np.zeros((len(predicted), 1), dtype=np.float32)

    def sweep(self, shared: Regressions, number: int, half: int | None, for_draws: bool) -> GapState | None:
        """Sweep the block, and add the result to the sums of this `half`, which is None during the burn-in."""
        cells, features, predicted = self.chain.sweep(shared, number)
        # A complete feature is predicted only now and then, so its last prediction of the burn-in counts too.
        self.visits[features] = 1 + self.visits[features] * (half is not None)
        self.predicted[features] += (predicted - self.predicted[features]) / self.visits[features]
        if half is not None:
            self.halves[half] += self.sums.add(cells)
            self.outlier += self.chain.noise.outlier
            self.moments += self.chain.detection.moments
        return self.chain.state(cells) if for_draws else None


class Chain:
    def __init__(self, blocks: list[FeatureBlock], n_observed: Positions, number: int, seed: int) -> None:
        """Each chain starts its low gaps at another depth, so that the chains agree only once they forget it."""
        shape, self.n_observed = (len(n_observed), blocks[0].table.shape[1]), n_observed
        self.predicted = np.zeros(shape, dtype=np.float32)
        self.outlier: Floats = np.zeros(shape, dtype=np.float16 if blocks[0].is_large else np.float32)
        self.blocks = [
            RecordedBlock(
                BlockChain(block, number + 1, np.random.default_rng([seed, 0, number, place])),
                self.predicted[block.features],
                self.outlier[block.features],
            )
            for place, block in enumerate(blocks)
        ]

    def regress(self, number: int, burn_in: int) -> None:
        """Renew what all blocks share. Partners are sought at the start, and again towards the end of the burn-in."""
        seeks_partners = number in (0, burn_in - burn_in % FULL_SWEEP_EVERY)

        def partners(scaled: Floats) -> Partners:
            if seeks_partners:
                self.partners = find_partners(scaled, self.n_observed)
            return self.partners

        table = np.empty_like(self.predicted)
        for block in self.blocks:
            block.chain.complete(table)
        self.shared = Regressions(
            table, partners, solve=is_full_sweep(number) or not self.blocks[0].chain.block.is_large
        )

    def model(self) -> SweepModel:
        blend = np.concatenate([block.chain.predictor.blend for block in self.blocks])
        return SweepModel(
            self.shared.kept(blend), NoiseModel.joined([block.chain.noise.model for block in self.blocks])
        )

    def joined(self, part: Callable[[RecordedBlock], Floats]) -> Floats:
        return np.concatenate([part(block) for block in self.blocks], axis=-1)


def sample(
    table: Floats,
    offsets: Floats,
    gaps: Gaps,
    units: Units,
    unit: Floats,
    schedule: Schedule,
    n_jobs: int | None,
) -> Sampled:
    """Run the chains on a p × n table, whose raw signal is `table + offsets`.

    Each block of each chain has its own random numbers, so threads do not change the result.
    """

    def block_of(features: slice) -> FeatureBlock:
        own_units, place = units.within(features)
        own = gaps.within(features, place.start)
        grid = CurveGrid(table[features] + offsets[features], own, own_units)
        return FeatureBlock(features, table[features], own, grid, unit[features], schedule.is_large)

    sweeps, n_observed = max(-(-schedule.kept // schedule.chains), 2), (~np.isnan(table)).sum(axis=1)
    for_draws = _spaced(sweeps, max(KEPT_GAPS // max(len(gaps), 1) // schedule.chains, 1))
    states, models = [], []
    with Threads(n_jobs if table.size >= THREADED_CELLS else 1) as threads:
        width = int(np.clip(BLOCK_CELLS // table.shape[1], *BLOCK_FEATURES))
        blocks = threads.map(block_of, pieces(len(table), width))
        return_freed_memory()
        chains = [Chain(blocks, n_observed, number, schedule.seed) for number in range(schedule.chains)]
        for sweep in progress(range(-schedule.burn_in, sweeps), "Sampling"):
            half = None if sweep < 0 else 2 * sweep // sweeps
            threads.map(partial(Chain.regress, number=sweep + schedule.burn_in, burn_in=schedule.burn_in), chains)
            states += _sweep(chains, sweep + schedule.burn_in, half, sweep in for_draws, threads)
            for chain in chains:
                models += [chain.model()] if sweep == sweeps - 1 else []
                del chain.shared  # or two sweeps' worth would be in memory at once
    return_freed_memory()

    def mean_of(part: Callable[[Chain], Floats]) -> Floats:
        total = reduce(np.add, map(part, chains))
        total /= len(chains)
        return total

    lengths = np.array([[sweeps - sweeps // 2], [sweeps // 2]], dtype=np.float32)
    return Sampled(
        gaps=summarise(mean_of(lambda chain: chain.joined(lambda block: block.sums.sums / sweeps))),
        halves=np.array([chain.joined(lambda block: block.halves) / lengths for chain in chains]),
        predicted=mean_of(lambda chain: chain.predicted),
        p_outlier=mean_of(lambda chain: np.divide(chain.outlier, sweeps, out=chain.outlier)),
        moments=mean_of(lambda chain: chain.joined(lambda block: block.moments) / sweeps),
        states=states,
        models=models,
    )


def _sweep(chains: list[Chain], number: int, half: int | None, for_draws: bool, threads: Threads) -> list[GapState]:
    tasks = [(block, chain.shared) for chain in chains for block in chain.blocks]
    states = threads.map(lambda task: task[0].sweep(task[1], number, half, for_draws), tasks)
    kept = [state for state in states if state is not None]
    return [GapState.joined(kept[own]) for own in pieces(len(kept), len(chains[0].blocks))]


def _spaced(sweeps: int, number: int) -> set[int]:
    """At most `number` sweeps, evenly spread and ending with the last."""
    return set(range(sweeps - 1, -1, -math.ceil(sweeps / number)))
