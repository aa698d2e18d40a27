"""The workbench: every view in turn, from a file to a report."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import anywidget
import traitlets

from imputekit import widgets
from imputekit._messages import check_choice
from imputekit._random import RandomState, as_seed
from imputekit.evaluation._mechanism import MOST_CELLS, workable_part
from imputekit.imputers._registry import REGISTRY
from imputekit.result import Result
from imputekit.study import Shared, Study
from imputekit.widgets import _blocks as ui
from imputekit.widgets import _steps as steps
from imputekit.widgets._base import NOTHING, in_plain_words
from imputekit.widgets._panel import Panel
from imputekit.widgets._stills import gaps_picture
from imputekit.widgets._workflow import Workflow

STEPS = ("load", "filter", "missingness", "mechanism", "tune", "compare", "check", "export")
VIEWS = STEPS[2:7]
# A larger table takes over some seconds to fill, so that waits for a click.
MOST_CELLS_FILLED_UNASKED = 500_000
BASE_GB, POSTERIOR_GB_PER_CELL = 0.5, 0.12e-6


def explore(data: Any = None, *, random_state: RandomState = 0) -> Workbench:
    """Open the workbench: load, filter, see what is missing and why, choose a method, check it, and export.

    Parameters
    ----------
    data : Study, table or path, optional
        Without one, it starts by asking for a file.
    random_state : int
    """
    return Workbench(data, random_state=random_state)


def _large_table_advice(study: Study) -> str:
    return (
        "This table is large. Choose a method above, and press Fill now. posterior would be slow and take about "
        f"{BASE_GB + POSTERIOR_GB_PER_CELL * study.data.size:.1f} GB of memory; single and bpca are far lighter."
    )


class Workbench(Panel):
    """What `imputekit.explore` returns.

    Attributes
    ----------
    step : {"load", "filter", "missingness", "mechanism", "tune", "compare", "check", "export"}
        Can be set and observed.
    selected_samples, selected_features : list
        Shared by all views. Can be observed; set them with `select`.
    """

    _kind = "workbench"
    _heavy = ("_flow", "_export", "_viewed", "_reading")

    step = traitlets.Unicode().tag(setting=True)
    _missingness = anywidget.WidgetTrait().tag(sync=True)
    _mechanism = anywidget.WidgetTrait().tag(sync=True)
    _tune = anywidget.WidgetTrait().tag(sync=True)
    _compare = anywidget.WidgetTrait().tag(sync=True)
    _check = anywidget.WidgetTrait().tag(sync=True)

    def __init__(self, data: Any = None, *, random_state: RandomState = 0) -> None:
        self._flow = flow = Workflow(as_seed(random_state))
        self._export = steps.Export(flow, self._documented_result)
        self._viewed: Study | None = None
        self._reading: list[ui.Block] = []
        self._problems: dict[str, str] = {}
        self._links: dict[str, traitlets.link] = {}
        if data is not None:
            flow.use(data)
        super().__init__(step="load" if flow.study is None or flow.file else "missingness")

    @property
    def study(self) -> Study:
        """A copy of the table as it is read and filtered now."""
        return copy.deepcopy(self._flow.table(self._flow.study))

    @property
    def method(self) -> str:
        """The method that fills the table. Can be set."""
        return self._flow.method

    @method.setter
    def method(self, key: str) -> None:
        self._adopt(key)

    @property
    def result(self) -> Result:
        """The table filled at the current settings. If those have changed, it is filled anew."""
        with self._lock:
            result = self._fill()
            self._refresh()
            return result

    @property
    def code(self) -> str:
        """A script that gives the same `result`."""
        return self._flow.code

    def _fill(self) -> Result:
        if not self._flow.is_current:
            self._discard("check")  # it holds the old result
        self._problems.pop("fill", None)
        return self._flow.result

    def _documented_result(self) -> Result:
        result, ranking = self._fill(), self._compare
        finished = ranking is not None and ranking._done and ranking._race.leader() and not self._flow.options
        return replace(result, comparison=ranking.comparison) if finished and result.comparison is None else result

    def _adopt(self, method: str, **options: Any) -> None:
        with self._lock:
            self._flow.adopt(method, **options)
            self._problems.pop("fill", None)
            self._tell_ranking(self._compare)
            self._refresh()

    def _tell_ranking(self, ranking: Any) -> None:
        if ranking is not None:
            ranking.method = self.method if self.method in ranking._race.runners and not self._flow.options else None

    def _follow_ranking(self, change: Any) -> None:
        if change.new and (change.new, {}) != (self.method, self._flow.options):
            self._adopt(change.new)

    def _discard(self, step: str) -> None:
        self._problems.pop(step, None)
        if step in self._links:
            self._links.pop(step).unlink()
        if (view := getattr(self, f"_{step}")) is not None:
            setattr(self, f"_{step}", None)
            view.close()

    def _follow_table(self) -> None:
        if self._flow.study is not self._viewed:
            for step in VIEWS:
                self._discard(step)
            self._selection, self._viewed, self._reading, self._problems = NOTHING, self._flow.study, [], {}
            self._forget("_study")
            if self._viewed is not None:
                self._study = self._viewed
        if not self._flow.is_current:
            self._discard("check")

    def _open(self, step: str) -> None:
        """Make what this step shows, the first time that it is visited."""
        flow = self._flow
        if (
            step in ("check", "export")
            and "fill" not in self._problems
            and self._study.data.size <= MOST_CELLS_FILLED_UNASKED
        ):
            self._attempt("fill", self._fill)
        wanted = step in VIEWS and step not in self._problems and (step != "check" or flow.is_current)
        if wanted and getattr(self, f"_{step}") is None:
            setattr(self, f"_{step}", self._attempt(step, partial(self._make, step)))

    def _attempt(self, name: str, work: Callable[[], Any]) -> Any:
        try:
            return work()
        except Exception as error:  # one view that a table defeats must not take the others with it
            self._problems[name] = in_plain_words(error)
            return None

    def _make(self, step: str) -> Any:
        study, seed = self._study, self._flow.seed
        view: Any
        if step == "compare":
            view = widgets.MethodComparison(Shared(study), random_state=seed)
            view.observe(self._follow_ranking, "method")
            return view
        if step == "tune":
            view = widgets.KernelTuner(workable_part(study, seed)[0], random_state=seed)
            view.observe(self._follow_tuner, "feature")
            self._show_in_tuner(view)
            return view
        if step == "check":
            view = widgets.PCAComparison(self._flow.result)
            view._has_menu = False  # the workbench has its own
            view._refresh()
        else:
            view = (
                widgets.MissingnessHeatmap(Shared(study))
                if step == "missingness"
                else widgets.MechanismExplorer(Shared(study), random_state=seed)
            )
        self._links[step] = traitlets.link((self, "_selection"), (view, "_selection"))
        return view

    @traitlets.observe("selected_features")
    def _follow_selection(self, _: Any) -> None:
        if self._tune is not None:
            self._show_in_tuner(self._tune)

    def _follow_tuner(self, change: Any) -> None:
        if change.new not in self.selected_features:
            self.select(features=[change.new])

    def _show_in_tuner(self, tuner: Any) -> None:
        shown = [name for name in self.selected_features if name in tuner.search.features]
        if shown and tuner.feature not in shown:
            tuner.feature = shown[0]

    def _has_more(self) -> bool:
        return self.step == "missingness" and self._viewed is not None and not self._reading

    def _advance(self) -> None:
        """The diagnosis and its charts follow the heatmap, which they would otherwise hold up."""
        if self._has_more():
            self._reading = self._attempt("reading", partial(steps.diagnosis, self, self._study, self._flow.seed)) or [
                ui.text("failed", self._problems["reading"], "alert")
            ]

    def _blocks(self) -> Iterator[ui.Block]:
        check_choice("step", self.step, STEPS)
        self._follow_table()
        if self._viewed is not None:
            self._open(self.step)
        pages = [ui.group(step.title(), "stack", *self._page(step)) for step in STEPS]
        yield self._status()
        yield {
            "type": "tabs",
            "label": "steps",
            "blocks": pages,
            "value": STEPS.index(self.step),
            "on": lambda at: setattr(self, "step", STEPS[at]),
        }

    def _status(self) -> ui.Block:
        flow = self._flow
        if flow.study is None:
            return ui.controls("status", ui.text("table", "No table yet.", "heading"))
        settings = ", ".join(f"{name}={value}" for name, value in flow.options.items())
        state = (
            "Result up to date" if flow.is_current else "Result out of date" if flow.was_filled else "Not filled yet"
        )
        methods = {key: f"{key}: {method.summary}" for key, method in REGISTRY.items()}
        return ui.controls(
            "status",
            ui.text("table", steps.summary(flow.study), "heading"),
            ui.menu("Method", methods, flow.method, self._adopt),
            ui.text("settings", settings, "help") if settings else None,
            ui.text("state", state, "stale" if flow.was_filled and not flow.is_current else "status"),
            None if flow.is_current else ui.button("Fill now", self._fill),
        )

    def _page(self, step: str) -> Iterable[ui.Block | None]:
        if step == "load":
            return steps.load(self._flow)
        if self._viewed is None:
            return [ui.text("empty", "Load a table first, in step 1.")]
        failed = self._problems.get(step) or (step in ("check", "export") and self._problems.get("fill"))
        blocks = [ui.text("problem", failed, "alert")] if failed else []
        if step in VIEWS:
            return blocks or self._view_page(step)
        return [*blocks, *(steps.filtering(self._flow) if step == "filter" else self._export.blocks())]

    def _view_page(self, step: str) -> Iterator[ui.Block]:
        view = getattr(self, f"_{step}")
        if view is None:
            waits = step == "check" and self._study.data.size > MOST_CELLS_FILLED_UNASKED
            yield ui.text("waiting", _large_table_advice(self._study) if waits else "Preparing…")
            return
        if step == "mechanism":
            yield ui.controls("adopt", ui.button("Use this model", lambda: self._adopt(**view._options())))
        if step == "tune":
            words = "This step is optional. It tunes kernel, the method for tables with gross outliers."
            part = f" It shows a part of the table: {steps.summary(view._study)}."
            words += part if self._study.data.size > MOST_CELLS else ""
            adopt = ui.button("Use these settings", lambda: self._adopt("kernel", **view._options()))
            yield ui.controls("adopt", adopt, ui.text("help", words, "help"))
        yield {"type": "child", "label": view.model_id, "trait": f"_{step}"}
        if step == "missingness":
            yield from self._reading or [ui.text("waiting", "Reading the pattern…", "help")]

    def _still(self) -> tuple[dict[str, Any], dict[str, Any]]:
        if self._viewed is None:
            return gaps_picture(None, "imputekit workbench: run this cell, and choose a file.")
        missing = self._viewed.data.isna().to_numpy()
        heading = f"imputekit workbench: {steps.summary(self._viewed)}"
        return gaps_picture(
            missing[:, (-missing.sum(axis=0)).argsort()], heading, "Features, by missing share", "Samples"
        )

    def close(self) -> None:
        if self.comm is not None:
            for step in VIEWS:
                self._discard(step)
        super().close()

    def _describe(self) -> str:
        return "no table" if self._viewed is None else f"{steps.summary(self._viewed)}, method={self.method!r}"
