"""The imputer around a deflation: its scale, its choice of rank, and step 6, the replacement of outliers."""

from __future__ import annotations

from abc import abstractmethod
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy.stats import poisson

from imputekit._core import (
    Flags,
    Floats,
    RandomState,
    centre_and_spread,
    check_choice,
    check_non_negative,
    check_whole,
    column_quantile,
    robust_sd,
    row_generators,
)
from imputekit.imputers._base import Imputer
from imputekit.imputers._lowrank.cross_validation import CellFolds, Curve
from imputekit.imputers._lowrank.deflation import Convergence, TermFitter, deflate, rank_for_share, reconstruct
from imputekit.imputers._lowrank.rank_search import FIRST_RANKS, RankRange
from imputekit.imputers._method import Estimate, Traits

# The authors' fence: the quartiles ± 1.0 IQR. It catches about 4% of good cells.
FENCE_IQRS = 1.0
# So by default a cell must also lie this many robust SDs from the fit, as 1 in 16,000 normal cells does.
FAR_FROM_FIT_SDS = 4.0
# Quartiles of fewer values cannot tell an outlier from a group.
FEWEST_VALUES_FOR_FENCE = 8
# Outliers strike at random. If a feature's fall in the same samples as other features' do, more often than
# this chance allows, they are a group of samples and the feature is left alone.
CHANCE_OF_COINCIDENCE = 1e-3
# A fit that leaves the feature's observed range by more robust SDs than this has too little to stand on.
WIDEST_EXTRAPOLATION_SDS = 4.0
PUBLISHED_SHARE = 0.95
# What an unfinished term leaves, the next one picks up, so a few rounds do. The paper goes on to convergence.
MOST_ROUNDS = {"default": 5, "published": 200}
# An uncentred fit needs values well away from 0. Logs are put this many SDs above it, whatever their unit.
LIFT_SDS = 15.0


class LowRankImputer(Imputer):
    rank: int | float | str
    recipe: str
    replace_outliers: bool
    n_folds: int
    max_rank: int | str
    max_iter: int | None
    tol: float
    random_state: RandomState
    n_jobs: int | None

    @abstractmethod
    def _candidates(self) -> list[TermFitter]:
        """The ways of fitting a term that cross-validation chooses from."""

    def _adopt(self, candidate: int) -> None:
        """Record which of the candidates won."""

    @property
    def _published(self) -> bool:
        return self.recipe == "published"

    @property
    def _stop(self) -> Convergence:
        return Convergence(self.tol, self.max_iter or MOST_ROUNDS[self.recipe])

    def _traits(self) -> Traits:
        return Traits(logs="on request", is_bounded=False, may_turn_negative=True) if self._published else Traits()

    def _check_options(self) -> None:
        check_choice("recipe", self.recipe, ("default", "published"))
        check_choice("replace_outliers", self.replace_outliers, (True, False))
        check_whole("n_folds", self.n_folds, 2)
        if self.max_rank != "auto":
            check_whole("max_rank", self.max_rank)
        check_whole("max_iter", self.max_iter, optional=True)
        check_non_negative("tol", self.tol)
        if isinstance(self.rank, Integral):
            check_whole("rank", self.rank)
        elif self.rank != "auto" and not (isinstance(self.rank, Real) and 0 < float(self.rank) < 1):
            raise ValueError(
                f"rank must be 'auto', a whole number, or a share of variance between 0 and 1, not {self.rank!r}."
            )

    def _chosen(self) -> dict[str, Any]:
        return {"rank": self.rank_}

    def _fit(self, values: Floats) -> None:
        self._learn_scale(values)
        table = self._lift(values)
        self._learn_fence(table)
        candidates, rank = self._candidates(), self._fixed_rank(table)
        winner = 0
        if rank is None or len(candidates) > 1:
            winner, rank = self._cross_validate(table, candidates, rank)
        self._adopt(winner)
        self.rank_ = rank
        model = deflate(self._to_fit(table), candidates[winner], rank, show_progress=True)
        self._stages = model.stages
        misses = np.abs(table - model.fitted())
        self._far = FAR_FROM_FIT_SDS * robust_sd(misses)
        self._far[_coincide(self._beyond_fence(table) & (misses > self._far))] = np.inf
        margin = WIDEST_EXTRAPOLATION_SDS * np.maximum(self._spread, np.median(self._spread))
        self._fill_range = np.nanmin(table, axis=0) - margin, np.nanmax(table, axis=0) + margin

    def _estimate(self, values: Floats) -> Estimate:
        table = self._lift(values)
        fitted = reconstruct(self._to_fit(table), self._stages)
        outliers = self._beyond_fence(table) & bool(self.replace_outliers)
        if self._published:
            return Estimate(self._lower(fitted), outliers)
        bounded = np.clip(fitted, *self._fill_range)
        outliers &= np.abs(table - fitted) > self._far
        return Estimate(self._lower(bounded), outliers, fallback=np.abs(bounded - fitted) > 1e-9)

    def _learn_scale(self, values: Floats) -> None:
        self._origin, self._unit = 0.0, 1.0
        if not self._published:
            size = float(np.nanmax(np.abs(values))) or 1.0
            self._unit = size * max(float(np.nanstd(values / size)), 1e-9)
            if self.log_ or (values < 0).any():
                self._origin = float(np.nanmedian(values)) - LIFT_SDS * self._unit

    def _lift(self, values: Floats) -> Floats:
        return (values - self._origin) / self._unit

    def _lower(self, table: Floats) -> Floats:
        return table * self._unit + self._origin

    def _learn_fence(self, table: Floats) -> None:
        low, high = column_quantile(table, 0.25), column_quantile(table, 0.75)
        margin = FENCE_IQRS * (high - low)
        if not self._published:
            margin[(high == low) | ((~np.isnan(table)).sum(axis=0) < FEWEST_VALUES_FOR_FENCE)] = np.inf
        self._fence = low - margin, high + margin
        self._centre, self._spread = centre_and_spread(table)

    def _beyond_fence(self, table: Floats) -> Flags:
        return (table < self._fence[0]) | (table > self._fence[1])

    def _to_fit(self, table: Floats) -> Floats:
        """Return the table to fit. In the published recipe, its outliers are overwritten with random numbers."""
        if not self._published:
            return table
        noise = np.array([rng.standard_normal(table.shape[1]) for rng in row_generators(table, self._seed)])
        return np.where(self._beyond_fence(table), np.clip(self._centre + self._spread * noise, *self._fence), table)

    def _rank_range(self, table: Floats) -> RankRange:
        if self.max_rank != "auto":
            return RankRange.up_to(int(self.max_rank), table.shape)
        # A published term takes up to 40 times as many rounds, which the budget does not allow for.
        return RankRange.up_to(FIRST_RANKS, table.shape) if self._published else RankRange.within_budget(table.shape)

    def _fixed_rank(self, table: Floats) -> int | None:
        """The rank, unless cross-validation is to choose it."""
        rank = PUBLISHED_SHARE if self.rank == "auto" and self._published else self.rank
        if isinstance(rank, str):
            return None
        if isinstance(rank, Integral):
            if rank > min(table.shape):
                raise ValueError(
                    f"rank={rank} is too high for {table.shape[0]} samples and {table.shape[1]} features with "
                    f"observed values. The most is {min(table.shape)}."
                )
            return int(rank)
        complete = np.where(np.isnan(table) | self._beyond_fence(table), self._centre, table)
        return min(rank_for_share(complete, rank, centred=not self._published), max(1, min(table.shape) // 2))

    def _folds(self, table: Floats) -> CellFolds:
        # Single precision is twice as fast and ample for choosing, but the published recipe's raw scale overflows it.
        return CellFolds(
            self._to_fit(table).astype(float if self._published else np.float32),
            table,
            self.n_folds,
            self._seed,
            self.n_jobs,
        )

    def _cross_validate(self, table: Floats, candidates: list[TermFitter], rank: int | None) -> tuple[int, int]:
        folds = self._folds(table)
        if folds.n_folds < 2:
            return 0, rank or 1
        ranks = self._rank_range(table) if rank is None else RankRange(rank, rank)
        curves = folds.curves(candidates, ranks.first)
        while (at := ranks.next_to_extend(dict(enumerate(curves)))) is not None:
            curves[at] = folds.extended(curves[at], candidates[at], ranks.after(curves[at].max_rank))
        return best_setting(curves, rank)


def _coincide(suspects: Flags) -> Flags:
    """The features whose suspect cells lie in samples that are suspect elsewhere too."""
    own = suspects.sum(axis=0)
    company = (suspects.sum(axis=1) - 1) @ suspects
    by_chance = own * (suspects.sum() - own) / len(suspects)
    return (company > 0) & (poisson.sf(company - 1, by_chance) < CHANCE_OF_COINCIDENCE)


def best_setting(curves: list[Curve], rank: int | None = None) -> tuple[int, int]:
    """The position of the curve and the rank with the lowest error. The simpler of equals wins."""
    if rank is not None:
        return int(np.argmin([curve.error[rank - 1] for curve in curves])), rank
    winner = int(np.argmin([curve.error.min() for curve in curves]))
    return winner, int(curves[winner].error.argmin()) + 1
