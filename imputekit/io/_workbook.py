"""Reading Excel workbooks."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, time
from typing import Any

import numpy as np

from imputekit._core import TableError, listing
from imputekit.io._cells import Cell, Sheet, make_sheet
from imputekit.io._limits import check_cells, check_expansion

MOST_ROWS = 1_048_576
MERGED_RANGE = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
CHUNK_BYTES, LONGEST_TAG = 2**20, 50


class Workbook:
    """Its sheets are read when they are asked for. `names` has the visible ones first."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        with damage_explained():
            parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
            check_expansion(len(content), sum(part.file_size for part in parts))
            self._book = self._load(computed=False)
            sheets = sorted(self._book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
        self.names: list[str] = [sheet.title for sheet in sheets]

    def _load(self, *, computed: bool) -> Any:
        from openpyxl import load_workbook

        return load_workbook(io.BytesIO(self._content), read_only=True, data_only=computed, keep_links=False)

    def sheet(self, name: str) -> Sheet:
        if name not in self.names:
            raise TableError(f"The workbook has no sheet {name!r}. It has {listing(self.names)}.")
        with damage_explained():
            rows, colours = _values_and_colours(self._book[name])
            if any(
                (isinstance(value, str) and value.startswith("=")) or hasattr(value, "ref")
                for row in rows
                for value in row
            ):
                rows = list(_computed(self._book[name], self._load(computed=True)[name]))
            width = max(map(len, rows), default=0)
            spans = _merged_ranges(self._book[name])
            # A merged cell may reach beyond the last cell that its row stores.
            rows = [row + [None] * (width - len(row)) for row in rows] if spans else rows
            sheet = make_sheet(enumerate(([plain_cell(value) for value in row] for row in rows), start=1))
            covered = 0
            for left, top, right, bottom in spans:
                first, end = np.searchsorted(sheet.lines, [top, bottom + 1])
                if len(places := sheet.cells.index[first:end, left - 1 : right].ravel().tolist()) > 1:
                    check_cells(covered := covered + len(places))
                    sheet.cells.pool.merged_with.update(dict.fromkeys(places[1:], places[0]))
            return replace(sheet, colours=colours)


@contextmanager
def damage_explained(kind: str = "xlsx workbook") -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions, which are not read
            yield
    except TableError:
        raise
    except Exception as error:  # damage surfaces as any of a dozen zip, XML and key errors
        raise TableError(f"This is not a readable {kind} ({error}). Save it again as .xlsx or .csv.") from None


def _merged_ranges(sheet: Any) -> list[tuple[int, int, int, int]]:
    """Find each merged range's first column and row, and its last.

    The XML is searched directly, because openpyxl gives the ranges only if it holds the whole sheet in memory.
    """
    from openpyxl.utils import range_boundaries

    found, tail = set(), b""
    with sheet.parent._archive.open(sheet._worksheet_path) as part:  # noqa: SLF001 - its only way in
        while chunk := part.read(CHUNK_BYTES):
            found |= set(MERGED_RANGE.findall(tail + chunk))
            tail = chunk[-LONGEST_TAG:]
    return [range_boundaries(own.decode()) for own in sorted(found)]


def _values_and_colours(sheet: Any) -> tuple[list[list[Any]], dict[int, list[str]]]:
    """Read a sheet's values, and the RGB codes of its cells by the number of each row that has any colour."""
    rows, colours, known = [], {}, {None: ""}
    for number, row in enumerate(_rows(sheet), start=1):
        rows.append([cell.value for cell in row])
        styles = [getattr(cell, "_style_id", None) for cell in row]  # a cell's own `fill` takes five times as long
        for style in set(styles) - known.keys():
            fill = row[styles.index(style)].fill
            is_coloured = getattr(fill, "fill_type", None) == "solid" and fill.fgColor.type == "rgb"
            known[style] = fill.fgColor.rgb[-6:].upper() if is_coloured else ""
        if any(own := [known[style] for style in styles]):
            colours[number] = own
    return rows, colours


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs record a wrong size
    cells = 0
    for number, row in enumerate(sheet.iter_rows()):
        check_cells(cells := cells + len(row))
        if number > MOST_ROWS:
            raise ValueError("it has more rows than a worksheet can")
        yield row


def _computed(formulas: Any, values: Any) -> Iterator[list[Any]]:
    for written, computed in zip(_rows(formulas), _rows(values), strict=True):
        for formula, cell in zip(written, computed, strict=True):
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise TableError(
                    f"Cell {formula.coordinate} holds a formula that was never computed. "
                    "Open the workbook in a spreadsheet program and save it again."
                )
        yield [cell.value for cell in computed]


def plain_cell(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return str(value)
