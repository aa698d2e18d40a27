"""MZmine's quantification table ("a.mzML Peak area") and its full feature table ("datafile:a.mzML:area")."""

from __future__ import annotations

import re

from imputekit.io._cells import Sheet
from imputekit.io._formats.shared import columns_per_sample, feature_names, features_in_rows
from imputekit.io._formats.trimming import below_header
from imputekit.io._layout import Layout
from imputekit.io._source import Source

FULL = re.compile(r"datafile:(?P<sample>[^:]+):(?P<quantity>.+)", re.IGNORECASE)
QUANTIFICATION = re.compile(
    r"(?!row )(?P<sample>.+?)[ .](?:filtered[ .])?(?:Peak|Feature)[ .]"
    r"(?P<quantity>area|height|status|name|charge|duration time|# data points|FWHM|tailing factor|asymmetry factor|"
    r"m/z(?: min| max)?|RT(?: start| end)?)",
    re.IGNORECASE,
)
ANNOTATION = re.compile(
    r"row |correlation group|annotation network|best ion|auto MS2|identified by|partners|neutral M mass", re.IGNORECASE
)


def read(sheet: Sheet, source: Source) -> Layout | None:
    for pattern in (FULL, QUANTIFICATION):
        if pattern is QUANTIFICATION and sheet.find_header(["rowid", "rowmz", "rowretentiontime"]) is None:
            continue
        if found := columns_per_sample(sheet, source, pattern, ("area", "height"), ("feature_state", "status")):
            layout, table = found
            layout.features.names = feature_names(table, ["rowid", "id"], ["rowmz", "mz"], ["rowretentiontime", "rt"])
            return layout
    if (header := sheet.find_header(["rowid"], ["rowmz", "rowretentiontime"])) is None:
        return None
    table = below_header(sheet, header)  # someone has shortened the samples' headings
    is_sample = [not ANNOTATION.match(heading) for heading in table[0].text]
    return features_in_rows(table, feature_names(table, ["rowid"], ["rowmz"], []), is_sample, guess=True)
