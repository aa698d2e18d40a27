"""Metabolomics Workbench: a whole mwTab file, or only its table with a row of factors."""

from __future__ import annotations

import re

from imputekit._core import Note, TableError
from imputekit.io._cells import Cells, Sheet
from imputekit.io._delimited import MWTAB
from imputekit.io._formats.shared import metadata_by_name
from imputekit.io._formats.trimming import below_header
from imputekit.io._layout import Layout, Side
from imputekit.io._source import Source

DATA_START = re.compile(r"(MS|NMR)_(METABOLITE|BINNED)_DATA_START")
DATA_END = re.compile(r"(MS|NMR)_(METABOLITE|BINNED)_DATA_END")


def read(sheet: Sheet, source: Source) -> Layout | None:
    keys = sheet.cells[:, 0].text
    starts = [row for row, key in enumerate(keys) if DATA_START.fullmatch(key)]
    end = next((row for row, key in enumerate(keys) if DATA_END.fullmatch(key)), None)
    if end is not None and end < min(starts, default=len(keys)):  # the head was cut off, so the table comes first
        if keys[0] == "Factors" or not (keys[0] == "Samples" or source.reader.is_text(sheet.cells[0, 1:]).any()):
            raise TableError("This mwTab file has lost the line with the names of its samples. Download it again.")
        starts.insert(0, -1)
    if not starts:
        if keys[0].startswith(MWTAB):
            raise TableError("This mwTab file holds no table of values. Read the study's results file instead.")
        factors = next((row for row in range(1, min(len(keys), 6)) if keys[row].lower() == "factors"), None)
        return None if factors is None else _layout(below_header(sheet, factors - 1))
    if len(starts) > 1:
        source.notes.append(
            Note(
                "several-analyses",
                f"The file holds {len(starts)} analyses, and the first was read. Split it to read another.",
                analyses=len(starts),
            )
        )
    table = _section(sheet, keys, starts[0]) if starts[0] >= 0 else sheet.cells[:end]
    layout = _layout(table[:, table.filled.any(axis=0)])
    for row in (row for row, key in enumerate(keys[: starts[0] + 1]) if key.endswith("_DATA:UNITS")):
        source.note_measure(" ".join(sheet.cells[row, 1:].text))
    if "METABOLITES_START" in keys and len(table := _section(sheet, keys, keys.index("METABOLITES_START"))) > 1:
        layout.features.metadata = metadata_by_name(table, 0, layout.features.names)
    described = [row for row, key in enumerate(keys) if key == "SUBJECT_SAMPLE_FACTORS"]
    lines = {line[2]: line for line in ([*line, "", "", "", ""] for line in sheet.cells[described, :5].text)}
    own = [lines.get(name, [""] * 5) for name in layout.samples.names]
    if any(line[1] not in ("", "-") for line in own):
        layout.samples.metadata["subject"] = [line[1] for line in own]
    for pairs in (_pairs([line[3] for line in own], "|", ":"), _pairs([line[4] for line in own], ";", "=")):
        layout.samples.metadata = pairs | layout.samples.metadata
    return layout


def _section(sheet: Sheet, keys: list[str], start: int) -> Cells:
    last = keys[start].removesuffix("START") + "END"
    if last not in keys[start:]:
        raise TableError(f"The line {last} is absent, so this mwTab file was cut short. Download it again.")
    cells = sheet.cells[start + 1 : keys.index(last, start)]
    return cells[:, cells.filled.any(axis=0)]


def _layout(table: Cells) -> Layout:
    if min(table.shape) < 2:
        raise TableError("The file holds no table: it needs a header row and at least one row of values.")
    features = Side.of(table[1:, 0].text, lambda name: name.lower() != "factors")
    layout = Layout(
        table[1:, 1:].transposed(), Side.of(table[0, 1:].text), features, guess_metadata=True, is_turned=True
    )
    if not features.holds_abundances[0]:
        layout.samples.metadata = _pairs(table[1, 1:].text, "|", ":")
    return layout


def _pairs(texts: list[str], between: str, within: str) -> dict[str, Cells | list[str]]:
    """From "dose:low | sex:f" for each sample, a column for each key."""
    parts = [[pair.partition(within) for pair in text.split(between) if within in pair] for text in texts]
    rows = [{key.strip(): value.strip() for key, _, value in pairs} for pairs in parts]
    return {key: [row.get(key, "") for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}
