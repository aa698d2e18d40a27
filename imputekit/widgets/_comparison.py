"""The ranking of methods, filling in as results arrive."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import traitlets

from imputekit._core import (
    DATA,
    RandomState,
    as_seed,
    call,
    check_choice,
    check_whole,
    count,
    on_trial,
    progress,
    short_labels,
)
from imputekit.datasets import Simulation
from imputekit.evaluation import Comparison, Race, errors, outcome_of
from imputekit.imputers import REGISTRY, PosteriorImputer, as_imputer
from imputekit.plot import GUIDES, ROW_HEIGHT, ranking_chart, ranking_rows
from imputekit.result import Result, filling_of, impute
from imputekit.study import Shared, as_study
from imputekit.widgets import _blocks as ui
from imputekit.widgets._notes import plain_lines
from imputekit.widgets._panel import Panel

# Quick methods are shown in batches of this many seconds.
STEP_SECONDS = 0.3
STANDINGS = {"running": "", "finished": "", "dropped": "dropped early", "failed": "failed"}
SELF_SCORED = "partly scored against itself"


class MethodComparison(Panel):
    """`imputekit.compare` with a live ranking. It runs while it is on screen. Click a method to adopt it.

    Parameters
    ----------
    data, methods, repeats, zeros, random_state
        As in `imputekit.compare`. If `data` is a Simulation, the ranking can be checked against its truth.

    Attributes
    ----------
    method : str or None
        The adopted method. Can be set and observed.
    """

    _kind = "comparison"
    _heavy = ("_race", "_steps", "_last", "_simulation")
    _is_embedded = False

    method = traitlets.Unicode(None, allow_none=True).tag(setting=True)

    def __init__(
        self,
        data: Any,
        methods: Any = None,
        *,
        repeats: int | None = None,
        zeros: str | None = None,
        random_state: RandomState = 0,
    ) -> None:
        check_whole("repeats", repeats, optional=True)
        self._study, self._zeros, self._seed = as_study(data, zeros), zeros, as_seed(random_state)
        self._race = Race(self._study, methods, {}, repeats, 1, self._seed)
        self._steps, self._done, self._paused = self._race.steps(), False, False
        self._last: tuple[str, Result] | None = None
        self._simulation = data if isinstance(data, Simulation) else None
        self._true_errors: dict[str, float] = {}
        self._step()
        super().__init__()

    @property
    def comparison(self) -> Comparison:
        """The finished comparison. Asking for it runs whatever is still to run."""
        with self._lock:
            for _ in progress(iter(self._step, False), "Comparing", self._race.remaining()):
                self._refresh()
            self._refresh()
            return outcome_of(self._race, self._study)

    @property
    def result(self) -> Result:
        """The table filled by the adopted method, or else by the winner."""
        name = self.method or self.comparison.best
        if self._last is None or self._last[0] != name:
            self._last = name, impute(Shared(self._study), self._race.imputer(name))
        return self._last[1]

    @property
    def code(self) -> str:
        """The call that returns `result`."""
        return self._call(self.method or self.comparison.best)

    def _call(self, name: str) -> str:
        imputer = self._race.imputer(name)
        given = getattr(imputer, "estimator", imputer)
        return call(
            "ik.impute", DATA, method=name if self._is_key(name) else given, zeros=self._zeros, random_state=self._seed
        )

    def _title(self, name: str) -> str:
        return f"{REGISTRY[name].title} ({name})" if name in REGISTRY else name

    def _is_key(self, name: str) -> bool:
        return name in REGISTRY and repr(self._race.imputer(name)) == repr(as_imputer(name, self._seed))

    @traitlets.validate("method")
    def _check_method(self, proposal: Any) -> Any:
        check_choice("method", proposal.value, (None, *self._race.runners))
        return proposal.value

    def _step(self) -> bool:
        """Run one trial, and say whether there was one."""
        try:
            self._done = next(self._steps, True) is True
        except BaseException:  # an interrupt ends a generator, so the race is taken up again
            self._steps = self._race.steps()
            raise
        return not self._done

    def _has_more(self) -> bool:
        return not self._done and not self._paused

    def _advance(self) -> None:
        deadline = time.monotonic() + STEP_SECONDS
        try:
            while self._step() and time.monotonic() < deadline:
                pass
        except KeyboardInterrupt as stop:
            if stop.args == ("skip",) and self._race.current is not None:
                self._skip([self._race.current])
            else:
                self._paused = True

    def _skip(self, runners: Any) -> None:
        self._race.skip(runners)
        self._steps = self._race.steps()

    def _about_view(self) -> dict[str, Any]:
        return {"canSkip": True}

    def _toggle(self) -> None:
        self._paused = not self._paused

    def _blocks(self) -> Iterator[ui.Block]:
        yield ui.text("lead", self._lead(), "lead")
        toggle = None if self._done else ui.button("Resume" if self._paused else "Pause", self._toggle, name="toggle")
        skip = ui.button("Skip the slow methods", lambda: self._skip(self._race.slow())) if self._race.slow() else None
        yield ui.controls("controls", ui.text("limits", GUIDES["ranking_limits"]), toggle, skip)
        yield self._ranking()
        pages: dict[str, Callable[[], Iterable[ui.Block]]] = {"How the error is estimated": self._explanation}
        if self._simulation is not None and self._done and self._study.data.isna().any(axis=None):
            pages["Check against the truth"] = partial(self._against_truth, self._simulation)
        yield ui.drawer("more", pages | ({} if self._is_embedded else {"Code": self._code_page}))

    def _is_self_scored(self, name: str) -> bool:
        """Whether this is the default method, whose own draws stand in for the values below detection."""
        return self._race.own_share > 0 and isinstance(self._race.imputer(name), PosteriorImputer)

    def _lead(self) -> str:
        leader = self._race.leader()
        labels = dict(zip(self._race.runners, short_labels(self._race.runners), strict=True))
        if not self._done:
            state = (
                f"{'Paused' if self._paused else 'Running'}, with up to {count(self._race.remaining(), 'run')} to go."
            )
            state += f" So far, {labels[leader]} has the lowest estimated error." if leader else ""
        elif leader is None:
            return "No method finished."
        elif self._is_self_scored(leader):
            state = (
                f"The lowest estimated error is that of {labels[leader]}, but {self._race.own_share:.0%} of the "
                "score measures agreement with that same method, so its first place is no proof."
            )
        else:
            state = f"The lowest estimated error is that of {labels[leader]}."
        return f"{state} You adopted {labels[self.method]}." if self.method else f"{state} Click a method to adopt it."

    def _ranking(self) -> ui.Block:
        scores = self._race.scores()
        drawn = ranking_rows(scores, scores.index == 0)
        bars = {row["method"]: row for row in drawn}
        titled = [row | {"method": self._title(row["method"])} for row in drawn]
        return {
            "type": "ranking",
            "label": "ranking",
            "title": f"Estimated error of {count(len(scores), 'method')}, in SDs ± 2 standard errors. Lower is better.",
            "help": "",
            "rows": [self._row(score, bars.get(score.method)) for score in scores.itertuples()],
            "on": self._setter("method"),
            "picture": lambda: ranking_chart(titled).properties(height=ROW_HEIGHT * max(len(drawn), 1)),
        }

    def _row(self, score: Any, bar: dict[str, Any] | None) -> dict[str, Any]:
        remark = score.failure or STANDINGS.get(score.status, score.status)
        row = {"method": score.method, "title": self._title(score.method), "adopted": score.method == self.method}
        if bar is None:
            return row | {"figure": "", "time": "", "remark": remark or "waiting", "bar": None}
        return row | {
            "figure": f"{score.nrmse:.2f} ± {2 * np.nan_to_num(score.nrmse_se):.2f}",
            "time": f"{score.seconds:.{2 if score.seconds < 10 else 0}f} s",
            "remark": remark or (SELF_SCORED if self._is_self_scored(score.method) else ""),
            "bar": bar,
        }

    def _explanation(self) -> Iterator[ui.Block]:
        basics = (
            "Some measured values are hidden, and each method imputes them. The error is how far it misses, in SDs of "
            "each feature. Methods that are marked as tied cannot be told apart on this table."
        )
        yield ui.bullets("notes", [basics, *plain_lines(self._race.notes)])

    def _against_truth(self, simulation: Simulation) -> Iterator[ui.Block]:
        estimated = self._race.scores().query("failure == ''").set_index("method")["nrmse"].dropna()
        waiting = [name for name in estimated.index if name not in self._true_errors]
        for name in progress(waiting, "Imputing", len(waiting)):
            with on_trial():
                result = impute(Shared(self._study), self._race.imputer(name))
            self._true_errors[name] = errors(simulation.truth, filling_of(result).values, result.missing)["nrmse"]
        true = pd.Series(self._true_errors)[estimated.index]
        columns = {
            "Estimated place": estimated.rank(method="min").map("{:.0f}".format),
            "True place": true.rank(method="min").map("{:.0f}".format),
            "Estimated error": estimated.map("{:.2f}".format),
            "True error": true.map("{:.2f}".format),
        }
        yield ui.text("why", "This study is simulated, so each method's imputed values can be compared with the truth.")
        yield ui.table("truth", pd.DataFrame(columns).rename(index=self._title))

    def _code_page(self) -> Iterator[ui.Block]:
        name = self.method or self._race.leader()
        if name is None:
            return
        lines = [f"result = {self._call(name)}"]
        if self._simulation is not None:
            lines.append("ik.evaluation.errors(data.truth, result.data, result.missing)")
        yield ui.text("code", "\n".join(lines), "code")

    def _describe(self) -> str:
        return f"{count(len(self._race.runners), 'method')}, method={self.method!r}"


class EmbeddedComparison(MethodComparison):
    """The ranking as a page of the workbench."""

    _is_embedded = True  # the workbench shows the code itself

    def has_entrant(self, name: str) -> bool:
        return name in self._race.runners

    def outcome(self) -> Comparison | None:
        """The comparison if it has finished, and otherwise None. Unlike `comparison`, this runs no trial."""
        return self.comparison if self._done and self._race.leader() else None
