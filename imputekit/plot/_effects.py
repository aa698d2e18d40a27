"""What imputation does to the features' distributions."""

from __future__ import annotations

from typing import Any

import altair as alt
import pandas as pd

from imputekit import evaluation
from imputekit.plot._pca import RAMP
from imputekit.plot._style import BLUE, GREY, ORANGE, Rows, as_rows, layered, texts
from imputekit.result import Result


def histogram(result: Result, *, log: bool = True) -> alt.LayerChart:
    """The z-scores of all cells: a line for the observed ones, bars after filling, and the filled part in orange.

    Parameters
    ----------
    result : Result
        From `imputekit.impute`.
    log : bool
        Whether a positive table is logged first. It never is if it was filled with ``log=False``.

    Returns
    -------
    altair.LayerChart
    """
    return histogram_chart(as_rows(evaluation.z_histogram(result, log=log)))


def histogram_chart(rows: Rows | None) -> alt.LayerChart:
    x = alt.X("low:Q", title="SDs from the feature's mean", scale=alt.Scale(nice=False))
    names = {"after": "after", "imputed": "imputed", "before": "before"}
    scale = alt.Scale(domain=list(names.values()), range=[BLUE, ORANGE, GREY])

    def series(field: str) -> Any:
        y = alt.Y(f"{field}:Q", title="Share of cells", axis=alt.Axis(format="%"))
        colour = alt.Color("series:N", title=None, scale=scale, legend=alt.Legend(orient="top", symbolOpacity=1))
        return alt.Chart().transform_calculate(series=repr(names[field])).encode(x, y, color=colour)

    bars = [
        series(field).mark_rect(opacity=opacity).encode(x2="high:Q", y2=alt.datum(0))
        for field, opacity in (("after", 0.45), ("imputed", 1))
    ]
    return layered([*bars, series("before").mark_line(interpolate="step-after")], rows, "All cells, before and after")


def skewness(result: Result, *, log: bool = True) -> alt.LayerChart:
    """Each feature's skewness after filling against that before.

    Parameters
    ----------
    result : Result
        From `imputekit.impute`.
    log : bool
        Whether a positive table is logged first. It never is if it was filled with ``log=False``.

    Returns
    -------
    altair.LayerChart
    """
    return shape_chart(shape_rows(evaluation.shapes(result, log=log), "skewness"), "skewness")


def kurtosis(result: Result, *, log: bool = True) -> alt.LayerChart:
    """Each feature's excess kurtosis after filling against that before.

    Parameters
    ----------
    result : Result
        From `imputekit.impute`.
    log : bool
        Whether a positive table is logged first. It never is if it was filled with ``log=False``.

    Returns
    -------
    altair.LayerChart
    """
    return shape_chart(shape_rows(evaluation.shapes(result, log=log), "kurtosis"), "kurtosis")


def shape_rows(shapes: pd.DataFrame, measure: str) -> Rows:
    columns = {when: shapes[f"{measure}_{when}"].to_numpy().round(3) for when in ("before", "after")}
    imputed = shapes["imputed"].to_numpy().round(4)
    return as_rows(pd.DataFrame({"name": texts(shapes.index), **columns, "imputed": imputed, "at": range(len(shapes))}))


def shape_chart(rows: Rows | None, measure: str) -> alt.LayerChart:
    # A few outliers make these very large, and would squeeze all other features into a corner.
    scale = alt.Scale(type="symlog", nice=False, padding=8, zero=False)
    axis = alt.Axis(values=[-100, -10, -3, -1, 0, 1, 3, 10, 30, 100, 300], labelOverlap="greedy", format="d")
    x, y = (
        channel(f"{when}:Q", title=when.title(), scale=scale, axis=axis)
        for channel, when in ((alt.X, "before"), (alt.Y, "after"))
    )
    tooltip = [alt.Tooltip("name:N"), "before:Q", "after:Q", alt.Tooltip("imputed:Q", format=".1%")]
    colour = alt.Color("imputed:Q", scale=RAMP, title="Imputed", legend=alt.Legend(format="%"))
    size = alt.Size("imputed:Q", scale=alt.Scale(range=[14, 70]), legend=None)
    diagonal = alt.Chart().transform_aggregate(low="min(before)", high="max(before)")
    layers = [
        diagonal.mark_rule(color=GREY, strokeDash=[4, 3]).encode(x="low:Q", y="low:Q", x2="high:Q", y2="high:Q"),
        alt.Chart().mark_circle(opacity=0.7).encode(x, y, colour, size, tooltip=tooltip),
    ]
    return layered(layers, rows, f"{measure.title()} of each feature", 240, 220)
