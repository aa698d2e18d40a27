"""The method that wins a comparison on the table itself."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from imputekit._arrays import Floats
from imputekit._messages import check_choice, check_whole
from imputekit._random import RandomState, as_seed
from imputekit.imputers._base import Estimate, Imputer
from imputekit.imputers._posterior.imputer import GAPS
from imputekit.study import Study

if TYPE_CHECKING:
    from imputekit.evaluation import Comparison


class AutoImputer(Imputer):
    """Run `imputekit.compare` on the fitted table, and fill with the winner.

    A table with no missing cell, or one too small to compare on, gets the default method, or the first of `methods`.

    Parameters
    ----------
    methods, gaps, repeats, time_budget, n_jobs
        As in `imputekit.compare`.
    replace_outliers : bool, optional
        False keeps every observed cell, whichever method wins.
    log : "auto" or bool
        Passed to each method that has this option.
    random_state : int, optional

    Attributes
    ----------
    imputer_ : Imputer
        The fitted winner.
    comparison_ : Comparison or None
    """

    _takes_logs_itself = True
    _needs_observed_cell = False
    _is_held_in_reach = False  # the winner sees to that

    def __init__(
        self,
        methods: Any = None,
        *,
        gaps: str = "real",
        repeats: int | None = None,
        time_budget: float | None = None,
        replace_outliers: bool | None = None,
        log: str | bool = "auto",
        random_state: RandomState = None,
        n_jobs: int | None = None,
    ) -> None:
        self.methods = methods
        self.gaps = gaps
        self.repeats = repeats
        self.time_budget = time_budget
        self.replace_outliers = replace_outliers
        self.log = log
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _check_options(self) -> None:
        check_choice("gaps", self.gaps, GAPS)
        check_whole("repeats", self.repeats, optional=True)
        check_choice("replace_outliers", self.replace_outliers, (None, True, False))

    def _choose(self, study: Study, seed: int | None = None) -> tuple[Imputer, Comparison | None, str]:
        """The unfitted winner, the evidence, and a note on both."""
        from imputekit.evaluation._compare import choose  # comparisons run imputers, so they import this package

        self._check_options()
        self._decide_log(study.data.to_numpy())
        given = {"log": self.log != "auto", "replace_outliers": self.replace_outliers is not None}
        given["gaps"] = self.gaps != "real"
        options = {name: getattr(self, name) for name, is_given in given.items() if is_given}
        seed = as_seed(self.random_state) if seed is None else seed
        return choose(study, self.methods, options, self.repeats, self.time_budget, self.n_jobs, seed)

    def _fit(self, values: Floats) -> None:
        known = self._known
        samples = pd.DataFrame({"batch": known.batches, "role": np.where(known.blanks, "blank", "sample")})
        winner, self.comparison_, _ = self._choose(Study(values, samples), self._seed)
        self.imputer_ = winner._learn(values, winner._decide_log(values), self._seed, known)

    def _lowers_blanks(self) -> bool:
        return self.imputer_._lowers_blanks()

    def _estimate(self, values: Floats) -> Estimate:
        cells = self.imputer_._complete(values)
        return Estimate(np.array(cells.values), cells.replaced, cells.fallback, cells.p_censored, cells.p_outlier)
