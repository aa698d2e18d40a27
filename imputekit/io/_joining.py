"""Metadata from a second file, joined by name."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from imputekit._messages import TableError, count, listing, warn
from imputekit.io._assemble import fact_column
from imputekit.io._formats.trimming import trimmed
from imputekit.io._names import unique_names, without_ending
from imputekit.io._source import Source, load
from imputekit.study import Study


def join_metadata(study: Study, given: Any, noun: str, encoding: str | None) -> None:
    """`noun` is "sample" or "feature"."""
    own = study.samples if noun == "sample" else study.features
    try:
        tables = (
            [(given.reset_index(), given.reset_index())]
            if isinstance(given, pd.DataFrame)
            else _read(study, given, encoding)
        )
    except TableError as error:
        raise TableError(f"In the {noun} metadata: {error}") from None
    found = [
        (_match(own.index, texts.iloc[:, column]), table, texts.iloc[:, column], column)
        for table, texts in tables
        for column in range(table.shape[1])
    ]
    rows, table, keys, column = max(found, key=lambda match: np.sum(match[0] >= 0))
    if not (rows >= 0).any():
        raise TableError(f"No column of the {noun} metadata holds the {noun} names, which are {listing(own.index)}.")
    if len(repeated := keys[keys.duplicated() & keys.isin(keys.iloc[rows[rows >= 0]])].unique()):
        raise TableError(f"The {noun} metadata has several rows for {listing(repeated)}. Keep one for each.")
    facts = table.iloc[:, np.arange(table.shape[1]) != column].reindex(rows).set_axis(own.index)
    if isinstance(given, pd.DataFrame) and isinstance(given.index, pd.RangeIndex) and column:
        facts = facts.iloc[:, 1:]
    joined = pd.concat([own, facts], axis=1).set_axis(unique_names([*own, *facts])[0], axis=1)
    setattr(study, f"{noun}s", joined)
    study.notes.append(f"Joined {listing(facts)} to {count(np.sum(rows >= 0), noun)} by the column {str(keys.name)!r}.")
    unused = keys[~np.isin(np.arange(len(keys)), rows)]
    for lost, fault in ((own.index[rows < 0], "has no row for"), (unused, "has rows that the table lacks, for")):
        if len(lost):
            study.notes.append(f"The {noun} metadata {fault} {count(len(lost), noun)}: {listing(lost)}.")
            warn(study.notes[-1])


def _read(study: Study, given: Any, encoding: str | None) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
    """The file's columns typed and as written, in both orientations."""
    content, paths = load(given)
    study._sources = [*study._sources, *paths]
    source = Source(content, encoding=encoding)
    source.sheet_name = next(filter(source._holds_table, source.sheet_names), None)
    cells, tables = trimmed(source.main_sheet(), source.notes), []
    for table in (cells, cells.transposed()):
        titles, body = unique_names(table[0].text)[0], table[1:]
        typed = {title: fact_column(title, body[:, column], source.reader) for column, title in enumerate(titles)}
        tables.append((pd.DataFrame(typed), pd.DataFrame(body.array, columns=titles)))
    return tables


def _match(names: pd.Index, keys: pd.Series) -> Any:
    """Each name's row among the keys, or −1. Where both sides are unambiguous, spelling may differ a little."""
    rows = np.full(len(names), -1)
    for spelled in (str, _loosely):
        left, right = (pd.Index([spelled(name) for name in side]) for side in (names, keys))
        usable = ~right.duplicated(keep="first" if spelled is str else False) & ~np.isin(np.arange(len(keys)), rows)
        found = np.append(np.flatnonzero(usable), -1)[right[usable].get_indexer(left)]
        rows = np.where((rows < 0) & ~left.duplicated(keep=False), found, rows)
    return rows


def _loosely(name: object) -> str:
    """Without case, a raw file's ending, and what R does to a name."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\s._-]+", ".", without_ending(str(name).strip()).lower()))
