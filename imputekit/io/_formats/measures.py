"""Tables with several measures side by side, such as each sample's area, height and retention time.

The measure may be part of each heading, stand above a block of them, or stand under each name.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from imputekit._core import Action, Flags, Note, listing
from imputekit.io._source import Source
from imputekit.study import hints, vocabulary

# In order of preference.
KINDS = "lfq area intensit abundance quantity conc amount npx resp height ibaq".split()
CORE = r"areas?|intensit(?:y|ies)|abundances?|quantity|conc(?:entration)?s?|amount|npx|resp(?:onse)?|heights?|ibaq"
BEFORE = (
    r"peak|raw|norm(?:ali[sz]ed)?|main|org|total|razor|unique|(?:max)?lfq|reporter|final|calc(?:ulated)?|log2?|sum|"
    r"corrected|i?std|is|[pef]g|pep|ms[12]|precursor|group|max(?:imum)?|avg|average|mean|relative|rel|exp|expected"
)
AFTER = r"normali[sz]ed|corrected|scaled|grouped|count|ratio|cv|rsd|score|fragment|ms[12]|raw|max|%"
UNIT = r"[(\[][^()\[\]]{0,12}(?:[mnpµμu]M|/[mµμud]?[lL]|cps|counts|ppm)[)\]]"
MEASURE = rf"(?:(?:{BEFORE})[ ._-]*)*(?:{CORE})\.?(?:[ ._-]*(?:(?:{AFTER})(?![a-z])|\((?:{AFTER})\.?\)|{UNIT}))*"
HAS_CORE, BARE = re.compile(CORE, re.IGNORECASE), re.compile(MEASURE, re.IGNORECASE)
FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<measure>{MEASURE}) ?\[(?P<name>[^\]]+)\]",
        rf"(?P<measure>{MEASURE}) ?\((?P<name>.+)\)",
        rf"(?P<measure>{MEASURE})[ ._:|-]+(?P<name>.+)",
        rf"(?P<name>.+?)[ ._:|-]+(?P<measure>{MEASURE})",
    )
]
# These are not the analyte's own signal.
DERIVED = re.compile(
    r"(?<![a-z])(i?std|is|ratio|count|cv|rsd|score|qualifier|group(ed)?|exp(ected)?|avg|average|mean|max)(?![a-z])|%"
)
ALTERED = re.compile(r"norm|scaled|log|rel|razor|unique")
HAS_LETTERS = re.compile(r"[^\d]{3,}")
SUMMARY = re.compile(
    r"(?i)^(total|sum|mean|average|avg|median|min|max|sd|stdev|rsd|cv)\.?$"
    r"|^(mean|average|avg|median)[ _.]|[ _.](mean|average|avg|median|stdev)$"
)
SECTION = re.compile(r"\s+(Results|Method)$")
CHANNELS = {"l": "light", "m": "medium", "h": "heavy", "light": "light", "medium": "medium", "heavy": "heavy"}
CHANNEL = re.compile(r"(?i:^(light|medium|heavy)[ ._-]+|[ ._:,(-]+(light|medium|heavy)\)?$)|^([LMH])[ .](?=.)")
# Only a table with isotope labels has such a heading.
LABELLED = re.compile(r"(?i)ratio[ .][HM][/.]L|^intensity[ .]H$|isotope[ .]label|^(molecule|peptide|precursor)")


@dataclass(frozen=True)
class Measured:
    """The columns of the measure that was chosen as the abundances, and those of the other measures."""

    names: list[str]  # of every column
    chosen: Flags
    unused: Flags  # the other measures
    is_exact: bool  # whether every chosen column's own heading says so
    is_closed: bool  # whether no other column can hold abundances


def is_measure(heading: str) -> bool:
    return BARE.fullmatch(heading) is not None


def repeats_a_measure(headings: Sequence[str]) -> bool:
    return max(Counter(filter(is_measure, filter(HAS_CORE.search, headings))).values(), default=0) > 1


def preference(measure: str) -> tuple[bool, int, bool, int]:
    spelled = measure.lower()
    kind = next((at for at, word in enumerate(KINDS) if word in spelled), len(KINDS))
    return DERIVED.search(spelled) is not None, kind, ALTERED.search(spelled) is not None, len(measure)


def measured(
    headings: list[str], above: list[list[str]], numeric: Flags, source: Source, preferred: Sequence[str] = ()
) -> Measured | None:
    """Choose one of the measures that the headings name, or return None if they name none."""
    if not any(HAS_CORE.search(" ".join(row)) for row in (headings, *above)):
        return None
    found = _under_names(headings, above) or _over_blocks(headings, above) or _in_headings(headings, numeric, preferred)
    if found is None:
        return None
    families, is_closed = found
    offered = [measure for measure, columns in families.items() if numeric[list(columns)].any()]
    if not offered:
        return None
    ranked = sorted(offered, key=preference)
    wanted = [measure for word in preferred for measure in ranked if vocabulary.plain(measure) == word]
    chosen = choose_measure({key: families[key] for key in offered}, (*wanted, ranked[0]), headings, source)
    positions = np.arange(len(headings))
    is_chosen = np.isin(positions, list(chosen))
    unused = np.isin(positions, [at for columns in families.values() for at in columns]) & ~is_chosen
    # Where there is nothing to tell apart, the headings stay as they are.
    names = [
        chosen.get(at, name) if unused.any() or preferred or is_measure(name) else name
        for at, name in enumerate(headings)
    ]
    return Measured(
        names, is_chosen, unused, is_closed or all(map(HAS_CORE.search, (headings[at] for at in chosen))), is_closed
    )


Families = dict[str, dict[int, str]]  # by measure: each column's position and name


def choose_measure(families: Families, preferred: Sequence[str], headings: list[str], source: Source) -> dict[int, str]:
    """The columns of one measure. Each isotope channel is a measure of its own, and the light one is preferred."""
    is_labelled = any(map(LABELLED.search, headings))
    offered: Families = {}
    channels = {measure: _channels(columns, is_labelled) for measure, columns in families.items()}
    for measure, columns in families.items():
        offered |= {f"{channel} {measure}": own for channel, own in channels[measure].items()} or {measure: columns}
    wanted = tuple(name for word in preferred for name in (word, f"light {word}"))
    if source.quantity is not None and f"light {source.quantity}".lower() in map(str.lower, offered):
        source.quantity = f"light {source.quantity}"
    chosen = source.choose_quantity(list(offered), wanted)
    if chosen not in families and chosen.startswith("light "):
        measure = chosen.removeprefix("light ")
        found = [channel for channel in channels[measure] if channel in CHANNELS]
        note = Note(
            "isotope-channels",
            f"The samples have the isotope channels {listing(found)}, and only the light channel was read.",
            Action("read the heavy channel", "read", {"quantity": f"heavy {measure}"}),
            Action("read each channel as a sample", "read", {"quantity": f"every {measure}"}),
            channels=found,
        )
        (source.notes.append if is_labelled else source.warn)(note)
    return offered[chosen]


def _channels(columns: dict[int, str], is_labelled: bool) -> Families:
    """Sort the columns by isotope channel, if the same names come both light and heavy.

    Otherwise the result is empty, since "heavy 1" or "H 1" alone may name a group.
    """
    found: Families = {"light": {}, "medium": {}, "heavy": {}, "summed": {}}
    for at, name in columns.items():
        match = CHANNEL.search(name)
        rest = name[: match.start()] + name[match.end() :] if match else name
        if match and (is_labelled or not (match[3] or rest.isdigit())):
            found[CHANNELS[match[match.lastindex or 0].lower()]][at] = rest
        elif name not in ("L", "M", "H"):  # MaxQuant's totals over all samples
            found["summed"][at] = name
    light, heavy, summed = (set(found[channel].values()) for channel in ("light", "heavy", "summed"))
    if not light or light != heavy or not summed <= light:
        return {}
    every = {at: columns[at] for at in sorted({*found["light"], *found["medium"], *found["heavy"]})}
    return {channel: own for channel, own in found.items() if own} | {"every": every}


def spread(row: list[str]) -> list[str]:
    """Repeat each heading over the empty cells to its right, which it spans."""
    filled = np.maximum.accumulate(np.where(np.not_equal(row, ""), np.arange(len(row)), 0))
    return [row[at] for at in filled]


def _under_names(headings: list[str], above: list[list[str]]) -> tuple[Families, bool] | None:
    if not above or not repeats_a_measure(headings):
        return None
    names, counts = spread(max(above[::-1], key=lambda row: len(set(row)))), Counter(headings)
    families: Families = {}
    for at, (name, heading) in enumerate(zip(names, headings, strict=True)):
        if heading and name and (counts[heading] > 1 or SECTION.search(name)):
            # After a compound, MassHunter lists its qualifier ions, and its internal standard once more.
            own = families.setdefault(heading + " (qualifier)" * name.startswith("Qualifier"), {})
            if "(ISTD)" not in name or SECTION.sub("", name) not in own.values():
                own[at] = SECTION.sub("", name)
    return families, True


def _over_blocks(headings: list[str], above: list[list[str]]) -> tuple[Families, bool] | None:
    row = next((row for row in above if any(map(is_measure, row[1:]))), None)
    if row is None:
        return None
    families: Families = {}
    for at, label in enumerate(spread(["", *row[1:]])):
        if label:
            families.setdefault(label, {})[at] = headings[at]
    measures = [columns for label, columns in families.items() if is_measure(label)]
    shared = set.intersection(*(set(columns.values()) for columns in measures))
    is_closed = len(measures) > 1 and bool(shared)
    if is_closed:  # annotations may follow the last block, with nothing above them
        families = {label: {at: n for at, n in columns.items() if n in shared} for label, columns in families.items()}
    return {
        label: columns for label, columns in families.items() if columns and (is_closed or is_measure(label))
    }, is_closed


def _in_headings(headings: list[str], numeric: Flags, preferred: Sequence[str]) -> tuple[Families, bool] | None:
    families: Families = {}
    for at, heading in enumerate(headings):
        if HAS_CORE.search(heading) and not is_measure(heading):
            match = next(filter(None, (form.fullmatch(heading) for form in FORMS)), None)
            if match and not SUMMARY.search(match["name"]):
                families.setdefault(match["measure"].rstrip(" ._"), {})[at] = match["name"]
    families = {measure: columns for measure, columns in families.items() if len(columns) > 1 or preferred}
    families = {key: found for measure, columns in families.items() for key, found in _split(measure, columns).items()}
    if not families:
        return None
    main = max(families.values(), key=len)
    taken = {at for columns in families.values() for at in columns}
    companions = _companions(headings, set(main.values()), taken, max(2, len(main) / 2))
    accompanied = {name for columns in companions.values() for name in columns.values()}
    places = [at for at, name in main.items() if name in accompanied]
    if len(accompanied) > 1:
        # After the samples come the groups' averages, which lack the samples' other measures.
        averages = {name for at, name in main.items() if at > max(places)}
        if any(min(places) < at < max(places) for columns in companions.values() for at in columns):
            families = {key: {at: n for at, n in found.items() if n not in averages} for key, found in families.items()}
    families = {measure: columns for measure, columns in (companions | families).items() if columns}
    rest = numeric & ~np.isin(np.arange(len(headings)), [at for columns in families.values() for at in columns])
    rest[rest] = [not hints.has_word(headings[at], hints.ABOUT_FEATURES) for at in np.flatnonzero(rest)]
    is_clear = bool(preferred) or (len(families) > 1 and rest.sum() < 10 * len(main))
    return (families, is_clear) if is_clear or rest.sum() < len(main) else None


def _split(measure: str, columns: dict[int, str]) -> Families:
    """Split off a second measure whose headings repeat the names with further words, as "corrected S1" does "S1"."""
    known, found = set(columns.values()), {measure: dict(columns)}
    for words, own in _companions([columns.get(at, "") for at in range(max(columns) + 1)], known, set(), 2).items():
        if HAS_LETTERS.fullmatch(words) and not set(own) - set(found[measure]):
            found[f"{measure} {words}"] = own
            found[measure] = {at: name for at, name in found[measure].items() if at not in own}
    return found if len({frozenset(own.values()) for own in found.values()}) == 1 else {measure: columns}


def _companions(headings: list[str], names: set[str], taken: set[int], fewest: float) -> Families:
    """The other columns that start or end with one of these names, by the rest of their headings."""
    found: Families = {}
    for at, heading in enumerate(headings):
        if at in taken:
            continue
        cuts = [(gap.start(), gap.end()) for gap in re.finditer(r"[ ._:|\[(-]+", heading)]
        splits = [(heading[:start], heading[end:]) for start, end in cuts]
        splits += [(tail.rstrip("])") if tail not in names else tail, head) for head, tail in splits]
        if own := [(name, rest) for name, rest in splits if name in names and rest]:
            name, rest = max(own, key=lambda split: len(split[0]))
            found.setdefault(rest, {})[at] = name
    return {rest: columns for rest, columns in found.items() if len(columns) >= fewest}
