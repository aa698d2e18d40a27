"""Charts of where the imputed values lie, and of the signal over the run."""

from __future__ import annotations

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from imputekit._core import check_choice, looks_logged
from imputekit.evaluation import TOO_HIGH, TOO_LOW, UNMARKED, Plausibility, plausibility
from imputekit.plot._style import BLUE, GREY, ORANGE, PALETTE, as_rows, layered, only, texts
from imputekit.result import Result
from imputekit.study import Study, as_study, batch_column, levels, sample_roles, vocabulary

FEATURES_FOR_SIGNAL = 1_000


def fills(result: Result) -> alt.LayerChart:
    """Where the imputed values lie beside the observed ones, and which of them the default method would not expect.

    This is a comparison with the default method, not with the truth. That method cannot check itself, so its own
    values are never marked. For a large table, a random part is shown.

    Parameters
    ----------
    result : Result
        From `imputekit.impute`.

    Returns
    -------
    altair.LayerChart
    """
    return fills_of(plausibility(result))


def fills_of(found: Plausibility) -> alt.LayerChart:
    bars = found.histogram.assign(top=found.histogram.groupby("low")["share"].cumsum())
    edges = bars.drop_duplicates("low")[["low"]].assign(share=found.observed)
    rows = as_rows(bars.assign(bottom=bars["top"] - bars["share"])[bars["share"] > 0], role="filled")
    axis = alt.Axis(values=[-8, -4, 0, 4], labelExpr="datum.value == -8 ? 'far below' : datum.value", labelFlush=True)
    x = alt.X("low:Q", title="SDs from the feature's lowest observed value", scale=alt.Scale(domain=[-8, 6]), axis=axis)
    marks = {TOO_LOW: ORANGE, TOO_HIGH: "#cc79a7"} if found.is_checked else {}
    shades = {"observed": GREY, UNMARKED: BLUE} | marks
    scale = alt.Scale(domain=list(shades), range=list(shades.values()))
    colour = alt.Color(
        "verdict:N", title=None, scale=scale, legend=alt.Legend(orient="top", columns=2, symbolOpacity=1)
    )
    share: dict[str, Any] = {"title": "Share of values", "axis": alt.Axis(format="%")}
    # Marked bars are solid, so that they stand out without their colour too.
    opacity = alt.when(alt.datum.verdict == UNMARKED).then(alt.value(0.45)).otherwise(alt.value(1))
    bars_layer = only("filled").mark_rect().encode(x, alt.Y("top:Q", **share), colour, x2="high:Q", y2="bottom:Q")
    layers = [
        bars_layer.encode(opacity=opacity),
        only("observed").mark_line(interpolate="step-after").encode(x, alt.Y("share:Q", **share), colour),
    ]
    rows += as_rows(edges, role="observed", verdict="observed")
    return layered(layers, rows, f"Values imputed by {found.method}", 360, 170)


def run_order(data: Any, of: str = "signal", *, zeros: str | None = None) -> alt.LayerChart:
    """Each injection's signal or its share of gaps, along the run and by batch.

    Parameters
    ----------
    data : Study or table
        The run order and batch are found by name in `study.samples`. Without a column for the run order, the table's
        order is used.
    of : {"signal", "gaps"}
        The signal is the median of an injection's ratios to its features' own medians, in log2. In a table that looks
        logged or has values of 0 or less, differences take the place of ratios.
    zeros : {"missing", "keep"}, optional
        As in `imputekit.impute`.

    Returns
    -------
    altair.LayerChart
    """
    check_choice("of", of, ("signal", "gaps"))
    study = as_study(data, zeros)
    order, title = _order(study)
    batch = batch_column(study.samples)
    codes, names = levels(study.samples[batch]) if batch is not None else (np.zeros(len(order), np.intp), ["all"])
    values, y = _gaps(study) if of == "gaps" else _signal(study)
    columns = {"name": texts(study.data.index), "x": order, "y": values, "batch": np.array(names, object)[codes]}
    points = pd.DataFrame(columns | {"kind": sample_roles(study.samples).to_numpy()})
    legend = alt.Legend(orient="top", columns=6, symbolLimit=12)
    colour = alt.Color("batch:N", title=None, scale=alt.Scale(range=PALETTE), legend=None if batch is None else legend)
    shapes = {"sample": "circle", "qc": "triangle-up", "blank": "cross", "standard": "square"}
    kinds = [kind for kind in shapes if kind in set(points["kind"])]
    shape = alt.Shape(
        "kind:N", title=None, scale=alt.Scale(domain=kinds, range=[shapes[k] for k in kinds]), legend=legend
    )
    x = alt.X("x:Q", title=title, scale=alt.Scale(zero=False, nice=False, padding=6))
    dots = alt.Chart().mark_point(filled=True, size=26, opacity=0.7).encode(x, y, colour, shape, tooltip=["name:N"])
    return layered([dots], as_rows(points), f"{of.title()} along the run", 360, 170)


def _order(study: Study) -> tuple[np.ndarray[Any, Any], str]:
    if (column := vocabulary.find(study.samples, vocabulary.RUN_ORDER)) is not None:
        numbers = pd.to_numeric(study.samples[column], errors="coerce")
        if numbers.nunique() > len(numbers) / 4:
            return numbers.to_numpy(float, na_value=np.nan), str(column)
    return np.arange(1, len(study.data) + 1), "Order in the table"


def _gaps(study: Study) -> tuple[np.ndarray[Any, Any], alt.Y]:
    shares = np.isnan(study.data.to_numpy()).mean(axis=1).round(4)
    return shares, alt.Y("y:Q", title="Missing", axis=alt.Axis(format="%"))


def _signal(study: Study) -> tuple[np.ndarray[Any, Any], alt.Y]:
    some = study.data.iloc[:, :: 1 + study.data.shape[1] // FEATURES_FOR_SIGNAL]
    is_raw = not (some <= 0).any(axis=None) and not looks_logged(some.to_numpy())
    some = np.log2(some) if is_raw else some
    title = "Signal, log2 of the usual" if is_raw else "Signal, less the usual"
    return (some - some.median()).median(axis=1).round(4).to_numpy(), alt.Y("y:Q", title=title)
