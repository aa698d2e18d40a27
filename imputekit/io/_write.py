"""A filled table and its metadata, written so that `read_table` reads them back."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import (
    Action,
    Flags,
    Note,
    TableError,
    as_note,
    check_choice,
    check_destination,
    count,
    listing,
    replacing,
    warn,
)
from imputekit.io._cells import Cell, as_cell
from imputekit.io._delimited import write_delimited
from imputekit.io._findings import about, findings_sheet
from imputekit.io._h5ad import write_h5ad
from imputekit.io._legend import LEGEND, TINTS, legend
from imputekit.io._names import heading_with_order
from imputekit.io._parquet import write_parquet
from imputekit.io._saved import UNMARKED
from imputekit.io._xlsx import LONGEST_TEXT, Worksheet, write_workbook
from imputekit.study import SAMPLE, Study, group_column, history_of, sample_column, sample_names, sample_roles
from imputekit.study import vocabulary as names

SUFFIXES = {".csv": "csv", ".tsv": "tsv", ".txt": "tsv", ".xlsx": "xlsx", ".parquet": "parquet", ".h5ad": "h5ad"}
METABOANALYST = "metaboanalyst"
# That site knows QCs and blanks by these labels, and refuses smaller groups.
SITE_LABELS, FEWEST_IN_GROUP = {"qc": "QC", "blank": "blank"}, 3
# It keeps the apostrophe that stops a spreadsheet from running a cell, so a leading sign becomes a word.
SIGN, SIGN_WORDS = re.compile(r"[\s']*([=+\-@])\s*"), {"+": "plus", "-": "minus", "=": "equals", "@": "at"}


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
    readable: pd.DataFrame | None = None  # the findings, with the columns that a person reads


def format_of(path: Path, format: str | None) -> str:
    check_choice("format", format, (None, *dict.fromkeys(SUFFIXES.values()), METABOANALYST))
    by_name = SUFFIXES.get(path.suffix.lower())
    if format is None and by_name is None:
        raise TableError(f"Cannot tell the format of {path.name!r}. End the name in one of {', '.join(SUFFIXES)}.")
    if format and by_name and by_name not in (("csv", "tsv") if format == METABOANALYST else (format,)):
        text = f"The name {path.name!r} does not suit the format {format!r}."
        by_ending = Action("let the name decide", python="leave format out", flags="leave --format out")
        raise TableError(Note("format-name-mismatch", f"{text} Give it that format's ending.", by_ending))
    return format or str(by_name)


def write_table(table: FilledTable, path: Path, format: str | None, group: Hashable | None) -> None:
    format, study = format_of(path, format), table.study
    if group is not None and format != METABOANALYST:
        raise ValueError("group applies to format='metaboanalyst' only.")
    if table.findings is not None and format != "xlsx":
        apart = Action("save the findings as text", python="use findings.to_csv", flags="")
        text = "Only a workbook has room for the findings. End the name in .xlsx."
        raise ValueError(Note("findings-need-workbook", text, apart))
    check_destination(path, history_of(study).sources)
    separator = "\t" if SUFFIXES.get(path.suffix.lower(), format) == "tsv" else ","
    writers: dict[str, Callable[[Path], None]] = {
        "xlsx": lambda draft: write_workbook(_workbook(table), LEGEND, draft),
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
    rows: list[list[Cell]] = [[corner, *(_sample_heading(*column) for column in study.samples.items()), *headings]]
    gap = [""] * study.samples.shape[1]
    for title, entries in study.features.items():
        rows.append([f"{names.FEATURE_PREFIX}{title}", *gap, *map(as_cell, entries)])
    for name, entries, values in zip(data.index, study.samples.to_numpy(object), _numbers(data), strict=True):
        rows.append(
            [_marked(name, names.describes_features(str(name)), names.SAMPLE_PREFIX), *map(as_cell, entries), *values]
        )
    return rows


def _marked(name: object, misleading: bool, prefix: str) -> str:
    """Prefix a name that the reader would mistake for metadata, such as a feature "Age" or a sample "Mean"."""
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


def metaboanalyst_warning(study: Study, group: Hashable | None) -> str:
    """Why that site would refuse the table, or ""."""
    if group is None:
        return Note(
            "metaboanalyst-needs-groups", "MetaboAnalyst needs each sample's group. Give it in the sample sheet."
        )
    sizes = Counter(label for label in _site_labels(study, group) if label not in SITE_LABELS.values())
    small = [label for label, size in sizes.items() if size < FEWEST_IN_GROUP]
    if not small and len(sizes) > 1:
        return ""
    found = f"{listing(small)} has fewer" if small else f"{str(group)!r} has {count(len(sizes), 'group')}"
    text = f"MetaboAnalyst needs two groups of at least three samples, and {found}. Filter, or choose another group."
    return Note("metaboanalyst-small-groups", text, groups=small)


def _labelled_rows(study: Study, group: Hashable | None) -> list[list[Cell]]:
    """MetaboAnalyst's layout with samples in rows: a name, one label, and the abundances."""
    group = group_column(study.samples) if group is None else group
    if group is None:
        choose = Action("name the column with the groups", arguments={"group": ...})
        raise TableError(Note("metaboanalyst-no-group", "MetaboAnalyst needs each sample's group.", choose))
    labels = _site_labels(study, group)
    if warning := metaboanalyst_warning(study, group):
        warn(warning)
    samples, features = list(map(str, sample_names(study.samples))), list(map(str, study.data))
    if new := _reworded([*labels, *samples, *features]):
        text = (
            f"Wrote {listing(new)} as {listing(new.values())}, because a spreadsheet would take text that starts "
            "with such a sign for a formula."
        )
        warn(Note("metaboanalyst-reworded", text, names=list(new), written=list(new.values())))
    body = zip(samples, labels, _numbers(study.data), strict=True)
    return [
        ["Sample", "Label", *(new.get(name, name) for name in features)],
        *([new.get(name, name), new.get(label, label), *values] for name, label, values in body),
    ]


def _reworded(cells: list[Cell]) -> dict[Cell, str]:
    """For each text that starts with a sign, a wording that no other cell has."""
    new, taken = dict[Cell, str](), set(cells)
    for cell in dict.fromkeys(cells):
        if isinstance(cell, str) and (sign := SIGN.match(cell)):
            word = "_".join(filter(None, (SIGN_WORDS[sign[1]], cell[sign.end() :])))
            numbered = (f"{word}_{number}" for number in range(2, len(cells) + 2))
            new[cell] = word if word not in taken else next(own for own in numbered if own not in taken)
            taken.add(new[cell])
    return new


def _workbook(table: FilledTable) -> dict[str, Worksheet]:
    study = table.study

    def beside_names(cells: Sequence[Sequence[Cell]]) -> Worksheet:
        body = ([str(name), *row] for name, row in zip(study.data.index, cells, strict=True))
        return Worksheet([["sample", *map(str, study.data)], *body])

    origin = np.where(np.isnan(study.data.to_numpy()), "empty", "observed").astype(object)
    tints: dict[tuple[int, int], str] = {}
    top, left = 1 + study.features.shape[1], 1 + study.samples.shape[1]
    for (name, colour), cells in zip(TINTS.items(), (table.filled, table.fallback, table.replaced), strict=True):
        origin[cells] = name
        tints |= {(top + row, left + column): colour for row, column in np.argwhere(cells).tolist()}
    sheets = {"data": Worksheet(_rows(study), tints), "mask": beside_names(origin.tolist())}
    if table.p_censored is not None:
        sheets["p_censored"] = beside_names(_numbers(table.p_censored))
    if table.interval is not None and table.filled.any():
        for end, values in zip(("low", "high"), table.interval(), strict=True):
            sheets[f"{end}_90"] = beside_names(_numbers(values.where(table.filled)))
    if study.factors is not None:
        sheets["factors"] = beside_names(_numbers(study.factors))
    entries = [*table.provenance.items(), *(("note", as_note(note).text) for note in table.notes)]
    entries.append(("tints", "orange: filled; red: a rough guess; blue: an outlier that was replaced"))
    settings: list[list[Cell]] = [[name, text[:LONGEST_TEXT]] for name, text in [("setting", "value"), *entries]]
    settings += [] if table.findings is None else about(table.findings)
    sheets["settings"], alpha = Worksheet(settings, widths=[24, 120], wraps=True), 0.05
    if table.findings is not None:
        sheets["findings"] = findings_sheet(table.findings, table.readable)
        alpha = table.findings.attrs.get("alpha", alpha)
    return sheets | {LEGEND: legend(list(sheets), sheets.get("findings"), alpha)}
