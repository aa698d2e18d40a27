"""Step 2: how far a cell may lie from its prediction, and whether it lies so far that it is an outlier."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from imputekit._core import Flags, Floats, Positions
from imputekit.imputers._posterior.prediction import TINY

# Residuals follow Student's t with these degrees of freedom.
RESIDUAL_DF = 7.0
LOG_T_CONSTANT = math.lgamma((RESIDUAL_DF + 1) / 2) - math.lgamma(RESIDUAL_DF / 2) - math.log(RESIDUAL_DF * math.pi) / 2
# Draws are normal, since heavy-tailed ones disturb the other cells. Their variance is the t's squared scale times this.
NORMAL_OVER_T = 1 + 1.5 / RESIDUAL_DF
# A prior is worth this many cells: a weak one for a feature's variance, and a strong one for a sample's.
WEAK_PRIOR_CELLS, STRONG_PRIOR_CELLS = 2.0, 15.0
# The prior SD of outliers, in natural logs.
OUTLIER_SD = 2.0


@dataclass(frozen=True)
class NoiseModel:
    feature: Floats  # (p,): squared scale of the residuals
    unit: Floats  # (p,): each feature's robust SD in the unit of outliers, which for abundances is the log
    outlier_share: float = 0.01
    outlier_centre: float = 0.0
    outlier_sd: float = OUTLIER_SD

    @classmethod
    def joined(cls, blocks: Sequence[NoiseModel]) -> NoiseModel:
        """One model for the features of all blocks."""
        feature, unit = np.concatenate([(block.feature, block.unit) for block in blocks], axis=1)
        shared = np.mean([(b.outlier_share, b.outlier_centre, b.outlier_sd) for b in blocks], axis=0)
        return cls(feature, unit, *shared.tolist())

    def p_outlier(self, residual: Floats, variance: Floats, features: Positions | slice) -> Floats:
        """Apply Bayes' rule to choose between the t of ordinary cells and the broad normal of outliers."""
        unit = self.unit[features, None]
        broad = self.outlier_sd**2 + variance * unit**2
        log_odds = (RESIDUAL_DF + 1) / 2 * np.log(1 + residual**2 / (RESIDUAL_DF * variance))
        log_odds += (np.log(variance * unit**2 / broad) - (residual * unit - self.outlier_centre) ** 2 / broad) / 2
        log_odds += math.log(self.outlier_share / (1 - self.outlier_share) / math.sqrt(2 * math.pi)) - LOG_T_CONSTANT
        return 1 / (1 + np.exp(-np.clip(log_odds, -40, 40)))


class NoiseEstimator:
    """Updates the noise model by EM at each sweep."""

    def __init__(self, observed: Flags, unit: Floats) -> None:
        self.observed = observed
        self.model = NoiseModel(np.full(len(observed), 0.4, dtype=np.float32), unit.astype(np.float32))
        self.sample = np.ones(observed.shape[1], dtype=np.float32)
        self.outlier = np.zeros(observed.shape, dtype=np.float32)

    def update(self, residual: Floats, features: Positions, *, shared: int) -> Floats:
        """Return the squared scale of each cell of these features. What all features share gets `shared` EM steps."""
        p_ordinary, squares = 1 - self.outlier[features], residual**2 / self.sample
        feature = self.model.feature.copy()
        for _ in range(2):
            weighted = (RESIDUAL_DF + 1) * p_ordinary * squares / (RESIDUAL_DF + squares / feature[features, None])
            total = weighted.sum(axis=1) + WEAK_PRIOR_CELLS * np.median(feature)
            feature[features] = np.maximum(total / (p_ordinary.sum(axis=1) + WEAK_PRIOR_CELLS), TINY)
        self.model = replace(self.model, feature=feature)
        variance = feature[features, None] * self.sample
        if shared:
            self._learn_samples(weighted / feature[:, None], p_ordinary)
        for step in range(max(shared, 1)):
            self.outlier[features] = self.model.p_outlier(residual, variance, features) * self.observed[features]
            if step < shared:
                self._learn_outliers(residual * self.model.unit[:, None])
        return variance

    def _learn_samples(self, weighted: Floats, p_ordinary: Floats) -> None:
        # From observed cells only, or a sample's own draws would feed its variance.
        total = self.sample * (weighted * self.observed).sum(axis=0) + STRONG_PRIOR_CELLS
        sample = total / ((p_ordinary * self.observed).sum(axis=0) + STRONG_PRIOR_CELLS)
        self.sample = sample / np.exp(np.log(sample).mean())

    def _learn_outliers(self, residual: Floats) -> None:
        cells = float(self.outlier.sum()) + WEAK_PRIOR_CELLS
        centre = float(np.vdot(self.outlier, residual)) / cells
        squares = float(np.vdot(self.outlier, (residual - centre) ** 2)) + WEAK_PRIOR_CELLS * OUTLIER_SD**2
        self.model = replace(
            self.model,
            outlier_share=(cells - WEAK_PRIOR_CELLS + 0.1) / float(self.observed.sum() + WEAK_PRIOR_CELLS),
            outlier_centre=centre,
            outlier_sd=math.sqrt(squares / cells),
        )
