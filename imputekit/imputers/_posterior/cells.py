"""Step 4: the posterior of a missing cell, given its normal prediction and a detection curve.

With ε ~ N(0, 1), a value x is below detection if y = x − sε lies below L. So y is a normal cut at L, and x given y
is normal again.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr, ndtri

from imputekit._core import Flags, Floats
from imputekit.missingness import DetectionCurves

# Single precision still holds Φ this far out, times the smallest uniform number.
FURTHEST_Z, SMALLEST_SHARE = 10.0, 1e-7


class CellPosterior:
    def __init__(
        self,
        mean: Floats,
        variance: Floats,
        curves: DetectionCurves,
        may_be_below: Flags | bool,
        may_be_above: Flags | bool,
    ) -> None:
        self.variance, self.scale, self.curves = variance, curves.scale, curves
        z, self.spread = curves.standardised(mean, variance)
        self.z = np.clip(z, -FURTHEST_Z, FURTHEST_Z)
        # A cell that is known to lie beyond its limit does so however far away its prediction is.
        is_over, is_under = z < 0, z >= 0
        forced = (is_over & np.logical_not(may_be_above)) | (is_under & np.logical_not(may_be_below))
        self.centre = mean + (z - self.z) * self.spread * forced
        tail = ndtr(-np.abs(self.z))
        middle = 1 - 2 * tail
        self.under, self.over = tail + is_under * middle, tail + is_over * middle
        chance = curves.random_loss * may_be_above
        total = self.under * may_be_below + chance * self.over
        self.p_below = self.under * may_be_below / total
        self.mean_y = np.exp(-(self.z**2) / 2) / math.sqrt(2 * math.pi) * (chance - may_be_below) / total
        self.gain = self.variance / self.spread

    @property
    def mean(self) -> Floats:
        return self.centre + self.gain * self.mean_y

    @property
    def var(self) -> Floats:
        return np.maximum(self.variance + self.gain**2 * self.mean_y * (self.z - self.mean_y), 0)

    def draw(self, side: Floats, depth: Floats, normal: Floats) -> Floats:
        """Draw exactly. The uniform numbers `side` and `depth` give y, and `normal` gives x from y."""
        below = side < self.p_below
        y = ndtri(np.clip(depth, SMALLEST_SHARE, 1 - SMALLEST_SHARE) * np.where(below, self.under, self.over))
        y = np.where(below, y, -y)
        return self.centre + self.gain * y + np.sqrt(self.variance) * self.scale / self.spread * normal
