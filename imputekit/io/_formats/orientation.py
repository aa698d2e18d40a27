"""Whether a plain table has its samples in rows or in columns. Each sign has a weight, and no word decides alone."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from imputekit._core import Action, Flags, Floats, Note, TableError, row_level_spread, rows_look_like_features
from imputekit.io._source import Source
from imputekit.study import hints
from imputekit.study import vocabulary as names

WEAK, FAIR, STRONG = 1.0, 2.0, 3.0
OF_FEATURES_ALONE = frozenset(
    "mz rt rtime retention adduct formula charge ppm snr gene genes accession peptides coverage sequence".split()
)
NAMES_JUDGED, METADATA_JUDGED = 300, 40
# A table this small is checked at a glance.
FEWEST_FLAGGED = 5
# As the interquartile range of natural logs: a factor of four.
WIDER_THAN_SAMPLES = 1.4


@dataclass(frozen=True)
class Edges:
    """The names along a table's edges. The arrays hold the cells beside them."""

    corner: str
    header: list[str]
    first_column: list[str]
    numbers: Floats
    is_text: Flags
    titles_above: list[str]  # of the rows over the header
    measured: Flags | None  # the columns whose headings name a measure, if any do


Sign = tuple[str, float, str]  # where the samples are, the weight, and the evidence in words


def orientation(edges: Edges, source: Source) -> str:
    if source.samples_in != "auto":
        return source.samples_in
    signs = [("rows", STRONG, "imputekit saved it so")] if source.is_saved else list(_signs(edges, source))
    weights = {way: sum(weight for own, weight, _ in signs if own == way) for way in ("rows", "columns")}
    way, other = sorted(weights, key=weights.__getitem__, reverse=True)
    reasons = {
        own: max(((w, words) for side, w, words in signs if side == own), default=(0, "nothing suggests otherwise"))[1]
        for own in weights
    }
    margin = weights[way] - weights[other]
    if margin < WEAK and weights[other] >= STRONG and not source.may_be_saved:
        raise TableError(
            Note(
                "unclear-orientation",
                f"The samples could be in rows, since {reasons['rows']}, or in columns, since {reasons['columns']}.",
                _samples_in("rows"),
                _samples_in("columns"),
            )
        )
    if source.may_be_saved and margin < STRONG:
        way, other = "rows", "columns"
    found, turn = f"Samples are in {way}: {reasons[way]}.", _samples_in(other)
    if weights[other] >= FAIR and weights[way] - weights[other] < FAIR:
        source.warn(
            Note(
                "orientation-doubted",
                f"{found} But {reasons[other]}, so check that this is right.",
                turn,
                samples_in=way,
            )
        )
    elif margin < WEAK and min(edges.numbers.shape) >= FEWEST_FLAGGED:
        source.warn(
            Note(
                "orientation-guessed",
                f"Nothing shows where the samples are, so they were taken to be in {way}. Check that this is right.",
                turn,
                samples_in=way,
            )
        )
    else:
        source.notes.append(Note("orientation", found, turn, samples_in=way))
    return way


def _samples_in(way: str) -> Action:
    return Action(f"read the {way} as samples", "read", {"samples_in": way})


def _signs(edges: Edges, source: Source) -> Iterator[Sign]:
    corner, heading = names.plain(edges.corner), f"the first column is headed {edges.corner!r}"
    if corner in names.FEATURE_NAME:
        yield "columns", STRONG + WEAK, heading
    elif corner in names.SAMPLE_NAME:  # MetaboAnalyst puts this word in the corner either way
        yield "rows", STRONG if source.may_be_saved else FAIR, heading
    elif corner in names.FEATURE_METADATA:
        yield "columns", WEAK, heading
    if (found := names.find(edges.header, (*names.FEATURE_METADATA, *names.FEATURE_NAME))) is not None:
        yield "columns", WEAK if corner in names.SAMPLE_NAME else STRONG, f"it has a column named {found!r}"
    if edges.titles_above and names.find(edges.titles_above, (*names.SAMPLE_NAME, *names.SAMPLE_METADATA)) is not None:
        yield "columns", STRONG, "rows about the samples stand above the header"
    yield from _metadata(edges.header, edges.numbers, edges.is_text, "rows", "column")
    yield from _metadata(edges.first_column, edges.numbers.T, edges.is_text.T, "columns", "row")
    for test, way, noun in (
        (hints.is_injection, "columns", "injections"),
        (hints.COMPOUND.search, "rows", "compounds"),
    ):
        across, down = (_share(test, labels) for labels in (edges.header, edges.first_column))
        if max(across, down) > max(3 * min(across, down), 0.15 if noun == "compounds" else 0):
            found = way if across > down else "rows" if way == "columns" else "columns"
            weight = STRONG if max(across, down) > 0.5 else FAIR if noun == "compounds" else WEAK
            yield found, weight, f"the {'columns' if across > down else 'rows'} are named like {noun}"
    numbers = edges.numbers
    if edges.measured is not None:
        numbers = numbers[:, edges.measured]
    elif len(edges.header) <= NAMES_JUDGED and (worded := _about_features(edges.header)).sum() > 1:
        numbers = numbers if worded.all() else numbers[:, ~worded]  # annotations differ in level as features do
    if len(edges.header) <= NAMES_JUDGED and len({*hints.words_among(edges.header, OF_FEATURES_ALONE)}) > 1:
        yield "columns", FAIR, "several columns are named like metadata of features"
    is_small = min(numbers.shape) < FEWEST_FLAGGED and corner in names.SAMPLE_NAME
    if rows_look_like_features(numbers):
        yield (
            "columns",
            FAIR if is_small else STRONG,
            "the rows differ in level far more than the columns, as features do",
        )
        return
    if not is_small and len(numbers) > numbers.shape[1] and row_level_spread(numbers) > WIDER_THAN_SAMPLES:
        yield "columns", FAIR, "the rows differ widely in level, as features do"
    if rows_look_like_features(numbers.T):
        weight = STRONG if numbers.shape[1] > min(len(numbers), 30) else WEAK
        yield "rows", weight, "the columns differ in level far more than the rows, as features do"


def _about_features(header: list[str]) -> Flags:
    return np.array([hints.has_word(name, hints.ABOUT_FEATURES) for name in header], dtype=bool)


def _metadata(labels: list[str], numbers: Floats, is_text: Flags, way: str, line: str) -> Iterator[Sign]:
    """Yield the strongest sign of orientation from lines with names such as "group" or "batch".

    Such a line counts only if it holds labels. Otherwise it is a sample of that name.
    """
    found = []
    for at in {*range(min(len(labels), METADATA_JUDGED)), *range(max(len(labels) - METADATA_JUDGED, 0), len(labels))}:
        if (name := names.plain(labels[at])) not in (*names.SAMPLE_METADATA, *names.SAMPLE_NAME):
            continue
        own, others = numbers[:, at], np.delete(numbers[:, max(at - 3, 0) : at + 4], min(at, 3), axis=1)
        own, crossed = own[~np.isnan(own)], ~np.isnan(others).all(axis=1)
        is_wordy = is_text[crossed, at].sum() > len(own)
        is_whole = len(own) > 1 and (own % 1 == 0).all()
        if is_wordy or (is_whole and (own.max() <= 2 * len(own) or np.nansum(others % 1) > 0)):
            # Features have a class or a group too, and ImpLiMet numbers their groups in a row.
            is_shared = name in ("class", "type") or (name == "group" and line == "row" and not is_wordy)
            weight = WEAK / 2 if is_shared and line == "column" else WEAK if is_shared and not is_wordy else STRONG
            found.append((way, weight + (line == "row" and weight == STRONG), f"it has a {line} named {labels[at]!r}"))
    yield from sorted(found)[-1:]


def _share(test: Callable[[str], object], labels: list[str]) -> float:
    return float(np.mean([bool(test(label)) for label in labels[:: 1 + len(labels) // NAMES_JUDGED]] or [False]))
