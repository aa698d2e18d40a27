"""Features whose gaps gather in one batch or group, beyond chance."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from imputekit._core import Flags, Positions

# A feature is absent from a set of samples if it misses this share there, and at most the second share elsewhere.
NEARLY_ALL, MOST_ELSEWHERE = 0.9, 0.5
# It counts only if chance would rarely do that to any feature, even at this least rate of loss.
BY_CHANCE, LEAST_RATE = 0.05, 0.01


@dataclass(frozen=True)
class Absence:
    label: Hashable
    samples: Flags
    features: Positions  # the clearest first


def absences(missing: Flags, sets: Mapping[Hashable, Flags]) -> list[Absence]:
    """Find the features that each set of samples lacks, beyond chance. Samples in none of the `sets` are left out."""
    counted = np.any(list(sets.values()), axis=0)
    gaps, found = missing[counted].sum(axis=0), []
    usual_rate = max(float(np.median(gaps)) / max(counted.sum(), 1), LEAST_RATE)
    for label, samples in sets.items():
        size, others = samples.sum(), counted.sum() - samples.sum()
        if size < 2 or not others:
            continue
        inside = missing[samples].sum(axis=0)
        elsewhere = (gaps - inside) / others
        features = np.flatnonzero((inside >= NEARLY_ALL * size) & (elsewhere <= MOST_ELSEWHERE))
        # The binomial chance of so many gaps or more.
        chance = betainc(inside[features], size - inside[features] + 1, np.maximum(elsewhere[features], usual_rate))
        clear = np.argsort(chance, kind="stable")[: np.sum(chance * len(sets) * len(gaps) < BY_CHANCE)]
        found += [Absence(label, samples, features[clear])] if len(clear) else []
    return found
