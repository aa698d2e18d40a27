"""Finding metadata columns that were read as features, such as a weight, a code for the group or a row counter.

Features differ from each other, so one sign is rarely enough. Each adds a point.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from imputekit._core import Flags, Floats
from imputekit.study import _hints as hints
from imputekit.study._non_abundances import NonAbundance, NonAbundances

SAMPLES_JUDGED = 48
FEWEST_FEATURES, FEWEST_SAMPLES = 4, 4
WARNED_FROM, ASIDE_FROM = 2, 3
# A trait marks a line out only if at most this share of the others has it, or at most so many.
RARE, FEW = 0.1, 4
MOST = 0.7
# From this many samples on, an order or a lack of correlation is no chance.
ORDERED_FROM, CORRELATED_FROM = 10, 12
MOST_DECIMALS, LARGEST_CODE, LARGE = 6, 12, 1e4
STEADIER, FAR_SDS = 5, 3.5
# Among more features than this, some are odd by chance, so a name or a place must speak against them too.
MOST_UNNAMED = 300
COUNTER_NAMES = ("index", "level_0", "unnamed: 0", "row", "no", "nr", "#", "row_nr")
CODES, ROUNDED = "holds a few codes", "is rounded unlike the features"


def counts_rows(values: Floats, names: Sequence[str]) -> Flags:
    """The columns that number the rows: from 0 or 1 in order, or by any distinct whole numbers under a telling name."""
    found = np.array([name.lower() in COUNTER_NAMES for name in names], dtype=bool)
    found[found] = [(line % 1 == 0).all() and len(set(line)) == len(line) > 1 for line in values[:, found].T]
    if len(values) > FEWEST_SAMPLES:
        starts = np.flatnonzero(np.isin(values[0], (0, 1)))
        found[starts] |= (np.diff(values[:, starts], axis=0) == 1).all(axis=0)
    return found


def non_abundance_features(
    values: Floats, names: Sequence[str], open_lines: Flags, pinned: Flags, *, by_name: bool = True
) -> NonAbundances:
    """Find metadata columns that were read as features.

    `values` has a column for every line, in the file's order. The `pinned` ones are features for certain.

    Without `by_name`, an unusual name alone says nothing, as in a table that someone put together in code.
    """
    lines = np.flatnonzero(open_lines)
    if len(lines) < FEWEST_FEATURES or len(values) < 2:
        return NonAbundances()
    own, values = [names[at] for at in lines.tolist()], values[:: 1 + len(values) // SAMPLES_JUDGED][:, lines]
    patterns = [hints.pattern(name) for name in own]
    counts = Counter(patterns)
    in_series = np.array([counts[pattern] >= 3 for pattern in patterns])
    if (in_series | pinned[lines]).all():
        return NonAbundances()
    with np.errstate(all="ignore"):
        signs, is_one_format = _of_values(values) if len(values) >= FEWEST_SAMPLES else ({}, False)
    is_usual = in_series.copy()
    is_usual[~in_series] = [hints.COMPOUND.search(own[at]) is not None for at in np.flatnonzero(~in_series)]
    unlike = _rare(~is_usual, share=1 - MOST)
    worded = ~is_usual
    worded[worded] = [hints.has_word(own[at], hints.ABOUT_SAMPLES) for at in np.flatnonzero(worded)]
    worded = _rare(worded, share=0.5)
    runs = np.cumsum(np.diff(lines, prepend=lines[0]) > 1)
    is_apart = _rare(runs != np.bincount(runs).argmax(), share=1 - MOST)
    signs |= {"is not named like the features": unlike, "is named like metadata of the samples": worded}
    points = np.sum(list(signs.values()), axis=0)
    signs["stands apart from the features"] = is_apart

    # Metadata gathers at the ends, and beyond other metadata.
    leads, trails = (np.logical_and.accumulate(points[::way] > 0)[::way] for way in (1, -1))
    is_coded = signs.get(CODES, np.False_)
    follows_metadata = leads & unlike & (points > 1) & (lines - np.arange(len(lines)) > 1) & by_name
    points += ((worded | is_coded) & (leads | trails)) | (is_apart & (points > 0)) | follows_metadata
    # These are enough for a warning: a lone name among numbered ones, and a lone format.
    is_lone = (unlike & (unlike.sum() <= FEW) & (in_series.mean() > 0.5) & by_name) | (
        signs.get(ROUNDED, False) & is_one_format
    )
    points = np.where(is_lone, np.maximum(points, WARNED_FROM), points)
    points[in_series | ~(unlike | worded | is_coded | is_apart | (len(own) <= MOST_UNNAMED))] = 0
    found = {}
    for at in np.flatnonzero((points >= WARNED_FROM) & ~pinned[lines]):
        reason = " and ".join([reason for reason, cells in signs.items() if cells[at]][:2])
        is_aside = bool(points[at] >= ASIDE_FROM and not is_usual[at])
        found[int(lines[at])] = NonAbundance(reason, is_aside, is_sure=is_aside and bool(worded[at]))
    return NonAbundances(found)


def _rare(flags: Flags, among: Flags | None = None, share: float = RARE) -> Flags:
    size = len(flags) if among is None else among.sum()
    return flags & (flags.sum() <= max(share * size, min(FEW, size / 3)))


def _of_values(values: Floats) -> tuple[dict[str, Flags], bool]:
    """Find the signs of metadata in each column's values.

    Also say whether nearly all features share one number format.
    """
    seen = ~np.isnan(values)
    full, highest, lowest = seen.mean(axis=0) > 0.75, np.fmax.reduce(values), np.fmin.reduce(values)
    varies = full & (highest > lowest)
    decimals = np.full(values.shape[1], MOST_DECIMALS + 1)
    for places in range(MOST_DECIMALS, -1, -1):
        decimals[(np.abs(values.round(places) - values) <= 1e-15 * np.abs(values)).all(axis=0, where=seen)] = places
    distinct = (np.diff(np.sort(values, axis=0), axis=0) > 0).sum(axis=0) + 1
    steps = np.diff(values, axis=0)
    is_ordered = ((steps > 0).all(axis=0) | (steps < 0).all(axis=0)) & (len(values) >= ORDERED_FROM)
    is_code = varies & (decimals == 0) & (highest <= LARGEST_CODE) & (distinct <= seen.sum(axis=0) / 2)
    is_rounded, is_one_format = _rounded_otherwise(decimals, np.maximum(np.abs(highest), np.abs(lowest)), varies)
    signs = {
        CODES: is_code,
        ROUNDED: is_rounded,
        "runs in order": is_ordered & full,
        "has negative values": varies & (lowest < 0),
        "does not vary as the features do": _varies_otherwise(values, varies & (lowest >= 0)),
    }
    return {reason: _rare(lines, varies) for reason, lines in signs.items()}, is_one_format


def _rounded_otherwise(decimals: Floats, sizes: Floats, usable: Flags) -> tuple[Flags, bool]:
    """Find the columns that are rounded unlike the rest, and say whether the rest share one number of decimals.

    Software writes all abundances with the same number of decimals, or of digits.
    """
    if usable.sum() < FEWEST_FEATURES:
        return np.zeros_like(usable), False
    digits, usual = decimals + np.floor(np.log10(sizes)) + 1, np.median(decimals[usable])
    if np.mean(decimals[usable] == usual) < MOST:
        return usable & (decimals < usual) & (digits < np.median(digits[usable]) - 1), False
    # Large values may run out of digits, and small ones may be given more decimals.
    fewer = (decimals < usual) & (sizes < LARGE)
    return usable & (fewer | ((decimals > usual) & (sizes > 10))), True


def _varies_otherwise(values: Floats, usable: Flags) -> Flags:
    """Find the columns that do not vary like abundances.

    They vary far less than the others, lie at a very different level, or lack the dilution that nearly all others
    share.
    """
    found = np.zeros(len(usable), dtype=bool)
    if usable.sum() < FEWEST_FEATURES:
        return found
    logs = np.log(np.where(values[:, usable] > 0, values[:, usable], np.nan))
    sizes = np.maximum((~np.isnan(logs)).sum(axis=0), 1)
    levels = np.nansum(logs, axis=0) / sizes
    logs, apart = np.nan_to_num(logs - levels), np.abs(levels - np.median(levels))
    sds, shared = np.sqrt((logs**2).sum(axis=0) / sizes), np.median(logs, axis=1)
    found[usable] = (sds < np.median(sds) / STEADIER) | (apart > FAR_SDS * 1.48 * np.median(apart))
    if len(values) >= CORRELATED_FROM:
        correlation = shared @ logs / (np.linalg.norm(shared) * np.linalg.norm(logs, axis=0))
        found[usable] |= (correlation < np.median(correlation) / 2) & (np.median(correlation) > MOST)
    return found
