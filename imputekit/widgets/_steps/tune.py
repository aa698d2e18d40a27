"""The step that tunes `kernel`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from imputekit.evaluation import MOST_CELLS, workable_part
from imputekit.widgets import _blocks as ui
from imputekit.widgets._steps.step import Changed, ViewStep, summary

if TYPE_CHECKING:
    from imputekit.widgets._tuner import WorkbenchTuner


class TuneStep(ViewStep["WorkbenchTuner"]):
    key = "tune"
    page = "Tune λ and rank"
    advice = "This tunes the kernel-weighted method, which is meant for tables with outliers."
    inputs = Changed.STUDY | Changed.SELECTION
    outputs = Changed.METHOD | Changed.SELECTION
    shares_selection = False  # it may hold a part of the table, so it goes by names

    def make(self) -> WorkbenchTuner:
        from imputekit.widgets._tuner import WorkbenchTuner  # it loads the chart library

        seed = self.context.flow.seed
        part = workable_part(self.context.study, seed)[0]
        self._size = summary(part)
        tuner = WorkbenchTuner(part, seed, partial(self.context.adopt, "kernel"))
        tuner.observe(self._select, "feature")
        self._show_selected(tuner)
        return tuner

    def around(self, view: WorkbenchTuner) -> list[ui.Block]:
        if self.context.study.data.size <= MOST_CELLS:
            return [*super().around(view)]
        return [ui.text("part", f"It shows a part of the table: {self._size}.", "help"), *super().around(view)]

    def follow(self, changed: Changed) -> None:
        super().follow(changed)
        if self.view is not None:
            self._show_selected(self.view)

    def _select(self, change: Any) -> None:
        if change.new not in self.context.selection.selected_features:
            self.context.selection.select(features=[change.new])

    def _show_selected(self, tuner: WorkbenchTuner) -> None:
        shown = [name for name in self.context.selection.selected_features if name in tuner.features]
        if shown and tuner.feature not in shown:
            tuner.feature = shown[0]
