"""AnnData objects and their files. anndata is optional, since it holds back other libraries' versions."""

from __future__ import annotations

import io
import json
import math
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from imputekit._core import Flags, Note, TableError
from imputekit.io._limits import check_cells
from imputekit.io._names import storable
from imputekit.study import Study, history_of

HDF5_SIGNATURE = b"\x89HDF"
CATEGORIES_KEY = "imputekit_categories"
SLASH = "\N{DIVISION SLASH}"


def _anndata() -> Any:
    try:
        import anndata
    except ImportError:
        raise TableError("AnnData and .h5ad need the anndata package. Run: pip install anndata") from None
    return anndata


def as_anndata(study: Study) -> Any:
    sides = {"obs": _storable(study.samples), "var": _storable(study.features)}
    annotated = _anndata().AnnData(study.data.to_numpy(copy=True), **sides)
    # Writing turns all repeated text into categories, so the real ones are listed.
    own = [name for frame in (study.samples, study.features) for name in frame.select_dtypes("category")]
    annotated.uns[CATEGORIES_KEY] = json.dumps([str(name) for name in own])
    return annotated


def _storable(metadata: pd.DataFrame) -> pd.DataFrame:
    """Convert metadata to what HDF5 can store. It has no dates, and reads a slash in a name as a folder."""
    frame = storable(metadata, gaps_in_text=False)
    for name in frame.select_dtypes(["datetime", "datetimetz", "timedelta"]):
        frame[name] = storable(frame[[name]].astype(object), gaps_in_text=False)[name]
    for name in frame.select_dtypes("category"):
        if (labels := frame[name].cat.categories).dtype.kind not in "fiub":
            frame[name] = frame[name].cat.rename_categories(pd.Index([*map(str, labels)], dtype=object))
    frame.columns = pd.Index([name.replace("/", SLASH) for name in frame], dtype=object)
    title = None if frame.index.name is None else str(frame.index.name).replace("/", SLASH)
    return frame.set_axis(pd.Index([*map(str, frame.index)], dtype=object, name=None if title in frame else title))


def write_h5ad(annotated: Any, path: Path) -> None:
    """Write an AnnData file. The text columns of pandas 3 need one of anndata's settings switched on."""
    settings = _anndata().settings
    with settings.override(allow_write_nullable_strings=True):
        annotated.write_h5ad(path)


def read_h5ad(content: bytes) -> tuple[Study, Flags | None]:
    """The study, and its filled cells if imputekit saved it."""
    anndata = _anndata()
    import h5py

    try:
        with h5py.File(io.BytesIO(content)) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            check_cells(math.prod(file["X"].attrs["shape"] if "shape" in file["X"].attrs else file["X"].shape))
            saved_here = "uns/imputekit" in file
            filled = file["layers/missing"][()].astype(bool) if saved_here and "layers/missing" in file else None
            listed = f"uns/{CATEGORIES_KEY}" in file
            categories = json.loads(anndata.io.read_elem(file[f"uns/{CATEGORIES_KEY}"])) if listed else None
            parts = anndata.AnnData(**{name: anndata.io.read_elem(file[name]) for name in ("X", "obs", "var")})
    except TableError:
        raise
    except Exception as error:  # HDF5 reports damage in many ways
        raise TableError(f"This is not a readable h5ad file ({error}). Save it again.") from None
    samples, features = (_restored(frame, categories) for frame in (parts.obs, parts.var))
    study = Study(
        parts.to_df(),
        samples,
        features,
        [Note("read-h5ad", "Read the abundances and the metadata (X, obs and var) of an h5ad file.")],
    )
    history_of(study).zeros = "keep" if saved_here else None
    return study, filled


def _restored(frame: pd.DataFrame, categories: list[str] | None) -> pd.DataFrame:
    """Undo `_storable`. Text that was stored as categories becomes text again, unless it has an order of its own."""
    from natsort import natsorted  # anndata brings it, and sorts so

    frame = frame.rename(columns=lambda name: name.replace(SLASH, "/"))
    for name in frame.select_dtypes("category"):
        labels = frame[name].cat.categories
        is_own = list(labels) not in (sorted(labels), natsorted(labels)) if categories is None else name in categories
        if labels.dtype.kind == "O" and not is_own:
            frame[name] = frame[name].astype(labels.dtype)
    return frame
