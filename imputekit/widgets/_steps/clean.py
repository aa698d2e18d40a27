"""The step that normalises and filters."""

from __future__ import annotations

from collections.abc import Iterator

from imputekit.widgets import _blocks as ui
from imputekit.widgets._steps.filters import FilterSection
from imputekit.widgets._steps.normalising import NormalisationSection
from imputekit.widgets._steps.step import Changed, Step, StepContext


class CleanStep(Step):
    """This step is shown even if its choices leave no study, so that the user can correct them."""

    key = "filter"
    page = "Clean"
    advice = ""
    inputs = Changed.NOTHING
    outputs = Changed.STUDY

    def __init__(self, context: StepContext) -> None:
        super().__init__(context)
        self._normalisation, self._filters = NormalisationSection(context), FilterSection(context)

    def has_more(self) -> bool:
        return self._normalisation.has_more()

    def advance(self) -> None:
        self._normalisation.advance()

    def blocks(self) -> Iterator[ui.Block | None]:
        yield ui.group("normalisation", "card", *self._normalisation.blocks(is_shown=self.is_shown))
        yield ui.group("filters", "card", *self._filters.blocks())
