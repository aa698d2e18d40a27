"""What the user asks to compare."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import pandas as pd

from imputekit.study import Labels

# A level against another, or weights on levels that add up to 0.
Contrast: TypeAlias = "tuple[Hashable, Hashable] | Mapping[Hashable, float]"
Contrasts: TypeAlias = "Contrast | Sequence[Contrast]"
Covariates: TypeAlias = "str | Sequence[Hashable] | pd.Series | pd.DataFrame | Mapping[Hashable, Labels]"


@dataclass(frozen=True)
class Question:
    """The arguments of `differential` that say what is compared."""

    by: Labels
    covariates: Covariates | None = None
    pairs: Labels | None = None
    reference: Hashable | None = None
    contrasts: Contrasts | None = None

    @property
    def columns(self) -> list[str]:
        """The columns of the study that the question names."""
        covariates = self.covariates if isinstance(self.covariates, list | tuple) else [self.covariates]
        factors = self.by.split(":") if isinstance(self.by, str) else []
        return [name for name in (self.by, *factors, self.pairs, *covariates) if isinstance(name, str)]


def as_weights(contrasts: Any) -> list[Mapping[Hashable, float]]:
    """Each contrast as weights."""

    def is_pair(given: Any) -> bool:
        return isinstance(given, tuple | list) and len(given) == 2 and all(map(pd.api.types.is_scalar, given))

    several = [contrasts] if isinstance(contrasts, Mapping) or is_pair(contrasts) else contrasts
    weights = [{one[0]: 1.0, one[1]: -1.0} if is_pair(one) else one for one in several]
    if not weights or not all(
        isinstance(one, Mapping) and all(isinstance(weight, Real) for weight in one.values()) for one in weights
    ):
        raise ValueError(
            "contrasts takes pairs of groups, as in [('treated', 'control')], or weights, as in "
            f"[{{'low': 0.5, 'high': 0.5, 'control': -1}}], not {contrasts!r}."
        )
    return weights
