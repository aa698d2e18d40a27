"""ImpLiMet's protocol (Ou et al.): three simulations on a complete subset, and the lowest MAPE of all wins."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import Flags, Note, TableError, count, loggable_features
from imputekit.evaluation._candidates import candidates
from imputekit.evaluation._hiding import TooSmallError
from imputekit.evaluation._trials import MORE_TIME, OUT_OF_TIME, Task, run_trials
from imputekit.imputers import Imputer, MissForestImputer, NestedForests, as_imputer, key_of
from imputekit.missingness import implimet_mar, implimet_mnar, mcar
from imputekit.study import Study, history_of

# All from the paper.
METHODS = ("min", "fifth_min", "max", "median", "mean", "knn", "mice", "missforest")
FEWEST_SAMPLES, FEWEST_FEATURES, SPARSE = 6, 3, 0.8
PARAMETERS = {"knn": "n_neighbors", "missforest": "n_estimators", "mice": "n_iter"}
SEARCHES = {
    "simple": {"knn": [10], "missforest": [500], "mice": [2]},
    "full": {"knn": list(range(10, 101, 20)), "missforest": [5, 10, 20, 50, 100, 150, 200, 500], "mice": [1, 2, 3]},
}
REFINED_STEPS = 4
SIMULATORS = {"mcar": mcar, "mar": implimet_mar, "mnar": implimet_mnar}

# A method, a mechanism, and the value of the method's parameter if it has one.
Point = tuple[str, str, int | None]


def complete_subset(missing: Flags) -> tuple[Flags, Flags, str]:
    """The rows and columns of the first step of the cascade that reaches the minimum, and its description."""
    every = np.ones(len(missing), dtype=bool), np.ones(missing.shape[1], dtype=bool)
    dense = missing.mean(axis=1) < SPARSE, missing.mean(axis=0) < SPARSE
    found = []
    for (rows, columns), when in ((every, ""), (dense, f" once lines with {SPARSE:.0%} missing were dropped")):
        found += [
            (rows & ~missing[:, columns].any(axis=1), columns, f"the samples that are complete{when}"),
            (rows, columns & ~missing[rows].any(axis=0), f"the features that are complete{when}"),
        ]
    for rows, columns, description in found:
        if rows.sum() >= FEWEST_SAMPLES and columns.sum() >= FEWEST_FEATURES:
            return rows, columns, description
    n, p = max(((rows.sum(), columns.sum()) for rows, columns, _ in found), key=math.prod)
    raise TooSmallError(
        f"ImpLiMet's protocol needs a complete subset of at least {FEWEST_SAMPLES} samples × {FEWEST_FEATURES} "
        f"features, and the largest here is {n} × {p}. The default protocol needs no complete sample or feature."
    )


class ImpLiMetSearch:
    """Runs ImpLiMet's protocol one trial at a time, with the interface of `Race`."""

    metric, own_share = "mape", 0.0

    def __init__(
        self, study: Study, methods: Any, search: str, threshold: float, n_jobs: int | None, seed: int
    ) -> None:
        rows, columns, description = complete_subset(study.data.isna().to_numpy())
        self.subset, self.search, self.n_jobs, self.seed = study.data.to_numpy()[rows][:, columns], search, n_jobs, seed
        if (self.subset < 0).any():
            raise TableError(
                "ImpLiMet's MAPE needs positive values. Give it the raw table, or use the default protocol."
            )
        self.imputers, self.notes = candidates(METHODS if methods is None else methods, 0, seed, {})
        self.tasks = {name: self._task(name, threshold) for name in SIMULATORS}
        self.notes.append(
            Note(
                "implimet-hidden",
                f"Hid {threshold:.0%} of {description}: {count(rows.sum(), 'sample')} × "
                f"{count(columns.sum(), 'feature')}.",
                share=threshold,
                samples=rows.sum(),
                features=columns.sum(),
            )
        )
        self.rows: dict[Point, dict[str, Any]] = {}
        self.waiting = self._points(
            {name: SEARCHES[search].get(name if self._is_searched(name) else "", [None]) for name in self.imputers}
        )

    def _is_searched(self, name: str) -> bool:
        return key_of(self.imputers[name]) == name

    def _task(self, mechanism: str, threshold: float) -> Task:
        study = Study(self.subset)
        history_of(study).zeros = "keep"
        hidden = SIMULATORS[mechanism](study, threshold, random_state=self.seed).data.isna().to_numpy()
        # A feature that lost every value cannot be filled, so it keeps one.
        hidden = hidden & ~(hidden.all(axis=0) & (np.arange(len(hidden)) == 0)[:, None])
        if not (hidden & (self.subset != 0)).any():
            raise TooSmallError(f"threshold={threshold} hides no cell of the complete subset. Raise it.")
        return Task(self.subset, hidden, hidden.astype(float), None, loggable_features(self.subset))

    def _points(self, values: dict[str, Any]) -> list[Point]:
        return [(name, mechanism, value) for name in values for value in values[name] for mechanism in self.tasks]

    def _configured(self, name: str, value: int | None) -> Imputer:
        options = {} if value is None else {PARAMETERS[name]: value}
        # R's mice counts every iteration, and has no burn-in apart.
        return as_imputer(
            self.imputers[name], self.seed, {**options, "burn_in": 0} if name == "mice" and value else options
        )

    def steps(self, deadline: float = math.inf) -> Iterator[None]:
        yield from self._run(deadline)
        if self.search == "full" and "knn" in self.imputers and self._is_searched("knn"):
            for mechanism in self.tasks:
                coarse = self._best("knn", mechanism)[2] or 0
                around = (("knn", mechanism, k) for k in range(coarse - REFINED_STEPS, coarse + REFINED_STEPS + 1))
                self.waiting += [point for point in around if point not in self.rows]
            yield from self._run(deadline)
        if any(row["status"] == OUT_OF_TIME for row in self.rows.values()):
            self.notes.append(Note("search-out-of-time", "Time ran out before the search was complete.", MORE_TIME))

    def _run(self, deadline: float) -> Iterator[None]:
        sizes = tuple(SEARCHES[self.search]["missforest"])
        nested = type(self.imputers.get("missforest")) is MissForestImputer and len(sizes) > 1
        # The smaller forests are the first trees of the largest, so they need no run of their own.
        self.waiting = [
            point for point in self.waiting if not (nested and point[0] == "missforest" and point[2] != sizes[-1])
        ]
        forests = NestedForests(sizes, random_state=self.seed)
        trials = [
            (forests if nested and name == "missforest" else self._configured(name, value), self.tasks[mechanism])
            for name, mechanism, value in self.waiting
        ]
        for outcome in run_trials(trials, self.n_jobs, deadline):
            (name, mechanism, value), late = self.waiting.pop(0), outcome.failure == OUT_OF_TIME
            values = sizes if len(outcome.by_size) > 1 else [value]
            for own, tally in zip(values, outcome.by_size or [None], strict=True):
                self.rows[name, mechanism, own] = {
                    "mape": tally.scores()["mape"] if tally else np.nan,
                    "seconds": outcome.seconds,
                    "status": OUT_OF_TIME if late else "failed" if outcome.failure else "finished",
                    "failure": "" if late else outcome.failure,
                }
            yield

    def remaining(self) -> int:
        return len(self.waiting)

    def _best(self, name: str | None = None, mechanism: str | None = None) -> Point:
        points = (point for point in self.rows if name in (None, point[0]) and mechanism in (None, point[1]))
        return min(points, key=lambda point: (np.nan_to_num(self.rows[point]["mape"], nan=np.inf), point[2] or 0))

    def leader(self) -> str | None:
        return self._best()[0] if any(row["status"] == "finished" for row in self.rows.values()) else None

    def imputer(self, name: str) -> Imputer:
        return self._configured(name, self._best(name)[2])

    def trials(self) -> pd.DataFrame:
        return self._frame(list(self.rows))

    def scores(self) -> pd.DataFrame:
        best = [self._best(*pair) for pair in dict.fromkeys(point[:2] for point in self.rows)]
        return self._frame(best).sort_values("mape", kind="stable", ignore_index=True)

    def _frame(self, points: list[Point]) -> pd.DataFrame:
        rows = [
            {"method": name, "mechanism": mechanism, "setting": f"{PARAMETERS[name]}={value}" if value else ""}
            | self.rows[name, mechanism, value]
            for name, mechanism, value in points
        ]
        return pd.DataFrame(rows, columns=["method", "mechanism", "mape", "setting", "seconds", "status", "failure"])
