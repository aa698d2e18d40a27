"""A PCA before and after imputation."""

from __future__ import annotations

import json
from collections.abc import Hashable
from itertools import cycle
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from imputekit import evaluation
from imputekit._core import Floats, check_whole, ratio, short_labels
from imputekit.datasets import Simulation
from imputekit.plot._style import GREY, ORANGE, PALETTE, Rows, as_rows, layered, texts
from imputekit.plot._style import side_by_side as in_panels
from imputekit.result import Result
from imputekit.study import NO_GROUP, Study, feature_column, levels, sample_column

# From blue to orange, both of which show on light and on dark paper.
RAMP_COLOURS = ["#56b4e9", "#7a68b5", ORANGE]
RAMP = alt.Scale(range=RAMP_COLOURS, interpolate="rgb")
SHAPES = ["circle", "square", "triangle-up", "diamond", "cross", "triangle-down", "triangle-left", "triangle-right"]
# A column of numbers with more distinct values than this is shown as a ramp.
MOST_CATEGORIES = 8
# The areas in square pixels of a point with no imputed value and of the most imputed one.
AREAS = (30, 230)
# With more points than this they shrink, down to a share of their area.
ROOMY_POINTS, SMALLEST_AREA_SHARE = 100, 0.3
# A normal distribution in two dimensions has 90% of its mass within this many SDs.
ELLIPSE_SDS = float(np.sqrt(-2 * np.log(1 - 0.9)))
ELLIPSE_CORNERS = 24
# What each end adds to the names of its fields in a row.
SUFFIXES = {"before": "0", "after": ""}


def pca(
    result: Result | Simulation,
    of: str = "samples",
    *,
    color: Hashable | None = None,
    components: tuple[int, int] = (1, 2),
    side_by_side: bool = False,
    **options: Any,
) -> alt.LayerChart | alt.FacetChart:
    """A PCA with each point before imputation (hollow) and after it (filled). Larger points have more imputed values.

    Parameters
    ----------
    result : Result or Simulation
        From `imputekit.impute`. A simulation stands for its truth.
    of : {"samples", "features"}
        What the points are.
    color : str, optional
        A column of `study.samples`, or of `study.features` for a PCA of features. By default the imputed share.
    components : (int, int)
        The components to draw across and up, counted from 1.
    side_by_side : bool
        Whether before and after get a panel each, on the same axes. Otherwise a line joins each point's two positions.
    **options
        `n_components`, `scaling`, `before`, `axes`, `only_incomplete` and `draws`, as in
        `imputekit.evaluation.aligned_pca`. With draws, an ellipse shows where a point lies in about 90% of them.

    Returns
    -------
    altair.LayerChart, or altair.FacetChart if side by side
    """
    for number in components:
        check_whole("components", number)
    aligned = evaluation.aligned_pca(result, of, **{"n_components": max(5, *components), **options})
    colours = point_colours(result.study, aligned, of, color, options.get("only_incomplete", False))
    return pca_chart(aligned, of, components, colours, side_by_side)


def point_colours(
    study: Study, aligned: evaluation.AlignedPCA, of: str, color: Hashable | None, only_incomplete: bool
) -> pd.Series:
    """The values that colour the points: floats for a colour ramp, or ordered categories."""
    if color is None:
        return (100 * aligned.imputed).round(1).rename("Imputed, %")
    if of == "samples":
        column = sample_column(study, color)
    else:
        column = feature_column(study, color)[evaluation.pca_features(study, only_incomplete)]
    if pd.api.types.is_numeric_dtype(column) and column.nunique() > MOST_CATEGORIES:
        return column.astype(float)
    codes, names = levels(column)
    return pd.Series(pd.Categorical(np.array(names, object)[codes], list(dict.fromkeys(names))), name=color)


def category_looks(colours: pd.Series) -> list[dict[str, str]]:
    """Each category's `name`, short `label`, `colour` and `shape`. A ramp has none."""
    names = [] if colours.dtype == float else colours.cat.categories.tolist()
    return [
        {"name": name, "label": label, "colour": GREY if name == NO_GROUP else colour, "shape": shape}
        for name, label, colour, shape in zip(names, short_labels(names), cycle(PALETTE), cycle(SHAPES))
    ]


def point_areas(points: int) -> list[float]:
    return [area * float(np.clip(ROOMY_POINTS / points, SMALLEST_AREA_SHARE, 1)) for area in AREAS]


def axis_titles(aligned: evaluation.AlignedPCA, components: tuple[int, int], when: str | None = None) -> list[str]:
    """The titles give the share of the variance at both ends, or only at `when` ("before" or "after")."""
    shares = (aligned.explained.iloc[number - 1] for number in components)
    if when is not None:
        return [f"{share.name} ({share[when]:.0%} of the variance)" for share in shares]
    return [f"{share.name} ({share['before']:.0%} before, {share['after']:.0%} after)" for share in shares]


def end_labels(aligned: evaluation.AlignedPCA) -> list[str]:
    return [f"{when.title()}: {evaluation.end_title(name)}" for when, name in zip(SUFFIXES, aligned.ends, strict=True)]


def pca_rows(aligned: evaluation.AlignedPCA, components: tuple[int, int], colours: pd.Series) -> Rows:
    """A point lies at `x0`, `y0` before and at `x`, `y` after. An end with draws has an `ellipse0` or `ellipse`."""
    if max(components) > aligned.after.shape[1]:
        raise ValueError(f"This table has {aligned.after.shape[1]} components, not {max(components)}.")
    drawn = np.subtract(components, 1)
    columns: dict[str, Any] = {"name": texts(aligned.after.index), "at": np.arange(len(aligned.after))}
    for when, suffix in SUFFIXES.items():
        points = getattr(aligned, when).to_numpy()[:, drawn]
        columns[f"x{suffix}"], columns[f"y{suffix}"] = points.T.round(3)
        if when in aligned.draws:
            draws = aligned.draws[when].to_numpy()[:, drawn].reshape(-1, *points.shape)
            columns[f"ellipse{suffix}"] = _ellipses(draws - points).round(3).tolist()
    columns["imputed"] = aligned.imputed.to_numpy().round(4)
    columns["colour"] = pd.Series(colours.astype(object).where(colours.notna(), None).to_numpy(), dtype=object)
    return as_rows(pd.DataFrame(columns))


def _ellipses(offsets: Floats) -> Floats:
    """From the (draws, points, 2) offsets to a row (a, b, c) for each point.

    These are the Cholesky factor of the mean squares, so the outline is x = a cos θ, y = b cos θ + c sin θ.
    """
    across, up = offsets[..., 0], offsets[..., 1]
    a = np.sqrt(np.mean(across**2, axis=0))
    b = ratio(np.mean(across * up, axis=0), a)
    c = np.sqrt(np.maximum(np.mean(up**2, axis=0) - b**2, 0))
    return ELLIPSE_SDS * np.column_stack([a, b, c])


def pca_chart(
    aligned: evaluation.AlignedPCA, of: str, components: tuple[int, int], colours: pd.Series, side_by_side: bool
) -> Any:
    rows = pca_rows(aligned, components, colours)
    scale = alt.Scale(zero=False, nice=False, padding=14)
    across, up = axis_titles(aligned, components)
    x, y = alt.X("across:Q", title=across, scale=scale), alt.Y("up:Q", title=up, scale=scale)
    colour, *shape = _colour_and_shape(colours)
    size = alt.Size(
        "imputed:Q",
        title="Imputed",
        scale=alt.Scale(range=point_areas(len(rows))),
        legend=alt.Legend(format="%", tickCount=3, symbolStrokeColor=GREY, symbolStrokeWidth=1),
    )
    tooltip = [alt.Tooltip("name:N"), alt.Tooltip("colour:N", title="colour"), alt.Tooltip("imputed:Q", format=".1%")]
    is_after = alt.datum.end == 1
    points = alt.Chart().encode(x, y, colour, *shape, size, tooltip=tooltip)
    layers = [
        points.transform_filter(~is_after).mark_point(filled=False, strokeWidth=1, opacity=0.7, invalid="show"),
        points.transform_filter(is_after).mark_point(filled=True, opacity=0.85, invalid="show"),
    ]
    if aligned.draws:
        layers.insert(0, _outlines().encode(x, y, colour))
    before, after = map(evaluation.end_title, aligned.ends)
    title = f"PCA of {of}: {before} (hollow) and {after} (filled)"
    if side_by_side:
        panel: Any = alt.layer(*layers, width=300, height=300)
        chart = in_panels(panel, "panel", end_labels(aligned), rows, title)
    else:
        trails = alt.Chart().transform_filter(is_after).mark_rule(color=GREY).encode(x, y, x2="x0:Q", y2="y0:Q")
        chart = layered([trails, *layers], rows, title, 420, 340)
    # Each row becomes two, one for each end.
    chart = chart.transform_calculate(end="[0, 1]").transform_flatten(["end"])
    return chart.transform_calculate(
        across="datum.end ? datum.x : datum.x0",
        up="datum.end ? datum.y : datum.y0",
        panel=f"{json.dumps(end_labels(aligned))}[datum.end]",
    )


def _colour_and_shape(colours: pd.Series) -> list[Any]:
    title = str(colours.name)
    if not (looks := category_looks(colours)):
        return [alt.Color("colour:Q", title=title, scale=RAMP)]
    names, labels, shades, shapes = ([look[part] for look in looks] for part in ("name", "label", "colour", "shape"))
    legend = alt.Legend(
        symbolLimit=24, symbolOpacity=1, labelExpr=f"{json.dumps(labels)}[indexof({json.dumps(names)}, datum.value)]"
    )
    return [
        channel("colour:N", title=title, scale=alt.Scale(domain=names, range=values), legend=legend)
        for channel, values in ((alt.Color, shades), (alt.Shape, shapes))
    ]


def _outlines() -> alt.Chart:
    angle = f"2 * PI * datum.corner / {ELLIPSE_CORNERS}"
    return (
        alt.Chart()
        .transform_calculate(own="datum.end ? datum.ellipse : datum.ellipse0", corner=f"sequence({ELLIPSE_CORNERS})")
        .transform_filter("isValid(datum.own)")
        .transform_flatten(["corner"])
        .transform_calculate(
            across=f"datum.across + datum.own[0] * cos({angle})",
            up=f"datum.up + datum.own[1] * cos({angle}) + datum.own[2] * sin({angle})",
        )
        .mark_line(interpolate="linear-closed", strokeWidth=0.7, opacity=0.4)
        .encode(detail=["at:N", "end:N"], order="corner:Q")
    )
