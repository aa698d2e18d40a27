"""Dropping samples and features from a study, with a record of each."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from imputekit._arrays import Flags, Floats
from imputekit._groups import align_groups, members
from imputekit._messages import TableError, check_choice, check_share, count, listing
from imputekit._roles import ROLE_WORDS, SAMPLE, sample_roles
from imputekit.study import Study


def filter_study(study: Study, per_feature: float, per_sample: float, groups: Any, without: Collection[str]) -> Study:
    """`study` is a copy of the user's, and gets the record."""
    check_share("max_missing_per_feature", per_feature)
    check_share("max_missing_per_sample", per_sample)
    missing = study.data.isna().to_numpy()
    wanted = _without_roles(study, [without] if isinstance(without, str) else without)

    labels = np.zeros(len(missing)) if groups is None else align_groups(groups, study)
    # Blanks and QCs are no group of the study, whatever their label.
    real = wanted & (sample_roles(study.samples) == SAMPLE).to_numpy()
    counted = real if groups is not None and real.any() else wanted
    parts = [rows & counted for rows in members(labels, len(missing)).values() if (rows & counted).any()]
    if not parts:
        raise TableError("No sample with a group is left. Pass other groups, or none.")
    lowest = np.min([missing[rows].mean(axis=0) for rows in parts], axis=0)
    columns = _within(lowest, per_feature, "feature")
    where = "" if groups is None else " in every group"
    _record(
        study, "feature", ~columns, missing[wanted].mean(axis=0), f"with over {100 * per_feature:g}% missing{where}"
    )

    shares = missing[:, columns].mean(axis=1)
    rows = _within(np.where(wanted, shares, np.inf), per_sample, "sample")
    _record(study, "sample", wanted & ~rows, shares, f"with over {100 * per_sample:g}% missing")
    study._sample_limit = min(per_sample, study._sample_limit)
    return study._take(rows, columns)


def _without_roles(study: Study, unwanted: Collection[str]) -> Flags:
    wanted = np.ones(len(study.data), dtype=bool)
    for role in dict.fromkeys(unwanted):
        check_choice("without", role, ROLE_WORDS)
        found = (sample_roles(study.samples) == role).to_numpy()
        _record(study, "sample", found, study.data.isna().mean(axis=1).to_numpy(), f"with the role {role!r}")
        wanted &= ~found
    if not wanted.any():
        raise TableError(f"No sample is left without {listing(unwanted)}.")
    return wanted


def _within(shares: Floats, limit: float, noun: str) -> Flags:
    if shares.min() > limit:
        raise TableError(f"No {noun} is left: the most complete one misses {shares.min():.1%}. Raise the limit.")
    return shares <= limit


def _record(study: Study, kind: str, gone: Flags, shares: Floats, reason: str) -> None:
    names = (study.data.index if kind == "sample" else study.data.columns)[gone]
    if len(names):
        study.notes.append(f"Dropped {count(len(names), kind)} {reason}: {listing(names)}.")
        rows = pd.DataFrame({"name": list(names), "kind": kind, "missing": shares[gone], "reason": reason})
        study.dropped = pd.concat([study.dropped, rows], ignore_index=True) if len(study.dropped) else rows
