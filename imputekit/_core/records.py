"""Dataclasses whose fields are arrays with one entry for each of the same things, such as features or cells."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, Self


class ParallelArrays:
    """A base for such a dataclass."""

    def _arrays(self: Any) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self)]

    def take(self, positions: Any) -> Self:
        """Return the entries at these positions, which may be flags or a slice too."""
        return type(self)(*(array[positions] for array in self._arrays()))

    def put(self, positions: Any, other: Self) -> None:
        """Overwrite the entries at these positions with those of `other`."""
        for array, new in zip(self._arrays(), other._arrays(), strict=True):
            array[positions] = new
