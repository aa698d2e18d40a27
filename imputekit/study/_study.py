"""A study: the abundances, and what is known about their samples and features."""

from __future__ import annotations

import copy
import zlib
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from imputekit._core import (
    Action,
    Flags,
    Floats,
    Note,
    Positions,
    TableError,
    as_note,
    check_choice,
    count,
    filter_call,
    listing,
    looks_logged,
    warn,
)
from imputekit.study._filtering import choose_lines
from imputekit.study._frames import as_abundances, as_frame, is_anndata, is_frame, snapshot, text_columns
from imputekit.study._labels import Labels, aligned_metadata
from imputekit.study._name_factors import groups_in_names
from imputekit.study._non_abundance_features import counts_rows
from imputekit.study._overview import study_card
from imputekit.study._preview import Preview
from imputekit.study._quality import RULES
from imputekit.study._screening import direction_warnings, line_warnings, value_warnings
from imputekit.study._signal import Signal
from imputekit.study._unmeasured import find_unmeasured

# The attributes of a study that say something about each cell: first those that hold marks, then those with numbers.
CELL_MARKS = ("below", "above", "not_measured")
CELL_METADATA = (*CELL_MARKS, "limits", "upper_limits", "factors")


@dataclass
class History:
    """Where a study came from and what was settled about it. Its fields are replaced, never edited in place."""

    origin: object  # the AnnData or the columns that were given, so that a result can take that form again
    text_places: Mapping[int, Hashable]  # of a frame's columns that went to `samples`
    zeros: Literal["missing", "keep"] | None = None
    is_oriented: bool = False  # by the reader, or checked since
    is_searched: bool = False  # for blocks that were never measured
    is_all_measured: bool = False  # the user has ruled such blocks out
    sources: tuple[Path, ...] = ()
    sample_limit: float = 1.0
    treatments: tuple[str, ...] = ()  # what the reader did to values, as a manuscript would say it
    recipe: tuple[str, Hashable] | None = None  # the code that gives the study, and its fingerprint then
    file_name: str = ""
    warnings: tuple[str, ...] = ()  # the reader's notes that were warnings
    # What the reader was given as `missing` and `metadata`, which the action of a later note must keep.
    missing_spellings: tuple[str, ...] = ()
    named_metadata: tuple[str, ...] = ()
    offers: Mapping[str, tuple[str, list[str]]] = field(default_factory=dict)  # by argument: its choice, and all
    preview: Preview | None = None
    # What the file says that its values are, if they are no raw signal: by part, or under None for the whole study.
    quantities: Mapping[str | None, str] = field(default_factory=dict)
    log_base: float | None = None  # of a table of logs that was normalised, by subtracting the logs of its factors
    normalisation: tuple[str, ...] = ()  # what `normalise` did, as a manuscript would say it


class Study:
    """A table of abundances with its metadata.

    Parameters
    ----------
    data : pandas or Polars frame, array, AnnData or Study
        Samples in rows, features in columns, NaN where missing. It is copied. A frame's columns of text, dates
        and categories go to `samples`. A study keeps its notes, limits and marks.
    samples, features : DataFrame, optional
        Metadata, indexed by sample and by feature name.
    notes : iterable of str
        What was decided about the table so far, in words.

    Attributes
    ----------
    data : DataFrame
        The abundances: samples in rows, features in columns, NaN where missing.
    samples : DataFrame
        What is known about the samples, such as group and batch: a row for each row of `data`.
    features : DataFrame
        What is known about the features: a row for each column of `data`.
    notes : list of str
        What was decided about the table so far.
    dropped : DataFrame
        One row for each sample and feature that `filter` removed: its `name`, `kind`, `missing` share and `reason`.
    lines : DataFrame or None
        For a study from a text file or a workbook, what became of each row and column: its `name`, which `line` of
        the file it is, its `role`, and the `reason`.
    below : DataFrame of bool, or None
        The missing cells that the file marked as below a limit.
    above : DataFrame of bool, or None
        Those that it marked as above a limit.
    limits : DataFrame or None
        The file's limit of detection for each cell.
    upper_limits : DataFrame or None
        Its upper limit for each cell. `imputekit.impute` passes these four on to a method that can use them. If you
        rescale `data` by hand, rescale the limits too, or set them to None.
    not_measured : DataFrame of bool, or None
        The missing cells that were never measured, such as those of a sample that has no run in one ion mode. They
        say nothing about how much of a compound there was. `imputekit.join` marks them, and a large block of them is
        also recognised from its pattern, with a warning.
    factors : DataFrame or None
        After `imputekit.normalise`, what each cell and its limits were divided by. `data * factors` is the raw signal.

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
        earlier = data if isinstance(data, Study) else None
        if earlier is not None:
            data, notes = earlier.data, [*earlier.notes, *notes]
            samples = earlier.samples if samples is None else samples
            features = earlier.features if features is None else features
        if is_anndata(data):
            samples = data.obs if samples is None else samples
            features = data.var if features is None else features
        frame = as_frame(data)
        is_text = text_columns(frame) if is_frame(data) else np.zeros(frame.shape[1], dtype=bool)
        if is_text.all():
            is_text[:] = False  # and the first cell is named as no number
        self.data: pd.DataFrame = as_abundances(frame.loc[:, ~is_text] if is_text.any() else frame)
        self.samples: pd.DataFrame = aligned_metadata(samples, self.data.index, "sample")
        self.features: pd.DataFrame = aligned_metadata(features, self.data.columns, "feature")
        self.notes: list[str] = list(notes)
        self.dropped: pd.DataFrame = pd.DataFrame(columns=["name", "kind", "missing", "reason"])
        self.lines: pd.DataFrame | None = None
        self.below: pd.DataFrame | None = None
        self.above: pd.DataFrame | None = None
        self.limits: pd.DataFrame | None = None
        self.upper_limits: pd.DataFrame | None = None
        self.not_measured: pd.DataFrame | None = None
        self.factors: pd.DataFrame | None = None
        self._history = History(
            origin=data if is_anndata(data) else frame.iloc[:0].copy(),
            text_places=dict(zip(np.flatnonzero(is_text).tolist(), frame.columns[is_text], strict=True)),
        )
        if is_text.any():
            texts = frame.loc[:, is_text]
            self.samples = pd.concat([texts, self.samples.drop(columns=texts.columns, errors="ignore")], axis=1)
            self.notes.append(
                Note(
                    "text-columns",
                    f"The columns {listing(texts)} hold no abundances, so they were kept as sample metadata.",
                    Action("see them", python="look at study.samples"),
                    columns=texts.columns,
                )
            )
        if earlier is not None:
            self._inherit(earlier)

    def _inherit(self, earlier: Study) -> None:
        """Take over an earlier study's history and cell metadata.

        The frames are aligned anew, since users may edit them.
        """
        self.dropped, self.lines = earlier.dropped, earlier.lines
        self._history = replace(history_of(earlier), text_places={}, recipe=None)
        for name in CELL_METADATA:
            if (frame := getattr(earlier, name)) is not None:
                frame = frame.reindex_like(self.data)
                setattr(self, name, frame.eq(True) & self.data.isna() if name in CELL_MARKS else frame)

    def filter(
        self,
        *,
        max_missing_per_feature: float = 1.0,
        max_missing_per_sample: float = 1.0,
        groups: Labels | None = None,
        without: Collection[str] = (),
        zeros: str | None = None,
        max_qc_rsd: float | None = None,
        max_d_ratio: float | None = None,
        min_blank_ratio: float | None = None,
        min_qc_detection: float | None = None,
        not_measured: Literal[False] | None = None,
    ) -> Study:
        """A new study without the features, and then the samples, that fail these limits. Shares are fractions.

        Parameters
        ----------
        max_missing_per_feature, max_missing_per_sample : float
            The largest missing share that is kept. A sample's share is counted over the features that stay.
        groups : str or sequence, optional
            A column of `samples`, or one label per sample. A feature then stays if it is within its limit in any
            one group, as a marker of one condition would be.
        without : list of {"blank", "qc", "standard"}
            Samples of these roles go first. Roles are read from the samples' metadata and names.
        zeros : {"missing", "keep"}, optional
            As in `imputekit.impute`.
        max_qc_rsd : float, optional
            On a feature's SD over its mean, in the QCs. 0.2 to 0.3 is usual.
        max_d_ratio : float, optional
            On its SD in the QCs over that in the samples. 0.5 is usual.
        min_blank_ratio : float, optional
            On its mean in the samples over that in the blanks, where a gap counts as 0. 3 to 20 is usual. In a
            normalised study it applies to the raw signal.
        min_qc_detection : float, optional
            On the share of the QCs that show it. 0.7 is usual. These four are measured before `without` applies, and
            a feature with too few values for one of them passes it.
        not_measured : False, optional
            False makes the cells that count as never measured ordinary missing values, which may be too low to detect.

        Returns
        -------
        Study
            Its `dropped` lists what was removed, and why.
        """
        choices = {name: value for name, value in locals().items() if name not in ("self", "zeros")}
        study = filtered(as_study(_all_measured(self) if not_measured is False else self, zeros), **choices)
        if (recipe := code_of(self)) is not None and isinstance(groups, str | None):
            remember(study, recipe + filter_call(**choices, zeros=zeros))
        return study

    def suggest_groups(self) -> pd.DataFrame:
        """Factors that the sample names seem to hold, best first. Nothing is applied to the study.

        Returns
        -------
        DataFrame
            A row for each sample and a column for each factor. It has no column if the names hold no factor.
        """
        return groups_in_names(self.samples)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _history=replace(self._history))
        return twin

    def __repr__(self) -> str:
        samples, features = self.data.shape
        share = self.data.isna().to_numpy().mean()
        heading = f"Study: {count(samples, 'sample')} × {count(features, 'feature')}, {share:.1%} missing"
        return "\n- ".join([heading, *self.notes])

    def _repr_html_(self) -> str:
        samples = self.samples if len(self.samples) == len(self.data) else pd.DataFrame(index=self.data.index)
        return study_card(self.data, samples, self.features, self.notes)


def filtered(
    study: Study,
    max_missing_per_feature: float = 1.0,
    max_missing_per_sample: float = 1.0,
    groups: Labels | None = None,
    without: Collection[str] = (),
    not_measured: Literal[False] | None = None,
    **limits: float | None,
) -> Study:
    """`Study.filter`, for a study that is checked already."""
    check_choice("not_measured", not_measured, (None, False))
    study = _all_measured(study) if not_measured is False else study
    limits = {name: limits.get(name) for name in RULES}
    if any(limits.values()) and looks_logged(study.data.to_numpy()):
        warn(
            Note(
                "quality-limits-on-logs",
                "These values look like logs, but the limits on QCs and blanks are meant for abundances, so they may "
                "remove the wrong features. Filter the table before taking logs.",
            )
        )
    kept = choose_lines(signal_of(study), max_missing_per_feature, max_missing_per_sample, groups, without, limits)
    part = take(study, kept.rows, kept.columns)
    part.notes += kept.notes
    if frames := [frame for frame in (part.dropped, *kept.dropped) if len(frame)]:
        part.dropped = pd.concat(frames, ignore_index=True)
    history_of(part).sample_limit = min(max_missing_per_sample, history_of(study).sample_limit)
    return part


def _all_measured(study: Study) -> Study:
    """A copy with no cell marked as never measured, and without the warning about such cells."""
    twin, history = copy.copy(study), history_of(study)
    twin.not_measured = None
    history_of(twin).is_searched = history_of(twin).is_all_measured = True
    twin.notes = [note for note in study.notes if as_note(note).code != "never-measured"]
    history_of(twin).warnings = tuple(note for note in history.warnings if as_note(note).code != "never-measured")
    return twin


@dataclass(frozen=True)
class Shared:
    """A study that is checked already and that nobody edits, so `as_study` need not copy it."""

    study: Study


class StudyHolder:
    """An object, such as a simulation, that can be passed in place of its study."""

    study: Study


def as_study(data: Any, zeros: str | None = None, metadata_columns: Collection[Hashable] = ()) -> Study:
    """Return a checked copy of `data` with its zeros settled. `zeros=None` keeps the choice made in `read_table`.

    A frame's columns that are named in `metadata_columns` describe the samples, even if they hold numbers.
    """
    if isinstance(data, Shared):
        return data.study
    check_choice("zeros", zeros, (None, "missing", "keep"))
    data = data.study if isinstance(data, StudyHolder) else data
    study = Study(data) if isinstance(data, Study) else _from_table(data, metadata_columns)
    history = history_of(study)
    if zeros == "keep" and history.zeros == "missing":
        keep = Action("keep zeros as values", "read", {"zeros": "keep"}, "pass zeros='keep' to read_table")
        raise TableError(Note("zeros-already-missing", "This study's zeros were made missing when it was read.", keep))
    notes = [] if history.is_oriented else direction_warnings(study.data) or line_warnings(study.data)
    notes += value_warnings(study.data, history.missing_spellings) if history.zeros is None else []
    history.is_oriented = True
    values = study.data.to_numpy()
    is_signed = (values < 0).any(axis=0)
    is_gap = (values == 0) & ~is_signed
    if (zeros or history.zeros) == "keep" or (is_signed.any() and not is_gap.any() and history.zeros is None):
        history.zeros = "keep"
    elif found := int(is_gap.sum()):
        study.data, history.zeros = study.data.mask(is_gap), "missing"
        notes.append(
            Note(
                "zeros-missing",
                f"Counted {count(found, 'zero')} as missing.",
                Action("keep zeros as values", "read", {"zeros": "keep"}),
                zeros=found,
            )
        )
    notes += [] if history.is_searched else _mark_unmeasured(study)
    study.notes += notes
    history.warnings += tuple(note for note in notes if note.code != "zeros-missing")
    for note in notes:
        warn(note)
    return study


def _mark_unmeasured(study: Study) -> list[Note]:
    """Add the blocks that the pattern shows to `study.not_measured`, and give the warning about them."""
    history_of(study).is_searched = True
    explained = np.zeros(study.data.shape, dtype=bool)
    for name in CELL_MARKS:
        explained |= False if (marks := getattr(study, name)) is None else marks.to_numpy()
    found, notes = find_unmeasured(study.data, study.samples, explained)
    if notes:
        found |= False if study.not_measured is None else study.not_measured.to_numpy()
        study.not_measured = pd.DataFrame(found, *study.data.axes)
    return notes


def unmeasured_in(data: Any, values: Floats, explained: Flags) -> Flags:
    """The blocks in the `values` of any table, with a warning. A study that was searched already has no new ones."""
    if isinstance(data, Study) and history_of(data).is_searched:
        return np.broadcast_to(False, values.shape)
    frame = data.data if isinstance(data, Study) else data
    table = pd.DataFrame(values, *(frame.axes if isinstance(frame, pd.DataFrame) else ()), copy=False)
    samples = data.samples if isinstance(data, Study) else data.obs if is_anndata(data) else table.iloc[:, :0]
    found, notes = find_unmeasured(table, samples, explained)
    for note in notes:
        warn(note)
    return found


def _from_table(data: Any, metadata_columns: Collection[Hashable]) -> Study:
    if not is_frame(data):
        return Study(data)
    frame = as_frame(data)
    places = np.flatnonzero([isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in frame.dtypes])
    if len(places) < 2 or not len(frame) or frame.columns.dtype.kind in "iuf":
        return Study(frame)
    names = frame.columns[places]
    # Only these can be counters, and the rest of a large table need not be copied.
    is_whole = frame.iloc[:2, places].to_numpy(float).round() == frame.iloc[:2, places].to_numpy(float)
    is_metadata, maybe = names.isin(metadata_columns), is_whole.all(axis=0)
    is_metadata[maybe] |= counts_rows(
        frame.iloc[:, places[maybe]].to_numpy(float), [str(name) for name in names[maybe]]
    )
    if is_metadata.all() or not is_metadata.any() or not frame.columns.is_unique:
        return Study(frame)
    study = Study(frame.astype(dict.fromkeys(names[is_metadata], "category")))  # which a study takes for metadata
    study.samples = study.samples.astype(frame.dtypes[names[is_metadata]].to_dict())
    return study


def history_of(study: Study) -> History:
    return study._history  # noqa: SLF001 - a public attribute would be a promise to users


def signal_of(study: Study) -> Signal:
    return Signal(study.data, study.samples, study.factors, history_of(study).log_base, study.not_measured)


def take(study: Study, rows: Flags | Positions | slice, columns: Flags | Positions | slice) -> Study:
    part = copy.copy(study)
    for name in ("data", *CELL_METADATA):
        if (frame := getattr(study, name)) is not None:
            setattr(part, name, frame.iloc[rows, columns].copy())
    part.samples = study.samples.iloc[rows].copy()
    part.features = study.features.iloc[columns].copy()
    part.notes, history_of(part).text_places = list(study.notes), {}
    return part


def twin_of(study: Study) -> Study:
    """Copy a study so that either can be edited alone. From pandas 3 on, the copy takes no memory until an edit."""
    twin = copy.copy(study)
    for name in ("data", "samples", "features", *CELL_METADATA):
        if (frame := getattr(study, name)) is not None:
            setattr(twin, name, snapshot(frame))
    twin.notes = list(study.notes)
    return twin


def remember(study: Study, code: str) -> None:
    """Record the Python expression that gives the study as it is now, for `code_of`."""
    history_of(study).recipe = code, _fingerprint(study)


def code_of(study: Study) -> str | None:
    """The expression that gives the study, unless it was edited since."""
    recipe = history_of(study).recipe
    return recipe[0] if recipe and recipe[1] == _fingerprint(study) else None


def _fingerprint(study: Study) -> Hashable:
    labels = repr((study.data.index.tolist(), study.data.columns.tolist(), study.samples.to_numpy().tolist()))
    frames = (getattr(study, name) for name in ("data", *CELL_METADATA))
    return hash(labels), tuple(None if frame is None else _checksum(frame) for frame in frames)


def _checksum(frame: pd.DataFrame) -> int:
    values = frame.to_numpy()
    return -1 if values.dtype == object else zlib.crc32(values.ravel(order="K"))
