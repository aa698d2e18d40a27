"""Whether sampling had settled: two chains, and the earlier and later sweeps of each, should tell the same story."""

from __future__ import annotations

import numpy as np

from imputekit._arrays import Flags, Floats, Positions

# A feature drifts if its filled cells differ together by this many of their own SDs.
DRIFTING_SDS = 0.75
# A few features wander by chance. Sampling has not settled once they hold this share of the gaps.
UNSETTLED_SHARE = 0.15
# Nor has it if all gaps together differ by this many SDs, beyond what their number explains.
JOINT_DRIFT_SDS = 0.15
# With fewer gaps, a feature's average moves by chance alone.
FEWEST_GAPS = 5


def drifting_features(halves: Floats, variance: Floats, feature: Positions, n_features: int) -> Flags:
    """From each gap's (chains, 2) fills by half of the sweeps, and its variance. All False if sampling has settled."""
    over_time, between_chains = (halves[:, 1] - halves[:, 0]).mean(axis=0), (halves[-1] - halves[0]).mean(axis=0)
    return _drifting(over_time, variance, feature, n_features) | _drifting(
        between_chains, variance, feature, n_features
    )


def _drifting(difference: Floats, variance: Floats, feature: Positions, n_features: int) -> Flags:
    gaps = np.bincount(feature, minlength=n_features)
    shift = np.bincount(feature, difference, n_features) / np.maximum(gaps, 1)
    sd = np.sqrt(np.bincount(feature, variance, n_features) / np.maximum(gaps, 1))
    if len(feature):
        joint = difference.mean()
        if abs(joint) > (JOINT_DRIFT_SDS + 2 / np.sqrt(len(feature))) * np.sqrt(variance.mean()):
            return shift * np.sign(joint) >= abs(joint) / 2
    drifting = (np.abs(shift) > DRIFTING_SDS * sd) & (gaps >= FEWEST_GAPS)
    return drifting & (gaps[drifting].sum() > UNSETTLED_SHARE * gaps.sum())
