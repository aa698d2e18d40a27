"""The step that tunes `kernel`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from imputekit.evaluation import MOST_CELLS, workable_part
from imputekit.widgets import _blocks as ui
from imputekit.widgets._steps.step import Changed, ViewStep, summary

if TYPE_CHECKING:
    from imputekit.widgets._tuner import KernelTuner


class TuneStep(ViewStep["KernelTuner"]):
    key = "tune"
    page = "Tune λ and rank"
    advice = "This tunes the kernel-weighted method, which is meant for tables with outliers."
    inputs = Changed.STUDY | Changed.SELECTION
    outputs = Changed.METHOD | Changed.SELECTION
    shares_selection = False  # it may hold a part of the table, so it goes by names

    def make(self) -> KernelTuner:
        from imputekit.widgets._tuner import KernelTuner  # it loads the chart library

        seed = self.context.flow.seed
        tuner = KernelTuner(workable_part(self.context.study, seed)[0], random_state=seed)
        tuner.observe(self._select, "feature")
        self._show_selected(tuner)
        return tuner

    def around(self, view: KernelTuner) -> list[ui.Block]:
        from imputekit.widgets._tuner import options_of

        words = "A larger λ gives outliers less weight. The rank is the number of patterns that are fitted."
        if self.context.study.data.size > MOST_CELLS:
            words += f" It shows a part of the table: {summary(view.search.study)}."
        adopt = ui.button("Use these settings", lambda: self.context.adopt("kernel", options_of(view)))
        return [ui.controls("adopt", adopt, ui.text("help", words, "help")), *super().around(view)]

    def follow(self, changed: Changed) -> None:
        super().follow(changed)
        if self.view is not None:
            self._show_selected(self.view)

    def _select(self, change: Any) -> None:
        if change.new not in self.context.selection.selected_features:
            self.context.selection.select(features=[change.new])

    def _show_selected(self, tuner: KernelTuner) -> None:
        shown = [name for name in self.context.selection.selected_features if name in tuner.search.features]
        if shown and tuner.feature not in shown:
            tuner.feature = shown[0]
