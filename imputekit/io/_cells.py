"""The cells of a file, trimmed to the table that they hold."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from imputekit._messages import TableError, count

# Text, or a number that a workbook stored as one.
Cell = str | float
REMARK = re.compile(r"^[*#]|: |\S+\s+\S+\s+\S")


@dataclass
class Grid:
    cells: np.ndarray[Any, Any]  # of Cell, header first; "" where empty
    notes: list[str]
    separator: str | None = None


def make_grid(rows: Iterable[tuple[int, Sequence[Cell]]], notes: list[str], separator: str | None = None) -> Grid:
    """From (line number, cells) pairs, without title rows, footnotes and empty rows and columns."""
    lines = [(number, list(cells)) for number, cells in rows if any(cell != "" for cell in cells)]
    if not lines:
        raise TableError("The file is empty.")
    width = Counter(len(cells) for _, cells in lines if len(cells) > 1).most_common(1)
    lines = _without_remarks(lines, width[0][0] if width else 1, notes)
    if len(lines) < 2:
        raise TableError("The file holds no table: it needs a header row and at least one row of values.")
    body_width = Counter(len(cells) for _, cells in lines[1:]).most_common(1)[0][0]
    header = lines[0][1]
    if len(header) == body_width - 1 and any(cells[-1] != "" for _, cells in lines[1:]):
        header.insert(0, "")  # R writes no name above the row names
    while header[-1] == "" and len(header) > body_width:
        header.pop()
    grid = np.full((len(lines), max(len(cells) for _, cells in lines)), "", dtype=object)
    for row, (number, cells) in enumerate(lines):
        if len(cells) < len(header) or any(cell != "" for cell in cells[len(header) :]):
            raise TableError(
                f"Line {number} has {count(len(cells), 'cell')} but the header has {len(header)}. Look there for "
                "a stray or absent separator, an unclosed quote, or a file that was cut short."
            )
        grid[row, : len(cells)] = cells
    return Grid(grid[:, (grid != "").any(axis=0)], notes, separator)


def _without_remarks(lines: list[tuple[int, list[Cell]]], width: int, notes: list[str]) -> list[tuple[int, list[Cell]]]:
    fullest = max(_filled(cells) for _, cells in lines)

    def is_title(cells: list[Cell]) -> bool:
        commented = str(cells[0]).startswith("#") and _filled(cells) < fullest
        return commented or 2 * _filled(cells) < fullest or len(cells) < width - 1 or len(cells) == 1 < width

    def is_footnote(cells: list[Cell]) -> bool:
        # Spreadsheets pad a remark with empty cells, and then only its wording tells it from an empty sample.
        padded = _filled(cells) == 1 < fullest and REMARK.search(str(cells[0])) is not None
        return padded or len(cells) == 1 < width

    start, end = 0, len(lines)
    while start < end - 1 and is_title(lines[start][1]):
        start += 1
    while end > start + 1 and is_footnote(lines[end - 1][1]):
        end -= 1
    for number, cells in lines[:start] + lines[end:]:
        text = " ".join(str(cell) for cell in cells if cell != "")
        notes.append(f"Skipped line {number}, which lies outside the table: {text[:60]!r}.")
    return lines[start:end]


def _filled(cells: list[Cell]) -> int:
    return len(cells) - cells.count("")
