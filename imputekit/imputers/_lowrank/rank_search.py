"""How far cross-validation goes: on to higher ranks while the best curve still falls, within a budget."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from imputekit.imputers._lowrank.cross_validation import Curve

Key = TypeVar("Key")

# Every candidate is tried up to this rank, which is enough for most tables.
FIRST_RANKS = 30
# Beyond that, the table's cells times the rank stay within this budget, which is a few seconds' work.
MOST_CELLS_TIMES_RANK = 50_000_000


@dataclass(frozen=True)
class RankRange:
    """Every candidate is tried up to the rank `first`. The best ones may go on as far as `last`."""

    first: int
    last: int

    @classmethod
    def up_to(cls, max_rank: int, shape: tuple[int, ...]) -> RankRange:
        highest = max(1, min(max_rank, min(shape) // 2))
        return cls(highest, highest)

    @classmethod
    def within_budget(cls, shape: tuple[int, ...]) -> RankRange:
        first = cls.up_to(FIRST_RANKS, shape).first
        affordable = MOST_CELLS_TIMES_RANK // (shape[0] * shape[1])
        return cls(first, max(first, min(affordable, *shape)))

    def after(self, rank: int) -> int:
        """The end of the next round. A fit renews its weights at powers of two, so it can resume there at no cost."""
        return self.first if rank < self.first else min(self.last, 1 << (2 * rank - 1).bit_length())

    def next_to_extend(self, curves: Mapping[Key, Curve]) -> Key | None:
        """The shortest curve that still falls and is within one standard error of the best. None ends the search."""
        unfinished = [
            key
            for key, curve in curves.items()
            if curve.max_rank < self.last and is_falling(curve) and _is_among_best(curve, curves)
        ]
        return min(unfinished, key=lambda key: curves[key].max_rank) if unfinished else None


def is_falling(curve: Curve) -> bool:
    """Whether the last quarter of the ranks lowered the error by more than its standard error."""
    before = curve.error[: max(1, 3 * curve.max_rank // 4)]
    return bool(before.min() - curve.error.min() > curve.standard_error[-1])


def _is_among_best(curve: Curve, curves: Mapping[Key, Curve]) -> bool:
    lowest = min(other.error[: curve.max_rank].min() for other in curves.values())
    return bool(curve.error.min() <= lowest + curve.standard_error[-1])
