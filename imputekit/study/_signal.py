"""The instrument's raw signal behind a normalised study."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputekit._core import Floats, multiplied


@dataclass(frozen=True)
class Signal:
    """A study's abundances, with all that says what the instrument measured. `signal_of` gives it."""

    table: pd.DataFrame
    samples: pd.DataFrame
    factors: pd.DataFrame | None = None
    log_base: float | None = None
    not_measured: pd.DataFrame | None = None

    def raw(self) -> pd.DataFrame:
        """The table before it was normalised."""
        if self.factors is None:
            return self.table
        values = multiplied(self.table.to_numpy(), self.cell_factors(), self.log_base)
        return pd.DataFrame(values, self.table.index, self.table.columns, copy=False)

    def cell_factors(self) -> Floats:
        """(n, p): the factors, with 1 for a cell that has none."""
        if self.factors is None:
            return np.broadcast_to(1.0, self.table.shape)
        return np.nan_to_num(self.factors.to_numpy(dtype=float), nan=1.0)

    def gaps(self) -> pd.DataFrame:
        """True for a missing cell. A cell that was never measured is NaN, so that it counts towards no share."""
        missing = self.table.isna()
        return missing if self.not_measured is None else missing.astype(float).mask(self.not_measured.to_numpy())


def relative_factors(factors: Floats) -> Floats:
    """(n, p) factors over the median factor of each feature, so that a typical sample has 1."""
    return factors / np.median(factors, axis=0)
