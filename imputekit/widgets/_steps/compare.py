"""The step that ranks the methods."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from imputekit.study import Shared
from imputekit.widgets._steps.step import Changed, ViewStep

if TYPE_CHECKING:
    from imputekit.widgets._comparison import EmbeddedComparison


class CompareStep(ViewStep["EmbeddedComparison"]):
    key = "compare"
    page = "Compare methods"
    advice = "This hides some measured values, and shows how well each method restores them."
    inputs = Changed.STUDY | Changed.METHOD
    outputs = Changed.METHOD | Changed.RANKING
    shares_selection = False

    def make(self) -> EmbeddedComparison:
        from imputekit.widgets._comparison import EmbeddedComparison  # it loads the chart library

        ranking = EmbeddedComparison(Shared(self.context.study), random_state=self.context.flow.seed)
        ranking.observe(self._adopt, "method")
        self.context.flow.ranking = ranking.outcome
        return ranking

    def follow(self, changed: Changed) -> None:
        super().follow(changed)
        if self.view is not None:
            flow = self.context.flow
            self.view.method = flow.method if self.view.has_entrant(flow.method) and not flow.options else None

    def clear(self) -> None:
        super().clear()
        self.context.flow.ranking = None

    def _adopt(self, change: Any) -> None:
        if change.new and (change.new, {}) != (self.context.flow.method, self.context.flow.options):
            self.context.adopt(change.new, {})
