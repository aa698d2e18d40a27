"""Writing Excel workbooks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from imputekit._core import TableError, progress
from imputekit.io._cells import Cell

MOST_COLUMNS, MOST_ROWS = 16_384, 1_048_576
# A longer text does not fit in a cell.
LONGEST_TEXT = 32_000

Rows = Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Worksheet:
    """A sheet's cells and their look. Rows and columns count from 0."""

    rows: Rows
    tints: Mapping[tuple[int, int], str] = field(default_factory=dict)  # colours, by row and column
    widths: Sequence[float] = (24,)  # of the first columns, in characters
    formats: Mapping[int, str] = field(default_factory=dict)  # Excel's number formats, by column
    headings: Sequence[int] = (0,)  # the rows in bold
    frozen: str | None = "B2"  # the first cell that scrolls
    folded_from: int | None = None  # the columns from here on are hidden until the reader unfolds them
    has_filter: bool = False
    wraps: bool = False


def write_workbook(sheets: Mapping[str, Worksheet], opens_on: str, path: Path) -> None:
    """Write the sheets in their order. Programs read the first by default, while a person sees the sheet `opens_on`."""
    from openpyxl import Workbook

    for content in sheets.values():
        _check(content.rows)
    workbook = Workbook(write_only=True)
    for title, content in sheets.items():
        sheet = workbook.create_sheet(title)
        sheet.sheet_view.tabSelected = title == opens_on
        _lay_out(sheet, content)
        _fill(sheet, content)
    workbook.active = list(sheets).index(opens_on)
    workbook.save(path)


def _lay_out(sheet: Any, content: Worksheet) -> None:
    from openpyxl.utils import get_column_letter as letter

    sheet.freeze_panes, size = content.frozen, len(content.rows[0])
    for column, width in enumerate(content.widths, 1):
        sheet.column_dimensions[letter(column)].width = width
    if content.folded_from is not None and content.folded_from < size:
        for column in range(content.folded_from + 1, size + 1):
            dimension = sheet.column_dimensions[letter(column)]
            dimension.hidden, dimension.outlineLevel = True, 1
        sheet.column_dimensions[letter(size + 1)].collapsed = True
    if content.has_filter:
        sheet.auto_filter.ref = f"A1:{letter(size)}{len(content.rows)}"


def _fill(sheet: Any, content: Worksheet) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font, PatternFill

    fills = {colour: PatternFill("solid", fgColor=colour) for colour in set(content.tints.values())}
    bold, wrapped = Font(name="Calibri", size=11, bold=True), Alignment(wrap_text=True, vertical="top")

    def stored(value: Cell, row: int, column: int) -> Any:
        if value == "":
            return None
        # Left to itself, openpyxl makes a formula of "=...", an error of "#N/A", and rounds numbers to 16 digits.
        cell = WriteOnlyCell(sheet, str(value))
        cell.data_type = "s" if isinstance(value, str) else "n"
        if tint := content.tints.get((row, column)):
            cell.fill = fills[tint]
        if row in content.headings:
            cell.font = bold
        elif column in content.formats:
            cell.number_format = content.formats[column]
        if content.wraps:
            cell.alignment = wrapped
        return cell

    for row, values in enumerate(progress(content.rows, f"Writing {sheet.title}")):
        sheet.append([stored(value, row, column) for column, value in enumerate(values)])


def _check(rows: Rows) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(rows[0]) > MOST_COLUMNS or len(rows) > MOST_ROWS:
        raise TableError(
            f"A worksheet holds {MOST_COLUMNS:,} columns and {MOST_ROWS:,} rows, and this table needs more. "
            "Save it as .csv or .parquet."
        )
    for text in {cell for row in rows for cell in row if isinstance(cell, str)}:
        if ILLEGAL_CHARACTERS_RE.search(text):
            raise TableError(f"A worksheet cannot hold the control character in {text!r}. Save it as .csv.")
