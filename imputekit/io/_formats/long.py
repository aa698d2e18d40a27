"""Long tables, with a row per sample and feature, as Skyline and R's tidy tools write them."""

from __future__ import annotations

import re
from itertools import combinations

import numpy as np
import pandas as pd

from imputekit._core import Action, Note, Positions, TableError, listing
from imputekit.io._cells import EMPTY, Cells, Sheet
from imputekit.io._formats.measures import is_measure, preference, repeats_a_measure
from imputekit.io._formats.shared import columns_per_sample, feature_names, position
from imputekit.io._formats.trimming import below_header, table_rows
from imputekit.io._layout import Layout, Side
from imputekit.io._limits import check_cells
from imputekit.io._source import Source
from imputekit.study import vocabulary as names

SAMPLE = ("replicatename", *names.SAMPLE_NAME, "replicate", "datafile", "file", "rfilename", "run", "samplenames")
MOST_OFFERED = 8  # of the columns that could hold the abundances
MOLECULE = "moleculename molecule peptide peptidemodifiedsequence peptidesequence precursorionname".split()
PROTEIN = "pgproteingroups pgproteinaccessions proteingroup egprecursorid assay".split()
FEATURE = (*MOLECULE, *names.FEATURE_NAME, "componentname", *PROTEIN, "variable", "name")
# What tells one molecule's transitions apart, the most readable first.
TRANSITION = (
    "productmz precursormz precursoradduct adduct isotopelabeltype fragmention precursorcharge productcharge "
    "transition protein proteinname moleculelist moleculelistname precursorid egprecursorid panel"
).split()
MEASURES = (
    "area totalarea peakarea value abundance intensity concentration amount height response normalizedarea "
    "totalareafragment totalareams1 npx pgquantity pgmaxlfq precursorquantity fgquantity"
).split()
# A protein's value is repeated in the row of each of its peptides.
OF_PROTEINS = re.compile(r"(PG|Genes)\.", re.IGNORECASE)
MOST_COLUMNS, MOST_WITHOUT_MEASURE = 200, 30
QUANTITY = (
    r"(?:(?:Sum|Mean|Median|Stdev|Cv|Min|Max|Range)[ .])?(?:(?:Total[ .]|Normalized[ .])?Area(?: MS1| Fragment)?|"
    r"(?:Max )?Height|(?:Total )?Background|(?:Best )?Retention[ .]Time|Peak[ .]Rank|Replicate)"
)
# With no replicate's name before it, a quantity summarises all replicates.
PIVOTED = re.compile(rf"(?!{QUANTITY}$)(?P<sample>.+?)[ .](?P<quantity>{QUANTITY})")
AREAS = ("area", "total area", "total.area", "total area ms1", "total area fragment", "normalized area", "height")


def read_pivoted(sheet: Sheet, source: Source) -> Layout | None:
    header = sheet.find_header(MOLECULE)
    if header is None or position(sheet.cells[header].text, *SAMPLE) is not None:
        return None
    if source.quantity is None and sum(bool(PIVOTED.fullmatch(name)) for name in sheet.cells[header].text) < 2:
        return None
    preferred = tuple(statistic + area for statistic in ("", "sum ", "mean ", "max ") for area in AREAS)
    found = columns_per_sample(sheet, source, PIVOTED, preferred)
    if found is not None:
        found[0].features.names = feature_names(found[1], MOLECULE, ["precursormz"], [])
    return found and found[0]


def read(sheet: Sheet, source: Source) -> Layout | None:
    header = sheet.find_header(SAMPLE, FEATURE)
    header = sheet.find_header((*SAMPLE, *FEATURE), MEASURES) if header is None else header
    if sheet.cells.shape[1] > MOST_COLUMNS:
        return None
    if header is None:
        return _read_crossed(sheet, source)
    headings, rows = sheet.cells[header].text, sheet.cells[header + 1 :]
    has_measure = position(headings, *MEASURES) is not None or any(map(is_measure, headings))
    if repeats_a_measure(headings):  # each compound has columns of its own
        return None
    keys = [position(headings, *kind) for kind in (SAMPLE, FEATURE)]
    # In a wide table, the names on one side do not repeat.
    repeats = [at is not None and _repeats(_codes(rows[:, at])) for at in keys]
    if not (has_measure and any(repeats)) and not (all(repeats) and len(headings) < MOST_WITHOUT_MEASURE):
        return None
    table = below_header(sheet, header, source.notes)
    headings, rows = table[0].text, table[1:]
    sample, feature = (position(headings, *kind) for kind in (SAMPLE, FEATURE))
    sample = _crossing(rows, feature or 0, source) if sample is None else sample
    feature = _crossing(rows, sample, source) if feature is None else feature
    source.notes.append(
        Note(
            "long-columns",
            f"Took the samples from {headings[sample]!r} and the features from {headings[feature]!r}.",
            samples=headings[sample],
            features=headings[feature],
        )
    )
    return pivot(headings, rows, sample, feature, source)


def _read_crossed(sheet: Sheet, source: Source) -> Layout | None:
    """Read a long table with unknown headings: a measure, and two columns of names in which each pair occurs once."""
    header = table_rows(sheet)[0]
    headings, rows = sheet.cells[header].text, sheet.cells[header + 1 :]
    measures = [at for at, heading in enumerate(headings) if is_measure(heading) or names.plain(heading) in MEASURES]
    if not measures or repeats_a_measure(headings) or len(headings) >= MOST_WITHOUT_MEASURE or len(rows) < 4:
        return None
    wordy = np.flatnonzero(source.reader.is_text(rows).mean(axis=0) > 0.9)
    codes = {at: own for at in wordy.tolist() if _repeats(own := _codes(rows[:, at]))}
    pairs = [
        (first, second)
        for first, second in combinations(codes, 2)
        if _combined(codes[first], codes[second]).max() + 1 == len(rows)
        and len(rows) > (codes[first].max() + 1) * (codes[second].max() + 1) / 2
    ]
    if not pairs:
        return None
    # Features differ in level far more than samples do.
    ranks = pd.Series(source.reader.numbers(rows[:, measures[0]])).rank()
    sample, feature = sorted(pairs[0], key=lambda at: ranks.groupby(codes[at]).transform("mean").var())
    table = below_header(sheet, header, source.notes)
    kept = table[0].text
    source.warn(
        Note(
            "long-columns-guessed",
            f"Took the samples from {headings[sample]!r} and the features from {headings[feature]!r}. If that is "
            "wrong, head those columns 'sample' and 'feature'.",
            samples=headings[sample],
            features=headings[feature],
        )
    )
    return pivot(kept, table[1:], kept.index(headings[sample]), kept.index(headings[feature]), source)


def _repeats(codes: Positions) -> bool:
    return bool(len(codes) >= 1.5 * (codes.max(initial=0) + 1))


def _crossing(rows: Cells, known: int, source: Source) -> int:
    """The column of names that, with the `known` one, best tells the rows apart."""
    known_codes, pairs = _codes(rows[:, known]), {}
    for at in range(rows.shape[1]):
        codes = _codes(rows[:, at])
        if at != known and _repeats(codes):
            pairs[at] = _combined(known_codes, codes).max() + 1, source.reader.is_text(rows[:, at]).any()
    best = max(pairs, key=pairs.__getitem__, default=None)
    if best is None or pairs[best][0] < 0.75 * len(rows):
        raise TableError("This looks like a long table. Head its two columns of names 'sample' and 'feature'.")
    return best


def _codes(cells: Cells) -> Positions:
    return pd.factorize(cells.array)[0]


def _combined(first: Positions, second: Positions) -> Positions:
    return pd.factorize(first * (second.max() + 1) + second)[0]


def _firsts(codes: Positions) -> Positions:
    return np.unique(codes, return_index=True)[1]


def pivot(headings: list[str], rows: Cells, at_sample: int, at_feature: int, source: Source) -> Layout:
    wanted = source.quantity or headings[position(headings, *MEASURES) or 0]
    if OF_PROTEINS.match(wanted):
        rows = rows[_firsts(_combined(_codes(rows[:, at_sample]), _codes(rows[:, at_feature])))]
    sample, feature, labels = _codes(rows[:, at_sample]), _codes(rows[:, at_feature]), rows[:, at_feature].array
    for at in (at for name in TRANSITION if (at := position(headings, name)) is not None):
        # Only a name that occurs twice in one sample is split.
        twice = np.isin(feature, feature[pd.Series(_combined(sample, feature)).duplicated()])
        finer = _combined(feature, _codes(rows[:, at]) * twice)
        split = np.bincount(feature[_firsts(finer)])[feature] > 1
        if split.any():
            source.notes.append(
                Note(
                    "transitions-apart",
                    f"Kept the transitions of {listing(pd.unique(labels[split]))} apart by {headings[at]!r}.",
                    features=pd.unique(labels[split]),
                    column=headings[at],
                )
            )
            feature, labels = finer, np.where(split, labels + " (" + rows[:, at].array + ")", labels)
    copy = pd.Series(sample).groupby(_combined(sample, feature)).cumcount().to_numpy()
    # What still repeats is a sample injected twice if it concerns most features, and otherwise a feature listed twice.
    if len(np.unique(feature[copy > 0])) / (feature.max() + 1) >= len(np.unique(sample[copy > 0])) / (sample.max() + 1):
        sample = _combined(sample, copy)
    else:
        feature = _combined(feature, copy)
    samples, features = Side.of(rows[_firsts(sample), at_sample].text), Side.of(labels[_firsts(feature)])
    varying = _sort_columns(headings, rows, {at_sample, at_feature}, [(sample, samples), (feature, features)])
    value = _measure(headings, rows, varying, source)
    for side in (samples, features):
        side.metadata.pop(headings[value], None)
    check_cells(len(samples.names) * len(features.names))
    index = np.full((len(samples.names), len(features.names)), EMPTY, dtype=np.int32)
    index[sample, feature] = rows.index[:, value]
    return Layout(Cells(rows.pool, index), samples, features)


def _sort_columns(headings: list[str], rows: Cells, keys: set[int], sides: list[tuple[Positions, Side]]) -> list[int]:
    """Give each side the columns that are constant within its lines, and return the others."""
    varying = []
    for at in sorted(set(range(len(headings))) - keys):
        codes, is_transition = _codes(rows[:, at]), names.plain(headings[at]) in TRANSITION
        for lines, side in sides[::-1] if is_transition else sides:
            if (codes == codes[_firsts(lines)][lines]).all() and names.plain(headings[at]) not in MEASURES:
                side.metadata[headings[at] or "unnamed"] = rows[_firsts(lines), at]
                break
        else:
            varying.append(at)
    return varying


def _measure(headings: list[str], rows: Cells, varying: list[int], source: Source) -> int:
    numeric = {
        headings[at]: at for at in varying if np.isfinite(source.reader.numbers(rows[:, at])).any() and headings[at]
    }
    preferred = tuple(heading for name in MEASURES for heading in numeric if names.plain(heading) == name)
    preferred += tuple(sorted(filter(is_measure, numeric), key=preference))
    preferred += tuple(sorted((name for name in numeric if is_measure(name.removeprefix("light "))), key=preference))
    if not numeric:
        raise TableError("This long table has no column of numbers that vary by sample and by feature.")
    if len(numeric) > 1 and not preferred and source.quantity is None:
        raise TableError(
            Note(
                "unclear-quantity",
                f"This long table could have its abundances in {listing(numeric)}.",
                *(
                    Action(f"take {heading!r}", "read", {"quantity": heading})
                    for heading in list(numeric)[:MOST_OFFERED]
                ),
                quantities=list(numeric),
            )
        )
    return numeric[source.choose_quantity(list(numeric), preferred)]
