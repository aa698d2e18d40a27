"""Two-way kernel-weighted least squares."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from imputekit._core import Flags, Floats, Positions, RandomState, check_non_negative
from imputekit.imputers._lowrank.cross_validation import CellFolds
from imputekit.imputers._lowrank.deflation import TermFitter
from imputekit.imputers._lowrank.estimator import LowRankImputer
from imputekit.imputers._lowrank.kernel_terms import default_terms, published_term
from imputekit.imputers._lowrank.rank_search import RankRange

# From plain least squares to a weight of one half at 1.2 robust SDs. The authors' package uses 0.1.
ROBUSTNESS_GRID = (0.0, 0.03, 0.1, 0.3, 1.0)


def check_robustness(value: object) -> None:
    check_non_negative("robustness (λ)", value)


@dataclass(frozen=True)
class SearchSpace:
    """What it takes to cross-validate a fitted imputer's table at other settings."""

    rows: Flags
    columns: Flags
    folds: CellFolds
    ranks: RankRange
    fitter: Callable[[float], TermFitter]  # for a robustness
    as_given: Callable[[Floats, Positions], Floats]  # from the scale of the folds


class KernelImputer(LowRankImputer):
    """Fill cells, and replace outliers, from a robust low-rank fit.

    The table is fitted as a sum of terms r_j c_i, a feature effect times a sample effect. Each is found by
    alternating least squares with the weights exp(−λ (x − median)² / (2 MAD²)), so extreme cells count for little.

    Parameters
    ----------
    robustness : "auto" or float
        The paper's λ. 0 is plain least squares. "auto" cross-validates 0, 0.03, 0.1, 0.3 and 1.
    rank : "auto", int or float
        The number of terms, or the share of variance that they explain. "auto" cross-validates it.
    recipe : {"default", "published"}
        "published" follows the paper: no logs, no shrinkage, the rank that explains 95% of the sum of squares,
        and every cell beyond the quartiles ± 1 IQR replaced. docs/methods.md lists the differences.
    replace_outliers : bool
        Whether observed cells that are extreme for their feature and far from the fit get the fitted value.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive, except in the published recipe.
    n_folds : int
        The folds of the cross-validation over cells.
    max_rank : "auto" or int
        The highest rank that is tried. "auto" tries up to 30, and goes on while the error still falls, as long as
        the number of cells times the rank is at most 50 million.
    max_iter, tol : int, float
        A term is done once its effects change by at most `tol` on average (the paper's ε), or after `max_iter`
        rounds: by default 5, and 200 in the published recipe.
    random_state : int, optional
        The seed. Without one, each fit can differ.
    n_jobs : int, optional
        Threads for the cross-validation; -1 uses every core.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    Attributes
    ----------
    robustness_ : float
        The λ that was used.
    rank_ : int
        The number of terms that was used.

    References
    ----------
    Kumar, Hoque and Sugimoto (2021). Kernel weighted least square approach for imputing missing values of
    metabolomics data. Scientific Reports 11, 11108.

    Examples
    --------
    >>> import numpy as np
    >>> table = np.outer([1.0, 2.0, 3.0, 4.0], [10.0, 20.0, 30.0])
    >>> table[3, 2] = np.nan
    >>> round(KernelImputer(robustness=0.1, rank=1, log=False, tol=1e-6).fit_transform(table)[3, 2])
    120
    """

    def __init__(
        self,
        *,
        robustness: float | str = "auto",
        rank: int | float | str = "auto",
        recipe: str = "default",
        replace_outliers: bool = True,
        log: str | bool = "auto",
        n_folds: int = 5,
        max_rank: int | str = "auto",
        max_iter: int | None = None,
        tol: float = 0.01,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        fill_empty_features: bool = False,
    ) -> None:
        self.robustness = robustness
        self.rank = rank
        self.recipe = recipe
        self.replace_outliers = replace_outliers
        self.log = log
        self.n_folds = n_folds
        self.max_rank = max_rank
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.fill_empty_features = fill_empty_features

    def _check_options(self) -> None:
        super()._check_options()
        if self.robustness != "auto":
            check_robustness(self.robustness)

    def _grid(self) -> tuple[float, ...]:
        return ROBUSTNESS_GRID if self.robustness == "auto" else (float(self.robustness),)

    def _fitter(self, robustness: float) -> TermFitter:
        return partial(published_term if self._published else default_terms, robustness=robustness, stop=self._stop)

    def _open_search(self, values: Floats) -> SearchSpace | None:
        rows, table = self._prepared.to_method(values)
        if not table.size or (folds := self._folds(self._lift(table))).n_folds < 2:
            return None
        return SearchSpace(
            rows, self._prepared.seen, folds, self._rank_range(folds.truth), self._fitter, self._as_given
        )

    def _as_given(self, values: Floats, features: Positions) -> Floats:
        return self._prepared.from_method(self._lower(values), features)

    def _candidates(self) -> list[TermFitter]:
        return [self._fitter(robustness) for robustness in self._grid()]

    def _adopt(self, candidate: int) -> None:
        self.robustness_ = self._grid()[candidate]

    def _chosen(self) -> dict[str, Any]:
        return {"robustness": self.robustness_, **super()._chosen()}


def search_space(imputer: KernelImputer, values: Floats) -> SearchSpace | None:
    """Return what a search over λ and rank needs, or None if the table has nothing to cross-validate."""
    return imputer._open_search(values)  # noqa: SLF001 - a public method would be a promise to users
