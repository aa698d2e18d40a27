"""Metadata from a second file, joined by name."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import Flags, Note, Positions, TableError, as_note, count, listing, warn
from imputekit.io._assemble import metadata_column
from imputekit.io._formats.trimming import trimmed
from imputekit.io._names import unique_names
from imputekit.io._source import Source, load
from imputekit.study import Study, as_frame, history_of, is_frame, match_names, match_spelling, vocabulary


@dataclass(frozen=True)
class Candidate:
    """A column of the metadata that may hold the names."""

    table: pd.DataFrame
    column: int
    keys: pd.Series
    rows: Positions  # each name's row, or −1
    is_loose: Flags  # the names whose match needed more than a change of spelling
    merit: tuple[int, ...]


def join_metadata(study: Study, given: Any, noun: str, encoding: str | None) -> None:
    """Add a table of metadata to the study, matched by name. `noun` is "sample" or "feature"."""
    own = study.samples if noun == "sample" else study.features
    try:
        tables = _frame(as_frame(given)) if is_frame(given) else read_sheets(study, given, encoding)
    except TableError as error:
        # The error's actions would change how the abundances are read, so only its text is passed on.
        raise TableError(
            Note("unreadable-metadata", f"In the {noun} metadata: {as_note(error).text}", noun=noun)
        ) from None
    best, *rivals = best_columns(own.index, tables, noun)
    rows, table, keys, column = best.rows, best.table, best.keys, best.column
    if unclear := [other.keys.name for other in rivals if (other.rows != rows).any()]:
        raise TableError(f"The {noun} names could be in {listing([keys.name, *unclear])}. Head their column {noun!r}.")
    if not (rows >= 0).any():
        raise TableError(f"No column of the {noun} metadata holds the {noun} names, which are {listing(own.index)}.")
    if len(repeated := keys[keys.duplicated() & keys.isin(keys.iloc[rows[rows >= 0]])].unique()):
        raise TableError(f"The {noun} metadata has several rows for {listing(repeated)}. Keep one for each.")
    metadata = table.iloc[:, np.arange(table.shape[1]) != column].reindex(rows).set_axis(own.index)
    joined = pd.concat([own, metadata], axis=1).set_axis(unique_names([*own, *metadata])[0], axis=1)
    setattr(study, f"{noun}s", joined)
    matched = int(np.sum(rows >= 0))
    study.notes.append(
        Note(
            "metadata-joined",
            f"Joined {listing(metadata)} to {count(matched, noun)} by the column {str(keys.name)!r}.",
            noun=noun,
            columns=metadata.columns,
            key=keys.name,
            matched=matched,
        )
    )
    if best.is_loose.any():
        at = int(best.is_loose.argmax())
        study.notes.append(
            Note(
                "loose-match",
                f"Matched {count(int(best.is_loose.sum()), 'sample')} by a part of the name. For example, "
                f"{str(own.index[at])!r} got the row of {str(keys.iloc[rows[at]])!r}. Check that this is the same "
                "sample.",
                samples=own.index[best.is_loose],
            )
        )
    unused = keys[~np.isin(np.arange(len(keys)), rows)]
    for lost, fault in ((own.index[rows < 0], "has no row for"), (unused, "has rows that the table lacks, for")):
        if len(lost):
            study.notes.append(
                Note(
                    "metadata-mismatch",
                    f"The {noun} metadata {fault} {count(len(lost), noun)}: {listing(lost)}. Check that both tables "
                    "spell the names alike.",
                    noun=noun,
                    names=lost,
                )
            )
            history_of(study).warnings += (study.notes[-1],)
            warn(study.notes[-1])


def best_columns(names: pd.Index, tables: list[tuple[pd.DataFrame, pd.DataFrame]], noun: str) -> list[Candidate]:
    """The column that holds the names best, and any that do so equally well."""
    found: list[Candidate] = []
    most = 0
    for table, texts in tables:
        if len(texts) < min(most, len(names) / 2):  # too short to win, as the turned copy of a long sheet is
            continue
        found += [_candidate(names, table, column, keys, noun) for column, (_, keys) in enumerate(texts.items())]
        most = max(int(np.sum(candidate.rows >= 0)) for candidate in found)
    merit = max(candidate.merit for candidate in found)
    return [candidate for candidate in found if candidate.merit == merit]


def _candidate(names: pd.Index, table: pd.DataFrame, column: int, keys: pd.Series, noun: str) -> Candidate:
    """Match the names with one column. A column that spells most of them out outranks any looser match."""
    telling = (*vocabulary.SAMPLE_NAME, *vocabulary.FEATURE_NAME, "name", "id", vocabulary.plain(names.name))
    is_telling = vocabulary.plain(keys.name) in telling
    is_text = bool(pd.to_numeric(keys.dropna().astype(str), errors="coerce").isna().any())
    spelled = match_spelling(names, keys)
    # Every word of a compound's name counts, and a run order of 1 is not the name of Sample_1.
    may_be_loose = noun == "sample" and (is_text or is_telling) and names.dtype.kind not in "iu"
    rows = match_names(names, keys) if may_be_loose else spelled
    exact = int(np.sum(spelled >= 0))
    matches = (1, exact, 0, 0) if exact >= len(names) / 2 else (0, int(np.sum(rows >= 0)), exact, is_text and not exact)
    return Candidate(table, column, keys, rows, rows != spelled, (*matches, is_telling, keys.name != "unnamed"))


def _frame(given: pd.DataFrame) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
    nameless = isinstance(given.index, pd.RangeIndex) or given.index.name in given
    table = given.reset_index(drop=nameless, names=given.index.name or "name", allow_duplicates=True)
    if table.empty:
        raise TableError("The table is empty.")
    return [(table, table)]


def read_sheets(study: Study, given: Any, encoding: str | None) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
    """Each sheet's columns, typed and as written, in both orientations. The abundances' own sheet is passed over."""
    content, paths = load(given)
    history_of(study).sources += tuple(paths)
    source, tables = Source(content, encoding=encoding), []
    for name in filter(source.holds_table, source.sheet_names or [""]):
        cells = trimmed(source.sheet(name), source.notes)
        edges = {*cells[0].text, *cells[:, 0].text}
        if all(np.mean([str(label) in edges for label in labels]) > 0.9 for labels in study.data.axes):
            continue
        for table in (cells, cells.transposed()):
            titles, body = unique_names(table[0].text)[0], table[1:]
            typed = {
                title: metadata_column(title, body[:, column], source.reader) for column, title in enumerate(titles)
            }
            tables.append((pd.DataFrame(typed), pd.DataFrame(body.array, columns=titles)))
    if not tables:
        raise TableError("The file holds no table of metadata.")
    return tables
