"""The features' distributions before and after imputation."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import Floats, mean_and_sd
from imputekit.evaluation._pca import on_model_scale
from imputekit.result import Result

# Values further out are counted in the outermost bins.
Z_EDGES = np.linspace(-5, 5, 41)
FEWEST_FOR_SHAPE = 3
CELLS_PER_PART = 500_000


def shapes(result: Result, *, log: bool = True) -> pd.DataFrame:
    """Each feature's skewness and excess kurtosis, before and after filling. Both are 0 for a normal distribution.

    Parameters
    ----------
    result : Result
        From `imputekit.impute`.
    log : bool
        Whether positive features are logged first. They never are if the table was filled with ``log=False``.

    Returns
    -------
    DataFrame
        A row per feature that has an observed value: `skewness_before`, `skewness_after`, `kurtosis_before`,
        `kurtosis_after`, and its `imputed` share. A shape is NaN if it rests on under 3 values, or on equal ones.
    """
    given, filled, kept = on_model_scale(result, log)
    columns = {
        f"{name}_{when}": _by_parts(partial(_moment, power=power), table) - normal
        for name, power, normal in (("skewness", 3, 0), ("kurtosis", 4, 3))
        for when, table in (("before", given), ("after", filled))
    }
    return pd.DataFrame({**columns, "imputed": np.isnan(given).mean(axis=0)}, result.missing.columns[kept])


def z_histogram(result: Result, *, log: bool = True) -> pd.DataFrame:
    """All cells in SDs from their feature's observed mean, counted in bins before and after filling.

    Parameters
    ----------
    result : Result
        From `imputekit.impute`.
    log : bool
        Whether positive features are logged first. They never are if the table was filled with ``log=False``.

    Returns
    -------
    DataFrame
        A row per bin, from `low` to `high`. Cells beyond 5 SDs count in the outermost bins. `before` holds the shares
        of the observed cells, and `after` those of the filled table, on the same scale. `imputed` is the part of
        `after` that was filled.
    """
    return ZBins(result, log).histogram(slice(None), slice(None))


class ZBins:
    """Each cell's bin, so that any part of the table can be counted quickly."""

    def __init__(self, result: Result, log: bool) -> None:
        given, filled, _ = on_model_scale(result, log)
        self.gaps = np.isnan(given)
        # In the observed values' SDs: its own would grow with a bad fill, and hide it.
        mean, sd = mean_and_sd(given)
        for table in (given, filled):
            table -= mean
            table /= sd
        self.before, self.after = (_by_parts(_bins, table) for table in (given, filled))

    def histogram(self, rows: Any, columns: Any) -> pd.DataFrame:
        gaps, before, after = (table[rows][:, columns] for table in (self.gaps, self.before, self.after))
        parts = {
            "before": (before[~gaps], (~gaps).sum()),
            "after": (after, gaps.size),
            "imputed": (after[gaps], gaps.size),
        }
        shares = {
            name: np.bincount(bins.ravel(), minlength=len(Z_EDGES) - 1) / max(total, 1)
            for name, (bins, total) in parts.items()
        }
        return pd.DataFrame({"low": Z_EDGES[:-1], "high": Z_EDGES[1:], **shares})


def _by_parts(work: Callable[[Floats], Any], table: Floats) -> Any:
    """Apply `work` to some features at a time, so that the temporary arrays stay small."""
    parts = np.array_split(table, min(1 + table.size // CELLS_PER_PART, table.shape[1]), axis=1)
    return np.concatenate([work(part) for part in parts], axis=-1)


def _z(table: Floats) -> Floats:
    mean, sd = mean_and_sd(table)
    return (table - mean) / sd


def _bins(table: Floats) -> Any:
    return np.digitize(table, Z_EDGES[1:-1]).astype(np.uint8)


def _moment(table: Floats, power: int) -> Floats:
    z = _z(table)
    squares = z * z
    varies = (np.nanmean(squares, axis=0) > 0.5) & ((~np.isnan(z)).sum(axis=0) >= FEWEST_FOR_SHAPE)
    return np.where(varies, np.nanmean(squares * (z if power == 3 else squares), axis=0), np.nan)
