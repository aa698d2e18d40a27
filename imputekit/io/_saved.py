"""Knowing a table that imputekit saved as text or as a workbook, and which of its cells were filled."""

from __future__ import annotations

import numpy as np
import pandas as pd

from imputekit.io._cells import EMPTY, Cells, Sheet
from imputekit.io._layout import Layout
from imputekit.io._source import Source
from imputekit.study import vocabulary as names

SHEETS = ("data", "mask", "settings")
# These headings need no mark, and belong to no export.
UNMARKED = {*names.SAMPLE_METADATA} - {"platebarcode"}
ROWS_JUDGED, COLUMNS_JUDGED = 200, 100


def was_saved_here(sheet: Sheet, source: Source) -> bool:
    """Whether the table has a mark that only imputekit writes.

    This is checked before the formats, because a saved table keeps the headings of the export that it came from.
    """
    corner = sheet.cells[0, 0].text
    if names.plain(corner) not in names.SAMPLE_NAME:
        return False
    if corner.endswith(names.ZEROS_KEPT) or _has_mask(source):
        return True
    prefixes = names.SAMPLE_PREFIX, names.FEATURE_PREFIX
    return any(name.startswith(prefixes) for name in (*sheet.cells[0].text, *sheet.cells[:, 0].text))


def may_be_saved(sheet: Sheet, source: Source) -> bool:
    """Whether a table with no such mark is written just as `Result.save` writes text, with a decimal in every cell."""
    header, content = sheet.cells[0, :COLUMNS_JUDGED].text, source.content
    if sheet.separator not in (",", "\t") or names.plain(header[0]) not in names.SAMPLE_NAME or len(sheet.cells) < 2:
        return False
    if (isinstance(content, bytes) and not content.endswith(b"\r\n")) or content[:1] in (b'"', '"'):
        return False
    first = next((at for at, name in enumerate(header) if at and names.plain(name) not in UNMARKED), len(header))
    cells = sheet.cells[1:ROWS_JUDGED, first:COLUMNS_JUDGED]
    cells = cells[:, cells.filled.any(axis=0)]
    return not np.isnan(source.reader.numbers(cells)).any() and all("." in t or "e" in t for t in cells.array.ravel())


def _has_mask(source: Source) -> bool:
    return set(SHEETS) <= set(source.sheet_names) and source.main_name == SHEETS[0]


def add_mask(layout: Layout, source: Source) -> None:
    """Read where each cell came from, out of a saved workbook's sheet "mask".

    Cells are matched by name, since users sort and delete rows.
    """
    if not _has_mask(source) or not len(mask := source.sheet("mask").cells):
        return

    def places(wanted: list[str], known: list[str], prefix: str) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
        def numbered(labels: list[str]) -> pd.MultiIndex:
            return pd.MultiIndex.from_arrays([labels, pd.Series(labels).groupby(labels).cumcount()])

        return numbered(known).get_indexer(numbered([name.removeprefix(prefix) for name in wanted]))

    rows = places(layout.samples.names, mask[1:, 0].text, names.SAMPLE_PREFIX)
    columns = places(layout.features.names, mask[0, 1:].text, names.FEATURE_PREFIX)
    padded = np.pad(mask.index[1:, 1:], ((0, 1), (0, 1)), constant_values=EMPTY)
    layout.statuses = [Cells(mask.pool, padded[np.ix_(rows, columns)])]
