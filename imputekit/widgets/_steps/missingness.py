"""The step that shows where cells are missing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from imputekit.evaluation import Diagnosis, varying_column
from imputekit.imputers import DEFAULT_METHOD
from imputekit.study import Shared, Study, vocabulary
from imputekit.widgets import _blocks as ui
from imputekit.widgets._heatmap import MissingnessHeatmap
from imputekit.widgets._notes import plain_lines
from imputekit.widgets._steps.imputing import imputing_controls
from imputekit.widgets._steps.step import Changed, ViewStep


class MissingnessStep(ViewStep[MissingnessHeatmap]):
    key = "missingness"
    page = "Impute"
    advice = ""
    inputs = Changed.STUDY | Changed.METHOD | Changed.SELECTION
    outputs = Changed.SELECTION | Changed.METHOD

    _reading: Sequence[ui.Block] = ()
    _tried_filling = False

    def make(self) -> MissingnessHeatmap:
        return MissingnessHeatmap(Shared(self.context.study))

    def blocks(self) -> Iterable[ui.Block]:
        describe = ui.controls("describe", ui.button("Describe the pattern of missing values", self._describe))
        return [*imputing_controls(self.context, self.key), *super().blocks(), *(self._reading or [describe])]

    def has_more(self) -> bool:
        """The default fills the table once the heatmap is shown. Another method may be slow, and waits for a click."""
        flow = self.context.flow
        return (
            not self._tried_filling and flow.method == DEFAULT_METHOD and flow.is_quick_to_fill and not flow.is_current
        )

    def advance(self) -> None:
        self._tried_filling = True
        self.context.fill()

    def _describe(self) -> None:
        self._reading = _diagnosis(self.context.study, self.context.flow.diagnosis)

    def follow(self, changed: Changed) -> None:
        super().follow(changed)
        self._tried_filling &= Changed.METHOD not in changed

    def clear(self) -> None:
        super().clear()
        self._reading, self._tried_filling = (), False


def _diagnosis(study: Study, diagnosis: Diagnosis) -> list[ui.Block]:
    """The diagnosis and its charts. The chart library is imported here, to keep the first view quick."""
    from imputekit import plot
    from imputekit.widgets._charts import whole_chart

    blocks = []
    for heading, lines in diagnosis.findings.items():
        if heading != "What to do next":  # here the steps lead the way
            blocks.append(
                ui.group(
                    heading, "stack", ui.text("heading", heading, "heading"), ui.bullets("lines", plain_lines(lines))
                )
            )
    charts = [whole_chart("abundance", plot.abundance(Shared(study)), selects="features")]
    for names in (vocabulary.GROUP, vocabulary.BATCH, vocabulary.RUN_ORDER):
        if (column := varying_column(study, names)) is not None:
            charts.append(whole_chart("by", plot.by(Shared(study), column)))
    return [ui.group("findings", "pairs", *blocks), ui.group("charts", "pairs", *charts)]
