"""A result, in the form of each library that a table can come from."""

from __future__ import annotations

from typing import Any

import pandas as pd
import pyarrow as pa

from imputekit.io import as_anndata, unique_names
from imputekit.study import Study, history_of, is_anndata


def to_pandas(data: pd.DataFrame, study: Study) -> pd.DataFrame:
    frame, given = data.copy(), history_of(study).origin
    if not isinstance(given, pd.DataFrame) or not (given.columns.is_unique and frame.columns.isin(given.columns).all()):
        return frame
    # A study holds the text columns of its frame apart.
    frame = pd.concat([frame, study.samples.drop(columns=frame.columns, errors="ignore")], axis=1)
    given = given.loc[:, given.columns.isin(frame.columns)]
    frame = frame[given.columns]
    for at, dtype in enumerate(given.dtypes):
        if pd.api.types.is_float_dtype(frame.dtypes.iloc[at]) and isinstance(dtype, pd.api.extensions.ExtensionDtype):
            wanted = pd.ArrowDtype(pa.float64()) if isinstance(dtype, pd.ArrowDtype) else pd.Float64Dtype()
            frame.isetitem(at, frame.iloc[:, at].astype(wanted))
    return frame


def to_polars(frame: pd.DataFrame) -> Any:
    import polars

    if frame.index.dtype.kind not in "iu":  # Polars has no index, so the names become a column
        frame = frame.reset_index(names=frame.index.name or "sample", allow_duplicates=True)
    return polars.from_pandas(frame.set_axis(unique_names(frame.columns)[0], axis=1))


def to_anndata(study: Study, layers: dict[str, pd.DataFrame | None], metadata: dict[str, str]) -> Any:
    """Build an AnnData from a study of filled values. If the user gave an AnnData, a copy of it is updated instead."""
    given: Any = history_of(study).origin
    annotated = as_anndata(study)
    if is_anndata(given) and given.obs_names.equals(study.data.index) and given.var_names.equals(study.data.columns):
        values, annotated = annotated.X, given.copy()
        annotated.X = None  # or a sparse or single-precision X would lend the values its type
        annotated.X = values
    for name, cells in layers.items():
        if cells is not None:
            annotated.layers[name] = cells.to_numpy(copy=True)
    annotated.uns["imputekit"] = {name.replace("/", " "): text for name, text in metadata.items()}
    return annotated
