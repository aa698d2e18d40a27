"""Another library's imputer, held to our contract."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import clone

from imputekit._core import Floats, RandomState
from imputekit.imputers._base import Imputer
from imputekit.imputers._method import Estimate, Traits


class ForeignImputer(Imputer):
    """Runs any scikit-learn transformer that fills NaN, on the values as given unless `log` says otherwise."""

    def __init__(
        self,
        estimator: Any,
        *,
        log: str | bool = False,
        random_state: RandomState = None,
        fill_empty_features: bool = False,
    ) -> None:
        self.estimator = estimator
        self.log = log
        self.random_state = random_state
        self.fill_empty_features = fill_empty_features

    def _traits(self) -> Traits:
        return Traits(logs="off by default", fills_empty_samples=True, is_bounded=False)

    def _fit(self, values: Floats) -> None:
        self.estimator_ = estimator = clone(self.estimator, safe=False)
        options = estimator.get_params() if hasattr(estimator, "get_params") else {}
        for name, value in options.items():
            if name.endswith("random_state") and value is None:
                estimator.set_params(**{name: self._seed})
        estimator.fit(values.copy())

    def _estimate(self, values: Floats) -> Estimate:
        filled, name = np.asarray(self.estimator_.transform(values.copy()), dtype=float), type(self.estimator).__name__
        if filled.shape != values.shape:
            raise ValueError(f"{name} turned a table of shape {values.shape} into one of shape {filled.shape}.")
        gaps = np.isnan(values)
        if gaps.any() and not np.isfinite(filled[gaps]).any():
            raise ValueError(f"{name} filled no missing cell.")
        if not np.allclose(filled[~gaps], values[~gaps], rtol=1e-4, atol=1e-6 * np.abs(values[~gaps]).max(initial=0)):
            raise ValueError(f"{name} changed the observed cells, so its answer is on another scale. Undo its scaling.")
        return Estimate(filled)
