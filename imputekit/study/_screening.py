"""Signs that a table is not what it is taken for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from imputekit._core import LARGEST_LOG, Action, Floats, Note, count, listing, looks_turned
from imputekit.study import _vocabulary as vocabulary
from imputekit.study._frames import describe_cell
from imputekit.study._non_abundance_features import non_abundance_features
from imputekit.study._non_abundance_samples import non_abundance_samples
from imputekit.study._non_abundances import described
from imputekit.study._roles import sample_roles

# A few negative cells, in a table too large to hold logs, are likely flaws or markers such as -999.
FEW_NEGATIVE_SHARE = 0.05
MOST_SAMPLE_COLUMNS = 1_000
CODE = re.compile(r"-(9+|8{2,}|7{2,})|9{4,}")
# Among logs, zeros are suspect if there are so many, and so many times as many as of any other value.
FEWEST_ZEROS, MORE_THAN_OTHERS = 3, 3
CELLS_COUNTED = 200_000


def direction_warnings(table: pd.DataFrame) -> list[Note]:
    sign = _sign_of_turning(table)
    if not sign:
        return []
    text = f"{sign} imputekit expects samples in rows and features in columns, so the table may be the wrong way round."
    turn = Action("use a table with samples in columns", python="transpose the table first: data.T")
    return [Note("looks-transposed", text, turn)]


def line_warnings(table: pd.DataFrame) -> list[Note]:
    """Warn of rows and columns that look like metadata, in a table that was not read by `read_table`."""
    warnings = []
    for labels, find, noun, line in (
        (table.columns, partial(non_abundance_features, by_name=False), "abundance", "column"),
        (table.index, non_abundance_samples, "sample", "row"),
    ):
        if labels.dtype.kind in "iuf":  # numbers say nothing as names, and the values alone are too little
            continue
        names = [str(label) for label in labels]
        found = find(table.to_numpy(), names, np.ones(len(names), bool), np.zeros(len(names), bool)).found
        if found := {at: odd for at, odd in found.items() if odd.is_aside or line == "column"}:
            warnings.append(
                Note(
                    "maybe-not-abundances",
                    f"A {line} is treated as {'an' if line == 'column' else 'a'} {noun}, but may not be one: "
                    f"{described(names, found)}. It would then distort the filled values.",
                    Action("set it aside", python="drop it, or pass it to Study as metadata"),
                    line=line,
                    names=[names[at] for at in found],
                )
            )
    return warnings


def gap_code(values: Floats) -> float | None:
    """A number such as -99 that stands for missing: the table's lowest or highest, and far from any other."""
    lowest, highest = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if lowest < 0 and (lowest == -1 or CODE.fullmatch(f"{lowest:.15g}")):
        rest = np.fmin.reduce(values, axis=None, where=values != lowest, initial=np.inf)
        if rest >= 0 if lowest > -10 else rest > lowest / 2:
            return float(lowest)
    if CODE.fullmatch(f"{highest:.15g}") and np.sum(values == highest) >= FEWEST_ZEROS:
        return float(highest) if not ((values > highest / 2) & (values < highest)).any() else None
    return None


def _count_as_missing(number: float, spellings: Sequence[str]) -> Action:
    missing = [*spellings, int(number)]
    python = f"pass missing={missing!r} to read_table, or set those cells to NaN"
    return Action(f"count {number:g} as missing", "read", {"missing": missing}, python)


def value_warnings(table: pd.DataFrame, spellings: Sequence[str] = ()) -> list[Note]:
    """Warn of a number that looks like a code for a missing value, or of a few negative values.

    `spellings` are the further spellings of a missing cell that the reader was given.
    """
    values = table.to_numpy()
    negative = values < 0
    if (code := gap_code(values)) is not None:
        where, kind = np.argwhere(values == code), "negative" if code < 0 else f"{code:g}"
        return [
            Note(
                "possible-missing-code",
                f"{describe_cell(table, *where[0])} is {kind}, and {code:g} looks like a code for a missing value "
                f"({count(len(where), 'cell')} in all). For now it counts as a measured value.",
                _count_as_missing(code, spellings),
                number=code,
                cells=len(where),
            )
        ]
    if not negative.any():
        return []
    if negative.mean() < FEW_NEGATIVE_SHARE and np.fmax.reduce(np.abs(values), axis=None) > LARGEST_LOG:
        signed = table.columns[negative.any(axis=0)]
        return [
            Note(
                "stray-negatives",
                f"{describe_cell(table, *np.argwhere(negative)[0])} is negative ({count(negative.sum(), 'cell')} in "
                f"all). Features with a negative value are modelled and tested without logs: {listing(signed)}. That "
                "is right for a signed quantity such as base excess. If the negative values are flaws, empty those "
                "cells.",
                Action("have them filled", python="set them to NaN"),
                cells=negative.sum(),
                features=signed,
            )
        ]
    values = values[:, negative.any(axis=0)]
    some = values[:, :: 1 + values.size // CELLS_COUNTED]
    others = np.unique(some[(some != 0) & ~np.isnan(some)], return_counts=True)[1].max(initial=0)
    if np.sum(some == 0) >= max(FEWEST_ZEROS, MORE_THAN_OTHERS * others):
        return [
            Note(
                "zeros-among-logs",
                f"The table has negative values, as logs do, so {count(np.sum(values == 0), 'zero')} count as "
                "values. So many zeros are more likely to be missing values.",
                _count_as_missing(0, spellings),
                zeros=np.sum(values == 0),
            )
        ]
    return []


def _sign_of_turning(table: pd.DataFrame) -> str:
    if looks_turned(table.to_numpy()):
        return "The rows of this table differ in level far more than its columns, as features do."
    if vocabulary.plain(table.index.name) in vocabulary.FEATURE_NAME:
        return f"The rows of this table are headed {table.index.name!r}."
    if table.shape[1] <= MOST_SAMPLE_COLUMNS:
        injections = table.columns[sample_roles(pd.DataFrame(index=table.columns)).isin(("blank", "qc")).to_numpy()]
        if len(injections) > 1:
            return f"This table has columns named like injections: {listing(injections)}."
    return ""
