"""Cells that hold no measurement, because some software has filled them already."""

from __future__ import annotations

import numpy as np

from imputekit._core import Action, Flags, Floats, Note, count, warn
from imputekit.io._cells import Cells
from imputekit.study import Study, history_of

# Compound Discoverer's codes for a value that is no peak, with their words. 64, 128, 4096 and 8192 are peaks that it
# found on a second look, and 2 and 2048 have no value.
MADE_UP = {
    "4": "Filled by arbitrary value",
    "8": "Filled by trace area",
    "16": "Filled by simulated peak",
    "32": "Filled by spectrum noise",
    "256": "Imputed by low area value",
    "512": "Imputed by group median",
    "1024": "Imputed by Random Forest",
}
# A spreadsheet may add a decimal to a code. Then come its "Gap Status" of a full gap, as a code and in words,
# MZmine's word, and those of a saved workbook.
CODES = [code + decimal for code in (*MADE_UP, "3") for decimal in ("", ".0", ",0")]
GAP_FILLED = (*CODES, *MADE_UP.values(), "Full gap", "ESTIMATED", "filled", "fallback")
# The usual rules fill with these shares of the lowest measured value.
SHARES_OF_MINIMUM = (0.5, 0.2, 0.1)
# Ties mean something only in a feature whose other values nearly all differ.
FEWEST_TIES, FEWEST_OTHERS, DISTINCT_SHARE = 3, 4, 0.9
HABIT_SHARE = 0.05
# A large table is examined in full only if a part of this size shows anything.
CELLS_SCREENED = 300_000


def flagged_as_filled(status: Cells) -> Flags:
    return np.isin(status.array, GAP_FILLED)


def point_out_prefilled(study: Study, flagged: Flags | None, gap_filled: str, *, is_saved: bool) -> None:
    """Warn of the cells that other software has filled, or make them missing if `gap_filled` asks for that.

    In a file that imputekit saved with its flags, only the flags are used.
    """
    values, found = study.data.to_numpy(), {}
    if flagged is not None and is_saved:
        found["were filled by imputekit, and are not measurements"] = flagged & ~np.isnan(values)
    else:
        found["look imputed already, since they repeat one low or central value of their feature"] = _look_imputed(
            values
        )
        if flagged is not None:
            found["were gap-filled, according to the file"] = flagged & (values > 0)
    for reason, cells in found.items():
        if not cells.any():
            continue
        finding = f"{cells.sum():,} cells in {count(cells.any(axis=0).sum(), 'feature')} {reason}."
        if gap_filled == "missing":
            study.data = study.data.mask(cells)
            history_of(study).treatments += (
                f"We treated {count(cells.sum(), 'value')} that other software had filled as missing.",
            )
            study.notes.append(
                Note(
                    "prefilled-missing",
                    f"{finding} They count as missing.",
                    Action("keep the gap-filled values", "read", {"gap_filled": "keep"}),
                    cells=cells.sum(),
                )
            )
        else:
            note = Note(
                "prefilled-kept",
                f"{finding} They were kept, so they count as measured values.",
                Action("treat gap-filled values as missing", "read", {"gap_filled": "missing"}),
                cells=cells.sum(),
            )
            had = "appears to have" if reason.startswith("look") else "had"
            treatment = f"We kept {count(cells.sum(), 'value')} that other software {had} gap-filled, as if measured."
            _warn_of_kept_values(study, note, treatment)


def point_out_unmarked(study: Study, cells: int) -> None:
    """Warn that the file holds this many gap-filled values, but does not say which they are."""
    if cells:
        text = (
            f"According to the file's column 'Fill %', about {cells:,} of its {np.sum(study.data.to_numpy() > 0):,} "
            "values are not detected peaks: MS-DIAL gap-filled them with the signal at that place. The file does not "
            "say which they are, so they cannot be treated as missing. To impute them instead, align again in "
            'MS-DIAL with "Gap filling by compulsion" switched off.'
        )
        treatment = f"MS-DIAL had gap-filled about {cells:,} values, which we used as measured."
        _warn_of_kept_values(study, Note("prefilled-unmarked", text, cells=cells), treatment)


def _warn_of_kept_values(study: Study, note: Note, treatment: str) -> None:
    """Raise the warning, and record it in the study. `treatment` is the sentence for a manuscript."""
    study.notes.append(note)
    history_of(study).treatments += (treatment,)
    history_of(study).warnings += (note,)
    warn(note)


def _look_imputed(values: Floats) -> Flags:
    step = 1 + values.size // CELLS_SCREENED
    if step > 1 and not _ties(values[:, ::step]).any():
        return np.zeros(values.shape, dtype=bool)
    return _ties(values)


def _ties(values: Floats) -> Flags:
    """The cells at their feature's minimum, mean or median, where that value is shared as no other is."""
    values = np.where(values == 0, np.nan, values)
    ordered = np.sort(values, axis=0)
    seen, columns = (~np.isnan(values)).sum(axis=0), np.arange(values.shape[1])
    distinct = (np.diff(ordered, axis=0) > 0).sum(axis=0) + 1

    def ties_of(value: Floats) -> tuple[Flags, Floats, Flags]:
        cells = values == value
        ties = cells.sum(axis=0)
        return cells, ties, (seen - ties >= FEWEST_OTHERS) & (distinct - 1 >= DISTINCT_SHARE * (seen - ties))

    lowest, ties, telling = ties_of(ordered[0])
    second = ordered[np.minimum(ties, len(values) - 1), columns]
    by_rule, is_habit = _at_share_of_minimum(ordered[0], second, telling)
    low = telling & (is_habit | (ties >= np.where(by_rule, FEWEST_TIES - 1, FEWEST_TIES)))
    # The mean of a mean-filled feature is the filled value still, and so is the median of a median-filled one.
    with np.errstate(over="ignore", invalid="ignore"):
        mean = np.nansum(values, axis=0) / np.maximum(seen, 1)
        nearest = ordered[np.nan_to_num(np.abs(ordered - mean), nan=np.inf).argmin(axis=0), columns]
    cells = lowest & low
    for value in (
        np.where(np.isclose(nearest, mean, rtol=1e-4, atol=0), nearest, np.nan),
        ordered[seen // 2 - (seen == 0), columns],
    ):
        central, ties, telling = ties_of(value)
        cells |= central & telling & (ties >= FEWEST_TIES)
    # Rounding ties the second lowest value as readily, so those ties show how much is chance.
    _, ties, telling = ties_of(second)
    by_chance = np.sum(telling & (ties >= FEWEST_TIES - 1))
    return cells & (cells.any(axis=0).sum() > max(3 * by_chance, 0 if (low & by_rule).any() else 1))


def _at_share_of_minimum(lowest: Floats, second: Floats, telling: Flags) -> tuple[Flags, Flags]:
    """Find the features whose lowest value is a usual share, such as a half, of their second lowest.

    One feature can have such a share by chance. The second array marks those whose share is a habit of the table: many
    of the `telling` features have it, and few have a share just beside it.
    """
    at, beside = (
        np.isclose(lowest, np.multiply.outer(np.multiply(times, SHARES_OF_MINIMUM), second), rtol=1e-3, atol=0)
        for times in (1, 1.01)
    )
    by_rule = np.asarray(at.any(axis=0))
    # Coarsely rounded values, such as 0.1 and 0.2, often have such a share, so they are no evidence.
    is_evidence = by_rule & telling
    is_evidence[is_evidence] = np.char.mod("%.2g", second[is_evidence]).astype(float) != second[is_evidence]
    needed = np.maximum(max(FEWEST_TIES, HABIT_SHARE * telling.sum()), 10 * beside.sum(axis=1))
    return by_rule, np.asarray(at[at[:, is_evidence].sum(axis=1) >= needed].any(axis=0))
