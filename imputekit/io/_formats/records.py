"""Files whose lines each start with their kind: mzTab, and OpenMS's text export of consensus features."""

from __future__ import annotations

import re

import numpy as np

from imputekit._core import TableError
from imputekit.io._cells import Cells, Sheet
from imputekit.io._formats.shared import NO_NAME, column, feature_names, features_in_rows, position, take
from imputekit.io._layout import Layout
from imputekit.io._names import without_ending
from imputekit.io._source import Source

# By what they hold: the kinds of the header and of the rows.
MZTAB_SECTIONS = {
    "molecules": ("SMH", "SML"),
    "features": ("SFH", "SMF"),
    "proteins": ("PRH", "PRT"),
    "peptides": ("PEH", "PEP"),
}
ASSAY = re.compile(r"\w*abundance_(assay\[\d+\])")
STUDY_VARIABLE = re.compile(r"\w*abundance_(study_variable\[\d+\])")


def _section(sheet: Sheet, kinds: list[str], header: str, row: str) -> Cells:
    table = sheet.cells[[kinds.index(header), *(at for at, kind in enumerate(kinds) if kind == row)], 1:]
    return table[:, table[0].filled]


def _file_name(location: str) -> str:
    return without_ending(re.split(r"[\\/]", location)[-1])


def _first_features(table: Cells, features: Cells) -> Cells:
    """The header of the features, and for each molecule the first feature that it refers to."""
    if position(table[0].text, "smfidrefs") is None:
        return table
    rows = {key: row for row, key in enumerate(features[1:, 0].text, start=1)}
    return take(features, [0, *(rows.get(keys.split("|")[0].strip(), -1) for keys in column(table, "smfidrefs"))])


def _mztab_names(table: Cells, measured: Cells) -> list[str]:
    """Each row's best name. An unidentified one is called by its mass and retention time, or by its number."""

    def first_known(*columns: list[str]) -> list[str]:
        known = (
            [text for text in row if text.split("|")[0].strip().lower() not in NO_NAME]
            for row in zip(*columns, strict=True)
        )
        return [texts[0] if texts else "" for texts in known]

    named = "chemicalname description accession sequence identifier databaseidentifier".split()
    names = first_known(*(column(table, heading) for heading in named))
    masses = first_known(column(measured, "expmasstocharge"), column(table, "theoreticalneutralmass"))
    times = first_known(column(measured, "retentiontimeinseconds", "retentiontime"))
    return [
        name or "@".join(filter(None, where)) or f"row {number}"
        for number, (name, *where) in enumerate(zip(names, masses, times, strict=True), start=1)
    ]


def read_mztab(sheet: Sheet, source: Source) -> Layout | None:
    if not any(key.lower() == "mztab-version" for key in sheet.cells[:30, 1:2].array.ravel()):
        return None
    kinds = sheet.cells[:, 0].text
    metadata = {line[0]: line[1] for line in sheet.cells[np.equal(kinds, "MTD"), 1:3].text if len(line) > 1}
    offered = [name for name, (header, row) in MZTAB_SECTIONS.items() if header in kinds and row in kinds]
    if not offered:
        raise TableError("This mzTab file holds no table of molecules, features or proteins.")
    table = _section(sheet, kinds, *MZTAB_SECTIONS[source.choose_quantity(offered)])
    headings = table[0].text
    # A summary file has values for its study variables alone.
    pattern = ASSAY if any(map(ASSAY.fullmatch, headings)) else STUDY_VARIABLE
    keys = [match[1] if (match := pattern.fullmatch(heading)) else "" for heading in headings]
    measured = _first_features(table, _section(sheet, kinds, "SFH", "SMF")) if "SFH" in kinds else table
    layout = features_in_rows(table, _mztab_names(table, measured), [bool(key) for key in keys])
    for heading in ("exp_mass_to_charge", "retention_time_in_seconds"):
        if heading in measured[0].text and heading not in headings:
            layout.features.metadata[heading] = measured[1:, measured[0].text.index(heading)]
    for at, key in enumerate(keys):
        if key:
            run = _file_name(metadata.get(f"{metadata.get(f'{key}-ms_run_ref')}-location", ""))
            layout.samples.names[at] = metadata.get(key) or run or metadata.get(f"{key}-description") or key
    groups = {
        assay: metadata.get(variable := key.removesuffix("-assay_refs"))
        or metadata.get(f"{variable}-description", variable)
        for key, listed in metadata.items()
        if key.startswith("study_variable") and key.endswith("-assay_refs")
        for assay in re.findall(r"assay\[\d+\]", listed)
    }
    if groups:
        layout.samples.metadata["group"] = [groups.get(key, "") for key in keys]
    return layout


def read_openms(sheet: Sheet, source: Source) -> Layout | None:
    if "#CONSENSUS" not in sheet.cells[:30, 0].text:
        return None
    kinds = sheet.cells[:, 0].text
    table = _section(sheet, kinds, "#CONSENSUS", "CONSENSUS")
    files = {line[0]: _file_name(line[1]) for line in sheet.cells[np.equal(kinds, "MAP"), 1:3].text}
    headings = table[0].text
    kept = [at for at, name in enumerate(headings) if re.fullmatch(r"intensity_\d+|.*(?<!\d)", name)]
    maps = [match[1] if (match := re.fullmatch(r"intensity_(\d+)", headings[at])) else None for at in kept]
    features = feature_names(table, [], ["mzcf"], ["rtcf"])
    layout = features_in_rows(table[:, kept], features, [number is not None for number in maps])
    layout.samples.names = [files.get(number or "") or headings[at] for at, number in zip(kept, maps, strict=True)]
    return layout
