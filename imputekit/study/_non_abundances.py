"""The outcome of comparing the lines of a table with each other, and what is said about it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from imputekit._core import listing


@dataclass(frozen=True)
class NonAbundance:
    """A line that is unlike the block of abundances."""

    reason: str
    is_aside: bool
    is_sure: bool = False  # if not, the user is warned


@dataclass(frozen=True)
class NonAbundances:
    found: dict[int, NonAbundance] = field(default_factory=dict)  # by position
    # Two sets of lines, either of which could be the abundances.
    rivals: tuple[list[int], list[int]] | None = None


def described(names: Sequence[str], lines: dict[int, NonAbundance]) -> str:
    """List the lines for a message, with the reason for the first: "'a', 'b' ('a' holds whole numbers)"."""
    (first, line), *others = lines.items()
    which = f"{names[first]!r} " if others else "it "
    return f"{listing(names[at] for at in lines)} ({which}{line.reason})"
