"""Draws and intervals of a fitted table, on the scale given."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from imputekit._core import Flags, Floats, Positions, column_quantile, progress
from imputekit.imputers._base import Fitted
from imputekit.study import Labels


@dataclass(frozen=True)
class Uncertainty:
    fitted: Fitted
    filled: Floats
    changed: Flags
    before: Floats  # the changed cells as they were given, which is all that need be kept of that table
    groups: Labels | None

    @classmethod
    def of(cls, fitted: Fitted, given: Floats, filled: Floats, replaced: Flags, groups: Labels | None) -> Uncertainty:
        changed = np.isnan(given) | replaced
        return cls(fitted, filled, changed, given[changed], groups)

    @cached_property
    def values(self) -> Floats:
        values = self.filled.copy()
        values[self.changed] = self.before
        return values

    def draws(self, number: int) -> Iterator[Floats]:
        rng = np.random.default_rng([self.fitted.seed, 2])
        tables = islice(self._tables(None), number)
        for table in progress(tables, "Drawing", number):
            for row in np.flatnonzero(self._is_empty):
                table[row] = self._observed_quantile(rng.random(table.shape[1]))
            yield table

    def quantiles(self, shares: Floats) -> Iterator[Floats]:
        for share, table in zip(shares, self._tables(shares), strict=False):
            table[self._is_empty] = self._observed_quantile(share)
            yield table

    @property
    def _is_empty(self) -> Any:
        return np.isnan(self.values).all(axis=1) & (not self.fitted.models_empty_samples)

    def _observed_quantile(self, share: Any) -> Floats:
        """Return a quantile of each feature's values, which stands in for the cells of an empty sample."""
        return np.where(self.fitted.seen, column_quantile(self.values, share), np.nan)

    def _tables(self, shares: Floats | None) -> Iterator[Floats]:
        assert self.fitted.vary is not None
        return self.fitted.vary(self.values, self.groups, shares)


@dataclass(frozen=True)
class JoinedUncertainty:
    """That of feature groups which were filled apart."""

    parts: list[Uncertainty]
    order: Positions  # from the groups' columns side by side to the table's

    def draws(self, number: int) -> Iterator[Floats]:
        return self._joined(part.draws(number) for part in self.parts)

    def quantiles(self, shares: Floats) -> Iterator[Floats]:
        return self._joined(part.quantiles(shares) for part in self.parts)

    def _joined(self, streams: Iterable[Iterator[Floats]]) -> Iterator[Floats]:
        return (np.hstack(tables)[:, self.order] for tables in zip(*streams, strict=True))
