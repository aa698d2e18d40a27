"""The workbench's pages that are no widget of their own: load, filter, the diagnosis and export."""

from __future__ import annotations

import inspect
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from imputekit import _vocabulary
from imputekit._messages import count, listing
from imputekit._roles import sample_roles
from imputekit.datasets import load_example
from imputekit.evaluation._diagnosis import diagnose, varying_column
from imputekit.io import read_table
from imputekit.io._formats import FORMATS
from imputekit.result import Result
from imputekit.study import Shared, Study
from imputekit.widgets import _blocks as ui
from imputekit.widgets._base import Download
from imputekit.widgets._panel import Panel
from imputekit.widgets._workflow import Workflow

# Labelled as the notes and errors name them.
READER_MENUS = {
    "samples_in": ("auto", "rows", "columns"),
    "zeros": (None, "missing", "keep"),
    "gap_filled": ("keep", "missing"),
    "decimal": ("auto", ".", ","),
    "format": ("auto", *FORMATS),
}
READER_FIELDS = ("sheet", "quantity", "encoding", "separator")
READER_LISTS = ("metadata", "abundances", "missing", "missing_status")
PYTHON_IN_NOTES = {
    r"use study\.filter\(.*\)": "tick the box in step 2",
    r"; see (study|result)\.\w+| They are in study\.limits\.| To include them, pass blanks=True\.": "",
    r"in study\.(sample|feature)s": r"with the \1s' details",
    r"result\.fallback": "them",
    r"\bpass (?=\w+=)": "set ",
}
PREVIEW = (5, 6)
ROLES = {"blank": "blanks", "qc": "QCs", "standard": "standards"}
MOST_GROUPS = 24
# By ending, and format where the ending does not tell.
TABLE_FORMATS = {
    (".xlsx", None): "Excel, filled cells tinted",
    (".csv", None): "CSV",
    (".tsv", None): "TSV",
    (".parquet", None): "Parquet",
    (".csv", "metaboanalyst"): "CSV for MetaboAnalyst",
}


def summary(study: Study) -> str:
    (n, p), share = study.data.shape, study.data.isna().to_numpy().mean()
    return f"{count(n, 'sample')} × {count(p, 'feature')}, {share:.1%} missing"


def load(flow: Workflow) -> Iterator[ui.Block | None]:
    def add_metadata(name: str, content: bytes) -> None:
        flow.metadata_file = name, content
        flow.reread()

    def drop_metadata() -> None:
        flow.metadata_file = None
        flow.reread()

    yield ui.text("help", "Choose a CSV, TSV, Excel or Parquet file: a plain table, or an instrument's export.", "help")
    yield ui.controls(
        "files",
        ui.upload("Choose a file", lambda *file: flow.open(file), main=flow.loaded is None),
        ui.upload("Add sample metadata", add_metadata) if flow.file else None,
        ui.button("Remove the metadata", drop_metadata) if flow.metadata_file else None,
        ui.button("Use the example study", lambda: flow.use(load_example())),
    )
    if flow.problem:
        yield ui.text("problem", flow.problem, "alert")
    if (study := flow.loaded) is not None:
        name = f"{Path(flow.file[0]).name}: " if flow.file else ""
        yield ui.text("shape", f"{name}{summary(study)}. Check that the rows below are samples.")
        corner = study.data.iloc[: PREVIEW[0], : PREVIEW[1]]
        yield ui.table("preview", corner.map(_shown))
        yield ui.bullets("notes", map(_without_python, study.notes))
    if flow.file:
        yield ui.text("correct", "Correct the reading", "heading")
        yield ui.text("how", "The notes name these settings. Separate several names with a semicolon.", "help")
        yield ui.controls("reader", *_reader_controls(flow))


def _without_python(note: str) -> str:
    for pattern, words in PYTHON_IN_NOTES.items():
        note = re.sub(pattern, words, note)
    return note


def _shown(value: float) -> str:
    return "missing" if value != value else f"{value:.0f}" if 1e5 < abs(value) < 1e15 else f"{value:.6g}"


def _reader_controls(flow: Workflow) -> Iterator[ui.Block]:
    def change(name: str, parse: Callable[[Any], Any], value: Any) -> None:
        flow.reread(**{name: parse(value)})

    current = {name: given.default for name, given in inspect.signature(read_table).parameters.items()} | flow.reading
    for name, choices in READER_MENUS.items():
        texts = {choice: choice or "auto" for choice in choices}
        yield ui.menu(name, texts, current[name], partial(change, name, lambda choice: choice))
    for name in READER_FIELDS:
        yield ui.field(name, current[name] or "", partial(change, name, lambda text: text or None))
    for name in READER_LISTS:
        yield ui.field(name, "; ".join(current[name]), partial(change, name, _names))


def _names(text: str) -> tuple[str, ...]:
    return tuple(filter(None, (part.strip() for part in text.split(";"))))


def filtering(flow: Workflow) -> Iterator[ui.Block | None]:
    loaded, study, now = flow.table(flow.loaded), flow.table(flow.study), flow.filtering
    without, present = now.get("without", []), set(sample_roles(loaded.samples))

    def change(name: str, value: Any) -> None:
        flow.refilter(**{name: value})

    def leave_out(role: str, wanted: bool) -> None:
        flow.refilter(without=[other for other in ROLES if (wanted if other == role else other in without)])

    limits = (
        ui.slider(f"Most missing per {side}", ui.shares(5), now.get(name, 1.0), partial(change, name), "{:.0%}")
        for side in ("feature", "sample")
        for name in [f"max_missing_per_{side}"]
    )
    groupings = {
        name: str(name)
        for name, labels in loaded.samples.items()
        if isinstance(name, str) and 1 < labels.nunique() <= MOST_GROUPS
    }
    yield ui.text("help", "A feature that is mostly missing would be mostly guessed. 50% is a common limit.", "help")
    yield ui.controls("limits", *limits)
    yield ui.controls(
        "rules",
        ui.menu(
            "Keep a feature seen well in any one",
            {None: "(no grouping)"} | groupings,
            now.get("groups"),
            partial(change, "groups"),
        )
        if groupings
        else None,
        *(
            ui.checkbox(f"Leave out {plural}", role in without, partial(leave_out, role))
            for role, plural in ROLES.items()
            if role in present
        ),
    )
    yield ui.text("kept", f"Kept {summary(study)}.")
    yield ui.bullets("dropped", study.notes[len(loaded.notes) :] or ["Nothing is dropped."])


def diagnosis(panel: Panel, study: Study, seed: int) -> list[ui.Block]:
    """What follows the heatmap. Only now is the chart library loaded."""
    from imputekit import plot
    from imputekit.widgets._charts import whole_chart

    blocks = []
    for heading, lines in diagnose(Shared(study), random_state=seed).findings.items():
        if heading != "What to do next":  # that speaks Python, and here the steps are the way
            blocks.append(
                ui.group(heading, "stack", ui.text("heading", heading, "heading"), ui.bullets("lines", lines))
            )
    charts = [whole_chart(panel, "abundance", plot.abundance(study), selects="features")]
    for names in (_vocabulary.GROUP, _vocabulary.BATCH, _vocabulary.RUN_ORDER):
        if (column := varying_column(study, names)) is not None:
            charts.append(whole_chart(panel, "by", plot.by(study, column)))
    return [ui.group("findings", "pairs", *blocks), ui.group("charts", "pairs", *charts)]


class Export:
    def __init__(self, flow: Workflow, result: Callable[[], Result]) -> None:
        self.flow, self.result, self.format = flow, result, next(iter(TABLE_FORMATS))

    def blocks(self) -> Iterator[ui.Block]:
        flow = self.flow
        study = flow.table(flow.study)
        odd = (
            sample_roles(study.samples).isin(("blank", "standard")).to_numpy()
            | study.data.isna().all(axis=1).to_numpy()
        )
        if odd.any():
            names = listing(study.data.index[odd])
            yield ui.text(
                "odd",
                f"Blanks, standards and empty samples get filled like real ones: {names}. Step 2 can leave them out.",
                "stale",
            )
        yield ui.text("help", "The files go to your own computer. Each is made from the current settings.", "help")
        yield ui.controls(
            "downloads",
            ui.menu("Format", TABLE_FORMATS, self.format, partial(setattr, self, "format")),
            ui.button("Download the table", self._table, main=True),
            ui.button("Download the report", lambda: self._saved("_report.html", self.result().report)),
            ui.button("Download the code", lambda: Download(f"{flow.stem}_impute.py", f"{flow.code}\n".encode())),
        )
        yield ui.text("code heading", "The code that repeats this", "heading")
        yield ui.text("code", flow.code, "code")
        if flow.is_current:
            yield ui.text("text heading", "For your manuscript", "heading")
            yield ui.text("methods", self.result().methods_text(), "prose")
            yield ui.text("notes heading", "Notes", "heading")
            yield ui.bullets("notes", map(_without_python, flow.result.notes[len(flow.table(flow.study).notes) :]))

    def _table(self) -> Download:
        ending, format = self.format
        return self._saved(f"_{format or 'imputed'}{ending}", partial(self.result().save, format=format))

    def _saved(self, ending: str, save: Callable[[Path], None]) -> Download:
        with tempfile.TemporaryDirectory() as folder:
            save(path := Path(folder) / f"file{ending}")
            return Download(self.flow.stem + ending, path.read_bytes())
