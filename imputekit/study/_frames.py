"""Tables of any library, turned into checked pandas frames of floats."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from imputekit._core import Action, Flags, Note, TableError
from imputekit.study import _vocabulary as vocabulary

NUMBER_AS_TEXT = re.compile(r"\s*(-?[\d.]+,\d+|[<>]\s*([lu]?lo[dq]|[\d.,]+)|n\.d\.)\s*", re.IGNORECASE)


def is_anndata(data: object) -> bool:
    return all(hasattr(data, name) for name in ("obs", "var", "to_df"))


def is_frame(data: object) -> bool:
    return isinstance(data, pd.DataFrame) or hasattr(data, "with_columns")


def as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if is_anndata(data):
        return data.to_df()
    if type(data).__module__.startswith("polars") and hasattr(data, "with_columns"):
        return (data.collect() if hasattr(data, "collect") else data).to_pandas()
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise TableError(f"Expected a table, got the name {str(data)!r}. Open a file with imputekit.read_table first.")
    if sparse.issparse(data):
        raise TableError("A sparse matrix cannot mark missing cells. Pass data.toarray(), with NaN where missing.")
    if np.ndim(data) != 2:
        raise TableError(
            f"Expected a table with samples in rows and features in columns, got a {type(data).__name__} "
            f"with {np.ndim(data)} dimension(s)."
        )
    return pd.DataFrame(data)


def text_columns(frame: pd.DataFrame) -> Flags:
    """The columns that describe samples: categories, truth values, dates, and text that is no number."""
    found = np.zeros(frame.shape[1], dtype=bool)
    for at, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "fiuc":
            cells = frame.iloc[:, at].dropna()
            declared = dtype.kind in "bmM" or isinstance(dtype, pd.CategoricalDtype)
            telling = vocabulary.describes_samples(str(frame.columns[at]))
            found[at] = declared or (len(cells) > 0 and (telling or not any(map(_means_number, cells))))
    return found


def _means_number(cell: Any) -> bool:
    if isinstance(cell, str) and NUMBER_AS_TEXT.fullmatch(cell):
        return True
    try:
        float(_refuse_truth_value(cell))
    except (TypeError, ValueError):
        return False
    return True


def as_abundances(data: Any, *, copy: bool = True) -> pd.DataFrame:
    """A float copy of `data` with its labels, or an error that names the first unusable cell.

    With `copy=False` it may share its values with `data`.
    """
    frame = as_frame(data)
    if frame.empty:
        raise TableError(f"The table is empty: {frame.shape[0]} samples by {frame.shape[1]} features.")
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in frame.dtypes):
        values = frame.to_numpy(dtype=float, copy=copy)
    else:
        values = np.column_stack([_numbers(frame, column) for column in range(frame.shape[1])])
    infinite = np.isinf(values)
    if infinite.any():
        row, column = np.argwhere(infinite)[0]
        raise TableError(
            Note(
                "infinite-cell",
                f"{describe_cell(frame, row, column)} is infinite, as the log of 0 would be. Correct it, or empty the "
                "cell.",
                Action("have it filled", python="set it to NaN"),
                sample=frame.index[row],
                feature=frame.columns[column],
            )
        )
    return pd.DataFrame(values, index=frame.index.copy(), columns=frame.columns.copy(), copy=False)


def _numbers(frame: pd.DataFrame, column: int) -> np.ndarray[Any, Any]:
    if frame.dtypes.iloc[column].kind in "fiu":
        return frame.iloc[:, column].to_numpy(dtype=float, na_value=np.nan)
    cells = frame.iloc[:, column].astype(object)
    numbers = np.full(len(cells), np.nan)
    for row in np.flatnonzero(cells.notna()):
        try:
            numbers[row] = float(_refuse_truth_value(cells.iloc[row]))
        except (TypeError, ValueError):
            raise TableError(
                f"{describe_cell(frame, row, column)} holds {cells.iloc[row]!r}, which is not a number. "
                "Set it to NaN if it is missing. "
                "If the column describes the samples, drop it or pass it as Study(data, samples=...)."
            ) from None
    return numbers


def _refuse_truth_value(cell: Any) -> Any:
    if isinstance(cell, bool | np.bool_):
        raise TypeError
    return cell


def snapshot(frame: pd.DataFrame) -> pd.DataFrame:
    """Copy a frame so that later edits do not change the copy. From version 3, pandas copies only at the first edit."""
    return frame.copy(deep=int(pd.__version__.partition(".")[0]) < 3)


def describe_cell(frame: pd.DataFrame, row: Any, column: Any) -> str:
    return f"The cell of sample {str(frame.index[row])!r} and feature {str(frame.columns[column])!r}"
