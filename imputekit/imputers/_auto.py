"""The method that wins a comparison on the table itself."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from imputekit._core import Flags, Floats, Note, RandomState, as_seed, check_choice, check_whole
from imputekit.imputers._base import Imputer, fit_part
from imputekit.imputers._method import Estimate, Traits
from imputekit.imputers._prepared import features_to_log
from imputekit.imputers._registry import GAPS
from imputekit.study import Study

if TYPE_CHECKING:
    from imputekit.evaluation import Comparison


@dataclass(frozen=True)
class Choice:
    winner: Imputer  # not fitted yet
    comparison: Comparison | None
    note: Note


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
        The seed of the comparison and of its methods. Without one, each fit can differ.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    Attributes
    ----------
    imputer_ : Imputer
        The fitted winner.
    comparison_ : Comparison or None
        The comparison that it won. None if there was none.
    """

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
        fill_empty_features: bool = False,
    ) -> None:
        self.methods = methods
        self.gaps = gaps
        self.repeats = repeats
        self.time_budget = time_budget
        self.replace_outliers = replace_outliers
        self.log = log
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.fill_empty_features = fill_empty_features

    def _traits(self) -> Traits:
        return Traits(logs="own", fills_empty_samples=True, is_bounded=False)  # the winner sees to all of these

    def _check_options(self) -> None:
        check_choice("gaps", self.gaps, GAPS)
        check_whole("repeats", self.repeats, optional=True)
        check_choice("replace_outliers", self.replace_outliers, (None, True, False))

    def _choose(self, study: Study, seed: int | None = None) -> Choice:
        from imputekit.evaluation import choose  # a call upwards: comparisons run imputers

        self._check_options()
        features_to_log(study.data.to_numpy(), self.log, self._traits())  # only to refuse a log that cannot be taken
        given = {"log": self.log != "auto", "replace_outliers": self.replace_outliers is not None}
        given["gaps"] = self.gaps != "real"
        options = {name: getattr(self, name) for name, is_given in given.items() if is_given}
        seed = as_seed(self.random_state) if seed is None else seed
        return choose(study, self.methods, options, self.repeats, self.time_budget, self.n_jobs, seed)

    def _fit(self, values: Floats) -> None:
        known = self._prepared.censoring
        samples = pd.DataFrame({"batch": known.batches, "role": np.where(known.blanks, "blank", "sample")})
        choice = self._choose(Study(values, samples), self._seed)
        self.imputer_, self.comparison_ = choice.winner, choice.comparison
        self._parts = (fit_part(choice.winner, values, self._seed, may_log=True, censoring=known),)

    def _estimate(self, values: Floats) -> Estimate:
        cells = self._parts[0].complete(values, None)
        return Estimate(np.array(cells.values), cells.replaced, cells.fallback, cells.p_censored, cells.p_outlier)


def choice_of(auto: AutoImputer, study: Study) -> Choice:
    return auto._choose(study)  # noqa: SLF001 - a public method would be a promise to users


def joint_evidence(choices: dict[Hashable, Choice], study: Study, columns: dict[Hashable, Flags]) -> Comparison | None:
    """The comparisons of several feature groups as one."""
    from imputekit.evaluation import side_by_side  # a call upwards, as above

    made = {label: choice.comparison for label, choice in choices.items() if choice.comparison is not None}
    return side_by_side(made, study, columns) if made else None
