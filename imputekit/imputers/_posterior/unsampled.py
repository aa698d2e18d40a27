"""Uncertain cells that the chains do not sample: the gaps in blanks, and the outliers that are replaced."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from imputekit._core import Floats, Positions


@dataclass(frozen=True)
class UnsampledCells:
    """Each cell is a normal around `centre`, or an exponential from it.

    An exponential goes down if its `scale` is negative. Its quantiles are moved outwards by those of a normal, with
    the SD `lower_error` under the median and `upper_error` over it.
    """

    feature: Positions
    sample: Positions
    centre: Floats
    scale: Floats
    is_normal: bool
    lower_error: Floats | float = 0.0
    upper_error: Floats | float = 0.0

    @property
    def mean(self) -> Floats:
        return self.centre if self.is_normal else self.centre + self.scale

    def quantile(self, share: Floats) -> Floats:
        if self.is_normal:
            return self.centre + self.scale * ndtri(share)
        error = ndtri(share) * np.where(share < 0.5, self.lower_error, self.upper_error)
        return self.centre - self.scale * np.log(np.where(self.scale < 0, share, 1 - share)) + error
