"""Where imputed values lie beside the observed ones, and which of them the default method would not expect.

The true values are unknown, so no method gets a grade. The default method is the yardstick, so it is not checked.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputekit._core import Flags, Floats, column_quantile, loggable_features, logs_of, mean_and_sd, on_trial
from imputekit.evaluation._mechanism import workable_lines
from imputekit.imputers import DEFAULT_METHOD, PosteriorImputer
from imputekit.result import Result, filling_of, impute
from imputekit.study import Shared, take

UNMARKED = "imputed"
TOO_LOW = "lower than expected"
TOO_HIGH = "higher than expected"
# In SDs of the feature's observed values, from its lowest. Values further out are counted in the outermost bins.
EDGES = np.linspace(-8, 6, 29)
# A gap counts as surely below detection, or surely lost at random, from this probability on.
SURE = 0.8
# Even under a limit, few real values lie further below the lowest observed one: in SDs, and as a factor.
DEEPEST_SDS, DEEPEST_FACTOR = 4.0, 20.0
# A lost value is rarely this many SDs under the lowest, and one under the limit rarely above this quantile.
LOST_DEPTH_SDS, CENSORED_QUANTILE = 0.5, 0.25


@dataclass(frozen=True)
class Plausibility:
    method: str
    is_checked: bool  # False if the default method had a part in the result
    histogram: pd.DataFrame  # `low`, `high`, `verdict`, and the `share` of the filled cells
    observed: Floats  # the share of the observed cells in each bin

    def share(self, verdict: str) -> float:
        return float(self.histogram["share"][self.histogram["verdict"] == verdict].sum())

    @property
    def words(self) -> str:
        if not self.histogram["share"].any():
            return "No value was imputed."
        if not self.is_checked:
            return (
                "Other methods are compared here with what the default method expects. The default method cannot "
                "check itself, so none of its values is marked."
            )
        return (
            f"Of the imputed values, {self.share(TOO_LOW):.0%} are lower and {self.share(TOO_HIGH):.0%} are higher "
            "than the default method expects. This is a comparison with that method, not with the truth, so "
            "agreement does not show that the values are right."
        )


def _judged(method: str, table: Floats, values: Floats, p_censored: Floats | None, logged: Flags) -> Plausibility:
    """Bin the imputed values, and mark those that the default method would not expect.

    `p_censored` is that method's probability for each gap. Without it, no value is marked.
    """
    kept = ~np.isnan(table).all(axis=0)
    logged, filled = logged[kept], values[:, kept]
    with np.errstate(divide="ignore"):
        given, filled = logs_of(table[:, kept], logged), logs_of(np.where(logged & (filled < 0), 0, filled), logged)
    gaps, lowest, sd = np.isnan(given), np.fmin.reduce(given), mean_and_sd(given)[1]
    depth = (lowest - filled) / sd
    too_low = too_high = np.zeros_like(gaps)
    if p_censored is not None:
        is_deep = (depth > DEEPEST_SDS) & (lowest - filled > np.where(logged, np.log(DEEPEST_FACTOR), 0))
        too_low = is_deep | ((p_censored[:, kept] < 1 - SURE) & (depth > LOST_DEPTH_SDS))
        too_high = (p_censored[:, kept] > SURE) & (filled > column_quantile(given, CENSORED_QUANTILE))

    def binned(heights: Floats) -> Floats:
        return np.bincount(np.digitize(heights, EDGES[1:-1]), minlength=len(EDGES) - 1).astype(float)

    counts = np.array([binned(-depth[gaps & cells]) for cells in (~too_low & ~too_high, too_low, too_high)])
    observed = binned(((given - lowest) / sd)[~gaps])
    columns = {
        "low": np.tile(EDGES[:-1], 3),
        "high": np.tile(EDGES[1:], 3),
        "verdict": np.repeat([UNMARKED, TOO_LOW, TOO_HIGH], len(observed)),
        "share": counts.ravel() / max(counts.sum(), 1),
    }
    return Plausibility(method, p_censored is not None, pd.DataFrame(columns), observed / observed.sum())


def plausibility(result: Result, seed: int = 0) -> Plausibility:
    """Compare a result's imputed values with what the default method expects.

    That method must fill the table too, so a large table is checked on a random part.
    """
    rows, columns, _ = workable_lines(result.study, seed)
    part = take(result.study, rows, columns)
    logged = loggable_features(part.data.to_numpy()) & filling_of(result).allows_logs
    p_censored = None
    if not uses_default(result) and part.data.isna().any(axis=None):
        with on_trial():
            p_censored = np.asarray(impute(Shared(part), DEFAULT_METHOD, random_state=seed).p_censored)
    values = filling_of(result).values[np.ix_(rows, columns)]
    return _judged(result.method, part.data.to_numpy(), values, p_censored, logged)


def uses_default(result: Result) -> bool:
    """Whether the default method filled any of the table, alone or as a part of another method."""
    imputers = [part.imputer for part in filling_of(result).parts.values()]
    inner = [option for imputer in imputers for option in imputer.get_params().values()]
    return any(
        isinstance(used, PosteriorImputer) or (isinstance(used, str) and used == DEFAULT_METHOD)
        for used in (*imputers, *inner)
    )
