"""Orders of samples and features that bring out a pattern of missingness."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform
from sklearn.cluster import BisectingKMeans

from imputekit._core import Action, Flags, Note, Positions, TableError, check_choice
from imputekit.missingness._summaries import feature_abundance, sample_abundance
from imputekit.study import Study, as_study, group_column, levels, sample_column, take, vocabulary

FEATURE_ORDERS = ("table", "missing", "abundance", "pattern")
SAMPLE_ORDERS = (*FEATURE_ORDERS, "group", "run_order")
# Clustering is quadratic in time and memory, so more patterns than this are split into parts first.
MOST_PATTERNS_CLUSTERED = 5000


def sort(
    data: Any,
    samples: str = "table",
    features: str = "missing",
    *,
    group: Hashable | None = None,
    run_order: Hashable | None = None,
    zeros: str | None = None,
) -> Study:
    """The study in the order that `MissingnessHeatmap` draws it.

    Parameters
    ----------
    data : Study or table
        Samples in rows, features in columns.
    samples : {"table", "missing", "abundance", "pattern", "group", "run_order"}
        The order of the samples: as for `features`, or by the column for the group or the run order.
    features : {"table", "missing", "abundance", "pattern"}
        "table" keeps the order. "missing" puts the most missing first, "abundance" the lowest, and "pattern" puts
        lines with similar gaps together.
    group, run_order : str, optional
        Columns of `study.samples`. By default they are found by their names.
    zeros : {"missing", "keep"}, optional
        As in `imputekit.impute`.

    Returns
    -------
    Study
        A sorted copy, with its metadata in the same order.
    """
    study = as_study(data, zeros)
    return take(study, sample_order(study, samples, group, run_order), feature_order(study, features))


def feature_order(study: Study, by: str) -> Positions:
    check_choice("The order of features", by, FEATURE_ORDERS)
    values = study.data.to_numpy()
    return _ascending(feature_abundance(values)) if by == "abundance" else _by_gaps(_missing(study).T, by)


def sample_order(study: Study, by: str, group: Hashable | None, run_order: Hashable | None) -> Positions:
    check_choice("The order of samples", by, SAMPLE_ORDERS)
    values = study.data.to_numpy()
    if by in FEATURE_ORDERS:
        return _ascending(sample_abundance(values)) if by == "abundance" else _by_gaps(_missing(study), by)
    column = find_group(study, group) if by == "group" else find_run_order(study, run_order)
    if column is None:
        noun = by.replace("_", " ")
        raise TableError(
            Note(
                "no-column-to-sort-by",
                f"No column of the sample metadata looks like the {noun}.",
                Action("name its column", None, {by: ...}),
                by=by,
            )
        )
    return _ascending(levels(study.samples[column])[0])


def find_group(study: Study, column: Hashable | None) -> Hashable | None:
    return group_column(study.samples) if column is None else sample_column(study, column).name


def find_run_order(study: Study, column: Hashable | None) -> Hashable | None:
    if column is None:
        return vocabulary.find(study.samples, vocabulary.RUN_ORDER)
    return sample_column(study, column).name


def _missing(study: Study) -> Flags:
    """The empty cells, without those of a joined study that were never measured."""
    empty = np.asarray(np.isnan(study.data.to_numpy()))
    return empty if study.not_measured is None else empty & ~study.not_measured.to_numpy()


def _ascending(keys: Any) -> Positions:
    return np.argsort(keys, kind="stable")


def _by_gaps(missing: Flags, by: str) -> Positions:
    """An order of the rows of `missing`."""
    if by == "table":
        return np.arange(len(missing))
    if by == "missing":
        return _ascending(-missing.sum(axis=1))
    pattern, _ = pd.factorize(np.array([row.tobytes() for row in np.packbits(missing, axis=1)], dtype=object))
    distinct = missing[np.unique(pattern, return_index=True)[1]].astype(np.float32)
    return _ascending(np.argsort(_cluster_order(distinct))[pattern])


def _cluster_order(patterns: np.ndarray[Any, Any]) -> Positions:
    """The leaves of Ward's clustering of distinct 0/1 rows."""
    if len(patterns) < 3:
        return _ascending(-patterns.sum(axis=1))
    if len(patterns) > MOST_PATTERNS_CLUSTERED:
        half = BisectingKMeans(2, random_state=0).fit_predict(patterns) == 0
        return np.concatenate([np.flatnonzero(part)[_cluster_order(patterns[part])] for part in (half, ~half)])
    gaps = patterns.sum(axis=1)
    differences = gaps[:, None] + gaps - 2 * patterns @ patterns.T
    return leaves_list(linkage(np.sqrt(squareform(differences, checks=False)), "ward"))
