"""The kinds of file. Each reads a sheet as a layout, or returns None if the sheet is not of its kind."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

from imputekit._core import Action, Note, TableError
from imputekit.io._cells import Sheet
from imputekit.io._derived import set_derived_aside
from imputekit.io._formats import (
    biocrates,
    compound_discoverer,
    data_and_peak,
    exports,
    long,
    maf,
    metabolon,
    msdial,
    mzmine,
    panels,
    plain,
    records,
    stacked,
    workbench,
    xcms,
)
from imputekit.io._formats.shared import AS_PLAIN
from imputekit.io._layout import Layout
from imputekit.io._saved import add_mask, may_be_saved, was_saved_here
from imputekit.io._source import Source

# By key: the name in a note, and the reader. They are tried in this order.
FORMATS: dict[str, tuple[str, Callable[[Sheet, Source], Layout | None]]] = {
    "workbench": ("a Metabolomics Workbench file", workbench.read),
    "mztab": ("an mzTab file", records.read_mztab),
    "openms": ("an OpenMS export", records.read_openms),
    "msdial": ("an MS-DIAL export", msdial.read),
    "biocrates": ("a Biocrates export", biocrates.read),
    "metabolon": ("a Metabolon workbook", metabolon.read),
    "nightingale": ("a Nightingale workbook", panels.read_nightingale),
    "olink": ("an Olink NPX export", panels.read_olink),
    "maf": ("a MetaboLights MAF", maf.read),
    "mzmine": ("an MZmine export", mzmine.read),
    "compound_discoverer": ("a Compound Discoverer export", compound_discoverer.read),
    "xcms": ("an XCMS table", xcms.read),
    "data_and_peak": ("Data and Peak sheets", data_and_peak.read),
    "targetlynx": ("a table for each compound, as from TargetLynx", stacked.read_blocks),
    "xcalibur": ("a sheet for each compound, as from Xcalibur", stacked.read_sheets),
    "peaks": ("a PEAKS export", exports.PEAKS.read),
    "skyline": ("a Skyline report with a column per replicate", long.read_pivoted),
    "long": ("a long table, with a row per sample and feature", long.read),
    "masshunter": ("a MassHunter export", exports.read_masshunter),
    "markerlynx": ("a MarkerLynx report", exports.MARKERLYNX.read),
    "progenesis": ("a Progenesis QI export", exports.PROGENESIS.read),
    "metaboscape": ("a MetaboScape export", exports.METABOSCAPE.read),
    "lipidsearch": ("a LipidSearch export", exports.LIPIDSEARCH.read),
    "elmaven": ("an El-MAVEN export", exports.EL_MAVEN.read),
    "asari": ("an asari table", exports.ASARI.read),
    "chenomx": ("a Chenomx export", exports.CHENOMX.read),
    "maxquant": ("a MaxQuant table", exports.MAXQUANT.read),
    "fragpipe": ("a FragPipe table", exports.FRAGPIPE.read),
    "diann": ("a DIA-NN matrix", exports.DIANN.read),
    "spectronaut": ("a Spectronaut report", exports.SPECTRONAUT.read),
    "plain": ("a plain table", plain.read),
}
# The formats whose values are no raw signal.
PROCESSED: dict[str, Literal["calibrated", "normalised"]] = {
    "biocrates": "calibrated",
    "chenomx": "calibrated",
    "nightingale": "calibrated",
    "olink": "normalised",
}


def recognise(source: Source, format: str) -> Layout:
    sheet = source.main_sheet((*metabolon.SHEETS, *data_and_peak.preferred_sheet(source)))
    if format in ("auto", "plain"):
        source.is_saved = was_saved_here(sheet, source)
        source.may_be_saved = source.is_saved or may_be_saved(sheet, source)
        format = "plain" if source.may_be_saved else format
    for key, (_, read) in FORMATS.items():
        if format in ("auto", key) and (layout := read(sheet, source)) is not None:
            name = FORMATS[key][0]
            break
    else:
        raise TableError(
            Note(
                "wrong-format",
                f"The file lacks the headings of {FORMATS[format][0]}.",
                Action(
                    "have the format recognised", "read", {"format": "auto"}, "leave format out", "leave --format out"
                ),
                format=format,
            )
        )
    source.values_are = PROCESSED.get(key, source.values_are)
    if key != "plain":
        source.notes.insert(0, Note("format-recognised", f"Read as {name}.", AS_PLAIN, format=key))
        if source.samples_in != "auto":
            source.notes.append(
                Note(
                    "orientation-fixed",
                    "This format fixes whether the samples are in rows or in columns, so your choice was not needed.",
                )
            )
    if source.quantity is not None:
        raise TableError(
            Note(
                "single-measure",
                f"The measure {source.quantity!r} was asked for, but the file is {name}, with a single measure.",
                Action(
                    "take the only measure",
                    "read",
                    {"quantity": None},
                    "leave quantity=... out",
                    "leave --quantity out",
                ),
                quantity=source.quantity,
            )
        )
    if key != "nightingale" and not source.may_be_saved:  # Nightingale reports its ratios as biomarkers
        set_derived_aside(layout, source)
    if source.is_saved:
        add_mask(layout, source)
    return layout
