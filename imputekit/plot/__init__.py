"""Altair charts. In a notebook they show as pictures, so they need no network."""

from imputekit.plot._checks import fills, fills_of, run_order
from imputekit.plot._effects import histogram, histogram_chart, kurtosis, shape_chart, shape_rows, skewness
from imputekit.plot._findings import (
    effect_title,
    feature_by_group,
    group_chart,
    group_rows,
    named_volcano,
    readable_kinds,
    readable_volcano_chart,
    volcano,
    volcano_rows,
)
from imputekit.plot._guides import GUIDES
from imputekit.plot._kernel import (
    error_curve,
    error_curve_chart,
    error_map_chart,
    has_log_ranks,
    has_log_values,
    held_out,
    held_out_chart,
    held_out_correlation,
    held_out_rows,
    starting_setting,
    weight_chart,
    weight_function,
    weight_rows,
)
from imputekit.plot._mechanism import (
    COMPLETE,
    IMPUTED,
    INTERVAL_LEVEL,
    LOST,
    MEASURED,
    TOO_LOW,
    TRUE,
    curve_chart,
    curve_rows,
    detection_curve,
    feature,
    feature_chart,
    feature_rows,
    is_logged,
    low_or_lost,
)
from imputekit.plot._missingness import Limits, cause_chart, cause_titles, censoring, gappy_features, missingness
from imputekit.plot._normalisation import NORMALISATION_VIEWS, normalisation, normalisation_rows, rsd_chart, stage_chart
from imputekit.plot._patterns import abundance, abundance_chart, abundance_rows, by
from imputekit.plot._pca import (
    RAMP_COLOURS,
    axis_titles,
    category_looks,
    end_labels,
    pca,
    pca_chart,
    pca_rows,
    point_areas,
    point_colours,
)
from imputekit.plot._pictures import VEGA_LITE_VERSION, converted, one_drawer, snapshot
from imputekit.plot._ranking import ROW_HEIGHT, ranking, ranking_chart, ranking_rows
from imputekit.plot._style import Rows, as_rows, texts

__all__ = [
    "abundance",
    "by",
    "censoring",
    "detection_curve",
    "error_curve",
    "feature",
    "feature_by_group",
    "fills",
    "held_out",
    "histogram",
    "kurtosis",
    "missingness",
    "normalisation",
    "pca",
    "ranking",
    "run_order",
    "skewness",
    "volcano",
    "weight_function",
]


def __dir__() -> list[str]:
    return __all__
