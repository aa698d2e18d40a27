"""What all charts share."""

from __future__ import annotations

import math
from typing import Any

import altair as alt
import pandas as pd
import vl_convert

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREY = "#2b8cc4", "#d55e00", "#999999"
VEGA_LITE_VERSION = "_".join(alt.SCHEMA_VERSION.split(".")[:2])
PICTURE_SCALE = 2

Rows = list[dict[str, Any]]


class OfflineChart(alt.LayerChart):
    """Altair's own renderer loads Vega from the network; this one draws a picture on the spot."""

    def _repr_mimebundle_(self, *_: Any, **__: Any) -> Any:
        picture = vl_convert.vegalite_to_png(self.to_dict(), vl_version=VEGA_LITE_VERSION, scale=PICTURE_SCALE)
        width = int.from_bytes(picture[16:20]) // PICTURE_SCALE  # from the PNG header
        return {"image/png": picture, "text/plain": f"Chart: {self.title}"}, {"image/png": {"width": width}}


def layered(layers: list[alt.Chart], rows: Rows | None, title: str, width: int = 360, height: int = 220) -> Any:
    """A chart of `rows`. Without them it reads a data set named "rows", which a widget fills."""
    # As a plain dictionary the rows skip Altair's slow validation and its limit of 5,000.
    data = {"name": "rows"} if rows is None else {"values": rows}
    return OfflineChart(data=data, layer=layers, title=title, width=width, height=height)


def as_rows(frame: pd.DataFrame, **constants: Any) -> Rows:
    """JSON has no NaN or infinity, so rows with either are left out."""
    names = list(frame.columns)
    rows = zip(*(frame[name].tolist() for name in names), strict=True)
    return [
        dict(zip(names, row, strict=True), **constants)
        for row in rows
        if all(math.isfinite(value) for value in row if type(value) is float)
    ]
