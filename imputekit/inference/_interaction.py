"""The interaction of two factors: whether the effect of one depends on the other.

Each combination of the factors is a cell with a mean of its own, so both main effects are in the model. The interaction
is tested as a set of differences of differences between those cells.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import chain, combinations, product

import numpy as np
import pandas as pd

from imputekit._core import Floats, TableError, listing
from imputekit.study import Labels, Study

SEPARATOR = ":"


@dataclass(frozen=True)
class Interaction:
    names: tuple[Hashable, Hashable]
    levels: tuple[list[str], list[str]]  # of each factor, in its order
    cells: dict[str, tuple[str, str]]  # each cell's levels, by its label

    @classmethod
    def of(cls, first: pd.Series, second: pd.Series) -> tuple[Interaction, pd.Series]:
        """Combine two categorical columns. Also return each sample's combination, as in "treated:24 h"."""
        levels = tuple([str(level) for level in column.cat.categories] for column in (first, second))
        cells = {SEPARATOR.join(pair): pair for pair in product(*levels)}
        if len(cells) < len(levels[0]) * len(levels[1]):
            raise TableError(
                f"The labels of {listing([first.name, second.name])} are ambiguous. Rename those with ':'."
            )
        one, two = first.cat.codes.to_numpy(np.intp), second.cat.codes.to_numpy(np.intp)
        codes = np.where((one < 0) | (two < 0), -1, one * len(levels[1]) + two)
        labels = pd.Series(pd.Categorical.from_codes(codes, list(cells)), name=f"{first.name}{SEPARATOR}{second.name}")
        return cls((first.name, second.name), (levels[0], levels[1]), cells), labels  # type: ignore[arg-type]

    def weights(self, tested: list[Hashable], reference: Hashable | None) -> Floats:
        """(c, cells): independent differences of differences, as far as possible against the reference levels."""
        place = {self.cells[str(label)]: at for at, label in enumerate(tested)}
        first, second = self._with_reference_first(reference)
        chosen = np.empty((0, len(tested)))
        for (a, b), (x, y) in product(combinations(first, 2), combinations(second, 2)):
            corners = [(b, y), (b, x), (a, y), (a, x)]
            if all(corner in place for corner in corners):
                row = np.zeros(len(tested))
                row[[place[corner] for corner in corners]] = 1, -1, -1, 1
                if np.linalg.matrix_rank(np.vstack([chosen, row])) > len(chosen):
                    chosen = np.vstack([chosen, row])
            if len(chosen) == (len(first) - 1) * (len(second) - 1):
                break
        if not len(chosen):
            one, two = (repr(str(name)) for name in self.names)
            raise TableError(
                f"The interaction needs two groups of {one} that were both measured at the same two levels of {two}. "
                f"This study has only {listing(tested)}."
            )
        return chosen

    def _with_reference_first(self, reference: Hashable | None) -> list[list[str]]:
        """Order the levels so that the reference comes first. It can be a level of either factor, or a combination."""
        if reference is None:
            return list(self.levels)
        wanted = self.cells.get(str(reference), (str(reference),) * 2)
        if not any(level in levels for level, levels in zip(wanted, self.levels, strict=True)):
            raise TableError(f"There is no level {reference!r}. The levels are {listing(chain(*self.levels))}.")
        return [sorted(levels, key=level.__ne__) for level, levels in zip(wanted, self.levels, strict=True)]


def factor_names(by: Labels, study: Study) -> tuple[str, str] | None:
    """The two columns that `by` names as "group:time", or None if it names no interaction."""
    if not isinstance(by, str) or SEPARATOR not in by or by in study.samples or by in study.data:
        return None
    words = by.split(SEPARATOR)
    # A column's own name may hold the separator, so each place is tried.
    splits = [(SEPARATOR.join(words[:at]).strip(), SEPARATOR.join(words[at:]).strip()) for at in range(1, len(words))]
    found = next((pair for pair in splits if all(name in study.samples for name in pair)), None)
    if found is None and len(words) > 2:
        raise TableError(f"An interaction is between two columns, as in 'group:time', unlike {by!r}.")
    first, second = found or splits[0]
    if first == second:
        raise TableError(f"An interaction is between two different columns, unlike {by!r}.")
    return first, second
