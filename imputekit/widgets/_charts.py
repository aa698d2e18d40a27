"""Altair charts as blocks of a panel, as files and as snapshots."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Hashable
from typing import Any, cast

import altair as alt

from imputekit.plot import GUIDES, Rows, converted, snapshot
from imputekit.widgets._base import Download
from imputekit.widgets._blocks import Block

EXPORT_SCALE = 3
FADED = 0.12
# Each chart's specification as JSON, by its name and variant.
Specs = dict[Hashable, str]


def chart(
    specs: Specs,
    name: str,
    title: str,
    draw: Callable[[Rows | None], Any],
    rows: Rows,
    *,
    guide: str | None = None,
    variant: Hashable = None,
    selects: str | None = None,
    brush: bool = False,
) -> Block:
    """`draw` is called once for each `variant`, and after that only the rows travel.

    With `selects`, the last layer's points stand for the "samples" or "features" at their `at`, and can be clicked.
    """
    if (name, variant) not in specs:
        specs[name, variant] = json.dumps(_standing(draw(None), selects is not None, brush))
    return {
        "type": "chart",
        "label": name,
        "title": title,
        "help": GUIDES[guide or name],
        "spec": specs[name, variant],
        "rows": json.dumps(rows),  # as text, so that the browser sees at once that a chart is unchanged
        "selects": selects,
        "picture": lambda: draw(rows).properties(title=title),
    }


def whole_chart(guide: str, drawn: alt.LayerChart, selects: str | None = None) -> Block:
    """A finished chart, whose rows will not change."""
    data, title = cast("dict[str, Rows]", drawn.data), str(drawn.title)
    return chart({}, title, title, lambda _: drawn, data["values"], guide=guide, selects=selects)


def _standing(drawn: alt.LayerChart, selects: bool, brush: bool) -> dict[str, Any]:
    # The user's Altair theme could bring fonts from the network, or clash with the notebook's.
    spec = drawn.to_dict(validate=False, context={"top_level": False})
    del spec["title"]
    spec |= {"$schema": alt.SCHEMA_URL, "data": {"name": "rows"}, "autosize": {"type": "fit-x", "contains": "padding"}}
    if selects:
        spec["params"] = [{"name": "picked", "value": None}]
        for layer in (layer for layer in spec["layer"] if "transform" not in layer):
            faded = {"test": "picked && !picked[datum.at]", "value": FADED}
            layer["encoding"]["opacity"] = {"condition": faded, "value": layer["mark"].get("opacity", 1)}
        spec["layer"][-1]["mark"]["cursor"] = "pointer"
    if brush:
        spec["layer"][-1]["params"] = [{"name": "brush", "select": {"type": "interval", "zoom": False}}]
    return spec


def exported(drawn: alt.LayerChart, format: str) -> Download:
    name, spec = re.sub(r"\W+", "_", str(drawn.title)).strip("_")[:60].lower(), drawn.to_dict()
    if format == "svg":
        return Download(f"{name}.svg", converted("vegalite_to_svg", spec))
    return Download(f"{name}.png", snapshot(spec, EXPORT_SCALE)[0]["image/png"])


def side_by_side(charts: list[alt.LayerChart]) -> tuple[dict[str, Any], dict[str, Any]]:
    # Altair moves each chart's rows into the context.
    context: dict[str, Any] = {"top_level": False, "datasets": {}}
    specs = [drawn.to_dict(validate=False, context=context) for drawn in charts]
    apart = {"scale": dict.fromkeys(("color", "shape"), "independent")}
    columns = 2 if len(specs) in (2, 4) else 3
    return snapshot({"concat": specs, "columns": columns, "resolve": apart, "datasets": context["datasets"]}, 1)
