"""The one call that compares methods on a table."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Hashable
from typing import Any

import pandas as pd

from imputekit._core import (
    Action,
    Note,
    RandomState,
    as_note,
    as_seed,
    check_choice,
    check_non_negative,
    check_share,
    check_whole,
    progress_bar,
    warn,
)
from imputekit.evaluation._candidates import candidates
from imputekit.evaluation._comparison import Comparison, Contest, outcome_of, verdict
from imputekit.evaluation._hiding import TooSmallError
from imputekit.evaluation._implimet import SEARCHES, ImpLiMetSearch
from imputekit.evaluation._race import Race
from imputekit.imputers import DEFAULT_METHOD, GAPS, Choice, title_of
from imputekit.study import FeatureLabels, Study, as_study, feature_members, history_of, take

PROTOCOLS = ("matched", "implimet")
IMPLIMET_THRESHOLD = 0.3


def compare(
    data: Any,
    methods: Any = None,
    *,
    protocol: str = "matched",
    gaps: str = "real",
    repeats: int | None = None,
    search: str | None = None,
    threshold: float | None = None,
    feature_groups: FeatureLabels | None = None,
    time_budget: float | None = None,
    callback: Callable[[pd.DataFrame], object] | None = None,
    zeros: str | None = None,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
) -> Comparison:
    """Hide cells whose values are known, and see which method restores them best.

    Parameters
    ----------
    data : Study or table
        Samples in rows, features in columns.
    methods : list or dict, optional
        Keys from `imputekit.methods()` and scikit-learn imputers; a dict gives them names. By default all keys,
        less those that are slow on a table of this size, or ImpLiMet's eight.
    protocol : {"matched", "implimet"}
        "matched" hides cells in the table's own estimated mix of censoring and random loss, and ranks by NRMSE.
        "implimet" runs the three simulations of Ou et al. on a complete subset, and ranks by MAPE.
    gaps : {"real", "simulated"}
        For "matched". Hidden cells cannot stand for an instrument's low gaps, so "real" also scores those gaps, against
        values that are plausible to "posterior". "simulated" goes by hidden cells alone, as suits a masked table.
    repeats : int, optional
        For "matched": 3, or 5 on a small table. A clear loser is dropped after any repeat.
    search : {"simple", "full"}, optional
        For "implimet": whether the neighbours, trees and iterations are searched. By default they are not.
    threshold : float, optional
        For "implimet": the share of cells to hide. By default the study's `max_missing_per_sample`, or else 0.3.
    feature_groups : str, sequence or mapping, optional
        A column of `study.features`, or one label per feature. Each group gets its own comparison and winner.
    time_budget : float, optional
        Seconds, after which our methods are stopped and no other is started. The outcome then depends on the machine.
    callback : callable, optional
        Called with the scores so far, after each run.
    zeros, random_state
        As in `imputekit.impute`.
    n_jobs : int, optional
        Processes; -1 uses every core. By default as `joblib.parallel_config` says, which can be a Dask cluster.

    Returns
    -------
    Comparison
        The ranking as `scores`, the winner as `best`, and the table that it filled as `result`.

    Examples
    --------
    >>> import numpy as np
    >>> import imputekit as ik
    >>> truth = np.random.default_rng(0).lognormal(np.arange(30), 1, (60, 30))
    >>> compare(ik.missingness.detection_limit(truth, 0.1, affected=0.3).data, ["median", "single"]).best
    'single'
    """
    started = time.time()
    check_choice("protocol", protocol, PROTOCOLS)
    check_choice("gaps", gaps, GAPS)
    options = {} if gaps == "real" else {"gaps": gaps}
    foreign = {"search": search, "threshold": threshold} if protocol == "matched" else {"repeats": repeats, **options}
    if misplaced := [name for name, value in foreign.items() if value is not None]:
        raise ValueError(f"{misplaced[0]} does not apply to protocol={protocol!r}.")
    check_whole("repeats", repeats, optional=True)
    check_choice("search", search, (None, *SEARCHES))
    if threshold is None:
        filtered_at = history_of(data).sample_limit if isinstance(data, Study) else 1
        threshold = filtered_at if 0 < filtered_at < 1 else IMPLIMET_THRESHOLD
    check_share("threshold", threshold)
    if threshold == 1:
        raise ValueError("threshold=1 would hide every cell. Lower it.")
    study, seed = as_study(data, zeros), as_seed(random_state)
    columns = feature_members(feature_groups, study)
    contests: dict[Hashable, Contest] = {}
    for label, own in columns.items():
        part = take(study, slice(None), own)
        try:
            if protocol == "matched":
                contests[label] = Race(part, methods, options, repeats, n_jobs, seed)
            else:
                contests[label] = ImpLiMetSearch(part, methods, search or "simple", threshold, n_jobs, seed)
        except TooSmallError as error:
            raise (
                error if label is None else TooSmallError(as_note(error).introduced(f"Feature group {str(label)!r}: "))
            ) from None
    if protocol == "implimet" and feature_groups is None and "group" in study.features:
        contests[None].notes.append(
            Note(
                "features-not-split",
                "The features have groups, but were not split by them.",
                Action("compare each group on its own", None, {"feature_groups": "group"}),
            )
        )
    _run(contests, _deadline(started, time_budget), callback)
    return Comparison(contests, study, columns)


def _deadline(started: float, time_budget: float | None) -> float:
    if time_budget is None:
        return math.inf
    check_non_negative("time_budget", time_budget)
    return started + time_budget


def _run(contests: dict[Hashable, Contest], deadline: float, callback: Callable[[pd.DataFrame], object] | None) -> None:
    with progress_bar("Comparing", None) as bar:
        for turn, (label, contest) in enumerate(contests.items()):
            own_deadline = time.time() + (deadline - time.time()) / (len(contests) - turn)
            for _ in contest.steps(own_deadline):
                bar.total = bar.n + 1 + sum(other.remaining() for other in contests.values())
                bar.set_postfix_str(f"best so far: {contest.leader()}", refresh=False)
                bar.update()
                if callback is not None:
                    callback(contest.scores() if label is None else contest.scores().assign(feature_group=label))
    for note in {
        note
        for contest in contests.values()
        for note in contest.notes
        if note.code in ("race-out-of-time", "search-out-of-time")
    }:
        warn(note)


def choose(
    study: Study,
    methods: Any,
    options: dict[str, Any],
    repeats: int | None,
    time_budget: float | None,
    n_jobs: int | None,
    seed: int,
) -> Choice:
    """Choose an imputer for the method "auto". Unlike `compare`, this also answers for a complete or a tiny table."""
    deadline = _deadline(time.time(), time_budget)
    reason = "No cell is missing."
    if study.data.isna().to_numpy().any():
        try:
            race = Race(study, methods, options, repeats, n_jobs, seed)
        except TooSmallError as error:
            reason = as_note(error).text
        else:
            _run({None: race}, deadline, None)
            comparison = outcome_of(race, study)
            chosen = Note(
                "method-chosen",
                verdict(comparison),
                Action("see the ranking", python="look at result.comparison"),
                method=comparison.best,
            )
            return Choice(race.imputer(comparison.best), comparison, chosen)
    name, imputer = next(iter(candidates(DEFAULT_METHOD if methods is None else methods, 0, seed, options)[0].items()))
    return Choice(
        imputer,
        None,
        Note("no-comparison", f"Took the method {title_of(name)!r} without a comparison. {reason}", method=name),
    )
