"""The scores of a comparison."""

from __future__ import annotations

import altair as alt
import pandas as pd

from imputekit.evaluation import Comparison, basis_of
from imputekit.plot._style import BLUE, GREY, ORANGE, PALETTE, Rows, as_rows, layered

ROW_HEIGHT = 17
STANDINGS = {"best": ORANGE, "tied": BLUE, "worse": GREY}
# Errors beyond this many times the lowest are drawn at the edge.
WIDEST_RATIO = 4


def ranking(comparison: Comparison) -> alt.LayerChart:
    """Each method's error with two standard errors, or its MAPE under each of ImpLiMet's simulations.

    Parameters
    ----------
    comparison : Comparison
        From `imputekit.compare`.
    """
    scores = comparison.scores
    if "feature_group" in scores:
        scores = scores.assign(method=scores["feature_group"].map(str) + ": " + scores["method"])
    metric = basis_of(comparison).metric
    height = ROW_HEIGHT * scores.dropna(subset=metric)["method"].nunique()
    if metric == "nrmse":
        leading = ~scores.duplicated("feature_group") if "feature_group" in scores else scores.index == 0
        return ranking_chart(ranking_rows(scores, leading)).properties(height=height)
    scale = alt.Scale(range=list(PALETTE))
    dots = alt.Chart().mark_point(filled=True, size=60, opacity=0.9)
    dots = dots.encode(
        alt.X(
            "mape:Q",
            title="MAPE, % (log scale)",
            axis=alt.Axis(values=[0, 1, 3, 10, 20, 50, 100, 200, 500, 1000, 10_000]),
            scale=alt.Scale(type="symlog", zero=False, nice=False, padding=8),
        ),
        alt.Y("method:N", title=None, sort=None),
        alt.Color("mechanism:N", title="Simulation", scale=scale),
        alt.Shape("mechanism:N", title="Simulation"),
    )
    return layered([dots], as_rows(scores[["method", "mechanism", "mape"]]), "Error of each method", height=height)


def ranking_rows(scores: pd.DataFrame, leading: object) -> Rows:
    edge, half_width = WIDEST_RATIO * scores["nrmse"][leading].max(), 2 * scores["nrmse_se"].fillna(0)
    rows = scores[["method", "nrmse"]].assign(
        low=(scores["nrmse"] - half_width).clip(0, edge),
        error=scores["nrmse"].clip(0, edge),
        high=(scores["nrmse"] + half_width).clip(0, edge),
        standing=scores["tied"].map({True: "tied", False: "worse"}).mask(leading, "best"),
    )
    return as_rows(rows.assign(beyond=rows["nrmse"] > edge))


def ranking_chart(rows: Rows | None) -> alt.LayerChart:
    x = alt.X("error:Q", title="Estimated error (SDs), ± 2 standard errors")
    y = alt.Y("method:N", title=None, sort=None, axis=alt.Axis(labelLimit=0))
    scale = alt.Scale(domain=list(STANDINGS), range=list(STANDINGS.values()))
    legend = alt.Legend(orient="top")
    colour = alt.Color("standing:N", title=None, scale=scale, legend=legend)
    shapes = alt.Scale(domain=list(STANDINGS), range=["diamond", "circle", "square"])
    by_standing = alt.Shape("standing:N", title=None, scale=shapes, legend=legend)
    shape = alt.when(alt.datum.beyond).then(alt.value("triangle-right")).otherwise(by_standing)
    layers = [
        alt.Chart().mark_point(filled=True, size=60, opacity=1).encode(x, y, colour, shape=shape),
        alt.Chart().mark_rule(strokeWidth=2).encode(y, colour, x="low:Q", x2="high:Q"),
    ]
    return layered(layers, rows, "Error of each method")
