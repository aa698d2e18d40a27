"""Excel workbooks, in and out."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from datetime import datetime, time
from pathlib import Path
from typing import Any

from imputekit._messages import TableError, listing
from imputekit.io._grid import Cell, Grid, make_grid

MOST_COLUMNS = 16_384


def read_sheet(content: bytes, name: str | None) -> Grid:
    sheets = _load(content, computed=False)
    if name is None:
        name = next((title for title, rows in sheets.items() if _holds_table(rows)), next(iter(sheets), ""))
    if name not in sheets:
        raise TableError(f"The workbook has no sheet {name!r}. It has {listing(sheets)}.")
    rows = sheets[name]
    if any(cell.data_type == "f" for row in rows for cell in row):
        rows = _computed(rows, _load(content, computed=True)[name])
    others = [title for title in sheets if title != name and sheets[title]]
    notes = [f"Read sheet {name!r}. For {listing(others)}, pass sheet=..."] if others else []
    width = max(map(len, rows), default=0)
    lines = [[_plain(cell.value) for cell in row] + [""] * (width - len(row)) for row in rows]
    return make_grid(enumerate(lines, start=1), notes)


def write_sheet(rows: Sequence[Sequence[Cell]], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(rows[0]) > MOST_COLUMNS:
        raise TableError(f"A worksheet holds {MOST_COLUMNS:,} columns, and this table needs more. Save it as .csv.")
    for text in (cell for row in rows for cell in row if isinstance(cell, str)):
        if ILLEGAL_CHARACTERS_RE.search(text):
            raise TableError(f"A worksheet cannot hold the control character in {text!r}. Save it as .csv.")
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("data")
    sheet.freeze_panes = "B2"

    def stored(value: Cell) -> Any:
        if value == "":
            return None
        # Left to itself, openpyxl makes a formula of "=..." and rounds numbers to 16 digits.
        cell = WriteOnlyCell(sheet, str(value))
        cell.data_type = "s" if isinstance(value, str) else "n"
        return cell

    for row in rows:
        sheet.append([stored(value) for value in row])
    workbook.save(path)


def _load(content: bytes, *, computed: bool) -> dict[str, list[Any]]:
    """The rows of each sheet, the visible sheets first."""
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions, which are not read
            sheets = load_workbook(io.BytesIO(content), read_only=True, data_only=computed).worksheets
            for sheet in sheets:
                sheet.reset_dimensions()  # some programs record a wrong size
            return {sheet.title: list(sheet.rows) for sheet in sorted(sheets, key=lambda s: s.sheet_state != "visible")}
    except Exception as error:  # damage surfaces as any of a dozen zip, XML and key errors
        raise TableError(f"This is not a readable xlsx workbook ({error}). Save it again as .xlsx or .csv.") from None


def _holds_table(rows: list[Any]) -> bool:
    return sum(sum(cell.value is not None for cell in row) > 1 for row in rows) > 1


def _computed(formulas: list[Any], values: list[Any]) -> list[Any]:
    for written, computed in zip(formulas, values, strict=True):
        for formula, cell in zip(written, computed, strict=True):
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise TableError(
                    f"Cell {formula.coordinate} holds a formula that was never computed. "
                    "Open the workbook in a spreadsheet program and save it again."
                )
    return values


def _plain(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return str(value).strip()
