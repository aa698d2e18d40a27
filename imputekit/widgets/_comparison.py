"""The ranking of methods, filling in as results arrive."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import traitlets

from imputekit._core import DATA, RandomState, as_seed, call, check_choice, check_whole, count, progress
from imputekit.evaluation import Comparison, Race, outcome_of
from imputekit.imputers import REGISTRY, as_imputer
from imputekit.plot import GUIDES, ROW_HEIGHT, ranking_chart, ranking_rows
from imputekit.result import Result, impute
from imputekit.study import Shared, as_study
from imputekit.widgets import _blocks as ui
from imputekit.widgets._notes import plain_lines
from imputekit.widgets._panel import Panel

# Quick methods are shown in batches of this many seconds.
STEP_SECONDS = 0.3
STANDINGS = {"running": "", "finished": "", "dropped": "dropped early", "failed": "failed"}


class MethodComparison(Panel):
    """`imputekit.compare` with a live ranking. It runs while it is on screen. Click a method to adopt it.

    Parameters
    ----------
    data, methods, repeats, zeros, random_state
        As in `imputekit.compare`.

    Attributes
    ----------
    method : str or None
        The adopted method. Can be set and observed.
    """

    _kind = "comparison"
    _heavy = ("_race", "_steps", "_last")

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
        scores, leader = self._race.scores(), self._race.leader()
        drawn = ranking_rows(scores, scores.index == 0)
        bars = {row["method"]: row for row in drawn}
        rows = [
            {
                "method": row.method,
                "title": self._title(row.method),
                "figure": "" if row.method not in bars else f"{row.nrmse:.2f} ± {2 * np.nan_to_num(row.nrmse_se):.2f}",
                "time": ""
                if row.method not in bars
                else f"{row.seconds:.2f} s"
                if row.seconds < 10
                else f"{row.seconds:.0f} s",
                "remark": row.failure
                or STANDINGS.get(row.status, row.status)
                or ("" if row.method in bars else "waiting"),
                "bar": bars.get(row.method),
                "adopted": row.method == self.method,
            }
            for row in scores.itertuples()
        ]
        if self._done:
            state = f"Finished. The best is {self._title(leader)}." if leader else "No method finished."
        else:
            left = f"with up to {count(self._race.remaining(), 'run')} to go"
            state = f"{'Paused' if self._paused else 'Running'}, {left}."
            state += f" Best so far: {self._title(leader)}." if leader else ""
        adopted = f"Adopted: {self._title(self.method)}." if self.method else "Click a method to adopt it."
        toggle = None if self._done else ui.button("Resume" if self._paused else "Pause", self._toggle, name="toggle")
        skip = ui.button("Skip the slow methods", lambda: self._skip(self._race.slow())) if self._race.slow() else None
        yield ui.controls("controls", ui.text("status", f"{state} {adopted}"), toggle, skip)
        yield {
            "type": "ranking",
            "label": "ranking",
            "title": "Estimated error, in SDs, ± 2 standard errors",
            "help": GUIDES["ranking"],
            "rows": rows,
            "on": self._setter("method"),
            "picture": lambda: ranking_chart(drawn).properties(height=ROW_HEIGHT * max(len(drawn), 1)),
        }
        yield ui.bullets("notes", plain_lines(self._race.notes))
        if self.method or (self._done and leader):
            yield ui.text("code", self._call(self.method or str(leader)), "code")

    def _describe(self) -> str:
        return f"{count(len(self._race.runners), 'method')}, method={self.method!r}"


class EmbeddedComparison(MethodComparison):
    """With what the workbench needs of it."""

    def has_entrant(self, name: str) -> bool:
        return name in self._race.runners

    def outcome(self) -> Comparison | None:
        """Unlike `comparison`, it runs nothing."""
        return self.comparison if self._done and self._race.leader() else None
