"""A study: the abundances, and what is known about their samples and features."""

from __future__ import annotations

import copy
import zlib
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imputekit import _vocabulary
from imputekit._arrays import Flags, Positions
from imputekit._code import filter_call
from imputekit._frames import as_abundances, as_frame, describe_cell, is_anndata, is_frame, text_columns
from imputekit._messages import TableError, check_choice, count, listing, warn
from imputekit._roles import sample_roles
from imputekit._scale import LARGEST_LOG, looks_turned

__all__ = ["Study"]

# A few negative cells, in a table too large to hold logs, are likely flaws or markers such as -999.
STRAY_NEGATIVE_SHARE = 0.05
MOST_SAMPLE_COLUMNS = 1_000
CELL_FACTS = ("below", "above", "limits", "upper_limits")


class Study:
    """A table of abundances with its metadata.

    Parameters
    ----------
    data : pandas or Polars frame, array, AnnData or Study
        Samples in rows, features in columns, NaN where missing. It is copied. A frame's columns of text, dates
        and categories go to `samples`.
    samples, features : DataFrame, optional
        Metadata, indexed by sample and by feature name.
    notes : iterable of str
        What was decided about the table so far, in words.

    Attributes
    ----------
    dropped : DataFrame
        One row for each sample and feature that `filter` removed: its `name`, `kind`, `missing` share and `reason`.
    below, above : DataFrame of bool, or None
        The missing cells that the file marked as below and as above a limit.
    limits, upper_limits : DataFrame or None
        The file's limits for each cell. `imputekit.impute` passes these four on to a method that can use them.
        If you rescale `data`, rescale the limits too, or set them to None.

    Examples
    --------
    >>> study = Study(pd.DataFrame({"alanine": [1.0, 2.0, 3.0], "serine": [None, None, 5.0]}))
    >>> list(study.filter(max_missing_per_feature=0.5).data)
    ['alanine']
    """

    def __init__(
        self,
        data: Any,
        samples: pd.DataFrame | None = None,
        features: pd.DataFrame | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        if isinstance(data, Study):
            samples, features = (
                data.samples if samples is None else samples,
                data.features if features is None else features,
            )
            data = data.data
        if is_anndata(data):
            samples = data.obs if samples is None else samples
            features = data.var if features is None else features
        frame = as_frame(data)
        is_text = text_columns(frame) if is_frame(data) else np.zeros(frame.shape[1], dtype=bool)
        if is_text.all():
            is_text[:] = False  # and the first cell is named as no number
        self.data: pd.DataFrame = as_abundances(frame.loc[:, ~is_text] if is_text.any() else frame)
        self.samples: pd.DataFrame = _aligned(samples, self.data.index, "sample")
        self.features: pd.DataFrame = _aligned(features, self.data.columns, "feature")
        self.notes: list[str] = list(notes)
        self.dropped: pd.DataFrame = pd.DataFrame(columns=["name", "kind", "missing", "reason"])
        self.below: pd.DataFrame | None = None
        self.above: pd.DataFrame | None = None
        self.limits: pd.DataFrame | None = None
        self.upper_limits: pd.DataFrame | None = None
        self._zeros: str | None = None
        self._is_oriented = False  # by the reader, or checked since
        self._sources: list[Path] = []
        self._sample_limit = 1.0
        self._treatments: list[str] = []  # what the reader did to values, as a manuscript would say it
        self._recipe: tuple[str, tuple[Any, ...]] | None = None
        # What a result needs to take the form of the input again.
        self._origin = data if is_anndata(data) else frame.iloc[:0].copy()
        self._text_places = dict(zip(np.flatnonzero(is_text).tolist(), frame.columns[is_text], strict=True))
        if is_text.any():
            texts = frame.loc[:, is_text]
            self.samples = pd.concat([texts, self.samples.drop(columns=texts.columns, errors="ignore")], axis=1)
            self.notes.append(f"Put {listing(texts)} in study.samples, since such columns hold no abundances.")

    def filter(
        self,
        *,
        max_missing_per_feature: float = 1.0,
        max_missing_per_sample: float = 1.0,
        groups: Any = None,
        without: Collection[str] = (),
        zeros: str | None = None,
    ) -> Study:
        """A new study without the features, and then the samples, that miss more than these shares of their cells.

        Parameters
        ----------
        max_missing_per_feature, max_missing_per_sample : float
        groups : str or sequence, optional
            A column of `samples`, or one label per sample. A feature then stays if it is within its limit in any
            one group, as a marker of one condition would be.
        without : list of {"blank", "qc", "standard"}
            Samples of these roles go first. Roles are read from the samples' metadata and names.
        zeros : {"missing", "keep"}, optional
            As in `imputekit.impute`.
        """
        from imputekit._filtering import filter_study  # it builds on this class

        study = filter_study(as_study(self, zeros), max_missing_per_feature, max_missing_per_sample, groups, without)
        if (recipe := self._code()) is not None and isinstance(groups, str | None):
            limits = {
                "max_missing_per_feature": max_missing_per_feature,
                "max_missing_per_sample": max_missing_per_sample,
            }
            study._remember(recipe + filter_call(**limits, groups=groups, without=without, zeros=zeros))
        return study

    def _remember(self, code: str) -> None:
        """`code` is an expression that gives this study as it is now."""
        self._recipe = code, self._fingerprint()

    def _code(self) -> str | None:
        """The expression that gives this study, unless it was edited since."""
        return self._recipe[0] if self._recipe and self._recipe[1] == self._fingerprint() else None

    def _fingerprint(self) -> tuple[Any, ...]:
        labels = repr((self.data.index.tolist(), self.data.columns.tolist(), self.samples.to_numpy().tolist()))
        known = tuple(
            None if (frame := getattr(self, name)) is None else _checksum(frame) for name in ("data", *CELL_FACTS)
        )
        return hash(labels), known

    def _take(self, rows: Flags | Positions | slice, columns: Flags | Positions | slice) -> Study:
        part = copy.copy(self)
        for name in ("data", *CELL_FACTS):
            if (frame := getattr(self, name)) is not None:
                setattr(part, name, frame.iloc[rows, columns].copy())
        part.samples = self.samples.iloc[rows].copy()
        part.features = self.features.iloc[columns].copy()
        part.notes, part._text_places = list(self.notes), {}
        return part

    def _checked(self) -> Study:
        """The frames are the user's to edit, so this copy has them checked and aligned anew."""
        study = Study(self.data, self.samples, self.features, self.notes)
        study.dropped, study._zeros, study._sources = self.dropped, self._zeros, self._sources
        study._treatments, study._is_oriented = self._treatments, self._is_oriented
        study._origin, study._sample_limit = self._origin, self._sample_limit
        for name in CELL_FACTS:
            if (frame := getattr(self, name)) is not None:
                frame = frame.reindex_like(study.data)
                setattr(study, name, frame.eq(True) & study.data.isna() if name in ("below", "above") else frame)
        return study

    def _censoring(self) -> dict[str, pd.DataFrame]:
        """What the file said about limits, as arguments of `impute`."""
        known = {name: frame for name in CELL_FACTS if (frame := getattr(self, name)) is not None}
        if "above" not in known:
            known.pop("upper_limits", None)
        return known

    def _sample_column(self, name: Hashable) -> pd.Series:
        return _column(self.samples, name, "samples")

    def _feature_column(self, name: Hashable) -> pd.Series:
        return _column(self.features, name, "features")

    def __repr__(self) -> str:
        samples, features = self.data.shape
        share = self.data.isna().to_numpy().mean()
        heading = f"Study: {count(samples, 'sample')} × {count(features, 'feature')}, {share:.1%} missing"
        return "\n- ".join([heading, *self.notes])


@dataclass(frozen=True)
class Shared:
    """A study that is checked already and that nobody edits, so `as_study` need not copy it."""

    study: Study


def as_study(data: Any, zeros: str | None = None) -> Study:
    """A checked copy of `data` with its zeros settled. `zeros=None` respects what the reader was told."""
    if isinstance(data, Shared):
        return data.study
    check_choice("zeros", zeros, (None, "missing", "keep"))
    study = data._checked() if isinstance(data, Study) else Study(data)
    if zeros == "keep" and study._zeros == "missing":
        raise TableError("This study's zeros were made missing when it was read. Pass zeros='keep' to read_table.")
    if not study._is_oriented and (sign := _sign_of_turning(study.data)):
        study.notes.append(
            f"{sign} imputekit expects samples in rows and features in columns. If your samples are in columns, "
            "transpose the table first: data.T."
        )
        warn(study.notes[-1])
    study._is_oriented = True
    negative = (study.data < 0).to_numpy()
    stray = 0 < negative.mean() < STRAY_NEGATIVE_SHARE and study.data.abs().max(axis=None) > LARGEST_LOG
    if study._zeros is None and stray:
        study.notes.append(
            f"{describe_cell(study.data, *np.argwhere(negative)[0])} is negative ({count(negative.sum(), 'cell')} "
            "in all), so no logs are taken and zeros count as values. If that is a flaw, set such cells to NaN."
        )
        warn(study.notes[-1])
    if (zeros or study._zeros) == "keep" or negative.any():
        study._zeros = "keep"
    elif found := int((study.data == 0).to_numpy().sum()):
        study.data, study._zeros = study.data.mask(study.data == 0), "missing"
        study.notes.append(f"Counted {count(found, 'zero')} as missing. To keep zeros as values, pass zeros='keep'.")
        warn(study.notes[-1])
    return study


def _sign_of_turning(table: pd.DataFrame) -> str:
    if looks_turned(table.to_numpy()):
        return "The rows of this table differ in level far more than its columns, as features do."
    if _vocabulary.plain(table.index.name) in _vocabulary.FEATURE_NAME:
        return f"The rows of this table are headed {table.index.name!r}."
    if table.shape[1] <= MOST_SAMPLE_COLUMNS:
        injections = table.columns[sample_roles(pd.DataFrame(index=table.columns)).isin(("blank", "qc")).to_numpy()]
        if len(injections) > 1:
            return f"This table has columns named like injections: {listing(injections)}."
    return ""


def _checksum(frame: pd.DataFrame) -> int:
    values = frame.to_numpy()
    return -1 if values.dtype == object else zlib.crc32(values.ravel(order="K"))


def _column(metadata: pd.DataFrame, name: Hashable, side: str) -> pd.Series:
    if name not in metadata:
        known = f"It has {listing(metadata)}." if metadata.shape[1] else "It has no columns."
        raise TableError(f"study.{side} has no column {name!r}. {known}")
    return metadata[name]


def _aligned(metadata: pd.DataFrame | None, names: pd.Index, noun: str) -> pd.DataFrame:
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
