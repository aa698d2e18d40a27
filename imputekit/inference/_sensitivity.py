"""Which findings survive other ways of treating the gaps."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import (
    Floats,
    Positions,
    RandomState,
    as_seed,
    check_choice,
    check_share,
    on_trial,
    one_blas_thread,
    progress,
    warn,
)
from imputekit.imputers import DEFAULT_METHOD, REGISTRY
from imputekit.inference._differential import Analysis, analyse, study_for, tested_together
from imputekit.inference._effects import Effects, effects_of
from imputekit.inference._filled import completions, tested_tables
from imputekit.inference._findings import DEPENDS, FLIPS, HOLDS, NO_FINDING, adjusted, stacked
from imputekit.inference._fitting import fit_model
from imputekit.inference._pooling import Pooled
from imputekit.inference._preparation import prepare
from imputekit.inference._question import Contrasts, Covariates, Question
from imputekit.inference._tipping import tipping_points
from imputekit.inference._wording import sensitivity_text
from imputekit.result import Result, filling_of, impute
from imputekit.study import Labels, Shared, Study

OBSERVED = "observed"
# Between them, these take the gaps for what the table suggests, for low values, and for ordinary ones.
USUAL_WAYS = (DEFAULT_METHOD, "half_min", "knn", OBSERVED)
DRAWS = 20


def sensitivity(
    data: Any,
    by: Labels = "group",
    methods: Sequence[str] | None = None,
    *,
    covariates: Covariates | None = None,
    pairs: Labels | None = None,
    reference: Hashable | None = None,
    contrasts: Contrasts | None = None,
    alpha: float = 0.05,
    log: str | bool = "auto",
    shared_error: str | float = "auto",
    zeros: str | None = None,
    random_state: RandomState = 0,
) -> pd.DataFrame:
    """Run `imputekit.differential`, repeat its design after other ways of treating the gaps, and compare.

    Parameters
    ----------
    data, by, covariates, pairs, reference, contrasts, log, shared_error, zeros
        As in `imputekit.differential`.
    methods : list of str, optional
        Keys from `imputekit.methods()`, and "observed" for leaving the gaps out. By default "posterior", "half_min",
        "knn" and "observed". A method with draws is pooled over 20 of them.
    alpha : float
        A finding has q below this.
    random_state : int
        The seed of the methods that fill the gaps.

    Returns
    -------
    DataFrame
        The columns of `imputekit.differential`, `effect_<method>` and `q_<method>` for each method, and:

        - `verdict`: "holds" if every way finds it; "changes sign" if one finds it and another puts it more than a
          standard error on the other side of 0; "depends on the filling" if only some find it; or "no finding".
          A feature with no gap is judged by `q` alone.
        - `found_by`: those ways.
        - `tipping_point`: how far each of the first filling method's values must move against the effect for the
          finding to go, in log2, so that 1 is a factor of two. It is 0 if those values do not show the finding, and
          infinite if no shift removes it, as for a feature with no gap.

    Examples
    --------
    >>> table = pd.DataFrame({"lactate": [98, 104, 101, 395, 410, 402], "urea": [710, 650, None, 700, 660, 680]})
    >>> sensitivity(table, ["rest"] * 3 + ["run"] * 3, ["mean"])["verdict"].tolist()
    ['holds', 'no finding']
    """
    check_share("alpha", alpha)
    question = Question(by, covariates, pairs, reference, contrasts)
    study = study_for(data, question, zeros)
    fillings = Fillings(study, methods, as_seed(random_state))
    analysis = analyse(prepare(study, question, log), shared_error)
    for warning in analysis.warnings:
        warn(warning)
    return Sensitivity.of(analysis, fillings).frame(alpha)


class Fillings:
    """The ways of treating one study's gaps. Each method fills once, whatever is tested."""

    def __init__(self, study: Study, methods: Iterable[str] | None, seed: int, made: Result | None = None) -> None:
        ways = USUAL_WAYS if methods is None else [methods] if isinstance(methods, str) else methods
        self.ways = list(ways)
        if not self.ways:
            raise ValueError("methods is empty. Name at least one, or leave it out.")
        for way in self.ways:
            check_choice("methods", way, [*REGISTRY, OBSERVED, *([] if made is None else [made.method])])
        self.ways, self._study, self._seed = list(dict.fromkeys(self.ways)), study, seed
        self._results = {} if made is None else {made.method: made}

    @property
    def first(self) -> str:
        """The method from whose values tipping points are measured."""
        return next((way for way in self.ways if way != OBSERVED), DEFAULT_METHOD)

    def result(self, method: str) -> Result:
        if method not in self._results:
            with on_trial():  # a filler's warnings are about values that nobody keeps
                self._results[method] = impute(Shared(self._study), method, random_state=self._seed)
        return self._results[method]


@dataclass(frozen=True)
class Sensitivity:
    analysis: Analysis
    fillings: Fillings
    others: dict[str, dict[str, pd.DataFrame]]  # by test and way: each feature's effect, error and q

    @classmethod
    def of(cls, analysis: Analysis, fillings: Fillings) -> Sensitivity:
        others: dict[str, dict[str, pd.DataFrame]] = {name: {} for name in analysis.tests}
        for way in progress(fillings.ways, "Testing", len(fillings.ways)):
            for name, frame in _tested(analysis, fillings, way).items():
                others[name][way] = frame
        return cls(analysis, fillings, others)

    def frame(self, alpha: float) -> pd.DataFrame:
        frames = {}
        for name, tests in self.analysis.tests.items():
            judged = self.judged(name, alpha)
            judged["tipping_point"] = np.nan
            found = np.flatnonzero(judged["verdict"] != NO_FINDING)
            judged.iloc[found, -1] = self.tipping_points(name, alpha, found)
            ways = self.others[name].items()
            others = {f"{column}_{way}": frame[column].to_numpy() for way, frame in ways for column in ("effect", "q")}
            frames[name] = pd.concat([judged, tests], axis=1).assign(**others)
        text = f"{self.analysis.text} {sensitivity_text(self.fillings.ways, alpha)}"
        frame = stacked(frames, self.analysis.notes, text)
        frame.attrs["alpha"] = alpha
        return frame

    def judged(self, name: str, alpha: float) -> pd.DataFrame:
        """Each feature's `verdict` and `found_by`."""
        tests, others = self.analysis.tests[name], self.others[name]
        frames = [self.analysis.summaries[name], *others.values()]
        effect, error, q = (np.array([frame[column] for frame in frames]) for column in ("effect", "error", "q"))
        found, is_complete = q < alpha, tests["missing"].to_numpy() == 0
        found[:, is_complete] = found[0, is_complete]
        rises, falls = ((found & (side * effect > 0)).any(axis=0) for side in (1, -1))
        flips = (rises & (effect < -error).any(axis=0)) | (falls & (effect > error).any(axis=0))
        # No filler can know on which side a whole group lies, or that a gap was too high to measure.
        flips &= (tests["absent_from"].to_numpy() == "") & ~self.analysis.experiment.table.above.any(axis=1)
        verdicts = np.select([~found.any(0), flips & ~is_complete, found.all(0)], [NO_FINDING, FLIPS, HOLDS], DEPENDS)
        patterns, which = np.unique(found.T, axis=0, return_inverse=True)
        names = np.array(["differential", *others])
        found_by = np.array([", ".join(names[pattern]) for pattern in patterns], dtype=object)[which.ravel()]
        return pd.DataFrame({"verdict": verdicts, "found_by": found_by}, tests.index)

    def tipping_points(self, name: str, alpha: float, features: Positions) -> Floats:
        """Return the tipping points of these features, all of which must be testable."""
        experiment, points = self.analysis.experiment, np.full(len(features), np.inf)
        gaps = experiment.design.of_units(experiment.study.data.iloc[:, features].isna().to_numpy())
        if not (has_gaps := gaps.any(axis=1)).any():
            return points
        result, places = self.fillings.result(self.fillings.first), tested_together(experiment)[name]
        (table,) = tested_tables(experiment, [filling_of(result).values], result.method)
        among = (np.cumsum(experiment.testable) - 1)[features[has_gaps]]
        q = self.analysis.tests[name]["q"]
        # Benjamini and Hochberg's threshold for p, at this number of findings.
        cutoff = alpha * max((q < alpha).sum(), 1) / max(q.count(), 1)
        shared = self.analysis.shared.covariance(experiment.design, places)
        with one_blas_thread():
            pooled = Pooled.of(experiment.design, [table], experiment.tested_apart)
            points[has_gaps] = tipping_points(pooled, table[among], gaps[has_gaps], among, places, shared, cutoff)
        return points


def _tested(analysis: Analysis, fillings: Fillings, way: str) -> dict[str, pd.DataFrame]:
    experiment, frames = analysis.experiment, {}
    design, testable = experiment.design, experiment.testable
    if not testable.any():
        return analysis.summaries
    if way == OBSERVED:
        model = fit_model(experiment.table.take(np.flatnonzero(testable)), design, uses_gaps=False)
    else:
        pooled = Pooled.of(
            design, tested_tables(experiment, completions(fillings.result(way), DRAWS), way), experiment.tested_apart
        )

    def effects(places: list[int]) -> Effects:
        shared, found = analysis.shared.covariance(design, places), Effects.unknown(len(testable))
        found.put(testable, effects_of(model, places, shared) if way == OBSERVED else pooled.effects(places, shared)[0])
        return found

    for name, places in tested_together(experiment).items():
        found = effects(places)
        if len(places) > 1:  # so that all ways speak of the contrast that the main test reports
            each, shown = [effects([place]) for place in places], analysis.summaries[name]["contrast"].to_numpy()
            at = shown, np.arange(len(shown))
            effect, error = np.array([one.effect for one in each])[at], np.array([one.error for one in each])[at]
            found = replace(found, effect=effect, error=error)
        frames[name] = pd.DataFrame({"effect": found.effect, "error": found.error, "q": adjusted(found.p)})
    return frames
