"""What became of each row and column of a file, as data."""

from __future__ import annotations

import numpy as np
import pandas as pd

from imputekit.io._layout import Layout
from imputekit.study import Preview

ROWS_NOTED, ROWS_AT_ENDS, FIRST_COLUMNS, LAST_COLUMNS, LONGEST_TEXT = 12, 3, 120, 40, 24


def lines_of(layout: Layout) -> pd.DataFrame:
    ways, columns = ("column", "row") if layout.is_turned else ("row", "column"), []
    for side, way, roles in (
        (layout.samples, ways[0], ("feature metadata", "sample")),
        (layout.features, ways[1], ("sample metadata", "feature")),
    ):
        holds = side.holds_abundances.astype(np.intp)
        reasons = np.array(["is named so by the format", "lies in the block of abundances"], dtype=object)[holds]
        reasons[list(side.reasons)] = list(side.reasons.values())
        columns.append([side.names, [way] * len(holds), np.array(roles, dtype=object)[holds], reasons])
    columns.append(
        [layout.unused, *([text] * len(layout.unused) for text in ("column", "unused", "holds another measure"))]
    )
    joined = ([*first, *second, *third] for first, second, third in zip(*columns, strict=True))
    return pd.DataFrame(dict(zip(("name", "line", "role", "reason"), joined, strict=True)), dtype=object)


def preview_of(layout: Layout) -> Preview:
    sides = (layout.features, layout.samples) if layout.is_turned else (layout.samples, layout.features)
    cells, by_way = (
        layout.cells.transposed() if layout.is_turned else layout.cells,
        dict(zip(("row", "column"), sides, strict=True)),
    )
    noted = {
        way: [*sorted(side.flagged), *np.flatnonzero(~side.holds_abundances).tolist()] for way, side in by_way.items()
    }
    holds = np.flatnonzero(sides[0].holds_abundances).tolist()
    rows = [*holds[:ROWS_AT_ENDS], *holds[-ROWS_AT_ENDS:], *noted["row"][:ROWS_NOTED]]
    width = cells.shape[1]
    last = sorted({*range(max(width - LAST_COLUMNS, 0), width), *noted["column"][:LAST_COLUMNS]})
    starts, ends = (
        [[text[:LONGEST_TEXT] for text in row] for row in cells[rows][:, part].text]
        for part in (slice(FIRST_COLUMNS), last)
    )
    return Preview(
        dict(zip(rows, starts, strict=True)),
        {row: dict(zip(last, texts, strict=True)) for row, texts in zip(rows, ends, strict=True)},
        noted,
        {way: side.flagged for way, side in by_way.items()},
        layout.is_turned,
        layout.can_turn,
    )
