"""Biocrates' MetIDQ and WebIDQ exports: rows of limits under the header, status columns, and stacked tables."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from imputekit._core import Flags, Note, TableError, count
from imputekit.io._cells import EMPTY, Cells, Sheet, make_sheet
from imputekit.io._derived import INDICATOR, set_indicators_aside
from imputekit.io._formats.shared import column, position, require, take
from imputekit.io._layout import Layout, Side
from imputekit.io._source import Source

STATUS = " Status"
UNDEFINED = ("Infinity", "-Infinity", "∞", "-∞")
# A banner is the program's version, the measure with its unit, and the normalisation.
BANNER, PLATE = re.compile(r"^#|IDQ|\[.+\]"), re.compile(r"\d")
DERIVED_CLASSES = re.compile(r"(?i)\b(indicators?|sums|ratios?)\b")
# MetIDQ's and WebIDQ's fills.
COLOURS = {
    **dict.fromkeys(("00CD66", "B9DE83"), "Valid"),
    **dict.fromkeys(("6A5ACD", "A28BA3"), "< LOD"),
    **dict.fromkeys(("FFFF33", "FFF099"), "ISTD Out of Range"),
    **dict.fromkeys(("FFCCCC", "CBD2D7"), "Incomplete"),
    "BBA7B9": "< threshold",
    "87CEEB": "< LLOQ or > ULOQ",
    "B2D1DC": "< LLOQ",
    "7FB2C5": "> ULOQ",
    "FFFFCC": "Invalid",
}
MEASURE = re.compile(r"^#?(?:\S*IDQ\S*\s+)?(.*?(?:\]|(?= Target| All Plate|$)))")


def read(sheet: Sheet, source: Source) -> Layout | None:
    header = sheet.find_header(
        ["platebarcode", "samplebarcode", "sampleidentification"], ["sampletype", "measurementtime"]
    )
    if header is None or sheet.find_header(["platebarcode", "samplebarcode", "measurementtime"]) is None:
        return None
    headings = sheet.cells[header].text
    rows = _chosen_table(sheet, header, source)
    rows, legend = _without_legend(rows, position(headings, "measurementtime"))
    body, colours = rows.cells, [rows.colours.get(line, []) for line in rows.lines.tolist()]
    if not len(body):
        raise TableError("The file holds no table: it needs a header row and at least one row of values.")
    # A row that describes the analytes is empty up to its title, which stands in the last column about samples.
    starts, known = body.filled.argmax(axis=1), position(headings, "measurementtime")
    first_known = max(position(headings, name) or 0 for name in ("sampletype", "sampleidentification", "samplebarcode"))
    is_sample = starts <= first_known
    last = require(
        known if is_sample.all() else int(np.bincount(starts[~is_sample]).argmax()), "Measurement Time", headings
    )
    status = {name.removesuffix(STATUS): at for at, name in enumerate(headings) if at > last and name.endswith(STATUS)}
    kept = [at for at, name in enumerate(headings) if name and at not in status.values()]
    table = Cells(body.pool, np.vstack([sheet.cells.index[header], body.index]))
    named = column(table, "sampleidentification", "samplebarcode")
    own = zip(named, column(table, "sampletype"), body[:, last].text, is_sample, strict=True)
    labels = [(name or kind) if sample else title for name, kind, title, sample in own]
    features = Side([headings[at] for at in kept], np.array(kept) > last)
    if undefined := np.isin(body.array, UNDEFINED).sum():
        source.notes.append(
            Note(
                "infinite-values",
                f"Counted {count(undefined, 'infinite value')}, left by a division by zero, as missing.",
                cells=undefined,
            )
        )
        body = Cells(body.pool, np.where(np.isin(body.array, UNDEFINED), EMPTY, body.index))
    layout = Layout(body[:, kept], Side(labels, is_sample), features)
    set_indicators_aside(features, _derived(layout), source)
    if status:
        layout.statuses = [take(body.transposed(), [status.get(name, -1) for name in features.names]).transposed()]
    elif any(colours):
        layout.statuses = _by_colour(colours, kept, legend, source)
    return layout


def _derived(layout: Layout) -> Flags:
    """Find the indicators, which are sums and ratios of analytes.

    They have a class of their own, or say so by name, or follow the analytes with no class and no limit.
    """
    features, titles = layout.features, [title.lower() for title in layout.samples.names]
    about = ~layout.samples.holds_abundances
    found = np.array([INDICATOR.search(name) is not None for name in features.names])
    if len(classes := layout.cells[about & np.array(["class" in title for title in titles])]):
        found |= [DERIVED_CLASSES.search(" ".join(own)) is not None for own in classes.transposed().text]
        has_limit = layout.cells[about & np.array(["lod" in title for title in titles])].filled.any(axis=0)
        if len(described := np.flatnonzero((classes.filled.any(axis=0) | has_limit) & features.holds_abundances)):
            found[described[-1] + 1 :] = True
    return found & bool((features.holds_abundances & ~found).any())


def _without_legend(rows: Sheet, last: int | None) -> tuple[Sheet, dict[str, str]]:
    """Remove a key to the colours or a banner from the left of the limits, and return the key's statuses too."""
    width, index, legend = last or 1, rows.cells.index.copy(), {}
    texts = rows.cells[:, :width].text
    first_sample = next((row for row, own in enumerate(texts) if PLATE.match(own[0]) or sum(map(bool, own)) > 2), 0)
    for row in range(first_sample):
        colour = next(iter(rows.colours.get(int(rows.lines[row]), [])), "")
        if colour and len(words := [text for text in texts[row] if text]) == 2:
            legend[colour] = re.sub(r"\s*\([^)]*\)", "", words[1]).strip('" ')
        index[row, :width] = EMPTY if last else index[row, :width]
    rows = replace(rows, cells=Cells(rows.cells.pool, index))
    # Further identifiers of an analyte follow in rows with no title.
    return rows.rows(rows.cells[:, : width + 1].filled.any(axis=1) if last else slice(None)), legend


def _by_colour(colours: list[list[str]], kept: list[int], legend: dict[str, str], source: Source) -> list[Cells]:
    """Read each cell's status from its colour.

    The known colours outrank the file's legend, whose swatches often differ a little from the cells.
    """
    meanings = legend | COLOURS
    codes = np.array([[row[at] if at < len(row) else "" for at in kept] for row in colours], dtype=object)
    found, distinct = pd.factorize(codes.ravel())
    if not any(colour in meanings for colour in distinct):
        return []
    words = make_sheet([(1, [meanings.get(colour, "") for colour in distinct])], separator="\t")
    source.reader.learn(words)
    source.notes.append(Note("status-from-colour", "Read each cell's status from its colour."))
    return [words.cells[0][found.reshape(codes.shape)]]


def _chosen_table(sheet: Sheet, header: int, source: Source) -> Sheet:
    """The rows under one banner. Only the first table has a header."""
    alone = (sheet.cells.filled.sum(axis=1) == 1) & sheet.cells.filled[:, 0]
    banners = [
        row for row in np.flatnonzero(alone).tolist() if row > header and BANNER.search(sheet.cells[row, 0].text)
    ]
    first = sheet.cells[0, 0].text if header else "first table"
    tables: dict[str, list[int]] = {}
    for title, start, end in zip(
        [first, *sheet.cells[banners, 0].text], [header, *banners], [*banners, len(alone)], strict=True
    ):
        if end > start + 1:
            measure = MEASURE.match(title)
            tables.setdefault(measure[1] if measure and measure[1] else title, [header, *range(start + 1, end)])
    if not tables:
        return sheet.rows(slice(0))
    rows = sheet.rows(tables[source.choose_quantity(list(tables))])
    rows = rows.rows(~alone[np.searchsorted(sheet.lines, rows.lines)])
    rows.check_widths()
    return rows.rows(np.not_equal(rows.cells[:, 0].array, sheet.cells[header, 0].text))
