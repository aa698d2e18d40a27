"""Names of samples, features and metadata, as files need them."""

from __future__ import annotations

import contextlib
import json
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import pandas as pd

from imputekit.study import RAW_FILE_ENDING

ORDER = re.compile(r"(.*) \(order: (\[.*\])\)", re.DOTALL)


def unique_names(labels: Iterable[Any]) -> tuple[list[str], list[str]]:
    """The names with (2), (3) and so on added to repeats, and those that were repeated."""
    given = [str(label) or "unnamed" for label in labels]
    taken, unique = set(given), []
    copies: Counter[str] = Counter()
    for name in given:
        copies[name] += 1
        while copies[name] > 1 and f"{name} ({copies[name]})" in taken:
            copies[name] += 1
        unique.append(name if copies[name] == 1 else f"{name} ({copies[name]})")
    return unique, [name for name, times in copies.items() if times > 1]


def without_ending(name: str) -> str:
    return RAW_FILE_ENDING.sub("", name)


def storable(metadata: pd.DataFrame, *, gaps_in_text: bool = True) -> pd.DataFrame:
    """Give the metadata distinct text headings and one type in each column, as binary formats demand."""
    frame = metadata.set_axis(unique_names(metadata.columns)[0], axis=1)
    for name, column in frame.items():
        if pd.api.types.is_object_dtype(column) or isinstance(column.dtype, pd.StringDtype):
            values = [None if pd.isna(value) is True else str(value) for value in column]
            frame[name] = pd.Series(values, frame.index, dtype=object)
            if not gaps_in_text and None in values:
                frame[name] = pd.Categorical(
                    values, pd.Index(sorted({value for value in values if value is not None}), dtype=object)
                )
    return frame


def heading_with_order(title: str, column: pd.Series) -> str:
    """Add the order of a column's categories to its heading, unless it is alphabetical. A text file cannot store it."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return title
    order = [str(label) for label in column.cat.categories]
    return (
        title
        if column.cat.categories.is_monotonic_increasing
        else f"{title} (order: {json.dumps(order, ensure_ascii=False)})"
    )


def with_orders(metadata: pd.DataFrame) -> pd.DataFrame:
    """Restore the categories whose order `heading_with_order` wrote. A label that was added since comes last."""
    for title in list(metadata):
        with contextlib.suppress(json.JSONDecodeError):
            if (match := ORDER.fullmatch(title)) and match[1] not in metadata:
                labels = metadata[title].map(_label, na_action="ignore")
                order = dict.fromkeys([*map(_label, json.loads(match[2])), *labels.dropna()])
                metadata[title] = pd.Categorical(labels, list(order))
                metadata = metadata.rename(columns={title: match[1]})
    return metadata


def _label(label: object) -> str:
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)
