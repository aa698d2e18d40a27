"""The step that says what each sample is. widgets/samples.js draws its sheet."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from imputekit._core import TableError, count, listing
from imputekit.inference import may_be_codes
from imputekit.io import workbook_bytes
from imputekit.study import SAMPLE, Study, as_text, sample_roles
from imputekit.widgets import _blocks as ui
from imputekit.widgets._base import Download
from imputekit.widgets._sample_sheet import (
    ROLES,
    SheetColumn,
    Value,
    as_shown,
    columns_of,
    parsed,
    plain_value,
    sample_keys,
    values_of,
)
from imputekit.widgets._sheet_upload import NO_ROW, SheetUpload
from imputekit.widgets._steps.load import refusal, second_file
from imputekit.widgets._steps.step import Changed, Step

# As in "Diet:high fat | Time:24 h", which is how the Metabolomics Workbench writes a group.
FACTOR_KEY = re.compile(r"(?:^| \| )([^:|]*[^\W\d][^:|]*):")
GROUPS_NAMED, LABELS_PREVIEWED = 12, 3
HINTS = {
    "Group": "What you want to compare, such as control and treated.",
    "Role": "QCs, blanks and calibration standards are left out of the test.",
    "Batch": "The batch or plate in which the sample was run.",
    "Run order": "The number of the injection. It is needed to correct drift.",
    "Subject": "The animal or person, if one gave several samples.",
    "Amount": "A weight, a volume or creatinine, if you want to divide by it.",
    "Replicate of": "Give repeated injections of one extract the same label. They then help to impute each other.",
}
NUMBERS_ARE = {False: "names of groups", True: "a trend, such as a dose or an age"}


class SamplesStep(Step):
    key = "samples"
    page = "Samples"
    advice = ""
    inputs = Changed.NOTHING
    outputs = Changed.STUDY

    _suggested: tuple[Study, pd.DataFrame] | None = None

    def _suggestions(self) -> pd.DataFrame:
        study = self.context.flow.as_loaded
        if self._suggested is None or self._suggested[0] is not study:
            self._suggested = study, study.suggest_groups()
        return self._suggested[1]

    def open(self) -> None:
        """The first visit fills in the groups from the names, or shortens the file's, as an edit that can be undone."""
        flow = self.context.flow
        if flow.choices.groups_were_suggested or flow.choices.sheet.cells:
            return
        if shorter := _without_keys(values_of(flow.described.samples, self._columns()[0])):
            flow.choices.groups_were_suggested = True
            self._fill(self._columns()[0], shorter)
        elif len(self._group_sizes()) < 2 and not self._suggestions().empty:
            flow.choices.groups_were_suggested = True
            self._fill(self._columns()[0], self._suggestions().iloc[:, 0].tolist())

    def _columns(self) -> list[SheetColumn]:
        """The sheet shows the study as it is described now, and edits go to the columns of the study as loaded."""
        return columns_of(self.context.flow.described.samples)

    def _group_labels(self) -> pd.Series:
        flow = self.context.flow
        samples = flow.described.samples
        if flow.group is None or not isinstance(samples[flow.group], pd.Series):
            return pd.Series([], dtype=object)
        return samples[flow.group][(sample_roles(samples) == SAMPLE).to_numpy()]

    def _group_sizes(self) -> pd.Series:
        return as_text(self._group_labels().dropna().map(plain_value).dropna()).value_counts(sort=False)

    def blocks(self) -> Iterator[ui.Block | None]:
        flow = self.context.flow
        yield ui.controls(
            "files",
            ui.upload("Upload a sample sheet", self._upload),
            ui.button("Download a template", self._template),
            second_file(flow),
            ui.button("Undo", flow.undo) | {"disabled": not flow.undoable},
        )
        if not self.is_shown:  # a sheet of a thousand samples would otherwise travel with every move of a slider
            return
        yield from refusal(self)
        yield from self._about_groups()
        yield from self._about_upload()
        yield self._sheet()

    def _about_groups(self) -> Iterator[ui.Block]:
        flow, labels, sizes = self.context.flow, self._group_labels(), self._group_sizes()
        if len(sizes) < 2:
            words = (
                "To find what changed, say which group each sample is in. Type in the column Group, tick several rows "
                "and set them at once, paste from Excel, or upload a sample sheet."
            )
            yield ui.group("groups", "warning", ui.text("text", words))
            return
        is_numeric = labels.dtype.kind in "fiu"
        is_trend = is_numeric and (flow.choices.is_trend or not may_be_codes(labels))
        named = ", ".join(f"{label} ({size})" for label, size in sizes.head(GROUPS_NAMED).items())
        words = f"{count(len(sizes), 'group')}: {named}{' and more' * (len(sizes) > GROUPS_NAMED)}."
        if is_trend:
            words = f"The groups are a trend from {labels.min():g} to {labels.max():g}."
        elif len(lone := sizes.index[sizes < 2]):
            words += f" A test needs two samples in each group, unlike {listing(lone)}."
        if unlabelled := len(labels) - int(sizes.sum()):
            words += f" The test leaves out {count(unlabelled, 'sample')} with no group."
        if flow.choices.groups_were_suggested and self._shows_suggestion():
            words += " They were read from the sample names, so please check them."
        question = ui.menu("Are these numbers groups or a trend?", NUMBERS_ARE, is_trend, self._answer)
        yield ui.group(
            "groups", "note", ui.text("text", words), question if is_numeric and may_be_codes(labels) else None
        )

    def _answer(self, is_trend: bool) -> None:
        choices = self.context.flow.choices
        choices.is_trend = is_trend
        choices.testing = {
            name: value for name, value in choices.testing.items() if name not in ("reference", "contrasts")
        }
        self.context.forget_findings()

    def _about_upload(self) -> Iterator[ui.Block]:
        flow = self.context.flow
        if (upload := flow.choices.sheet_upload) is None:
            return
        keys = sample_keys(flow.as_loaded)
        lacking = [key for key in keys if upload.rows.get(key, NO_ROW) == NO_ROW]
        words = f"{upload.name} has a row for {len(keys) - len(lacking):,} of the {count(len(keys), 'sample')}."
        if lacking:
            words += f" None was found for {listing(lacking)}. Choose their rows in the column Matched row."
        else:
            words += " The column Matched row shows which."
        in_order = partial(self._match, {key: at for at, key in enumerate(keys)})
        can_go_by_order = len(lacking) == len(keys) == len(upload.keys)
        button = ui.button("Match the rows in their order", in_order) if can_go_by_order else None
        yield ui.group("matches", "warning" if lacking else "note", ui.text("text", words), button)

    def _sources(self) -> dict[str, list[Any]]:
        """What a column can be filled from, by its words in the menu."""
        samples, found = self.context.flow.described.samples, {}
        for _, labels in self._suggestions().items():
            found[f"Names: {', '.join(labels.dropna().unique()[:LABELS_PREVIEWED])}…"] = labels.tolist()
        for title, labels in samples.items():
            if labels.notna().any():
                found[f"Column: {title}"] = labels.tolist()
        return found | {
            "Row numbers": list(range(1, len(samples) + 1)),
            "Nothing (empty the column)": [None] * len(samples),
        }

    def _sheet(self) -> ui.Block:
        flow, columns = self.context.flow, self._columns()
        keys, upload = sample_keys(flow.as_loaded), flow.choices.sheet_upload
        return {
            "type": "samples",
            "label": "Sample sheet",
            "names": keys,
            "columns": [
                {
                    "title": column.title,
                    "hint": HINTS[column.title.partition(" (")[0]],
                    "choices": list(ROLES.values()) if column.kind == "role" else None,
                    "cells": [as_shown(value, column) for value in values_of(flow.described.samples, column)],
                }
                for column in columns
            ],
            "sources": list(self._sources()),
            "matches": upload and {"keys": upload.keys, "rows": [upload.rows.get(key, NO_ROW) for key in keys]},
            "on": self._change,
        }

    def _change(self, change: dict[str, Any]) -> None:
        flow, columns = self.context.flow, self._columns()
        keys = sample_keys(flow.as_loaded)
        if "undo" in change:
            flow.undo()
        elif "source" in change:
            self._fill(columns[change["column"]], self._sources()[change["source"]])
        elif "match" in change:
            self._match({keys[change["row"]]: int(change["match"])})
        elif "table" in change:
            self._upload("The pasted table", str(change["table"]).encode())
        else:
            if any(row < 0 or own >= len(columns) for row, own, _ in change["cells"]):
                raise TableError(
                    "The pasted cells do not fit below and to the right of that cell, so nothing was changed."
                )
            sheet = flow.choices.sheet
            for at, column in enumerate(columns):
                typed = {keys[row]: str(text) for row, own, text in change["cells"] if own == at}
                if typed:
                    sheet = sheet.setting(
                        column.target, {key: parsed(text, column, key) for key, text in typed.items()}
                    )
            flow.edit_sheet(sheet, flow.choices.sheet_upload)

    def _fill(self, column: SheetColumn, values: list[Any]) -> None:
        flow, cells = self.context.flow, map(plain_value, values)
        edits: dict[str, Value] = dict(zip(sample_keys(flow.as_loaded), cells, strict=True))
        if column.kind != "label":
            edits = {key: parsed("" if value is None else str(value), column, key) for key, value in edits.items()}
        flow.edit_sheet(flow.choices.sheet.setting(column.target, edits), flow.choices.sheet_upload)

    def _upload(self, name: str, content: bytes) -> None:
        flow = self.context.flow
        upload = SheetUpload.of(name, content, flow.described)
        if not upload.columns:
            raise TableError(f"{name} has no column that describes the samples. Download the template to see one.")
        sheet, groups = flow.choices.sheet, self._columns()[0].target
        if (
            groups in upload.columns and self._shows_suggestion()
        ):  # which would pass for further groups beside the sheet's
            sheet = sheet.setting(groups, dict.fromkeys(upload.rows))
        flow.edit_sheet(upload.written(sheet), upload)

    def _shows_suggestion(self) -> bool:
        shown = values_of(self.context.flow.described.samples, self._columns()[0])
        return shown == [plain_value(label) for label in self._suggestions().iloc[:, :1].to_numpy().ravel()]

    def _match(self, rows: dict[str, int]) -> None:
        flow, before = self.context.flow, self.context.flow.choices.sheet_upload
        if before is not None:
            upload = before.matching(rows)
            flow.edit_sheet(upload.written(flow.choices.sheet, before), upload)

    def _template(self) -> Download:
        flow, columns = self.context.flow, self._columns()
        cells = [
            [
                as_shown(value, column) if column.kind == "role" else "" if value is None else value
                for value in values_of(flow.described.samples, column)
            ]
            for column in columns
        ]
        rows = [
            ["Sample", *(column.title for column in columns)],
            *map(list, zip(sample_keys(flow.as_loaded), *cells, strict=True)),
        ]
        return Download(f"{flow.stem}_samples.xlsx", workbook_bytes("samples", rows))


def _without_keys(labels: list[Value]) -> list[Value]:
    """As "high fat, 24 h", if every label names the same factors. Otherwise no labels."""
    keys = {tuple(FACTOR_KEY.findall(str(label))) for label in labels if label is not None}
    if len(keys) != 1 or not keys.pop():
        return []
    return [None if label is None else FACTOR_KEY.sub(", ", str(label)).removeprefix(", ") for label in labels]
