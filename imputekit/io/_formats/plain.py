"""A plain table: names along two edges, abundances inside, and perhaps some rows and columns of metadata."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from imputekit import _vocabulary as names
from imputekit._arrays import Flags, Floats
from imputekit._messages import TableError, count, listing
from imputekit.io._grid import Grid
from imputekit.io._numbers import NumberReader, is_below_limit
from imputekit.io._orientation import guess_orientation
from imputekit.study import Study

# Exports with these headings hold other numbers beside the abundances, which would pass for samples.
VENDOR_HEADINGS = {
    "rowid": "MZmine",
    "mzrangemin": "MZmine",
    "alignmentid": "MS-DIAL",
    "npeaks": "XCMS",
    "databaseidentifier": "MetaboLights",
    "platebarcode": "Biocrates",
    "calcmw": "Compound Discoverer",
    "annotdeltamassppm": "Compound Discoverer",
    "superpathway": "Metabolon",
    "precursormz": "Skyline",
}
HEADING_ROWS = 12


@dataclass(frozen=True)
class Table:
    """Three views of the same cells, names included."""

    cells: np.ndarray[Any, Any]
    numbers: Floats
    is_text: Flags

    def transposed(self) -> Table:
        return Table(self.cells.T, self.numbers.T, self.is_text.T)


def read_plain(grid: Grid, reader: NumberReader, samples_in: str, metadata: list[str], abundances: list[str]) -> Study:
    if not metadata:
        _refuse_vendor_export(grid)
    notes = grid.notes
    table = _with_row_names(grid.cells, reader, notes)
    if samples_in == "auto":
        samples_in, evidence = guess_orientation(table.cells, table.numbers, table.is_text)
        other = "columns" if samples_in == "rows" else "rows"
        notes.append(f"Samples are in {samples_in}: {evidence}. To change that, pass samples_in={other!r}.")
    if samples_in == "columns":
        table = table.transposed()
    if unknown := {*metadata, *abundances} - {str(name) for name in (*table.cells[0], *table.cells[:, 0])}:
        raise TableError(f"No row or column is called {listing(sorted(unknown))}. Check metadata and abundances.")
    listed = dict.fromkeys(metadata, True) | dict.fromkeys(abundances, False)

    about_samples = (*names.SAMPLE_FACTS, *names.SAMPLE_NAME, *names.ANY_NAME, *names.SUMMARY)
    about_features = (*names.FEATURE_FACTS, *names.FEATURE_NAME, *names.ANY_NAME, *names.SUMMARY, "group", "class")
    is_sample = ~_named(table.cells[:, 0], about_features, names.FEATURE_PREFIX, listed)
    is_feature = ~_named(table.cells[0], about_samples, names.SAMPLE_PREFIX, listed)
    is_sample &= (table.cells[:, 0] != "") | ~np.isnan(table.numbers[:, 1:]).all(axis=1)  # as a row of units
    is_feature &= ~_all_text(table, is_sample) & ~_yes_or_no(table, is_sample, abundances)
    is_sample &= ~_all_text(table.transposed(), is_feature)
    inside = np.ix_(is_sample, is_feature)
    if np.isnan(table.numbers[inside]).all():
        raise TableError("The file holds no abundances: no row and column of numbers was found beside the names.")
    _refuse_stray_text(table, is_sample, is_feature)

    index = _unique_names(table.cells[is_sample, 0], "sample", notes)
    index.name = (str(table.cells[0, 0]) if samples_in == "rows" else "") or "sample"
    columns = _unique_names(table.cells[0, is_feature], "feature", notes)
    samples = _metadata(table, is_sample, is_feature, names.SAMPLE_PREFIX, notes).set_axis(index)
    features = _metadata(table.transposed(), is_feature, is_sample, names.FEATURE_PREFIX, notes).set_axis(columns)
    data = table.numbers[inside]
    if below := sum(map(is_below_limit, table.cells[inside][np.isnan(data)])):
        notes.append(f"Counted {count(below, 'cell')} marked as below a limit as missing.")
    return Study(pd.DataFrame(data, index=index, columns=columns), samples, features, notes)


def _refuse_vendor_export(grid: Grid) -> None:
    heading = names.find(grid.cells[:HEADING_ROWS].flat, VENDOR_HEADINGS)
    if heading is not None:
        raise TableError(
            f"The heading {heading!r} suggests an export from {VENDOR_HEADINGS[names.plain(heading)]}, and only plain "
            "tables can be read. Keep the names and abundances alone, or list the other columns in metadata=[...]."
        )


def _with_row_names(cells: np.ndarray[Any, Any], reader: NumberReader, notes: list[str]) -> Table:
    """The table with its column of names in front, or one of row numbers if it has none."""
    numbers, is_text = reader.read(cells)
    if not is_text[0].any() and names.plain(cells[0, 0]):
        raise TableError("The first row holds only numbers. Add a header row with the names.")
    if cells.shape[1] > 1 and not np.isnan(numbers[0, 1:]).any():
        notes.append("Took the first row for names, although they are all numbers.")
    column = _name_column(cells, is_text)
    if column is None:
        notes.append(f"The first column, {str(cells[0, 0])!r}, holds no names, so the rows were numbered.")
        row_numbers = np.array(["", *map(str, range(1, len(cells)))], dtype=object)
        numbers, is_text = np.insert(numbers, 0, np.nan, axis=1), np.insert(is_text, 0, False, axis=1)
        return Table(np.column_stack([row_numbers, cells]), numbers, is_text)
    if column:
        notes.append(f"Took the names from column {column + 1}, {str(cells[0, column])!r}.")
    order = [column, *np.delete(np.arange(cells.shape[1]), column)]
    return Table(cells[:, order], numbers[:, order], is_text[:, order])


def _name_column(cells: np.ndarray[Any, Any], is_text: Flags) -> int | None:
    headings = [names.plain(heading) for heading in cells[0]]
    telling = ("", *names.SAMPLE_NAME, *names.FEATURE_NAME, *names.ANY_NAME)
    if headings[0] in telling or (is_text[1:, 0].any() and headings[0] not in names.SAMPLE_FACTS):
        return 0
    for column, heading in enumerate(headings):
        if heading in telling and is_text[1:, column].any():
            return column
    return 0 if headings[0] in names.FEATURE_FACTS else None


def _named(labels: Iterable[Any], telling: Collection[str], prefix: str, listed: dict[str, bool]) -> Flags:
    """The edge of names, and the lines whose name makes them metadata."""
    named = [listed.get(name, name.startswith(prefix) or names.plain(name) in telling) for name in map(str, labels)]
    return np.array([True, *named[1:]])


def _yes_or_no(table: Table, rows: Flags, abundances: list[str]) -> Flags:
    """The columns that hold both 0 and 1 and nothing else."""
    numbers = table.numbers[rows]
    zeros, ones = numbers == 0, numbers == 1
    binary = zeros.any(axis=0) & ones.any(axis=0) & (zeros | ones | np.isnan(numbers)).all(axis=0)
    return binary & ~np.isin(table.cells[0].astype(str), abundances)


def _all_text(table: Table, rows: Flags) -> Flags:
    """The columns with some text and no number, among the `rows` that have a number somewhere."""
    rows = rows & ~np.isnan(table.numbers[:, 1:]).all(axis=1)
    return np.logical_and(table.is_text[rows].any(axis=0), np.isnan(table.numbers[rows]).all(axis=0))


def _refuse_stray_text(table: Table, is_sample: Flags, is_feature: Flags) -> None:
    stray = np.argwhere(table.is_text & is_sample[:, None] & is_feature)
    if len(stray):
        row, column = stray[0]
        text, sample, feature = (str(table.cells[at]) for at in ((row, column), (row, 0), (0, column)))
        raise TableError(
            f"The cell of sample {sample!r} and feature {feature!r} holds {text!r}, which is not a number. Correct "
            f"it, or pass missing=[{text!r}] if it marks a missing value, or metadata=[...] with the name of its "
            "row or column if that holds no abundances."
        )


def _unique_names(labels: Iterable[Any], noun: str, notes: list[str]) -> pd.Index:
    given = [str(label) or "unnamed" for label in labels]
    taken, unique = set(given), []
    copies: Counter[str] = Counter()
    for name in given:
        copies[name] += 1
        while copies[name] > 1 and f"{name} ({copies[name]})" in taken:
            copies[name] += 1
        unique.append(name if copies[name] == 1 else f"{name} ({copies[name]})")
    if repeated := [name for name, times in copies.items() if times > 1]:
        notes.append(f"Kept repeated {noun} names apart by adding (2), (3) and so on: {listing(repeated)}.")
    return pd.Index(unique)


def _metadata(table: Table, rows: Flags, is_abundance: Flags, prefix: str, notes: list[str]) -> pd.DataFrame:
    """The columns that hold no abundances, as numbers where they are all numbers."""
    positions = np.flatnonzero(~is_abundance)[1:]
    titles = _unique_names((str(name).removeprefix(prefix) for name in table.cells[0, positions]), "metadata", notes)
    frame = pd.DataFrame(index=range(rows.sum()))
    for title, column in zip(titles, positions, strict=True):
        cells, numbers = table.cells[rows, column], table.numbers[rows, column]
        if _is_text(title, cells, numbers):
            frame[title] = [None if cell in ("", "NA") else str(cell) for cell in cells]
        else:
            whole = ((numbers == np.round(numbers)) & (np.abs(numbers) < 2**53)).all()
            frame[title] = numbers.astype(np.int64) if whole else numbers
    if len(titles):
        place = "study.samples" if prefix == names.SAMPLE_PREFIX else "study.features"
        notes.append(
            f"Put {listing(titles)} in {place}, not among the abundances. "
            "To change that, pass abundances=[...] or metadata=[...]."
        )
    return frame


def _is_text(title: str, cells: np.ndarray[Any, Any], numbers: Floats) -> bool:
    """Whether reading these cells as numbers would lose something, as of "007", "12E3" or "none"."""
    written = [str(cell) for cell in cells if cell not in ("", "NA")]
    known = numbers[~np.isnan(numbers)]
    return (
        names.plain(title) in names.SAMPLE_NAME
        or not 0 < len(known) == len(written)
        or len(set(written)) > len(set(known))
        or any(re.match(r"0\d|\d+[eE]\d", text) for text in written)
    )
