"""A long table that is searched, sorted and paged here, so that only one page travels. widgets/sheet.js draws it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import Floats, count
from imputekit.inference import stated_decimals
from imputekit.widgets._blocks import Block

PAGE_ROWS = 12
# These columns identify a compound, so they can be searched, and keep up to so many decimals.
EXACT = {"m/z": 4, "RT": 2}


class PagedTable:
    def __init__(self, sorted_by: str) -> None:
        self.search, self.sorted_by, self.descending, self.page = "", sorted_by, False, 0

    def block(
        self, name: str, frame: pd.DataFrame, chosen: int | None, choose: Callable[[int], None], ties: Floats
    ) -> Block:
        """Rows go by position. `ties` orders those that the sorted column does not."""
        rows = frame.iloc[np.argsort(ties, kind="stable")]
        self.sorted_by = self.sorted_by if self.sorted_by in frame else frame.columns[0]
        if self.search:
            words = [
                rows[column].astype(str) for column in rows if column in EXACT or rows[column].dtype.kind not in "fiu"
            ]
            found = [column.str.contains(self.search.strip(), case=False, regex=False) for column in words]
            rows = rows[np.any(found, axis=0)]
        rows = rows.sort_values(self.sorted_by, ascending=not self.descending, kind="stable")
        last = max(len(rows) - 1, 0) // PAGE_ROWS
        self.page = min(max(self.page, 0), last)
        start = self.page * PAGE_ROWS
        shown = rows.iloc[start : start + PAGE_ROWS]
        decimals = [stated_decimals(frame[name], EXACT[name]) if name in EXACT else None for name in frame]

        def answer(change: dict[str, Any]) -> None:
            if "row" in change:
                choose(int(change["row"]))
            elif "page" in change:
                self.page = int(change["page"])
            elif "sort" in change:
                column = frame.columns[change["sort"]]
                self.descending, self.sorted_by, self.page = column == self.sorted_by and not self.descending, column, 0
            else:
                self.search, self.page = str(change["search"]), 0

        return {
            "type": "sheet",
            "label": name,
            "numeric": [column.dtype.kind in "fiu" for _, column in frame.items()],
            "columns": list(frame.columns),
            "sorted": frame.columns.get_loc(self.sorted_by),
            "descending": self.descending,
            "search": self.search,
            "rows": [
                {"at": at, "cells": [*map(_shown, cells, decimals)]} for at, *cells in shown.itertuples(name=None)
            ],
            "chosen": chosen,
            "page": self.page,
            "last": last,
            "place": f"{start + 1:,} to {start + len(shown):,} of {count(len(rows), 'row')}"
            if len(rows)
            else "No match",
            "on": answer,
        }


def _shown(value: object, decimals: int | None) -> str:
    if isinstance(value, float) and decimals is not None:
        return "" if np.isnan(value) else f"{value:.{decimals}f}"
    if isinstance(value, float) and 100 <= abs(value) < 1e6:
        return f"{value:,.0f}"
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.3g}" if abs(value) >= 0.01 or not value else f"{value:.1e}"
    return str(value)
