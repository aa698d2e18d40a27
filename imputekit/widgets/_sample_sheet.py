"""The sample sheet: what the user says about each sample, on top of what the file says."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from imputekit._core import TableError, listing
from imputekit.io import unique_names
from imputekit.normalisation import order_column
from imputekit.study import (
    ROLE_WORDS,
    RUN_NAME,
    SAMPLE,
    Study,
    batch_column,
    group_column,
    role_of,
    sample_roles,
    vocabulary,
)

ROLES = {SAMPLE: "Sample", "qc": "QC", "blank": "Blank", "standard": "Calibration standard"}
SUBJECT_HEADINGS = ("subject", "subjectid", "patient", "patientid", "donor", "participant", "individual", "animal")
AMOUNT_HEADINGS = ("amount", "sampleamount", "sampleweight", "tissueweight")
# A file's column "material" more often says "plasma", so only this heading is taken to name repeated injections.
REPLICATE_TITLE = "Replicate of"
# A number as a spreadsheet shows it. One with a leading zero, such as 007, is a label.
NUMBER = re.compile(r"[+-]?(0|[1-9]\d*)([.,]\d+)?([eE][+-]?\d+)?")
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")

Value = str | float | None


@dataclass(frozen=True)
class SheetColumn:
    """A column of the sheet."""

    title: str
    target: str  # the column of `study.samples` that an edit writes
    source: Hashable | None  # the column that it starts from
    kind: Literal["label", "role", "number"] = "label"


@dataclass(frozen=True)
class SheetEdits:
    """The cells that the user has set: by column of `study.samples`, and then by sample name.

    They go by name, so that they outlive another reading of the file, and the joining of a second one.
    """

    cells: Mapping[str, Mapping[str, Value]] = field(default_factory=dict)

    def setting(self, target: str, values: Mapping[str, Value]) -> SheetEdits:
        return replace(self, cells={**self.cells, target: {**self.cells.get(target, {}), **values}})

    def columns(self, study: Study) -> dict[str, list[Value]]:
        """Each edited column in full, as it is to be written into `study.samples`."""
        sheet = {column.target: column for column in columns_of(study.samples)}
        known_as = _names_of_samples(study)
        found = {}
        for target, edits in self.cells.items():
            if not any(name in edits for names in known_as for name in names):
                continue
            own = values_of(study.samples, sheet.get(target, SheetColumn(target, target, target)))
            found[target] = _one_type(
                next((edits[name] for name in names if name in edits), value)
                for names, value in zip(known_as, own, strict=True)
            )
        return found


def sample_keys(study: Study) -> list[str]:
    """A distinct name for each sample."""
    return unique_names(study.data.index)[0]


def _names_of_samples(study: Study) -> list[list[str]]:
    """Each sample's name, and those that it had in each file before the files were joined."""
    runs = [column.tolist() for title, column in study.samples.items() if str(title).startswith(f"{RUN_NAME} (")]
    return [[key, *(str(own[at]) for own in runs)] for at, key in enumerate(sample_keys(study))]


def columns_of(samples: pd.DataFrame) -> list[SheetColumn]:
    """The sheet's columns. Each starts from the file's own column, if that has one with a fitting name."""
    samples = samples.loc[:, ~samples.columns.duplicated()]

    def column(title: str, source: Hashable | None, kind: Any = "label") -> SheetColumn:
        target = title.lower().replace(" ", "_")
        # The file's own column is overwritten only if it has the same name. Any other stays, and is outranked.
        namesake = vocabulary.find(samples, [vocabulary.plain(target)])
        return SheetColumn(title, namesake if isinstance(namesake, str) else target, namesake or source, kind)

    def for_each_part(title: str, headings: Iterable[str], source: Hashable | None, kind: Any) -> list[SheetColumn]:
        parts = [str(name).removeprefix(RUN_NAME) for name in samples if str(name).startswith(f"{RUN_NAME} (")]
        own = [
            SheetColumn(f"{title}{part}", name, name, kind)
            for part in parts
            for name in samples
            if isinstance(name, str) and name.endswith(part) and vocabulary.plain(name.removesuffix(part)) in headings
        ]
        return own or [column(title, source, kind)]

    return [
        column("Group", group_column(samples)),
        SheetColumn("Role", "role", None, "role"),
        *for_each_part("Batch", vocabulary.BATCH, batch_column(samples), "label"),
        *for_each_part("Run order", vocabulary.RUN_ORDER, order_column(samples), "number"),
        column("Subject", vocabulary.find(samples, SUBJECT_HEADINGS)),
        column("Amount", vocabulary.find(samples, AMOUNT_HEADINGS), "number"),
        column(REPLICATE_TITLE, None),
    ]


def replicate_column(samples: pd.DataFrame) -> str | None:
    """The column that names the material of each injection, if some material was injected twice."""
    column = next(column for column in columns_of(samples) if column.title == REPLICATE_TITLE)
    labels = [label for label in values_of(samples, column) if label is not None]
    return column.target if len(set(labels)) < len(labels) else None


def values_of(samples: pd.DataFrame, column: SheetColumn) -> list[Value]:
    if column.kind == "role":
        return sample_roles(samples).tolist()
    samples = samples.loc[:, ~samples.columns.duplicated()]
    if column.source not in samples:
        return [None] * len(samples)
    return [plain_value(value) for value in samples[column.source].tolist()]


def plain_value(value: Any) -> Value:
    """A cell of metadata as JSON and generated code can hold it."""
    if pd.isna(value) or value == "":
        return None
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return int(value) if value == int(value) else value
    return str(value)


def as_shown(value: Value, column: SheetColumn) -> str:
    return "" if value is None else ROLES[str(value)] if column.kind == "role" else str(value)


def parsed(text: str, column: SheetColumn, sample: str) -> Value:
    """What the user typed or pasted into a cell."""
    text = text.strip()
    if column.kind == "role":
        return _role(text, sample)
    if not text:
        return None
    if column.kind == "number" and THOUSANDS.fullmatch(text):
        raise TableError(f"{text!r} could mean {text.replace(',', '')} or {text.replace(',', '.')}. Type one of those.")
    if column.kind == "label":  # where 1.10 and 1.1 may be two groups
        is_number = NUMBER.fullmatch(text) and "," not in text and str(plain_value(float(text))) == text
        return plain_value(float(text)) if is_number else text
    if not NUMBER.fullmatch(number := re.sub(r"^0+(?=\d)", "", text)):
        raise TableError(f"{column.title} must be a number, and {text!r} for {sample!r} is none. Nothing was changed.")
    return plain_value(float(number.replace(",", ".")))


def _role(text: str, sample: str) -> str:
    spelled = {word.lower(): role for role, title in ROLES.items() for word in (role, title)}
    role = spelled.get(text.lower() or SAMPLE) or role_of(text)
    if role not in ROLE_WORDS and text.lower() not in ("", SAMPLE, "unknown", "study sample"):
        raise TableError(
            f"{text!r} is no role, so nothing was changed for {sample!r}. The roles are {listing(ROLES.values())}."
        )
    return role


def _one_type(values: Iterable[Value]) -> list[Value]:
    """Numbers stay numbers only if the whole column holds nothing else."""
    cells = list(values)
    if any(isinstance(cell, str) for cell in cells):
        return [None if cell is None else str(cell) for cell in cells]
    return cells
