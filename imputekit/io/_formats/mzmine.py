"""MZmine's quantification table ("a.mzML Peak area") and its full feature table ("datafile:a.mzML:area")."""

from __future__ import annotations

import re

from imputekit.io._cells import Sheet
from imputekit.io._formats.shared import columns_per_sample, feature_names
from imputekit.io._layout import Layout
from imputekit.io._source import Source

FULL = re.compile(r"datafile:(?P<sample>[^:]+):(?P<quantity>.+)", re.IGNORECASE)
QUANTIFICATION = re.compile(
    r"(?!row )(?P<sample>.+?)[ .](?:filtered[ .])?(?:Peak|Feature)[ .]"
    r"(?P<quantity>area|height|status|name|charge|duration time|# data points|FWHM|tailing factor|asymmetry factor|"
    r"m/z(?: min| max)?|RT(?: start| end)?)",
    re.IGNORECASE,
)


def read(sheet: Sheet, source: Source) -> Layout | None:
    for pattern in (FULL, QUANTIFICATION):
        if pattern is QUANTIFICATION and sheet.find_header(["rowid", "rowmz", "rowretentiontime"]) is None:
            continue
        if found := columns_per_sample(sheet, source, pattern, ("area", "height"), ("feature_state", "status")):
            layout, table = found
            layout.features.names = feature_names(table, ["rowid", "id"], ["rowmz", "mz"], ["rowretentiontime", "rt"])
            return layout
    return None
