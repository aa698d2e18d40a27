"""A filled table and its metadata, written so that `read_table` reads them back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import Flags, TableError, check_choice, check_destination, count, listing, replacing, warn
from imputekit.io._cells import Cell, as_cell
from imputekit.io._delimited import write_delimited
from imputekit.io._findings import about, findings_rows
from imputekit.io._h5ad import write_h5ad
from imputekit.io._names import heading_with_order
from imputekit.io._parquet import write_parquet
from imputekit.io._saved import UNMARKED
from imputekit.io._xlsx import LONGEST_TEXT, write_workbook
from imputekit.study import SAMPLE, Study, history_of, sample_column, sample_names, sample_roles
from imputekit.study import vocabulary as names

SUFFIXES = {".csv": "csv", ".tsv": "tsv", ".txt": "tsv", ".xlsx": "xlsx", ".parquet": "parquet", ".h5ad": "h5ad"}
METABOANALYST = "metaboanalyst"
# That site knows QCs and blanks by these labels, and refuses smaller groups.
SITE_LABELS, FEWEST_IN_GROUP = {"qc": "QC", "blank": "blank"}, 3
# In the order in which they apply.
TINTS = {"filled": "FDE0C5", "fallback": "F4B6B6", "replaced": "CFE5F5"}


@dataclass(frozen=True)
class FilledTable:
    """All that a file can hold of a result."""

    study: Study  # with the filled values
    filled: Flags
    fallback: Flags
    replaced: Flags
    p_censored: pd.DataFrame | None
    provenance: dict[str, str]
    notes: list[str]
    as_anndata: Callable[[], Any]
    findings: pd.DataFrame | None
    interval: Callable[[], tuple[pd.DataFrame, pd.DataFrame]] | None  # at 90%


def format_of(path: Path, format: str | None) -> str:
    check_choice("format", format, (None, *dict.fromkeys(SUFFIXES.values()), METABOANALYST))
    by_name = SUFFIXES.get(path.suffix.lower())
    if format is None and by_name is None:
        raise TableError(f"Cannot tell the format of {path.name!r}. End the name in one of {', '.join(SUFFIXES)}.")
    if format and by_name and by_name not in (("csv", "tsv") if format == METABOANALYST else (format,)):
        raise TableError(f"{path.name!r} is no name for format={format!r}. End it in .csv, or leave format out.")
    return format or str(by_name)


def write_table(table: FilledTable, path: Path, format: str | None, group: Hashable | None) -> None:
    format, study = format_of(path, format), table.study
    if group is not None and format != METABOANALYST:
        raise ValueError("group applies to format='metaboanalyst' only.")
    if table.findings is not None and format != "xlsx":
        raise ValueError("Only a workbook has room for the findings. End the name in .xlsx, or use findings.to_csv.")
    check_destination(path, history_of(study).sources)
    separator = "\t" if SUFFIXES.get(path.suffix.lower(), format) == "tsv" else ","
    writers: dict[str, Callable[[Path], None]] = {
        "xlsx": lambda draft: write_workbook(*_workbook(table), draft),
        "parquet": lambda draft: write_parquet(study, table.filled, draft),
        "h5ad": lambda draft: write_h5ad(table.as_anndata(), draft),
        METABOANALYST: lambda draft: write_delimited(_labelled_rows(study, group), draft, separator),
    }
    with replacing(path) as draft:
        writers.get(format, lambda draft: write_delimited(_rows(study), draft, separator))(draft)


def _rows(study: Study) -> list[list[Cell]]:
    data = study.data
    corner = str(data.index.name) if names.plain(data.index.name) in names.SAMPLE_NAME else "sample"
    corner += names.ZEROS_KEPT * bool((data == 0).any(axis=None))
    headings = [
        _marked(name, names.describes_samples(str(name)) or _could_be_code(values), names.FEATURE_PREFIX)
        for name, values in zip(data, data.to_numpy().T, strict=True)
    ]
    rows: list[list[Cell]] = [[corner, *(_sample_heading(*fact) for fact in study.samples.items()), *headings]]
    gap = [""] * study.samples.shape[1]
    for title, facts in study.features.items():
        rows.append([f"{names.FEATURE_PREFIX}{title}", *gap, *map(as_cell, facts)])
    for name, facts, values in zip(data.index, study.samples.to_numpy(object), _numbers(data), strict=True):
        rows.append(
            [_marked(name, names.describes_features(str(name)), names.SAMPLE_PREFIX), *map(as_cell, facts), *values]
        )
    return rows


def _marked(name: object, misleading: bool, prefix: str) -> str:
    """A feature called "Age" or a sample called "Mean" says what it is."""
    return f"{prefix}{name}" if misleading or str(name).startswith(prefix) else str(name)


def _could_be_code(values: np.ndarray[Any, Any]) -> bool:
    return bool((values == np.round(values)).all() and values.min() >= 0 and values.max() in (1, len(values)))


def _numbers(data: pd.DataFrame) -> list[list[Cell]]:
    return [["" if value != value else value for value in row] for row in data.to_numpy().tolist()]


def _sample_heading(title: object, column: pd.Series) -> str:
    heading = heading_with_order(str(title), column)
    return heading if names.plain(heading) in UNMARKED else f"{names.SAMPLE_PREFIX}{heading}"


def _site_labels(study: Study, group: Hashable) -> list[Cell]:
    return [
        SITE_LABELS.get(role) or (as_cell(label) if as_cell(label) != "" else "none" if role == SAMPLE else role)
        for label, role in zip(sample_column(study, group), sample_roles(study.samples), strict=True)
    ]


def metaboanalyst_doubt(study: Study, group: Hashable | None) -> str:
    """Why that site would refuse the table, or ""."""
    if group is None:
        return "MetaboAnalyst needs each sample's group. Add a table of sample metadata."
    sizes = Counter(label for label in _site_labels(study, group) if label not in SITE_LABELS.values())
    small = [label for label, size in sizes.items() if size < FEWEST_IN_GROUP]
    if not small and len(sizes) > 1:
        return ""
    found = f"{listing(small)} has fewer" if small else f"{str(group)!r} has {count(len(sizes), 'group')}"
    return f"MetaboAnalyst needs two groups of at least three samples, and {found}. Filter, or choose another group."


def _labelled_rows(study: Study, group: Hashable | None) -> list[list[Cell]]:
    """MetaboAnalyst's layout with samples in rows: a name, one label, and the abundances."""
    group = names.find(study.samples, names.GROUP) if group is None else group
    if group is None:
        raise TableError("MetaboAnalyst needs each sample's group. Pass group=... with a column of study.samples.")
    labels = _site_labels(study, group)
    if doubt := metaboanalyst_doubt(study, group):
        warn(doubt)
    body = zip(sample_names(study.samples), labels, _numbers(study.data), strict=True)
    return [["Sample", "Label", *map(str, study.data)], *([str(name), label, *values] for name, label, values in body)]


def _workbook(table: FilledTable) -> tuple[dict[str, Any], dict[tuple[int, int], str]]:
    study = table.study

    def beside_names(cells: Sequence[Sequence[Cell]]) -> list[list[Cell]]:
        body = ([str(name), *row] for name, row in zip(study.data.index, cells, strict=True))
        return [["sample", *map(str, study.data)], *body]

    origin = np.where(np.isnan(study.data.to_numpy()), "empty", "observed").astype(object)
    tints: dict[tuple[int, int], str] = {}
    top, left = 1 + study.features.shape[1], 1 + study.samples.shape[1]
    for (name, colour), cells in zip(TINTS.items(), (table.filled, table.fallback, table.replaced), strict=True):
        origin[cells] = name
        tints |= {(top + row, left + column): colour for row, column in np.argwhere(cells).tolist()}
    sheets: dict[str, Any] = {"data": _rows(study), "mask": beside_names(origin.tolist())}
    if table.p_censored is not None:
        sheets["p_censored"] = beside_names(_numbers(table.p_censored))
    if table.interval is not None and table.filled.any():
        for end, values in zip(("low", "high"), table.interval(), strict=True):
            sheets[f"{end}_90"] = beside_names(_numbers(values.where(table.filled)))
    if study.factors is not None:
        sheets["factors"] = beside_names(_numbers(study.factors))
    facts = [*table.provenance.items(), *(("note", note) for note in table.notes)]
    facts.append(("tints", "orange: filled; red: a rough guess; blue: an outlier that was replaced"))
    sheets["settings"] = [["setting", "value"], *([name, text[:LONGEST_TEXT]] for name, text in facts)]
    if table.findings is not None:
        sheets["findings"] = findings_rows(table.findings)
        sheets["settings"] += about(table.findings)
    return sheets, tints
