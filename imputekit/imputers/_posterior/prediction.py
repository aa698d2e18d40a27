"""Step 1: predict every cell from all the others, without letting it see itself."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, get_lapack_funcs

from imputekit._core import Floats, Positions, pieces

# The ridge penalties are these numbers times the number of features. The largest leaves only the leading components.
PENALTIES = (0.03, 0.2, 1.2)
# A predictor counts as at most this many SDs from its mean, so that one wild cell cannot move a whole sample.
PREDICTOR_CLIP = 4.0
# Adducts and lipid families are near copies, which a ridge spread over all features underuses.
N_PARTNERS = 5
# Partners are sought within blocks of this many features, which keeps the cost linear.
PARTNER_BLOCK = 2000
# Prior SDs of the weights that blend the ridge predictions, the partners and the intercept.
BLEND_SDS = np.array([0.15] * len(PENALTIES) + [0.1] * N_PARTNERS + [10.0], dtype=np.float32)
CELLS_PER_CHUNK = 100_000
TINY = 1e-6


@dataclass(frozen=True)
class Partners:
    rows: Positions  # (p, k)
    is_real: Floats  # (p, k): 0 where the correlation could be chance

    def design(self, ridge: Floats, scaled: Floats, features: Positions) -> Floats:
        """Return the inputs of the blend for these features: (features, inputs, samples)."""
        partners = scaled[self.rows[features]]
        partners *= self.is_real[features, :, None]
        return np.concatenate([ridge, partners, np.ones_like(ridge[:, :1])], axis=1)

    def term(self, blend: Floats, scaled: Floats, features: Positions) -> Floats:
        """What the partners add to the predictions of these features, under their (features, inputs) weights."""
        weights = blend[:, len(PENALTIES) : -1] * self.is_real[features]
        return (weights[:, None] @ scaled[self.rows[features]])[:, 0]


def find_partners(scaled: Floats, n_observed: Positions) -> Partners:
    p, n = scaled.shape
    rows, strength = np.zeros((p, N_PARTNERS), dtype=np.intp), np.zeros((p, N_PARTNERS))
    for block in np.array_split(np.arange(p), -(-p // PARTNER_BLOCK)):
        correlations = (own := scaled[block]) @ own.T
        np.abs(correlations, out=correlations)
        np.fill_diagonal(correlations, 0)
        for place in range(N_PARTNERS):
            best = correlations.argmax(axis=1)
            rows[block, place], strength[block, place] = block[best], correlations[np.arange(len(block)), best]
            correlations[np.arange(len(block)), best] = 0
    # The largest of m absolute chance correlations has a Fisher z of about √(2 log 2m).
    chance = np.sqrt(2 * np.log(2 * min(p, PARTNER_BLOCK)))
    evidence = np.arctanh(np.minimum(strength / n, 1 - TINY)) * np.sqrt(np.maximum(n_observed - 3, 0))[:, None]
    return Partners(rows, (evidence > chance).astype(np.float32))


class RidgeSolution:
    """All p regressions of a feature on the others, from one inverse of the smaller Gram matrix per penalty."""

    def __init__(self, clipped: Floats) -> None:
        (p, n), self.clipped = clipped.shape, clipped
        self.wide, self.penalties = p >= n, p * np.array(PENALTIES, dtype=clipped.dtype)[:, None]
        gram = clipped.T @ clipped if self.wide else clipped @ clipped.T
        self.inverses = np.empty((len(PENALTIES), *gram.shape), dtype=gram.dtype)
        for inverse, penalty in zip(self.inverses, self.penalties, strict=True):
            inverse[:] = _inverse(gram, penalty)
        # 1 − the leverage of each sample if p ≥ n, and otherwise of each feature. This form loses no digits.
        self.slack = self.penalties * np.diagonal(self.inverses, axis1=1, axis2=2)
        if not self.wide:
            self.solved = self.inverses @ clipped
            self.sample_slack = 1 - np.einsum("pn,kpn->kn", clipped, self.solved)

    def leave_one_out(self, features: Positions) -> Floats:
        """(features, penalties, samples): each cell from the regression that was fitted without its sample."""
        rows = self.clipped[features]
        if self.wide:
            solved, slack = rows @ self.inverses, self.slack
            own = 1 - np.einsum("pn,kpn->kp", rows, solved)
        else:
            solved, slack, own = self.solved.take(features, axis=1), self.sample_slack, self.slack[:, features]
        residual = solved * (self.penalties / np.maximum(own, TINY))[..., None]
        slack = slack[:, None] - 1 / rows.shape[1]
        divisor = np.multiply(residual, solved, out=solved)
        divisor += slack
        residual /= np.clip(divisor, TINY, np.inf, out=divisor)
        return np.subtract(rows, residual, out=residual).transpose(1, 0, 2)

    def of_new_samples(self, new: Floats) -> Floats:
        """(features, penalties, samples), for samples that the regressions were not fitted on."""
        if self.wide:
            residual = new - self.clipped @ (self.inverses @ (self.clipped.T @ new))
        else:
            residual = self.penalties[..., None] * (self.inverses @ new)
        return (new - residual / np.maximum(self._feature_slack, TINY)[..., None]).transpose(1, 0, 2)

    @cached_property
    def _feature_slack(self) -> Floats:
        if not self.wide:
            return self.slack
        return np.array([1 - np.einsum("pn,pn->p", self.clipped, self.clipped @ inverse) for inverse in self.inverses])


def _inverse(gram: Floats, penalty: Floats) -> Floats:
    # The second term keeps the matrix positive where rounding in a very tall table outweighs the penalty.
    ridge = np.maximum(penalty, np.finfo(gram.dtype).eps * np.trace(gram))
    diagonal, matrix = np.diag_indices(len(gram)), np.array(gram, order="F")
    matrix[diagonal] += ridge
    factor = cholesky(matrix, overwrite_a=True, check_finite=False)
    upper = get_lapack_funcs("potri", (factor,))(factor, overwrite_c=True)[0]
    upper[diagonal] /= 2
    return upper + upper.T


class Regressions:
    """What all features share in one sweep: the completed table, scaled, and its ridge solution."""

    def __init__(self, table: Floats, partners: Callable[[Floats], Partners], *, solve: bool) -> None:
        """`table` is scaled in place, and `partners` is called with that. Without `solve`, `ridge` is None."""
        self.scaled, self.mean = table, table.mean(axis=1, keepdims=True)
        table -= self.mean
        self.sd = np.sqrt(np.einsum("pn,pn->p", table, table) / table.shape[1])[:, None] + TINY
        table /= self.sd
        self.partners = partners(table)
        self.ridge = RidgeSolution(_clip_and_centre(table)[0]) if solve else None

    def kept(self, blend: Floats) -> Predictor:
        clipped, offset = np.empty(self.scaled.shape, dtype=np.float16), np.empty_like(self.mean)
        for chunk in pieces(len(clipped), max(CELLS_PER_CHUNK // self.scaled.shape[1], 1)):
            clipped[chunk], offset[chunk] = _clip_and_centre(self.scaled[chunk])
        return Predictor(self.mean, self.sd, offset, clipped, self.partners, blend)


def _clip_and_centre(scaled: Floats) -> tuple[Floats, Floats]:
    """The predictors of the ridge, and the mean that was subtracted from each after clipping."""
    clipped = np.clip(scaled, -PREDICTOR_CLIP, PREDICTOR_CLIP)
    offset = clipped.mean(axis=1, keepdims=True)
    clipped -= offset
    return clipped, offset


@dataclass(frozen=True)
class Predictor:
    """One sweep's regressions, kept small, for samples that they were not fitted on."""

    mean: Floats  # (p, 1)
    sd: Floats  # (p, 1)
    offset: Floats  # (p, 1): the mean after clipping
    clipped: Floats  # (p, n)
    partners: Partners
    blend: Floats  # (p, inputs)

    def solve(self) -> RidgeSolution:
        return RidgeSolution(self.clipped.astype(float))

    def predict(self, table: Floats, ridge: RidgeSolution) -> Floats:
        scaled = (table - self.mean) / self.sd
        predictions = ridge.of_new_samples(np.clip(scaled, -PREDICTOR_CLIP, PREDICTOR_CLIP) - self.offset)
        design = self.partners.design(predictions, scaled, np.arange(len(table)))
        return self.mean + self.sd * np.einsum("pd,pdn->pn", self.blend, design)


class CellPredictor:
    """Blends, per feature of one block, the ridge predictions and the partners, again leaving each sample out."""

    fitted: Positions  # the features whose regressions can be reused
    without_partners: Floats  # their last predictions, less the partners' term

    def __init__(self, block: slice, *, reuses_regressions: bool) -> None:
        self.first = block.start
        self.reuses_regressions = reuses_regressions
        self.usual_blend = np.zeros(len(BLEND_SDS), dtype=np.float32)
        self.usual_blend[: len(PENALTIES)] = 1 / len(PENALTIES)
        self.blend = np.tile(self.usual_blend, (block.stop - block.start, 1))

    def predict(self, shared: Regressions, features: Positions, noise: Floats, sample_noise: Floats) -> Floats:
        """Predict these rows of the block. `noise` is f and `sample_noise` is c in the specification's step 2.

        In a sweep that did not solve the ridge, the last predictions follow the partners, the mean and the SD.
        """
        rows = self.first + features
        if shared.ridge is None:
            predicted = shared.partners.term(self.blend[features], shared.scaled, rows)
            predicted += self.without_partners[np.searchsorted(self.fitted, features)]
        else:
            predicted = self._fit(shared, shared.ridge, features, noise, sample_noise)
            if self.reuses_regressions:
                partners = shared.partners.term(self.blend[features], shared.scaled, rows)
                self.fitted = features
                self.without_partners = (predicted - partners).astype(np.float16)
        return shared.mean[rows] + shared.sd[rows] * predicted

    def _fit(
        self, shared: Regressions, solution: RidgeSolution, features: Positions, noise: Floats, sample_noise: Floats
    ) -> Floats:
        """Renew the weights of the blend, and return its predictions in SDs."""
        n, rows = shared.scaled.shape[1], self.first + features
        ridge, predicted = solution.leave_one_out(rows), shared.scaled[rows]
        noise = np.clip(noise[features] / shared.sd[rows, 0] ** 2, 1e-4, 10)
        for chunk in pieces(len(rows), max(CELLS_PER_CHUNK // n, 1)):
            design = shared.partners.design(ridge[chunk], shared.scaled, rows[chunk])
            predicted[chunk] -= self._blend(design, predicted[chunk], noise[chunk], sample_noise, features[chunk])
        # The prior mean of the ridge weights is learned from all features.
        self.usual_blend[: len(PENALTIES)] = np.maximum(self.blend[:, : len(PENALTIES)].mean(axis=0), 0)
        return predicted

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
        leverage = np.einsum("pdn,pdn->pn", solved, design)
        return (target - (change @ design)[:, 0]) / np.maximum(1 - leverage, TINY)
