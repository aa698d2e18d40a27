"""Seeds, and random numbers that keep `transform` repeatable."""

from __future__ import annotations

import zlib
from numbers import Integral

import numpy as np

from imputekit._arrays import Floats

RandomState = int | np.random.RandomState | np.random.Generator | None


def as_seed(random_state: RandomState) -> int:
    if isinstance(random_state, Integral) and int(random_state) >= 0:
        return int(random_state)
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**31 - 1))
    raise ValueError(f"random_state must be a whole number of at least 0, a generator or None, not {random_state!r}.")


def row_generators(values: Floats, *seed: int) -> list[np.random.Generator]:
    """One generator per row, seeded by its content: a sample's numbers do not depend on its neighbours."""
    rows = np.nan_to_num(values, nan=np.inf)  # NaN has many bit patterns
    return [np.random.default_rng([*seed, zlib.crc32(row.tobytes())]) for row in rows]
