"""The explorer's picture of why cells are missing, as a block that widgets/grid.js draws."""

from __future__ import annotations

import base64
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from imputekit._core import Floats, Positions
from imputekit.plot import Limits, cause_chart, cause_titles
from imputekit.widgets._blocks import Block

PROBABILITY_STEPS = 200


@dataclass(frozen=True)
class CauseMap:
    """The arrays are samples × features, and the picture shows their `columns` in that order."""

    probabilities: Floats  # of lying below detection, and NaN where a cell is not missing
    values: Floats | None  # by which each column is sorted; without them the samples keep their order
    columns: Positions
    samples: list[str]
    features: list[str]
    limits: Limits | None = None  # only for true causes

    def block(self, title: str, threshold: float, chosen: int | None, on_pick: Callable[[int], Any]) -> Block:
        columns = self.columns.tolist()
        across, up = cause_titles(is_sorted=self.values is not None)
        return self._content | {
            "type": "grid",
            "label": title,
            "title": title,
            "help": "",
            "across": across,
            "up": up,
            "threshold": threshold,
            "value": columns.index(chosen) if chosen in columns else -1,
            "on": lambda at: on_pick(columns[at]),
            "picture": lambda: cause_chart(self._drawn(), threshold, title, (across, up), self.limits),
        }

    @cached_property
    def _places(self) -> Positions:
        """The row in which each cell is drawn, counted from the top."""
        if self.values is None:
            return np.indices((len(self.samples), len(self.columns)))[0]
        return (-self.values[:, self.columns]).argsort(axis=0, kind="stable").argsort(axis=0)

    def _drawn(self) -> Floats:
        return np.take_along_axis(self.probabilities[:, self.columns], self._places.argsort(axis=0), axis=0)

    @cached_property
    def _content(self) -> Block:
        shown = self.probabilities[:, self.columns]
        # Rounding up keeps each cell on its side of a threshold in steps of 0.005.
        codes = np.where(np.isnan(shown), 0, 1 + np.ceil(PROBABILITY_STEPS * np.nan_to_num(shown)))
        return {
            "cells": base64.b64encode(codes.astype(np.uint8).tobytes()).decode(),
            "places": base64.b64encode(self._places[codes > 0].astype("<u4").tobytes()).decode(),
            "samples": self.samples,
            "features": [self.features[column] for column in self.columns],
            "isTruth": self.limits is not None,
            "limits": self.limits and self.limits._asdict(),
        }
