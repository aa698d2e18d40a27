"""The step that finds the compounds that changed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from imputekit._core import TableError, as_note
from imputekit.inference import USUAL_WAYS, may_be_codes
from imputekit.result import filling_of
from imputekit.study import SAMPLE, Shared, sample_roles
from imputekit.widgets import _blocks as ui
from imputekit.widgets._sample_sheet import columns_of
from imputekit.widgets._steps.step import Changed, ViewStep

if TYPE_CHECKING:
    from imputekit.widgets._conclusions import EmbeddedConclusions

# If the table has changed under the design, these parts of it are given up in turn, until it fits again.
GIVEN_UP_IN_TURN = ((), ("reference", "contrasts"), ("reference", "contrasts", "covariates", "pairs"))


class TestStep(ViewStep["EmbeddedConclusions"]):
    key = "test"
    page = "Results"
    advice = ""
    inputs = Changed.STUDY | Changed.RESULT | Changed.SELECTION
    outputs = Changed.SELECTION | Changed.FINDINGS
    _misfit = ""

    def open(self) -> None:
        if self.context.flow.is_current:
            super().open()

    def make(self) -> EmbeddedConclusions:
        from imputekit.widgets._conclusions import EmbeddedConclusions  # it loads the chart library

        flow, result = self.context.flow, self.context.flow.result
        # The code names methods by key alone, and a fill of 0 has no log.
        is_usable = not flow.options and (filling_of(result).values[result.missing] > 0).all()
        made = result if is_usable and flow.method == result.method else None
        ways = (
            None if made is None or made.method == USUAL_WAYS[0] else [*dict.fromkeys([made.method, *USUAL_WAYS[1:]])]
        )
        settings: dict[str, Any] = {"methods": ways, "random_state": flow.seed}
        create = partial(EmbeddedConclusions, Shared(self.context.study), made, self.context)
        design, self._misfit = flow.choices.testing, ""
        for given_up in GIVEN_UP_IN_TURN:
            try:
                view = create(**self._completed({k: v for k, v in design.items() if k not in given_up}) | settings)
                break
            except TableError as error:
                self._misfit = self._misfit or as_note(error).text
        else:
            view = create(**settings, asks=True)
        flow.tested = lambda: view.findings
        return view

    def _completed(self, design: dict[str, Any]) -> dict[str, Any]:
        """The design, with what the sample sheet says: the groups, whether they are a trend, and the subjects."""
        flow, samples = self.context.flow, self.context.study.samples
        if not design and isinstance(flow.group, str):
            subjects = next(column for column in columns_of(samples) if column.title == "Subject").target
            is_paired = subjects in flow.choices.sheet.cells and samples[subjects].dropna().duplicated().any()
            design = {"by": flow.group} | ({"pairs": subjects} if is_paired else {})
        if design.get("by") in samples.columns and not flow.choices.is_trend and "contrasts" not in design:
            labels = samples[design["by"]][(sample_roles(samples) == SAMPLE).to_numpy()]
            if may_be_codes(labels):
                return {"reference": may_be_codes(labels)[0]} | design
        return design

    def blocks(self) -> Iterable[ui.Block]:
        if self.view is not None or self.problem or self.context.flow.is_quick_to_fill:
            return [*self._reminders(), *super().blocks()]
        words = "This table is large, so filling it takes a while. The findings follow after that."
        return [ui.controls("waiting", ui.text("waiting", words), ui.button("Fill now", self.context.fill, main=True))]

    def _reminders(self) -> Iterator[ui.Block]:
        flow, go = self.context.flow, self.context.go
        if self.view is not None and self._misfit:
            opening = "The groups cannot be compared yet." if self.view.by is None else "The comparison was simplified."
            edit = ui.button("Edit the sample sheet", partial(go, "samples"))
            yield ui.group("misfit", "warning", ui.text("text", f"{opening} {self._misfit}"), edit)
        is_pointless = flow.has_proposal and flow.proposed.factors is flow.described.factors
        if flow.choices.normalises is None and self.context.study.factors is None and not is_pointless:
            words = "The table is not normalised, so dilution or drift can look like a change."
            yield ui.group(
                "raw", "aside", ui.text("text", words), ui.button("See the recommendation", partial(go, "filter"))
            )

    def clear(self) -> None:
        super().clear()
        self.context.flow.tested = None
