"""Finding metadata rows that were read as samples, such as retention times or scores.

Samples show the same features high and low, lie in one range, stand side by side, and are named in series.
"""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from imputekit._core import Flags, Floats, Positions
from imputekit.study import _hints as hints
from imputekit.study._non_abundances import NonAbundance, NonAbundances

FEATURES_JUDGED, LINES_PAIRED = 300, 120
FEWEST_SHARED = 4
# Lines agree from this correlation on, if their levels are within so many of their SDs.
AGREEING, NEAR_SDS = 0.6, 2.0
# A line is out of the block if its spread differs by this factor, or its level by so many of the block's deviations.
SPREAD_FACTOR, LEVEL_DEVIATIONS = 2.5, 6.0
# Or if it scatters about the block's profile by this share of that profile's SD, and so many times as much as others.
SCATTER_SHARE, SCATTER_FACTOR = 0.6, 4.0
# Names in series vouch for odd lines up to this share of all, as for failed injections.
MOST_VOUCHED = 0.3
SUMMARIES: dict[str, Callable[..., Floats]] = {
    "highest": np.nanmax,
    "lowest": np.nanmin,
    "mean": np.nanmean,
    "median": np.nanmedian,
    "sum": np.nansum,
}
ROUNDING, MOSTLY = 2e-3, 0.8


@dataclass(frozen=True)
class Behaviour:
    """How each line compares with the block."""

    core: Flags
    reasons: list[list[str]]  # for each line, the ways in which it is odd
    agrees: Flags  # with some line that is not in the core


def non_abundance_samples(values: Floats, names: Sequence[str], open_lines: Flags, pinned: Flags) -> NonAbundances:
    """Find metadata rows that were read as samples.

    `values` has a row for every line, in the file's order. The `pinned` ones are samples for certain.
    """
    lines: Positions = np.flatnonzero(open_lines)
    if len(lines) < 3 or pinned[lines].all() or values.shape[1] < FEWEST_SHARED:
        return NonAbundances()
    own, values = [names[at] for at in lines.tolist()], values[:, :: 1 + values.shape[1] // FEATURES_JUDGED][lines]
    pinned, injection = pinned[lines], np.array([hints.is_injection(name) for name in own])
    worded = np.array([hints.has_word(name, hints.ABOUT_FEATURES) for name in own]) & ~injection & ~pinned
    # A word that most names have is part of their series.
    worded &= ~hints.in_series(own, worded) | (worded.sum() < len(lines) / 2) | _has_other_series(own, worded)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # about empty lines
        behaviour = _behaviour(values, ~worded if (~worded).sum() > 1 else np.ones(len(lines), bool))
        named = (hints.in_series(own, behaviour.core & ~worded) & ~worded) | injection | pinned
        summaries = _summaries(values, behaviour.core, named)
    is_odd = np.array([bool(reasons) for reasons in behaviour.reasons])
    block = np.flatnonzero(((behaviour.core & ~worded) | named) & ~np.isin(np.arange(len(lines)), list(summaries)))
    if not len(block):
        return NonAbundances()
    outlines, found = Counter(hints.outline(own[at]) for at in block), {}
    is_vouched = (is_odd & named & ~injection).mean() <= MOST_VOUCHED
    for at, line in enumerate(lines.tolist()):
        reasons, is_inside = behaviour.reasons[at], block[0] <= at <= block[-1]
        edge = lines[block[0] if at < block[0] else block[-1]]
        is_apart = not is_inside and not open_lines[min(line, edge) : max(line, edge)].all()
        outline = hints.outline(own[at])
        resembles = outline != "a" and outlines[outline] > len(block) / 2 and not worded[at]
        if at in summaries:
            found[line] = NonAbundance(f"is the {summaries[at]} of the samples", is_aside=True, is_sure=True)
        elif pinned[at] or injection[at] or (named[at] and (is_vouched or len(reasons) < 2)):
            continue
        elif not reasons:
            if worded[at] and not is_inside:
                found[line] = NonAbundance("is not named like the samples", is_aside=True, is_sure=is_apart)
            elif is_apart or worded[at]:
                found[line] = NonAbundance("stands apart from the samples, or is not named like them", is_aside=False)
        elif named[at] or (resembles and not is_apart):
            if len(reasons) > 1 or not behaviour.agrees[at]:
                found[line] = NonAbundance(" and ".join(reasons), is_aside=False)
        else:
            is_aside = worded[at] or is_apart or len(reasons) > 1 or (not is_inside and not behaviour.agrees[at])
            found[line] = NonAbundance(" and ".join(reasons), bool(is_aside), is_sure=bool(worded[at] or is_apart))
    rivals = [line for at, line in enumerate(lines.tolist()) if behaviour.agrees[at] and _is_guess(found.get(line))]
    is_tie = len(rivals) >= max(3, MOSTLY * len(block)) and not pinned.any()
    return NonAbundances(found, (lines[block].tolist(), rivals) if is_tie else None)


def _is_guess(line: NonAbundance | None) -> bool:
    return line is not None and line.is_aside and not line.is_sure


def _has_other_series(names: list[str], worded: Flags) -> bool:
    return bool(hints.in_series(names, ~worded)[~worded].sum() > 1)


def _behaviour(values: Floats, candidates: Flags) -> Behaviour:
    has_negatives = np.asarray((values < 0).any(axis=1))
    takes_logs = has_negatives[candidates].mean() < 0.5
    table = np.log(np.where(values > 0, values, np.nan)) if takes_logs else np.where(values == 0, np.nan, values)
    table[np.isinf(table)] = np.nan
    sizes = (~np.isnan(table)).sum(axis=1)
    core = _core(table, np.flatnonzero(candidates & (sizes > 0)))
    profile = np.nanmedian(table[core][:: 1 + core.sum() // LINES_PAIRED], axis=0)
    shared = ~np.isnan(table + profile)
    own, usual = np.where(shared, table, np.nan), np.where(shared, profile, np.nan)
    level, scatter = np.nanmean(own - usual, axis=1), np.nanstd(own - usual, axis=1)
    own_sd, usual_sd = np.nanstd(own, axis=1), np.nanstd(usual, axis=1)
    correlation = (own_sd**2 + usual_sd**2 - scatter**2) / (2 * own_sd * usual_sd)
    typical, enough = np.nanmedian(correlation[core]), shared.sum(axis=1) >= FEWEST_SHARED
    wanders = scatter > np.maximum(SCATTER_SHARE * usual_sd, SCATTER_FACTOR * np.nanmedian(scatter[core]))
    disagrees = enough & (typical > AGREEING) & (~(correlation > typical / 2) | wanders)
    tolerance = max(NEAR_SDS * np.nanstd(table[core]), LEVEL_DEVIATIONS * np.nanmedian(np.abs(level[core])))
    spread = np.abs(np.log(own_sd / np.nanmedian((own_sd / usual_sd)[core]) / usual_sd))
    is_wide = enough & (spread > np.log(SPREAD_FACTOR) * np.maximum(1, np.sqrt(12 / shared.sum(axis=1))))
    is_whole = np.asarray((np.nan_to_num(values) % 1 == 0).all(axis=1)) & (sizes >= FEWEST_SHARED)
    is_signed = (np.diff(np.sort(np.minimum(values, 0), axis=1), axis=1) > 0).sum(axis=1) > 1  # one value is a code
    signs = {
        "is empty": sizes + has_negatives == 0,
        "does not rise and fall with the samples": disagrees,
        "lies in another range": (np.abs(level) > tolerance) | is_wide,
        "has negative values": is_signed & takes_logs & (has_negatives[core].mean() < 0.2),
        "holds whole numbers": is_whole & ~is_whole[core].any(),
    }
    reasons = [[reason for reason, lines in signs.items() if lines[at]] for at in range(len(table))]
    odd = np.flatnonzero(np.any(list(signs.values()), axis=0))
    agrees = np.zeros(len(table), dtype=bool)
    agrees[odd[:LINES_PAIRED]] = _agreement(table[odd[:LINES_PAIRED]]).sum(axis=1) > 1
    core[:] = True
    core[odd] = False
    return Behaviour(core, reasons, agrees)


def _core(table: Floats, candidates: Positions) -> Flags:
    """Find the sure samples: the largest set of lines that agree with one line, or else those of a usual level."""
    core = np.zeros(len(table), dtype=bool)
    some = candidates[:: 1 + len(candidates) // LINES_PAIRED]
    if not len(some):
        return ~core
    agreement, levels = _agreement(table[some]), np.nanmedian(table[some], axis=1)
    near = np.abs(levels - levels[:, None]) <= NEAR_SDS * np.fmin.outer(*[np.nanstd(table[some], axis=1)] * 2)
    if agreement.sum(axis=1).max() < max(2, near.sum(axis=1).max() / 2):
        agreement = near
    # Of two sets of one size, abundances are the one that spans more.
    core[some[agreement[np.lexsort((np.nanstd(table[some], axis=1), agreement.sum(axis=1)))[-1]]]] = True
    return core


def _agreement(table: Floats) -> Flags:
    """Whether each pair of lines is correlated and alike in level, over the features that both have."""
    seen = (~np.isnan(table)).astype(float)
    filled = np.nan_to_num(table)
    sizes = seen @ seen.T
    means = filled @ seen.T / sizes
    sds = np.sqrt(filled**2 @ seen.T / sizes - means**2)
    correlation = (filled @ filled.T / sizes - means * means.T) / (sds * sds.T)
    agree = (correlation > AGREEING) & (np.abs(means - means.T) < NEAR_SDS * np.minimum(sds, sds.T))
    return (agree & (sizes >= FEWEST_SHARED)) | np.eye(len(table), dtype=bool)


def _summaries(values: Floats, core: Flags, named: Flags) -> dict[int, str]:
    """The lines that were computed from the samples."""
    found, samples = {}, named if named.sum() > 2 else core
    for at in np.flatnonzero(~named)[:LINES_PAIRED] if samples.sum() <= LINES_PAIRED * 10 else ():
        others = values[samples & (np.arange(len(values)) != at)]
        if len(others) < 3 or (usable := (values[at] > 0) & (np.nanstd(others, axis=0) > 0)).sum() <= FEWEST_SHARED:
            continue
        others, own = others[:, usable][:, :LINES_PAIRED], values[at, usable][:LINES_PAIRED]
        for name, summary in SUMMARIES.items():
            ways = (summary(cells, axis=0) for cells in (np.nan_to_num(others), np.where(others > 0, others, np.nan)))
            if any(np.isclose(own, way, rtol=ROUNDING, atol=0).mean() > MOSTLY for way in ways):
                found[int(at)] = name
    return found
