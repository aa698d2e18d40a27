"""Groups of samples and of features, which a user must pass on purpose."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from imputekit._arrays import Flags, Positions
from imputekit._messages import TableError
from imputekit.study import Study

NO_GROUP = "(none)"
GROUPS_WARNING = (
    "Each sample group was filled on its own. That pulls a group's cells towards its own centre, so tests "
    "between these groups will be too optimistic. Leave groups out if you plan such tests."
)


def align_groups(groups: Any, data: Any, argument: str = "groups") -> Any:
    """One label per sample of `data`: from a column of its metadata, by sample name, or else by position."""
    if isinstance(data, Study):
        if isinstance(groups, str):
            return data._sample_column(groups)
        data = data.data
    if isinstance(groups, pd.Series) and isinstance(data, pd.DataFrame) and not groups.index.equals(data.index):
        if groups.index.is_unique and data.index.isin(groups.index).all():
            return groups.loc[data.index]
        if not isinstance(groups.index, pd.RangeIndex):
            raise TableError(f"The index of {argument} does not match the sample names. Pass a list to go by position.")
    return groups


def feature_members(feature_groups: Any, study: Study) -> dict[Hashable, Flags]:
    """The columns of each feature group. Features with no label form a group of their own."""
    names, labels = study.data.columns, feature_groups
    if labels is None:
        return {None: np.ones(len(names), dtype=bool)}
    if isinstance(labels, str):
        labels = study._feature_column(labels)
    elif isinstance(labels, Mapping | pd.Series) and not pd.Series(labels).index.equals(names):
        labels = pd.Series(labels)
        if labels.index.has_duplicates or not labels.index.isin(names).any():
            raise TableError("The names in feature_groups do not match the features. Pass a list to go by position.")
        labels = labels.reindex(names)
    elif isinstance(labels, Mapping):
        labels = list(labels.values())
    if np.shape(labels) != (len(names),):
        raise TableError(f"feature_groups needs one label for each of the {len(names)} features.")
    found = members(labels, len(names), "feature_groups")
    rest = ~np.any(list(found.values()), axis=0)
    return {**found, NO_GROUP: rest} if rest.any() else found


def members(groups: Any, n_samples: int, argument: str = "groups", *, sort: bool = False) -> dict[Hashable, Flags]:
    """The rows of each group. A sample whose label is missing belongs to none."""
    if np.ndim(groups) != 1 or len(groups) != n_samples:
        raise TableError(f"{argument} needs one label for each of the {n_samples} samples, but has {np.size(groups)}.")
    codes, labels = pd.factorize(pd.Series(groups if hasattr(groups, "dtype") else list(groups)), sort=sort)
    if not len(labels):
        raise TableError(f"{argument} holds no label: every entry is missing.")
    return {label: codes == code for code, label in enumerate(labels)}


def as_text(labels: pd.Series) -> pd.Series:
    """Labels of any type, or of several, as text. A missing one stays missing."""
    return labels.astype(str).where(labels.notna())


def levels(labels: pd.Series) -> tuple[Positions, list[str]]:
    """Each label's position among the sorted distinct labels. Missing labels come last, as "(none)"."""
    codes, distinct = pd.factorize(labels, sort=True)
    names = [str(name) for name in distinct]
    return np.where(codes < 0, len(names), codes), names + [NO_GROUP] * bool((codes < 0).any())
