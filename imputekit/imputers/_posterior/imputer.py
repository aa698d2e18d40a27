"""The posterior engine as an imputer."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd

from imputekit._arrays import Flags, Floats, centre_and_spread, ratio
from imputekit._messages import check_choice, check_whole, count, listing, progress, warn
from imputekit._random import RandomState, row_generators
from imputekit.imputers._base import Estimate
from imputekit.imputers._joint import LARGE_TABLE_CELLS, ChainImputer
from imputekit.imputers._knowledge import Knowledge
from imputekit.imputers._posterior.chain import START_CLIP, PosteriorChain, State, sweep_new_samples
from imputekit.imputers._posterior.convergence import drifting_features
from imputekit.imputers._posterior.detection import NO_LIMIT, CurveGrid, Curves, Gaps

# Burn-in and kept sweeps, by the most cells. A large table pins its model down sooner, and each sweep costs more.
SWEEPS = {100_000: (12, 40), LARGE_TABLE_CELLS: (10, 22), np.inf: (10, 14)}
# A feature's spread on the log scale is drawn towards the usual one, by this many values' worth.
SPREAD_PRIOR_VALUES = 2
# Keeps single precision safe from a value that is absurdly far out.
FURTHEST_VALUE = 1e4
# New samples are swept this often under each of a few kept states, the first time round as burn-in.
STATES_KEPT, SWEEPS_PER_STATE = 4, 8


class PosteriorImputer(ChainImputer):
    """One model of correlation, detection limits, random loss and gross errors. It needs no tuning.

    Every cell is predicted from the others, each feature's detection curve is learned, and a missing cell gets its
    posterior under both. docs/posterior.md states the model.

    Parameters
    ----------
    replace_outliers : bool
        Whether observed cells that are more likely gross errors than not get their prediction.
    n_iter, burn_in : int, optional
        The sweeps that are averaged, and those before them: 40 and 12, and fewer above 100,000 cells.
    log : "auto" or bool
        "auto" takes logs if all values are positive.
    random_state : int, optional

    Attributes
    ----------
    detection_curves_ : DataFrame
        Per feature, or per batch and feature: `p_limit`, the probability that it has a detection limit; given one,
        the `limit` on the scale given and its `softness` on the scale modelled; and the rate of `random_loss`.
    converged_ : bool

    Examples
    --------
    >>> import imputekit as ik
    >>> truth = np.random.default_rng(0).lognormal(np.arange(20), 1, (60, 20)) * np.logspace(0, 3, 60)[:, None]
    >>> masked = ik.missingness.detection_limit(truth, 0.1, affected=0.3)
    >>> result = ik.impute(masked.data)
    >>> bool(result.p_censored.mean(axis=None) > 0.9)
    True
    """

    _needs_observed_cell = False
    _takes_knowledge = True
    _spacing = 3

    def __init__(
        self,
        *,
        replace_outliers: bool = False,
        n_iter: int | None = None,
        burn_in: int | None = None,
        log: str | bool = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.replace_outliers = replace_outliers
        self.n_iter = n_iter
        self.burn_in = burn_in
        self.log = log
        self.random_state = random_state

    def fit(
        self,
        X: Any,
        y: Any = None,
        groups: Any = None,
        *,
        limits: Any = None,
        upper_limits: Any = None,
        below: Any = None,
        above: Any = None,
        batches: Any = None,
    ) -> Self:
        """Learn from the samples in `X`. The keywords are what you know about them, as in `imputekit.impute`."""
        self._fit_table(X, groups, limits=limits, upper_limits=upper_limits, below=below, above=above, batches=batches)
        if self._seen.any():
            names = (pd.RangeIndex(len(self._seen)) if self._columns is None else self._columns)[self._seen]
            batch_names = list(self._known.batch_members())
            index = (
                names
                if batches is None
                else pd.MultiIndex.from_product([batch_names, names], names=["batch", "feature"])
            )
            self.detection_curves_ = self._detection_table().set_axis(index)
            self._check_convergence(names)
            if len(absent := names[self._absent_from_batch().any(axis=0)]):
                warn(
                    f"A whole batch lacks {listing(absent)}, so nothing shows why. Those cells are probably filled as "
                    "if lost at random, and are marked in result.fallback. If they were too low, mark them in `below`."
                )
        return self

    def _check_options(self) -> None:
        check_choice("replace_outliers", self.replace_outliers, (True, False))
        check_whole("n_iter", self.n_iter, 2, optional=True)
        check_whole("burn_in", self.burn_in, 0, optional=True)

    def _locate(self, values: Floats) -> tuple[Floats, Floats]:
        centre, spread = centre_and_spread(values)
        varying = spread[spread > 0]
        usual = float(np.median(varying)) if len(varying) else 0.0
        if self.log_:
            seen = (~np.isnan(values)).sum(axis=0) - 1
            spread = np.sqrt((seen * spread**2 + SPREAD_PRIOR_VALUES * usual**2) / (seen + SPREAD_PRIOR_VALUES))
        # Gross errors multiply abundances, so on logs they are alike in all features. Otherwise SDs must serve.
        self._unit = np.maximum(spread, 1e-3) if self.log_ else np.full(len(spread), 0.5)
        return centre, np.where(spread > 0, spread, 1e-9 * np.maximum(np.abs(centre), 1e-9))

    def _inner(self, table: Floats) -> Floats:
        return np.clip(table.T, -FURTHEST_VALUE, FURTHEST_VALUE).astype(np.float32, order="C")

    def _inner_limits(self, limits: Floats) -> Floats:
        if self.log_:
            limits = np.log(np.maximum(limits, 1e-300))
        return np.clip(self._standardise(limits).T, NO_LIMIT, -NO_LIMIT).astype(np.float32)

    def _start(self, table: Floats, rng: np.random.Generator) -> PosteriorChain:
        inner, known = self._inner(table), self._known
        batches = list(known.batch_members().values())
        gaps, saturated = self._gaps(inner, known, batches)
        return PosteriorChain(inner, CurveGrid(inner, batches, gaps, self._mean, saturated), self._unit, rng)

    def _gaps(self, inner: Floats, known: Knowledge, batches: list[Flags]) -> tuple[Gaps, Flags]:
        batch, feature, sample = np.nonzero(np.isnan(inner) & np.array(batches)[:, None])
        below, above = known.below[sample, feature], known.above[sample, feature]
        upper = self._inner_limits(known.upper_limits)[feature, sample]
        upper = np.where(np.isnan(upper), np.nanmax(inner, axis=1)[feature], upper)
        limit = np.where(above, upper, self._inner_limits(known.limits)[feature, sample])
        # Where a feature's low cells are marked, its unmarked gaps have another cause.
        may_be_below = below | (~np.isin(feature, feature[below]) & ~above)
        return Gaps(feature, sample, batch * len(inner) + feature, limit, may_be_below, ~below), above

    def _fit_jointly(self, table: Floats) -> Estimate:
        burn_in, n_iter = next(sweeps for most, sweeps in SWEEPS.items() if table.size <= most)
        self._sweeps = burn_in, n_iter = burn_in if self.burn_in is None else self.burn_in, self.n_iter or n_iter
        rng = np.random.default_rng(self._seed)
        self._chain = chain = self._start(table, rng)
        halves, (p_below, variance) = np.zeros((2, 2, len(chain.gaps.feature)))
        predicted, gross = np.zeros_like(chain.values), np.zeros_like(chain.values)
        self._moments = np.zeros((4, len(chain.grid.bin)))
        self._kept_states: list[State] = []
        self._kept_curves: list[Curves] = []
        for sweep in progress(range(-burn_in, n_iter), "Sampling"):
            chain.sweep(rng)
            if sweep >= 0:
                halves[2 * sweep // n_iter] += chain.posterior.mean
                p_below, variance = p_below + chain.posterior.p_below, variance + chain.posterior.var
                predicted += chain.predicted
                gross += chain.noise.gross
                self._moments += chain.grid.moments() / n_iter
                self._kept_curves = [*self._kept_curves, chain.curves][-STATES_KEPT * SWEEPS_PER_STATE :]
                if (n_iter - 1 - sweep) % -(-n_iter // STATES_KEPT) == 0:
                    self._kept_states.append(chain.state)
        first, second = halves / np.bincount(2 * np.arange(n_iter) // n_iter)[:, None]
        self._drifting = drifting_features(first, second, variance / n_iter, chain.gaps.feature, len(predicted))
        means, censored = predicted.astype(float) / n_iter, np.zeros(predicted.shape)
        means[chain.cells] = halves.sum(axis=0) / n_iter
        censored[chain.cells] = p_below / n_iter
        estimate = self._as_estimate(table, means, censored, gross.astype(float) / n_iter)
        estimate.fallback = estimate.fallback | self._absent_from_batch()
        return estimate

    def _absent_from_batch(self) -> Flags:
        """The cells of features that a whole batch lacks, where nothing that the user gave says why."""
        known, missing = self._known, np.isnan(self._table)
        absent = np.zeros_like(missing)
        for samples in known.batch_members().values():
            absent[samples] = missing[samples].all(axis=0)
        return absent & ~known.below & ~known.above

    def _as_estimate(self, table: Floats, means: Floats, censored: Floats, gross: Floats) -> Estimate:
        blank = np.isnan(table).all(axis=1, keepdims=True) & np.isnan(table)
        outliers = (gross.T > 0.5) & bool(self.replace_outliers)
        return Estimate(means.T, outliers, blank, np.clip(censored.T, 0, 1), np.clip(gross.T, 0, 1))

    def _estimate_new(self, table: Floats) -> Estimate:
        inner, generators = self._inner(table).astype(float), row_generators(table, self._seed)
        cleaned, totals = np.clip(np.nan_to_num(inner), -START_CLIP, START_CLIP), np.zeros((3, *inner.shape))
        states = [state for state in [self._kept_states[-1], *self._kept_states] for _ in range(SWEEPS_PER_STATE)]
        for sweep, (state, curves) in enumerate(
            zip(progress(states, "Sampling"), self._curves_in_turn(), strict=False)
        ):
            outcome = sweep_new_samples(cleaned, inner, state, curves, generators)
            if sweep >= SWEEPS_PER_STATE:
                totals += outcome
        return self._as_estimate(table, *totals / (len(states) - SWEEPS_PER_STATE))

    def _curves_in_turn(self) -> Iterator[Curves]:
        """A new sample's batch is unknown, so it meets the curves of each, and the features' usual known limits."""
        p, known = len(self._mean), self._usual_limits(slice(None))
        for turn in range(SWEEPS_PER_STATE * (STATES_KEPT + 1)):
            curves = self._kept_curves[turn % len(self._kept_curves)]
            yield curves.take((turn * p + np.arange(p)) % len(curves.limit)).with_known_limits(known)

    def _usual_limits(self, samples: Flags | slice) -> Floats:
        return pd.DataFrame(self._inner_limits(self._known.limits)[:, samples]).median(axis=1).to_numpy()

    def _detection_table(self) -> pd.DataFrame:
        batches = self._known.batch_members().values()
        p_limit, limit, softness, loss = np.reshape(self._moments, (4, len(batches), -1))
        known = np.array([self._usual_limits(samples) for samples in batches])
        inferred = np.isnan(known)
        columns = {
            "p_limit": np.where(inferred, np.minimum(p_limit, 1), 1),
            "limit": self._from_model(self._restore(np.where(inferred, ratio(limit, p_limit), known))),
            "softness": ratio(softness, p_limit) * self._sd * inferred,
            "random_loss": loss,
        }
        return pd.DataFrame({name: column.ravel() for name, column in columns.items()})

    def _check_convergence(self, names: pd.Index) -> None:
        drifting, (burn_in, n_iter) = names[self._drifting], self._sweeps
        self.converged_, self._advice = not len(drifting), []
        if not self.converged_:
            self._advice.append(
                f"The filled values of {count(len(drifting), 'feature')} were still moving when sampling stopped: "
                f"{listing(drifting)}. Pass burn_in={max(4 * burn_in, 12)} and n_iter={max(4 * n_iter, 30)}, give "
                "their detection limits if you know them, or filter out features that are mostly missing."
            )
            warn(self._advice[0])

    def _notes(self) -> list[str]:
        if not self._seen.any():
            return super()._notes()
        notes, missing = [], np.isnan(self._table)
        if missing.any() and not self.group_imputers_:
            share = np.asarray(self._fitted.p_censored)[missing].mean()
            notes.append(f"About {share:.0%} of the missing cells lay below detection; see result.p_censored.")
        suspects = int(np.sum(np.asarray(self._fitted.p_outlier) > 0.5))
        if suspects and not self.replace_outliers and not self.group_imputers_:
            notes.append(f"Kept {count(suspects, 'observed cell')} that may be gross errors; see result.p_outlier.")
        return [*super()._notes(), *notes, *self._advice]
