"""From a method's estimates to a completed table that keeps the promises of docs/interface.md."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from imputekit._core import Flags, Floats, one_blas_thread
from imputekit.imputers._method import Deviates, Estimate
from imputekit.imputers._prepared import PreparedTable
from imputekit.study import Labels, members

# Gives the estimate to use in place of a completer's own, such as a draw.
Substitute = Callable[["Completer"], Estimate]


@dataclass
class CompletedTable:
    """A completed table on the scale given, and where each cell came from."""

    values: Floats
    replaced: Flags
    fallback: Flags
    p_censored: Floats | None
    p_outlier: Floats | None


@dataclass(frozen=True, eq=False)
class Completer:
    """Completes tables with one fitted method. Tables are n × p, on the scale given."""

    prepared: PreparedTable
    estimate: Callable[[Floats], Estimate]
    draws: Callable[[], Iterator[Estimate]]
    quantiles: Callable[[Floats], Iterator[Estimate]]
    seed: int
    fills_empty_features: bool
    of_groups: dict[Hashable, Completer]

    def complete(
        self, values: Floats, groups: Labels | None = None, substitute: Substitute | None = None
    ) -> CompletedTable:
        completed = self.complete_together(values, substitute)
        if groups is not None:
            self._overwrite_by_group(completed, values, groups, substitute)
        if self.fills_empty_features and not self.prepared.is_empty:
            empty = np.isnan(values) & ~self.prepared.seen
            completed.values[empty] = self.prepared.lowest_value
            completed.fallback |= empty
        return completed

    def vary(self, values: Floats, groups: Labels | None, shares: Floats | None) -> Iterator[Floats]:
        """Yield completions of the fitted table: at the quantiles `shares`, or with None, draws without end."""
        streams = {own: own.stream(shares) for own in (self, *self.of_groups.values()) if not own.prepared.is_empty}
        while True:
            yield self.complete(values, groups, lambda own: next(streams[own])).values

    def stream(self, shares: Floats | None) -> Iterator[Estimate]:
        """The method's draws or quantiles, each with matching deviates for the cells that were never measured."""
        if shares is None:
            rng = np.random.default_rng([self.seed, 5])
            return (replace(draw, deviates=rng.standard_normal) for draw in self.draws())
        quantiles = zip(self.quantiles(shares), ndtri(shares), strict=True)
        return (replace(quantile, deviates=partial(np.full, fill_value=z)) for quantile, z in quantiles)

    def complete_together(self, values: Floats, substitute: Substitute | None) -> CompletedTable:
        """Complete all samples with this fit, whatever their groups."""
        prepared = self.prepared
        completed, filled = self._estimate_every_cell(values, substitute), np.isnan(values) & prepared.seen
        if prepared.traits.is_bounded and not prepared.is_empty:
            fills = completed if substitute is None else self._estimate_every_cell(values, None)
            tables = seen, _, _ = [prepared.of_seen(table) for table in (completed.values, fills.values, values)]
            completed.fallback[:, prepared.seen] |= prepared.bounds.hold(*tables)
            completed.values[:, prepared.seen] = np.maximum(seen, prepared.least_fills)
        completed.replaced &= ~completed.fallback & ~filled
        completed.fallback &= filled
        np.copyto(completed.values, values, where=~(filled | completed.replaced))
        for probabilities, elsewhere in ((completed.p_censored, ~filled), (completed.p_outlier, filled)):
            if probabilities is not None:
                probabilities[elsewhere] = np.nan
        return completed

    def _overwrite_by_group(
        self, completed: CompletedTable, values: Floats, groups: Labels, substitute: Substitute | None
    ) -> None:
        """Put in each group's own answer where it has one, and mark the other imputed cells as fallbacks."""
        pooled = np.isnan(values) & ~np.isnan(completed.values)
        for label, rows in members(groups, len(values)).items():
            if label in self.of_groups:
                own = self.of_groups[label].complete_together(values[rows], substitute)
                known = ~np.isnan(own.values)
                for name, part in vars(own).items():
                    if part is not None:
                        getattr(completed, name)[rows] = np.where(known, part, getattr(completed, name)[rows])
                pooled[rows] &= ~known
        completed.fallback |= pooled

    def _estimate_every_cell(self, values: Floats, substitute: Substitute | None) -> CompletedTable:
        """Return the method's estimate of every cell, observed or not, in new arrays."""
        prepared = self.prepared
        rows, table = prepared.to_method(values)
        with one_blas_thread():
            estimate = Estimate(table) if not table.size else substitute(self) if substitute else self.estimate(table)
        del table

        def at_full_size(part: Any, elsewhere: float | bool) -> Any:
            if part is None:
                return None
            whole = np.full(values.shape, elsewhere)
            whole[... if rows.all() and prepared.seen.all() else np.ix_(rows, prepared.seen)] = part
            return whole

        # In two steps, so that no more than two copies exist at a time.
        estimate.values = prepared.from_method(estimate.values)
        estimate.values = at_full_size(estimate.values, np.nan)
        completed = CompletedTable(
            estimate.values,
            at_full_size(estimate.outliers, False),
            at_full_size(estimate.fallback, False),
            at_full_size(estimate.p_censored, np.nan),
            at_full_size(estimate.p_outlier, np.nan),
        )
        if not prepared.is_empty:
            self._predict_unmeasured(completed, values, estimate.deviates)
            completed.fallback[:, prepared.seen] |= self._mend(completed.values)
        return completed

    def _predict_unmeasured(self, completed: CompletedTable, values: Floats, deviates: Deviates | None) -> None:
        prepared = self.prepared
        if prepared.unmeasured is None:
            return
        with one_blas_thread():
            found = prepared.unmeasured.predict(prepared.of_seen(values))
        modelled = found.mean if deviates is None else found.mean + found.sd * deviates(len(found.mean))
        at = found.rows, np.flatnonzero(prepared.seen)[found.columns]
        completed.values[at] = prepared.scale.back(modelled, found.columns)
        completed.fallback[at] = False
        if completed.p_censored is not None:
            completed.p_censored[at] = 0

    def _mend(self, estimates: Floats) -> Flags:
        """Put the feature's median where there is no estimate, and 0 for an impossible negative one. Return where."""
        prepared = self.prepared
        seen = prepared.of_seen(estimates)
        failed = ~np.isfinite(seen)
        np.copyto(seen, prepared.medians, where=failed)
        failed |= seen < prepared.least_fills
        np.maximum(seen, prepared.least_fills, out=seen)
        if seen is not estimates:
            estimates[:, prepared.seen] = seen
        return failed
