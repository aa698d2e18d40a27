"""One small table for each compound, under each other or on a sheet each, as TargetLynx and Xcalibur write them."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from imputekit.io._cells import Cell, Cells, Sheet, make_sheet
from imputekit.io._formats import long
from imputekit.io._formats.measures import is_measure
from imputekit.io._formats.shared import position
from imputekit.io._layout import Layout
from imputekit.io._source import Source
from imputekit.study import vocabulary

ROW_NAMES = ("filename", "datafilename", "datafile", "name", "samplename", "compound", "sampleid", "sample")
ROWS_SEARCHED = 6
COMPOUND_TITLE = re.compile(r"(?:Compound \d+:|Name\t)\s*(.*)")
SAMPLE_TITLE = re.compile(r"Sample Name:\s*(.*?)(?:\s+Sample ID:.*)?")


def _header(sheet: Sheet) -> int | None:
    if (first := sheet.find_header(ROW_NAMES)) is None:
        return None
    for row, headings in enumerate(sheet.cells[first : first + ROWS_SEARCHED, :100].text, start=first):
        if any(map(is_measure, headings)) and position(headings, *ROW_NAMES) is not None:
            return row
    return None


def read_blocks(sheet: Sheet, source: Source) -> Layout | None:
    if sheet.cells.shape[1] > long.MOST_COLUMNS or not (header := _header(sheet)):
        return None
    at = next(at for at, heading in enumerate(sheet.cells[header].text) if is_measure(heading))
    starts = np.flatnonzero(sheet.cells[:, at].array == sheet.cells[header, at].text).tolist()
    is_row = sheet.cells.filled.sum(axis=1) > 2
    if any(is_row[start - 1] for start in starts) or (len(starts) < 2 and not _titled(sheet.cells[header - 1])):
        return None
    titles = ["\t".join(filter(None, sheet.cells[start - 1].text)) for start in starts]
    by_sample = all(SAMPLE_TITLE.fullmatch(title) for title in titles)
    blocks = []
    for title, start, end in zip(titles, starts, [*starts[1:], len(is_row)], strict=True):
        match = (SAMPLE_TITLE if by_sample else COMPOUND_TITLE).fullmatch(title)
        name = (match and match[1]) or title.rstrip(":")
        blocks.append((name, sheet.cells[start + np.flatnonzero(is_row[start:end])]))
    return _joined(blocks, source, by_sample=by_sample)


def _titled(row: Cells) -> bool:
    return row[0].text.startswith("Compound 1:")


def read_sheets(sheet: Sheet, source: Source) -> Layout | None:
    if source.sheet_name is not None or not source.sheet_names or (header := _header(sheet)) is None:
        return None
    headings = sheet.cells[header].text
    has_title = sheet.find_header(["componentname"]) not in (None, header)
    if not has_title and (len(source.sheet_names) < 2 or position(headings, "filename", "datafilename") is None):
        return None
    if position(headings, *vocabulary.FEATURE_NAME, "componentname") is not None:
        return None
    blocks = []
    for name in source.sheet_names:
        own = source.sheet(name)
        if len(own.cells) and (row := _header(own)) is not None:
            # A sheet's name is cut at 31 characters.
            title = own.cells[1, 0].text if has_title and row > 1 else ""
            table = own.cells[row:]
            ends = np.flatnonzero(np.isin(table[:, 0].array, ("Created By:", "User Name")))
            table = table[: ends[0] if len(ends) else None]
            blocks.append((title or name, table[table.filled.sum(axis=1) > 1]))
    source.notes[:] = [note for note in source.notes if note.code != "sheet-chosen"]
    return _joined(blocks, source, by_sample=False)


def _joined(blocks: list[tuple[str, Cells]], source: Source, *, by_sample: bool) -> Layout:
    """Combine the small tables into one long table, and read that."""
    headings = list(dict.fromkeys(heading for _, table in blocks for heading in table[0].text if heading))

    def rows() -> Iterator[list[Cell]]:
        yield ["sample" if by_sample else "compound", *headings]
        for name, table in blocks:
            own, numbers = table[0].text, source.reader.numbers(table[1:])
            cells = table[1:].array
            is_measured = np.array([*map(is_measure, own)]) & ~np.isnan(numbers)
            cells[is_measured] = numbers[is_measured]  # each sheet has its own decimal mark
            places = [own.index(heading) if heading in own else None for heading in headings]
            yield from ([name, *("" if at is None else row[at] for at in places)] for row in cells.tolist())

    sheet = make_sheet(enumerate(rows(), start=1))
    source.reader.learn(sheet, like=blocks[0][1])
    named = 1 + (position(headings, *ROW_NAMES) or 0)
    sample, feature = (0, named) if by_sample else (named, 0)
    return long.pivot(sheet.cells[0].text, sheet.cells[1:], sample, feature, source)
