"""What a file says about limits: marks such as "< LOD", status columns, and rows of limits."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from imputekit._core import Action, Flags, Floats, Note, count, listing
from imputekit.io._cells import Cells
from imputekit.io._numbers import ABOVE, BELOW_DETECTION, BELOW_QUANTIFICATION, TEXT, NumberReader
from imputekit.study import Study, history_of
from imputekit.study import vocabulary as names

LIMIT_KINDS = {"lod": BELOW_DETECTION, "llod": BELOW_DETECTION, "uloq": ABOVE}
LIMIT_KINDS |= dict.fromkeys(("loq", "lloq"), BELOW_QUANTIFICATION)
# Biocrates names a plate 1036372121/1 above its limits, and 1036372121-1 beside its samples.
PLATE = re.compile(r"\d{6,}")
SOUND_STATUSES = ("", "valid", "no gap", "detected", "unknown", "0", "1", "64", "128", "observed", "filled", "fallback")
KEEP_ALL_STATUSES = Action(
    "keep values of any status", "read", {"missing_status": []}, flags="pass --missing-status with no status"
)
DROP_STATUSES = Action("count some statuses as missing", "read", {"missing_status": ...}, "pass missing_status=[...]")


def add_censoring(
    study: Study, block: Cells, statuses: list[Cells], reader: NumberReader, missing_status: Collection[str]
) -> None:
    kinds = reader.kinds(block)
    for status in statuses:
        doomed = _apply_status(study, status, missing_status, is_chosen=status is statuses[0])
        kinds = np.where(doomed & (kinds <= TEXT), reader.kinds(status), kinds)
    rows = _limit_rows(study)
    if not rows and not (kinds > TEXT).any():
        return

    def framed(cells: Floats | Flags, wanted: object) -> pd.DataFrame | None:
        return pd.DataFrame(cells, study.data.index, study.data.columns) if wanted else None

    stated, unknown = reader.stated_limits(block), np.full(kinds.shape, np.nan)
    below, above = np.isin(kinds, (BELOW_DETECTION, BELOW_QUANTIFICATION)), kinds == ABOVE
    detection, quantification, upper = (
        rows.get(kind, unknown) for kind in (BELOW_DETECTION, BELOW_QUANTIFICATION, ABOVE)
    )
    lower = np.where(below & (stated > 0), stated, np.where(kinds == BELOW_QUANTIFICATION, quantification, detection))
    upper = np.where(above & (stated > 0), stated, upper)
    # Of two limits that contradict each other, the one that the cell's mark refers to stands.
    clash = lower >= upper
    lower, upper = np.where(clash & above, np.nan, lower), np.where(clash & ~above, np.nan, upper)
    study.below, study.above = framed(below, below.any()), framed(above, above.any())
    study.limits, study.upper_limits = (framed(limits, np.isfinite(limits).any()) for limits in (lower, upper))
    for side, marks in (("below", below), ("above", above)):
        if marks.any():
            study.notes.append(
                Note(
                    "marked-cells",
                    f"Counted {count(marks.sum(), 'cell')} marked as {side} a limit as missing.",
                    Action("see which", python=f"look at study.{side}"),
                    side=side,
                    cells=marks.sum(),
                )
            )
    if study.limits is not None or study.upper_limits is not None:
        study.notes.append(
            Note(
                "limits-read",
                "The default method will use the file's limits.",
                Action("see them", python="look at study.limits"),
            )
        )
    if low := np.sum((study.data.to_numpy() < detection) & (study.data.to_numpy() > 0)):
        study.notes.append(
            Note(
                "values-below-limit",
                f"Kept {count(low, 'value')} that the file gives although they lie below its limit of detection (LOD).",
                cells=low,
            )
        )


def _apply_status(study: Study, status: Cells, missing_status: Collection[str], *, is_chosen: bool) -> Flags:
    """Make the cells with one of these statuses missing, and add a note that names the statuses."""
    codes, verdicts = pd.factorize(status.array.ravel())
    codes, wanted = codes.reshape(status.shape), {_spelled(verdict) for verdict in missing_status}
    doomed = np.array([_spelled(verdict) in wanted for verdict in verdicts])[codes]
    has_value = (study.data.fillna(0) != 0).to_numpy()
    if lost := (doomed & has_value).sum():
        history_of(study).treatments += (
            f"We treated {count(lost, 'value')} as missing because of the status in the export.",
        )
        study.notes.append(
            Note(
                "status-missing",
                f"Counted {count(lost, 'value')} with the status {listing(verdicts[np.unique(codes[doomed])])} as "
                "missing.",
                KEEP_ALL_STATUSES,
                cells=lost,
                statuses=verdicts[np.unique(codes[doomed])],
            )
        )
    others = np.bincount(codes[has_value & ~doomed], minlength=len(verdicts))
    kept = [
        f"{cells:,} {verdict!r}"
        for verdict, cells in zip(verdicts, others, strict=True)
        if cells and verdict.lower() not in SOUND_STATUSES
    ]
    if kept and is_chosen:
        study.notes.append(
            Note(
                "status-kept",
                f"Kept values with these statuses: {', '.join(kept[:8])}.",
                DROP_STATUSES,
                statuses=[verdict for verdict, cells in zip(verdicts, others, strict=True) if cells],
            )
        )
    study.data = study.data.mask(doomed)
    return doomed


def _spelled(verdict: str) -> str:
    return "".join(verdict.lower().split())


def _limit_rows(study: Study) -> dict[int, Floats]:
    """Read each kind of limit for each cell from the features' metadata.

    A sample on several plates gets the highest.
    """
    found: dict[tuple[int, bool], Floats] = {}
    plates = names.find(study.samples, ("platebarcode", "plate"))
    for title, column in study.features.items():
        if (name := names.LIMIT.match(str(title))) is None:
            continue
        limits = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        applies = np.ones(len(study.data), dtype=bool)
        if plates is not None and (plate := PLATE.search(str(title))):
            applies = np.array([plate[0] in str(own) for own in study.samples[plates]])
        # Exports write 0 for unknown. Among logs, a limit can be negative.
        is_known = np.isfinite(limits) & (limits != 0 if (study.data < 0).any(axis=None) else limits > 0)
        cells, key = (
            np.where(applies[:, None] & is_known, limits, np.nan),
            (LIMIT_KINDS[name[1].lower()], "calc" in title),
        )
        found[key] = np.fmax(found.get(key, cells), cells)
    rows: dict[int, Floats] = {}
    # Biocrates censors at the LOD that it calculated for the plate, and at the kit's only where there is none.
    for (kind, _), cells in sorted(found.items(), key=lambda item: item[0]):
        rows[kind] = np.where(np.isnan(cells), rows.get(kind, cells), cells)
    return rows
