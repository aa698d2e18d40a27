"""The names that labs give to the columns that describe samples and features."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Iterable


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# In order of preference, as spelled by `plain`.
GROUP = _words("group biogroup samplegroup label class condition treatment phenotype factors")
RUN_ORDER = _words("runorder injectionorder injectorder order injection run")
SAMPLE_NAME = _words("sample samples sampleid samplename subject subjectid patient patientid filename")
FEATURE_NAME = _words(
    "feature features featureid featurename metabolite metabolites metabolitename compound compounds compoundname "
    "lipid lipids lipidname analyte peak peakid datamatrix"
)
BATCH = _words("batch batchid plate platebarcode")
ROLE = _words("role type sampletype filetype")
ANY_NAME = _words("id name index idx no number")
SUMMARY = _words("total sum mean average median sd stdev rsd cv")
SAMPLE_FACTS = (
    *GROUP,
    *RUN_ORDER,
    *BATCH,
    *ROLE,
    *_words("qc age sex gender bmi weight dose time timepoint day week visit replicate"),
)
FEATURE_FACTS = _words(
    "mz mzmed mzmin mzmax mass rt rtmed rtmin rtmax rts retentiontime retentiontimemin ri charge "
    "score lod loq lloq uloq"
)

# A saved table marks with these the metadata that its name alone would not give away.
SAMPLE_PREFIX = "sample: "
FEATURE_PREFIX = "feature: "


def plain(name: object) -> str:
    """'Injection order' and 'injection_order' are one name, as are
    'Age (years)' and 'age', 'Mouse ID' and 'Sample ID'."""
    text = re.sub(r"(?<=\w)\s+[(\[][^()\[\]\d]*[)\]]$", "", str(name).lower())
    spelled = re.sub(r"[\W_]+", "", text)
    return "sampleid" if re.search(r"\b(mouse|rat|animal|donor|participant)[ _]?id$", text) else spelled


def find(columns: Iterable[Hashable], names: Collection[str]) -> Hashable | None:
    spelled = {plain(column): column for column in columns}
    return next((spelled[name] for name in names if name in spelled), None)
