"""The step that shows why cells are missing."""

from __future__ import annotations

from typing import TYPE_CHECKING

from imputekit._core import as_note
from imputekit.study import Shared
from imputekit.widgets import _blocks as ui
from imputekit.widgets._steps.step import Changed, ViewStep

if TYPE_CHECKING:
    from imputekit.widgets._mechanism import MechanismExplorer


class MechanismStep(ViewStep["MechanismExplorer"]):
    key = "mechanism"
    page = "Mechanism"
    advice = "The default method allows for both causes of a missing value, so you need not choose one."
    inputs = Changed.STUDY | Changed.SELECTION
    outputs = Changed.METHOD | Changed.SELECTION

    def make(self) -> MechanismExplorer:
        from imputekit.widgets._mechanism import EmbeddedExplorer  # it loads the chart library

        self._why = as_note(self.context.flow.diagnosis.findings.get("Why", ["No cell is missing."])[0]).text
        return EmbeddedExplorer(Shared(self.context.study), random_state=self.context.flow.seed)

    def around(self, view: MechanismExplorer) -> list[ui.Block]:
        from imputekit.widgets._mechanism import options_of

        adopt = ui.button("Use this model", lambda: self.context.adopt(view.method, options_of(view)))
        return [ui.text("why", self._why, "heading"), *super().around(view), ui.controls("adopt", adopt)]
