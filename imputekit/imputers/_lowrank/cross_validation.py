"""k-fold cross-validation over cells. One deflation per fold scores every rank at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from imputekit._core import Floats, Positions, centre_and_spread, run_all
from imputekit.imputers._lowrank.deflation import LowRankFit, TermFitter, deflate

# Held-out cells include outliers, which nothing should predict. Each costs at most this many robust SDs.
LARGEST_ERROR = 3.0
NO_FOLD = -1


@dataclass(frozen=True)
class FoldFit:
    model: LowRankFit
    errors: Floats  # (rank,)


@dataclass(frozen=True)
class Curve:
    """The held-out error of ranks 1, 2, ... under one way of fitting terms."""

    fits: list[FoldFit]

    @property
    def max_rank(self) -> int:
        return len(self.fits[0].errors)

    @property
    def error(self) -> Floats:
        return np.mean([fit.errors for fit in self.fits], axis=0)

    @property
    def standard_error(self) -> Floats:
        return np.std([fit.errors for fit in self.fits], axis=0, ddof=1) / np.sqrt(len(self.fits))


class CellFolds:
    """Deals each feature's observed cells evenly into folds, so that no fold empties a feature.

    `table` is fitted and `truth` is scored against; they differ where a recipe overwrites outliers.
    """

    def __init__(self, table: Floats, truth: Floats, n_folds: int, seed: int, n_jobs: int | None) -> None:
        self.table, self.truth, self.n_jobs = table, truth, n_jobs
        self.spread = centre_and_spread(truth)[1]
        observed = ~np.isnan(truth)
        columns, rows = np.nonzero((observed & (observed.sum(axis=0) > 1) & (self.spread > 0)).T)
        shuffled = np.argsort(columns + np.random.default_rng(seed).random(len(columns)))
        self.n_folds = min(n_folds, len(columns))
        self.fold = np.full(table.shape, NO_FOLD, dtype=np.int32)
        self.fold[rows[shuffled], columns[shuffled]] = np.arange(len(columns)) % max(self.n_folds, 1)

    def curves(self, fitters: Sequence[TermFitter], max_rank: int) -> list[Curve]:
        steps = [(fitter, fold) for fitter in fitters for fold in range(self.n_folds)]
        fits = run_all(lambda step: self._fit(*step, max_rank), steps, "Cross-validating", self.n_jobs)
        return [Curve(fits[start : start + self.n_folds]) for start in range(0, len(fits), self.n_folds)]

    def extended(self, curve: Curve, fitter: TermFitter, max_rank: int) -> Curve:
        def resume(fold: int) -> FoldFit:
            return self._fit(fitter, fold, max_rank, curve.fits[fold].model)

        return Curve(run_all(resume, range(self.n_folds), "Trying higher ranks", self.n_jobs))

    def predict(self, curve: Curve, rank: int, rows: Positions, columns: Positions) -> Floats:
        """These held-out cells, each as predicted without its fold."""
        predicted = np.zeros(len(rows))
        for fold, fit in enumerate(curve.fits):
            own = self.fold[rows, columns] == fold
            samples, features = (
                fit.model.sample_effects[rows[own], :rank],
                fit.model.feature_effects[:rank, columns[own]],
            )
            predicted[own] = np.einsum("ck,kc->c", samples, features)
        return predicted

    def _fit(self, fitter: TermFitter, fold: int, max_rank: int, start: LowRankFit | None = None) -> FoldFit:
        rows, columns = np.nonzero(self.fold == fold)
        training = self.table.copy()
        training[rows, columns] = np.nan
        model = deflate(training, fitter, max_rank, start=start)
        residual, spread = self.truth[rows, columns], self.spread[columns]
        errors = np.empty(max_rank)
        for term, (samples, features) in enumerate(zip(model.sample_effects.T, model.feature_effects, strict=True)):
            residual -= samples[rows] * features[columns]
            errors[term] = np.fmin(np.abs(residual) / spread, LARGEST_ERROR).mean()
        return FoldFit(model, errors)
