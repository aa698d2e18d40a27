"""What all charts share."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import altair as alt
import pandas as pd

from imputekit.plot._pictures import snapshot

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREY = "#2b8cc4", "#d55e00", "#999999"
PALETTE = (BLUE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#b5a800", ORANGE)
# From lost at random to below detection.
CENSORED_SCALE = alt.Scale(domain=[0, 0.5, 1], range=[BLUE, "#b48cc8", ORANGE], interpolate="rgb")

Rows = list[dict[str, Any]]


def _as_picture(chart: Any, *_: Any, **__: Any) -> Any:
    """Altair's own renderer loads Vega from the network; this one draws a picture on the spot."""
    picture, metadata = snapshot(chart.to_dict())
    return {**picture, "text/plain": f"Chart: {chart.title}"}, metadata


class OfflineChart(alt.LayerChart):
    _repr_mimebundle_ = _as_picture


class OfflineFacets(alt.FacetChart):
    _repr_mimebundle_ = _as_picture


def only(role: str) -> alt.Chart:
    """A layer that draws the rows of one role."""
    return alt.Chart().transform_filter(alt.datum.role == role)


def value_axis(field: str, title: str, *, log: bool, channel: Any = alt.X) -> Any:
    """An axis of abundances, with labels such as 20k."""
    scale = alt.Scale(type="log" if log else "linear", nice=False, padding=8, zero=alt.Undefined if log else False)
    labels = "format(datum.value, abs(datum.value) < 1000 ? '.3~g' : '.3~s')"
    axis = alt.Axis(labelExpr=labels, tickCount=4, labelOverlap="greedy", labelSeparation=8)
    return channel(f"{field}:Q", title=f"{title} (log scale)" if log else title, scale=scale, axis=axis)


def texts(names: Iterable[object]) -> list[str]:
    return [str(name) for name in names]


def layered(layers: list[alt.Chart], rows: Rows | None, title: str, width: int = 360, height: int = 220) -> Any:
    """A chart of `rows`. Without them it reads a data set named "rows", which a widget fills."""
    # As a plain dictionary the rows skip Altair's slow validation and its limit of 5,000.
    data = {"name": "rows"} if rows is None else {"values": rows}
    return OfflineChart(data=data, layer=layers, title=title, width=width, height=height)


def side_by_side(chart: alt.Chart, field: str, order: list[str], rows: Rows | None, title: str) -> Any:
    """A panel of `chart` for each value of `field`, on the same axes. `rows` is as in `layered`."""
    data = {"name": "rows"} if rows is None else {"values": rows}
    column = alt.Column(f"{field}:N", title=None, sort=order, header=alt.Header(labelFontSize=13))
    return OfflineFacets(data=data, facet={"column": column}, spec=chart, title=title)


def as_rows(frame: pd.DataFrame, **constants: Any) -> Rows:
    """JSON has no NaN or infinity, so rows with either are left out."""
    names = list(frame.columns)
    rows = zip(*(frame[name].tolist() for name in names), strict=True)
    return [
        dict(zip(names, row, strict=True), **constants)
        for row in rows
        if all(math.isfinite(value) for value in row if type(value) is float)
    ]
