"""Seeds, and random numbers that keep `transform` repeatable."""

from __future__ import annotations

import hashlib
from collections import Counter
from numbers import Integral

import numpy as np

from imputekit._core.arrays import Floats, Positions

RandomState = int | np.random.RandomState | np.random.Generator | None


def as_seed(random_state: RandomState) -> int:
    if isinstance(random_state, Integral) and int(random_state) >= 0:
        return int(random_state)
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**31 - 1))
    raise ValueError(f"random_state must be a whole number of at least 0, a generator or None, not {random_state!r}.")


def row_keys(values: Floats) -> list[bytes]:
    """A fingerprint of each row's content."""
    rows = np.where(np.isnan(values), np.inf, values)  # NaN has many bit patterns
    return [hashlib.blake2b(row.tobytes(), digest_size=12).digest() for row in rows]


def find_rows(values: Floats, among: list[bytes]) -> Positions:
    """Each row's position in the table that has these `row_keys`, or −1 if that table lacks it."""
    if (keys := row_keys(values)) == among:  # equal rows then keep their own positions
        return np.arange(len(keys))
    rows = {key: row for row, key in enumerate(among)}
    return np.array([rows.get(key, -1) for key in keys])


def row_generators(values: Floats, seed: int) -> list[np.random.Generator]:
    """One generator per row, seeded by its content, so a sample's numbers do not depend on its neighbours.

    Equal rows get different numbers, or a stochastic method would fill them all alike.
    """
    copies: Counter[bytes] = Counter()
    generators = []
    for key in row_keys(values):
        generators.append(np.random.default_rng([seed, int.from_bytes(key), copies[key]]))
        copies[key] += 1
    return generators
