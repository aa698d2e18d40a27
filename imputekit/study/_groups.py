"""Groups of samples and of features, which a user must pass on purpose."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from imputekit._core import Action, Flags, Note, TableError
from imputekit.study._labels import NO_GROUP, FeatureLabels, Labels, by_name, labels_of, members, metadata_column
from imputekit.study._study import Study

GROUPS_WARNING = Note(
    "filled-by-group",
    "Each sample group was filled on its own. That pulls a group's cells towards its own centre, so tests between "
    "these groups will be too optimistic. If you plan such tests, fill all samples together.",
    Action("do so", python="leave groups out"),
)


def align_groups(groups: Labels | None, data: object, argument: str = "groups") -> Labels | None:
    """One label per sample of `data`: from a column of its metadata, by sample name, or else by position."""
    if isinstance(data, Study):
        return labels_of(groups, data.samples, argument)
    return by_name(groups, data.index, argument) if isinstance(data, pd.DataFrame) else groups


def sample_column(study: Study, name: Hashable) -> pd.Series:
    return metadata_column(study.samples, name, "samples")


def feature_column(study: Study, name: Hashable) -> pd.Series:
    return metadata_column(study.features, name, "features")


def feature_members(feature_groups: FeatureLabels | None, study: Study) -> dict[Hashable, Flags]:
    """The columns of each feature group. Features with no label form a group of their own."""
    names, labels = study.data.columns, feature_groups
    if labels is None:
        return {None: np.ones(len(names), dtype=bool)}
    if isinstance(labels, str):
        labels = feature_column(study, labels)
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
