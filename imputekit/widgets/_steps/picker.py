"""The file as a small table, each line tinted by its role. widgets/picker.js draws it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from imputekit._core import count
from imputekit.study import Preview
from imputekit.widgets._blocks import Block

ROLES = {
    "sample": "sample",
    "feature": "feature",
    "sample metadata": "about the samples",
    "feature metadata": "about the features",
}
# Of the lines that hold abundances, so many are shown from each end; and of the others, so many in all.
FROM_EACH_END, MOST_OTHERS = {"column": 12, "row": 3}, {"column": 60, "row": 6}
MOST_FOUND = 30


def picker(lines: pd.DataFrame, preview: Preview, sought: str, toggle: Callable[[str, bool], None]) -> Block:
    sides = {way: lines[(lines["line"] == way) & (lines["role"] != "unused")] for way in ("row", "column")}
    shown = {way: _chosen(side, way, sought, preview.noted[way]) for way, side in sides.items()}

    def heading(way: str, at: int) -> dict[str, object]:
        name, _, role, reason = sides[way].iloc[at]
        holds = role in ("sample", "feature")
        return {
            "at": at,
            "name": name,
            "role": ROLES[role],
            "reason": reason,
            "holds": holds,
            "flagged": holds and at in preview.flagged[way],
        }

    def answer(line: dict[str, object]) -> None:
        own = heading(str(line["way"]), int(str(line["at"])))
        toggle(str(own["name"]), bool(own["holds"]))

    hidden = [
        count(len(sides[way]) - len(shown[way]), f"more {way}") for way in sides if len(sides[way]) > len(shown[way])
    ]
    return {
        "type": "picker",
        "label": "Rows and columns of the file",
        "rows": [heading("row", at) for at in shown["row"]],
        "columns": [heading("column", at) for at in shown["column"]],
        "cells": [[preview.text(row, column) for column in shown["column"]] for row in shown["row"]],
        "help": "Click a heading to say whether it holds abundances. Scroll sideways for more."
        + f" Not shown: {' and '.join(hidden)}." * bool(hidden),
        "on": answer,
    }


def _chosen(side: pd.DataFrame, way: str, sought: str, noted: list[int]) -> list[int]:
    if sought and (found := side["name"].str.contains(sought, case=False, regex=False).to_numpy()).any():
        return np.flatnonzero(found)[:MOST_FOUND].tolist()
    holds, ends = np.flatnonzero(side["role"].isin(("sample", "feature"))).tolist(), FROM_EACH_END[way]
    return sorted({*holds[:ends], *holds[-ends:], *noted[: MOST_OTHERS[way]]})
