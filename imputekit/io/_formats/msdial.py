"""MS-DIAL's alignment table: annotations, then samples, then perhaps each class's average and SD."""

from __future__ import annotations

from itertools import zip_longest

import numpy as np

from imputekit._core import Floats
from imputekit.io._cells import Cells, Sheet
from imputekit.io._formats.shared import feature_names, features_in_rows, stepped
from imputekit.io._layout import Layout
from imputekit.io._source import Source
from imputekit.study import vocabulary

TELLING = (
    "alignmentid averagertmin averagert averagemz quantmass postcurationresult snaverage annotationtagvs10".split()
)
ANNOTATIONS = {
    *TELLING,
    *"""metabolitename adducttype fill msmsassigned referencert referencemz referenceri averageri formula ontology
    inchikey smiles rtmatched mzmatched msmsmatched comment manuallymodifiedforquantification
    manuallymodifiedforannotation isotopetrackingparentid isotopetrackingweightnumber totalscore rtsimilarity
    mzsimilarity dotproduct simpledotproduct weighteddotproduct reversedotproduct matchedpeakscount
    matchedpeakspercentage fragmentpresence spectrumreferencefilename ms1isotopicspectrum msmsspectrum eispectrum
    spectrum""".split(),
}
TOP_ROWS = ("Class", "File type", "Injection order", "Batch ID")
SUMMARIES = ("Average", "Stdev")


def read(sheet: Sheet, source: Source) -> Layout | None:
    header = sheet.find_header(TELLING, ["metabolitename", "adducttype"], ["alignmentid", "fill", "snaverage"])
    if header is None:
        return None
    table, title, rows = stepped(sheet, header)
    headings = table[0].text
    last = max(at for at, heading in enumerate(headings) if vocabulary.plain(heading) in ANNOTATIONS)
    metadata: dict[str, Cells | list[str]]
    if title is not None and any(row[title].text in TOP_ROWS for row in rows):
        last, metadata = title, {row[title].text: row for row in rows}
    else:  # the column that held their titles was deleted
        metadata = {
            name or f"row {at + 1}": row for at, (name, row) in enumerate(zip_longest(TOP_ROWS[: len(rows)], rows))
        }
    summary = _unlabelled_summaries(headings, last) if not rows else np.full(len(headings), "", dtype=object)
    for row in rows:
        summary = np.where(np.isin(row.array, SUMMARIES), row.array, summary)
    features = feature_names(table, ["metabolitename"], ["averagemz", "quantmass"], ["averagertmin", "averagert"])
    layout = features_in_rows(table, features, (np.arange(len(headings)) > last) & (summary == ""))
    layout.samples.names = [f"{kind} {name}".lstrip() for kind, name in zip(summary, headings, strict=True)]
    layout.samples.metadata = metadata
    if (fill := vocabulary.find(headings, ["fill"])) is not None:
        shares = source.reader.numbers(table[1:, headings.index(str(fill))])
        layout.unmarked_fills = _beyond_the_peaks(source.reader.numbers(layout.inside(layout.cells)), shares)
    return layout


def _beyond_the_peaks(values: Floats, shares: Floats) -> int:
    """Count the gap-filled values: each feature's values above zero, less the number of peaks that were detected."""
    detected = np.round(shares / (100 if (shares > 1).any() else 1) * len(values))
    return int(np.nansum(np.maximum((values > 0).sum(axis=0) - detected, 0)))


def _unlabelled_summaries(headings: list[str], last: int) -> np.ndarray[tuple[int], np.dtype[np.object_]]:
    """Find the columns of class averages and SDs in a file without its top rows.

    They show as the same run of class names twice at the end.
    """
    runs = range((len(headings) - last - 2) // 2, 0, -1)
    classes = next((k for k in runs if headings[-k:] == headings[-2 * k : -k]), 0)
    return np.repeat(np.array(["", *SUMMARIES], dtype=object), [len(headings) - 2 * classes, classes, classes])
