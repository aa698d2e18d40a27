"""A test's findings as a file."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from imputekit._core import TableError, as_note, check_destination, replacing
from imputekit.io._cells import Cell, as_cell
from imputekit.io._delimited import write_delimited
from imputekit.io._legend import LEGEND, legend
from imputekit.io._xlsx import LONGEST_TEXT, Worksheet, write_workbook
from imputekit.study import STANDARD_COLUMN

SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
PROBABILITY = "[<0.001]0.0E+00;0.000"
FORMATS = {"m/z": "0.0###", "Fold change": "[<0.1]0.000;0.00", "p": PROBABILITY, "q": PROBABILITY}
# In characters. The margin leaves room for the filter's button.
MARGIN, NARROWEST, WIDEST, WIDEST_NAME = 4, 10, 110, 30
# With more groups than this, their counts of observed values would push the verdict out of sight.
MOST_COUNTS_SHOWN = 4


def check_findings_name(path: Path, sources: Sequence[Path] = ()) -> None:
    if path.suffix.lower() not in (*SEPARATORS, ".xlsx"):
        raise TableError(f"Cannot tell the format of {path.name!r}. End the name in .csv, .tsv or .xlsx.")
    check_destination(path, sources)


def write_findings(findings: pd.DataFrame, path: Path, readable: pd.DataFrame | None = None) -> None:
    """Save the findings as text or as a workbook.

    `readable` has the same rows, with the columns that a workbook shows first. A text file ignores it.
    """
    check_findings_name(path)
    with replacing(path) as draft:
        if (separator := SEPARATORS.get(path.suffix.lower())) is not None:
            write_delimited(findings_rows(findings), draft, separator)
            return
        notes = Worksheet([["about", "text"], *about(findings)], widths=[12, 120], wraps=True)
        sheets = {"findings": findings_sheet(findings, readable), "notes": notes}
        sheets[LEGEND] = legend(list(sheets), sheets["findings"], findings.attrs.get("alpha", 0.05))
        write_workbook(sheets, LEGEND, draft)


def findings_sheet(findings: pd.DataFrame, readable: pd.DataFrame | None) -> Worksheet:
    """Lay out the sorted findings, with the readable columns after the names and the other columns folded away."""
    table, shown = findings, len(findings.columns)
    if readable is not None:
        front = _informative(readable)
        counts = [name for name in findings if str(name).startswith("observed_")]
        if len(counts) <= MOST_COUNTS_SHOWN:
            place = list(front).index("Verdict")
            front = pd.concat([front.iloc[:, :place], findings[counts], front.iloc[:, place:]], axis=1)
        rest = findings.drop(columns=list(front), errors="ignore")
        table, shown = pd.concat([front, rest], axis=1), len(front.columns)
    rows = findings_rows(table.iloc[_order(findings)])
    names = len(rows[0]) - len(table.columns)
    formats = {
        at: FORMATS.get(str(name), PROBABILITY if str(name).startswith("q_") else "0.00")
        for at, (name, column) in enumerate(table.items(), names)
        if column.dtype.kind == "f"
    }
    frozen = names + (readable is not None)
    widths = [
        _width(column, WIDEST_NAME if at < frozen else WIDEST) for at, column in enumerate(zip(*rows, strict=True))
    ]
    return Worksheet(
        rows, widths=widths, formats=formats, frozen=f"{'ABCD'[frozen]}2", folded_from=names + shown, has_filter=True
    )


def _informative(readable: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns that this table leaves empty."""
    is_standard = readable["Internal standard"].to_numpy()
    table = readable.assign(**{"Internal standard": np.where(is_standard, "yes", "")})
    empty = [name for name in ("m/z", "Retention time", "Fold change") if table[name].isna().all()]
    return table.drop(columns=[*empty, *["Internal standard"] * (not is_standard.any())])


def _order(findings: pd.DataFrame) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    """The order of the rows: by contrast and then by p, with the internal standards last."""
    keys = [findings["p" if "p" in findings else "q"].to_numpy()]
    if findings.index.names[0] == "contrast":
        keys.append(pd.factorize(findings.index.get_level_values(0))[0])
    if STANDARD_COLUMN in findings:
        keys.append(findings[STANDARD_COLUMN].to_numpy())
    return np.lexsort(keys)


def _width(column: Sequence[Cell], widest: int) -> int:
    return min(max(NARROWEST, MARGIN + max(len(cell) for cell in column if isinstance(cell, str))), widest)


def findings_rows(findings: pd.DataFrame) -> list[list[Cell]]:
    has_contrasts = findings.index.names[0] == "contrast"
    names = [[str(name[0]), str(name[1])] if has_contrasts else [str(name)] for name in findings.index]
    body = ([*name, *map(as_cell, row)] for name, row in zip(names, findings.to_numpy(object), strict=True))
    return [[*["contrast"] * has_contrasts, "feature", *map(str, findings.columns)], *body]


def about(findings: pd.DataFrame) -> list[list[Cell]]:
    notes = (("test note", as_note(note).text) for note in findings.attrs.get("notes", ()))
    texts = [("test", findings.attrs.get("methods_text")), *notes]
    return [[kind, text[:LONGEST_TEXT]] for kind, text in texts if text]
