"""The step that shows what filling did."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from imputekit.widgets import _blocks as ui
from imputekit.widgets._steps.imputing import imputing_controls
from imputekit.widgets._steps.step import Changed, ViewStep

if TYPE_CHECKING:
    from imputekit.widgets._pca import EmbeddedPCA

BASE_GB, POSTERIOR_GB_PER_CELL = 0.4, 0.11e-6


class CheckStep(ViewStep["EmbeddedPCA"]):
    key = "check"
    page = "Impute"
    advice = ""
    inputs = Changed.STUDY | Changed.RESULT | Changed.SELECTION
    outputs = Changed.SELECTION | Changed.METHOD

    def open(self) -> None:
        if self.context.flow.is_current:
            super().open()

    def make(self) -> EmbeddedPCA:
        from imputekit.widgets._pca import EmbeddedPCA  # it loads the chart library

        return EmbeddedPCA(self.context.flow.result, random_state=self.context.flow.seed)

    def blocks(self) -> Iterable[ui.Block]:
        flow = self.context.flow
        if self.view is not None or self.problem or flow.is_quick_to_fill:
            return [*self.blocks_without_result(), *super().blocks()]
        memory = BASE_GB + POSTERIOR_GB_PER_CELL * self.context.study.data.size
        advice = (
            "This table is large. Choose a method above, and press Fill now. The default method will be slow, and take "
            f"about {memory:.1f} GB of memory. Bayesian PCA is far lighter."
        )
        return [*self.blocks_without_result(), ui.text("waiting", advice)]

    def blocks_without_result(self) -> Iterable[ui.Block]:
        return imputing_controls(self.context, self.key)
