"""The part of a table that the chains see: no blank, and no feature that only blanks show."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from imputekit._core import Flags, Floats, Positions


@dataclass(frozen=True)
class Scope:
    samples: Positions
    features: Positions
    shape: tuple[int, ...]  # of the whole n × p table

    @classmethod
    def without(cls, blanks: Flags, table: Floats) -> Scope:
        return cls(np.flatnonzero(~blanks), np.flatnonzero(~np.isnan(table)[~blanks].all(axis=0)), table.shape)

    @property
    def _is_all(self) -> bool:
        return (len(self.samples), len(self.features)) == self.shape

    def inside(self, table: Any) -> Any:
        """Return the part of an n × p table that the chains see, with features in rows."""
        return table.T if self._is_all else table.T[np.ix_(self.features, self.samples)]

    def whole(self, part: Any) -> Any:
        """Put such a part back into an n × p table, with zeros elsewhere."""
        if self._is_all:
            return part.T
        table = np.zeros(self.shape, dtype=part.dtype)
        table[np.ix_(self.samples, self.features)] = part.T
        return table

    def cells(self, feature: Positions, sample: Positions) -> tuple[Positions, Positions]:
        """The rows and columns in the whole table."""
        return self.samples[sample], self.features[feature]

    def gaps_outside(self, table: Floats) -> tuple[Positions, ...]:
        outside = np.isnan(table)
        outside[np.ix_(self.samples, self.features)] = False
        return np.nonzero(outside)
