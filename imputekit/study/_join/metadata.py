"""Merging the columns of metadata that several parts have."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from imputekit._core import (
    Flags,
    Note,
    Positions,
    TableError,
    listing,
)
from imputekit.study._join import layout
from imputekit.study._join.layout import Part


@dataclass
class Plan:
    """The joined study's metadata, each part's rows and columns in it, and what to tell the user."""

    rows: list[Positions]
    columns: list[Positions]
    samples: pd.DataFrame = field(default_factory=pd.DataFrame)
    features: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[Note] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)


def refuse_repeats(part: Part, names: pd.Index, noun: str) -> None:
    if len(repeated := names[names.duplicated()].unique()):
        raise TableError(
            f"In {part.name!r}, several {noun}s are called {listing(repeated)}, so it is unclear which one to match. "
            f"Give each {noun} its own name."
        )


def versions_by_title(
    tables: Sequence[pd.DataFrame], places: Sequence[Positions]
) -> dict[Hashable, dict[int, pd.Series]]:
    """For each title, the column of each part that has it, moved to its places in the joined study."""
    found: dict[Hashable, dict[int, pd.Series]] = {}
    spellings: dict[str, Hashable] = {}
    for at, (table, own) in enumerate(zip(tables, places, strict=True)):
        for title, values in table.set_axis(own).reindex(range(layout.size_of(places))).items():
            usual = spellings.setdefault(re.sub(r"[\s_]", "", str(title).lower()), title)
            is_free = usual not in table and at not in found.get(usual, {})
            found.setdefault(usual if is_free else title, {})[at] = values
    return found


def first_values(versions: Sequence[pd.Series]) -> tuple[pd.Series, Flags]:
    """The first value that any part has for each row, and the rows for which another part has a different one."""
    first, differs = versions[0], np.zeros(len(versions[0]), dtype=bool)
    for other in versions[1:]:
        both = (_is_given(first) & _is_given(other)).to_numpy()
        differs[both] |= np.array(
            [as_written(one) != as_written(two) for one, two in zip(first[both], other[both], strict=True)], bool
        )
        if (gaps := ~_is_given(first) & _is_given(other)).any():
            first = _concatenated(first[~gaps], other[gaps]).sort_index()
    is_whole = any(values.dtype.kind in "iu" for values in versions)
    return (first.astype(int) if is_whole and first.dtype.kind == "f" and (first % 1 == 0).all() else first), differs


def _is_given(values: pd.Series) -> pd.Series:
    return values.notna() & values.astype(str).ne("")


def as_written(value: object) -> str:
    """A value as text, in which 1, 1.0 and "1" are the same."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def _concatenated(first: pd.Series, second: pd.Series) -> pd.Series:
    """One column after the other. Categories keep their order, which decides the reference group of a test."""
    if first.empty:
        return second
    if not isinstance(first.dtype, pd.CategoricalDtype):
        return pd.concat([first, second])
    order = list(dict.fromkeys([*first.cat.categories, *second.dropna()]))
    return pd.concat([first.astype(object), second.astype(object)]).astype(
        pd.CategoricalDtype(order, first.cat.ordered)
    )


def appended(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The rows of all tables, one after the other."""
    places = layout.end_to_end([len(table) for table in tables])
    columns = {
        title: first_values(list(found.values()))[0] for title, found in versions_by_title(tables, places).items()
    }
    index = pd.Index([name for table in tables for name in table.index])
    return pd.DataFrame(columns, pd.RangeIndex(len(index))).set_axis(index)
