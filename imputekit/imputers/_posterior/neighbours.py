"""What a sample's nearest samples show of a feature, with their own gaps counting as low values of it."""

from __future__ import annotations

import numpy as np

from imputekit._core import Floats, Positions, column_quantile, pieces

# The weight of a neighbour falls by e with every so many ranks, and those beyond the last count for nothing.
RANKS_PER_FALL, NEIGHBOURS = 5.0, 30
# In doublings. It keeps features that hardly vary from deciding who is near.
LEAST_SPREAD = 0.2
# A gap counts as this quantile of the observed values. The minimum would sink with the number of samples.
LOW_QUANTILE = 0.1
CELLS_PER_CHUNK = 1_000_000


class Neighbours:
    def __init__(self, table: Floats, log2_unit: Floats) -> None:
        """`table` is p × n, and `log2_unit` each feature's factor of two in the table's units."""
        self.low = column_quantile(table.T, LOW_QUANTILE)[:, None]
        floored = np.where(np.isnan(table), self.low, table)
        self.mean = floored.mean(axis=1, keepdims=True)
        self.spread = floored.std(axis=1, keepdims=True) + LEAST_SPREAD * log2_unit[:, None]
        self.scaled = ((floored - self.mean) / self.spread).astype(np.float16)

    def of_fitted(self) -> Floats:
        """(p, n). No sample is its own neighbour, unless it is the only one."""
        scaled = self.scaled.astype(np.float32)
        return self._average(scaled, scaled, np.arange(scaled.shape[1]) if scaled.shape[1] > 1 else None)

    def of_new(self, table: Floats) -> Floats:
        floored = np.where(np.isnan(table), self.low, table)
        return self._average((floored - self.mean) / self.spread, self.scaled.astype(float), None)

    def _average(self, asked: Floats, fitted: Floats, themselves: Positions | None) -> Floats:
        n, lengths, averages = fitted.shape[1], np.einsum("pn,pn->n", fitted, fitted), np.empty_like(asked)
        by_rank = np.exp(-np.arange(min(NEIGHBOURS, n - (themselves is not None))) / RANKS_PER_FALL)
        for chunk in pieces(asked.shape[1], max(CELLS_PER_CHUNK // n, 1)):
            distances = lengths - 2 * asked[:, chunk].T @ fitted
            rows = np.arange(len(distances))[:, None]
            if themselves is not None:
                distances[rows, themselves[chunk, None]] = np.inf
            weights = np.zeros_like(distances)
            weights[rows, distances.argsort(axis=1)[:, : len(by_rank)]] = by_rank / by_rank.sum()
            averages[:, chunk] = fitted @ weights.T
        averages *= self.spread
        return averages + self.mean
