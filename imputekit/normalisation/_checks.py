"""Whether a correction helps, which features it may rely on, and whether groups are confounded."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy import stats

from imputekit._core import Flags, Floats, Note, column_median, ratio
from imputekit.normalisation._runs import Runs, is_covariate
from imputekit.study import as_text

FEWEST_VALUES = 3
# A feature that differs between the groups at this p is no guide to dilution or to shared noise.
CLEARLY_CHANGED = 0.01
# Groups are confounded with the batches if less than this share of their contrast lies within batches.
LEAST_WITHIN_BATCHES = 0.2
# Without QCs the samples must supply the correction. Under this share, its error adds much to that of the contrast.
AMPLE_WITHIN_BATCHES = 0.6
# So many slow cosines describe a batch's drift well enough to see whether it could mimic the groups.
SLOW_COSINES = 2


def feature_sds(logs: Floats) -> Floats:
    """(p,): each feature's SD, or NaN if it has too few values."""
    return pd.DataFrame(logs).std().where(np.sum(~np.isnan(logs), axis=0) >= FEWEST_VALUES).to_numpy()


def scatter_ratio(before: Floats, after: Floats) -> float:
    """The features' SDs after a correction over those before it, as a geometric mean. NaN if none can be measured."""
    old, new = feature_sds(before), feature_sds(after)
    is_measured = (old > 0) & (new > 0)
    return float(np.exp(np.log(new[is_measured] / old[is_measured]).mean())) if is_measured.any() else np.nan


def within_groups(logs: Floats, runs: Runs) -> Floats:
    """The samples' values, less what the protected groups explain."""
    own = logs[runs.is_sample]
    design = runs.design[runs.is_sample]
    centred = own - column_median(own)
    return centred - design @ np.linalg.lstsq(design, np.nan_to_num(centred), rcond=None)[0]


def stable_features(logs: Floats, runs: Runs) -> Flags:
    """(p,): the features that do not clearly differ between the groups, and always at least half of all."""
    own = logs[runs.is_sample]
    n_effects = np.linalg.matrix_rank(runs.design[runs.is_sample]) - 1
    df = np.sum(~np.isnan(own), axis=0) - n_effects - 1
    if n_effects < 1:
        return np.ones(logs.shape[1], dtype=bool)
    total = (pd.DataFrame(own).var(ddof=0) * (df + n_effects + 1)).fillna(0).to_numpy()
    within = np.nansum(within_groups(logs, runs) ** 2, axis=0)
    statistic = ratio(np.maximum(total - within, 0) * np.maximum(df, 0), n_effects * within)
    is_changed = stats.f.sf(statistic, n_effects, np.maximum(df, 1)) < CLEARLY_CHANGED
    return ~is_changed | (statistic <= np.median(statistic))


def confounding(runs: Runs, *, has_pool: bool) -> list[Note]:
    """A warning if some groups were run apart from the others: in batches of their own, or one after another."""
    batches = np.eye(runs.n_batches)[runs.batch[runs.is_sample]]
    position = runs.position[runs.is_sample]
    cosines = np.nan_to_num(np.cos(np.pi * np.outer(position, np.arange(1, SLOW_COSINES + 1))))
    curves = np.hstack([batches, *(batches * cosine[:, None] for cosine in cosines.T)])
    if has_pool:
        outlook = "Only the pooled QCs can correct for it, and whatever they miss will look like a real change."
    else:
        outlook = "With no pooled QCs, no correction can separate them. The difference between these groups was kept."
    uneven: list[Note] = []
    for name, labels in runs.groups.items():
        if is_covariate(labels):
            continue
        groups = pd.get_dummies(as_text(labels)).to_numpy(dtype=float)
        for cause, how, columns in (
            ("batch", "in different batches", batches),
            ("run order", "one after another", curves),
        ):
            share = _least_share_left(groups, columns) if columns.shape[1] <= len(columns) / 2 else 1.0
            if not has_pool and share < AMPLE_WITHIN_BATCHES * (1 - columns.shape[1] / len(columns)):
                uneven = uneven or [_run_unevenly(name)]
            if share < LEAST_WITHIN_BATCHES:
                text = (
                    f"The groups of {str(name)!r} were run {how}, so they are confounded with the {cause}: a "
                    f"difference between the groups cannot be told apart from a change in the instrument. {outlook}"
                )
                return [Note("groups-run-apart", text, column=name, cause=cause)]
    return uneven


def _run_unevenly(name: Hashable) -> Note:
    text = (
        f"The groups of {str(name)!r} were run unevenly, and there are no pooled QCs. Their difference was kept, but "
        "it is less certain than a plain test assumes, so such a test will find too much. Adjust the test for the "
        "batch and the run order."
    )
    return Note("groups-run-unevenly", text, column=name)


def _least_share_left(groups: Floats, nuisance: Floats) -> float:
    """Of all contrasts between the groups, the smallest share that the nuisance columns do not explain."""
    labelled = groups.any(axis=1)
    groups, nuisance = groups[labelled], nuisance[labelled]
    axes, lengths, _ = np.linalg.svd(groups - groups.mean(axis=0), full_matrices=False)
    contrasts = axes[:, lengths > 1e-8]
    left = contrasts - nuisance @ np.linalg.lstsq(nuisance, contrasts, rcond=None)[0]
    return float(np.linalg.eigvalsh(left.T @ left).min(initial=1))
