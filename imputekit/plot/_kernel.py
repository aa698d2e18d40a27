"""Charts of a `KernelSearch`. Each has its rows and its drawing apart, so that a widget can renew the rows alone."""

from __future__ import annotations

from collections.abc import Hashable

import altair as alt
import numpy as np

from imputekit.evaluation import KernelGrid, KernelSearch, grid_of
from imputekit.plot._style import BLUE, GREY, ORANGE, Rows, as_rows, layered, only, value_axis

# More points than this hide one another and slow the drawing.
MOST_POINTS, MOST_POINTS_OF_FEATURE = 300, 100
# Cells further than this many robust SDs from their median are drawn at the edge.
Z_LIMIT = 4
# With more ranks than this, the axis is logarithmic, or the steep start of a curve could not be seen.
MOST_RANKS_LINEAR = 40
# The labels of two curves lie at least this share of the chart's height apart.
LABEL_GAP = 0.055
# Enough held-out cells to give their correlation to about 0.01.
CELLS_FOR_CORRELATION = 5000


def error_curve(search: KernelSearch, robustness: float | None = None, rank: int | None = None) -> alt.LayerChart:
    """Held-out error against rank at one robustness, beside the others tried. A diamond marks the best setting.

    Parameters
    ----------
    search : KernelSearch
        From `imputekit.evaluation.KernelSearch`, or the `search` of a `KernelTuner`.
    robustness : float, optional
        The λ to show. By default the one with the lowest error.
    rank : int, optional
        The rank to mark with a dot. By default the one with the lowest error at that robustness.

    Returns
    -------
    altair.LayerChart
    """
    return error_curve_chart(grid_of(search), *starting_setting(grid_of(search), robustness, rank))


def weight_function(search: KernelSearch, feature: Hashable, robustness: float | None = None) -> alt.LayerChart:
    """The kernel weight over one feature's values.

    Parameters
    ----------
    search : KernelSearch
        From `imputekit.evaluation.KernelSearch`, or the `search` of a `KernelTuner`.
    feature : str
        The feature's name.
    robustness : float, optional
        The λ to show. By default the one with the lowest error.

    Returns
    -------
    altair.LayerChart
    """
    grid = grid_of(search)
    robustness = grid.best()[0] if robustness is None else robustness
    rows = weight_rows(grid, grid.column(feature), robustness)
    return weight_chart(rows, log=has_log_values(grid, rows))


def held_out(
    search: KernelSearch, robustness: float | None = None, rank: int | None = None, feature: Hashable | None = None
) -> alt.LayerChart:
    """Predicted against true values for a sample of held-out cells.

    Parameters
    ----------
    search : KernelSearch
        From `imputekit.evaluation.KernelSearch`, or the `search` of a `KernelTuner`.
    robustness : float, optional
        The λ to show. By default the one with the lowest error.
    rank : int, optional
        The rank to show. By default the one with the lowest error at that robustness.
    feature : str, optional
        A feature whose cells are picked out in orange.

    Returns
    -------
    altair.LayerChart
    """
    grid = grid_of(search)
    column = None if feature is None else grid.column(feature)
    return held_out_chart(held_out_rows(grid, *starting_setting(grid, robustness, rank), column))


def starting_setting(grid: KernelGrid, robustness: float | None, rank: int | None) -> tuple[float, int]:
    robustness = grid.best()[0] if robustness is None else robustness
    return robustness, int(grid.curve(robustness).error.argmin()) + 1 if rank is None else rank


def has_log_ranks(grid: KernelGrid) -> bool:
    return grid.max_rank > MOST_RANKS_LINEAR


def _curve_rows(grid: KernelGrid, robustness: float) -> Rows:
    curve = grid.curves[robustness]
    return [
        {"robustness": robustness, "rank": rank, "error": error, "standard_error": standard_error}
        for rank, (error, standard_error) in enumerate(
            zip(curve.error.tolist(), curve.standard_error.tolist(), strict=True), start=1
        )
    ]


def _error_rows(grid: KernelGrid, robustness: float, rank: int) -> Rows:
    grid.check_rank(rank)
    grid.curve(robustness, rank)
    tried = [row | {"role": "tried"} for value in sorted(grid.curves) for row in _curve_rows(grid, value)]
    current = [row | {"role": "current"} for row in _curve_rows(grid, robustness)]
    best = min(tried, key=lambda row: row["error"])
    return [*tried, *current, best | {"role": "best"}, current[rank - 1] | {"role": "chosen"}]


def _label_rows(grid: KernelGrid) -> Rows:
    """A label at the end of each curve, moved up where it would cover the one below."""
    gap = LABEL_GAP * float(np.ptp(np.concatenate([curve.error for curve in grid.curves.values()])))
    ends = sorted((_curve_rows(grid, robustness)[-1] for robustness in grid.curves), key=lambda row: row["error"])
    labels: Rows = []
    for end in ends:
        height = max(end["error"], labels[-1]["error"] + gap) if labels else end["error"]
        labels.append(end | {"role": "label", "error": height, "text": f"λ = {end['robustness']:g}"})
    return labels


def _rank_axis(grid: KernelGrid, field: str = "rank") -> alt.X:
    is_log = has_log_ranks(grid)
    scale = alt.Scale(type="log", nice=False) if is_log else alt.Scale(zero=False, nice=False)
    axis = alt.Axis(tickMinStep=1, labelExpr="datum.value % 1 ? '' : datum.label", format="d", grid=False)
    return alt.X(f"{field}:Q", title="Rank (log scale)" if is_log else "Rank", scale=scale, axis=axis)


def error_curve_chart(grid: KernelGrid, robustness: float, rank: int) -> alt.LayerChart:
    rows = _error_rows(grid, robustness, rank)
    x = _rank_axis(grid)
    y = alt.Y("error:Q", title="Error on held-out values (robust SDs)", scale=alt.Scale(zero=False, padding=12))
    tooltip = [alt.Tooltip("robustness:Q", title="λ"), alt.Tooltip("rank:Q"), alt.Tooltip("error:Q", format=".3f")]
    band = only("current").transform_calculate(
        low="datum.error - datum.standard_error", high="datum.error + datum.standard_error"
    )
    best = only("best").encode(x, y, tooltip=tooltip)
    layers = [
        only("tried").mark_line(color=GREY, strokeWidth=1.2).encode(x, y, detail="robustness:N"),
        band.mark_area(color=BLUE, opacity=0.2).encode(x, y="low:Q", y2="high:Q"),
        only("current").mark_line(color=BLUE, strokeWidth=3).encode(x, y),
        only("label").mark_text(align="left", dx=10).encode(x, y, text="text:N"),
        best.mark_point(shape="diamond", size=260, color=ORANGE, opacity=1),
        only("chosen").mark_circle(size=80, color=BLUE, opacity=1).encode(x, y, tooltip=tooltip),
    ]
    return layered(layers, rows + _label_rows(grid), "Cross-validation error", width=460, height=280)


def error_map_chart(grid: KernelGrid, robustness: float, rank: int) -> alt.LayerChart:
    """The error of every setting that is known, as a map of λ against rank."""
    rows = [
        row | {"left": row["rank"] - 0.5, "right": row["rank"] + 0.5} for row in _error_rows(grid, robustness, rank)
    ]
    x, y = _rank_axis(grid), alt.Y("robustness:O", title="Robustness λ", sort="descending")
    colour = alt.Color("error:Q", title="Error", scale=alt.Scale(range=[BLUE, "#f4f9fc"], interpolate="rgb"))
    layers = [
        only("tried").mark_rect().encode(_rank_axis(grid, "left"), y, colour, x2="right:Q"),
        only("best").mark_point(shape="diamond", size=260, color=ORANGE, opacity=1).encode(x, y),
        only("chosen").mark_circle(size=60, color="black", opacity=1).encode(x, y),
    ]
    return layered(layers, rows, "Error of each setting", width=240, height=280)


def weight_rows(grid: KernelGrid, column: int, robustness: float) -> Rows:
    cells = grid.cell_weights(column, robustness)
    cells = cells.assign(sample=[str(name) for name in cells.index])
    return as_rows(grid.weight_function(column, robustness), role="function") + as_rows(cells, role="cell")


def has_log_values(grid: KernelGrid, rows: Rows) -> bool:
    """Whether a feature's `weight_rows` suit a log axis. A feature with values of 0 or less is fitted without logs."""
    return grid.log and all(row["value"] > 0 for row in rows)


def weight_chart(rows: Rows | None, *, log: bool) -> alt.LayerChart:
    x = value_axis("value", "Value", log=log)
    y = alt.Y("weight:Q", title="Weight in the fit", scale=alt.Scale(domain=[0, 1.05], nice=False))
    tooltip = [alt.Tooltip("sample:N"), alt.Tooltip("value:Q", format=".5~g"), alt.Tooltip("weight:Q", format=".2f")]
    layers = [
        only("function").mark_line(color=BLUE).encode(x, y),
        only("cell").mark_circle(color=ORANGE, size=28, opacity=0.6).encode(x, y, tooltip=tooltip),
    ]
    return layered(layers, rows, "Weights of one feature")


def held_out_rows(grid: KernelGrid, robustness: float, rank: int, column: int | None) -> Rows:
    parts = {"other": grid.some_held_out(robustness, rank, MOST_POINTS)}
    if column is not None:
        parts["chosen"] = grid.some_held_out(robustness, rank, MOST_POINTS_OF_FEATURE, column)
    rows: Rows = [{"role": "diagonal", "observed_z": end, "predicted_z": end} for end in (-Z_LIMIT, Z_LIMIT)]
    for role, cells in parts.items():
        names = {edge: [str(name) for name in cells[edge]] for edge in ("sample", "feature")}
        rows += as_rows(cells.assign(**names), role=role)
    return rows


def held_out_correlation(grid: KernelGrid, robustness: float, rank: int) -> float:
    """Spearman's correlation within features, so that neither outliers nor the features' levels decide it."""
    cells = grid.some_held_out(robustness, rank, CELLS_FOR_CORRELATION)
    return float(cells[["observed_z", "predicted_z"]].corr("spearman").to_numpy()[0, 1])


def held_out_chart(rows: Rows | None) -> alt.LayerChart:
    scale = alt.Scale(domain=[-Z_LIMIT, Z_LIMIT], clamp=True)
    x = alt.X("observed_z:Q", title="Measured (robust SDs from the feature's median)", scale=scale)
    y = alt.Y("predicted_z:Q", title="Predicted", scale=scale)
    numbers = [alt.Tooltip(f"{name}:Q", format=".5~g") for name in ("observed", "predicted")]
    tooltip = [alt.Tooltip("sample:N"), alt.Tooltip("feature:N"), *numbers]
    layers = [
        only("diagonal").mark_line(color=GREY, strokeDash=[4, 3], strokeWidth=1).encode(x, y),
        only("other").mark_circle(color=BLUE, size=16, opacity=0.5).encode(x, y, tooltip=tooltip),
        only("chosen").mark_point(color=ORANGE, shape="triangle", filled=True, size=40).encode(x, y, tooltip=tooltip),
    ]
    return layered(layers, rows, "Held-out against predicted", width=280)
