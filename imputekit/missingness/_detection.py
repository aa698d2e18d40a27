"""The detection curve that the default method and the test share: P(missing | x) = π + (1 − π) Φ((L − x) / s).

L is the limit, s the scale of the curve, and π the rate of random loss. A hard limit has s = 0. The two models learn
the curves in different ways, which docs/specification/detection.md compares. Tables here are features × samples.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from imputekit._core import Flags, Floats, ParallelArrays, Positions

# A limit so low that no value lies under it.
NO_LIMIT = -1e6
# EM steps that learn how common each kind of feature is in a table.
MIXTURE_STEPS = 40


@dataclass(frozen=True)
class DetectionCurves(ParallelArrays):
    """Arrays of curves, such as one for each feature or for each missing cell."""

    limit: Floats
    scale: Floats
    random_loss: Floats

    @classmethod
    def joined(cls, parts: Sequence[DetectionCurves]) -> DetectionCurves:
        return cls(*(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])))

    def at_cells(self, offset: Floats | float, known_limit: Floats) -> DetectionCurves:
        """Turn curves of the raw signal into those of normalised values, which are `offset` lower.

        Wherever `known_limit` is not NaN, it replaces the curve as a hard limit.
        """
        is_known = ~np.isnan(known_limit)
        limit = np.where(is_known, known_limit, self.limit - offset)
        return DetectionCurves(limit, self.scale * ~is_known, self.random_loss)

    def standardised(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Return z and √(variance + s²), where Φ(z) is the chance that a normal value is below detection."""
        spread = np.sqrt(variance + self.scale**2)
        return (self.limit - mean) / spread, spread


def may_be_below_limit(missing: Flags, below: Flags, above: Flags, not_measured: Flags) -> Flags:
    """Find the missing cells that a lower limit can explain.

    If a feature has cells that are marked as below detection, its unmarked missing cells have another cause.
    """
    return below | (missing & ~above & ~not_measured & ~below.any(axis=1, keepdims=True))


def known_limits(stated: Floats, table: Floats, offsets: Floats, above: Flags, at: tuple[Positions, ...]) -> Floats:
    """Complete the limits that are stated for the cells `at`.

    A cell that is marked as above an unknown upper limit lies above its feature's highest raw signal.
    """
    if not (is_unknown := above[at] & np.isnan(stated)).any():
        return stated
    return np.where(is_unknown, np.nanmax(table + offsets, axis=1)[at[0]] - offsets[at], stated)
