"""A still picture of where cells are missing."""

from __future__ import annotations

from typing import Any

import altair as alt
import numpy as np

from imputekit.missingness import sort
from imputekit.plot._style import ORANGE, layered

# A larger table is averaged into this many blocks of samples and of features.
MOST_BLOCKS = (75, 150)
OBSERVED = "#e3eef5"


def missingness(data: Any, samples: str = "table", features: str = "missing", **options: Any) -> alt.LayerChart:
    """The share of missing cells across the table. The arguments are those of `imputekit.missingness.sort`."""
    missing = sort(data, samples, features, **options).data.isna().to_numpy()
    rows, columns = (
        np.linspace(0, size, min(size, most) + 1).astype(int)
        for size, most in zip(missing.shape, MOST_BLOCKS, strict=True)
    )
    counts = np.add.reduceat(np.add.reduceat(missing, rows[:-1], axis=0, dtype=int), columns[:-1], axis=1)
    shares = counts / np.outer(np.diff(rows), np.diff(columns))
    y, x = rows.tolist(), columns.tolist()
    blocks = [
        {"y": y[row], "y2": y[row + 1], "x": x[column], "x2": x[column + 1], "missing": float(shares[row, column])}
        for row, column in np.argwhere(shares > 0)
    ]

    def edge(noun: str, order: str, size: int, reverse: bool) -> dict[str, Any]:
        title = f"{noun}, in the table's order" if order == "table" else f"{noun}, by {order.replace('_', ' ')}"
        scale = alt.Scale(domain=[0, size], nice=False, reverse=reverse)
        return {"title": title, "scale": scale, "axis": alt.Axis(grid=False, tickMinStep=1, format="d")}

    shade = alt.Scale(domain=[0, 1], range=[OBSERVED, ORANGE], interpolate="rgb")
    cells = (
        alt.Chart()
        .mark_rect()
        .encode(
            x=alt.X("x:Q", **edge("Features", features, missing.shape[1], False)),
            y=alt.Y("y:Q", **edge("Samples", samples, missing.shape[0], True)),
            x2="x2:Q",
            y2="y2:Q",
            color=alt.Color("missing:Q", title="Missing", scale=shade, legend=alt.Legend(format="%")),
        )
    )
    return layered([cells], blocks, "Missing cells", 600, 300).properties(view=alt.ViewBackground(fill=OBSERVED))
