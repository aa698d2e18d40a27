"""What a method says about each cell of a table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from imputekit._core import Flags, Floats, Positions

# Gives a number of standard normal values: random ones for a draw, and equal ones for a quantile.
Deviates = Callable[[int], Floats]


@dataclass
class Estimate:
    """A method's view of each cell, n × p, on the scale it models."""

    values: Floats
    outliers: Flags | bool = False
    fallback: Flags | bool = False
    p_censored: Floats | None = None
    p_outlier: Floats | None = None
    deviates: Deviates | None = None  # for the cells that were never measured; the base class sets it

    def take(self, rows: Positions) -> Estimate:
        return Estimate(**{name: part[rows] if np.ndim(part) else part for name, part in vars(self).items()})

    def put(self, rows: Flags, other: Estimate) -> None:
        for name, part in vars(self).items():
            if np.ndim(part):
                part[rows] = getattr(other, name)


@dataclass
class CompletedTable:
    """A completed table on the scale given, and where each cell came from."""

    values: Floats
    replaced: Flags
    fallback: Flags
    p_censored: Floats | None
    p_outlier: Floats | None
