"""A study before and after normalisation."""

from __future__ import annotations

from typing import Any

import altair as alt

from imputekit._core import check_choice
from imputekit.normalisation import STAGES, feature_rsds, order_column, sample_levels, sample_scores
from imputekit.plot._style import BLUE, GREY, PALETTE, Rows, as_rows, layered, side_by_side, texts
from imputekit.study import Study, batch_column, sample_roles

NORMALISATION_VIEWS = {"signal": "Signal along the run", "rsd": "Precision of the QCs", "pca": "PCA by batch"}
KINDS = {"sample": "Sample", "qc": "QC"}
# Beyond so many features, evenly spaced ones stand for all.
MOST_POINTS = 2_000
FEW_SAMPLES = 60


def normalisation(study: Study, of: str = "signal") -> alt.LayerChart | alt.FacetChart:
    """What normalising did to a study, as a picture of before and after.

    Parameters
    ----------
    study : Study
        From `imputekit.normalise`. If it was not normalised, before and after are the same.
    of : {"signal", "rsd", "pca"}
        Each injection's overall signal along the run; each feature's relative standard deviation in the pooled QCs;
        or a PCA of the injections, coloured by batch.

    Returns
    -------
    altair.FacetChart or altair.LayerChart
    """
    if not isinstance(study, Study):
        raise TypeError(f"study must be what imputekit.normalise returns, not a {type(study).__name__}.")
    check_choice("of", of, NORMALISATION_VIEWS)
    rows = normalisation_rows(study, of)
    if of == "rsd":
        return rsd_chart(rows)
    stages = [stage.title() for stage in STAGES]
    return side_by_side(
        _points(study, of).properties(width=300, height=200), "stage", stages, rows, NORMALISATION_VIEWS[of]
    )


def normalisation_rows(study: Study, of: str) -> Rows:
    if of == "rsd":
        rsds = feature_rsds(study)
        rsds = rsds[(rsds > 0).all(axis=1)].iloc[:: 1 + len(rsds) // MOST_POINTS]
        return as_rows(rsds.round(5).assign(name=texts(rsds.index)))
    if of == "pca":
        scores = sample_scores(study)
        points = scores.assign(name=texts(scores.index), x=scores["PC1"].round(3), y=scores["PC2"].round(3))
    else:
        levels = sample_levels(study)
        points = levels.assign(name=texts(levels.index), x=levels["place"])
        points = points.melt(["name", "x", "role", "batch"], STAGES, "stage", "y").round({"y": 4})
    points = points.assign(stage=points["stage"].str.title(), kind=points["role"].map(KINDS))
    # The QCs come last, so that they are drawn on top.
    return as_rows(
        points.sort_values("kind", ascending=False, kind="stable")[["name", "stage", "kind", "batch", "x", "y"]]
    )


def stage_chart(rows: Rows | None, study: Study, of: str, stage: str) -> alt.LayerChart:
    """One panel of `normalisation`. The points of the other stage are drawn unseen, so that both have the same axes."""
    unseen = alt.Chart().mark_point(opacity=0).encode(x="x:Q", y="y:Q")
    return layered([_points(study, of).transform_filter(alt.datum.stage == stage), unseen], rows, stage, 300, 170)


def _points(study: Study, of: str) -> Any:
    samples = study.samples.loc[:, ~study.samples.columns.duplicated()]
    place = (
        "Sample, in the order of the table" if order_column(samples) is None else "Injection, in the order of the run"
    )
    has_batches, has_qcs = batch_column(samples) is not None, (sample_roles(samples) == "qc").any()
    titles = (place, "Signal (log2 units)") if of == "signal" else ("PC1", "PC2")
    scale = alt.Scale(zero=False, nice=False, padding=8)
    legend = alt.Legend(orient="top", titleOrient="left", columns=6, symbolLimit=12)
    kinds = list(KINDS.values())
    points = alt.Chart().mark_point(
        filled=True, opacity=0.75, size=32 if len(samples) > FEW_SAMPLES else 70, strokeWidth=1
    )
    return points.encode(
        alt.X("x:Q", title=titles[0], scale=scale),
        alt.Y("y:Q", title=titles[1], scale=scale),
        alt.Fill("batch:N", title="Batch", scale=alt.Scale(range=PALETTE), legend=legend if has_batches else None),
        alt.Shape(
            "kind:N",
            title=None,
            scale=alt.Scale(domain=kinds, range=["circle", "triangle-up"]),
            legend=legend if has_qcs else None,
        ),
        stroke=alt.condition(alt.datum.kind == KINDS["qc"], alt.value("#222222"), alt.value("transparent")),
        tooltip=[alt.Tooltip("name:N", title="Sample"), alt.Tooltip("batch:N", title="Batch")],
    )


def rsd_chart(rows: Rows | None) -> alt.LayerChart:
    scale = alt.Scale(type="log", nice=False, padding=8)
    axis = alt.Axis(format="%", values=[0.01, 0.03, 0.1, 0.3, 1, 3])
    x = alt.X("before:Q", title="RSD before", scale=scale, axis=axis)
    y = alt.Y("after:Q", title="RSD after", scale=scale, axis=axis)
    tooltip = [alt.Tooltip("name:N", title="Feature"), *(alt.Tooltip(f"{stage}:Q", format=".1%") for stage in STAGES)]
    diagonal = alt.Chart().transform_aggregate(low="min(before)", high="max(before)")
    layers = [
        diagonal.mark_rule(color=GREY, strokeDash=[4, 3]).encode(x="low:Q", y="low:Q", x2="high:Q", y2="high:Q"),
        alt.Chart().mark_circle(size=22, opacity=0.6, color=BLUE).encode(x, y, tooltip=tooltip),
    ]
    return layered(layers, rows, NORMALISATION_VIEWS["rsd"], 260, 240)
