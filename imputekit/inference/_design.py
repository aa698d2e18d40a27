"""From the model frame to a design matrix and its contrasts."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from imputekit._core import Action, Flags, Floats, Note, Positions, TableError, count, listing
from imputekit.inference._model_frame import EDIT_GROUPS, ModelFrame
from imputekit.inference._question import Question, as_weights

TOLERANCE = 1e-8
WITHOUT_PAIRS = Action("test without subjects", "test", {"pairs": None}, "leave pairs out", "leave --pairs out")


@dataclass(frozen=True)
class Design:
    """A linear model of m units. A unit is a sample, or the mean of a subject's replicates."""

    model_frame: ModelFrame
    unit: Positions  # of each sample that is tested
    matrix: Floats  # (m, k), of full rank beside the subjects' levels
    subject: Positions  # (m,), each with a level of its own; all 0 unless the design is paired
    group: Positions  # (m,); all 0 for a slope
    contrasts: Floats  # (c, k)
    weights: Floats  # (c, groups): the contrasts as weights on the groups
    is_joint: bool  # whether the contrasts are tested together
    notes: list[Note]
    warnings: list[Note]

    @property
    def is_paired(self) -> bool:
        return bool(self.subject.any())

    @property
    def has_own_slopes(self) -> bool:
        return self.model_frame.is_slope and self.is_paired and bool(np.bincount(self.subject).max() > 2)

    def of_samples(self, numbers: Floats) -> Floats:
        """Average a number for each tested sample within each of the m units."""
        return np.bincount(self.unit, numbers) / np.bincount(self.unit)

    @property
    def spread_group(self) -> Positions:
        """The sets of units that may differ in variance. A paired design has only one."""
        return np.zeros_like(self.group) if self.is_paired else self.group

    @property
    def all_effects(self) -> Floats:
        """Independent contrasts that span all of `contrasts`."""
        _, lengths, axes = np.linalg.svd(self.contrasts, full_matrices=False)
        return (lengths[:, None] * axes)[lengths > TOLERANCE * lengths[0]]

    def of_units(self, table: Floats | Flags) -> Floats:
        """(p, m) from the study's (n, p): the mean of each unit's values, and NaN if it has none."""
        cells = np.asarray(table[self.model_frame.rows], dtype=float)
        if len(cells) > len(self.group):
            cells = pd.DataFrame(cells).groupby(self.unit).mean().to_numpy()
        return np.ascontiguousarray(cells.T)


def design_of(frame: ModelFrame, question: Question) -> Design:
    group = np.zeros(len(frame.rows), np.intp) if frame.is_slope else frame.by.cat.codes.to_numpy(np.intp)
    weights = np.ones((1, 1)) if frame.is_slope else _weights(frame, question)
    terms = _terms(frame)
    unit, subject, notes, warnings = _units(frame)
    first = np.unique(unit, return_index=True)[1]
    terms = {name: pd.DataFrame(columns).groupby(unit).mean().to_numpy() for name, columns in terms.items()}
    group, subject = group[first], subject[first]
    _check_sizes(frame, group)

    matrix = np.hstack(list(terms.values()))
    own = weights if frame.is_slope else weights[:, 1:]  # the first group is in the intercept
    contrasts = np.pad(own, ((0, 0), (0, matrix.shape[1] - own.shape[1])))
    if (basis := _basis(matrix, subject, contrasts)) is None:
        raise TableError(_not_estimable(frame, terms, subject, own))
    if len(group) - basis.shape[1] - (subject.max() + 1) < 1:
        columns = listing([*terms, *([frame.pairs.name] if frame.pairs is not None and subject.any() else [])])
        raise TableError(
            f"Nothing is left to estimate the noise from: {columns} take up all {count(len(group), 'sample')}. Use "
            "fewer covariates."
        )
    absorbed = [name for name, columns in terms.items() if not _centred(columns, subject).any()]
    if absorbed:
        where = " within a subject" if subject.any() else ""
        notes.append(
            Note(
                "constant-covariate",
                f"{listing(absorbed)} does not vary{where}, so there is nothing to adjust for.",
                columns=absorbed,
            )
        )
    is_joint = question.contrasts is None and len(weights) > 1
    centred = matrix - matrix.mean(axis=0)
    return Design(frame, unit, centred @ basis, subject, group, contrasts @ basis, weights, is_joint, notes, warnings)


def _terms(frame: ModelFrame) -> dict[Hashable, Floats]:
    """The columns of each variable, without an intercept. Users' names never enter a formula, which is code."""
    from formulaic import model_matrix  # slow to import

    terms = {}
    for column in (frame.by, *frame.covariates):
        terms[column.name] = np.asarray(model_matrix("x", pd.DataFrame({"x": column}), output="numpy"), float)[:, 1:]
    return terms


def _units(frame: ModelFrame) -> tuple[Positions, Positions, list[Note], list[Note]]:
    """Each sample's unit and subject, notes and warnings."""
    size = len(frame.rows)
    if frame.pairs is None:
        return np.arange(size), np.zeros(size, np.intp), [], []
    subject, state = (pd.factorize(column)[0] for column in (frame.pairs, frame.by))
    unit = pd.factorize(subject * size + state)[0]
    notes = []
    if unit.max() + 1 < size:
        notes.append(
            Note(
                "replicates-averaged",
                f"Samples that share {str(frame.pairs.name)!r} and {str(frame.by.name)!r} "
                f"are replicates, so the {size} were averaged into {unit.max() + 1}.",
                samples=size,
                units=unit.max() + 1,
            )
        )
    if unit.max() == subject.max():
        return unit, np.zeros(size, np.intp), notes, []
    notes.append(
        Note(
            "paired",
            f"Compared within each of the {count(subject.max() + 1, 'subject')} in {str(frame.pairs.name)!r}.",
            column=frame.pairs.name,
            subjects=subject.max() + 1,
        )
    )
    lone = frame.pairs[pd.Series(state).groupby(subject).transform("nunique").to_numpy() == 1].unique()
    if subject.max() + 1 - len(lone) < 2:
        raise TableError(
            Note(
                "one-pair",
                f"Only one subject of {str(frame.pairs.name)!r} has samples to compare. Keep one sample of that "
                "subject, and test without subjects.",
                WITHOUT_PAIRS,
                column=frame.pairs.name,
            )
        )
    text = f"{count(len(lone), 'subject')} had no partner sample, and did not count: {listing(lone)}."
    if has_few_pairs := bool(2 * len(lone) > subject.max() + 1):
        text += " With so few pairs, it is better to keep one sample of each subject, and test without subjects."
    warning = Note("subjects-without-partner", text, *[WITHOUT_PAIRS] * has_few_pairs, subjects=lone)
    return unit, subject, notes, [warning] * bool(len(lone))


def _check_sizes(frame: ModelFrame, group: Positions) -> None:
    if small := [label for at, label in enumerate(frame.groups) if np.sum(group == at) < 2]:
        noun = "samples" if frame.pairs is None else f"subjects of {str(frame.pairs.name)!r}"
        raise TableError(
            Note(
                "group-of-one",
                f"A test needs two {noun} in each group of {str(frame.by.name)!r}, and {listing(small)} has one. "
                "Empty its label to leave it out.",
                replace(EDIT_GROUPS, python="set that label to None in study.samples"),
                groups=small,
            )
        )


def _weights(frame: ModelFrame, question: Question) -> Floats:
    groups = frame.groups
    if frame.interaction is not None and question.contrasts is None:
        return frame.interaction.weights(groups, question.reference)

    def place(label: Hashable) -> int:
        # As text too, since a command line has nothing else.
        for names, wanted in ((groups, label), ([_spelled(group) for group in groups], _spelled(label))):
            if wanted in names:
                return names.index(wanted)  # type: ignore[arg-type]
        raise TableError(f"There is no group {label!r} among the tested samples. The groups are {listing(groups)}.")

    if question.contrasts is None:
        reference = 0 if question.reference is None else place(question.reference)
        unit = np.eye(len(groups))
        return np.delete(unit, reference, axis=0) - unit[reference]
    if question.reference is not None:
        raise ValueError("Each contrast names its own reference, so pass reference or contrasts, not both.")
    rows = []
    for contrast in as_weights(question.contrasts):
        rows.append(row := np.zeros(len(groups)))
        for label, weight in contrast.items():
            row[place(label)] += weight
        if abs(row.sum()) > TOLERANCE * np.abs(row).sum() or not row.any() or not np.isfinite(row).all():
            raise ValueError(f"A contrast compares different groups, with weights that add up to 0, unlike {contrast}.")
    return np.array(rows)


def _centred(matrix: Floats, subject: Positions) -> Floats:
    """Subtract each subject's mean, and divide each column by its range."""
    within = matrix - pd.DataFrame(matrix).groupby(subject).transform("mean").to_numpy()
    within = within / _sizes(matrix)
    return np.where(np.abs(within) > TOLERANCE, within, 0)


def _sizes(matrix: Floats) -> Floats:
    return np.where((ranges := np.ptp(matrix, axis=0)) > 0, ranges, np.maximum(np.abs(matrix[0]), 1))


def _basis(matrix: Floats, subject: Positions, contrasts: Floats) -> Floats | None:
    """Turns the columns into independent ones of like size. None if a contrast is lost with the others."""
    _, lengths, axes = np.linalg.svd(_centred(matrix, subject), full_matrices=False)
    kept, sizes = lengths > TOLERANCE * max(lengths[0], 1), _sizes(matrix)
    scaled, axes = contrasts / sizes, axes[kept]
    if np.abs(scaled - scaled @ axes.T @ axes).max() > 1e-6 * np.abs(scaled).max():
        return None
    return axes.T / lengths[kept] / sizes[:, None]


def _not_estimable(frame: ModelFrame, terms: dict[Hashable, Floats], subject: Positions, own: Floats) -> Note:
    def is_lost(names: list[Hashable], subjects: Positions) -> bool:
        matrix = np.hstack([terms[name] for name in (frame.by.name, *names)])
        return _basis(matrix, subjects, np.pad(own, ((0, 0), (0, matrix.shape[1] - own.shape[1])))) is None

    by, culprits = str(frame.by.name), list(terms)[1:]
    if frame.pairs is not None and is_lost([], subject):
        return Note(
            "no-shared-subject",
            f"Some groups of {by!r} share no subject in {str(frame.pairs.name)!r}, "
            "so they cannot be compared within subjects. Compare groups that share subjects, or test one time point "
            "without subjects.",
            Action("name the groups to compare", None, {"contrasts": ...}, flags="pass --contrast"),
            column=by,
        )
    for name in list(culprits):
        if is_lost(others := [other for other in culprits if other != name], subject):
            culprits = others
    text = (
        f"The effect of {by!r} cannot be told from that of {listing(culprits)}, since they change together in every "
        "sample. No test can separate them. If you leave out the covariate, a finding may be due to either."
    )
    rest = [str(column.name) for column in frame.covariates if column.name not in culprits]
    drop = Action(
        "test without that covariate",
        "test",
        {"covariates": rest},
        "remove it from covariates",
        "remove it from --covariates",
    )
    return Note("not-estimable", text, drop, column=by, covariates=culprits)


def _spelled(label: Hashable) -> str:
    return str(label).removesuffix(" 00:00:00")
