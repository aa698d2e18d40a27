"""Effects, their intervals and their p values, from a fitted table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import xlogy

from imputekit._core import Flags, Floats, ParallelArrays, Positions
from imputekit.inference._fitting import TableFit, in_parts, observed_fit
from imputekit.inference._likelihood import FeatureFits
from imputekit.inference._linear import WeightedFit, by_group
from imputekit.inference._moderation import Variances

# Intervals have the level 1 − ALPHA, and warnings about a design take it as their threshold.
ALPHA = 0.05
# If the observed cells alone leave an effect this many times as variable as a complete feature's, they say nothing.
UNDETERMINED = 1e4
# An effect with no maximum-likelihood estimate is given as the smallest one whose deviance is within this of the best.
NEARLY_AS_LIKELY = 1.0
# The correction for few gaps removes at most this share of the counts' deviance. In groups of unequal size, it could
# otherwise cancel all evidence.
MOST_OVERSTATED = 0.6


@dataclass
class Effects(ParallelArrays):
    """All (p,). Of contrasts that are tested together, `contrast` is the one with the largest effect."""

    effect: Floats
    low: Floats
    high: Floats
    error: Floats
    p: Floats
    statistic: Floats  # t, or F for several contrasts
    df: Floats
    contrast: Positions
    is_bound: Flags

    @classmethod
    def unknown(cls, size: int) -> Effects:
        return cls(*np.full((7, size), np.nan), np.zeros(size, np.intp), np.zeros(size, dtype=bool))  # type: ignore[call-arg]


def effects_of(model: TableFit, contrasts: list[int], shared_error: Floats, *, intervals: bool = True) -> Effects:
    """Test the contrasts at these places together. `shared_error` is added to the covariance of their estimates."""
    found, has_gaps = Effects.unknown(len(model.table.values)), model.has_gaps
    shared_error = of_each_feature(shared_error, model.table.is_apart)
    for part in in_parts(~has_gaps, model.design):
        found.put(part, _by_least_squares(model, part, model.design.contrasts[contrasts], shared_error[part]))
    for part in in_parts(has_gaps, model.design):
        found.put(part, _by_likelihood(model, part, contrasts, shared_error[part], intervals))
    return found


def of_each_feature(shared_error: Floats, is_apart: Flags) -> Floats:
    """Return the (p, c, c) shared error. It is in log units, so a feature that is tested without logs has none."""
    return shared_error * ~is_apart[:, None, None]


def wald(effects: Floats, covariance: Floats, df: Floats) -> Effects:
    """Apply Wald's t or F test to (p, c) estimates with their (p, c, c) covariance."""
    (p, c), at = effects.shape, np.abs(effects).argmax(axis=1)
    square = (effects * np.linalg.solve(covariance, effects[..., None])[..., 0]).sum(axis=1)
    effect, error = effects[np.arange(p), at], np.sqrt(covariance[np.arange(p), at, at])
    half_width = _critical(df, c) * error
    statistic = square / c if c > 1 else effect / error
    chance = stats.f.sf(square / c, c, df)
    return Effects(
        effect, effect - half_width, effect + half_width, error, chance, statistic, df, at, np.zeros(p, bool)
    )


def sampling_error(
    fit: WeightedFit, contrasts: Floats, variances: Variances, group: Positions, weights: Floats | None = None
) -> tuple[Floats, Floats]:
    """The (p, c, c) covariance of the contrasts, and its degrees of freedom. By default all cells are observed."""
    influence = fit.influence(np.broadcast_to(contrasts, (len(fit.weights), *contrasts.shape)))
    noise = variances.of_group[:, group] if weights is None else 1 / weights
    influence = np.broadcast_to(influence, (len(contrasts), *noise.shape))
    covariance = np.einsum("apm,bpm,pm->pab", influence, influence, noise)
    return covariance, np.min([variances.df_of(by_group(one**2 * noise, group)) for one in influence], axis=0)


def _critical(df: Floats, n_contrasts: int) -> Floats:
    """Return the t quantile of an interval, with Šidák's correction for picking the largest of several effects."""
    return stats.t.isf((1 - (1 - ALPHA) ** (1 / n_contrasts)) / 2, df)


def _undetermined(model: TableFit, features: Positions, contrasts: Floats, observed: WeightedFit) -> Flags:
    """Find the (p, c) contrasts that the observed cells alone cannot estimate."""
    complete = WeightedFit(model.design, 1 / model.of_cells(features))
    variances = (np.einsum("ca,pab,cb->pc", contrasts, fit.covariance, contrasts) for fit in (observed, complete))
    return next(variances) > UNDETERMINED * next(variances)


def _by_least_squares(model: TableFit, features: Positions, contrasts: Floats, shared_error: Floats) -> Effects:
    fit, coefficients, _ = observed_fit(model.design, model.table.values[features], model.of_cells(features))
    variances, group = model.variances.take(features), model.design.spread_group
    covariance, df = sampling_error(fit, contrasts, variances, group, fit.weights)
    found = wald(coefficients @ contrasts.T, covariance + shared_error, df)
    silent = np.flatnonzero(_undetermined(model, features, contrasts, fit).any(axis=1))
    found.put(silent, Effects.unknown(len(silent)))
    return found


def _by_likelihood(
    model: TableFit, features: Positions, places: list[int], shared_error: Floats, intervals: bool
) -> Effects:
    contrasts = model.design.contrasts[places]
    likelihood, (c, k), rows = model.likelihood(features), contrasts.shape, np.arange(len(features))
    best_fit = likelihood.best_fit()
    fit, estimates = WeightedFit(model.design, best_fit.weights), best_fit.coefficients @ contrasts.T
    variances, group = model.variances.take(features), model.design.spread_group
    covariance, df = sampling_error(fit, contrasts, variances, group, best_fit.weights)
    is_open = _undetermined(
        model, features, contrasts, observed_fit(model.design, likelihood.values, likelihood.variances)[0]
    )
    # Between two groups that both lack the feature there is nothing to show.
    seen = by_group(model.table.seen[features], model.design.group) > 0
    is_unobserved = ~(seen @ (model.design.weights[places] != 0).T)
    at = np.where(is_unobserved, -1, np.abs(estimates)).argmax(axis=1)
    effect, is_bound, variance = estimates[rows, at], is_open[rows, at], covariance[rows, at, at]
    damping = variance / (variance + shared_error[rows, at, at])

    def df_at(own: Positions, point: FeatureFits) -> Floats:
        """Raise the degrees of freedom as far as the deviance does not rest on the estimated variance."""
        rise = np.maximum(point.deviance - best_fit.deviance[own], 1e-9)
        share = np.clip((point.squares.sum(axis=1) - best_fit.squares[own].sum(axis=1)) / rise, 0.05, 1)
        return df[own] / share**2

    null = likelihood.constrained_fit(best_fit, np.broadcast_to(contrasts, (len(rows), c, k)), np.zeros((len(rows), c)))
    rise, final = np.maximum(null.deviance - best_fit.deviance, 1e-12), df_at(rows, null)
    of_gaps = rise - np.sum(null.squares - best_fit.squares, axis=1, where=model.table.seen[features])
    damping *= _corrected_deviance(model, features, places, rise, np.clip(of_gaps, 0, rise)) / rise
    square = damping * rise
    statistic = square / c if c > 1 else np.sign(effect) * np.sqrt(square)
    low, high = np.full((2, len(rows)), np.nan)
    error = np.sqrt(variance / damping)
    found = Effects(effect, low, high, error, stats.f.sf(square / c, c, final), statistic, final, at, is_bound)

    def profile_limit(chosen: Flags, side: float, height: float | None = None) -> Floats:
        own = rows[chosen]

        def critical(active: Positions, point: FeatureFits) -> Floats:
            if height is not None:
                return np.full(len(active), height)
            return _critical(df_at(own[active], point), c) / np.sqrt(damping[own[active]])

        guess = effect + side * _critical(df, c) * error
        first = np.where(is_bound, 0.0, guess)[own]
        return likelihood.take(chosen).profile_limit(best_fit.take(own), contrasts[at[own]], first, critical, side)

    sides = np.where(effect < 0, 1.0, -1.0)  # on which a bound lies
    least = np.zeros(len(rows))
    for side, profile_limits in ((-1.0, found.low), (1.0, found.high)):
        if (bounded := is_bound & (sides == side)).any():
            least[bounded] = side * np.minimum(side * profile_limit(bounded, side, NEARLY_AS_LIKELY), 0)
        if intervals:
            profile_limits[:] = side * np.inf
            if (closed := ~is_bound | bounded).any():
                profile_limits[closed] = profile_limit(closed, side)
    found.effect = np.where(is_bound, least, effect)
    found.effect += 0.0  # or a bound of nothing would show as -0
    found.put(
        blind := is_unobserved.all(axis=1)
        | (np.isinf(found.low) & np.isinf(found.high) & is_bound & (rise < NEARLY_AS_LIKELY)),
        Effects.unknown(blind.sum()),
    )
    return found


def _corrected_deviance(
    model: TableFit, features: Positions, places: list[int], deviance: Floats, of_gaps: Floats
) -> Floats:
    """Scale down the part of the deviance that is `of_gaps`, since χ² gives too small p values for few gaps.

    Counts of a few gaps are far from normal: 3 of 5 against 0 of 5 has a deviance of 5.5, where the exact test's mid-p
    matches 3.0. With one value and one gap added to each group, the deviance of the counts comes close to that test.
    """
    compared = (model.design.weights[places] != 0).any(axis=0)
    table = model.table.take(features)
    counts = np.array([by_group(cells, model.design.group)[:, compared] for cells in (table.seen, table.informative)])
    plain, corrected = _deviance(counts), _deviance(counts + 1)
    excess = np.clip(plain - corrected, 0, MOST_OVERSTATED * plain)
    tempered = deviance - excess * np.minimum(of_gaps / np.maximum(plain, 1e-9), 1)
    # Seen in one group alone, and patchy even there, a feature is at the edge of detection. Only the counts can tell.
    seen, gaps = counts > 0
    is_patchy = (seen.sum(axis=1) == 1) & gaps.all(axis=1) & (compared.sum() > 1)
    return np.where(is_patchy, np.minimum(tempered, np.maximum(corrected, 1e-3 * deviance)), tempered)


def _deviance(counts: Floats) -> Floats:
    """Return the deviance against one rate of gaps in all groups, from (2, p, groups) counts."""
    expected = counts.sum(axis=0) * counts.sum(axis=2, keepdims=True) / counts.sum(axis=(0, 2))[:, None].clip(1)
    return 2 * xlogy(counts, counts / np.maximum(expected, 1e-9)).sum(axis=(0, 2))
