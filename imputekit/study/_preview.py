"""A little of a file's text, kept so that its reading can be shown."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Preview:
    """Rows and columns are the file's, and go by their position among those of `Study.lines`."""

    by_row: dict[int, list[str]]  # the start of some rows
    ends: dict[int, dict[int, str]]  # and their last cells, by column
    noted: dict[str, list[int]]  # by "row" and "column": the lines that are flagged, and then those set aside
    flagged: dict[str, set[int]]
    is_turned: bool
    can_turn: bool

    def text(self, row: int, column: int) -> str:
        start = self.by_row.get(row, [])
        return start[column] if column < len(start) else self.ends.get(row, {}).get(column, "…")
