"""The mean of each feature in a sample's nearest samples, whose own gaps count as low values."""

from __future__ import annotations

import numpy as np

from imputekit._core import Floats, Positions, column_quantile, pieces
from imputekit.imputers._posterior.prediction import TINY

# The weight of a neighbour falls by e with every so many ranks.
RANKS_PER_FALL = 5.0
# A gap counts as this quantile of the observed values. The minimum would sink with the number of samples.
LOW_QUANTILE = 0.1
CELLS_PER_CHUNK = 1_000_000


class Neighbours:
    def __init__(self, table: Floats, feature: Positions, sample: Positions, means: Floats) -> None:
        """The gaps at `feature` and `sample` are no low values, so they count as their `means` if that is higher."""
        self.low = column_quantile(table.T, LOW_QUANTILE)[:, None]
        floored = np.where(np.isnan(table), self.low, table)
        floored[feature, sample] = np.maximum(means, self.low[feature, 0])
        self.mean = floored.mean(axis=1, keepdims=True)
        self.spread = floored.std(axis=1, keepdims=True) + TINY
        floored -= self.mean
        self.scaled = np.divide(floored, self.spread, out=floored).astype(np.float16)

    def of_fitted(self) -> Floats:
        """Return the (p, n) means for the fitted samples. No sample is its own neighbour, unless it is alone."""
        scaled = self.scaled.astype(np.float32)
        return self._average(scaled, scaled, np.arange(scaled.shape[1]) if scaled.shape[1] > 1 else None)

    def of_new(self, table: Floats) -> Floats:
        floored = np.where(np.isnan(table), self.low, table)
        return self._average((floored - self.mean) / self.spread, self.scaled.astype(float), None)

    def _average(self, asked: Floats, fitted: Floats, themselves: Positions | None) -> Floats:
        n, lengths, averages = fitted.shape[1], np.einsum("pn,pn->n", fitted, fitted), np.empty_like(asked)
        by_rank = np.exp(-np.arange(n - (themselves is not None)) / RANKS_PER_FALL)
        by_rank = by_rank[by_rank > np.finfo(np.float32).eps]
        for chunk in pieces(asked.shape[1], max(CELLS_PER_CHUNK // n, 1)):
            distances = lengths - 2 * asked[:, chunk].T @ fitted
            rows = np.arange(len(distances))[:, None]
            if themselves is not None:
                distances[rows, themselves[chunk, None]] = np.inf
            weights = np.zeros_like(distances)
            weights[rows, distances.argsort(axis=1)[:, : len(by_rank)]] = by_rank / by_rank.sum()
            averages[:, chunk] = fitted @ weights.T
        averages *= self.spread
        return np.add(averages, self.mean, out=averages)
