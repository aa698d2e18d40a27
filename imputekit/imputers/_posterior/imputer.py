"""The default method as an imputer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count as numbers
from typing import Any, Self

import numpy as np
import pandas as pd

from imputekit._core import (
    Flags,
    Floats,
    Note,
    Positions,
    RandomState,
    centre_and_spread,
    check_choice,
    check_whole,
    multiplied,
    return_freed_memory,
    row_generators,
    warn,
)
from imputekit.imputers._censoring import NO_MATERIAL, Censoring, CensoringInputs
from imputekit.imputers._joint import LARGE_TABLE_CELLS, JointImputer
from imputekit.imputers._method import Estimate, Traits
from imputekit.imputers._posterior.correction import GapPattern, errors_in_blanks
from imputekit.imputers._posterior.engine import Engine, PosteriorMeans
from imputekit.imputers._posterior.evidence import GapMarks, limits_misfit, locate_gaps
from imputekit.imputers._posterior.findings import (
    MISFIT_LIMITS,
    UNLIKE_REPLICATES,
    curve_table,
    on_batches,
    on_censoring,
    on_outliers,
    on_replicates,
    still_moving,
)
from imputekit.imputers._posterior.gaps import Gaps, Units
from imputekit.imputers._posterior.noise import WEAK_PRIOR_CELLS
from imputekit.imputers._posterior.replicates import Replicates
from imputekit.imputers._posterior.sampling import Schedule, sample
from imputekit.imputers._posterior.scope import Scope
from imputekit.imputers._posterior.unsampled import UnsampledCells
from imputekit.imputers._registry import GAPS
from imputekit.missingness import NO_LIMIT
from imputekit.study import Labels

# Chains, the burn-in of each, and the kept sweeps of all, by the most cells. A large table pins its model down sooner,
# and its blocks keep the cores busy without a second chain.
SWEEPS = {100_000: (2, 12, 48), LARGE_TABLE_CELLS: (2, 10, 24), np.inf: (1, 10, 14)}
# Keeps single precision safe from a value that is absurdly far out.
FURTHEST_VALUE = 1e4


class PosteriorImputer(JointImputer):
    """One model of correlation, detection limits, random loss and outliers. It needs no tuning.

    Every cell is predicted from the others, each feature's detection curve is learned, and a missing cell gets its
    posterior under both. docs/posterior.md explains it.

    Parameters
    ----------
    gaps : {"real", "simulated"}
        "real" allows for the ways in which an instrument's gaps depart from the model: fills go less deep or deeper,
        and intervals are wider. "simulated" gives the pure model, which is better where complete data were masked.
    check_limits : bool
        Whether, with gaps="real", known limits that plainly are not in the unit of the values are set aside.
    replace_outliers : bool
        Whether observed cells that are more likely outliers than not get their prediction.
    n_iter, burn_in : int, optional
        The sweeps that are averaged over both chains, and those before them in each: 48 and 12, and fewer above
        100,000 cells.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    random_state : int, optional
        The seed. Without one, each fit can differ.
    n_jobs : int, optional
        Threads; -1 uses every core. The result does not depend on it.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    Attributes
    ----------
    detection_curves_ : DataFrame
        Per feature, or per batch and feature if `batches` was passed:
        `p_limit`, the probability that it has a detection limit; given one,
        the `limit` on the scale given and the curve's scale, `softness`, on the scale modelled; and the rate of
        `random_loss`. In a normalised study, the limit is that of a sample with the median factor.
    converged_ : bool
        False if some features' fills were still moving when the sampling ended. A warning then names them.

    Examples
    --------
    >>> import imputekit as ik
    >>> truth = np.random.default_rng(0).lognormal(np.arange(20), 1, (60, 20)) * np.logspace(0, 3, 60)[:, None]
    >>> masked = ik.missingness.detection_limit(truth, 0.1, affected=0.3)
    >>> result = ik.impute(masked.data)
    >>> bool(result.p_censored.mean(axis=None) > 0.9)
    True
    """

    _advice: Sequence[Note] = ()  # none where another method runs it

    def __init__(
        self,
        *,
        gaps: str = "real",
        check_limits: bool = True,
        replace_outliers: bool = False,
        n_iter: int | None = None,
        burn_in: int | None = None,
        log: str | bool = "auto",
        random_state: RandomState = None,
        n_jobs: int | None = -1,
        fill_empty_features: bool = False,
    ) -> None:
        self.gaps = gaps
        self.check_limits = check_limits
        self.replace_outliers = replace_outliers
        self.n_iter = n_iter
        self.burn_in = burn_in
        self.log = log
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.fill_empty_features = fill_empty_features

    def fit(
        self,
        X: Any,
        y: Any = None,
        groups: Labels | None = None,
        *,
        limits: Any = None,
        upper_limits: Any = None,
        below: Any = None,
        above: Any = None,
        batches: Any = None,
        replicates: Any = None,
    ) -> Self:
        """Learn from the samples in `X`, and from what you know about their limits and batches.

        Unlike `imputekit.impute`, it does not take limits and marks from a study by itself. Pass them here.

        Parameters
        ----------
        X : Study, pandas or Polars frame, array or AnnData
            Samples in rows, features in columns, NaN where missing. Only numbers; a zero counts as a value.
        y : ignored
            Accepted for scikit-learn's pipelines.
        groups : str or sequence, optional
            A column of `study.samples`, or one label per sample. Each group is then fitted on its own as well, which
            makes tests between those groups too optimistic.
        limits, upper_limits : optional
            Known limits of detection and of quantification, on the scale of the data: one number, one per feature (a
            sequence, a mapping by name, or a column of `study.features`), or a table with one per cell. NaN is unknown.
            `upper_limits` needs `above` too. In a normalised study, they are limits of the raw signal.
        below, above : table of bool, optional
            The missing cells that were reported as "< LOD" and as "> ULOQ".
        batches : str, sequence or False, optional
            A column of `study.samples`, or one label per sample; False for none. By default a column with a name such
            as "batch" or "plate". A feature whose gaps differ between batches gets a detection curve in each.
        replicates : str, sequence or False, optional
            A column of `study.samples`, or one label per sample. Samples with the same label are injections of one
            material, so a value that one of them shows is likely in the others too. Never pass groups or subjects.
            Pooled QCs, and a sample that is nearly a copy of another, count by default; False switches that off.

        Returns
        -------
        PosteriorImputer
            This imputer, fitted.
        """
        self._fit_table(X, groups, CensoringInputs(limits, upper_limits, below, above, batches, replicates))
        if not self._prepared.is_empty:
            names = self._feature_names()[self._prepared.seen]
            self.detection_curves_ = self._detection_table(names, by_batch=batches is not None and batches is not False)
            drifting = names[self._scope.features[self._engine.drifting]]
            misfit = any(map(self._found_misfit, (self, *self.group_imputers_.values())))
            self.converged_, self._advice = not len(drifting), [MISFIT_LIMITS] * bool(misfit)
            self._advice += [UNLIKE_REPLICATES] * self._replicates.named_differ
            if not self.converged_:
                self._advice = [*self._advice, still_moving(drifting, self._schedule)]
            for message in self._advice:
                warn(message)
        return self

    @staticmethod
    def _found_misfit(own: PosteriorImputer) -> bool:
        return not own._prepared.is_empty and own._limits_misfit

    def _traits(self) -> Traits:
        # The chains bound their values themselves, since they know which cells lie beyond a limit.
        return Traits(missing_values="modelled", fills_empty_samples=True, is_bounded=False)

    def _check_options(self) -> None:
        check_choice("check_limits", self.check_limits, (True, False))
        check_choice("gaps", self.gaps, GAPS)
        check_choice("replace_outliers", self.replace_outliers, (True, False))
        check_whole("n_iter", self.n_iter, 2, optional=True)
        check_whole("burn_in", self.burn_in, 0, optional=True)

    def _locate(self, values: Floats) -> tuple[Floats, Floats]:
        """Return each feature's median and robust SD. On logs, the SD is drawn towards the usual one."""
        blanks = self._prepared.bounds.blanks
        if blanks.any():  # they count only for a feature that no other sample shows
            values = np.where(blanks[:, None] & ~np.isnan(values[~blanks]).all(axis=0), np.nan, values)
        centre, spread = centre_and_spread(values)
        varying = spread[spread > 0]
        usual = float(np.median(varying)) if len(varying) else 0.0
        if self.log_:
            seen = (~np.isnan(values)).sum(axis=0) - 1
            spread = np.sqrt((seen * spread**2 + WEAK_PRIOR_CELLS * usual**2) / (seen + WEAK_PRIOR_CELLS))
        # Outliers multiply abundances, so on logs they are alike in all features. Otherwise SDs must serve.
        self._unit = np.maximum(spread, 1e-3) if self.log_ else np.full(len(spread), 0.5)
        return centre, np.where(spread > 0, spread, 1e-9 * np.maximum(np.abs(centre), 1e-9))

    def _standardise(self, values: Floats) -> Floats:
        table = super()._standardise(values)
        # By columns, so that the chains can use it as it is.
        return np.clip(table, -FURTHEST_VALUE, FURTHEST_VALUE, out=table).astype(np.float32, order="F")

    def _standardised(self, given: Floats, features: Positions | slice = slice(None)) -> Floats:
        """Convert numbers from the scale given to the robust SDs of these features."""
        modelled = self._prepared.scale.to(given, features, no_log=-np.inf)
        return np.clip((modelled - self._mean[features]) / self._sd[features], NO_LIMIT, -NO_LIMIT).astype(np.float32)

    def _fit_jointly(self, table: Floats) -> Estimate:
        bounds, scope = self._prepared.bounds, Scope.without(self._prepared.bounds.blanks, table)
        self._scope, own, inner = scope, scope.features, scope.inside(table)
        lowest, twice_lowest = (self._standardised(bounds.scale.back(bounds.lowest + step)) for step in (0, 1))
        self._log2_unit, self._lowest = np.clip(twice_lowest - lowest, 1e-6, FURTHEST_VALUE), lowest
        self._settle_limits(table)
        offsets = scope.inside(self._offsets())
        gaps, units = self._locate_gaps(inner, offsets)

        chains, burn_in, kept = next(sweeps for most, sweeps in SWEEPS.items() if table.size <= most)
        burn_in = burn_in if self.burn_in is None else self.burn_in
        self._schedule = Schedule(chains, burn_in, self.n_iter or kept, self._seed, table.size > LARGE_TABLE_CELLS)
        self._replicates, log2_unit = self._find_replicates(inner), self._log2_unit[own]
        self._engine = Engine(inner, gaps, units, np.nanmin(inner + offsets, axis=1), log2_unit, self._replicates)
        return_freed_memory()
        sampled = sample(inner, offsets, gaps, units, self._unit[own], self._schedule, self.n_jobs)
        return_freed_memory()

        known = self._prepared.censoring
        blanks, is_pure = known.blanks[scope.samples], self.gaps == "simulated"
        means = self._engine.summarise(sampled, inner, blanks, self._seed, is_pure=is_pure)
        del sampled, offsets
        outside = self._outside(table, scope, known)
        estimate = self._as_estimate(table, means, scope, outside)
        self._unsampled, missing = [outside, self._replaced(estimate)], np.isnan(table)
        self._intervals: dict[bytes, Floats] = {}
        self._censored = float(np.asarray(estimate.p_censored)[missing].mean(dtype=float)) if missing.any() else None
        del means, self._table
        return_freed_memory()
        return estimate

    def _find_replicates(self, inner: Floats) -> Replicates:
        known, scope = self._prepared.censoring, self._scope
        materials = np.full(len(known.pools), NO_MATERIAL) if known.materials is None else known.materials
        is_automatic = known.materials is not None and self.gaps == "real"
        pools, log2_unit = known.pools[scope.samples] & is_automatic, self._log2_unit[scope.features]
        return Replicates.find(inner, log2_unit, materials[scope.samples], pools, find_copies=is_automatic)

    def _settle_limits(self, table: Floats) -> None:
        """Forget the known limits if they are plainly in another unit than the values."""
        known, scale = self._prepared.censoring, self._prepared.bounds.scale
        self._limits_misfit, own = False, self._scope.samples
        if self.gaps == "real" and self.check_limits and known.below.any():
            values, limits = scale.to(self._on_given_scale(table[own])), scale.to(known.limits[own])
            self._limits_misfit = limits_misfit(values, limits, known.below[own])
        if self._limits_misfit:
            unknown = np.broadcast_to(np.nan, table.shape)
            self._prepared.censoring = replace(known, limits=unknown, upper_limits=unknown)

    def _offsets(self) -> Floats:
        """(n, p): the raw signal less the normalised value, in SDs. It is taken at the lowest value, near any limit."""
        known = self._prepared.censoring
        if not known.is_normalised:
            return np.broadcast_to(np.float32(0), known.factors.shape)
        lowest = self._prepared.bounds.scale.back(self._prepared.bounds.lowest)
        return self._standardised(multiplied(lowest, known.factors, known.log_base)) - self._standardised(lowest)

    def _locate_gaps(self, inner: Floats, offsets: Floats) -> tuple[Gaps, Units]:
        known, scope = self._prepared.censoring, self._scope

        def limits(feature: Positions, sample: Positions) -> Floats:
            at = scope.cells(feature, sample)
            return self._standardised(np.where(known.above[at], known.upper_limits[at], known.limits[at]), at[1])

        def ceilings(feature: Positions, sample: Positions) -> Floats:
            rows, columns = scope.cells(feature, sample)
            return self._ceilings(self._prepared.bounds.levels[rows], columns)

        batches = {
            name: rows[scope.samples] for name, rows in known.batch_members().items() if rows[scope.samples].any()
        }
        self._batches, batch = list(batches), np.argmax(list(batches.values()), axis=0)
        marks = GapMarks(*map(scope.inside, (known.below, known.above, known.not_measured)))
        return locate_gaps(inner, batch, marks, offsets, limits, ceilings)

    def _on_given_scale(self, table: Floats) -> Floats:
        return self._prepared.from_method(self._restore(table))

    def _ceilings(self, levels: Floats, features: Positions) -> Floats:
        return self._standardised(self._prepared.bounds.ceilings(levels, features), features)

    def _outside(self, table: Floats, scope: Scope, known: Censoring) -> UnsampledCells:
        """Describe the gaps that the chains do not see. They lie under the floor and any limit, unless marked above."""
        at = rows, columns = scope.gaps_outside(table)
        floor, highest = (
            self._prepared.bounds.scale.back(end)[columns]
            for end in (self._prepared.bounds.floor, self._prepared.bounds.highest)
        )
        above, upper = known.above[at], known.upper_limits[at]
        edge = np.where(above, np.where(np.isnan(upper), highest, upper), np.fmin(floor, known.limits[at]))
        step = np.where(above, 1, -1) * self._log2_unit[columns]
        edge = self._standardised(edge, columns)
        is_open = known.blanks[rows] & ~above & np.isnan(known.limits[at]) & (self.gaps == "real")
        lower, upper = is_open * errors_in_blanks(self._lowest[columns] - edge, self._log2_unit[columns])
        return UnsampledCells(columns, rows, edge, step, is_normal=False, lower_error=lower, upper_error=upper)

    def _replaced(self, estimate: Estimate) -> UnsampledCells:
        rows, columns = np.nonzero(np.asarray(estimate.outliers))
        noise = self._engine.models[-1].noise.feature[np.searchsorted(self._scope.features, columns)]
        return UnsampledCells(columns, rows, estimate.values[rows, columns], np.sqrt(noise), is_normal=True)

    def _as_estimate(self, table: Floats, means: PosteriorMeans, scope: Scope, outside: UnsampledCells) -> Estimate:
        values, p_below, p_outlier, at_bound = map(
            scope.whole, (means.values, means.p_below, means.p_outlier, means.at_bound)
        )
        at = outside.sample, outside.feature
        values[at], p_below[at] = outside.mean, outside.scale < 0
        if table.size > LARGE_TABLE_CELLS:  # three digits are more than sampling can tell
            p_below, p_outlier = p_below.astype(np.float16), p_outlier.astype(np.float16)
        at_bound |= np.isnan(table).all(axis=1, keepdims=True)
        replaced = p_outlier > 0.5 if self.replace_outliers else np.broadcast_to(False, table.shape)
        return Estimate(values, replaced, at_bound, p_below, p_outlier)

    def _estimate_new(self, table: Floats) -> Estimate:
        own, limits = self._scope.features, self._usual_limits(slice(None))
        scope = Scope(np.arange(len(table)), own, table.shape)
        ceilings = self._ceilings(self._prepared.bounds.levels_of(self._on_given_scale(table))[:, None], own)
        rngs = row_generators(table, self._seed)
        means = self._engine.summarise_new(
            table.T[own].astype(float), self._standardised(limits)[own], ceilings.T, rngs
        )
        known = replace(Censoring.none(table.shape), limits=np.broadcast_to(limits, table.shape))
        return self._as_estimate(table, means, scope, self._outside(table, scope, known))

    def _draws(self) -> Iterator[Estimate]:
        rng = np.random.default_rng([self._seed, 4])
        for number in numbers():
            shares = [rng.uniform(1e-9, 1, len(side.centre)) for side in self._unsampled]
            yield self._with_cells(self._engine.draws.draw(number), shares)

    def _quantiles(self, shares: Floats) -> Iterator[Estimate]:
        # Charts ask for the same interval again and again, so the last one is kept.
        if (key := shares.tobytes()) not in self._intervals:
            self._intervals = {key: self._engine.draws.quantiles(shares, self.n_jobs)}
        for share, gaps in zip(shares, self._intervals[key], strict=True):
            yield self._with_cells(gaps, [share] * len(self._unsampled))

    def _with_cells(self, values: Floats, shares: Sequence[Floats]) -> Estimate:
        table, gaps = np.zeros(self._fitted.values.shape), self._engine.gaps
        table[self._scope.cells(gaps.feature, gaps.sample)] = values
        for side, share in zip(self._unsampled, shares, strict=True):
            table[side.sample, side.feature] = side.quantile(share)
        return Estimate(self._restore(table), self._fitted.outliers)

    def _usual_limits(self, samples: Flags | slice) -> Floats:
        limits = self._prepared.censoring.limits[samples]
        return limits[0] if np.isnan(limits).all() else pd.DataFrame(limits).median().to_numpy()

    def _detection_table(self, names: pd.Index, *, by_batch: bool) -> pd.DataFrame:
        engine, scope, batches = self._engine, self._scope, self._prepared.censoring.batch_members()
        # A feature that only blanks show has a hard limit at its lowest value, and a batch of blanks has no curve.
        lowest = self._lowest
        moments = np.tile(np.array([np.ones_like(lowest), lowest, 0 * lowest, 0 * lowest]), (len(batches), 1, 1))
        for own, name in zip(moments, batches, strict=True):
            if name in self._batches:
                units = engine.units.find(np.arange(len(scope.features)), self._batches.index(name))
                own[:, scope.features] = engine.moments[:, units]
        if by_batch:
            known = np.array([self._usual_limits(samples) for samples in batches.values()])
            index = pd.MultiIndex.from_product([list(batches), names], names=["batch", "feature"])
        else:
            sizes = [rows[scope.samples].sum() for rows in batches.values()]
            moments, known, index = np.average(moments, 0, sizes)[None], self._usual_limits(slice(None)), names
        return curve_table(moments, known, self._sd * self._prepared.scale.step, self._on_given_scale, index)

    def _notes(self) -> list[Note]:
        batches = [on_batches(self._engine.units)] if len(self._batches) > 1 else []
        if self.group_imputers_:
            return [*batches, *self._advice]
        censoring = [] if self._censored is None else [on_censoring(self._censored)]
        replicates = on_replicates(self._replicates, self._engine.draws.replicates)
        outliers = [] if self.replace_outliers else on_outliers(np.asarray(self._fitted.p_outlier))
        return [*censoring, *batches, *replicates, *outliers, *self._advice]


def gap_pattern_of(imputer: PosteriorImputer) -> GapPattern:
    return imputer._engine.pattern  # noqa: SLF001 - a public attribute would be a promise to users
