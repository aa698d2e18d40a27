"""A quick estimate of why a table's cells are missing, for the comparison and the diagnosis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from imputekit._core import (
    FeatureScale,
    Flags,
    Floats,
    Note,
    Positions,
    column_median,
    count,
    logs_of,
    mean_and_sd,
    on_trial,
)
from imputekit.imputers import CensoringInputs, PosteriorImputer, Uncertainty, fit_table, gap_pattern_of
from imputekit.study import Labels, Study, take

# A larger table is judged by a random part of about this many cells.
MOST_CELLS, MOST_SAMPLES = 200_000, 500
# The shares settle long before the filled values do.
SHORT_CHAIN = {"burn_in": 10, "n_iter": 12}
# How much of the censored gaps' weight in a comparison goes to the gaps themselves, under hard and under soft limits.
UNTESTABLE = (0.5, 0.9)


@dataclass(frozen=True)
class Mechanism:
    """An estimate of why a table's cells are missing. Arrays are (p,) unless said otherwise."""

    levels: Floats  # n × p: natural logs of the logged features, and the other features as given
    scale: FeatureScale
    censored: Floats  # the expected number of gaps that lay below detection
    curve_scale: Floats  # of the detection curve, in SDs
    centre: Floats  # on `scale`, so that features can be compared
    sd: Floats  # of `levels`, with the lost tail and without outliers
    suspect: Flags  # n × p: probably an outlier
    untestable: float  # the share of the censored gaps that no hidden cell resembles
    given: Floats  # n × p, on the scale given
    p_censored: Floats  # n × p
    batches: Labels  # (n,)
    uncertainty: Uncertainty

    @property
    def gaps(self) -> Floats:
        return np.isnan(self.levels).sum(axis=0).astype(float)

    @property
    def own_share(self) -> float:
        """How much of a comparison rests on the table's own gaps."""
        return self.untestable * self.censored_share

    @property
    def censored_share(self) -> float:
        return float(self.censored.sum() / max(self.gaps.sum(), 1))


def workable_lines(study: Study, seed: int) -> tuple[Positions, Positions, list[Note]]:
    """The rows and columns that are not empty, cut down at random if they are many, and a note if they were."""
    observed, rng = study.data.notna().to_numpy(), np.random.default_rng(seed)
    rows, columns = np.flatnonzero(observed.any(axis=1)), np.flatnonzero(observed.any(axis=0))
    if len(rows) * len(columns) <= MOST_CELLS:
        return rows, columns, []
    rows = np.sort(rng.permutation(rows)[: max(MOST_SAMPLES, MOST_CELLS // len(columns))])
    columns = np.sort(rng.permutation(np.flatnonzero(observed[rows].any(axis=0)))[: MOST_CELLS // len(rows)])
    note = Note(
        "part-of-table",
        f"Used {count(len(rows), 'sample')} × {count(len(columns), 'feature')} of the table, picked at random.",
        samples=len(rows),
        features=len(columns),
    )
    return rows, columns, [note]


def workable_part(study: Study, seed: int) -> tuple[Study, list[Note]]:
    rows, columns, notes = workable_lines(study, seed)
    return take(study, rows, columns), notes


def estimate_mechanism(
    study: Study, seed: int, log: str | bool = "auto", gaps: str = "real", *, replicates: Literal[False] | None = None
) -> Mechanism:
    """Estimate the mechanism by a short run of the default method. `study` has no empty feature, and settled zeros."""
    options: dict[str, Any] = {"log": log, "gaps": gaps, **SHORT_CHAIN}
    imputer, given = PosteriorImputer(random_state=seed, **options), study.data.to_numpy()
    with on_trial():
        fitted = fit_table(imputer, study, None, CensoringInputs(replicates=replicates))
        cells = fitted.complete(given, None)
    assert cells.p_censored is not None and cells.p_outlier is not None
    pattern, scale = gap_pattern_of(imputer), FeatureScale.of(given, fitted.logged)
    filled, suspect = logs_of(cells.values, scale.logged), cells.p_outlier > 0.5
    suspect &= ~suspect.all(axis=0)
    sd = mean_and_sd(np.where(suspect, np.nan, filled))[1]
    return Mechanism(
        levels=logs_of(given, scale.logged),
        scale=scale,
        censored=np.nansum(cells.p_censored, axis=0),
        curve_scale=imputer.detection_curves_["softness"].to_numpy() / sd,
        centre=(column_median(filled) - scale.origin) / scale.step,
        sd=sd,
        suspect=suspect,
        untestable=pattern.strength * float(np.interp(pattern.soft, (0, 1), UNTESTABLE)),
        given=given,
        p_censored=cells.p_censored,
        batches=fitted.batches,
        uncertainty=Uncertainty.of(fitted, given, cells.values, cells.replaced, None),
    )
