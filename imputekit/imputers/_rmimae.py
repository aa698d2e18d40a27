"""The low-rank fit of `kernel` under an absolute loss: weighted medians in place of weighted means."""

from __future__ import annotations

from functools import partial

import numpy as np

from imputekit._core import Floats, RandomState, ratio
from imputekit.imputers._lowrank.deflation import Convergence, TermFitter, Terms, sample_medians
from imputekit.imputers._lowrank.estimator import LowRankImputer

# An effect this small beside the largest has no weight in a median, and dividing by it could overflow.
NEGLIGIBLE_EFFECT = 1e-9
# A sparser feature takes part in the first term only: its slopes on later ones would be wild.
FEWEST_VALUES_TO_JOIN = 10


class RmiMAEImputer(LowRankImputer):
    """Fill cells, and replace outliers, from a low-rank fit that minimises the mean absolute error.

    The table is fitted as a sum of terms, as in `KernelImputer`, with weighted medians in place of weighted means.

    Parameters
    ----------
    rank : "auto", int or float
        The number of terms, or the share of variance that they explain. "auto" cross-validates it.
    recipe : {"default", "published"}
        "published" acts as in `KernelImputer`: no logs, the rank that explains 95% of the sum of squares, and every
        cell beyond the quartiles ± 1 IQR replaced.
    replace_outliers : bool
        Whether observed cells that are extreme for their feature and far from the fit get the fitted value.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive, except in the published recipe.
    n_folds, max_rank : int
        The folds of the cross-validation over cells, and the highest rank that it tries.
    max_iter, tol : int, float
        A term is done once its effects change by at most `tol` on average, or after `max_iter` rounds: by default 5,
        and 200 in the published recipe.
    random_state : int, optional
        The seed. Without one, each fit can differ.
    n_jobs : int, optional
        Threads for the cross-validation; -1 uses every core.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    Attributes
    ----------
    rank_ : int
        The number of terms that was used.

    References
    ----------
    Kumar, Hoque, Shahjaman, Islam and Mollah (2019). A new approach of outlier-robust missing value imputation for
    metabolomics data analysis. Current Bioinformatics 14, 43-52.

    Described and compared in Kumar, Hoque and Sugimoto (2021), Scientific Reports 11, 11108.

    Examples
    --------
    >>> table = np.outer([1.0, 2.0, 3.0, 4.0], [10.0, 20.0, 30.0])
    >>> table[3, 2] = np.nan
    >>> round(RmiMAEImputer(rank=1, log=False).fit_transform(table)[3, 2])
    120
    """

    def __init__(
        self,
        *,
        rank: int | float | str = "auto",
        recipe: str = "default",
        replace_outliers: bool = True,
        log: str | bool = "auto",
        n_folds: int = 5,
        max_rank: int = 10,
        max_iter: int | None = None,
        tol: float = 0.01,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        fill_empty_features: bool = False,
    ) -> None:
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

    def _candidates(self) -> list[TermFitter]:
        return [partial(absolute_term, stop=self._stop, fewest=0 if self._published else FEWEST_VALUES_TO_JOIN)]


def absolute_term(remainder: Floats, wanted: range, stop: Convergence, fewest: int) -> tuple[Terms, Floats]:
    by_feature = np.ascontiguousarray(remainder.T)
    if wanted.start:
        by_feature = np.where((~np.isnan(by_feature)).sum(axis=1, keepdims=True) < fewest, np.nan, by_feature)
    features, samples = stop.alternate(
        sample_medians(remainder),
        partial(absolute_slopes, lines=by_feature),
        partial(absolute_slopes, lines=remainder),
    )
    return Terms(features[None], partial(_scores, features)), samples[:, None]


def _scores(features: Floats, remainder: Floats) -> Floats:
    return absolute_slopes(features, remainder)[:, None]


def absolute_slopes(effects: Floats, lines: Floats) -> Floats:
    """For each row x of `lines`, the b that minimises Σ |x − b · effects|.

    That is the median of x / effects, weighted by |effects|.
    """
    effects = np.where(np.abs(effects) > NEGLIGIBLE_EFFECT * np.abs(effects).max(), effects, 0)
    slopes = np.nan_to_num(ratio(lines, effects), nan=np.inf)
    order = np.argsort(slopes, axis=1)
    weight_so_far = np.take_along_axis(np.abs(effects) * ~np.isnan(lines), order, axis=1).cumsum(axis=1)
    total = weight_so_far[:, -1]
    middle = (weight_so_far < total[:, None] / 2).sum(axis=1)
    rows = np.arange(len(lines))
    return np.where(total > 0, slopes[rows, order[rows, middle]], 0)
