"""The cells of a file. Their text stays in one Arrow array, so that millions can be cut and turned cheaply."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from imputekit._core import Flags, Note, Positions, TableError, count, warn
from imputekit.io._limits import check_cells
from imputekit.study import vocabulary

# Text, or a number that a workbook stored as one.
Cell = str | float
# Position 0 of every pool is the empty cell.
EMPTY = 0
CELLS_PER_BATCH = 100_000
HEADING_ROWS, HEADING_COLUMNS = 60, 80


@dataclass(frozen=True, eq=False)
class Pool:
    text: Any  # an Arrow array of strings
    stored_as_number: Flags | None = None
    # For each empty cell that a workbook merges with a label, the position of that label.
    merged_with: dict[int, int] = field(default_factory=dict)

    @cached_property
    def filled(self) -> Flags:
        return pc.binary_length(self.text).to_numpy() > 0


@dataclass(frozen=True)
class Cells:
    """An array of a file's cells, of any dimension, which is indexed like a NumPy array."""

    pool: Pool
    index: np.ndarray[Any, Any]

    def __getitem__(self, key: Any) -> Cells:
        part = Cells(self.pool, np.asarray(self.index[key]))
        if "filled" in vars(self):  # cheaper to cut than to look up again
            vars(part)["filled"] = self.filled[key]
        return part

    def __len__(self) -> int:
        return len(self.index)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.index.shape

    def transposed(self) -> Cells:
        return Cells(self.pool, self.index.T)

    def unmerged(self) -> Cells:
        """One line of cells, with the label of a merged cell in each place that it spans. Itself if it has none."""
        merged = self.pool.merged_with
        index = [merged.get(at, at) for at in self.index.tolist()] if merged else self.index
        return self if np.array_equal(index, self.index) else Cells(self.pool, np.array(index))

    @cached_property
    def filled(self) -> Flags:
        return self.pool.filled[self.index]

    @property
    def text(self) -> Any:
        """A string, or nested lists of them."""
        return self.array.tolist()

    @property
    def array(self) -> np.ndarray[Any, Any]:
        return self.pool.text.take(self.index.ravel()).to_numpy(zero_copy_only=False).reshape(self.shape)


@dataclass(frozen=True)
class Sheet:
    """The rows of a file that hold anything, padded to one width."""

    cells: Cells
    lines: Positions  # each row's number in the file
    widths: Positions  # how many cells it had there
    separator: str | None = None
    colours: dict[int, list[str]] = field(default_factory=dict)  # of a workbook's cells, by line

    def rows(self, chosen: Any) -> Sheet:
        return Sheet(self.cells[chosen], self.lines[chosen], self.widths[chosen], self.separator, self.colours)

    @cached_property
    def _headings(self) -> list[set[str]]:
        # Only a format's own headings are looked for, and those stand at the left.
        rows = self.cells[:HEADING_ROWS, :HEADING_COLUMNS].text
        return [{vocabulary.plain(text) for text in row if not text[:1].isdigit()} for row in rows]

    def find_header(self, *required: Iterable[str]) -> int | None:
        """The first row that has one heading from each of these sets, as `vocabulary.plain` spells them."""
        wanted = [set(names) for names in required]
        return next((row for row, found in enumerate(self._headings) if all(found & one for one in wanted)), None)

    def check_widths(self, notes: list[Note] | None = None) -> None:
        """Refuse a row with cells beyond the header's, or one that was cut short, unless empty ends were trimmed."""
        named = np.flatnonzero(self.cells[0].filled).max() + 1
        usual = np.bincount(self.widths[1:], minlength=1).argmax()
        width, body = max(named, min(self.widths[0], usual)), self.rows(slice(1, None))
        short, long = body.widths < width, body.cells[:, width:].filled.any(axis=1)
        # A program that trims leaves no row ending in an empty cell. One short row is more likely damage.
        is_trimmed = body.cells.filled[np.arange(len(short)), body.widths - 1].all() and not short.all()
        if notes is not None and is_trimmed and short.any() and not long.any():
            finding = f"{count(short.sum(), 'line')} had fewer cells than the header. The last cells count as empty."
            if short.sum() > 1:
                notes.append(Note("short-lines", finding, lines=body.lines[short]))
                return
            if self.separator == "\t" and not short[-1]:
                notes.append(
                    Note(
                        "short-line",
                        f"{finding} Check line {body.lines[short][0]} for a lost tab.",
                        line=body.lines[short][0],
                    )
                )
                warn(notes[-1])
                return
        for row in np.flatnonzero(long if long.any() and is_trimmed else short | long)[:1]:
            raise TableError(
                f"Line {body.lines[row]} has {body.widths[row]} cells but the header has {width}. Look there for "
                "an extra or absent separator, an unclosed quote, or a file that was cut short."
            )


def make_sheet(
    rows: Iterable[tuple[int, Any]], separator: str | None = None, tidy: Callable[[Any], Any] | None = None
) -> Sheet:
    """Build a sheet from (line number, cells) pairs.

    The cells are a list, or a trimmed Arrow array. With no `separator`, a list may hold numbers.
    """
    texts, waiting, typed, lines, widths, total = [], [""], [False], [], [], 0

    def store_waiting() -> None:
        texts.append(pc.utf8_trim_whitespace(pa.array(waiting, pa.large_string())))
        waiting.clear()

    for line, cells in rows:
        check_cells(total := total + len(cells))
        if not isinstance(cells, list):
            if waiting:
                store_waiting()
            texts.append(cells)
        elif cells.count("") == len(cells):
            continue
        elif separator is None:
            typed += [not isinstance(cell, str) for cell in cells]
            waiting += map(str, cells)
        else:
            waiting += cells
        if len(waiting) > CELLS_PER_BATCH:
            store_waiting()
        lines.append(line)
        widths.append(len(cells))
    store_waiting()
    text = pa.concat_arrays(texts)
    pool = Pool(tidy(text) if tidy else text, None if separator else np.array(typed))
    width = max(widths, default=0)
    check_cells(len(widths) * width)
    index: np.ndarray[Any, Any] = np.arange(1, len(text), dtype=np.int32)
    if len(index) < len(widths) * width:
        order, index = index, np.full((len(widths), width), EMPTY, dtype=np.int32)
        index[np.arange(width) < np.array(widths)[:, None]] = order
    index = index.reshape(len(widths), width)
    sheet = Sheet(
        Cells(pool, index), np.array(lines), np.array(widths if separator else [width] * len(lines)), separator
    )
    used = sheet.cells.filled.any(axis=1)
    return sheet if used.all() else sheet.rows(used)


def as_cell(value: Any) -> Cell:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        return str(value)
    return int(value) if isinstance(value, Integral) else float(value)
