"""The samples that a test uses, and the columns that it uses of them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import Action, Flags, Note, Positions, TableError, count, listing
from imputekit.inference._interaction import Interaction, factor_names
from imputekit.inference._question import Question, as_weights
from imputekit.study import (
    ROLE_NOUNS,
    SAMPLE,
    Labels,
    Study,
    align_groups,
    checked_roles,
    history_of,
    role_of,
    sample_column,
    set_role,
    vocabulary,
)

# Whole numbers with no more values than this, each repeated, may be codes for groups.
MOST_CODES = 6
# A warning costs less than a wrong test, so the tested column gets a warning up to this many.
MOST_TESTED_CODES = 12
# It takes this many features to tell what is typical of a sample or group, and the second to judge their distribution.
FEWEST_FOR_TYPICAL, FEWEST_FOR_DISTRIBUTION = 10, 30
EDIT_GROUPS = Action("edit the groups", "samples", python="change that column of study.samples", flags="")


@dataclass(frozen=True)
class ModelFrame:
    """The series hold the tested samples alone, as categories or floats, with no missing entry."""

    rows: Positions  # in the study
    by: pd.Series
    covariates: list[pd.Series]
    pairs: pd.Series | None
    notes: list[Note]
    warnings: list[Note]
    interaction: Interaction | None = None  # if so, `by` holds the combinations of two factors

    @property
    def is_slope(self) -> bool:
        return not isinstance(self.by.dtype, pd.CategoricalDtype)

    @property
    def groups(self) -> list[Hashable]:
        return [] if self.is_slope else self.by.cat.categories.tolist()


def model_frame_of(study: Study, question: Question, *, codes_are_groups: bool = False) -> ModelFrame:
    """Choose the samples and columns of a test. With `codes_are_groups`, numbers that all repeat are groups."""
    interaction, by = _tested_column(question.by, study)
    pairs = None if question.pairs is None else _column(question.pairs, study, "pairs")
    covariates = covariates_of(question.covariates, study)
    names = [column.name for column in (by, *covariates, *([] if pairs is None else [pairs]))]
    if repeated := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise TableError(
            Note(
                "column-used-twice",
                f"{listing(repeated)} is given twice. A column can be the one that is tested, a covariate or the "
                "subject, but only one of these.",
                columns=repeated,
            )
        )
    if not by.notna().any():
        raise TableError(Note("no-labels", "The tested column holds no label: every entry is missing.", EDIT_GROUPS))
    used, notes, warnings = _usable(study, by, question)
    for column in (*covariates, *([] if pairs is None else [pairs])):
        if len(lacking := study.data.index[used & column.isna().to_numpy()]):
            warnings.append(
                Note(
                    "no-covariate-value",
                    f"Left out {count(len(lacking), 'sample')} with no {str(column.name)!r}: {listing(lacking)}.",
                    column=column.name,
                    samples=lacking,
                )
            )
            used = used & column.notna().to_numpy()
    by = by[used] if interaction is None else by[used].cat.remove_unused_categories()
    if by.nunique() < 2:
        text = f"A test needs at least two groups, but there is only {listing(by.unique()) or 'none'}."
        actions = [action for warning in warnings for action in warning.actions][:1] or [EDIT_GROUPS]
        raise TableError(Note("one-group", " ".join([text, *(warning.text for warning in warnings)]), *actions))
    names_groups = question.reference is not None or question.contrasts is not None
    by = _typed(by, as_groups=names_groups or (codes_are_groups and by.value_counts().min() > 1))
    if by.dtype == float and by.nunique() == 2 and by.max() - by.min() == 1:  # the slope is then the difference
        by = _typed(by, as_groups=True)
    if may_be_codes(by):
        warnings.append(_codes_warning(by))
    covariates = [_as_trend(column[used]) for column in covariates]
    typed = [_typed(column, as_groups=vocabulary.plain(column.name) in vocabulary.BATCH) for column in covariates]
    for column in typed:
        if column.dtype == float and 2 < column.nunique() <= min(MOST_CODES, len(by) / 2) and _counts_up(column):
            notes.append(
                Note(
                    "covariate-as-trend",
                    f"{str(column.name)!r} holds numbers, and was taken as a trend. If the numbers name groups, write "
                    "them as text.",
                    column=column.name,
                )
            )
    return ModelFrame(
        np.flatnonzero(used), by, typed, None if pairs is None else pairs[used], notes, warnings, interaction
    )


def _tested_column(by: Labels, study: Study) -> tuple[Interaction | None, pd.Series]:
    """The column that is tested. For "group:time" it holds the combinations, and numbers count as labels."""
    if (names := factor_names(by, study)) is None:
        return None, _column(by, study, "by")
    factors = []
    for column in (_column(name, study, "by") for name in names):
        if column.nunique() > column.count() / 2:
            raise TableError(
                f"An interaction needs labels that repeat, and {str(column.name)!r} has {column.nunique()} different "
                f"values in {count(column.count(), 'sample')}. Sort them into a few classes first."
            )
        factors.append(_typed(column.dropna(), as_groups=True).reindex(column.index))
    return Interaction.of(*factors)


def may_be_codes(labels: pd.Series) -> list[float]:
    """The distinct values, in order, if the labels are a few repeated numbers. Otherwise none."""
    if labels.dtype.kind not in "fiu" or labels.nunique() > min(MOST_TESTED_CODES, labels.count() / 2):
        return []
    return [int(code) if code.is_integer() else code for code in np.unique(labels.dropna().astype(float)).tolist()]


def _codes_warning(by: pd.Series) -> Note:
    codes = may_be_codes(by)
    text = (
        f"{str(by.name)!r} holds numbers, so it was tested as a trend, and its effect is a slope. But it has only the "
        f"values {', '.join(map(str, codes))}, which may be class codes."
    )
    action = Action("compare them as groups", "test", {"reference": codes[0]})
    return Note("numbers-as-trend", text, action, column=by.name, codes=codes)


def _as_metadata(name: str, study: Study) -> Action:
    metadata = [*history_of(study).named_metadata, name]
    return Action("read it as metadata", "read", {"metadata": metadata}, f"read the file with metadata={metadata!r}")


def _column(given: Labels, study: Study, argument: str) -> pd.Series:
    if isinstance(given, str) and given not in study.samples and given in study.data:
        raise TableError(
            Note(
                "tested-column-is-abundance",
                f"{given!r} was read as an abundance, so it cannot describe the samples.",
                _as_metadata(given, study),
                column=given,
            )
        )
    labels: Any = align_groups(given, study, argument)
    if np.ndim(labels) != 1 or len(labels) != len(study.data):
        raise TableError(
            f"{argument} needs a column of study.samples, or one label for each of the {len(study.data)} samples, but "
            f"has {np.size(labels)}."
        )
    column = pd.Series(labels if hasattr(labels, "dtype") else list(labels)).reset_index(drop=True)
    if not isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.kind in "OU":
        column = column.map(lambda label: (label.strip() or None) if isinstance(label, str) else label)
    return column.rename(argument if column.name is None else column.name)


def covariates_of(given: Any, study: Study) -> list[pd.Series]:
    if given is None:
        return []
    if isinstance(given, pd.DataFrame | Mapping):
        return [_column(labels, study, "covariates").rename(name) for name, labels in given.items()]
    if isinstance(given, str | pd.Series):
        return [_column(given, study, "covariates")]
    are_labels = len(given) == len(study.data) and all(map(pd.api.types.is_scalar, given))
    if are_labels and not all(one in study.samples for one in given):
        return [_column(given, study, "covariates")]
    columns = [one if isinstance(one, str) or np.ndim(one) else sample_column(study, one) for one in given]
    return [_column(column, study, f"covariate {at + 1}") for at, column in enumerate(columns)]


def _usable(study: Study, by: pd.Series, question: Question) -> tuple[Flags, list[Note], list[Note]]:
    """Find the labelled samples that are no blanks, QCs or standards and not empty, with notes and warnings."""
    used, names, roles = by.notna().to_numpy(), study.data.index, checked_roles(study)
    asked = [question.reference] if question.contrasts is None else [*chain(*as_weights(question.contrasts))]
    is_asked = by.astype(str).isin([str(label) for label in asked if label is not None]).to_numpy()
    # A group of nothing but QCs or blanks stays if the user names it, or if there is nothing else to compare with.
    is_own_group = ~by.isin(by[used & (roles == SAMPLE)]).to_numpy()
    kept = is_own_group & (is_asked | (by[used & (roles == SAMPLE)].nunique() < 2 and _names_roles(by, roles, used)))
    notes, warnings = [], []
    if len(unlabelled := names[~used & (roles == SAMPLE)]):
        notes.append(
            Note(
                "unlabelled-samples",
                f"Left out {count(len(unlabelled), 'sample')} with no {str(by.name)!r}: {listing(unlabelled)}.",
                column=by.name,
                samples=unlabelled,
            )
        )
    for role, noun in ROLE_NOUNS.items():
        if (own := (roles == role) & ~(kept & used)).any():
            words = f"Left {count(own.sum(), noun)} out of the test: {listing(names[own])}."
            if any(role_of(label) != role for label in by[own & used]):
                warnings.append(
                    Note(
                        "labelled-injections-left-out",
                        f"{words} They have a group's label, so check that none is a real sample.",
                        set_role("mark one as a real sample", SAMPLE),
                        role=role,
                        samples=names[own],
                    )
                )
            else:
                notes.append(Note("injections-left-out", words, role=role, samples=names[own]))
            used = used & ~own
    if (unasked := kept & used & ~is_asked).any():
        warnings.append(
            Note(
                "injections-tested",
                f"The group {listing(by[unasked].unique())} holds only QCs, blanks or standards, and was tested.",
                groups=by[unasked].unique(),
            )
        )
    if (
        question.contrasts is not None
        and (lone := used & ~is_asked & ~by.where(used).duplicated(keep=False).to_numpy()).any()
    ):
        notes.append(
            Note(
                "lone-samples",
                f"Left out {listing(names[lone])}, since each is alone in a group that no contrast names.",
                samples=names[lone],
            )
        )
        used = used & ~lone
    is_empty = study.data.isna().all(axis=1).to_numpy() & (study.data.shape[1] >= FEWEST_FOR_TYPICAL)
    if len(empty := names[is_empty & used]):
        warnings.append(
            Note(
                "empty-samples-left-out",
                f"Left out {count(len(empty), 'sample')} with no observed value: {listing(empty)}.",
                samples=empty,
            )
        )
    return used & ~is_empty, notes, warnings


def _names_roles(by: pd.Series, roles: np.ndarray[Any, Any], used: Flags) -> bool:
    """Whether the labels tell the roles apart, as when QCs are compared with samples."""
    return bool(pd.Series(roles[used]).groupby(pd.factorize(by[used])[0]).nunique().max() == 1)


def _as_trend(column: pd.Series) -> pd.Series:
    """Turn a covariate of many dates into days, and refuse one of many numbers with a word among them."""
    if column.nunique() <= max(MOST_CODES, len(column) / 4):
        return column
    if column.dtype.kind == "M":
        return (column - column.min()) / pd.Timedelta(days=1)
    numbers = pd.to_numeric(column, errors="coerce") if column.dtype.kind in "OU" else column
    if 0 < numbers.isna().mean() < 0.5:
        words = listing(column[numbers.isna()].unique())
        raise TableError(f"{str(column.name)!r} holds numbers, and also {words}. Make those cells empty.")
    return column


def _typed(column: pd.Series, *, as_groups: bool) -> pd.Series:
    column = column.infer_objects()
    if column.dtype.kind in "fiu" and not as_groups:
        if not np.isfinite(numbers := column.astype(float)).all():
            raise TableError(
                Note(
                    "infinite-metadata",
                    f"{str(column.name)!r} holds an infinite number. Correct it, or empty that cell.",
                    column=column.name,
                )
            )
        return numbers
    try:
        codes, labels = pd.factorize(column, sort=True)
    except TypeError:  # labels of types that have no order
        codes, labels = pd.factorize(column.astype(str), sort=True)
    whole = [int(label) if isinstance(label, float) and label.is_integer() else label for label in labels.tolist()]
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(whole, dtype=object)), column.index, name=column.name)


def _counts_up(numbers: pd.Series) -> bool:
    values = np.unique(numbers)
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())
