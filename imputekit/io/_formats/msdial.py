"""MS-DIAL's alignment table: annotations, then samples, then perhaps each class's average and SD."""

from __future__ import annotations

import numpy as np

from imputekit.io._cells import Sheet
from imputekit.io._formats.shared import feature_names, features_in_rows, position, require, stepped
from imputekit.io._layout import Layout
from imputekit.io._source import Source

SUMMARIES = ("Average", "Stdev")


def read(sheet: Sheet, source: Source) -> Layout | None:
    header = sheet.find_header(["alignmentid"], ["averagertmin", "averagert", "averagemz", "metabolitename"])
    if header is None:
        return None
    table, last, facts = stepped(sheet, header)
    headings = table[0].text
    if last is None:
        last = require(position(headings, "msmsspectrum", "eispectrum", "spectrum"), "column of spectra", headings)
    summary = np.full(len(headings), "", dtype=object)
    for row in facts.values():
        summary = np.where(np.isin(row.array, SUMMARIES), row.array, summary)
    features = feature_names(table, ["metabolitename"], ["averagemz", "quantmass"], ["averagertmin", "averagert"])
    layout = features_in_rows(table, features, (np.arange(len(headings)) > last) & (summary == ""))
    layout.samples.names = [f"{kind} {name}".lstrip() for kind, name in zip(summary, headings, strict=True)]
    layout.samples.facts = dict(facts)
    return layout
