"""What a test found: all features at once, and one feature's samples by group."""

from __future__ import annotations

from collections.abc import Hashable

import altair as alt
import numpy as np
import pandas as pd

from imputekit._core import Flags, check_non_negative, check_share, count, short_labels
from imputekit.inference import (
    DEPENDS,
    FLIPS,
    HOLDS,
    NO_FINDING,
    NOT_SIGNIFICANT,
    SIGNIFICANT,
    UNSTABLE,
    ModelFrame,
    Question,
    check_findings,
    model_frame_of,
)
from imputekit.plot._mechanism import INTERVAL_LEVEL, is_logged, position_of
from imputekit.plot._style import BLUE, GREY, ORANGE, Rows, as_rows, layered, only, texts, value_axis
from imputekit.result import Result, filling_of
from imputekit.study import Labels

COMPLETE, GAPPY = "finding", "finding with gaps"
LOOKS = {
    HOLDS: (BLUE, "circle"),
    DEPENDS: (ORANGE, "triangle-up"),
    FLIPS: ("#cc79a7", "diamond"),
    COMPLETE: (BLUE, "circle"),
    GAPPY: (ORANGE, "triangle-up"),
    NO_FINDING: (GREY, "circle"),
}
# Beyond so many points, those that would hide each other on a grid of this size are drawn once.
MOST_POINTS, GRID = 1500, 70
SMALLEST_P = 1e-300
JITTER = 0.3
STANDARD = "internal standard"
NAMED_LOOKS = {
    SIGNIFICANT: LOOKS[HOLDS],
    **{words: LOOKS[verdict] for verdict, words in UNSTABLE.items()},
    NOT_SIGNIFICANT: LOOKS[NO_FINDING],
    STANDARD: ("#222222", "cross"),
}
SHORT_VERDICTS = {words: words.removeprefix(f"{SIGNIFICANT}, but ") for words in UNSTABLE.values()}
MOST_NAMED, LONGEST_NAME = 12, 30
# In pixels: the chart with names, and a letter of a name.
NAMED_WIDTH, NAMED_HEIGHT, LETTER_WIDTH, LETTER_HEIGHT = 720, 360, 6, 13


def volcano(findings: pd.DataFrame, *, alpha: float = 0.05, min_effect: float = 0.0) -> alt.LayerChart:
    """Each feature's effect against its p, with the findings that rest on gaps set apart.

    If only some features were tested without logs, their effects are in other units, so they are not drawn.

    Parameters
    ----------
    findings : DataFrame
        From `imputekit.sensitivity`, `imputekit.differential` or `Result.test`, for one contrast.
    alpha, min_effect : float
        A finding has q below `alpha`, and an effect at least this large. Verdicts keep the alpha they were made with.

    Returns
    -------
    altair.LayerChart
    """
    check_findings(findings)
    if findings.index.names[0] == "contrast":
        raise ValueError(f"Choose one of the contrasts, as in findings.loc[{findings.index[0][0]!r}].")
    rows = volcano_rows(findings, standings(findings, alpha, min_effect), alpha, min_effect)
    return volcano_chart(rows, effect_title(findings), has_verdicts="verdict" in findings)


def standings(findings: pd.DataFrame, alpha: float, min_effect: float) -> np.ndarray[tuple[int], np.dtype[np.str_]]:
    check_share("alpha", alpha)
    check_non_negative("min_effect", min_effect)
    if "verdict" in findings:
        kinds = findings["verdict"].to_numpy(dtype=str)
    else:
        has_gaps = findings["missing" if "missing" in findings else "fmi"] > 0
        kinds = np.where(findings["q"] < alpha, np.where(has_gaps, GAPPY, COMPLETE), NO_FINDING)
    return np.where(findings["effect"].abs() < min_effect, NO_FINDING, kinds)


def _in_other_units(findings: pd.DataFrame) -> Flags:
    """The features that were tested without logs while others had them. Their effects cannot share a log2 axis."""
    is_log2 = findings["effect_is"].str.contains("log2").to_numpy(dtype=bool)
    return ~is_log2 & is_log2.any()


def effect_title(findings: pd.DataFrame) -> str:
    left_out = _in_other_units(findings)
    effects = findings["effect_is"][~left_out].unique()
    names = {name.removesuffix(", at least").removesuffix(", at most") for name in effects}
    are_ratios = all(name.startswith("log2(") for name in names)
    largest = "Largest difference from the reference" + " (log2 fold change)" * are_ratios
    title = names.pop() if len(names) == 1 else largest
    return title + f"\n(not drawn: {count(int(left_out.sum()), 'feature')} tested without logs)" * bool(left_out.any())


def volcano_rows(findings: pd.DataFrame, kinds: object, alpha: float, min_effect: float) -> Rows:
    heights = -np.log10(findings["p"].to_numpy().clip(SMALLEST_P))
    columns = {"x": _placed(findings), "y": heights.round(3), "q": findings["q"].to_numpy(), "kind": kinds}
    points = pd.DataFrame({"name": texts(findings.index), **columns, "at": range(len(findings))}).dropna()
    if len(points) > MOST_POINTS:
        cells = {axis: (GRID * points[axis] / max(np.ptp(points[axis]), 1e-9)).round() for axis in "xy"}
        points = points[~pd.DataFrame(cells | {"kind": points["kind"]}).duplicated()]
    passing = heights[findings["q"] < alpha]
    lines: Rows = [{"role": "level", "level": float(passing.min())}] if len(passing) else []
    lines += [{"role": "edge", "edge": side * min_effect} for side in (-1, 1) if min_effect]
    return lines + as_rows(
        points.iloc[np.argsort(~points["kind"].isin([NO_FINDING, NOT_SIGNIFICANT]).to_numpy(), kind="stable")]
    )


def _placed(findings: pd.DataFrame) -> np.ndarray[tuple[int], np.dtype[np.float64]]:
    """Each feature's place on the effect axis. `Result.test` gives none if a group lacks it, so it goes to the edge."""
    is_drawn = ~_in_other_units(findings)
    effects = np.where(is_drawn, findings["effect"].to_numpy(), np.nan)
    edge = 1.1 * np.fmax.reduce(np.abs(effects), initial=0.5)
    for at in np.flatnonzero(is_drawn & np.isnan(effects) & findings["p"].notna().to_numpy()):
        lacking, name = findings["absent_from"].iat[at], findings["effect_is"].iat[at]
        effects[at] = -edge if name.startswith((f"log2({lacking} / ", f"{lacking} − ")) else edge
    return effects


def named_volcano(findings: pd.DataFrame, shown: pd.DataFrame) -> alt.LayerChart:
    """A volcano plot that names the strongest findings. `shown` is the readable form of `findings`."""
    verdicts = shown["Verdict"].str.partition(";")[0]
    kinds = np.where(shown["Internal standard"], STANDARD, verdicts).astype(str)
    rows = volcano_rows(findings, kinds, shown.attrs["alpha"], 0)
    points = [row for row in rows if "kind" in row]
    names = _name_rows(points, short_labels(shown["Compound"], LONGEST_NAME))
    looks = {kind: look for kind, look in NAMED_LOOKS.items() if kind in kinds}
    layers = _volcano_layers(effect_title(findings), looks, columns=3)
    marks = only("left").mark_text(align="left", dx=6), only("right").mark_text(align="right", dx=-6)
    layers += [mark.encode(x="at_x:Q", y="at_y:Q", text="text:N") for mark in marks]
    return layered(layers, rows + names, "Size of the change and strength of the evidence", NAMED_WIDTH, NAMED_HEIGHT)


def _name_rows(points: Rows, names: list[str]) -> Rows:
    """Names for the highest findings. A name goes where it covers no other name and no point, or is left out."""
    if not points:
        return []
    x, y = (np.array([point[axis] for point in points]) for axis in "xy")
    x = NAMED_WIDTH * (x - min(x.min(), 0)) / max(np.ptp([*x, 0]), 1e-9)
    y = NAMED_HEIGHT * y / max(y.max(), 1e-9)
    found = [at for at in np.argsort(-y, kind="stable") if points[at]["kind"].startswith(SIGNIFICANT)]
    rows: Rows = []
    taken: list[tuple[float, float, float]] = []
    for at in found[: 3 * MOST_NAMED]:
        text = names[points[at]["at"]]
        length = LETTER_WIDTH * (len(text) + 1)
        for align, start in (("left", x[at] + 2), ("right", x[at] - 2 - length)):
            end = start + length
            covers_point = ((x > start) & (x < end) & (abs(y - y[at]) < 0.7 * LETTER_HEIGHT)).any()
            covers_name = any(
                start < to and since < end and abs(y[at] - level) < LETTER_HEIGHT for since, to, level in taken
            )
            if start >= 0 and end <= NAMED_WIDTH and not covers_point and not covers_name:
                taken.append((start, end, y[at]))
                rows.append({"role": align, "at_x": points[at]["x"], "at_y": points[at]["y"], "text": text})
                break
    return rows[:MOST_NAMED]


def volcano_chart(rows: Rows | None, title: str, *, has_verdicts: bool) -> alt.LayerChart:
    kinds = [*((HOLDS, DEPENDS, FLIPS) if has_verdicts else (COMPLETE, GAPPY)), NO_FINDING]
    layers = _volcano_layers(title, {kind: LOOKS[kind] for kind in kinds}, columns=2)
    return layered(layers, rows, "Effect and evidence", 420, 280)


def readable_volcano_chart(rows: Rows | None, title: str) -> alt.LayerChart:
    """A volcano plot whose legend has the verdicts that `readable_kinds` gives."""
    looks = {SHORT_VERDICTS.get(kind, kind): look for kind, look in NAMED_LOOKS.items()}
    looks[STANDARD] = "#009e73", "cross"  # which shows on dark paper too
    return layered(_volcano_layers(title, looks, columns=2), rows, "Effect and evidence", 420, 260)


def readable_kinds(shown: pd.DataFrame, min_effect: float) -> np.ndarray[tuple[int], np.dtype[np.str_]]:
    verdicts = shown["Verdict"].str.partition(";")[0].replace(SHORT_VERDICTS)
    kinds = np.where(shown["Effect"].abs() < min_effect, NOT_SIGNIFICANT, verdicts)
    return np.where(shown["Internal standard"], STANDARD, kinds).astype(str)


def _volcano_layers(title: str, kinds: dict[str, tuple[str, str]], columns: int) -> list[alt.Chart]:
    """`kinds` gives the colour and shape of each kind of point, and `columns` is for the legend."""
    legend = alt.Legend(orient="top", columns=columns, labelLimit=260)
    looks = [
        channel(
            "kind:N", title=None, scale=alt.Scale(domain=[*kinds], range=[kinds[k][at] for k in kinds]), legend=legend
        )
        for at, channel in enumerate((alt.Color, alt.Shape))
    ]
    x = alt.X("x:Q", title=title.splitlines() if "\n" in title else title, scale=alt.Scale(nice=False, padding=10))
    y = alt.Y("y:Q", title="−log10 p", scale=alt.Scale(nice=False, padding=6))
    tooltip = [
        alt.Tooltip("name:N", title="Feature"),
        alt.Tooltip("x:Q", title="Effect", format=".3~g"),
        alt.Tooltip("q:Q", format=".2~g"),
        alt.Tooltip("kind:N", title="Verdict"),
    ]
    return [
        only("level").mark_rule(color=GREY, strokeDash=[4, 3]).encode(y="level:Q"),
        only("edge").mark_rule(color=GREY, strokeDash=[4, 3]).encode(x="edge:Q"),
        alt.Chart().mark_point(filled=True, size=38, opacity=0.8).encode(x, y, *looks, tooltip=tooltip),
    ]


def feature_by_group(result: Result, name: Hashable, by: Labels = "group") -> alt.LayerChart:
    """One feature's samples by group, or along a number. Filled cells are hollow, with their 90% intervals if known.

    Parameters
    ----------
    result : Result
        From `imputekit.impute`.
    name : str
        The feature.
    by : str or sequence
        A column of `study.samples`, or one label per sample. Samples with no label are left out, as are blanks, QCs
        and standards.

    Returns
    -------
    altair.LayerChart
    """
    if not isinstance(result, Result):
        raise TypeError(f"result must be what imputekit.impute returns, not a {type(result).__name__}.")
    model_frame = model_frame_of(result.study, Question(by), codes_are_groups=True)
    interval = None if filling_of(result).uncertainty is None else result.interval(INTERVAL_LEVEL)
    rows = group_rows(result, position_of(result, name), model_frame, interval)
    return group_chart(rows, model_frame, log=is_logged(result, position_of(result, name))).properties(title=str(name))


def group_rows(result: Result, column: int, model_frame: ModelFrame, interval: tuple[pd.DataFrame, ...] | None) -> Rows:
    rows, gaps = model_frame.rows, result.study.data.iloc[model_frame.rows, column].isna().to_numpy()
    given = result.study.data.iloc[rows, column].to_numpy()
    cells = pd.DataFrame(
        {
            "name": texts(result.missing.index[rows]),
            "by": model_frame.by.to_numpy() if model_frame.is_slope else texts(model_frame.by),
            # Steps of the golden ratio spread any number of points evenly, and the same way every time.
            "offset": (JITTER * (2 * (np.arange(len(rows)) * 0.618034 % 1) - 1)).round(3),
            "value": np.where(gaps, filling_of(result).values[rows, column], given),
        }
    )
    found = as_rows(cells[~gaps], role="observed") + as_rows(cells[gaps], role="filled")
    if interval is not None:
        low, high = (ends.iloc[rows, column].to_numpy() for ends in interval)
        found += as_rows(cells.assign(value=low, high=high)[gaps], role="interval")
    return found


def group_chart(rows: Rows | None, model_frame: ModelFrame, *, log: bool) -> alt.LayerChart:
    title = str(model_frame.by.name)
    if model_frame.is_slope:
        place: list[object] = [alt.X("by:Q", title=title, scale=alt.Scale(zero=False, nice=False, padding=10))]
    else:
        axis = alt.Axis(labelAngle=0 if len(model_frame.groups) < 5 else -40, labelLimit=110)
        place = [
            alt.X("by:N", title=title, scale=alt.Scale(domain=texts(model_frame.groups)), axis=axis),
            alt.XOffset("offset:Q", scale=alt.Scale(domain=[-0.4, 0.4])),
        ]
    y = value_axis("value", "Value", log=log, channel=alt.Y)
    scale = alt.Scale(domain=["observed", "filled"], range=[BLUE, ORANGE])
    colour = alt.Color("role:N", title=None, scale=scale, legend=alt.Legend(orient="top"))
    tooltip = [alt.Tooltip("name:N", title="Sample"), alt.Tooltip("value:Q", format=".4~g")]
    layers = [
        only("interval").mark_rule(color=ORANGE, opacity=0.35).encode(*place, y, y2="high:Q"),
        only("observed").mark_circle(size=34, opacity=0.75).encode(*place, y, colour, tooltip=tooltip),
        only("filled").mark_point(size=34, opacity=1).encode(*place, y, colour, tooltip=tooltip),
    ]
    return layered(layers, rows, "Samples by group", 320, 280)
