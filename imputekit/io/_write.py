"""A filled table and its metadata, written so that `read_table` reads them back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imputekit import _vocabulary as names
from imputekit._files import replacing
from imputekit._messages import TableError
from imputekit.io._delimited import write_delimited
from imputekit.io._grid import Cell
from imputekit.io._xlsx import write_sheet
from imputekit.study import Study

WRITERS: dict[str, Callable[[Sequence[Sequence[Cell]], Path], None]] = {
    ".csv": partial(write_delimited, separator=","),
    ".tsv": partial(write_delimited, separator="\t"),
    ".txt": partial(write_delimited, separator="\t"),
    ".xlsx": write_sheet,
}


def check_destination(path: Path, sources: Sequence[Path]) -> None:
    if path.suffix.lower() not in WRITERS:
        raise TableError(f"Cannot tell the format of {path.name!r}. End the name in one of {', '.join(WRITERS)}.")
    if not path.parent.is_dir():
        raise TableError(f"The folder {str(path.parent)!r} does not exist. Create it first.")
    if path.is_dir():
        raise TableError(f"{str(path)!r} is a folder. Choose another name.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
        raise TableError(f"{path.name!r} is the file that the study was read from. Save under another name.")


def write_table(data: pd.DataFrame, study: Study, path: Path) -> None:
    check_destination(path, study._sources)
    with replacing(path) as draft:
        WRITERS[path.suffix.lower()](_rows(data, study), draft)


def _rows(data: pd.DataFrame, study: Study) -> list[list[Cell]]:
    corner = str(data.index.name) if names.plain(data.index.name) in names.SAMPLE_NAME else "sample"
    rows: list[list[Cell]] = [[corner, *map(_sample_heading, study.samples.columns), *map(str, data.columns)]]
    gap = [""] * study.samples.shape[1]
    for title, facts in study.features.items():
        rows.append([f"{names.FEATURE_PREFIX}{title}", *gap, *map(_cell, facts)])
    for name, facts, values in zip(data.index, study.samples.to_numpy(object), data.to_numpy().tolist(), strict=True):
        rows.append([str(name), *map(_cell, facts), *("" if value != value else value for value in values)])
    return rows


def _sample_heading(title: object) -> str:
    return str(title) if names.plain(title) in names.SAMPLE_FACTS else f"{names.SAMPLE_PREFIX}{title}"


def _cell(value: Any) -> Cell:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        return str(value)
    return int(value) if isinstance(value, Integral) else float(value)
