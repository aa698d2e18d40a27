"""What a format makes of a file: which cells are abundances, and what the rest describe."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from imputekit._core import Flags
from imputekit.io._cells import Cells


@dataclass
class Side:
    """The rows or the columns of a layout. A line that holds no abundances describes the lines of the other side."""

    names: list[str]
    holds_abundances: Flags
    # Further metadata from elsewhere in the file, with one cell or string for each line of this side.
    metadata: dict[str, Cells | list[str]] = field(default_factory=dict)
    # By position: why a line was set aside or flagged, where the format's headings are not the reason.
    reasons: dict[int, str] = field(default_factory=dict)
    flagged: set[int] = field(default_factory=set)
    # The lines that a format has placed, or a saved table vouches for. No evidence moves them.
    settled: Flags | None = None

    @classmethod
    def of(cls, labels: Iterable[str], where: Callable[[str], bool] = lambda _: True) -> Side:
        labels = list(labels)
        return cls(labels, np.array([where(label) for label in labels], dtype=bool))

    def set_aside(self, lines: Flags, reason: str) -> None:
        self.reasons |= dict.fromkeys(np.flatnonzero(lines & self.holds_abundances).tolist(), reason)
        self.holds_abundances = self.holds_abundances & ~lines


@dataclass
class Layout:
    cells: Cells  # samples in rows
    samples: Side
    features: Side
    # The export's verdicts on each cell, the most exact first.
    statuses: list[Cells] = field(default_factory=list)
    index_name: str = "sample"
    # Whether to look for metadata among the lines that the format left undecided.
    guess_metadata: bool = False
    # Whether the file has its samples in columns.
    is_turned: bool = False
    # Whether it could be read the other way round.
    can_turn: bool = False
    # The headings of other measures, which were not read.
    unused: list[str] = field(default_factory=list)
    # How many values the file says were gap-filled, where it does not say which.
    unmarked_fills: int = 0

    def inside(self, cells: Cells) -> Cells:
        """The part of `self.cells` or of a status that lies where the abundances are."""
        rows, columns = (side.holds_abundances for side in (self.samples, self.features))
        return cells[slice(None) if rows.all() else rows][:, slice(None) if columns.all() else columns]
