"""How far a filled value can be believed to lie from its feature's observed ones."""

from __future__ import annotations

import numpy as np

from imputekit._core import Flags, Floats, Log2Scale, Positions, column_median, pieces, row_keys
from imputekit.study import blank_bounds, signs_of_blanks

# In log2 units, above the highest observed value and below the lowest.
ABOVE_HIGHEST, BELOW_LOWEST = 1.5, 7.0
BRIGHT_QUANTILE = 0.9
FAINT_QUANTILE = 0.1
CELLS_PER_CHUNK = 250_000


class Bounds:
    """A regression can send a gap anywhere when its sample is unlike those in which the feature was seen.

    So a fill stays near the observed range. In a sample that is fainter than all of those, the range moves down with
    it, and in an unusually bright one up. A gap in a blank stays under the table's floor.

    Attributes
    ----------
    lowest, median, highest : (p,), in log2 units
    floor : (p,), what a gap in a blank lies under: the level of the faintest features, as far as the bounds allow
    levels : (n,), how many log2 units each fitted sample lies above the features' medians
    blanks : (n,), the samples that are named as blanks and look like blanks
    """

    def __init__(self, values: Floats, named_blanks: Flags) -> None:
        self.scale = Log2Scale.of(values)
        table = self.scale.to(values)
        self.lowest, self.median, self.highest = np.fmin.reduce(table), column_median(table), np.fmax.reduce(table)
        faint = np.quantile(self.lowest, FAINT_QUANTILE)
        self.floor = np.clip(faint, self.lowest - BELOW_LOWEST + 1, self.lowest)
        self.levels = self.levels_of(values)
        seen_at = np.where(np.isnan(table), np.nan, self.levels[:, None])
        self.faintest = np.fmin.reduce(seen_at)
        self.brightest = np.maximum(np.fmax.reduce(seen_at), np.quantile(self.levels, BRIGHT_QUANTILE))
        signs = signs_of_blanks(self.levels, values)
        self._blank_bounds = blank_bounds(signs, named_blanks)
        self.blanks = named_blanks & np.any(signs > self._blank_bounds, axis=1)
        self._blank_keys = set(row_keys(values[self.blanks]))

    def levels_of(self, values: Floats) -> Floats:
        parts = (self.scale.to(values[rows]) - self.median for rows in self._chunks(values))
        return np.concatenate([column_median(part.T) for part in parts])

    def ceilings(self, levels: Floats, features: Positions) -> Floats:
        """Return the highest believable values of these features in samples of these levels, on the scale given."""
        return self.scale.back(self._range(levels, features)[1], features)

    def _range(self, levels: Floats, features: Positions | slice) -> tuple[Floats, Floats]:
        fainter = np.maximum(self.faintest[features] - levels, 0)
        brighter = np.maximum(levels - self.brightest[features], 0)
        ceilings = np.maximum(self.highest[features] + ABOVE_HIGHEST - fainter + brighter, self.median[features])
        return self.lowest[features] - BELOW_LOWEST - fainter, ceilings

    def hold(self, tables: Floats, fills: Floats, values: Floats) -> Flags:
        """Find the `fills` of the gaps in `values` that are out of bounds, and move those cells of `tables` back.

        `tables` is `fills` itself, or a draw around them, which then moves as far as its fill does.
        """
        at_bound = np.zeros(values.shape, dtype=bool)
        for rows in self._chunks(values):
            given, fill = values[rows], self.scale.to(fills[rows])
            shift = np.clip(fill, *self._range(self.levels_of(given)[:, None], slice(None))) - fill
            if self._blank_keys:
                blank = np.array([key in self._blank_keys for key in row_keys(given)])
                shift = np.where(blank[:, None], np.minimum(self.floor - 1 - fill, 0), shift)
            at_bound[rows] = moved = np.isnan(given) & (np.abs(shift) > 1e-6)
            if moved.any():
                tables[rows] = np.where(moved, self.scale.back(self.scale.to(tables[rows]) + shift), tables[rows])
        return at_bound

    def lower_blanks(self, fills: Floats, values: Floats, named: Flags) -> Floats:
        """Put the imputed values under the floor in new samples that are named as blanks and look like blanks."""
        blanks = named & np.any(signs_of_blanks(self.levels_of(values), values) > self._blank_bounds, axis=1)
        blanks &= [key not in self._blank_keys for key in row_keys(values)]
        return np.where(blanks[:, None] & np.isnan(values), np.minimum(fills, self.scale.back(self.floor - 1)), fills)

    def _chunks(self, values: Floats) -> list[slice]:
        return pieces(len(values), max(CELLS_PER_CHUNK // values.shape[1], 1))
