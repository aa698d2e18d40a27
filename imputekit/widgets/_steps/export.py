"""The step that hands over the table, the report and the code."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from imputekit._core import TableError, as_note, listing, return_freed_memory
from imputekit.io import metaboanalyst_warning
from imputekit.result import Result
from imputekit.study import Study, as_text, sample_roles, vocabulary
from imputekit.widgets import _blocks as ui
from imputekit.widgets._base import Download
from imputekit.widgets._notes import plain_lines
from imputekit.widgets._steps.step import Changed, Step

# By ending, and format where the ending does not tell.
TABLE_FORMATS = {
    (".xlsx", None): "Excel workbook",
    (".csv", None): "CSV",
    (".tsv", None): "TSV",
    (".parquet", None): "Parquet",
    (".csv", "metaboanalyst"): "CSV for MetaboAnalyst",
}


class ExportStep(Step):
    key = "export"
    page = "Export"
    advice = (
        "Download the table as an Excel workbook to get the findings too; other formats hold only the filled table. "
        "The report is one page for a supervisor or a reviewer."
    )
    inputs = Changed.STUDY | Changed.METHOD | Changed.RANKING | Changed.RESULT | Changed.FINDINGS
    outputs = Changed.NOTHING

    @property
    def format(self) -> tuple[str, str | None]:
        chosen = self.context.flow.choices.display.get("format")
        return next((format for format, words in TABLE_FORMATS.items() if words == chosen), next(iter(TABLE_FORMATS)))

    @property
    def group(self) -> Hashable | None:
        """The column that MetaboAnalyst gets as its labels."""
        groups, chosen = _groupings(self.context.study), self.context.flow.choices.display.get("group")
        return chosen if chosen in groups else vocabulary.find(groups, vocabulary.GROUP) or next(iter(groups), None)

    def open(self) -> None:
        self.problem = ""
        if self.context.flow.is_current:
            self._findings()

    def _findings(self) -> pd.DataFrame | None:
        try:
            return self.context.flow.findings
        except TableError as error:
            self.problem = f"The files have no findings, since the test no longer fits the table. {as_note(error).text}"
            return None

    def blocks(self) -> Iterator[ui.Block | None]:
        flow = self.context.flow
        study = flow.study
        odd = (
            sample_roles(study.samples).isin(("blank", "standard")).to_numpy()
            | study.data.isna().all(axis=1).to_numpy()
        )
        if odd.any():
            names = listing(study.data.index[odd])
            yield ui.text(
                "odd",
                f"Blanks, standards and empty samples get filled like real ones: {names}. "
                "The step Clean can leave them out.",
                "stale",
            )
        if flow.is_current and not flow.choices.testing:
            words = "The files will hold no findings, since nothing has been compared yet."
            yield ui.group(
                "untested",
                "aside",
                ui.text("text", words),
                ui.button("Go to Results", partial(self.context.go, "test")),
            )
        if self.problem:
            yield ui.text("problem", self.problem, "stale")
        yield ui.controls(
            "downloads",
            ui.menu(
                "Format",
                TABLE_FORMATS,
                self.format,
                lambda format: self.context.display("format", TABLE_FORMATS[format]),
            ),
            ui.menu("Group", _groupings(study), self.group, partial(self.context.display, "group"))
            if self.format[1]
            else None,
            ui.button("Download the table", self._table, main=True),
            ui.button("Download the report", self._report, main=True),
            ui.button("Download the code", lambda: Download(f"{flow.stem}_impute.py", f"{flow.code}\n".encode())),
            ui.button("Download the BibTeX", self._references),
        )
        if self.format[1] and (warning := metaboanalyst_warning(study, self.group)):
            yield ui.text("site", as_note(warning).text, "stale")
        yield ui.fold("The code that repeats this", ui.text("code", flow.code, "code")) if self.is_shown else None
        if flow.is_current and self.is_shown:
            yield ui.text("text heading", "For your manuscript", "heading")
            yield ui.text("methods", self._result().methods_text(findings=flow.known_findings), "prose")
            # The step Mechanism gives the share below detection, with its uncertainty.
            notes = [
                note for note in flow.result.notes[len(study.notes) :] if as_note(note).code != "share-below-detection"
            ]
            yield ui.fold("Notes on the imputation", ui.bullets("notes", plain_lines(notes)))

    blocks_without_result = blocks  # the code can be downloaded even if imputation failed

    def _result(self) -> Result:
        """The result to export. It includes the ranking, if that finished and covers the method as it is set."""
        result, flow = self.context.fill(), self.context.flow
        if result.comparison is not None or flow.ranking is None or flow.options:
            return result
        return replace(result, comparison=flow.ranking())

    def _table(self) -> Download:
        ending, format = self.format
        save = partial(
            self._result().save,
            format=format,
            group=self.group if format else None,
            findings=self._findings() if ending == ".xlsx" else None,
        )
        return self._saved(f"_{format or 'imputed'}{ending}", save)

    def _report(self) -> Download:
        return self._saved("_report.html", partial(self._result().report, findings=self._findings()))

    def _references(self) -> Download:
        entries = self._result().bibtex(findings=self.context.flow.known_findings)
        return Download(f"{self.context.flow.stem}_references.bib", entries.encode())

    def _saved(self, ending: str, save: Callable[[Path], None]) -> Download:
        return_freed_memory()
        with tempfile.TemporaryDirectory() as folder:
            save(path := Path(folder) / f"file{ending}")
            return Download(self.context.flow.stem + ending, path.read_bytes())


def _groupings(study: Study) -> list[Hashable]:
    return [name for name, labels in study.samples.items() if 1 < as_text(labels).nunique() < len(labels)]
