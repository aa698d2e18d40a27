"""Step 1: predict every cell from all the others, without letting it see itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from imputekit._arrays import Floats, Positions

# Ridge penalties per feature, from following the data closely to using the leading components only.
PENALTIES = (0.03, 0.2, 1.2)
# A predictor counts as at most this many SDs from its mean, so that one wild cell cannot move a whole sample.
PREDICTOR_CLIP = 4.0
# Adducts and lipid families are near copies, which a ridge spread over all features underuses.
N_PARTNERS = 5
# Partners are sought within blocks of this many features, which keeps the cost linear.
PARTNER_BLOCK = 2000
# Prior SDs of the weights that blend the ridge predictions, the partners and the intercept.
BLEND_SDS = np.array([0.15] * len(PENALTIES) + [0.1] * N_PARTNERS + [10.0], dtype=np.float32)
LARGEST_LEVERAGE = 0.9
CELLS_PER_CHUNK = 50_000
TINY = 1e-6


@dataclass(frozen=True)
class Partners:
    rows: Positions  # (p, k)
    is_real: Floats  # (p, k): 0 where the correlation could be chance

    def design(self, ridge: Floats, scaled: Floats, features: Positions) -> Floats:
        """What is blended for these features: (features, inputs, samples)."""
        partners = scaled[self.rows[features]] * self.is_real[features, :, None]
        return np.concatenate([ridge, partners, np.ones_like(ridge[:, :1])], axis=1)


def find_partners(table: Floats, n_observed: Positions) -> Partners:
    scaled, (p, n) = _scale(table)[0], table.shape
    rows, strength = np.zeros((p, N_PARTNERS), dtype=np.intp), np.zeros((p, N_PARTNERS))
    for block in np.array_split(np.arange(p), -(-p // PARTNER_BLOCK)):
        correlations = np.abs(scaled[block] @ scaled[block].T) / n
        np.fill_diagonal(correlations, 0)
        for place in range(N_PARTNERS):
            best = correlations.argmax(axis=1)
            rows[block, place], strength[block, place] = block[best], correlations[np.arange(len(block)), best]
            correlations[np.arange(len(block)), best] = 0
    # The largest of m chance correlations has a Fisher z of about √(2 log m).
    chance = np.sqrt(2 * np.log(2 * min(p, PARTNER_BLOCK)))
    evidence = np.arctanh(np.minimum(strength, 1 - TINY)) * np.sqrt(np.maximum(n_observed - 3, 0))[:, None]
    return Partners(rows, (evidence > chance).astype(np.float32))


def _scale(table: Floats) -> tuple[Floats, Floats, Floats]:
    mean = table.mean(axis=1, keepdims=True)
    centred = table - mean
    sd = np.sqrt(np.einsum("pn,pn->p", centred, centred) / table.shape[1])[:, None] + TINY
    return centred / sd, mean, sd


@dataclass(frozen=True)
class Predictor:
    """One sweep's regressions, for samples that they were not fitted on."""

    mean: Floats  # (p, 1)
    sd: Floats  # (p, 1)
    offset: Floats  # (p, 1): the mean after clipping
    loadings: Floats  # (p, r): singular vectors times singular values
    squares: Floats  # (r,): squared singular values
    partners: Partners
    blend: Floats  # (p, inputs)

    def predict(self, table: Floats) -> Floats:
        scaled = (table - self.mean) / self.sd
        clipped, loadings = np.clip(scaled, -PREDICTOR_CLIP, PREDICTOR_CLIP) - self.offset, self.loadings.astype(float)
        ridge = []
        for penalty in PENALTIES:
            shrunk = loadings / (self.squares + penalty * len(table))
            own = np.maximum(1 - (shrunk * loadings).sum(axis=1, keepdims=True), TINY)
            ridge.append(clipped - (clipped - shrunk @ (loadings.T @ clipped)) / own)
        design = self.partners.design(np.stack(ridge, axis=1), scaled, np.arange(len(table)))
        return self.mean + self.sd * np.einsum("pd,pdn->pn", self.blend, design)


class RidgeSolution:
    """All p regressions of a feature on the others, at any penalty, from one eigendecomposition."""

    def __init__(self, clipped: Floats) -> None:
        self.clipped, self.wide = clipped, len(clipped) >= clipped.shape[1]
        squares, vectors = eigh(
            clipped.T @ clipped if self.wide else clipped @ clipped.T, driver="evd", check_finite=False
        )
        self.squares = np.maximum(squares, 0)
        # clipped = left @ right.T. The factor from the Gram matrix is orthonormal; the other carries the scale.
        self.left, self.right = (clipped @ vectors, vectors) if self.wide else (vectors, clipped.T @ vectors)

    def loadings(self) -> Floats:
        return self.left if self.wide else self.left * np.sqrt(self.squares)

    def leave_one_out(self, features: Positions) -> Floats:
        """(features, penalties, samples): each cell from the regression that was fitted without its sample."""
        (p, n), left = self.clipped.shape, self.left[features]
        penalties = p * np.array(PENALTIES, dtype=left.dtype)[:, None]
        inverse = 1 / (self.squares + penalties)
        by_feature, by_sample = left**2 @ inverse.T, inverse @ self.right.T**2
        # 1 − leverage of each feature and of each sample, in the form that subtracts no near-equal numbers.
        own = 1 - by_feature if self.wide else by_feature * penalties.T
        slack = (by_sample * penalties if self.wide else 1 - by_sample) - 1 / n
        solved = ((left[:, None] * inverse).reshape(-1, left.shape[1]) @ self.right.T).reshape(len(left), -1, n)
        residual = solved * (penalties / np.maximum(own, TINY)[..., None])
        return self.clipped[features, None] - residual / np.maximum(slack + residual * solved, TINY)


class CellPredictor:
    """Blends, per feature, the ridge predictions and the partners, again leaving each sample out."""

    def __init__(self, n_features: int) -> None:
        self.usual_blend = np.zeros(len(BLEND_SDS), dtype=np.float32)
        self.usual_blend[: len(PENALTIES)] = 1 / len(PENALTIES)
        self.blend = np.tile(self.usual_blend, (n_features, 1))

    def predict(
        self, table: Floats, features: Positions, partners: Partners, noise: Floats, sample_noise: Floats
    ) -> tuple[Floats, Predictor]:
        """The predictions for these rows of the completed `table`. The noises are residual variances."""
        scaled, mean, sd = _scale(table)
        clipped = np.clip(scaled, -PREDICTOR_CLIP, PREDICTOR_CLIP)
        offset = clipped.mean(axis=1, keepdims=True)
        ridge, predicted = RidgeSolution(clipped - offset), []
        for chunk in np.array_split(
            features, 1 + len(features) * table.shape[1] // max(CELLS_PER_CHUNK, 64 * table.shape[1])
        ):
            design = partners.design(ridge.leave_one_out(chunk), scaled, chunk)
            misses = self._blend(
                design, scaled[chunk], np.clip(noise[chunk] / sd[chunk, 0] ** 2, 1e-4, 10), sample_noise, chunk
            )
            predicted.append(table[chunk] - misses * sd[chunk])
        # The prior mean of the ridge weights is learned from all features.
        self.usual_blend[: len(PENALTIES)] = np.maximum(self.blend[:, : len(PENALTIES)].mean(axis=0), 0)
        state = Predictor(mean, sd, offset, ridge.loadings(), ridge.squares, partners, self.blend.copy())
        return np.concatenate(predicted), state

    def _blend(
        self, design: Floats, target: Floats, noise: Floats, sample_noise: Floats, features: Positions
    ) -> Floats:
        """The leave-one-out residuals of a Bayesian regression of each target row on its design."""
        target = target - self.usual_blend @ design
        weighted = design / sample_noise
        normal = weighted @ design.transpose(0, 2, 1) + noise[:, None, None] * np.diag(BLEND_SDS**-2)
        solved = np.linalg.inv(normal) @ weighted
        change = (solved @ target[..., None]).transpose(0, 2, 1)
        self.blend[features] = self.usual_blend + change[:, 0]
        leverage = np.minimum(np.einsum("pdn,pdn->pn", solved, design), LARGEST_LEVERAGE)
        return (target - (change @ design)[:, 0]) / (1 - leverage)
