"""A sample sheet that is matched as far as it goes, so that a user can match the rest by hand."""

from __future__ import annotations

import copy
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from imputekit._core import Positions
from imputekit.io._joining import best_columns, read_sheets
from imputekit.io._xlsx import Rows, Worksheet, write_workbook
from imputekit.study import Study


def match_sample_sheet(
    study: Study, content: bytes, spellings: Sequence[pd.Index]
) -> tuple[pd.DataFrame, list[str], Positions]:
    """Match a sheet's rows to the samples. Returns its other columns, its names, and each sample's row or −1.

    `spellings` holds the sample names in each form in which the sheet may give them. A name that the sheet has twice
    is left unmatched.
    """
    tables = read_sheets(copy.copy(study), content, None)
    found = (best_columns(names, tables, "sample")[0] for names in spellings)
    best = max(found, key=lambda candidate: np.sum(candidate.rows >= 0))
    table, column, keys, rows = best.table, best.column, best.keys, best.rows
    if not (rows >= 0).any():  # nothing says how the sheet is laid out, so it is taken as it stands
        table, column, keys = tables[0][0], 0, tables[0][1].iloc[:, 0]
    is_repeated = np.append(keys.duplicated(keep=False).to_numpy(), False)[rows]
    others = table.iloc[:, np.arange(table.shape[1]) != column]
    return others, [str(key) for key in keys], np.where(is_repeated, -1, rows)


def workbook_bytes(title: str, rows: Rows) -> bytes:
    """A workbook of one sheet, as the template of a sample sheet."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sheet.xlsx"
        write_workbook({title: Worksheet(rows, widths=[40, *[16] * len(rows[0])])}, title, path)
        return path.read_bytes()
