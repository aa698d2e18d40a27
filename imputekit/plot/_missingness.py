"""Static charts of a whole table: where cells are missing, and why."""

from __future__ import annotations

from typing import Any, NamedTuple

import altair as alt
import numpy as np

from imputekit._core import Floats, Positions, TableError, block_means
from imputekit.missingness import feature_abundance, sort
from imputekit.plot._mechanism import LOST, TOO_LOW, low_or_lost, marks_by_kind
from imputekit.plot._style import CENSORED_SCALE, ORANGE, Rows, layered, only
from imputekit.result import Result

OBSERVED, BLANK = "#e3eef5", "#f7f7f7"


class Limits(NamedTuple):
    """The settings of mixed missingness, with the shares of all features that got any limit and a high limit."""

    alpha: float
    beta: float
    gamma: float
    limited_width: float
    high_width: float


def missingness(data: Any, samples: str = "table", features: str = "missing", **options: Any) -> alt.LayerChart:
    """The share of missing cells across the table. A large table is drawn in blocks of several cells.

    In a joined study, the cells that were never measured are crossed out.

    Parameters
    ----------
    data : Study or table
        Samples in rows, features in columns.
    samples : {"table", "missing", "abundance", "pattern", "group", "run_order"}
        The order of the samples, as in `imputekit.missingness.sort`.
    features : {"table", "missing", "abundance", "pattern"}
        That of the features.
    **options
        `group`, `run_order` and `zeros`, as in `imputekit.missingness.sort`.

    Returns
    -------
    altair.LayerChart
    """
    study = sort(data, samples, features, **options)
    gaps = study.data.isna().to_numpy()
    unmeasured = gaps & (False if study.not_measured is None else study.not_measured.to_numpy())
    shares, rows, columns = block_means(gaps & ~unmeasured)
    shade = alt.Scale(domain=[0, 1], range=[OBSERVED, ORANGE], interpolate="rgb")
    titles = [
        f"{noun}, in the table's order" if order == "table" else f"{noun}, by {order.replace('_', ' ')}"
        for noun, order in (("Features", features), ("Samples", samples))
    ]
    colour = alt.Color("share:Q", title="Missing", scale=shade, legend=alt.Legend(format="%"))
    blocks = _blocks(np.where(shares > 0, shares, np.nan), rows, columns)
    chart = _grid(blocks, rows, columns, titles, colour, OBSERVED, "Missing cells")
    if unmeasured.any():
        skipped = _blocks(np.where(block_means(unmeasured)[0] > 0.5, 1, np.nan), rows, columns)
        shape = alt.Shape("kind:N", title=None, scale=alt.Scale(range=["M-1,-1L1,1M-1,1L1,-1"]))
        crosses = alt.Chart({"values": [block | {"kind": "never measured"} for block in skipped]})
        crosses = crosses.mark_point(color="#444", size=14, strokeWidth=1, opacity=1)
        chart.layer = [*chart.layer, crosses.encode(shape, x="across:Q", y="down:Q")]
    return chart


def censoring(result: Result) -> alt.LayerChart:
    """Each missing cell's probability of lying below detection, for the features that have gaps.

    Parameters
    ----------
    result : Result
        From `imputekit.impute` with a method that gives `p_censored`, such as "posterior" or "mai".

    Returns
    -------
    altair.LayerChart
    """
    if result.p_censored is None:
        raise TableError(f"{result.method!r} has no view on why cells are missing. 'posterior' and 'mai' do.")
    probabilities = low_or_lost(result)[:, gappy_features(result)]
    shares, rows, columns = block_means(probabilities, ~np.isnan(probabilities))
    colour = alt.Color("share:Q", title="P(below)", scale=CENSORED_SCALE)
    titles = ["Features with gaps, from the least to the most abundant", "Samples"]
    title = "Probability of lying below detection"
    return _grid(_blocks(shares, rows, columns), rows, columns, titles, colour, BLANK, title)


def gappy_features(result: Result) -> Positions:
    """The features with filled cells, the least abundant first."""
    columns = np.flatnonzero(result.missing.any())
    if not len(columns):
        raise TableError("No cell was filled, so there is no cause to show.")
    return columns[np.argsort(feature_abundance(result.study.data.to_numpy()[:, columns]), kind="stable")]


def cause_titles(*, is_sorted: bool) -> tuple[str, str]:
    up = "A feature's values, from low to high" if is_sorted else "Samples, in the table's order"
    return "Features, from the least to the most abundant", up


def cause_chart(
    probabilities: Floats, threshold: float, title: str, titles: tuple[str, str], limits: Limits | None
) -> alt.LayerChart:
    """Blocks where a cell's probability of lying below detection is above the threshold, and dots elsewhere."""
    shares, rows, columns = block_means(probabilities, ~np.isnan(probabilities))
    n, p = probabilities.shape
    kinds = [(block, TOO_LOW if block["share"] > threshold else LOST) for block in _blocks(shares, rows, columns)]
    marks = [block | {"role": kind, "kind": kind} for block, kind in kinds]
    axis = alt.Axis(grid=False, labels=False, ticks=False)
    x = alt.X("x:Q", title=titles[0], scale=alt.Scale(domain=[0, p], nice=False), axis=axis)
    y = alt.Y("y:Q", title=titles[1], scale=alt.Scale(domain=[0, n], nice=False, reverse=True), axis=axis)
    layers = [
        only(TOO_LOW).mark_rect(color=ORANGE, stroke=ORANGE, strokeWidth=0.4).encode(x, y, x2="x2:Q", y2="y2:Q"),
        only(LOST)
        .mark_point(filled=True, size=12, opacity=1)
        .encode(*marks_by_kind([TOO_LOW, LOST]), x="across:Q", y="down:Q"),
    ]
    if limits is not None:
        marks += _limit_rows(limits, n, p)
        words = only("span").encode(x="x2:Q", y="y2:Q", text="text:N")
        font: dict[str, Any] = {"align": "left", "dx": 5, "fontSize": 13, "fontWeight": "bold"}
        layers += [
            only("span").mark_rule(color="black", strokeWidth=2).encode(x, y, x2="x2:Q", y2="y2:Q"),
            words.mark_text(stroke=BLANK, strokeWidth=7, strokeJoin="round", **font),  # hides the dots behind it
            words.mark_text(**font),
        ]
    return layered(layers, marks, title, 480, 260).properties(view=alt.ViewBackground(fill=BLANK))


def _limit_rows(limits: Limits, n: int, p: int) -> Rows:
    """Lines for α and β along the top, and for γ at the height of the high limits."""
    high = p * limits.high_width
    spans = (
        (f"α = {limits.alpha:.0%}", 0, 0.06 * n, p * limits.limited_width, 0.06 * n),
        (f"β = {limits.beta:.0%}", 0, 0.14 * n, high, 0.14 * n),
        (f"γ = {limits.gamma:.0%}", high, n, high, n * (1 - limits.gamma)),
    )
    return [dict(zip(("text", "x", "y", "x2", "y2"), span, strict=True), role="span") for span in spans]


def _blocks(shares: Floats, rows: Positions, columns: Positions) -> Rows:
    """The edges and the centre of each block that has a share."""
    y, x = rows.tolist(), columns.tolist()
    return [
        {
            "y": y[row],
            "y2": y[row + 1],
            "x": x[column],
            "x2": x[column + 1],
            "across": (x[column] + x[column + 1]) / 2,
            "down": (y[row] + y[row + 1]) / 2,
            "share": float(shares[row, column]),
        }
        for row, column in np.argwhere(~np.isnan(shares))
    ]


def _grid(
    blocks: Rows, rows: Positions, columns: Positions, titles: list[str], colour: alt.Color, paper: str, title: str
) -> alt.LayerChart:
    y, x = rows.tolist(), columns.tolist()
    axis = alt.Axis(grid=False, tickMinStep=1, format="d")
    cells = alt.Chart().mark_rect()
    cells = cells.encode(
        alt.X("x:Q", title=titles[0], scale=alt.Scale(domain=[0, x[-1]], nice=False), axis=axis),
        alt.Y("y:Q", title=titles[1], scale=alt.Scale(domain=[0, y[-1]], nice=False, reverse=True), axis=axis),
        colour,
        x2="x2:Q",
        y2="y2:Q",
    )
    return layered([cells], blocks, title, 600, 300).properties(view=alt.ViewBackground(fill=paper))
