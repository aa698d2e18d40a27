"""Tests on a filled table."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator

import numpy as np
import pandas as pd

from imputekit._core import Floats, Note, TableError, check_whole, one_blas_thread, warn
from imputekit.imputers import title_of
from imputekit.inference._differential import tested_together
from imputekit.inference._effects import Effects, effects_of
from imputekit.inference._findings import absent_from, adjusted, effect_names, reasons_for, stacked, standards_column
from imputekit.inference._fitting import fit_model
from imputekit.inference._pooling import Pooled
from imputekit.inference._preparation import WITHOUT_LOGS, Experiment, prepare
from imputekit.inference._question import Covariates, Question
from imputekit.inference._sharing import shared_error_of
from imputekit.inference._standards import standards_note
from imputekit.inference._wording import filled_text
from imputekit.result import Result, abundances_of, filling_of
from imputekit.study import GROUPS_WARNING, Labels


def test_filled(
    result: Result,
    by: Labels,
    covariates: Covariates | None,
    pairs: Labels | None,
    reference: Hashable | None,
    draws: int,
    log: str | bool,
    shared_error: str | float,
) -> pd.DataFrame:
    check_whole("draws", draws, 2)
    filling = filling_of(result)
    if not abundances_of(result).equals(filling.snapshot):
        raise TableError("result.data was edited, and the test would not see it. Edit the table before imputing.")
    if log == "auto" and not filling.allows_logs:
        log = False
    experiment = prepare(result.study, Question(by, covariates, pairs, reference), log, filled=filling.values)
    design, testable = experiment.design, experiment.testable
    (name, places), *_ = tested_together(experiment).items()
    effects, (missing_information, explained) = Effects.unknown(len(testable)), np.full((2, len(testable)), np.nan)
    lacking = absent_from(experiment)
    is_absent, presence = np.array(lacking) != "", np.full(len(testable), np.nan)
    with one_blas_thread():
        table = experiment.table.take(np.flatnonzero(testable))
        model = fit_model(table, design, uses_gaps=is_absent[testable].any()) if testable.any() else None
        shared = shared_error_of(experiment, model, shared_error)
        if model is not None:
            covariance = shared.covariance(design, places)
            tables = tested_tables(experiment, completions(result, draws), result.method)
            pooled = Pooled.of(design, tables, experiment.tested_apart)
            found, missing_information[testable] = pooled.effects(places, covariance)
            effects.put(testable, found)
            explained[testable] = pooled.explained()
            # Where a whole group is filled, its level is the method's guess. So the gaps themselves are tested.
            absent = model.take(np.flatnonzero(is_absent[testable]))
            presence[is_absent & testable] = effects_of(absent, places, covariance, intervals=False).p
    effects.put(is_absent, Effects.unknown(is_absent.sum()))
    p, kind = np.where(is_absent, presence, effects.p), _kind(experiment)
    columns = {
        "test": np.where(is_absent, "presence", kind),
        "effect": np.where(is_absent, np.nan, explained) if design.is_joint else effects.effect,
        "effect_is": "eta squared" if design.is_joint else effect_names(experiment)[:, 0],
        **({} if design.is_joint else {"standard_error": effects.error}),
        "statistic": effects.statistic,
        "df": effects.df,
        "p": p,
        "q": adjusted(p),
        "fmi": missing_information,
        "pooled": filling.uncertainty is not None,
        "absent_from": lacking,
        "reason": reasons_for(experiment, p),
        **standards_column(experiment),
    }
    warnings = [*experiment.warnings, *shared.warnings, *[GROUPS_WARNING] * filling.used_sample_groups]
    for warning in warnings:
        warn(warning)
    text = filled_text(experiment, shared, None if filling.uncertainty is None else draws)
    notes: list[str] = [*experiment.notes, *standards_note(experiment, [effects.effect]), *warnings]
    return stacked({name: pd.DataFrame(columns, result.study.data.columns)}, notes, text)


def _kind(experiment: Experiment) -> str:
    if experiment.design.model_frame.interaction is not None:
        return "interaction"
    return "slope" if experiment.design.model_frame.is_slope else "anova" if experiment.design.is_joint else "welch"


def completions(result: Result, draws: int) -> Iterable[Floats]:
    filling = filling_of(result)
    return [filling.values] if filling.uncertainty is None else filling.uncertainty.draws(draws)


def tested_tables(experiment: Experiment, tables: Iterable[Floats], method: str) -> Iterator[Floats]:
    """The testable features of each, on the scale that is tested."""
    testable = experiment.testable
    for table in tables:
        if ((table[experiment.design.model_frame.rows] <= 0) & experiment.logged).any():
            raise TableError(
                Note(
                    "fills-have-no-log",
                    f"The method {title_of(method)!r} fills with values of 0 or less, which have no log. Use another "
                    "method, or test without logs.",
                    WITHOUT_LOGS,
                    method=method,
                )
            )
        yield experiment.scaled(table)[testable]
