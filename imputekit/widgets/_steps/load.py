"""The step that opens a file, and corrects how it is read."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from imputekit._core import TableError, as_note
from imputekit.datasets import load_example
from imputekit.io import FORMATS, read_table
from imputekit.study import history_of
from imputekit.widgets import _blocks as ui
from imputekit.widgets._loading import Loaded
from imputekit.widgets._notes import note_block, note_blocks
from imputekit.widgets._steps.picker import picker
from imputekit.widgets._steps.step import Changed, Step, summary
from imputekit.widgets._workflow import Workflow

WELCOME = (
    "imputekit takes a metabolomics or lipidomics table to a list of the compounds that changed. It corrects for "
    "dilution and drift, estimates the missing values, and tells you which findings depend on them."
)
SHAPE = (
    "A plain table has a row for each sample and a column for each compound, or the other way round. Leave missing "
    "values empty. Exports from MZmine, MS-DIAL, XCMS, Biocrates, Compound Discoverer, Skyline and others work as they "
    "are."
)
EXAMPLE_TABLE = pd.DataFrame(
    [["control", "31,520", "982", "5,210"], ["treated", "40,233", "", "5,105"], ["QC", "35,871", "1,015", "5,188"]],
    ["mouse 1", "mouse 2", "QC 1"],
    ["Group", "Alanine", "Serine", "Urea"],
).replace(",", "", regex=True)
# By argument of the reader: its label, and for a menu the words for each choice.
READER_MENUS: dict[str, tuple[str, dict[Any, str]]] = {
    "samples_in": ("Samples are in", {"auto": "as detected", "rows": "rows", "columns": "columns"}),
    "zeros": ("Zeros are", {None: "as detected", "missing": "missing values", "keep": "measured values"}),
    "gap_filled": ("Values that other software filled", {"keep": "are kept", "missing": "count as missing"}),
    "decimal": ("Decimal mark", {"auto": "as detected", ".": "point", ",": "comma"}),
    "format": ("The file is", {"auto": "as detected", **{key: name for key, (name, _) in FORMATS.items()}}),
}
READER_FIELDS = {"sheet": "Sheet name", "quantity": "Measure name", "encoding": "Encoding", "separator": "Separator"}
READER_LISTS = {
    "metadata": "Rows or columns that are no abundances",
    "abundances": "Rows or columns that are abundances",
    "missing": "Words that mean missing",
    "missing_status": "Statuses that mean missing",
}
OFFERS = {"sheet": "Sheet", "quantity": "Measure"}
PREVIEW = (5, 6)


class LoadStep(Step):
    key = "load"
    page = "Load"
    advice = ""
    inputs = Changed.NOTHING
    outputs = Changed.STUDY | Changed.METHOD
    sought = ""

    def blocks(self) -> Iterator[ui.Block | None]:
        flow, earlier = self.context.flow, self.context.earlier()
        is_first = flow.loaded is None
        chooser = ui.upload("Choose a file", lambda *file: self.context.open(file), main=is_first)
        example = ui.button("Use the example study", lambda: flow.use(load_example()))
        if is_first:
            yield ui.text("welcome", WELCOME, "lead")
        yield ui.drop_zone(
            "files",
            chooser,
            second_file(flow),
            ui.text(
                "drop", "Drop a CSV, text or Excel file here, or your saved work." if is_first else "Drop a file here."
            ),
            example,
            ui.button("Go on with the earlier work", earlier, main=True) if earlier and is_first else None,
            ui.button("Go back to the previous table", partial(flow.start_from, *flow.replaced))
            if flow.replaced
            else None,
            is_large=is_first,
        )
        yield from refusal(self)
        if flow.loaded is not None:
            yield from self._reading(flow.loaded)
        elif flow.refused is None:
            yield ui.text("shape heading", "What a table looks like", "heading")
            yield ui.text("shape", SHAPE, "prose")
            yield ui.table("example", EXAMPLE_TABLE)
        if flow.upload is not None:
            how = ui.text("how", "Separate several names or words with a semicolon.", "help")
            yield ui.fold("Advanced", ui.controls("reader", *_reader_controls(flow)), how, is_open=bool(flow.refused))

    def _reading(self, loaded: Loaded) -> Iterator[ui.Block | None]:
        study, first, history = loaded.study, loaded.first, history_of(loaded.first)
        name = f"{loaded.upload.title}: " if loaded.upload else ""
        yield ui.text("shape", f"{name}{summary(study)}.", "heading")
        yield ui.text("check", "Check that both numbers are what you expect.", "help")
        warnings = history_of(study).warnings
        yield from note_blocks("warning", warnings, self.context.settle)
        if loaded.upload is None or history.preview is None or first.lines is None:
            yield ui.table("preview", study.data.iloc[: PREVIEW[0], : PREVIEW[1]].map(_shown))
        else:
            other = "rows" if history.preview.is_turned else "columns"
            yield ui.controls(
                "choices",
                *(
                    ui.menu(label, history.offers[name][1], history.offers[name][0], partial(self._choose, name))
                    for name, label in OFFERS.items()
                    if name in history.offers
                ),
                ui.button(
                    f"Read it with the samples in {other} instead", lambda: self._try(samples_in=other), name="Turn"
                )
                if history.preview.can_turn
                else None,
                ui.field("Find a row or column", self.sought, partial(setattr, self, "sought")),
            )
            yield picker(first.lines, history.preview, self.sought, self._toggle)
        if notes := [note for note in study.notes if note not in warnings]:
            yield ui.fold("How the file was read", *note_blocks("note", notes, self.context.settle, "note"))

    def _choose(self, name: str, value: str) -> None:
        self._try(**{name: value})

    def _toggle(self, name: str, holds_abundances: bool) -> None:
        flow = self.context.flow
        assert flow.loaded is not None and flow.loaded.upload is not None
        before, reading = flow.loaded, flow.loaded.upload.reading
        lists = {key: [own for own in reading.get(key, ()) if own != name] for key in ("metadata", "abundances")}
        lists["metadata" if holds_abundances else "abundances"].append(name)
        self._try(**{key: names or () for key, names in lists.items()})
        study = flow.loaded.first
        is_metadata = name not in {*study.data.index, *study.data.columns} and name in {*study.samples, *study.features}
        if not holds_abundances and is_metadata:
            flow.loaded = before
            raise TableError(f"{name!r} holds no numbers, so nothing was changed.")

    def _try(self, **changes: Any) -> None:
        """Apply a click in the preview, and undo it if no table would remain."""
        flow = self.context.flow
        flow.refused = None
        flow.reread(**changes)
        if flow.refused is not None:
            problem, flow.refused = flow.refused[1], None
            raise TableError(f"That cannot be read, so nothing was changed. {problem.text}")


def second_file(flow: Workflow) -> ui.Block:
    """The button that joins another ion mode, panel or batch. It is hidden until there is a file to join it to."""

    def add(name: str, content: bytes) -> None:
        if (upload := flow.open_files) is None:
            raise TableError(f"{name!r} was not added, because no first file is open. Choose that one first.")
        flow.open(replace(upload, files=(*upload.files, (name, content)), same="auto"))

    return ui.upload("Add another ion mode or batch", add) | {"hidden": flow.open_files is None}


def refusal(step: Step) -> Iterator[ui.Block]:
    """Why a file could not be read or joined, with buttons for the remedies."""
    flow = step.context.flow
    if flow.refused is None:
        return
    upload, problem = flow.refused
    kept = "" if flow.loaded is None else " Your table and your choices are unchanged."
    block = note_block(
        "problem",
        as_note(problem).introduced(f"{upload.title} could not be opened.{kept} "),
        step.context.settle,
        "problem",
    )
    block["blocks"].append(ui.button("Dismiss", partial(setattr, flow, "refused", None)))
    yield block


def _shown(value: float) -> str:
    return "missing" if value != value else f"{value:.0f}" if 1e5 < abs(value) < 1e15 else f"{value:.6g}"


def _reader_controls(flow: Workflow) -> Iterator[ui.Block]:
    def change(name: str, parse: Callable[[Any], Any], value: Any) -> None:
        flow.reread(**{name: parse(value)})

    assert flow.upload is not None
    defaults = {name: given.default for name, given in inspect.signature(read_table).parameters.items()}
    current = defaults | flow.upload.reading
    for name, (label, choices) in READER_MENUS.items():
        yield ui.menu(label, choices, current[name], partial(change, name, lambda choice: choice))
    for name, label in READER_FIELDS.items():
        yield ui.field(label, current[name] or "", partial(change, name, lambda text: text or None))
    for name, label in READER_LISTS.items():
        yield ui.field(label, "; ".join(map(str, current[name])), partial(change, name, _names))
    if len(flow.upload.files) > 1:
        yield ui.button("Remove the last file", partial(flow.open, replace(flow.upload, files=flow.upload.files[:-1])))
    if flow.upload.metadata_file:
        yield ui.button("Remove the sample sheet", partial(flow.open, replace(flow.upload, metadata_file=None)))


def _names(text: str) -> tuple[str, ...]:
    return tuple(filter(None, (part.strip() for part in text.split(";"))))
