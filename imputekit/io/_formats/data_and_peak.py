"""A workbook with a Data sheet of samples, and a Peak sheet that lists which of its columns are features."""

from __future__ import annotations

from imputekit.io._cells import Sheet
from imputekit.io._formats.shared import metadata_by_name, position
from imputekit.io._formats.trimming import trimmed
from imputekit.io._layout import Layout, Side
from imputekit.io._source import Source
from imputekit.study import vocabulary


def _named(source: Source, name: str) -> str | None:
    return next((sheet for sheet in source.sheet_names if sheet.lower().rstrip("s") == name), None)


def preferred_sheet(source: Source) -> list[str]:
    return [name] if (name := _named(source, "data")) else []


def read(sheet: Sheet, source: Source) -> Layout | None:
    name = _named(source, "peak")
    if name is None or source.main_name != _named(source, "data") or source.sheet(name).find_header(["name"]) is None:
        return None
    table, peaks = trimmed(sheet, []), trimmed(source.sheet(name), [])
    headings, key = table[0].text, position(peaks[0].text, "name") or 0
    listed = set(peaks[1:, key].text)
    if not listed & set(headings):
        return None
    named = position(headings, *vocabulary.SAMPLE_NAME, "idx") or 0
    others = [at for at in range(len(headings)) if at != named]
    features = Side.of([headings[at] for at in others], listed.__contains__)
    features.metadata = metadata_by_name(peaks, key, features.names)
    return Layout(table[1:, others], Side.of(table[1:, named].text), features, index_name=headings[named])
