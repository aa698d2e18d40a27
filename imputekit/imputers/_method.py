"""What the author of a method writes. `Imputer` adds everything else."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from imputekit._core import Flags, Floats, Note, Positions

# Gives a number of standard normal values: random ones for a draw, and equal ones for a quantile.
Deviates = Callable[[int], Floats]


@dataclass
class Estimate:
    """A method's answer for each cell. Every array is n × p, like the table that the method was given."""

    values: Floats  # on the scale of that table; only missing cells and outliers are used
    outliers: Flags | bool = False  # the observed cells to replace
    fallback: Flags | bool = False  # the cells for which the method had to use a simpler rule
    p_censored: Floats | None = None  # the probability that a missing value lay below detection
    p_outlier: Floats | None = None  # the probability that an observed value is an outlier
    deviates: Deviates | None = None  # for the cells that were never measured; `Completer` sets it

    def take(self, rows: Positions) -> Estimate:
        return Estimate(**{name: part[rows] if np.ndim(part) else part for name, part in vars(self).items()})

    def put(self, rows: Flags, other: Estimate) -> None:
        for name, part in vars(self).items():
            if np.ndim(part):
                part[rows] = getattr(other, name)


@dataclass(frozen=True)
class Traits:
    """How a method differs from the usual one, which predicts a missing value from the rest of a logged table."""

    # "low" methods are kept from seeing the cells that were never measured. "modelled" ones use limits and marks.
    missing_values: Literal["random", "low", "modelled"] = "random"
    # "preferred": `log="auto"` takes logs. "on request": it does not. "own": the method is given the raw values.
    # "off by default": `log=False` says nothing about the table, so a later test may still take logs.
    logs: Literal["preferred", "on request", "own", "off by default"] = "preferred"
    fills_empty_samples: bool = False
    # Whether imputed values far from the observed ones are moved back. A plain rule is left to do what it says.
    is_bounded: bool = True
    # Whether this is a plain rule that gives every missing cell a low or a high value.
    fills_with_extremes: bool = False
    # Whether a negative estimate is kept in a feature that has no negative value.
    may_turn_negative: bool = False


class MethodHooks(ABC):
    """A method supplies `_fit` and `_estimate`. The other hooks are optional.

    Both get an n × p array that is NaN where values are missing, and has no empty feature or sample. It is on the log
    scale if that was chosen. A feature that has no logs is then stretched to look like one that has.
    """

    _seed: int  # set before `_fit`; all random numbers must come from it

    @abstractmethod
    def _fit(self, values: Floats) -> None:
        """Learn from the table."""

    @abstractmethod
    def _estimate(self, values: Floats) -> Estimate:
        """Estimate the cells of the fitted samples, or of new ones."""

    def _draws(self) -> Iterator[Estimate]:
        """Yield draws of the fitted table without end. A method that has draws supplies `_quantiles` too."""
        raise NotImplementedError

    def _quantiles(self, shares: Floats) -> Iterator[Estimate]:
        """Yield the fitted table at each of these quantiles."""
        raise NotImplementedError

    def _traits(self) -> Traits:
        return Traits()

    def _check_options(self) -> None:  # noqa: B027 - a method may have no options
        """Raise ValueError for an option that no table could make valid."""

    def _chosen(self) -> dict[str, Any]:
        """Return the options that `_fit` chose, such as a rank."""
        return {}

    def _notes(self) -> list[Note]:
        """Return what the user should know about the fit."""
        return []
