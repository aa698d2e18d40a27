"""A result, in the form of each library that a table can come from."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from imputekit._frames import is_anndata
from imputekit._provenance import provenance
from imputekit.io._h5ad import as_anndata
from imputekit.io._names import unique_names

if TYPE_CHECKING:
    from imputekit.result import Result


def to_pandas(result: Result) -> pd.DataFrame:
    frame, given = result.data.copy(), result.study._origin
    if not isinstance(given, pd.DataFrame) or not (given.columns.is_unique and frame.columns.isin(given.columns).all()):
        return frame
    # A study holds the text columns of its frame apart.
    frame = pd.concat([frame, result.study.samples.drop(columns=frame.columns, errors="ignore")], axis=1)
    given = given.loc[:, given.columns.isin(frame.columns)]
    frame = frame[given.columns]
    for at, dtype in enumerate(given.dtypes):
        if pd.api.types.is_float_dtype(frame.dtypes.iloc[at]) and isinstance(dtype, pd.api.extensions.ExtensionDtype):
            wanted = pd.ArrowDtype(pa.float64()) if isinstance(dtype, pd.ArrowDtype) else pd.Float64Dtype()
            frame.isetitem(at, frame.iloc[:, at].astype(wanted))
    return frame


def to_polars(result: Result) -> Any:
    import polars

    frame = to_pandas(result)
    if frame.index.dtype.kind not in "iu":  # Polars has no index, so the names become a column
        frame = frame.reset_index(names=frame.index.name or "sample", allow_duplicates=True)
    return polars.from_pandas(frame.set_axis(unique_names(frame.columns)[0], axis=1))


def to_anndata(result: Result) -> Any:
    study, given = result._as_study(), result.study._origin
    annotated = as_anndata(study)
    if is_anndata(given) and given.obs_names.equals(study.data.index) and given.var_names.equals(study.data.columns):
        values, annotated = annotated.X, given.copy()
        annotated.X = None  # or a sparse or single-precision X would lend the values its type
        annotated.X = values
    for name in ("missing", "replaced", "p_censored"):
        if (cells := getattr(result, name)) is not None:
            annotated.layers[name] = cells.to_numpy(copy=True)
    annotated.uns["imputekit"] = {name.replace("/", " "): text for name, text in provenance(result).items()}
    return annotated
