"""The default protocol: repeats on cells hidden like the table's own, from which clear losers drop out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import Note, count
from imputekit.evaluation._candidates import candidates
from imputekit.evaluation._hiding import FEWEST_SAMPLES, check_size, task_of
from imputekit.evaluation._mechanism import Mechanism, estimate_mechanism, workable_part
from imputekit.evaluation._metrics import METRICS, Tally
from imputekit.evaluation._trials import MORE_TIME, OUT_OF_TIME, Outcome, run_trials
from imputekit.imputers import DEFAULT_METHOD, REGISTRY, Imputer, blanks_of, key_of
from imputekit.study import Study, take

# Small tables hide few cells at a time, so they get more repeats.
REPEATS, REPEATS_IF_SMALL, SMALL_TABLE_CELLS = 3, 5, 5_000
# In standard errors of the paired difference from the leader.
TIED_WITHIN, DROPPED_BEYOND = 2.0, 3.0
# A method that is surely worse, but only slightly, is still worth measuring well.
DROPPED_ABOVE_RATIO = 1.15
# A few huge misses make a standard error so wide that any method would tie.
TIED_UP_TO_RATIO = 1.3
# Stand-ins are scarce if fewer features than this have their low tail.
FEWEST_UNCENSORED = 0.15
NOTABLE_SHARE = 0.01


@dataclass
class Runner:
    imputer: Imputer
    tallies: list[Tally] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    status: str = "running"
    failure: str = ""

    def total(self, repeats: int | None = None) -> Tally:
        return reduce(add, self.tallies[:repeats])

    def error(self, repeats: int | None = None) -> float:
        return self.total(repeats).scores()["nrmse"]

    def record(self, outcome: Outcome) -> None:
        if outcome.tally is not None:
            self.tallies.append(outcome.tally)
            self.seconds.append(outcome.seconds)
        elif outcome.failure == OUT_OF_TIME:
            self.status = OUT_OF_TIME
        else:
            self.status, self.failure, self.tallies = "failed", outcome.failure, []


class Race:
    """A comparison of methods that `steps` runs one trial at a time. `scores` can be read between any two trials."""

    metric = "nrmse"

    def __init__(
        self, study: Study, methods: Any, options: dict[str, Any], repeats: int | None, n_jobs: int | None, seed: int
    ) -> None:
        blanks, self.notes = blanks_of(study), []
        if 0 < blanks.sum() <= len(blanks) - FEWEST_SAMPLES:
            study = take(study, ~blanks, slice(None))
            self.notes.append(
                Note(
                    "blanks-not-compared",
                    f"Left {count(blanks.sum(), 'blank')} out of the comparison.",
                    blanks=blanks.sum(),
                )
            )
        check_size(study.data.notna().to_numpy())
        self.part, notes = workable_part(study, seed)
        self.notes += notes
        imputers, notes = candidates(methods, self.part.data.size, seed, options)
        self.notes += notes
        self.runners = {name: Runner(imputer) for name, imputer in imputers.items()}
        self.repeats = repeats or (REPEATS_IF_SMALL if self.part.data.size <= SMALL_TABLE_CELLS else REPEATS)
        self.log, self.gaps = options.get("log", "auto"), options.get("gaps", "real")
        self.n_jobs, self.seed = n_jobs, seed
        self.current: Runner | None = None  # whose trial is awaited
        self._mechanism: Mechanism | None = None

    def steps(self, deadline: float = math.inf) -> Iterator[None]:
        """Run the trials, and yield after each. After an interrupt, a new call takes up where the last one stopped."""
        if self._mechanism is None:
            # Draws that copy a sample's nearest sample would favour the nearest-neighbour methods.
            self._mechanism = estimate_mechanism(self.part, self.seed, self.log, self.gaps, replicates=False)
            self.notes += _describe(self._mechanism)
        for repeat in range(self.repeats):
            task = task_of(self._mechanism, repeat, self.seed)
            entrants = [runner for runner in self._running() if len(runner.tallies) == repeat]
            entrants.sort(key=_slowness)
            if deadline < math.inf:  # one gets to run however short the time, so the likeliest winner goes first
                entrants.sort(key=lambda runner: key_of(runner.imputer) != DEFAULT_METHOD)
            while entrants and self.leader() is None and deadline < math.inf:
                first = entrants.pop(0)
                first.record(next(run_trials([(first.imputer, task)], 1)))
                yield
            trials = [(runner.imputer, task) for runner in entrants]
            outcomes = run_trials(trials, self.n_jobs, deadline)
            for runner in entrants:
                self.current = runner
                runner.record(next(outcomes))
                self.current = None
                yield
            if entrants and repeat + 1 < self.repeats:
                self._drop_losers()
        for runner in self._running():
            runner.status = "finished"
        if late := sum(runner.status == OUT_OF_TIME for runner in self.runners.values()):
            self.notes.append(
                Note(
                    "race-out-of-time",
                    f"Time ran out before {count(late, 'method')} had all repeats, so their scores are less certain.",
                    MORE_TIME,
                    methods=late,
                )
            )

    @property
    def own_share(self) -> float:
        """How much of the score rests on the table's own gaps, and not on hidden cells."""
        return 0.0 if self._mechanism is None else self._mechanism.own_share

    def skip(self, runners: Iterable[Runner]) -> None:
        """Take these methods out of the comparison. Call `steps` anew afterwards."""
        self.current = None
        for runner in runners:
            runner.status, runner.tallies = "skipped", []

    def slow(self) -> list[Runner]:
        return [runner for runner in self._running() if _slowness(runner)[0]]

    def remaining(self) -> int:
        """The most trials that are still to run."""
        return sum(self.repeats - len(runner.tallies) for runner in self._running())

    def _running(self) -> list[Runner]:
        return [runner for runner in self.runners.values() if runner.status == "running"]

    def _contenders(self) -> tuple[dict[str, Runner], int]:
        """The methods that may still win, and the number of repeats that all of them have."""
        scored = {name: runner for name, runner in self.runners.items() if runner.tallies}
        left = {name: runner for name, runner in scored.items() if runner.status != "dropped"} or scored
        return left, min((len(runner.tallies) for runner in left.values()), default=0)

    def leader(self) -> str | None:
        left, shared = self._contenders()
        return min(left, key=lambda name: left[name].error(shared), default=None)

    def imputer(self, name: str) -> Imputer:
        return self.runners[name].imputer

    def _behind(self, runner: Runner) -> tuple[float, float]:
        """How far behind the leader on the repeats that both have: in standard errors, and as a ratio."""
        leader = self.runners[str(self.leader())]
        shared = min(len(runner.tallies), len(leader.tallies))
        times = runner.error(shared) / max(leader.error(shared), 1e-12)
        return runner.total(shared).excess_over(leader.total(shared)), times

    def _drop_losers(self) -> None:
        for runner in self._running():
            errors, times = self._behind(runner)
            if errors > DROPPED_BEYOND and times > DROPPED_ABOVE_RATIO:
                runner.status = "dropped"

    def trials(self) -> pd.DataFrame:
        rows = [
            {"method": name, "repeat": repeat + 1, **tally.scores(), "seconds": runner.seconds[repeat]}
            for name, runner in self.runners.items()
            for repeat, tally in enumerate(runner.tallies)
        ]
        return pd.DataFrame(rows, columns=["method", "repeat", *METRICS, "seconds"])

    def scores(self) -> pd.DataFrame:
        rows, (left, shared), leader = [], self._contenders(), self.leader()
        for name, runner in self.runners.items():
            row = {"method": name, "tied": False, "repeats": 0, "status": runner.status, "failure": runner.failure}
            if runner.tallies:
                repeats = shared if name in left else len(runner.tallies)
                row |= runner.total(repeats).scores() | {"repeats": repeats, "seconds": np.mean(runner.seconds)}
                errors, times = self._behind(runner)
                row["tied"] = name in left and errors <= TIED_WITHIN and times <= TIED_UP_TO_RATIO
            rows.append({**row, "out": name != leader})
        metrics = [name + suffix for name in METRICS for suffix in ("", "_se")]
        columns = ["method", *metrics[:2], "tied", "seconds", *metrics[2:], "repeats", "status", "failure", "out"]
        frame = pd.DataFrame(rows, columns=columns).sort_values(["out", "nrmse"], kind="stable", ignore_index=True)
        return frame.drop(columns="out")


def _slowness(runner: Runner) -> tuple[bool, float]:
    method = REGISTRY.get(key_of(runner.imputer))
    return method is not None and method.compared_up_to < math.inf, runner.seconds[-1] if runner.seconds else 0


def _describe(mechanism: Mechanism) -> list[Note]:
    if not mechanism.gaps.any():
        return [Note("hidden-at-random", "No cell is missing, so cells were hidden at random.")]
    share = mechanism.censored_share
    notes = [
        Note(
            "hidden-like-gaps",
            "Hid observed cells like the table's own gaps: some as too low to detect, and the rest at random.",
        )
    ]
    if mechanism.own_share >= NOTABLE_SHARE:
        notes.append(
            Note(
                "ranking-favours-default",
                "This ranking cannot know how far below detection the gaps lie, and hidden cells do not show it. So "
                f"{mechanism.own_share:.0%} of the score compares each method's filled values with those that the "
                "default method finds plausible. That method was calibrated on gaps with known values. This part of "
                "the score favours the default method, and is no test of it.",
                share=mechanism.own_share,
            )
        )
    elif np.mean(mechanism.censored < 0.02 * len(mechanism.levels)) < FEWEST_UNCENSORED and share > 0.5:
        notes.append(
            Note(
                "hidden-cells-too-high",
                "Nearly every feature has lost its lowest values, so the hidden cells lie higher than the real gaps. "
                "That favours methods that fill close to the minimum.",
            )
        )
    else:
        notes.append(
            Note(
                "ranking-assumes-alike",
                "This ranking cannot know whether the gaps behave like the hidden cells, which were measured.",
            )
        )
    return notes
