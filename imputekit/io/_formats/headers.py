"""Which row names the columns, where several rows stand above the numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from imputekit._core import Flags
from imputekit.io._cells import Cells, Sheet
from imputekit.io._formats.measures import repeats_a_measure
from imputekit.io._formats.trimming import below_header, table_rows, trimmed
from imputekit.io._numbers import NumberReader
from imputekit.io._source import Source
from imputekit.study import vocabulary as names

ROWS_SEARCHED, ROWS_JUDGED, MOST_ABOVE = 25, 200, 12
FEATURE_NAME_HEADINGS = (*names.FEATURE_NAME, "name")


@dataclass(frozen=True)
class Headed:
    table: Cells  # the header first
    above: list[Cells]  # the rows over the header that describe its columns


def headed(sheet: Sheet, source: Source, header: int | None = None) -> Headed:
    """Split a sheet into its table and the rows above it that describe the columns.

    `header` is the position of the header row, if a format knows it.
    """
    reader = source.reader
    top = sheet.cells[:ROWS_SEARCHED]
    is_blank = ~(reader.is_text(top) | ~np.isnan(reader.numbers(top))).any(axis=1)  # as R writes an empty line
    if header is None and (skipped := int(np.argmin(is_blank))):
        sheet = sheet.rows(slice(skipped, None))
    if header is None:
        start = table_rows(sheet)[0]
        header = start + _better_header(sheet.cells[start : start + ROWS_JUDGED], reader)
    above = [row for row in range(max(header - MOST_ABOVE, 0), header) if _describes_columns(sheet.cells[row], reader)]
    if not above and header == table_rows(sheet)[0]:
        return Headed(trimmed(sheet, source.notes), [])
    table = below_header(sheet, header, source.notes)
    used = sheet.cells[header : header + len(table)].filled.any(axis=0)
    return Headed(table, [sheet.cells[row][used] for row in above])


def _describes_columns(row: Cells, reader: NumberReader) -> bool:
    """Whether a row above the header holds labels for the columns, and not a title, a setting or a remark.

    Those start at the left edge. A remark may fill several cells, if it was split at its commas.
    """
    is_written = reader.is_text(row) | ~np.isnan(reader.numbers(row))
    is_remark = is_written[0] and (row[0].text.startswith("#") or is_written[: is_written.sum()].all())
    return bool(is_written[2:].any() and (not is_remark or is_written.mean() > 0.5))


def _better_header(cells: Cells, reader: NumberReader) -> int:
    """How many rows under the first full one the real header stands."""
    is_text, has_number = reader.is_text(cells), ~np.isnan(reader.numbers(cells))
    lower = slice(len(cells) // 2, None)
    numeric = has_number[lower].sum(axis=0) > is_text[lower].sum(axis=0)
    if not numeric.any():
        return 0
    first, lead = cells[0], int(cells[0].filled.argmax())
    if row := _under_corner(cells, is_text, numeric, lead) or _names_the_features(cells, is_text, numeric):
        return row
    for row in range(1, min(ROWS_SEARCHED, len(cells) - 1)):
        own, is_wordy = cells[row], is_text[row, numeric].mean() > 0.8
        if is_wordy and repeats_a_measure(own.text):
            return row
        # A stepped header: the rows above it start where its annotations end.
        heads_the_rest = lead > 0 and is_text[row, :lead].mean() > 0.5 and own.filled[numeric].all()
        heads_the_rest &= not _is_metadata(own[0].text)
        # Beside a single empty corner cell, names do not yield to a row of repeated numbers.
        heads_the_rest &= lead > 1 or is_wordy or _distinct(own[1:]) >= _distinct(first[1:])
        if heads_the_rest and (
            (is_wordy and (lead > 1 or _is_naming(own, ~first.filled))) or _heads(is_text[row], numeric, lead)
        ):
            return row
        if is_wordy and _distinct(own[numeric]) > 0.9:
            if _is_naming(own, ~first.filled) or (_distinct(first[numeric]) <= 0.5 and not _is_metadata(own[0].text)):
                return row
        elif not is_wordy and lead < 2:
            break
    return 0


def _under_corner(cells: Cells, is_text: Flags, numeric: Flags, lead: int) -> int:
    """Find the header of a table with an empty top left corner and a column of titles beside it. Returns 0 for none."""
    row = int(cells.filled[:ROWS_SEARCHED, :lead].any(axis=1).argmax())
    values = numeric & (np.arange(len(numeric)) > lead)
    if not (row and values.any() and is_text[: row + 1, lead].all() and is_text[row, :lead].mean() > 0.5):
        return 0
    if is_text[row, values].mean() > 0.8:
        return row if lead > 1 or not numeric[lead] else 0
    if names.find(cells[row, :lead].text, (*names.SAMPLE_NAME, *names.SAMPLE_METADATA)) is not None:
        return row  # it heads the samples' metadata, and may describe the features as well
    # With nothing over the values, it could also be a feature that was never detected.
    is_heading = row > 1 or _heads(is_text[row], numeric, lead + 1) or _is_naming(cells[row], ~values)
    return row if is_heading and not cells.filled[row, values].any() else 0


def _names_the_features(cells: Cells, is_text: Flags, numeric: Flags) -> int:
    """Find a row of text with a heading such as "Metabolite", under rows with at most a title at their left, or 0."""
    for row in range(1, min(ROWS_SEARCHED, len(cells) - 1)):
        own = cells[row]
        named = [at for at, text in enumerate(own[:ROWS_SEARCHED].text) if names.plain(text) in FEATURE_NAME_HEADINGS]
        if named and (is_text[row] == own.filled).all():
            annotations = cells.filled[:row, : max(named[0] + 1, int(numeric.argmax()))]
            first_row_names_them = names.find(cells[0].text, FEATURE_NAME_HEADINGS) is not None
            return row if annotations.sum(axis=1).max() <= 1 and not first_row_names_them else 0
    return 0


def _heads(is_text: Flags, numeric: Flags, lead: int) -> bool:
    """Whether a row has words over annotations that are numbers further down."""
    return bool(numeric[:lead].any() and is_text[:lead][numeric[:lead]].all())


def _is_naming(row: Cells, where: Flags) -> bool:
    return names.find(row[where].text, (*names.SAMPLE_NAME, *names.FEATURE_NAME)) is not None


def _is_metadata(title: str) -> bool:
    return names.plain(title) in names.SAMPLE_METADATA or title.startswith(names.FEATURE_PREFIX)


def _distinct(row: Cells) -> float:
    return len(set(row.text)) / len(row)
