"""The workbench: a short path from a file to named findings, with the other views beside it."""

from __future__ import annotations

import copy
import os
import weakref
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import traitlets

from imputekit._core import RandomState, TableError, as_seed, check_choice, check_destination, replacing
from imputekit.imputers import DEFAULT_METHOD
from imputekit.io import ENDING, file_content
from imputekit.result import Result
from imputekit.study import Study
from imputekit.widgets import _blocks as ui
from imputekit.widgets._actions import settle
from imputekit.widgets._base import NOTHING, Download, as_problem
from imputekit.widgets._loading import File
from imputekit.widgets._notes import note_block
from imputekit.widgets._panel import Panel
from imputekit.widgets._saving import open_file, saved
from imputekit.widgets._snapshots import gaps_picture, split_gaps
from imputekit.widgets._steps import OTHER_NAMES, PATH, STEPS
from imputekit.widgets._steps.step import Changed, Step, StepContext, summary
from imputekit.widgets._workflow import Workflow

RESTART = (
    "Run this cell again, then choose your saved .imputekit file, or your table. Binder ends a kernel after 10 idle "
    "minutes."
)
RELOAD = (
    "Reload this page to go on where you were. If the server has ended too, start it again and choose your saved "
    ".imputekit file."
)
# A page that is reloaded before its notebook was saved forgets its workbench, and the kernel does not.
_OPEN: list[weakref.ref[Workbench]] = []


def explore(data: Any = None, *, random_state: RandomState = 0) -> Workbench:
    """Open the workbench: load a file, describe the samples, clean, impute, find what changed, and export.

    Parameters
    ----------
    data : Study, table or path, optional
        A path can also be work that `Workbench.save` wrote. Without any, it starts by asking for a file. Blanks,
        standards and features that are mostly missing start filtered out, unless the study was filtered before.
        Nothing is normalised until you accept that.
    random_state : int
        The seed. Saved work keeps its own.

    Returns
    -------
    Workbench
        Show it in a notebook. Its `result`, `findings` and `code` follow what you choose there.
    """
    return Workbench(data, random_state=random_state)


class Workbench(Panel):
    """What `imputekit.explore` returns.

    Attributes
    ----------
    step : str
        The view that is shown: "load", "samples", "filter" (Clean), "missingness" and "check" (Impute), "test"
        (Results), "export", "mechanism", "compare" or "tune". Can be set and observed. It also takes "clean",
        "impute" and "results".
    method : str
        The key of the method that fills the table. Can be set and observed.
    selected_samples : list
        The names of the selected samples, shared by all views. Can be set, observed and linked.
    selected_features : list
        The same for features.
    """

    _kind = "workbench"
    _heavy = ("_flow", "_steps", "_viewed")

    _is_app = False

    step = traitlets.Unicode().tag(setting=True)
    method = traitlets.Unicode(DEFAULT_METHOD)

    def __init__(self, data: Any = None, *, random_state: RandomState = 0) -> None:
        self._flow = flow = Workflow(as_seed(random_state))
        self._step_context = StepContext(
            flow=flow,
            selection=self,
            adopt=self._adopt,
            fill=self._fill,
            open=self._open_file,
            earlier=self._earlier,
            go=self._setter("step"),
            settle=lambda action: settle(self._step_context, action),
            note_choices=self._note_choices,
            forget_findings=lambda: self._steps["test"].clear(),
        )
        self._steps = {step.key: step(self._step_context) for step in STEPS}
        self._viewed: Study | None = None
        self._study_problem, self._fill_problem, self._is_following = "", "", True
        self._start(data)
        super().__init__(step=flow.step if flow.step in self._steps else "load", method=flow.method)
        _OPEN.append(weakref.ref(self))

    def _start(self, data: Any) -> None:
        if isinstance(data, str | os.PathLike):
            open_file(self._flow, (os.fspath(data), file_content(data)), is_from_browser=False)
        elif data is not None:
            self._flow.use(data)
            self._flow.step = "missingness"

    @property
    def study(self) -> Study:
        """A copy of the table as it is read, described, normalised and filtered now."""
        with self._lock:
            return copy.deepcopy(self._flow.study)

    @property
    def result(self) -> Result:
        """The table filled at the current settings. If those have changed, it is filled anew."""
        with self._lock:
            result = self._fill()
            self._refresh()
            return result

    @property
    def code(self) -> str:
        """A script that gives the same `result` and `findings`."""
        with self._lock:
            return self._flow.code

    @property
    def findings(self) -> pd.DataFrame | None:
        """What `imputekit.sensitivity` gives for the design under Results. None until that has one."""
        with self._lock:
            return self._flow.findings

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table and every choice to one file, which `imputekit.explore` and the upload open again.

        Parameters
        ----------
        path : str or Path
            Its name must end in ".imputekit". For the filled table, use `result.save`.
        """
        path = Path(path).expanduser()
        if path.suffix != ENDING:
            raise TableError(f"End the name in {ENDING}, unlike {path.name!r}. For the filled table, use result.save.")
        check_destination(path, ())
        with self._lock, replacing(path) as draft:
            draft.write_bytes(saved(self._flow))

    @traitlets.validate("method")
    def _adopt_method(self, proposal: Any) -> str:
        if proposal.value != self._flow.method or (self._flow.options and not self._is_following):
            self._adopt(proposal.value, {})
        return proposal.value

    def _open_file(self, file: File) -> None:
        open_file(self._flow, file)
        if self._flow.step in self._steps:
            self.step = self._flow.step

    def _earlier(self) -> Callable[[], None] | None:
        others = (bench for reference in reversed(_OPEN) if (bench := reference()) not in (None, self))
        other = next((bench for bench in others if bench and bench.comm and bench._has_table()), None)  # noqa: SLF001 - its own kind
        return other and (lambda: self._open_file(other._as_file()))  # noqa: SLF001 - its own kind

    def _has_table(self) -> bool:
        return self._flow.loaded is not None

    def _as_file(self) -> File:
        return f"{self._flow.stem}_work{ENDING}", saved(self._flow)

    def _note_choices(self) -> None:
        """Called after every change, also one inside a step's own widget."""

    def _about_view(self) -> dict[str, Any]:
        return {"isApp": self._is_app, "ifGone": RELOAD if self._is_app else RESTART}

    def _tell(self, changed: Changed) -> None:
        for step in self._steps.values():
            if changed in step.inputs:
                step.follow(changed)

    def _fill(self) -> Result:
        if not self._flow.is_current:
            self._tell(Changed.RESULT)  # so that none holds the old one
        self._fill_problem = ""
        return self._flow.result

    def _adopt(self, method: str, options: dict[str, Any]) -> None:
        with self._lock:
            self._flow.adopt(method, **options)
            self._fill_problem = ""
            self._tell(Changed.METHOD)
            self._refresh()

    @traitlets.observe("selected_features")
    def _follow_selection(self, _: Any) -> None:
        self._tell(Changed.SELECTION)

    @property
    def _current(self) -> Step:
        return self._steps[self._flow.step]

    def _follow_flow(self) -> None:
        """Work out the study, unless that is slow and the step that is shown does not need it."""
        flow, study, self._study_problem = self._flow, None, ""
        if flow.is_study_at_hand or (flow.loaded is not None and Changed.STUDY in self._current.inputs):
            try:
                study = flow.study
            except (ValueError, KeyboardInterrupt) as error:
                self._study_problem = as_problem(error)
        if study is not self._viewed:
            self._tell(Changed.STUDY)
            self._selection, self._viewed, self._fill_problem = NOTHING, study, ""
        if flow.loaded is not None:
            self._study = flow.described if study is None else study
        if not flow.is_filled(study):
            self._tell(Changed.RESULT)

    def _can_show(self, step: Step) -> bool:
        return self._viewed is not None if Changed.STUDY in step.inputs else self._has_table() or step.key == "load"

    def _open(self, step: Step) -> None:
        if Changed.RESULT in step.inputs and not self._fill_problem and self._flow.is_quick_to_fill:
            try:
                self._fill()
            except (Exception, KeyboardInterrupt) as error:
                self._fill_problem = as_problem(error)
        step.open()

    def _has_more(self) -> bool:
        return self._can_show(self._current) and self._current.has_more()

    def _advance(self) -> None:
        if self._has_more():
            self._current.advance()

    def _blocks(self) -> Iterator[ui.Block]:
        check_choice("step", self.step, [*self._steps, *OTHER_NAMES])
        self._flow.step, self._is_following = OTHER_NAMES.get(self.step, self.step), True
        self.method, self._is_following = self._flow.method, False
        if Changed.STUDY not in self._current.inputs and self._can_show(self._current):
            self._current.open()  # which may change the study
        self._follow_flow()
        if Changed.STUDY in self._current.inputs and self._can_show(self._current):
            self._open(self._current)
        # Of the views that share a page, the current one is shown, or else the first.
        shown = {step.page: step for step in reversed(self._steps.values())} | {self._current.page: self._current}
        pages = list(dict.fromkeys(step.page for step in self._steps.values()))
        yield ui.group("status", "bar", *self._heading(), *self._status())
        yield {
            "type": "tabs",
            "label": "steps",
            "blocks": [ui.group(page, "stack", *self._framed(shown[page])) for page in pages],
            "numbered": len(PATH),
            "beside": "Look closer:",
            "value": pages.index(self._current.page),
            "on": lambda at: setattr(self, "step", shown[pages[at]].key),
        }
        self._note_choices()

    def _heading(self) -> Iterator[ui.Block]:
        yield from ()

    def _status(self) -> Iterator[ui.Block]:
        flow = self._flow
        if flow.loaded is None:
            return
        # Before the step Clean, a filtered size would seem to contradict the file.
        study = flow.as_loaded if self._current.page in ("Load", "Samples") else self._study
        words = summary(study) + ", normalised" * (study.factors is not None)
        words += ", filtered" * (study.data.shape != flow.as_loaded.data.shape)
        is_filled = flow.is_filled(self._viewed)
        state = "Result up to date" if is_filled else "Result out of date" if flow.was_filled else "Not filled yet"
        yield ui.text("table", words, "heading")
        if flow.was_filled or self._current.page not in ("Load", "Samples", "Clean"):
            yield ui.text("state", state, "state")
        yield ui.button("Save my work", lambda: Download(*self._as_file()))

    def _framed(self, step: Step) -> Iterator[ui.Block | None]:
        if step.advice and self._has_table():
            yield ui.text("advice", step.advice, "help")
        yield from self._page(step)
        if not self._has_table():
            return
        go, pages = self._setter("step"), list(PATH)
        if step.page not in PATH:
            yield ui.group("ends", "ends", ui.button("Back to Impute", partial(go, PATH["Impute"]), main=True))
            return
        at = pages.index(step.page)
        back = [ui.button("Back", partial(go, PATH[page])) for page in pages[:at][-1:]]
        onward = [ui.button(f"Next: {page}", partial(go, PATH[page]), main=True) for page in pages[at + 1 : at + 2]]
        yield ui.group("ends", "ends", *back, *onward)

    def _page(self, step: Step) -> Iterable[ui.Block | None]:
        go, settle_here = self._setter("step"), self._step_context.settle
        if not self._has_table() and step.key != "load":
            return [
                ui.controls(
                    "empty", ui.text("empty", "Load a table first."), ui.button("Go to Load", partial(go, "load"))
                )
            ]
        if not self._can_show(step):
            problem = note_block("problem", self._study_problem or "Preparing…", settle_here, "problem")
            return [problem, ui.controls("mend", ui.button("Go to Clean", partial(go, "filter")))]
        if Changed.RESULT in step.inputs and self._fill_problem:
            return [note_block("problem", self._fill_problem, settle_here, "problem"), *step.blocks_without_result()]
        return step.blocks()

    def _snapshot(self) -> tuple[dict[str, Any], dict[str, Any]]:
        if not self._has_table():
            return gaps_picture(None, "imputekit workbench: run this cell, and choose a file.")
        missing, unmeasured = split_gaps(self._study)
        order = (-missing.sum(axis=0)).argsort()
        unmeasured = None if unmeasured is None else unmeasured[:, order]
        heading = f"imputekit workbench: {summary(self._study)}"
        return gaps_picture(missing[:, order], heading, "Features, by missing share", "Samples", unmeasured)

    def close(self) -> None:
        if self.comm is not None:
            for step in self._steps.values():
                step.clear()
            self._forget("_step_context")
        super().close()

    def _describe(self) -> str:
        return f"{summary(self._study)}, method={self.method!r}" if self._has_table() else "no table"
