"""Finding the table in a sheet: without title rows, footnotes and empty columns."""

from __future__ import annotations

import re

import numpy as np

from imputekit._core import Note, TableError
from imputekit.io._cells import EMPTY, Cells, Sheet

REMARK = re.compile(r"^[*#]|: |\S+\s+\S+\s+\S")
MOST_REMARKS_NOTED = 5


def trimmed(sheet: Sheet, notes: list[Note]) -> Cells:
    """Cut the table out of a sheet, with its header as the first row, and note the lines that were skipped."""
    start, end = table_rows(sheet)
    outside = [*range(start), *range(end, len(sheet.cells))]
    for row in outside[:MOST_REMARKS_NOTED]:
        text = " ".join(filter(None, sheet.cells[row].text))
        notes.append(
            Note(
                "line-skipped",
                f"Skipped line {sheet.lines[row]}, which lies outside the table: {text[:60]!r}.",
                line=sheet.lines[row],
            )
        )
    if len(outside) > MOST_REMARKS_NOTED:
        notes.append(
            Note(
                "more-lines-skipped",
                f"Skipped {len(outside) - MOST_REMARKS_NOTED:,} more such lines.",
                lines=len(outside) - MOST_REMARKS_NOTED,
            )
        )
    sheet = sheet.rows(slice(start, end))
    if len(sheet.cells) < 2:
        raise TableError("The file holds no table: it needs a header row and at least one row of values.")
    usual = np.bincount(sheet.widths[1:]).argmax()
    if sheet.widths[0] == usual - 1 and sheet.cells[1:, usual - 1].filled.any():
        index, widths = sheet.cells.index.copy(), sheet.widths.copy()
        index[0], widths[0] = [EMPTY, *index[0, :-1]], usual  # R writes no name above the row names
        sheet = Sheet(Cells(sheet.cells.pool, index), sheet.lines, widths, sheet.separator)
    return below_header(sheet, 0, notes)


def below_header(sheet: Sheet, header: int, notes: list[Note] | None = None) -> Cells:
    """The header and the rows down to any footnotes, checked, without empty columns."""
    sheet = sheet.rows(slice(header, None))
    sheet = sheet.rows(slice(_end(sheet, 0)))
    sheet.check_widths(notes)
    used = sheet.cells.filled.any(axis=0)
    return sheet.cells if used.all() else sheet.cells[:, used]


def table_rows(sheet: Sheet) -> tuple[int, int]:
    filled, width, start = sheet.cells.filled.sum(axis=1), _usual_width(sheet), 0

    def is_title(row: int) -> bool:
        commented = sheet.cells[row, 0].text.startswith("#") and filled[row] < filled.max()
        short = sheet.widths[row] < width - 1 or sheet.widths[row] == 1 < width
        return bool(commented or 2 * filled[row] < filled.max() or short)

    while start < len(filled) - 1 and is_title(start):
        start += 1
    return start, _end(sheet, start)


def _usual_width(sheet: Sheet) -> int:
    return int(np.bincount(sheet.widths[sheet.widths > 1], minlength=2).argmax()) or 1


def _end(sheet: Sheet, start: int) -> int:
    end, width = len(sheet.cells), _usual_width(sheet)

    def is_footnote(row: int) -> bool:
        # Spreadsheets pad a remark with empty cells, and then only its wording tells it from an empty sample.
        texts = list(filter(None, sheet.cells[row].text))
        return width > 1 and (sheet.widths[row] == 1 or (len(texts) == 1 and REMARK.search(texts[0]) is not None))

    while end > start + 1 and is_footnote(end - 1):
        end -= 1
    return end
