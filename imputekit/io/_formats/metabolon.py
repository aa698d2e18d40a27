"""Metabolon's workbooks: the older single sheet, and the newer one with sheets of annotations."""

from __future__ import annotations

import numpy as np

from imputekit._core import Note, TableError
from imputekit.io._cells import Sheet
from imputekit.io._formats.shared import AS_PLAIN, feature_names, features_in_rows, metadata_by_name, position, stepped
from imputekit.io._formats.trimming import trimmed
from imputekit.io._layout import Layout, Side
from imputekit.io._source import Source

# These hold the values before scaling and imputation.
SHEETS = ("OrigScale", "Peak Area Data")
CHEMICALS, SAMPLES = "Chemical Annotation", "Sample Meta Data"
SAMPLE_NAMES = ("samplename", "parentsamplename", "clientidentifier", "sampleid", "parentsampleid")
ANNOTATIONS = ("superpathway", "subpathway", "compid", "pathwaysortorder")


def read(sheet: Sheet, source: Source) -> Layout | None:
    if CHEMICALS in source.sheet_names and sheet.find_header(["parentsamplename"]) is not None:
        return _read_with_annotations(sheet, source)
    header = sheet.find_header(["biochemical", "biochemicalname"], ANNOTATIONS)
    if header is None:
        return None
    table, last, rows = stepped(sheet, header)
    features = feature_names(table, ["biochemical", "biochemicalname"], ["mass"], ["ri"])
    if last is None:
        return features_in_rows(table, features, [True] * table.shape[1], guess=True)
    metadata = {row[last].text: row for row in rows}
    is_sample = np.arange(table.shape[1]) > last
    layout, titles = features_in_rows(table, features, is_sample), list(metadata)
    # The corner cell holds the last annotation's heading, after the title of the header's own row.
    *own_title, layout.samples.names[last] = layout.samples.names[last].split() or ["HMDB"]
    named = position(titles, *SAMPLE_NAMES)
    if named is not None or len(set(table[0, is_sample].text)) < is_sample.sum():
        layout.samples.names[last + 1 :] = metadata.pop(titles[named or 0])[is_sample].text
        metadata[" ".join(own_title) or "Group"] = table[0]
    layout.samples.metadata = dict(metadata)
    return layout


def _read_with_annotations(sheet: Sheet, source: Source) -> Layout:
    table, chemicals = trimmed(sheet, source.notes), trimmed(source.sheet(CHEMICALS), source.notes)
    if (key := position(chemicals[0].text, "chemid")) is None:
        raise TableError(Note("no-chem-id", f"The sheet {CHEMICALS!r} has no column CHEM_ID. Restore it.", AS_PLAIN))
    ids = table[0, 1:].text
    known = set(chemicals[1:, key].text)
    layout = Layout(table[1:, 1:], Side.of(table[1:, 0].text), Side.of(ids, known.__contains__))
    metadata = layout.features.metadata = metadata_by_name(chemicals, key, ids) | {"CHEM_ID": ids}
    if not isinstance(named := metadata.get("CHEMICAL_NAME", []), list):
        layout.features.names = [name or number for name, number in zip(named.text, ids, strict=True)]
    if SAMPLES in source.sheet_names:
        samples = trimmed(source.sheet(SAMPLES), source.notes)
        layout.samples.metadata = metadata_by_name(
            samples, position(samples[0].text, "parentsamplename") or 0, layout.samples.names
        )
    return layout
