"""Whether the chains have converged: both chains, and the earlier and later sweeps of each, should agree."""

from __future__ import annotations

import numpy as np

from imputekit._core import Flags, Floats, Positions
from imputekit.imputers._posterior.correction import Correction
from imputekit.imputers._posterior.sampling import GapSummary

# A feature drifts if its imputed values differ together by this many of their own SDs.
DRIFTING_SDS = 0.75
# A few features drift by chance. The chains have not converged once such features hold this share of the gaps.
UNSETTLED_SHARE = 0.15
# Nor have they if all gaps together differ by this many SDs, beyond two standard errors.
JOINT_DRIFT_SDS = 0.2


def drifting_features(halves: Floats, model: GapSummary, correction: Correction, feature: Positions, p: int) -> Flags:
    """Find which of the p features are still drifting. All are False if the chains have converged.

    `halves` is (chains, 2, gaps): the means of the earlier and the later sweeps.
    """
    found, counts = np.zeros(p, dtype=bool), np.bincount(feature, minlength=p)
    if not len(feature):
        return found
    sizes, joint_sd = np.maximum(counts, 1), np.sqrt(np.mean(model.variance + correction.error**2))
    # The model has the weight 1 − w in an imputed value, so that value's SD is divided by 1 − w.
    sd = np.sqrt(np.bincount(feature, correction.variance(model) / (1 - correction.weight) ** 2, p) / sizes)
    for difference in (halves[:, 1] - halves[:, 0]).mean(axis=0), (halves[-1] - halves[0]).mean(axis=0):
        shift, joint = np.bincount(feature, difference, p) / sizes, difference.mean()
        if abs(joint) > (JOINT_DRIFT_SDS + 2 / np.sqrt(len(feature))) * joint_sd:
            found |= shift * np.sign(joint) >= abs(joint) / 2
        drifting = np.abs(shift) > np.maximum(DRIFTING_SDS, 2 / np.sqrt(sizes)) * sd
        found |= drifting & (counts[drifting].sum() > UNSETTLED_SHARE * counts.sum())
    return found
