"""Which features differ: the test that takes each gap as evidence, and fills nothing."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import Note, one_blas_thread, warn
from imputekit.inference._confounding import common_shift
from imputekit.inference._effects import Effects, effects_of
from imputekit.inference._findings import contrast_names, findings_of, stacked
from imputekit.inference._fitting import fit_model
from imputekit.inference._preparation import Experiment, prepare
from imputekit.inference._question import Contrasts, Covariates, Question
from imputekit.inference._sharing import SharedError, shared_error_of
from imputekit.inference._standards import standards_note
from imputekit.inference._wording import likelihood_text
from imputekit.result import Result
from imputekit.study import Labels, Study, as_study


def differential(
    data: Any,
    by: Labels = "group",
    *,
    covariates: Covariates | None = None,
    pairs: Labels | None = None,
    reference: Hashable | None = None,
    contrasts: Contrasts | None = None,
    log: str | bool = "auto",
    shared_error: str | float = "auto",
    zeros: str | None = None,
) -> pd.DataFrame:
    """Find the features that differ between groups. Give it the table with its gaps, not a filled one.

    Each feature gets a linear model on logs, with a variance that borrows from the other features. A gap counts as
    evidence of a low value, as far as the table, or the file's limits and marks, show that gaps are low values.
    In a study from `imputekit.normalise`, the limits apply to the raw signal.

    Parameters
    ----------
    data : Study, pandas or Polars frame, array or AnnData
        Samples in rows, features in columns. Blanks, QCs and standards are left out.
    by : str or sequence
        A column of `study.samples`, or one label per sample. Samples with no label are left out. Numbers give a
        slope, unless `reference` or `contrasts` names some of them. Several groups are tested together.
        Two columns, as in "group:time", give one p for their interaction: whether the groups take different courses.
        Numbers are then labels, and `contrasts` can name combinations, as in "treated:24".
    covariates : str, list of str or DataFrame, optional
        What to adjust for, such as age and batch. Numbers are trends, except in a column with a name such as "batch".
    pairs : str or sequence, optional
        Each sample's subject. Groups are compared within subjects that are in several of them. Samples that share
        both subject and group are technical replicates, and are averaged.
    reference : label, optional
        The group that the others are compared with. By default it is the first in sorted order.
    contrasts : optional
        What to compare instead: a pair as ``("treated", "control")``, weights as
        ``{"low": 0.5, "high": 0.5, "control": -1}``, or a list of those.
    log : "auto" or bool
        "auto" takes log2, unless the table looks logged or centred already. A feature with a value of 0 or less is
        tested as it is, and if half of the features have one, all are.
    shared_error : "auto" or float
        The SD of a shift that a group's samples share, and that their scatter cannot show. It is in the unit of the
        effects, which is usually log2. "auto" allows for one, with a warning, only among a few close replicates that
        show signs of it. A feature that is tested without logs beside logged ones has none.
    zeros : {"missing", "keep"}, optional
        As in `imputekit.impute`.

    Returns
    -------
    DataFrame
        A row per feature; for several `contrasts`, a row per contrast and feature. `effect` is what `effect_is`
        says, and `low` and `high` are its 95% interval. Of several groups it is the largest difference from the
        reference. `q` is Benjamini and Hochberg's. `observed_<group>` and `missing` count the cells. If the feature is
        `absent_from` a group, the effect is a bound, and its interval is open at one end. `reason` says why there is
        no p. If the study has internal standards, `internal_standard` marks them.
        ``attrs["notes"]`` lists what was decided, and ``attrs["methods_text"]`` describes the test.

    References
    ----------
    Smyth 2004, Statistical Applications in Genetics and Molecular Biology 3, article 3.
    Ahlmann-Eltze and Anders 2019, bioRxiv 661496. Li and Smyth 2023, Bioinformatics 39, btad200.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"lactate": [98, 104, 101, 395, 410, 402], "urea": [710, 650, 690, 700, 660, 680]})
    >>> differential(table, by=["rest"] * 3 + ["run"] * 3)["effect"].round(1).abs().tolist()
    [2.0, 0.0]
    """
    question = Question(by, covariates, pairs, reference, contrasts)
    experiment = prepare(study_for(data, question, zeros), question, log)
    analysis = analyse(experiment, shared_error)
    for warning in analysis.warnings:
        warn(warning)
    return stacked(analysis.tests, analysis.notes, analysis.text)


@dataclass(frozen=True)
class Analysis:
    """Both dictionaries have a frame for each contrast, or one for contrasts that are tested together."""

    experiment: Experiment
    shared: SharedError
    tests: dict[str, pd.DataFrame]  # as users get them
    summaries: dict[str, pd.DataFrame]  # each feature's effect, its error and contrast, and q

    @cached_property
    def warnings(self) -> list[Note]:
        shifts = [warning for tests in self.tests.values() for warning in common_shift(tests)]
        return [*self.experiment.warnings, *self.shared.warnings, *shifts[:1]]

    @property
    def notes(self) -> list[str]:
        effects = (tests["effect"].to_numpy() for tests in self.tests.values())
        return [*self.experiment.notes, *standards_note(self.experiment, effects), *self.warnings]

    @property
    def text(self) -> str:
        return likelihood_text(self.experiment, self.shared)


def tested_together(experiment: Experiment) -> dict[str, list[int]]:
    """The places of the contrasts in each test, by its name."""
    names = contrast_names(experiment.design)
    if experiment.design.is_joint:
        frame = experiment.design.model_frame
        kind = "any group" if frame.interaction is None else "interaction"
        return {f"{kind} of {frame.by.name}": list(range(len(names)))}
    return {name: [place] for place, name in enumerate(names)}


def analyse(experiment: Experiment, shared_error: str | float = "auto") -> Analysis:
    design, testable, tests, summaries = experiment.design, experiment.testable, {}, {}
    with one_blas_thread():
        model = fit_model(experiment.table.take(np.flatnonzero(testable)), design) if testable.any() else None
        shared = shared_error_of(experiment, model, shared_error)
        for name, places in tested_together(experiment).items():
            effects = Effects.unknown(len(testable))
            if model is not None:
                effects.put(testable, effects_of(model, places, shared.covariance(design, places)))
            tests[name] = findings_of(experiment, effects, places)
            columns = {"effect": effects.effect, "error": effects.error, "contrast": effects.contrast}
            summaries[name] = pd.DataFrame(columns | {"q": tests[name]["q"].to_numpy()})
    return Analysis(experiment, shared, tests, summaries)


def study_for(data: object, question: Question, zeros: str | None) -> Study:
    """Return the study to test. Of a result, that is the table with its missing values."""
    return as_study(data.study if isinstance(data, Result) else data, zeros, question.columns)
