"""Shapes that several exports have in common."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from imputekit._core import Action, Note, TableError, listing
from imputekit.io._cells import EMPTY, HEADING_ROWS, Cells, Sheet
from imputekit.io._formats.measures import choose_measure
from imputekit.io._formats.trimming import below_header
from imputekit.io._layout import Layout, Side
from imputekit.io._names import without_ending
from imputekit.io._source import Source
from imputekit.study import vocabulary

NO_NAME = ("", "unknown", "null", "na", "n/a")
AS_PLAIN = Action("read the file as a plain table", "read", {"format": "plain"})


def position(headings: list[str], *wanted: str) -> int | None:
    """Where the first of the `wanted` headings is, as `vocabulary.plain` spells them."""
    spelled = [vocabulary.plain(heading) for heading in headings]
    return next((spelled.index(name) for name in wanted if name in spelled), None)


def column(table: Cells, *wanted: str) -> list[str]:
    """The cells under the first of the `wanted` headings, or empty cells if the table has none of them."""
    at = position(table[0].text, *wanted)
    return [""] * (len(table) - 1) if at is None else table[1:, at].text


def feature_names(table: Cells, name: Collection[str], mass: Collection[str], time: Collection[str]) -> list[str]:
    """Each row's name. An unidentified feature is called by its mass and retention time, or by its number."""
    rows = zip(column(table, *name), column(table, *mass), column(table, *time), strict=True)
    return [
        own if own.lower() not in NO_NAME else "@".join(filter(None, where)) or f"row {number}"
        for number, (own, *where) in enumerate(rows, start=1)
    ]


def features_in_rows(table: Cells, features: list[str], is_sample: Collection[bool], *, guess: bool = False) -> Layout:
    samples = Side(table[0].text, np.array(is_sample, dtype=bool))
    return Layout(table[1:].transposed(), samples, Side.of(features), guess_metadata=guess, is_turned=True)


def stepped(sheet: Sheet, header: int) -> tuple[Cells, int | None, list[Cells]]:
    """Split off the rows of sample metadata above a header, whose titles stand above its last annotation.

    Returns the table, the position of those titles in it, and those rows.
    """
    table, above = below_header(sheet, header), sheet.cells[:header]
    above = above[:, sheet.cells[header : header + len(table)].filled.any(axis=0)]
    above = above[(above.filled.sum(axis=1) > 1) & above.filled[:, 1:].any(axis=1)]
    starts = above.filled[:, 1:].argmax(axis=1) + 1 if len(above) else []
    if not len(starts):
        return table, None, []
    title = int(np.bincount(starts).argmax())
    return table, title, [above[row] for row in np.flatnonzero(np.equal(starts, title))]


def columns_per_sample(
    sheet: Sheet, source: Source, pattern: re.Pattern[str], quantities: tuple[str, ...], statuses: tuple[str, ...] = ()
) -> tuple[Layout, Cells] | None:
    """Read a table whose headings each name a `sample` and a `quantity`, as the groups of `pattern` do.

    Returns the layout, whose features have no names yet, and the table.
    """
    for header in range(min(HEADING_ROWS, len(sheet.cells) - 1, 10)):
        matches = [pattern.fullmatch(heading) for heading in sheet.cells[header, :2000].text]
        if any(match and match["quantity"].lower() in quantities for match in matches):
            break
    else:
        return None
    table = below_header(sheet, header, source.notes)
    headings = table[0].text
    by_quantity: dict[str, list[tuple[str, int]]] = {}
    for at, match in enumerate(map(pattern.fullmatch, headings)):
        by_quantity.setdefault(match["quantity"] if match else "", []).append((match["sample"] if match else "", at))
    annotations = [at for _, at in by_quantity.pop("", [])]
    verdicts = [dict(by_quantity[name]) for word in statuses for name in by_quantity if name.lower() == word]
    offered = [name for name in by_quantity if name.lower() not in statuses]
    families = {name: {at: sample for sample, at in by_quantity[name]} for name in offered}
    chosen = [(sample, at) for at, sample in choose_measure(families, quantities, headings, source).items()]
    labels = [headings[at] for at in annotations] + [_sample_name(sample) for sample, _ in chosen]
    cells = table[1:, annotations + [at for _, at in chosen]].transposed()
    layout = Layout(cells, Side(labels, np.arange(len(labels)) >= len(annotations)), Side.of([""] * cells.shape[1]))
    layout.is_turned = True
    read = {*annotations, *(at for _, at in chosen)}
    layout.unused = [heading for at, heading in enumerate(headings) if at not in read]
    for places in verdicts:
        rows = [-1] * len(annotations) + [places.get(name, -1) for name, _ in chosen]
        layout.statuses.append(take(table[1:].transposed(), rows))
    return layout, table


def _sample_name(file: str) -> str:
    return without_ending(re.sub(r" \(?F\d+\)?$", "", file))


def take(cells: Cells, rows: Collection[int]) -> Cells:
    """Select these rows. The position −1 gives an empty row."""
    padded = np.concatenate([cells.index, np.full((1, *cells.shape[1:]), EMPTY, cells.index.dtype)])
    return Cells(cells.pool, padded[np.array(rows, dtype=int)])


def metadata_by_name(table: Cells, key: int, labels: list[str]) -> dict[str, Cells | list[str]]:
    """The other columns of a table of metadata, in the order of `labels`. Repeats pair up in their order."""
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(table[1:, key].text):
        rows.setdefault(name, []).append(row)
    found = take(table[1:], [rows[label].pop(0) if rows.get(label) else -1 for label in labels])
    return {title: found[:, at] for at, title in enumerate(table[0].text) if at != key and title}


def require(found: int | None, what: str, headings: list[str]) -> int:
    if found is None:
        raise TableError(
            Note(
                "export-lacks-column",
                f"The export has no {what} among {listing(headings)}. Restore it, or export the table again.",
                AS_PLAIN,
                lacking=what,
            )
        )
    return found
