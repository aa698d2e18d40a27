"""Choosing the samples and features that a filter keeps, with a record of the others."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from imputekit._core import Flags, Floats, Note, TableError, check_choice, check_share, count, listing
from imputekit.study._labels import Labels, labels_of, members
from imputekit.study._quality import RULES, quality
from imputekit.study._roles import ROLE_WORDS, SAMPLE, sample_roles
from imputekit.study._signal import Signal


@dataclass
class Kept:
    rows: Flags
    columns: Flags
    notes: list[Note] = field(default_factory=list)
    dropped: list[pd.DataFrame] = field(default_factory=list)  # as in `Study.dropped`

    def drop(self, kind: str, gone: Flags, shares: pd.Series, reason: str) -> None:
        """Remove some samples or features, and record why. `shares` has the missing share of each, by name."""
        (self.rows if kind == "sample" else self.columns)[gone] = False
        if len(names := shares.index[gone]):
            self.notes.append(
                Note(
                    "dropped",
                    f"Dropped {count(len(names), kind)} {reason}: {listing(names)}.",
                    kind=kind,
                    names=names,
                    reason=reason,
                )
            )
            lines = {"name": list(names), "kind": kind, "missing": shares.to_numpy()[gone], "reason": reason}
            self.dropped.append(pd.DataFrame(lines))


def choose_lines(
    signal: Signal,
    per_feature: float,
    per_sample: float,
    groups: Labels | None,
    without: Collection[str],
    limits: Mapping[str, float | None],
) -> Kept:
    """Choose the samples and features that pass the filters. `limits` has the limit of each quality rule, by name."""
    check_share("max_missing_per_feature", per_feature)
    check_share("max_missing_per_sample", per_sample)
    missing = signal.gaps()
    roles = sample_roles(signal.samples).to_numpy()
    kept = Kept(np.ones(len(missing), dtype=bool), np.ones(missing.shape[1], dtype=bool))
    unwanted = [without] if isinstance(without, str) else without
    for role in dict.fromkeys(unwanted):
        check_choice("without", role, ROLE_WORDS)
        kept.drop("sample", roles == role, missing.mean(axis=1), f"with the role {role!r}")
    if not kept.rows.any():
        raise TableError(f"No sample is left without {listing(unwanted)}.")

    of_features = missing[kept.rows].mean()
    for name, limit in limits.items():
        if limit is not None:
            RULES[name].check(name, limit)
            failed = kept.columns & RULES[name].fails(quality(name, signal), limit)
            if failed.sum() == kept.columns.sum():
                raise TableError(
                    f"No feature is left after dropping those {RULES[name].reason.format(limit)}. Ease the limit."
                )
            kept.drop("feature", failed, of_features, RULES[name].reason.format(limit))
    lowest = np.where(kept.columns, missing_shares(signal, groups, unwanted), np.inf)
    reason = f"with over {100 * per_feature:g}% missing{'' if groups is None else ' in every group'}"
    kept.drop("feature", kept.columns & ~_within(lowest, per_feature, "feature"), of_features, reason)

    shares = missing.loc[:, kept.columns].mean(axis=1).fillna(1)
    sparse = kept.rows & ~_within(np.where(kept.rows, shares, np.inf), per_sample, "sample")
    kept.drop("sample", sparse, shares, f"with over {100 * per_sample:g}% missing")
    return kept


def missing_shares(signal: Signal, groups: Labels | None, without: Collection[str]) -> Floats:
    """Each feature's missing share, in the group where it is lowest. Cells that were never measured do not count."""
    table, samples = signal.table, signal.samples
    labels, roles = np.zeros(len(table)) if groups is None else labels_of(groups, samples), sample_roles(samples)
    # Blanks and QCs are no group of the study, whatever their label.
    kept, real = ~roles.isin(without).to_numpy(), (roles == SAMPLE).to_numpy()
    counted = real if groups is not None and real.any() else kept
    parts = [rows & counted for rows in members(labels, len(table)).values() if (rows & counted).any()]
    if not parts:
        raise TableError(
            Note("no-grouped-sample", "No sample with a group is left. Choose other groups, or filter without groups.")
        )
    missing = signal.gaps()
    return np.min([missing[rows].mean().fillna(1).to_numpy() for rows in parts], axis=0)


def _within(shares: Floats, limit: float, noun: str) -> Flags:
    if shares.min() > limit:
        raise TableError(f"No {noun} is left: the most complete one misses {shares.min():.1%}. Raise the limit.")
    return shares <= limit
