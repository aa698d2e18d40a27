"""Nightingale's and Olink's workbooks: a sample in each row, between rows that describe the analytes."""

from __future__ import annotations

import re

import numpy as np

from imputekit._core import Note
from imputekit.io._cells import HEADING_ROWS, Sheet
from imputekit.io._formats.shared import position
from imputekit.io._layout import Layout, Side
from imputekit.io._source import Source
from imputekit.study import vocabulary

NIGHTINGALE_METADATA = ("unit", "success", "group", "subgroup")
# Rejected by quality control, or not defined for this sample.
NIGHTINGALE_GAPS = ("TAG", "NDEF")
OLINK_METADATA = re.compile(
    r"panel|uniprot(id)?|olinkid|unit|(plate|max|assay)?l?[lu]o[dq].*|missing.*|normalization|assay.*|.*warning"
)


def read_nightingale(sheet: Sheet, source: Source) -> Layout | None:
    header = sheet.find_header(["sampleid"])
    if header is None:
        return None
    named = position(sheet.cells[header].text, "sampleid") or 0
    titles = [vocabulary.plain(title) for title in sheet.cells[header + 1 : header + 6, named].text]
    if "success" not in titles:
        return None
    table = sheet.cells[header:, named:]
    table = table[:, table[0].filled]
    samples = Side.of(table[1:, 0].text, lambda name: name != "" and vocabulary.plain(name) not in NIGHTINGALE_METADATA)
    source.reader.count_as_missing(NIGHTINGALE_GAPS)
    return Layout(table[1:, 1:], samples, Side.of(table[0, 1:].text))


def read_olink(sheet: Sheet, source: Source) -> Layout | None:
    titles = [vocabulary.plain(title) for title in sheet.cells[:HEADING_ROWS, 0].text]
    if "assay" not in titles or "olinkid" not in titles:
        return None
    header, first = titles.index("assay"), titles.index("panel") if "panel" in titles else titles.index("assay")
    cells = sheet.cells[:, sheet.cells[header].filled]
    body = cells[[row for row in range(first, len(cells)) if row != header]]
    samples = Side.of(body[:, 0].text, lambda name: name != "" and not OLINK_METADATA.fullmatch(vocabulary.plain(name)))
    is_assay = np.array([text.startswith("OID") for text in cells[titles.index("olinkid"), 1:].text])
    source.reader.count_as_missing(["No Data"])
    if any("npx" in title for title in titles[:first]):
        source.notes.append(Note("npx-logs", "NPX values are on a log2 scale already."))
    return Layout(body[:, 1:], samples, Side(cells[header, 1:].text, is_assay))
