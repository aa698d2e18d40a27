"""What both views of the page Impute show: the method, what it did, and the switch between the views."""

from __future__ import annotations

from collections.abc import Iterator

from imputekit._core import as_note, count
from imputekit.widgets import _blocks as ui
from imputekit.widgets._methods import about, in_words, method_menu
from imputekit.widgets._notes import note_blocks
from imputekit.widgets._steps.step import StepContext

VIEWS = {"missingness": "Missing values", "check": "Before and after"}


def imputing_controls(context: StepContext, view: str) -> Iterator[ui.Block]:
    flow = context.flow
    yield ui.controls(
        "imputing",
        ui.switch("View", VIEWS, view, context.go),
        method_menu(flow.method, lambda key: context.adopt(key, {})),
        None if flow.is_current else ui.button("Fill now", context.fill),
    )
    gaps = int(flow.study.data.isna().to_numpy().sum())
    outcome = (
        f"Filled {count(flow.result.missing.to_numpy().sum(), 'missing value')}. " if flow.is_current and gaps else ""
    )
    words = (
        f"{outcome}{about(flow.method)} {in_words(flow.options)}"
        if gaps
        else "No value is missing, so nothing is filled."
    )
    yield ui.text("settings", words.strip())
    if flow.is_current:
        # The other notes say how the method was run, and are in the report.
        warnings = [note for note in flow.result.notes[len(flow.study.notes) :] if as_note(note).is_warning]
        yield from note_blocks("warning", warnings, context.settle)
