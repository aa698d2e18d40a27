"""The cross-validation behind `kernel`, opened up for inspection."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import RandomState, as_seed
from imputekit.evaluation._kernel_grid import KernelGrid
from imputekit.study import Study, as_study


class KernelSearch:
    """The held-out error of `kernel` at each robustness (λ) and rank: the numbers that `KernelTuner` shows.

    It starts with the λ values that `imputekit.impute` tries, and adds any other on request. As in `impute`, it goes on
    to higher ranks while the error still falls.

    Parameters
    ----------
    data : Study or table
        Samples in rows, features in columns.
    zeros, random_state
        As in `imputekit.impute`.
    **options
        Those of `KernelImputer`, other than robustness and rank.

    Attributes
    ----------
    study : Study
        A copy of the table, with its metadata.
    features : Index
        The features that have an observed value.
    max_rank : int
        The highest rank that is tried.
    log : bool
        Whether the table is modelled on the log scale.

    Examples
    --------
    >>> from imputekit.datasets import simulate_kernel_paper
    >>> robustness, rank = KernelSearch(simulate_kernel_paper(outliers=0.05).study).best
    >>> robustness > 0, rank
    (True, 2)
    """

    def __init__(self, data: Any, *, zeros: str | None = None, random_state: RandomState = 0, **options: Any) -> None:
        self._open(open_grid(data, zeros, random_state, options))

    def _open(self, grid: KernelGrid) -> None:
        grid.finish()
        self._grid = grid
        self.study: Study = grid.study
        self.features: pd.Index = grid.features
        self.max_rank: int = grid.max_rank
        self.log: bool = grid.log

    @property
    def best(self) -> tuple[float, int]:
        """The robustness and rank with the lowest error among all tried so far."""
        return self._grid.best()

    def errors(self, robustness: float | None = None) -> pd.DataFrame:
        """The error of each rank and its standard error over the folds, at one robustness or at all tried so far.

        The error is the mean absolute miss on held-out cells in robust SDs of their feature, each capped at 3.

        Parameters
        ----------
        robustness : float, optional
            The λ. One that is new is cross-validated now, and counts as tried from then on.

        Returns
        -------
        DataFrame
            A row per `robustness` and `rank`, with its `error` and `standard_error`.
        """
        tried = sorted(self._grid.curves) if robustness is None else [robustness]
        curves = [self._grid.curve(value) for value in tried]
        return pd.DataFrame(
            {
                "robustness": np.repeat(np.array(tried, dtype=float), self.max_rank),
                "rank": np.tile(np.arange(1, self.max_rank + 1), len(tried)),
                "error": np.concatenate([curve.error for curve in curves]),
                "standard_error": np.concatenate([curve.standard_error for curve in curves]),
            }
        )

    def held_out(self, robustness: float, rank: int) -> pd.DataFrame:
        """Each held-out cell beside what the fit predicted without it.

        Parameters
        ----------
        robustness : float
            The λ of the fit.
        rank : int
            Its rank, from 1 to `max_rank`.

        Returns
        -------
        DataFrame
            A row per cell, with its `sample` and `feature`. `observed` and `predicted` are on the scale given;
            `observed_z` and `predicted_z` are in robust SDs from the feature's median.
        """
        return self._grid.all_held_out(robustness, rank)

    def weights(self, feature: Hashable, robustness: float) -> pd.DataFrame:
        """Each observed value of a feature, with its weight in the first term of the fit.

        Parameters
        ----------
        feature : str
            The feature's name.
        robustness : float
            The λ. At 0, every value has the weight 1.

        Returns
        -------
        DataFrame
            A row per sample that has the feature: its `value` on the scale given, and its `weight`, from 0 to 1.
        """
        return self._grid.cell_weights(self._grid.column(feature), robustness)

    def __repr__(self) -> str:
        return "KernelSearch: best at robustness={}, rank={}".format(*self.best)


def open_grid(data: Any, zeros: str | None, random_state: RandomState, options: dict[str, Any]) -> KernelGrid:
    """A search that has not begun, for a widget that shows each curve as it arrives."""
    if searched := {"robustness", "rank"} & set(options):
        raise ValueError(f"{min(searched)} is what the search varies, so it cannot be fixed here.")
    return KernelGrid(as_study(data, zeros), {**options, "random_state": as_seed(random_state)})


def finished_search(grid: KernelGrid) -> KernelSearch:
    search = KernelSearch.__new__(KernelSearch)
    search._open(grid)  # noqa: SLF001 - a public constructor would be a promise to users
    return search


def grid_of(search: KernelSearch) -> KernelGrid:
    return search._grid  # noqa: SLF001 - a public attribute would be a promise to users
