"""Steps 1 to 4 of Kumar et al.: one bilinear term by kernel-weighted least squares, in two recipes.

Every `remainder` is n × p with NaN where missing.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from imputekit._core import Floats, centre_and_spread, ratio
from imputekit.imputers._lowrank.deflation import Convergence, Terms, sample_medians

# Weights stop falling at exp(−20), so a sample that is extreme in every feature is still fitted.
LARGEST_EXPONENT = 20.0
# A feature joins a term only if its effect exceeds two standard errors. Without this, chance differences
# between sample groups are copied into the filled cells, and tests find too many of them.
SQUARED_T_TO_JOIN = 4.0
# With less observed weight than this, that standard error means nothing.
WEIGHT_TO_JOIN = 3.0
# No feature counts as more than five times as precise as the typical one, or it would steer a term alone.
SMALLEST_RELATIVE_SPREAD = 0.2


def kernel_weights(values: Floats, centre: Floats, spread: Floats, robustness: float) -> Floats:
    """exp(−λ (x − median)² / (2 MAD²)) by column, and 0 for a missing cell."""
    exponent = values - centre
    exponent *= ratio(np.full_like(spread, np.sqrt(robustness / 2)), spread)
    np.square(exponent, out=exponent)
    np.minimum(exponent, LARGEST_EXPONENT, out=exponent)
    return np.fmax(np.exp(-exponent), 0)


def _weigh(values: Floats, centre: Floats, spread: Floats, robustness: float) -> tuple[Floats, Floats]:
    """The weights, and the weighted values; both are 0 for a missing cell."""
    weights = kernel_weights(values, centre, spread, robustness)
    return weights, weights * _zero_filled(values)


def _zero_filled(values: Floats) -> Floats:
    # Free of branches, so several times as fast as np.where on scattered gaps.
    return np.fmax(values, 0) + np.fmin(values, 0)


def _slopes(weights: Floats, weighted: Floats, effects: Floats) -> Floats:
    """The weighted least squares slope of each column on `effects`, through the origin."""
    return ratio(effects @ weighted, (effects * effects) @ weights)


def published_term(remainder: Floats, _: range, robustness: float, stop: Convergence) -> tuple[Terms, Floats]:
    """The paper's term: each regression is weighted by the median and MAD of the line that it fits."""
    features, samples = stop.alternate(
        sample_medians(remainder),
        partial(_slopes, *_weigh_columns(remainder, robustness)),
        partial(_slopes, *_weigh_columns(remainder.T, robustness)),
    )
    return Terms(features[None], partial(_published_scores, features, robustness)), samples[:, None]


def _weigh_columns(values: Floats, robustness: float) -> tuple[Floats, Floats]:
    return _weigh(values, *centre_and_spread(values), robustness)


def _published_scores(features: Floats, robustness: float, remainder: Floats) -> Floats:
    return _slopes(*_weigh_columns(remainder.T, robustness), features)[:, None]


def default_terms(remainder: Floats, wanted: range, robustness: float, stop: Convergence) -> tuple[Terms, Floats]:
    """Our terms: both regressions use the feature's weights, and every term after the first is shrunk.

    The first term carries the features' levels and the samples' dilution, so it is left as fitted. Later terms
    change the remainder little, so the costly weights are renewed only each time the rank doubles.
    """
    first = wanted.start == 0
    centre, spread = centre_and_spread(remainder)
    weights, weighted = _weigh(remainder, centre, spread, robustness)
    squares = np.einsum("ij,ij->j", weighted, _zero_filled(remainder))
    support = weights.sum(axis=0)
    precision = np.ones_like(spread) if first else _precision(spread)
    steps, scores = [], []
    for _ in wanted[: max(wanted.start, 1)]:
        noise = ratio(squares, support) * precision
        # Sample effects have unit variance, so the noise variance is the ridge penalty that Bayes' rule gives.
        penalty = 0.0 if first else float(noise.mean())
        direction, samples = stop.alternate(
            sample_medians(remainder) if first else weighted @ np.sqrt(precision),
            lambda samples: _slopes(weights, weighted, _unit(samples)),
            partial(_ridge_scores, weights, weighted, precision, penalty),
        )
        features = _slopes(weights, weighted, samples)
        explained = features * features * ((samples * samples) @ weights)
        kept = np.ones_like(features) if first else _garrote(explained, squares, support)
        features *= kept
        squares = np.maximum(squares - explained * kept * (2 - kept), 0)
        _subtract(weights, weighted, samples, features)
        steps.append((penalty, direction, features))
        scores.append(samples)
    score = partial(_default_scores, centre, spread, robustness, precision, steps)
    feature_effects = np.array([features for *_, features in steps])
    return Terms(feature_effects, score, is_cut_short=len(steps) < wanted.start), np.column_stack(scores)


def _subtract(weights: Floats, weighted: Floats, samples: Floats, features: Floats) -> None:
    term = weights * features
    term *= samples[:, None]
    weighted -= term


def _unit(effects: Floats) -> Floats:
    size = float(np.sqrt(effects @ effects / len(effects)))
    return effects / size if size else effects


def _precision(spread: Floats) -> Floats:
    """Weigh each feature by the inverse of its noise, relative to the typical feature."""
    varying = spread[spread > 0]
    if not len(varying):
        return np.ones_like(spread)
    return np.maximum(spread / np.median(varying), SMALLEST_RELATIVE_SPREAD) ** -2


def _ridge_scores(weights: Floats, weighted: Floats, precision: Floats, penalty: float, features: Floats) -> Floats:
    return ratio(weighted @ (features * precision), weights @ (features * features * precision) + penalty)


def _garrote(explained: Floats, squares: Floats, support: Floats) -> Floats:
    """The non-negative garrote: the factor max(0, 1 − 4/t²) for each feature's effect."""
    noise = SQUARED_T_TO_JOIN * np.maximum(squares - explained, 0) / np.maximum(support - 1, 1)
    return ratio(np.maximum(explained - noise, 0), explained) * (support >= WEIGHT_TO_JOIN)


def _default_scores(
    centre: Floats,
    spread: Floats,
    robustness: float,
    precision: Floats,
    steps: list[tuple[float, Floats, Floats]],
    remainder: Floats,
) -> Floats:
    weights, weighted = _weigh(remainder, centre, spread, robustness)
    scores = []
    for penalty, direction, features in steps:
        scores.append(_ridge_scores(weights, weighted, precision, penalty, direction))
        _subtract(weights, weighted, scores[-1], features)
    return np.column_stack(scores)
