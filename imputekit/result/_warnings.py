"""Gaps that a method filled without knowing what the study's design says about them."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from imputekit._core import Action, Flags, Floats, Note, column_median, column_quantile, count, listing, warn
from imputekit.imputers import USE_DEFAULT, CompletedTable, Fitted
from imputekit.missingness import Absence, absences
from imputekit.study import SAMPLE, Labels, Study, as_text, batch_column, leave_out, members, sample_roles, set_role

# A fill is low if it lies under this quantile of its feature's observed values.
LOW_QUANTILE = 0.25
MOST_GROUPS = 30
SEE_FALLBACK = Action("see those cells", python="look at result.fallback")
MARK_BELOW = Action("say that they were too low", python="mark those cells in `below`, with the method 'posterior'")
USE_HALF_MINIMUM = Action("fill all gaps with half the minimum", "impute", {"method": "half_min"})


def design_warnings(study: Study, fitted: Fitted, cells: CompletedTable) -> list[Note]:
    """Notes on blanks, batches and groups. The gaps of a lost batch are added to the fallbacks."""
    unexplained = study.data.isna().to_numpy() & fitted.seen
    if fitted.known is not None:
        unexplained[:, fitted.seen] &= ~(fitted.known.below | fitted.known.above)
    if study.not_measured is not None:
        unexplained &= ~study.not_measured.to_numpy()
    lost, warnings = _lost_batches(study, fitted.batches, unexplained, fitted.blanks)
    cells.fallback |= lost
    notes, high_blanks = _of_blanks(study, cells.values, fitted.blanks)
    warnings += high_blanks + _absent_from_groups(study, cells.values, cells.p_censored, unexplained & ~lost)
    for message in warnings:
        warn(message)
    return notes + warnings


def _lost_batches(study: Study, batches: Labels, unexplained: Flags, blanks: Flags) -> tuple[Flags, list[Note]]:
    """The gaps of features that a batch lacks, and a warning. `unexplained` are the gaps with no mark."""
    sets = {label: rows & ~blanks for label, rows in members(batches, len(blanks)).items()}
    found, cells = absences(unexplained, sets), np.zeros_like(unexplained)
    for absence in found:
        cells[np.ix_(absence.samples, absence.features)] = True
    if not found:
        return cells, []
    names, labels = _names(study, found), listing(absence.label for absence in found)
    return cells & unexplained, [
        Note(
            "batch-lost-features",
            f"A whole batch lacks {listing(names)}, or nearly so (batch {labels}). The software may have lost the "
            "peak there, or the signal was too low. The table cannot tell which, so these filled values are guesses, "
            "and can create a batch effect. Check the raw data, or drop these features.",
            SEE_FALLBACK,
            features=names,
            batches=[absence.label for absence in found],
        )
    ]


def _absent_from_groups(study: Study, filled: Floats, p_censored: Floats | None, unexplained: Flags) -> list[Note]:
    """A warning for features that one group lacks, and that were not filled as too low there."""
    real, given = (sample_roles(study.samples) == SAMPLE).to_numpy(), study.data.to_numpy()

    def not_low(absence: Absence) -> Absence:
        cells = np.ix_(np.flatnonzero(absence.samples), absence.features)
        fills = column_median(np.where(unexplained[cells], filled[cells], np.nan))
        high = fills > column_quantile(given[:, absence.features], LOW_QUANTILE)
        if p_censored is not None:
            high |= np.nanmean(p_censored[cells], axis=0) <= 0.5
        return Absence(absence.label, absence.samples, absence.features[high])

    for column in _grouping_columns(study.samples[real]):
        sets = {label: rows & real for label, rows in members(as_text(study.samples[column]), len(real)).items()}
        if found := [absence for absence in map(not_low, absences(unexplained, sets)) if len(absence.features)]:
            names, labels = _names(study, found), listing(absence.label for absence in found)
            return [
                Note(
                    "absent-from-group",
                    f"One group lacks {listing(names)}, or nearly so ({labels} in the column {str(column)!r}). "
                    "Filling is blind to groups, and gave those cells ordinary values, which would hide a compound "
                    "that is absent there. If it was too low to detect, those cells should be filled with low values.",
                    MARK_BELOW,
                    USE_HALF_MINIMUM,
                    features=names,
                    column=column,
                    groups=[absence.label for absence in found],
                )
            ]
    return []


def _grouping_columns(samples: pd.DataFrame) -> list[Hashable]:
    samples, batch = samples.loc[:, ~samples.columns.duplicated(keep=False)], batch_column(samples)
    most = min(len(samples) / 2, MOST_GROUPS)
    return [name for name, labels in samples.items() if name != batch and 1 < as_text(labels).nunique() <= most]


def _names(study: Study, found: list[Absence]) -> pd.Index:
    return study.data.columns[pd.unique(np.concatenate([absence.features for absence in found]))]


def _of_blanks(study: Study, filled: Floats, blanks: Flags) -> tuple[list[Note], list[Note]]:
    """A note on the gaps of blanks, or else a warning if a plain rule filled them high."""
    given = study.data.to_numpy()
    gaps = np.isnan(given[blanks]) & ~np.isnan(filled[blanks])
    if not gaps.any():
        return [], []
    named = f"{count(blanks.sum(), 'blank')} ({listing(study.data.index[blanks])})"
    lowest = np.fmin.reduce(given)
    if (gaps & (filled[blanks] > lowest) & ~np.isclose(filled[blanks], lowest, rtol=1e-5, atol=0)).any():
        return [], [
            Note(
                "blanks-filled-high",
                f"This method filled {named} above their features' lowest values, though a gap in a blank means that "
                "nothing was found. Leave the blanks out, or use another method.",
                leave_out("blank"),
                USE_DEFAULT,
                samples=study.data.index[blanks],
            )
        ]
    return [
        Note(
            "blanks-filled-low",
            f"The gaps of {named} were filled low, as nothing was found there.",
            set_role("mark a blank as a real sample", SAMPLE),
            samples=study.data.index[blanks],
        )
    ], []
