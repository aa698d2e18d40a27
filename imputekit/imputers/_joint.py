"""Methods that fill the fitted samples jointly, so that their answer is not a function of one row."""

from __future__ import annotations

import copy
import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from imputekit._core import Flags, Floats, check_whole, find_rows, mean_and_sd, one_blas_thread, progress, row_keys
from imputekit.imputers._base import Imputer
from imputekit.imputers._method import Estimate

# Intervals are quantiles of this many successive states of a chain, and of fewer for a large table.
STATES_FOR_INTERVAL, STATES_FOR_LARGE_INTERVAL = 200, 50
LARGE_TABLE_CELLS = 1_000_000


class JointImputer(Imputer):
    """A sample that was fitted gets the answer of the fit. A new one is filled against the fitted table.

    Subclasses work on standardised features.
    """

    @abstractmethod
    def _fit_jointly(self, table: Floats) -> Estimate: ...

    @abstractmethod
    def _estimate_new(self, table: Floats) -> Estimate: ...

    def _locate(self, values: Floats) -> tuple[Floats, Floats]:
        return mean_and_sd(values)

    def _standardise(self, values: Floats) -> Floats:
        return (values - self._mean) / self._sd

    def _restore(self, table: Floats) -> Floats:
        return table * self._sd + self._mean

    def _fit(self, values: Floats) -> None:
        self._mean, self._sd = self._locate(values)
        self._keys, self._table = row_keys(values), self._standardise(values)
        del values
        self._fitted = self._fit_jointly(self._table)

    def _estimate(self, values: Floats) -> Estimate:
        source = find_rows(values, self._keys)
        if np.array_equal(source, np.arange(len(self._keys))):
            return replace(self._fitted, values=self._restore(self._fitted.values))
        estimate = self._fitted.take(np.maximum(source, 0))
        estimate.values = estimate.values.astype(float, copy=False)
        if (is_new := source < 0).any():
            estimate.put(is_new, self._estimate_new(self._standardise(values[is_new])))
        estimate.values = self._restore(estimate.values)
        return estimate


class GibbsChain(ABC):
    """A Markov chain over the missing cells of a standardised n × p table."""

    table: Floats  # the current draw
    expected: Floats  # each missing cell's mean, given the rest of the current state

    @abstractmethod
    def sweep(self, rng: np.random.Generator) -> None: ...

    def draw(self, rng: np.random.Generator) -> Floats:
        return self.table


class GibbsImputer(JointImputer):
    """The answer is the average of the cells' conditional means after burn-in. Draws continue the chain."""

    _chain: GibbsChain
    # Sweeps between two draws, for them to be close to independent.
    _spacing = 5
    n_iter: int
    burn_in: int

    @abstractmethod
    def _start(self, table: Floats, rng: np.random.Generator) -> GibbsChain: ...

    def _check_options(self) -> None:
        check_whole("n_iter", self.n_iter)
        check_whole("burn_in", self.burn_in, 0)

    def _fit_jointly(self, table: Floats) -> Estimate:
        rng, total = np.random.default_rng(self._seed), np.zeros(table.shape)
        self._chain = chain = self._start(table, rng)
        for sweep in progress(range(-self.burn_in, self.n_iter), "Sampling"):
            chain.sweep(rng)
            if sweep >= 0:
                total += chain.expected
                self._record()
        return Estimate(np.where(np.isnan(table), total / self.n_iter, table))

    def _record(self) -> None:
        """Called after each sweep that counts."""

    def _fit(self, values: Floats) -> None:
        # The uncertain cells after each further sweep, kept so that asking again costs nothing.
        self._history: list[Floats] = []
        self._later_chain: GibbsChain | None = None
        super()._fit(values)

    @property
    def _uncertain(self) -> Flags:
        return np.isnan(self._table) | self._fitted.outliers

    def _state(self, sweep: int) -> Floats:
        while len(self._history) <= sweep:
            # On a copy, so that an interrupt or a later `transform` meets no half-made state.
            chain = copy.deepcopy(self._later_chain or self._chain)
            rng = np.random.default_rng([self._seed, 1, len(self._history)])
            with one_blas_thread():
                chain.sweep(rng)
            self._later_chain, self._history = chain, [*self._history, chain.draw(rng)[self._uncertain]]
        return self._history[sweep]

    def _with_cells(self, cells: Floats) -> Estimate:
        table = self._table.copy()
        table[self._uncertain] = cells
        return Estimate(self._restore(table), self._fitted.outliers)

    def _draws(self) -> Iterator[Estimate]:
        return (self._with_cells(self._state(sweep)) for sweep in itertools.count(self._spacing - 1, self._spacing))

    def _quantiles(self, shares: Floats) -> Iterator[Estimate]:
        number = STATES_FOR_INTERVAL if self._table.size <= LARGE_TABLE_CELLS else STATES_FOR_LARGE_INTERVAL
        states = [self._state(sweep) for sweep in progress(range(number), "Sampling")]
        # Weibull's rule is the one whose intervals cover a further draw as often as they claim.
        return map(self._with_cells, np.quantile(states, shares, axis=0, method="weibull"))
