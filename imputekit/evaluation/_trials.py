"""One method on one masked table, and many such trials through joblib."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import clone

from imputekit._core import Action, Flags, Floats, OutOfTimeError, as_note, on_trial, one_blas_thread
from imputekit.evaluation._metrics import Tally, tally
from imputekit.imputers import Imputer, NestedForests, fitted_of, uses_limits
from imputekit.study import Labels

OUT_OF_TIME = "out of time"
MORE_TIME = Action("allow more time", python="raise time_budget", flags="raise --time-budget")


@dataclass(frozen=True)
class Task:
    """A table on the scale given, the cells to hide, and how to score them."""

    truth: Floats
    hidden: Flags
    weights: Floats
    sd: Floats | None
    logged: Flags  # (p,): the features that are scored on logs
    batches: Labels | None = None


@dataclass(frozen=True)
class Outcome:
    tally: Tally | None
    seconds: float
    failure: str = ""
    by_size: tuple[Tally, ...] = ()  # of nested forests


def run_trial(imputer: Imputer, task: Task, deadline: float) -> Outcome:
    started = time.time()
    if started > deadline:
        return Outcome(None, 0.0, OUT_OF_TIME)
    given = np.where(task.hidden, np.nan, task.truth)
    try:
        with on_trial(deadline), warnings.catch_warnings(), one_blas_thread():
            warnings.simplefilter("ignore")
            known = {"batches": task.batches} if uses_limits(imputer) else {}
            fitted = clone(imputer).fit(given, **known)
            nested = isinstance(fitted, NestedForests)
            answers = fitted.answers(given) if nested else [fitted_of(fitted).complete(given, None).values]
            seconds = time.time() - started
            tallies = tuple(tally(task.truth, filled, task.weights, task.sd, task.logged) for filled in answers)
        if not np.isfinite(tallies[-1].sums).all():
            raise ValueError("Some filled cells are absurdly far out.")
    except OutOfTimeError:
        return Outcome(None, time.time() - started, OUT_OF_TIME)
    except Exception as error:  # whatever one method does wrong, the others still run
        return Outcome(None, time.time() - started, f"{type(error).__name__}: {as_note(error).text}")
    return Outcome(tallies[-1], seconds, by_size=tallies)


def run_trials(
    trials: Sequence[tuple[Imputer, Task]], n_jobs: int | None, deadline: float = math.inf
) -> Iterator[Outcome]:
    """The outcomes in order, each as soon as it is there. `n_jobs=None` follows `joblib.parallel_config`."""
    jobs = (delayed(run_trial)(imputer, task, deadline) for imputer, task in trials)
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator", batch_size=1)
    except ValueError:  # the multiprocessing backend hands over all outcomes at once
        parallel = Parallel(n_jobs=n_jobs, batch_size=1)
    return iter(parallel(jobs))
