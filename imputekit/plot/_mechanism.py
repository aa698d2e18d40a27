"""One feature up close: its observed and filled values, and its detection curve."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import altair as alt
import numpy as np
import pandas as pd
from scipy.special import ndtr

from imputekit._core import Floats, TableError
from imputekit.plot._style import BLUE, GREY, ORANGE, Rows, as_rows, layered, only, texts, value_axis
from imputekit.result import Result, filling_of

INTERVAL_LEVEL = 0.9
CURVE_POINTS = 120
MEASURED, TOO_LOW, LOST, IMPUTED, TRUE = "measured", "too low to detect", "lost at random", "imputed", "true value"
DASH = "M-1,-0.3H1V0.3H-1Z"
COMPLETE = "no missing values"
# Each kind of value has a shape as well as a colour.
MARKS = {
    MEASURED: (GREY, DASH),
    COMPLETE: (GREY, DASH),
    TOO_LOW: (ORANGE, "square"),
    LOST: (BLUE, "circle"),
    IMPUTED: ("#b48cc8", "diamond"),
    TRUE: ("#009e73", "cross"),
}


def feature(result: Result, name: Hashable) -> alt.LayerChart:
    """One feature's values from low to high, the filled ones with their 90% intervals if the method has those.

    Parameters
    ----------
    result : Result
        From `imputekit.impute`.
    name : str
        The feature.

    Returns
    -------
    altair.LayerChart
    """
    column = position_of(result, name)
    interval = None if filling_of(result).uncertainty is None else result.interval(INTERVAL_LEVEL)
    rows = feature_rows(result, column, interval)
    kinds = [kind for kind in MARKS if any(row["kind"] == kind for row in rows)]
    return feature_chart(rows, log=is_logged(result, position_of(result, name)), kinds=kinds).properties(
        title=str(name)
    )


def detection_curve(result: Result, name: Hashable) -> alt.LayerChart:
    """The fitted chance that a value of one feature goes missing, with a curve for each batch that has its own.

    Parameters
    ----------
    result : Result
        From `imputekit.impute` with the method "posterior".
    name : str
        The feature.

    Returns
    -------
    altair.LayerChart
    """
    if result.detection_curves is None:
        raise TableError(f"{result.method!r} fits no detection curves. 'posterior' does.")
    column = position_of(result, name)
    return curve_chart(curve_rows(result, column), log=is_logged(result, column))


def is_logged(result: Result, columns: int | slice) -> bool:
    return not (filling_of(result).values[:, columns] <= 0).any() and filling_of(result).allows_logs


def position_of(result: Result, name: Hashable) -> int:
    if name not in result.missing or result.study.data[name].isna().to_numpy().all():
        raise ValueError(f"{name!r} is not a feature with observed values in this table.")
    return result.missing.columns.tolist().index(name)


def low_or_lost(result: Result) -> Floats:
    """P(below detection), without the cells that were above a limit or never measured, which are neither."""
    assert result.p_censored is not None
    probabilities = result.p_censored.to_numpy()
    for marks in (result.study.above, result.study.not_measured):
        if marks is not None:
            probabilities = np.where(marks, np.nan, probabilities)
    return probabilities


def marks_by_kind(kinds: Sequence[str]) -> tuple[alt.Color, alt.Shape]:
    """The colour and shape for the field "kind", with one legend for both."""
    colours, shapes = zip(*(MARKS[kind] for kind in kinds), strict=True)
    legend = alt.Legend(orient="top", columns=2, offset=6, symbolOpacity=1, labelFontSize=11)
    return (
        alt.Color("kind:N", title=None, scale=alt.Scale(domain=kinds, range=colours), legend=legend),
        alt.Shape("kind:N", title=None, scale=alt.Scale(domain=kinds, range=shapes), legend=legend),
    )


def feature_rows(
    result: Result,
    column: int,
    interval: tuple[pd.DataFrame, pd.DataFrame] | None,
    truth: pd.DataFrame | None = None,
    threshold: float = 0.5,
) -> Rows:
    values, filled = filling_of(result).values[:, column], result.missing.iloc[:, column].to_numpy()
    cells = pd.DataFrame({"name": texts(result.missing.index), "value": values, "rank": values.argsort().argsort() + 1})
    gaps = cells[filled].assign(kind=IMPUTED)
    if result.p_censored is not None:
        chances = result.p_censored.iloc[:, column].to_numpy()[filled]
        has_cause = ~np.isnan(low_or_lost(result)[filled, column])
        gaps = gaps.assign(
            censored=chances, kind=np.where(has_cause, np.where(chances > threshold, TOO_LOW, LOST), IMPUTED)
        )
    rows = as_rows(cells[~filled], role="observed", kind=MEASURED) + as_rows(gaps, role="filled")
    if interval is not None:
        low, high = (ends.iloc[:, column].to_numpy()[filled] for ends in interval)
        rows += as_rows(gaps.assign(value=low, high=high), role="interval")
    if truth is not None:
        rows += as_rows(gaps.assign(value=truth.iloc[:, column].to_numpy()[filled], kind=TRUE), role="truth")
    return rows


def feature_chart(rows: Rows | None, *, log: bool, kinds: Sequence[str]) -> alt.LayerChart:
    x = alt.X(
        "rank:Q",
        title="Samples, from low to high",
        axis=alt.Axis(tickCount=4, labelBound=True),
        scale=alt.Scale(nice=False, zero=False, padding=6),
    )
    y = value_axis("value", "Value", log=log, channel=alt.Y)
    colour, shape = marks_by_kind(kinds)
    tooltip = [alt.Tooltip("name:N", title="Sample"), alt.Tooltip("value:Q", format=".4~g")]
    chance = alt.Tooltip("censored:Q", title="Chance that it was too low", format=".0%")
    layers = [
        only("interval").mark_rule(opacity=0.35).encode(x, y, colour, y2="high:Q"),
        only("observed").mark_point(filled=True, size=30, opacity=1).encode(x, y, colour, shape, tooltip=tooltip),
        only("filled")
        .mark_point(filled=True, size=30, opacity=1)
        .encode(x, y, colour, shape, tooltip=[*tooltip, chance]),
        only("truth").mark_point(filled=True, size=36, opacity=1).encode(x, y, colour, shape, tooltip=tooltip),
    ]
    return layered(layers, rows, "Observed and filled values")


def curve_rows(result: Result, column: int) -> Rows:
    assert result.detection_curves is not None
    name, curves, log = result.missing.columns[column], result.detection_curves, is_logged(result, column)
    own = curves[curves.index.get_level_values(-1) == name]
    if not result.missing.columns.is_unique:  # the curves come in the order of the features that have values
        same = (result.missing.columns[: column + 1] == name) & result.study.data.notna().any().to_numpy()[: column + 1]
        own = own.iloc[[same.sum() - 1]]
    scale, values = np.log if log else np.asarray, filling_of(result).values[:, column]
    levels = scale(values)
    grid = np.linspace(levels.min() - 0.15 * np.ptp(levels), levels.max(), CURVE_POINTS)
    filled = result.missing.iloc[:, column].to_numpy()
    rows = as_rows(pd.DataFrame({"value": values[filled]}), role="filled", chance=1)
    rows += as_rows(pd.DataFrame({"value": values[~filled]}), role="observed", chance=0)
    for number, curve in enumerate(own.itertuples()):
        below = ndtr((scale(curve.limit) - grid) / max(curve.softness, 1e-9)) if curve.p_limit > 0.001 else 0 * grid
        chance = curve.random_loss + (1 - curve.random_loss) * curve.p_limit * below
        rows += as_rows(
            pd.DataFrame({"value": np.exp(grid) if log else grid, "chance": chance}), role="curve", batch=number
        )
    return rows


def curve_chart(rows: Rows | None, *, log: bool) -> alt.LayerChart:
    x = value_axis("value", "Value", log=log)
    y = alt.Y(
        "chance:Q",
        title="Chance of going missing",
        axis=alt.Axis(format="%"),
        scale=alt.Scale(domain=[0, 1], padding=8),
    )
    layers = [
        only("observed").mark_tick(color=GREY, orient="vertical", size=10).encode(x, y),
        only("filled").mark_tick(color=ORANGE, orient="vertical", size=10).encode(x, y),
        only("curve").mark_line(color=BLUE).encode(x, y, detail="batch:N"),
    ]
    return layered(layers, rows, "Detection curve")
