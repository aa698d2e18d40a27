"""A wide table: names along two edges, abundances inside, and perhaps metadata, rows of headings and other measures.

This is the general rule. An `Export` adds what one program's headings are known to mean.
"""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from imputekit._core import Flags, Note, TableError
from imputekit.io._cells import Cells, Sheet
from imputekit.io._formats.above import column_names, metadata_above
from imputekit.io._formats.headers import headed
from imputekit.io._formats.measures import measured, spread
from imputekit.io._formats.orientation import Edges, orientation
from imputekit.io._formats.shared import NO_NAME, feature_names
from imputekit.io._formats.trimming import trimmed
from imputekit.io._layout import Layout, Side
from imputekit.io._source import Source
from imputekit.study import vocabulary as names

ROWS_JUDGED, ROWS_ABOVE_NAMES, COLUMNS_JUDGED = 2_000, 10, 60
MOST_REPEATS, FEWEST_NAMED = 3, 4
MASS, TIME = (
    ("mz", "medmz", "pepmass", "mass"),
    ("rt", "rettime", "rtime", "retentiontime", "retentiontimemin", "medrt"),
)


@dataclass(frozen=True)
class Export:
    """A program's wide table. Headings are spelled as by `vocabulary.plain`, and given as words with spaces between."""

    signs: tuple[str, ...]  # the header has one heading from each
    names: str = ""  # the columns that name the rows, the best first
    annotations: str = ""  # a pattern for the columns that hold no abundances
    metadata: str = ""  # the same for the rows
    quantities: str = ""  # if headings name a measure: the preferred ones
    tidy: str = ""  # a pattern for what is cut from the columns' names
    samples_in: str = "columns"
    has_spans: bool = False  # whether the program writes a label above the header once for its block of columns

    def read(self, sheet: Sheet, source: Source) -> Layout | None:
        header = sheet.find_header(*(sign.split() for sign in self.signs))
        return None if header is None else _read(sheet, source, header, self)


def read(sheet: Sheet, source: Source) -> Layout:
    return replace(_read(sheet, source, None, None), can_turn=True)


def _read(sheet: Sheet, source: Source, row: int | None, export: Export | None) -> Layout:
    reader, is_own = source.reader, source.is_saved or source.may_be_saved
    if is_own:
        cells, above = trimmed(sheet, source.notes), []
    else:
        found = headed(sheet, source, row)
        cells, above = found.table if found.above else _names_on_top(found.table), found.above
    header, body = cells[0].text, cells[1:]
    if not len(body):
        raise TableError("The file holds no table: it needs a header row and at least one row of values.")
    _check_header(cells[0], source)
    is_text, has_number = reader.is_text(body[:ROWS_JUDGED]), ~np.isnan(reader.numbers(body[:ROWS_JUDGED]))
    numeric = has_number.sum(axis=0) > is_text.sum(axis=0)
    wanted = export.quantities.split() if export else ()
    measure = None if is_own else measured(header, [own.text for own in above], numeric, source, wanted)
    described = metadata_above(above, header, numeric, None if measure is None else measure.names, source)
    columns = Side.of(column_names(cells[0], described, numeric, source) if measure is None else measure.names)
    columns.metadata, start = dict(described.metadata), described.start
    if export is not None and export.has_spans:
        columns.metadata = {title: spread(row.text) for title, row in described.metadata.items()}
    columns.set_aside(np.arange(len(header)) < start, "stands before the headings of the abundances")
    for own in above:
        is_summary = np.isin([names.plain(label) for label in own.text], names.SUMMARY)
        columns.set_aside(is_summary, "is headed as a summary of other columns")
    kept = np.ones(len(header), dtype=bool)
    if measure is not None:
        kept = ~measure.unused
        if measure.is_closed:
            columns.set_aside(~measure.chosen, "is not headed as the abundances are")
        columns.settled = measure.chosen if measure.is_exact else None
    if export is not None and export.annotations:
        known = [re.fullmatch(export.annotations, names.plain(name)) is not None for name in header]
        columns.set_aside(np.array(known), "is one of this format's annotations")
    corner, labels, named = _row_names(
        cells, is_text, kept & ~(columns.holds_abundances & bool(measure) & numeric), export, source
    )
    if named is not None:
        kept[named] = False
    columns, body = _only(columns, kept), body[:, slice(1, None) if kept[1:].all() and not kept[0] else kept]
    rows = Side.of(labels)
    if export is None:
        titles = [title for title in columns.metadata if title != "group" or start]
        edges = Edges(
            corner, columns.names, labels, reader.numbers(body), reader.is_text(body), titles, columns.settled
        )
        samples_in = orientation(edges, source)
    else:
        samples_in = export.samples_in
        pattern = "|".join([*names.SUMMARY, *filter(None, [export.metadata])])
        is_metadata = [re.fullmatch(pattern, names.plain(name)) is not None for name in labels]
        rows.set_aside(np.array(is_metadata), "is one of this format's annotations")
        is_unnamed = np.array([name == f"row {at + 1}" for at, name in enumerate(labels)])
        rows.set_aside(is_unnamed & np.isnan(reader.numbers(body)).all(axis=1), "has no name and no number")
        rows.settled = rows.holds_abundances.copy()
        if export.tidy:
            lines = zip(columns.names, columns.holds_abundances, strict=True)
            columns.names = [re.sub(export.tidy, "", name) if holds else name for name, holds in lines]
    unused = [] if measure is None else [name for name, flag in zip(header, measure.unused, strict=True) if flag]
    if samples_in == "columns":
        return Layout(body.transposed(), columns, rows, guess_metadata=True, is_turned=True, unused=unused)
    return Layout(body, rows, columns, index_name=corner or "sample", guess_metadata=True, unused=unused)


def _check_header(header: Cells, source: Source) -> None:
    if not source.reader.is_text(header).any() and names.plain(header[0].text):
        raise TableError("The first row holds only numbers. Add a header row with the names.")
    if len(header) > 1 and not np.isnan(source.reader.numbers(header[1:])).any():
        source.notes.append(Note("numeric-header", "Took the first row for names, although they are all numbers."))


def _only(side: Side, kept: Flags) -> Side:
    places = np.flatnonzero(kept).tolist()
    metadata = {
        title: entries[kept] if isinstance(entries, Cells) else [entries[at] for at in places]
        for title, entries in side.metadata.items()
    }
    reasons = {new: side.reasons[old] for new, old in enumerate(places) if old in side.reasons}
    settled = None if side.settled is None else side.settled[kept]
    return Side([side.names[at] for at in places], side.holds_abundances[kept], metadata, reasons, settled=settled)


def _names_on_top(cells: Cells) -> Cells:
    """With samples in columns, rows of metadata may stand above the row of names."""
    edge = [names.plain(title) for title in cells[:ROWS_ABOVE_NAMES, 0].text]
    named = next((row for row, title in enumerate(edge) if title in (*names.SAMPLE_NAME, *names.FEATURE_NAME)), 0)
    if named and edge[0] in names.SAMPLE_METADATA:
        return cells[[named, *range(named), *range(named + 1, len(cells))]]
    return cells


def _row_names(
    cells: Cells, is_text: Flags, possible: Flags, export: Export | None, source: Source
) -> tuple[str, list[str], int | None]:
    """The heading of the names, the names, and their column if it holds nothing else."""
    header, body = cells[0].text, cells[1:]
    spelled = [names.plain(heading) for heading in header[:COLUMNS_JUDGED]]
    if export is not None:
        filled = [
            name for name in export.names.split() if name in spelled and body[:, spelled.index(name)].filled.any()
        ]
        if filled and export.samples_in == "rows":
            return "sample", body[:, (at := spelled.index(filled[0]))].text, at
        if export.samples_in == "columns" and export.names:
            return "", feature_names(cells, filled, MASS, TIME), None
    column = 0 if source.is_saved else _name_column(spelled, is_text, body[:ROWS_JUDGED], possible)
    if column is None:
        if set(MASS) & set(spelled):
            return "", feature_names(cells, [], MASS, TIME), None
        if labels := _names_in_metadata(body, is_text):
            return "", labels, None
        source.notes.append(
            Note(
                "rows-numbered",
                f"The first column, {header[0]!r}, holds no names, so the rows were numbered.",
                column=header[0],
            )
        )
        return "", [str(number + 1) for number in range(len(body))], None
    if column:
        source.notes.append(
            Note("names-column", f"Took the names from column {column + 1}, {header[column]!r}.", column=header[column])
        )
    labels = body[:, column].text
    (commonest, times), *_ = Counter(labels).most_common(1)
    if times > max(MOST_REPEATS, len(labels) / 3) and commonest.lower() not in NO_NAME and not source.may_be_saved:
        source.warn(
            Note(
                "many-rows-one-name",
                f"{times:,} rows are named {commonest!r}. If the file holds several tables, or if another column has "
                "the names, correct it so that the names come first, in one table.",
                name=commonest,
                rows=times,
            )
        )
    return header[column], labels, column


def _names_in_metadata(body: Cells, is_text: Flags) -> list[str]:
    """Names for a table with no column of names: the first column that has a different word in every row, or [].

    Such a column has a heading such as "group", so it also stays in the metadata.
    """
    if len(body) < FEWEST_NAMED:
        return []
    columns = (body[:, at].text for at in np.flatnonzero(is_text[:, :COLUMNS_JUDGED].all(axis=0)).tolist())
    return next((labels for labels in columns if len(set(labels)) == len(body)), [])


def _name_column(headings: list[str], is_text: Flags, body: Cells, possible: Flags) -> int | None:
    texts, first = is_text.mean(axis=0), body[:, 0].text
    telling = ("", *names.SAMPLE_NAME, *names.FEATURE_NAME, *names.ANY_NAME)

    def tells_apart(column: int) -> bool:
        return len(set(body[:, column].text) - {""}) > min(len(body) / 2, len(body) - 1)

    # A column that only counts the rows, or that flags them, yields to one with real names.
    counts_rows = headings[0] in ("index", "idx", "no", "number") and not texts[0]
    has_names = texts[0] >= 0.5 and headings[0] not in names.SAMPLE_METADATA
    is_first = has_names or (headings[0] in telling and not counts_rows and any(first))
    named = [at for at, heading in enumerate(headings) if heading in (*telling, "file", "datafile") and texts[at]]
    # So does a column of identifiers that some rows lack.
    if headings[0] not in telling and "" in first:
        named = [at for at in named if at and body[:, at].filled.all()] or named
        is_first = is_first and not any(tells_apart(at) and body[:, at].filled.all() for at in named)
    if is_first and (tells_apart(0) or headings[0] in (*names.SAMPLE_NAME, *names.FEATURE_NAME)):
        return 0
    labels = [at for at, heading in enumerate(headings) if heading == "label" and texts[at] == 1]
    if best := [at for at in (*named, *labels) if tells_apart(at)] or ([] if is_first else named):
        return best[0]
    # Numbered samples and a QC, or masses under "Label". A sample's values under its group are no names.
    numbered = texts[0] and (not any("." in cell or "," in cell for cell in first) or names.find(first, names.GROUP))
    numbered = numbered and tells_apart(0)
    if (
        is_first
        or counts_rows
        or headings[0] in names.FEATURE_METADATA
        or (numbered and headings[0] not in names.SAMPLE_METADATA)
    ):
        return 0
    wordy = (at for at, heading in enumerate(headings) if texts[at] > 0.9 and heading not in names.SAMPLE_METADATA)
    return next((at for at in wordy if possible[at] and tells_apart(at)), None)
