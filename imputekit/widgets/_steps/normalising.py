"""The part of the step Clean that recommends a normalisation, and shows what it would do."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from imputekit._core import Note, as_note, count
from imputekit.study import Study, feature_labels, injections, internal_standards
from imputekit.widgets import _blocks as ui
from imputekit.widgets._base import as_problem
from imputekit.widgets._notes import note_block, note_blocks
from imputekit.widgets._sample_sheet import columns_of
from imputekit.widgets._steps.step import StepContext

DIVISORS: dict[Any, str] = {
    "auto": "as recommended",
    "pqn": "its probabilistic quotient (PQN)",
    "median": "its median",
    "standards": "its internal standards",
    False: "nothing",
}
DRIFT: dict[Any, str] = {"auto": "are corrected if that helps", True: "are corrected", False: "stay as they are"}
VIEWS = {"signal": "Signal along the run", "rsd": "Precision of the QCs", "pca": "PCA by batch"}
# The notes that say what was done. Others say why something was not.
DONE = ("levels-corrected", "drift-corrected")
MOST_STANDARDS_SHOWN = 40


class NormalisationSection:
    def __init__(self, context: StepContext) -> None:
        self.context = context
        self._problem: tuple[Study, dict[str, Any], Note] | None = None
        self._charts: tuple[Study, str, list[ui.Block]] | None = None
        self._standards: tuple[Study, list[ui.Block]] | None = None

    def _failure(self) -> Note | None:
        """Why the normalisation that is chosen now cannot be done, if it was tried."""
        flow, problem = self.context.flow, self._problem
        return (
            problem[2] if problem and problem[0] is flow.described and problem[1] == flow.choices.normalising else None
        )

    def _view(self) -> str:
        chosen = self.context.flow.choices.display.get("normalisation")
        return chosen if chosen in self._views() else "signal"

    def _views(self) -> dict[str, str]:
        has_pool = injections(self.context.flow.described.samples, "qc").sum() > 1
        return {key: title for key, title in VIEWS.items() if key != "rsd" or has_pool}

    def _drawn(self) -> list[ui.Block] | None:
        charts = self._charts
        return charts[2] if charts and charts[0] is self.context.flow.proposed and charts[1] == self._view() else None

    def has_more(self) -> bool:
        return self._failure() is None and (not self.context.flow.has_proposal or self._drawn() is None)

    def advance(self) -> None:
        """The recommendation comes first, and its charts after it."""
        flow = self.context.flow
        try:
            if flow.has_proposal:
                self._charts = flow.proposed, self._view(), _before_and_after(flow.proposed, self._view())
            else:
                flow.proposed  # noqa: B018
        except (Exception, KeyboardInterrupt) as error:
            self._problem = flow.described, flow.choices.normalising, as_problem(error)

    def blocks(self, *, is_shown: bool) -> Iterator[ui.Block | None]:
        flow, settle = self.context.flow, self.context.settle
        yield ui.text("heading", "Normalise", "heading")
        if (failure := self._failure()) is not None:
            block = note_block("problem", failure, settle, "problem")
            block["blocks"] += [ui.button("Try again", partial(setattr, self, "_problem", None)), self._decline()]
            yield block
        elif not flow.has_proposal:
            yield ui.text("waiting", "Looking for dilution, batch effects and drift…")
        else:
            notes = [as_note(note) for note in flow.proposed.notes[len(flow.described.notes) :]]
            yield self._recommendation(notes)
            yield from note_blocks("warning", (note for note in notes if note.is_warning), settle)
            yield from note_blocks(
                "reason", (note for note in notes if not note.is_warning and note.code not in DONE), settle, "aside"
            )
            yield ui.switch("Chart", self._views(), self._view(), partial(self.context.display, "normalisation"))
            yield ui.group("charts", "halves", *(self._drawn() or ()))
        yield ui.fold("Normalise another way", self._controls(), is_open=failure is not None)
        if is_shown:
            yield self._standards_fold()

    def _recommendation(self, notes: list[Note]) -> ui.Block:
        choices = self.context.flow.choices
        if not (steps := _steps_in_words(notes)):
            return ui.group("recommendation", "note", ui.text("text", "No normalisation is applied to this table."))
        accept = ui.button("Normalise", partial(setattr, choices, "normalises", True), main=True)
        if choices.normalises:
            return ui.group("recommendation", "done", ui.text("text", f"Accepted: {steps}"), self._decline())
        opening = "Your choice" if choices.normalising else "Recommended"
        if choices.normalises is None:
            return ui.group("recommendation", "note", ui.text("text", f"{opening}: {steps}"), accept, self._decline())
        words = f"The table is not normalised. {opening}: {steps}"
        return ui.group("recommendation", "note", ui.text("text", words), accept | {"main": False})

    def _decline(self) -> ui.Block:
        return ui.button("Do not normalise", partial(setattr, self.context.flow.choices, "normalises", False))

    def _controls(self) -> ui.Block:
        flow = self.context.flow
        samples, chosen = flow.described.samples, flow.choices.normalising
        numeric = [name for name, column in samples.items() if isinstance(name, str) and column.dtype.kind in "fiu"]
        design = {column.source for column in columns_of(samples) if column.title != "Amount"}
        divisors = DIVISORS | {name: f"its {name}" for name in numeric if name not in design}
        return ui.controls(
            "ways",
            ui.menu("Divide each sample by", divisors, chosen.get("samples", "auto"), partial(self._choose, "samples")),
            ui.menu("Batches and drift", DRIFT, chosen.get("drift", "auto"), partial(self._choose, "drift")),
        )

    def _choose(self, name: str, value: object) -> None:
        choices = self.context.flow.choices
        choices.normalising = {key: own for key, own in (choices.normalising | {name: value}).items() if own != "auto"}

    def _standards_fold(self) -> ui.Block:
        study = self.context.flow.described
        if self._standards is None or self._standards[0] is not study:
            labels, marked = feature_labels(study), np.flatnonzero(internal_standards(study)).tolist()
            others: dict[int | None, str] = {None: "choose…"} | {
                at: name for at, name in enumerate(labels) if at not in marked
            }
            words = (
                f"The study has {count(len(marked), 'internal standard')}. Standards are shown apart in the results."
            )
            controls = [
                ui.button(f"{labels[at]} ×", partial(self._mark, marked, at), name=f"Unmark {labels[at]}")
                for at in marked[:MOST_STANDARDS_SHOWN]
            ]
            adding = ui.menu("Add a standard", others, None, partial(self._mark, marked)) | {"search": True}
            self._standards = study, [ui.text("about", words, "help"), ui.controls("standards", *controls, adding)]
        return ui.fold("Internal standards", *self._standards[1])

    def _mark(self, marked: list[int], at: int | None) -> None:
        if at is not None:
            names = self.context.flow.described.data.columns
            self.context.flow.choices.standards = [str(names[own]) for own in sorted({*marked} ^ {at})]


def _steps_in_words(notes: list[Note]) -> str:
    """As "correct each sample for dilution …", or "" if nothing was done. A joined study has notes for each part."""
    methods = dict.fromkeys(note.values["method"] for note in notes if note.code == "levels-corrected")
    steps = [
        "correct each sample for dilution, by its probabilistic quotient (PQN)"
        if method == "pqn"
        else f"divide each sample by {DIVISORS.get(method, f'its {method}')}"
        for method in methods
    ]
    drifts = [note.values for note in notes if note.code == "drift-corrected"]
    steps += ["correct each feature for batches and drift"] * bool(drifts)
    gains = [f"from {own['rsd_before']:.0%} to {own['rsd_after']:.0%}" for own in drifts if own["has_pool"]]
    gain = f" Correcting the drift takes the typical relative standard deviation of the QCs {' and '.join(gains)}."
    return f"{', and '.join(steps)}.{gain * bool(gains)}" if steps else ""


def _before_and_after(study: Study, view: str) -> list[ui.Block]:
    from imputekit import plot  # only now is the chart library loaded
    from imputekit.widgets._charts import chart

    try:
        rows = plot.normalisation_rows(study, view)
    except ValueError as error:  # as for a PCA of two samples
        return [ui.text("no chart", as_problem(error).text, "help")]
    if view == "rsd":
        return [chart({}, "normalisation_rsd", VIEWS[view], plot.rsd_chart, rows)]
    stages = ("Before",) if study.factors is None else ("Before", "After")
    return [
        chart(
            {},
            stage,
            f"{stage} normalising",
            partial(plot.stage_chart, study=study, of=view, stage=stage),
            rows,
            guide=f"normalisation_{view}",
        )
        | ({"help": ""} if stage == "After" else {})
        for stage in stages
    ]
