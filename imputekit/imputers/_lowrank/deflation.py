"""Step 5 of Kumar et al.: fit one bilinear term, subtract it, and fit the next to what remains."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from imputekit._core import Floats, column_median, progress


@dataclass(frozen=True)
class Terms:
    """k successive bilinear terms. In each, a cell is its sample's effect times its feature's.

    `score` gives the (n, k) sample effects of any (n, p) remainder, each sample's from its own row alone.
    """

    feature_effects: Floats  # (k, p)
    score: Callable[[Floats], Floats]
    is_cut_short: bool = False  # whether more terms would have belonged to this stage, had they been wanted


# Takes the (n, p) remainder and the positions of the terms still wanted. Fits the first of them, or the first
# few, and returns those with their (n, k) sample effects.
TermFitter = Callable[[Floats, range], tuple[Terms, Floats]]


@dataclass(frozen=True)
class LowRankFit:
    """The first k terms are the fit of rank k."""

    stages: list[Terms]
    sample_effects: Floats  # (n, rank)
    feature_effects: Floats  # (rank, p)

    def fitted(self) -> Floats:
        return self.sample_effects @ self.feature_effects

    def whole_stages(self) -> dict[int, tuple[Terms, Floats]]:
        """Each stage with its sample effects, by the position of its first term."""
        ends = np.cumsum([len(terms.feature_effects) for terms in self.stages]).tolist()
        return {
            start: (terms, self.sample_effects[:, start:end].copy())
            for terms, start, end in zip(self.stages, [0, *ends], ends, strict=False)
            if not terms.is_cut_short
        }


@dataclass(frozen=True)
class Convergence:
    """Step 4: the stopping rule of the alternating regressions."""

    tol: float
    max_iter: int

    def alternate(
        self, start: Floats, fit_features: Callable[[Floats], Floats], fit_samples: Callable[[Floats], Floats]
    ) -> tuple[Floats, Floats]:
        """Repeat steps 2 and 3 from the sample effects `start`. Returns the feature and the sample effects."""
        samples, features = start, None
        for _ in range(self.max_iter):
            new_features = fit_features(samples)
            new_samples = fit_samples(new_features)
            settled = features is not None and (
                np.abs(new_features - features).sum() + np.abs(new_samples - samples).sum()
                <= self.tol * (len(samples) + len(features))
            )
            features, samples = new_features, new_samples
            if settled:
                break
        return new_features, samples


def sample_medians(remainder: Floats) -> Floats:
    """Step 1: the first guess at the sample effects."""
    return column_median(remainder.T)


def deflate(
    table: Floats, fit_terms: TermFitter, rank: int, *, start: LowRankFit | None = None, show_progress: bool = False
) -> LowRankFit:
    """Fit one term after another. Resuming from `start`, a fit of lower rank, gives the same terms as starting anew."""
    remainder, stages, scores, done = table.copy(), [], [], 0
    known = {} if start is None else start.whole_stages()
    for position in progress(range(rank), "Fitting") if show_progress else range(rank):
        if position == done:
            terms, sample_effects = known.get(position) or fit_terms(remainder, range(position, rank))
            remainder -= sample_effects @ terms.feature_effects
            stages.append(terms)
            scores.append(sample_effects)
            done += len(terms.feature_effects)
    return LowRankFit(stages, np.hstack(scores), np.vstack([terms.feature_effects for terms in stages]))


def reconstruct(table: Floats, stages: list[Terms]) -> Floats:
    """The fitted value of every cell, for the samples that were fitted or for new ones."""
    fitted = np.zeros_like(table)
    for terms in stages:
        fitted += terms.score(table - fitted) @ terms.feature_effects
    return fitted


def rank_for_share(table: Floats, share: float, *, centred: bool) -> int:
    """The lowest rank whose singular values leave at most 1 − `share` of the complete `table` unexplained.

    The share is of the variance within features if `centred`, else of the plain sum of squares.
    """
    squares = np.linalg.svd(table, compute_uv=False) ** 2
    total = ((table - table.mean(axis=0)) ** 2).sum() if centred else squares.sum()
    unexplained = np.append(np.cumsum(squares[::-1])[::-1][1:], 0.0)
    return int(np.argmax(unexplained <= (1 - share) * total)) + 1
