"""Reading Excel's older workbooks."""

from __future__ import annotations

import io
from typing import Any

from imputekit._core import TableError, listing
from imputekit.io._cells import Cell, Sheet, make_sheet
from imputekit.io._workbook import damage_explained, plain_cell

XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


class OldWorkbook:
    """An .xls workbook, with the interface of `Workbook`."""

    def __init__(self, content: bytes) -> None:
        import xlrd

        with damage_explained("old .xls workbook, or it has a password"):
            self._book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
        self.names: list[str] = [sheet.name for sheet in sorted(self._book.sheets(), key=lambda own: own.visibility)]

    def sheet(self, name: str) -> Sheet:
        if name not in self.names:
            raise TableError(f"The workbook has no sheet {name!r}. It has {listing(self.names)}.")
        rows = self._book.sheet_by_name(name).get_rows()
        return make_sheet(enumerate(([self._plain(cell) for cell in row] for row in rows), start=1))

    def _plain(self, cell: Any) -> Cell:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 1e6:
            return plain_cell(xlrd.xldate_as_datetime(cell.value, self._book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        is_whole = cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer() and abs(cell.value) < 1e15
        return int(cell.value) if is_whole else cell.value
