"""From a study and a question to the design and the table that are fitted."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from imputekit._core import Action, Flags, Floats, Note, TableError, check_choice, looks_logged, multiplied
from imputekit.imputers import Told, limits_misfit, read_knowledge
from imputekit.inference._confounding import doubts_about, failed_samples
from imputekit.inference._design import Design, design_of
from imputekit.inference._detection import Table
from imputekit.inference._facts import facts_of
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
    takes_logs: bool
    is_logged: bool  # by the test, or before it
    table: Table
    notes: list[Note]
    doubts: list[Note]  # to be warned of

    def scaled(self, values: Floats) -> Floats:
        """From a table that is laid out like the study's."""
        return _scaled(values, self.design, self.takes_logs)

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
    """For the test of a `filled` table, numbers that repeat are groups, as they have been since its release."""
    facts = facts_of(study, question, codes_are_groups=filled is not None)
    design, values = design_of(facts, question), study.data.to_numpy()[facts.rows]
    is_positive = not ((values if filled is None else filled[facts.rows]) <= 0).any()
    takes_logs, is_logged, doubts = _scale(values, log, is_positive)
    table, misfit = _table(study, design, takes_logs)
    doubts = [*facts.doubts, *design.doubts, *doubts, *misfit, *doubts_about(study, design, table.values)]
    doubts += failed_samples(study, design, values) if takes_logs else []
    return Experiment(study, design, takes_logs, is_logged, table, [*facts.notes, *design.notes], doubts)


def _scale(values: Floats, log: str | bool, is_positive: bool) -> tuple[bool, bool, list[Note]]:
    """Whether to take logs, whether the tested values are logs, and doubts."""
    check_choice("log", log, ("auto", True, False))
    if log is True:
        if not is_positive:
            raise TableError(
                Note(
                    "test-log-needs-positive",
                    "The log scale needs positive values, and this table has others.",
                    WITHOUT_LOGS,
                )
            )
        return True, True, []
    is_logged = looks_logged(values)
    if log is False:
        return False, is_logged, []
    if is_logged:
        actions = [CONFIRM_NO_LOGS, *[TAKE_LOGS] * is_positive]
        doubt = Note(
            "tested-as-logs",
            "These values look like logs already, so they were tested as they are, and effects are in their unit.",
            *actions,
        )
        return False, True, [doubt]
    if not is_positive:
        doubt = Note(
            "tested-without-logs",
            "The table has zeros or negative values, so it was tested without logs, and effects are differences. If "
            "those cells are not measurements, make them missing.",
            CONFIRM_NO_LOGS,
        )
        return False, False, [doubt]
    return True, True, []


def _table(study: Study, design: Design, takes_logs: bool) -> tuple[Table, list[Note]]:
    scaled = partial(_scaled, design=design, takes_logs=takes_logs)
    given = study.data.to_numpy()
    values, told = scaled(given), Told.by_file(study)
    offsets, unmarked = _offsets(study, design, takes_logs), np.broadcast_to(False, values.shape)
    not_measured = unmarked if study.not_measured is None else design.of_units(study.not_measured.to_numpy()) == 1
    if not told.given():
        return Table(values, np.broadcast_to(np.nan, values.shape), unmarked, unmarked, not_measured, offsets), []
    known = read_knowledge(pd.DataFrame(given, study.data.index, study.data.columns), given, told)
    below, above = (np.isnan(values) & (design.of_units(marks) > 0) for marks in (known.below, known.above))
    below, above, limits, doubts = below & ~above, above & ~below, scaled(known.limits), []
    if takes_logs and limits_misfit(values.T, limits.T, below.T):
        limits = np.full_like(limits, np.nan)
        doubts.append(
            Note(
                "test-limits-misfit",
                "The limits of detection do not fit the values, as after a correction for dilution or weight. The "
                "test estimated its own limits.",
                Action("use the file's limits", python="put study.limits on the scale of study.data"),
            )
        )
    return Table(
        values, np.where(above, scaled(known.upper_limits), limits), below, above, not_measured, offsets
    ), doubts


def _offsets(study: Study, design: Design, takes_logs: bool) -> Floats:
    """(p, m): the raw signal less the normalised value. It is taken at each feature's lowest value, near any limit."""
    if study.factors is None:
        return np.broadcast_to(0.0, (study.data.shape[1], len(design.group)))
    factors = relative_factors(signal_of(study).cell_factors())
    lowest = np.broadcast_to(np.fmin.reduce(study.data.to_numpy()[design.facts.rows]), factors.shape)
    raw = multiplied(lowest, factors, history_of(study).log_base)
    return np.nan_to_num(_scaled(raw, design, takes_logs) - _scaled(lowest, design, takes_logs))


def _scaled(cells: Floats, design: Design, takes_logs: bool) -> Floats:
    return design.of_units(np.log2(np.where(cells > 0, cells, np.nan)) if takes_logs else cells)
