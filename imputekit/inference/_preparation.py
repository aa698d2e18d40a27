"""From a study and a question to the design and the table that are fitted."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from imputekit._core import (
    Action,
    Flags,
    Floats,
    Note,
    TableError,
    check_choice,
    count,
    listing,
    loggable_features,
    looks_logged,
    multiplied,
)
from imputekit.imputers import CensoringInputs, limits_misfit, read_censoring
from imputekit.inference._confounding import failed_samples, warnings_about
from imputekit.inference._design import Design, design_of
from imputekit.inference._detection import Table
from imputekit.inference._model_frame import model_frame_of
from imputekit.inference._question import Question
from imputekit.study import Study, history_of, internal_standards, relative_factors, signal_of

WITHOUT_LOGS = Action("test the values as they are", "test", {"log": False})
CONFIRM_NO_LOGS = Action("confirm that no logs are needed", "test", {"log": False})
TAKE_LOGS = Action("take logs, as for abundances", "test", {"log": True})


@dataclass(frozen=True)
class Experiment:
    """Tables are p × m, on the scale that is tested."""

    study: Study
    design: Design
    logged: Flags  # (p,): the features that the test takes logs of
    is_logged: bool  # by the test, or before it
    table: Table
    notes: list[Note]
    warnings: list[Note]

    @property
    def takes_logs(self) -> bool:
        return bool(self.logged.any())

    @property
    def tested_apart(self) -> Flags:
        """Of the testable features, those that are tested without logs though the others have them."""
        return self.table.is_apart[self.testable]

    def scaled(self, values: Floats) -> Floats:
        """Turn a table that is laid out like the study's into the p × m table of units, on the tested scale."""
        return _scaled(values, self.design, self.logged)

    @cached_property
    def reasons(self) -> np.ndarray[tuple[int], np.dtype[np.object_]]:
        """Why a feature cannot be tested, or ""."""
        values, seen = self.table.values, self.table.seen.sum(axis=1)
        is_constant = np.fmax.reduce(values, axis=1) == np.fmin.reduce(values, axis=1)
        reasons = ["no observed value", "only one observed value", "all observed values are equal"]
        return np.select([seen == 0, seen == 1, is_constant], reasons, "").astype(object)

    @cached_property
    def is_standard(self) -> Flags:
        return internal_standards(self.study)

    @property
    def testable(self) -> Flags:
        return self.reasons == ""


def prepare(study: Study, question: Question, log: str | bool, filled: Floats | None = None) -> Experiment:
    """Build the design and the table to test. With a `filled` table, numbers in `by` that repeat are groups."""
    frame = model_frame_of(study, question, codes_are_groups=filled is not None)
    design, values = design_of(frame, question), study.data.to_numpy()[frame.rows]
    filled = None if filled is None else filled[frame.rows]
    logged, is_logged, warnings = _scale(study.data.columns, values, filled, log)
    table, misfit = _table(study, design, logged)
    warnings = [*frame.warnings, *design.warnings, *warnings, *misfit, *warnings_about(study, design, table.values)]
    warnings += failed_samples(study, design, values[:, logged]) if logged.any() else []
    return Experiment(study, design, logged, is_logged, table, [*frame.notes, *design.notes], warnings)


def _scale(names: pd.Index, values: Floats, filled: Floats | None, log: str | bool) -> tuple[Flags, bool, list[Note]]:
    """The features to take logs of, whether the tested values are logs, and warnings."""
    check_choice("log", log, ("auto", True, False))
    has_log = np.asarray(~((values if filled is None else filled) <= 0).any(axis=0))
    is_positive, none = bool(has_log.all()), np.zeros(len(names), dtype=bool)
    if log is True:
        if not is_positive:
            raise TableError(
                Note(
                    "test-log-needs-positive",
                    "The log scale needs positive values, and this table has others.",
                    WITHOUT_LOGS,
                )
            )
        return has_log, True, []
    is_logged = looks_logged(values)
    if log is False:
        return none, is_logged, []
    if is_logged:
        actions = [CONFIRM_NO_LOGS, *[TAKE_LOGS] * is_positive]
        warning = Note(
            "tested-as-logs",
            "These values look like logs already, so they were tested as they are, and effects are in their unit.",
            *actions,
        )
        return none, True, [warning]
    # Effects in two kinds of unit are hard to read, so that is kept for a minority, and never caused by filling.
    logged = loggable_features(values)
    if not has_log[logged].all() or logged.mean() <= 0.5:
        warning = Note(
            "tested-without-logs",
            "The table has zeros or negative values, so it was tested without logs, and effects are differences. If "
            "those cells are not measurements, make them missing.",
            CONFIRM_NO_LOGS,
        )
        return none, False, [warning]
    if is_positive:
        return logged, True, []
    warning = Note(
        "some-tested-without-logs",
        f"There are zeros or negative values in {count(len(names[~logged]), 'feature')}: {listing(names[~logged])}. "
        "These features were tested without logs, so their effects are differences in their own unit, and not log2 "
        "fold changes. If those cells are not measurements, make them missing.",
        features=names[~logged],
    )
    return logged, True, [warning]


def _table(study: Study, design: Design, logged: Flags) -> tuple[Table, list[Note]]:
    scaled = partial(_scaled, design=design, logged=logged)
    is_apart = ~logged & logged.any()
    given = study.data.to_numpy()
    values, inputs = scaled(given), CensoringInputs.by_file(study)
    offsets, unmarked = _offsets(study, design, logged), np.broadcast_to(False, values.shape)
    not_measured = unmarked if study.not_measured is None else design.of_units(study.not_measured.to_numpy()) == 1
    if not inputs.given():
        unknown = np.broadcast_to(np.nan, values.shape)
        return Table(values, unknown, unmarked, unmarked, not_measured, offsets, is_apart), []
    known = read_censoring(pd.DataFrame(given, study.data.index, study.data.columns), given, inputs)
    below, above = (np.isnan(values) & (design.of_units(marks) > 0) for marks in (known.below, known.above))
    below, above, warnings = below & ~above, above & ~below, []
    limits = np.where(above, scaled(known.upper_limits), scaled(known.limits))
    if logged.any() and limits_misfit(values[logged].T, limits[logged].T, below[logged].T):
        limits = np.full_like(limits, np.nan)
        warnings.append(
            Note(
                "test-limits-misfit",
                "The limits of detection do not fit the values, as after a correction for dilution or weight. The "
                "test estimated its own limits.",
                Action("use the file's limits", python="put study.limits on the scale of study.data"),
            )
        )
    return Table(values, limits, below, above, not_measured, offsets, is_apart), warnings


def _offsets(study: Study, design: Design, logged: Flags) -> Floats:
    """(p, m): the raw signal less the normalised value. It is taken at each feature's lowest value, near any limit."""
    if study.factors is None:
        return np.broadcast_to(0.0, (study.data.shape[1], len(design.group)))
    factors = relative_factors(signal_of(study).cell_factors())
    lowest = np.broadcast_to(np.fmin.reduce(study.data.to_numpy()[design.model_frame.rows]), factors.shape)
    raw = multiplied(lowest, factors, history_of(study).log_base)
    return np.nan_to_num(_scaled(raw, design, logged) - _scaled(lowest, design, logged))


def _scaled(cells: Floats, design: Design, logged: Flags) -> Floats:
    if not logged.any():
        return design.of_units(cells)
    scaled = np.where((cells > 0) | ~logged, cells, np.nan)
    return design.of_units(np.log2(scaled, out=scaled, where=logged))
