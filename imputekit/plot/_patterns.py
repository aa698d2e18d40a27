"""Missing share against abundance, group, batch and run order."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from imputekit._core import TableError, listing, short_labels
from imputekit.missingness import by_feature, by_metadata
from imputekit.plot._mechanism import COMPLETE, LOST, TOO_LOW, marks_by_kind
from imputekit.plot._style import BLUE, ORANGE, Rows, as_rows, layered, only, texts, value_axis
from imputekit.study import Shared, Study, as_study, feature_labels, group_column, levels, sample_column

# A column of numbers with more distinct values than this gets a continuous axis.
MOST_LEVELS = 12
TREND_BINS = 12
# About as many letters as fit side by side under a chart.
LETTERS_ACROSS = 50


def abundance(data: Any, *, zeros: str | None = None) -> alt.LayerChart:
    """Each feature's missing share against its median. A rise to the left suggests detection limits.

    Parameters
    ----------
    data : Study or table
        Samples in rows, features in columns.
    zeros : {"missing", "keep"}, optional
        As in `imputekit.impute`.

    Returns
    -------
    altair.LayerChart
    """
    study = as_study(data, zeros)
    return abundance_chart(abundance_rows(study), log=not (study.data <= 0).any(axis=None))


def by(data: Any, column: Hashable | None = None, *, zeros: str | None = None) -> alt.LayerChart:
    """Each sample's missing share against its group, batch or other metadata, with the means in orange.

    Parameters
    ----------
    data : Study or table
        With the samples' metadata. A frame's text columns count as that.
    column : str, optional
        A column of `study.samples`; by default the group. Numbers with over 12 distinct values get a continuous axis.
    zeros : {"missing", "keep"}, optional
        As in `imputekit.impute`.

    Returns
    -------
    altair.LayerChart
    """
    study = as_study(data, zeros)
    column = group_column(study.samples) if column is None else column
    if column is None:
        raise TableError(f"Name a column of study.samples. It has {listing(study.samples) or 'none'}.")
    metadata, shares = sample_column(study, column), study.data.isna().mean(axis=1).to_numpy()
    samples = pd.DataFrame({"name": texts(metadata.index), "missing": shares})
    y, tooltip = _share_axis(), [alt.Tooltip("name:N"), alt.Tooltip("missing:Q", format=".1%")]
    if pd.api.types.is_numeric_dtype(metadata) and metadata.nunique() > MOST_LEVELS:
        samples["x"] = metadata.to_numpy(float, na_value=np.nan)
        means = samples.groupby(pd.qcut(samples["x"], TREND_BINS, duplicates="drop"), observed=True)[["x", "missing"]]
        x = alt.X("x:Q", title=str(column), scale=alt.Scale(zero=False))
        dots, summary = only("sample").encode(x), only("mean").mark_line(color=ORANGE).encode(x, y)
        rows = as_rows(samples, role="sample") + as_rows(means.mean(), role="mean")
    else:
        codes, names = levels(metadata)
        labels = short_labels(names)
        tooltip.append(alt.Tooltip("level:N", title=str(column)))
        samples = samples.assign(
            x=np.array(labels, object)[codes],
            level=np.array(names, object)[codes],
            jitter=np.random.default_rng(0).random(len(codes)),
        )
        x = alt.X(
            "x:N",
            title=str(column),
            sort=None,
            axis=alt.Axis(labelAngle=0 if len(labels) * max(map(len, labels)) <= LETTERS_ACROSS else -40, labelLimit=0),
        )
        dots = only("sample").encode(x, xOffset=alt.XOffset("jitter:Q", scale=alt.Scale(domain=[-0.5, 1.5])))
        summary = (
            only("mean")
            .mark_tick(color=ORANGE, thickness=3, opacity=1, size=44)
            .encode(x, y, xOffset=alt.XOffsetDatum(0.5))
        )
        means = by_metadata(study, column).assign(x=labels)
        rows = as_rows(means, role="mean") + as_rows(samples.iloc[np.argsort(codes, kind="stable")], role="sample")
    layers = [dots.mark_circle(color=BLUE, size=22, opacity=0.5).encode(y=y, tooltip=tooltip), summary]
    return layered(layers, rows, f"Missing share by {column}")


def _share_axis() -> alt.Y:
    return alt.Y("missing:Q", title="Missing", axis=alt.Axis(format="%"), scale=alt.Scale(padding=6, nice=False))


def abundance_rows(study: Study, **columns: Any) -> Rows:
    features = by_feature(Shared(study))
    return as_rows(features.assign(name=feature_labels(study), **{"at": np.arange(len(features)), **columns}))


def abundance_chart(rows: Rows | None, *, log: bool, by_mechanism: bool = False) -> alt.LayerChart:
    x, y = value_axis("abundance", "Median abundance", log=log), _share_axis()
    tooltip = [alt.Tooltip("name:N", title="Feature"), alt.Tooltip("missing:Q", format=".1%")]
    marks = marks_by_kind([COMPLETE, TOO_LOW, LOST]) if by_mechanism else (alt.ColorValue(BLUE),)
    dots = alt.Chart().mark_point(filled=True, size=36, opacity=0.7).encode(x, y, *marks, tooltip=tooltip)
    return layered([dots], rows, "Missing share against abundance")
