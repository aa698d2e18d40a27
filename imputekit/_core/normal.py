"""The normal distribution cut off above, stable far into the tail."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri_exp

from imputekit._core.arrays import Floats


def mills(z: Floats) -> Floats:
    """The inverse Mills ratio, φ(z) / Φ(z)."""
    return np.sqrt(2 / np.pi) / erfcx(-np.minimum(z, 30) / np.sqrt(2))


def mean_below(mean: Floats, sd: Any, limit: Any) -> Floats:
    return mean - sd * mills((limit - mean) / sd)


def quantile_below(mean: Floats, sd: Any, limit: Any, share: Any) -> Floats:
    """The quantile at `share` of a normal distribution cut off above `limit`. A uniform `share` gives a random draw."""
    return mean + sd * ndtri_exp(np.log(np.maximum(share, 1e-300)) + log_ndtr((limit - mean) / sd))
