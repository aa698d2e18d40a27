"""Rows and columns that were computed from others: summaries of replicates, and sums and ratios of analytes."""

from __future__ import annotations

import re

import numpy as np

from imputekit._core import Flags, Note, count, listing
from imputekit.io._layout import Layout, Side
from imputekit.io._source import Source

CENTRE = r"mean|average|avg|median"
SPREAD = r"st(?:andard|d)?[ ._]*dev(?:iation)?|rsd|variance"
# These also occur in the names of real samples, so they count only beside a mean with the same name.
WEAK = r"sd|std|sem?|cv|min|max|range|sum"
STATISTIC = re.compile(rf"(?i)(?<![a-z0-9])(?:(?P<centre>{CENTRE})|(?P<spread>{SPREAD})|(?P<weak>{WEAK}))(?![a-z0-9])")
# Isomers that are measured together are one analyte.
INDICATOR = re.compile(r"(?i)^sum[ _.]of[ _.](?!hexoses|.*(isomers|leucine))|^ratio[ _.:(]|[ _.]ratio$")
LINES_CHECKED = 200


def set_derived_aside(layout: Layout, source: Source) -> None:
    samples, features = layout.samples, layout.features
    if lines := _set_aside(samples, _summaries(layout, source), "summarises other samples", source):
        text = (
            f"Did not take {listing(lines)} as samples, because such names stand for a summary of replicates, such "
            "as a mean or a standard deviation. The values were kept as feature metadata."
        )
        keep = source.as_abundances("keep them as samples", lines)
        source.notes.append(Note("summaries-set-aside", text, keep, names=lines))
    indicators = features.holds_abundances & _indicators(layout, source)
    if 2 * indicators.sum() < features.holds_abundances.sum():
        set_indicators_aside(features, indicators, source)


def set_indicators_aside(features: Side, found: Flags, source: Source) -> None:
    if lines := _set_aside(features, found, "is a sum or a ratio of other analytes", source):
        text = (
            f"Set aside {count(len(lines), 'derived value')} as sample metadata: {listing(lines)}. Sums and ratios "
            "of other analytes are not measurements, so compute them again after imputing."
        )
        keep = source.as_abundances("keep them as features", lines)
        source.notes.append(Note("derived-set-aside", text, keep, names=lines))


def _set_aside(side: Side, found: Flags, reason: str, source: Source) -> list[str]:
    """Set the `found` lines aside, except those that the user has named, and return their names."""
    found = found & side.holds_abundances & ~np.isin(side.names, [*source.abundances, *source.metadata])
    side.set_aside(found, reason)
    return [side.names[at] for at in np.flatnonzero(found)]


def _summaries(layout: Layout, source: Source) -> Flags:
    side, found = layout.samples, np.zeros(len(layout.samples.names), dtype=bool)
    named: dict[int, tuple[str | None, str]] = {}  # the kind of statistic, and the rest of the name
    for at, name in enumerate(side.names):
        if matches := list(STATISTIC.finditer(name)):
            match = min(matches, key=lambda own: own.lastgroup or "")
            named[at] = match.lastgroup, re.sub(r"[\W_]", "", name[: match.start()] + name[match.end() :]).lower()
    if all(kind == "weak" for kind, _ in named.values()):
        return found
    columns = np.flatnonzero(layout.features.holds_abundances)[:LINES_CHECKED]
    values = source.reader.numbers(layout.cells[:, columns])
    holds = side.holds_abundances & ~np.isnan(values).all(axis=1)
    centres = {rest for kind, rest in named.values() if kind == "centre" and not rest.isdigit()}
    spreads = [at for at, (kind, rest) in named.items() if kind == "spread" or (kind == "weak" and rest in centres)]
    found[spreads] = True
    means = [at for at, (kind, _) in named.items() if kind == "centre" and holds[at]]
    replicates = values[holds & ~found & ~np.isin(np.arange(len(found)), means)]
    # Without replicates beside them, the means are the data.
    if len(replicates) >= max(2 * len(means), 2):
        low, high = np.fmin.reduce(replicates), np.fmax.reduce(replicates)
        for at in means:
            is_numbered = side.names[at][-1].isdigit() and all(named[other][1] != named[at][1] for other in spreads)
            found[at] = not is_numbered and ((values[at] < low) | (values[at] > high)).mean() < 0.2
    return found & holds & bool((holds & ~found).any())


def _indicators(layout: Layout, source: Source) -> Flags:
    """Find the features that are sums or ratios of other features, by their names.

    A name with a slash counts only if it joins the names of two other features, and its values are their quotient.
    """
    names = layout.features.names
    found = np.array([INDICATOR.search(name) is not None for name in names], dtype=bool)
    places = {name: at for at, name in enumerate(names)}
    rows = np.flatnonzero(layout.samples.holds_abundances)[:LINES_CHECKED]
    for at, name in enumerate(names):
        if name.count("/") == 1 and all(part.strip() in places for part in name.split("/")):
            lines = [at, *(places[part.strip()] for part in name.split("/"))]
            own, upper, lower = source.reader.numbers(layout.cells[:, lines][rows]).T
            known = np.isfinite(own + upper + lower) & (lower != 0)
            is_close = np.isclose(own[known] * lower[known], upper[known], rtol=0.05)
            found[at] |= known.any() and is_close.mean() > 0.8
    return found
