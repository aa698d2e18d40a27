"""Labels and metadata, lined up with the samples or features of a table."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from imputekit._core import Action, Flags, Note, Positions, TableError, listing

NO_GROUP = "(none)"
# The name of a column of metadata, or one label per line.
Labels: TypeAlias = "str | Sequence[Any] | pd.Series | np.ndarray[Any, Any]"
FeatureLabels: TypeAlias = "Labels | Mapping[Hashable, Hashable]"


def labels_of(labels: Labels | None, samples: pd.DataFrame, argument: str = "groups") -> Labels | None:
    if isinstance(labels, str):
        return metadata_column(samples, labels, "samples")
    return by_name(labels, samples.index, argument)


def by_name(labels: Labels | None, names: pd.Index, argument: str) -> Labels | None:
    """Align a series of labels to the names by its index. Other labels, and an index of row numbers, go by position."""
    if isinstance(labels, pd.Series) and not labels.index.equals(names):
        if labels.index.is_unique and names.isin(labels.index).all():
            return labels.loc[names]
        if not isinstance(labels.index, pd.RangeIndex):
            raise TableError(f"The index of {argument} does not match the sample names. Pass a list to go by position.")
    return labels


def metadata_column(metadata: pd.DataFrame, name: Hashable, side: str) -> pd.Series:
    if name not in metadata:
        known = f"It has {listing(metadata)}." if metadata.shape[1] else "It has no columns."
        raise TableError(
            Note(
                "no-such-column",
                f"The metadata of the {side} has no column {name!r}. {known}",
                Action("see the metadata", python=f"look at study.{side}"),
                side=side,
                column=name,
            )
        )
    return metadata[name]


def aligned_metadata(metadata: pd.DataFrame | None, names: pd.Index, noun: str) -> pd.DataFrame:
    if metadata is None or (isinstance(metadata, pd.DataFrame) and metadata.shape[1] == 0):
        return pd.DataFrame(index=names)
    metadata = pd.DataFrame(metadata)
    if metadata.index.equals(names):
        return metadata.set_axis(names).copy()
    if metadata.index.has_duplicates:
        repeated = metadata.index[metadata.index.duplicated()].unique()
        raise TableError(f"The {noun} metadata has several rows for {listing(repeated)}. Keep one for each.")
    if len(absent := names[~names.isin(metadata.index)]):
        raise TableError(f"The {noun} metadata has no row for {listing(absent)}. Index it by {noun} name.")
    return metadata.loc[names].set_axis(names)


def members(groups: Labels, n_samples: int, argument: str = "groups", *, sort: bool = False) -> dict[Hashable, Flags]:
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
