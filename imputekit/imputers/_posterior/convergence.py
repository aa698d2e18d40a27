"""Whether the chain had settled: the two halves of its kept sweeps should tell the same story."""

from __future__ import annotations

import numpy as np

from imputekit._arrays import Flags, Floats, Positions

# A feature drifts if its filled cells move together, between the halves, by this many of their own posterior SDs.
DRIFTING_SDS = 0.75
# A few features wander by chance. The chain has not settled once they hold this share of the gaps.
UNSETTLED_SHARE = 0.15
# Nor has it if all gaps together move by this many SDs, beyond what their number explains.
JOINT_DRIFT_SDS = 0.15
# With fewer gaps, a feature's average moves by chance alone.
FEWEST_GAPS = 5


def drifting_features(first: Floats, second: Floats, variance: Floats, feature: Positions, n_features: int) -> Flags:
    """From each gap's mean in the two halves and its posterior variance. All False if the chain has settled."""
    gaps = np.bincount(feature, minlength=n_features)
    shift = np.bincount(feature, second - first, n_features) / np.maximum(gaps, 1)
    sd = np.sqrt(np.bincount(feature, variance, n_features) / np.maximum(gaps, 1))
    if len(feature):
        joint = (second - first).mean()
        if abs(joint) > (JOINT_DRIFT_SDS + 2 / np.sqrt(len(feature))) * np.sqrt(variance.mean()):
            return shift * np.sign(joint) >= abs(joint) / 2
    drifting = (np.abs(shift) > DRIFTING_SDS * sd) & (gaps >= FEWEST_GAPS)
    return drifting & (gaps[drifting].sum() > UNSETTLED_SHARE * gaps.sum())
