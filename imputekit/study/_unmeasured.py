"""Blocks of cells that were never measured, recognised from the pattern of missing values.

A sample that was not run in one ion mode or panel lacks every feature of it, abundant or faint, and is ordinary in the
other features. A dilute or failed sample is faint, and loses its faint features first. Another kind of material lacks
some compounds too, but it also differs in those that it has.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputekit._core import Action, Flags, Floats, Log2Scale, Note, Positions, column_median, count, listing
from imputekit.study._labels import as_text
from imputekit.study._roles import SAMPLE, batch_column, sample_roles

# A feature is common if this share of the other samples shows it. There must be this many of those samples.
COMMON, FEWEST_OTHERS = 0.75, 4
# A block holds at least this many common features.
FEWEST_FEATURES = 8
# Unless it is a long run, this share of its common features must be shown by this share of the other samples.
COMPLETE_SHARE, COMPLETE = 0.3, 0.98
# Adjacent features must also be this share of the common ones, or this many.
ADJACENT_SHARE, ENOUGH_ADJACENT = 0.1, 30
# Scattered features must be this share of the common ones, and make this many cells.
SCATTERED_SHARE, FEWEST_CELLS = 0.2, 25
# One sample alone is weaker evidence, so it must lack this share.
SCATTERED_IF_ALONE = 0.3
# Alignment software may list the peaks of one sample first, and the rarer rest after them. So a run that only one
# sample lacks must be at least this rich in common features, relative to the other features.
RICH_IF_ALONE = 2 / 3
# Its samples miss more features in all than the others do, by this many standard errors of random loss.
BEYOND_CHANCE = 5.0
# Of scattered features, the abundant half of the table loses at least this share of what the faint half loses.
ABUNDANT_LOSS = 0.4
# Adjacent features include abundant ones if the first quantile of their levels passes the second of the other features.
HIGH_INSIDE, LOW_OUTSIDE = 0.9, 0.25
# A block has no sharp edge if the samples that lack most of it, but not all, number this share of its own samples.
NEARLY_INSIDE = 0.25
# A group that lacks the features has at least this many samples.
SMALLEST_GROUP = 3
# Each search gives up after this many blocks that fail, and judges levels by at most this many features.
MOST_STARTS, FEATURES_JUDGED = 12, 500

TREAT_AS_MEASURED = Action(
    "treat them as ordinary missing values",
    "filter",
    {"not_measured": False},
    "use ik.Study(data).filter(not_measured=False) as the table",
    "pass --all-measured",
)


@dataclass(frozen=True)
class Tolerance:
    """How far the samples of a block may differ from the other samples, in the common features outside the block."""

    further_loss: float  # as a share of those features
    fainter: float  # in log2 units
    further_apart: float  # from the typical sample, as a multiple of the usual distance


# A long run of adjacent features is strong evidence by itself, so such samples may be less ordinary. These limits were
# set on 39 real tables.
IF_ADJACENT = Tolerance(further_loss=0.2, fainter=2.0, further_apart=np.inf)
IF_SCATTERED = Tolerance(further_loss=0.1, fainter=1.5, further_apart=1.6)


@dataclass(frozen=True)
class UnmeasuredBlock:
    """Positions of some samples, and of the features that all of them lack."""

    samples: Positions
    features: Positions


def find_unmeasured(table: pd.DataFrame, samples: pd.DataFrame, explained: Flags) -> tuple[Flags, list[Note]]:
    """The n × p cells that seem never to have been measured, and a warning if there are any.

    `explained` marks the missing cells whose cause is known, such as those that the file puts below a limit.
    """
    values, cells = table.to_numpy(), np.zeros(table.shape, dtype=bool)
    if table.shape[1] <= FEWEST_FEATURES or not (missing := np.isnan(values)).any():
        return cells, []
    roles = sample_roles(samples).to_numpy()
    rows = np.flatnonzero(np.isin(roles, (SAMPLE, "qc")) & ~missing.all(axis=1))
    if len(rows) <= FEWEST_OTHERS:
        return cells, []
    search = _Search(values, rows, (missing & ~explained)[rows], samples.iloc[rows], roles[rows] == SAMPLE)
    for block in (*search.adjacent_blocks(), *search.scattered_blocks()):
        cells[np.ix_(rows[block.samples], block.features)] = True
    if not cells.any():
        return cells, []
    names, features = table.index[cells.any(axis=1)], table.columns[cells.any(axis=0)]
    note = Note(
        "never-measured",
        f"A whole block of values is missing: {count(len(features), 'feature')} ({listing(features)}) in "
        f"{count(len(names), 'sample')} ({listing(names)}). The other samples mostly show these features, so an ion "
        "mode or a panel was probably not run. These cells count as never measured, and not as too low to detect. "
        "That is wrong if the compounds are truly absent from these samples.",
        TREAT_AS_MEASURED,
        samples=names,
        features=features,
        cells=cells.sum(),
    )
    return cells, [note]


class _Search:
    """The search for blocks in one table.

    Positions of samples count among `rows`, the samples that may hold a block.
    """

    def __init__(self, values: Floats, rows: Positions, gaps: Flags, samples: pd.DataFrame, is_real: Flags) -> None:
        self.values = values
        self.rows = rows
        self.samples = samples
        self.is_real = is_real
        self.gaps = gaps
        self.open_gaps = gaps.copy()  # those that lie in no block so far
        self.shown = np.sum(~np.isnan(values)[rows], axis=0)

    def adjacent_blocks(self) -> Iterator[UnmeasuredBlock]:
        """Runs of neighbouring features that some samples lack. An empty feature does not interrupt a run."""
        columns = np.flatnonzero(self.shown)
        gaps = self.gaps[:, columns]
        runs = _long_runs(gaps)
        failures = 0
        while len(runs) and failures < MOST_STARTS:
            # The runs of one block differ a little at their ends, where a sample has ordinary missing values.
            _, start, stop = runs[np.argmax(runs[:, 2] - runs[:, 1])]
            is_alike = np.minimum(runs[:, 2], stop) - np.maximum(runs[:, 1], start) >= COMMON * (stop - start)
            alike, runs = runs[is_alike], runs[~is_alike]
            block = UnmeasuredBlock(alike[:, 0], columns[alike[:, 1].max() : alike[:, 2].min()])
            is_clear = len(block.features) >= ENOUGH_ADJACENT or self._has_no_limits(block)
            if is_clear and self._is_panel(block) and self._accept(block, IF_ADJACENT):
                yield block
            else:
                failures += 1

    def scattered_blocks(self) -> Iterator[UnmeasuredBlock]:
        """Find blocks whose features are not adjacent.

        Each search starts from the sample that lacks the most of what the others show.
        """
        weights = (self.shown / len(self.rows)).astype(np.float32)
        surprise = self.open_gaps @ weights
        failures = 0
        while failures < MOST_STARTS and surprise.max() > 0:
            start = int(surprise.argmax())
            block = self._largest_from(start, weights)
            if block is not None and self._is_large_and_abundant(block) and self._accept(block, IF_SCATTERED):
                surprise[block.samples] = self.open_gaps[block.samples] @ weights
                yield block
            else:
                surprise[start] = 0
                failures += 1

    def _largest_from(self, start: int, weights: Floats) -> UnmeasuredBlock | None:
        """Narrow one sample's gaps down to those that more and more samples share, and return the largest block."""
        features = np.flatnonzero(self.open_gaps[start] & (self.shown > 0))
        counts = self.open_gaps[:, features].sum(axis=1)
        overlap = self.open_gaps[:, features] @ weights[features]
        fewest = max(FEWEST_FEATURES, SCATTERED_SHARE * np.sum(weights >= COMMON))
        largest, most_cells = None, FEWEST_CELLS - 1
        while len(features) >= fewest and (others := np.sum(counts < len(features))) >= FEWEST_OTHERS:
            inside = counts == len(features)
            common = np.sum(self.shown[features] >= COMMON * others)
            if common >= fewest and inside.sum() * common > most_cells:
                # A feature that the others often lack too may be missing from all these samples by chance.
                is_clear = (1 - self.shown[features] / others) ** inside.sum() <= 1 - COMMON
                largest, most_cells = UnmeasuredBlock(np.flatnonzero(inside), features[is_clear]), inside.sum() * common
            is_shared = self.open_gaps[np.where(inside, -np.inf, overlap).argmax(), features]
            dropped, features = features[~is_shared], features[is_shared]
            counts -= self.open_gaps[:, dropped].sum(axis=1)
            overlap -= self.open_gaps[:, dropped] @ weights[dropped]
        return largest

    def _others(self, block: UnmeasuredBlock) -> Positions:
        return np.setdiff1d(np.arange(len(self.rows)), block.samples)

    def _common(self, block: UnmeasuredBlock) -> tuple[Positions, Flags]:
        """The features that the other samples mostly show, and which of them lie in the block."""
        own = np.sum(~np.isnan(self.values[self.rows[block.samples]]), axis=0)
        common = np.flatnonzero(self.shown - own >= COMMON * (len(self.rows) - len(block.samples)))
        return common, np.isin(common, block.features)

    def _abundance(self, features: Positions) -> Floats:
        return column_median(self.values[np.ix_(self.rows, features)])

    def _has_no_limits(self, block: UnmeasuredBlock) -> bool:
        """Whether many of its features are otherwise complete. A detection limit would hit other samples too."""
        shown = self.shown[block.features] / max(len(self._others(block)), 1)
        return bool(np.sum(shown >= COMPLETE) >= max(COMPLETE_SHARE * np.sum(shown >= COMMON), FEWEST_OTHERS))

    def _is_panel(self, block: UnmeasuredBlock) -> bool:
        """Whether a run holds enough common features, and is not just the faint end of a sorted table."""
        common, is_lost = self._common(block)
        needed = np.clip(ADJACENT_SHARE * len(common), FEWEST_FEATURES, ENOUGH_ADJACENT)
        if len(self._others(block)) < FEWEST_OTHERS or is_lost.sum() < needed or is_lost.all():
            return False
        outside = np.sum(~is_lost) / (np.count_nonzero(self.shown) - len(block.features))
        if len(block.samples) == 1 and is_lost.sum() / len(block.features) < RICH_IF_ALONE * outside:
            return False
        abundance = self._abundance(common)
        return bool(np.quantile(abundance[is_lost], HIGH_INSIDE) > np.quantile(abundance[~is_lost], LOW_OUTSIDE))

    def _is_large_and_abundant(self, block: UnmeasuredBlock) -> bool:
        common, is_lost = self._common(block)
        if not self._has_no_limits(block) or is_lost.mean() < (
            SCATTERED_SHARE if len(block.samples) > 1 else SCATTERED_IF_ALONE
        ):
            return False
        counts = self.open_gaps.sum(axis=1)
        usual = counts[self._others(block)].mean()
        error = np.sqrt(usual * (1 - usual / len(self.shown)) / len(block.samples))
        if counts[block.samples].mean() < usual + BEYOND_CHANCE * error:
            return False
        faint, abundant = np.array_split(is_lost[np.argsort(self._abundance(common))], 2)
        return bool(abundant.mean() >= ABUNDANT_LOSS * faint.mean())

    def _accept(self, block: UnmeasuredBlock, tolerance: Tolerance) -> bool:
        """Take the block out of the open gaps, if its samples are ordinary ones and no group."""
        if not self._is_ordinary(block, tolerance) or self._fades_out(block) or self._is_group(block.samples):
            return False
        self.open_gaps[np.ix_(block.samples, block.features)] = False
        return True

    def _is_ordinary(self, block: UnmeasuredBlock, tolerance: Tolerance) -> bool:
        """Whether the block's samples are like the others in the common features outside it."""
        others = self._others(block)
        common, is_lost = self._common(block)
        if len(rest := common[~is_lost]) < FEWEST_OTHERS:
            return False
        values = self.values[np.ix_(self.rows, rest[:: 1 + len(rest) // FEATURES_JUDGED])]
        logs = Log2Scale.of(values).to(values)
        logs -= column_median(logs[others])
        levels = column_median(logs.T)
        distances = column_median(np.abs(logs.T - levels))
        lost = np.isnan(values).mean(axis=1)
        # Pooled QCs lie closer to the typical sample than real samples do.
        real = others[self.is_real[others]] if self.is_real[others].any() else others
        return bool(
            np.median(lost[block.samples]) <= np.median(lost[others]) + tolerance.further_loss
            and np.median(levels[block.samples]) >= -tolerance.fainter
            and np.median(distances[block.samples]) / tolerance.further_apart <= np.median(distances[real])
        )

    def _fades_out(self, block: UnmeasuredBlock) -> bool:
        """Whether many other samples lack most of the block too, so that it has no sharp edge.

        A panel is either run or not. A loss that grows from sample to sample, as with drift, has another cause.
        """
        common, is_lost = self._common(block)
        gaps = self.open_gaps[np.ix_(self._others(block), common)]
        excess = gaps[:, is_lost].mean(axis=1) - gaps[:, ~is_lost].mean(axis=1)
        return bool(np.sum(excess >= COMMON) >= NEARLY_INSIDE * len(block.samples))

    def _is_group(self, samples: Positions) -> bool:
        """Whether these samples are mostly whole groups, by any column of the metadata but the batch."""
        inside, batch = np.isin(np.arange(len(self.rows)), samples)[self.is_real], batch_column(self.samples)
        for name, labels in self.samples[self.is_real].items():
            if name != batch and inside.any():
                groups = pd.Series(inside).groupby(as_text(labels).to_numpy()).agg(["sum", "size"])
                is_whole = (groups["sum"] >= COMMON * groups["size"]) & (groups["size"] >= SMALLEST_GROUP)
                if not is_whole.all() and groups["sum"][is_whole].sum() >= COMMON * inside.sum():
                    return True
        return False


def _long_runs(gaps: Flags) -> Positions:
    """(runs, 3): the row, start and stop of each run of gaps that is long enough for a block."""
    rows, edges = np.nonzero(np.diff(gaps, axis=1, prepend=False, append=False))
    runs = np.column_stack([rows[::2], edges[::2], edges[1::2]])
    return runs[runs[:, 2] - runs[:, 1] >= FEWEST_FEATURES]
