"""Methods that fill the fitted samples jointly, so that their answer is not a function of one row."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import Protocol

import numpy as np

from imputekit._arrays import Floats, Positions, mean_and_sd
from imputekit._messages import check_whole, progress
from imputekit._random import row_generators, row_keys
from imputekit.imputers._base import Estimate, Imputer

# Intervals are quantiles of this many successive states of a chain.
STATES_FOR_INTERVAL = 200


class JointImputer(Imputer):
    """A sample that was fitted gets the answer of the fit. A new one is filled against the fitted table.

    Subclasses work on standardised features.
    """

    @abstractmethod
    def _fit_jointly(self, table: Floats) -> Estimate: ...

    @abstractmethod
    def _estimate_new(self, table: Floats) -> Estimate: ...

    def _standardise(self, values: Floats) -> Floats:
        return (values - self._mean) / self._sd

    def _restore(self, table: Floats) -> Floats:
        return table * self._sd + self._mean

    def _fit(self, values: Floats) -> None:
        self._mean, self._sd = mean_and_sd(values)
        self._keys, self._table = row_keys(values), self._standardise(values)
        self._fitted = self._fit_jointly(self._table)

    def _estimate(self, values: Floats) -> Estimate:
        source = self._fitted_rows(values)
        estimate = self._fitted.take(np.maximum(source, 0))
        if (is_new := source < 0).any():
            estimate.put(is_new, self._estimate_new(self._standardise(values[is_new])))
        estimate.values = self._restore(estimate.values)
        return estimate

    def _fitted_rows(self, values: Floats) -> Positions:
        """Each sample's row in the fitted table, or −1."""
        keys = row_keys(values)
        if keys == self._keys:
            return np.arange(len(keys))
        rows = {key: row for row, key in enumerate(self._keys)}
        return np.array([rows.get(key, -1) for key in keys])


class Chain(Protocol):
    """A Markov chain over the missing cells of a standardised n × p table."""

    table: Floats  # the current draw
    expected: Floats  # each missing cell's mean, given the rest of the current state

    def sweep(self, rng: np.random.Generator) -> None: ...


class ChainImputer(JointImputer):
    """The answer is the average of the cells' conditional means after burn-in. Draws continue the chain."""

    n_iter: int
    burn_in: int
    # Sweeps between two draws, for them to be close to independent.
    _spacing = 5

    @abstractmethod
    def _start(self, table: Floats, rng: np.random.Generator) -> Chain: ...

    def _check_options(self) -> None:
        check_whole("n_iter", self.n_iter)
        check_whole("burn_in", self.burn_in, 0)

    def _fit_jointly(self, table: Floats) -> Estimate:
        rng = np.random.default_rng(self._seed)
        self._chain, total = self._start(table, rng), np.zeros(table.shape)
        for sweep in progress(range(-self.burn_in, self.n_iter), "Sampling"):
            self._chain.sweep(rng)
            if sweep >= 0:
                total += self._chain.expected
                self._record()
        return Estimate(np.where(np.isnan(table), total / self.n_iter, table))

    def _record(self) -> None:
        """Called after each sweep that counts."""

    def _generators(self, table: Floats) -> list[np.random.Generator]:
        return row_generators(table, self._seed)

    def _states(self) -> Iterator[Floats]:
        chain, rng = copy.deepcopy(self._chain), np.random.default_rng([self._seed, 1])
        while True:
            chain.sweep(rng)
            yield chain.table

    def _draws(self) -> Iterator[Estimate]:
        return (
            Estimate(self._restore(state)) for state in islice(self._states(), self._spacing - 1, None, self._spacing)
        )

    def _quantiles(self, shares: Floats) -> Iterator[Estimate]:
        missing, table = np.isnan(self._table), self._table.copy()
        states = progress(islice(self._states(), STATES_FOR_INTERVAL), "Sampling", STATES_FOR_INTERVAL)
        for table[missing] in np.quantile([state[missing] for state in states], shares, axis=0):
            yield Estimate(self._restore(table))
