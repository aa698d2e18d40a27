"""Numbers as people write them: decimal commas, thousands separators and the spellings of missing."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from imputekit._arrays import Flags, Floats
from imputekit._messages import TableError
from imputekit.io._grid import Cell, Grid

MISSING = frozenset("|na|n/a|#n/a|n.a.|<na>|nan|nd|n.d.|n.d|nf|n/f|null|none|missing|-|--|\u2013|\u2014|.|?".split("|"))
BELOW_LIMIT = re.compile(r"<\s*(l?lo[dq]|dl|[\d.,]+)|b[dq]l|blq|blo[dq]|lod")
# Spaces and apostrophes only ever separate thousands.
SPACING = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class NumberReader:
    """Reads all cells of one file by one convention."""

    def __init__(self, grid: Grid, decimal: str, missing: Iterable[str]) -> None:
        self.missing = MISSING | {spelling.strip().lower() for spelling in missing}
        self.decimal = _decimal_mark(grid) if decimal == "auto" else decimal

    def read(self, cells: np.ndarray[Any, Any]) -> tuple[Floats, Flags]:
        """The cells as floats, and which of them hold text. Both missing cells and text are NaN."""
        numbers = [self._number(cell) for cell in cells.flat]
        is_text = np.array([number is None for number in numbers], dtype=bool)
        values = np.array(numbers, dtype=float)
        values[np.isin(values, [float(mark) for mark in self.missing if re.fullmatch(r"-?\d+(\.\d*)?", mark)])] = np.nan
        return values.reshape(cells.shape), is_text.reshape(cells.shape)

    def _number(self, cell: Cell) -> float | None:
        if not isinstance(cell, str):
            return cell
        if cell.lower() in self.missing:
            return math.nan
        if NUMBER[self.decimal].fullmatch(cell) or NUMBER[self.decimal].fullmatch(cell := _tidy(cell)):
            return float(cell.replace(",", "") if self.decimal == "." else cell.replace(".", "").replace(",", "."))
        return math.nan if is_below_limit(cell) else None


def is_below_limit(cell: Cell) -> bool:
    return isinstance(cell, str) and BELOW_LIMIT.fullmatch(cell.lower()) is not None


def _tidy(cell: str) -> str:
    return SPACING.sub("", cell.replace("\u2212", "-").removeprefix("'"))


def _decimal_mark(grid: Grid) -> str:
    """The mark under which more cells are numbers. 1,234 is a number under both, so it casts no vote."""
    texts = [cell for cell in grid.cells[1:, 1:].flat if isinstance(cell, str)]
    if grid.separator != ";" and not any("," in cell for cell in texts):
        return "."
    votes, undecided = {".": 0, ",": 0}, []
    for cell in (_tidy(cell) for cell in texts if "," in cell or "." in cell):
        marks = [mark for mark, pattern in NUMBER.items() if pattern.fullmatch(cell)]
        if len(marks) == 1:
            votes[marks[0]] += 1
        elif marks:
            undecided.append(cell)
    if undecided and votes["."] == votes[","]:
        raise TableError(
            f"{undecided[0]!r} may have a decimal mark or a thousands separator, and no other cell settles it. "
            "Pass decimal='.' or decimal=','."
        )
    if votes[","] > votes["."]:
        grid.notes.append("Read commas as decimal marks. To change that, pass decimal='.'.")
        return ","
    return "."
