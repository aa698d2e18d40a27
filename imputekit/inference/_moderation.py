"""Variances that borrow from other features (Smyth 2004), around a trend in abundance (Law et al. 2014).

A group's variance also borrows from the feature's other groups, as far as the table shows them to be alike. Where
nothing speaks against equal variances they are pooled, and this is the method of those papers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import digamma, polygamma

from imputekit._core import Flags, Floats, ParallelArrays, Positions, ratio
from imputekit.inference._model_frame import FEWEST_FOR_TYPICAL

# The trend gains a knot at each of these numbers of features.
KNOTS_FROM = (3, 6, 30)
# Groups count as unequal in variance at this p value, in the whole table or in any one of its features.
UNEQUAL_P = 0.01
# Rounded values can agree exactly, so a variance counts as at least this share of the median one.
SMALLEST_SHARE = 1e-5
INFINITE_DF = 1e9


@dataclass(frozen=True)
class Variances(ParallelArrays):
    of_group: Floats  # (p, groups)
    df: Floats  # (p, groups): the degrees of freedom behind each
    pooled_df: Floats  # (p,)

    def df_of(self, parts: Floats) -> Floats:
        """Return Satterthwaite's degrees of freedom for a variance that is the sum of these (p, groups) parts."""
        return np.minimum(ratio(parts.sum(axis=1) ** 2, (parts**2 / self.df).sum(axis=1)), self.pooled_df)


@dataclass(frozen=True)
class Prior:
    """What the table as a whole says about each feature's variances."""

    variance: Floats  # (p,)
    df: float
    ratios: Floats  # (groups,): each one's usual share of that variance
    between_df: Floats  # (p,): how far one group speaks for another, in degrees of freedom
    most_df: float
    is_apart: Flags  # (p,): the features on a scale of their own, which neither lend nor borrow

    @classmethod
    def of(cls, squares: Floats, df: Floats, abundance: Floats, is_apart: Flags) -> Prior:
        """Estimate the prior from the (p, groups) residual sums of squares and their degrees of freedom."""
        squares = np.where(is_apart[:, None], 0, squares)
        ratios, between_df = _group_pattern(squares, df)
        total, pooled = df.sum(axis=1), (squares / ratios).sum(axis=1)
        usable = (total > 0.5) & (pooled > 0)
        if not usable.any():
            return cls(np.ones(len(total)), 1 / INFINITE_DF, ratios, between_df, INFINITE_DF, is_apart)
        logs, noise = _log_variances(pooled[usable], total[usable])
        basis = _spline(abundance[usable], abundance)
        slopes, _, rank, _ = np.linalg.lstsq(basis[usable], logs, rcond=None)
        if len(logs) <= rank:
            return cls(
                np.full(len(total), np.exp(logs.mean())), 1 / INFINITE_DF, ratios, between_df, INFINITE_DF, is_apart
            )
        prior = _df_for(np.sum((logs - basis[usable] @ slopes) ** 2) / (len(logs) - rank) - noise.mean())
        variance = np.exp(basis @ slopes + digamma(prior / 2) - np.log(prior / 2))
        return cls(variance, prior, ratios, between_df, float(total[usable].sum()), is_apart)

    def take(self, features: Positions | slice) -> Prior:
        return replace(
            self,
            variance=self.variance[features],
            between_df=self.between_df[features],
            is_apart=self.is_apart[features],
        )

    def moderated(self, squares: Floats, df: Floats) -> Variances:
        ratios = np.where(self.is_apart[:, None], 1, self.ratios)
        scaled = squares / ratios
        total = df.sum(axis=1)
        prior_df = np.where(self.is_apart, 1 / INFINITE_DF, self.df)
        own_variance = ratio(scaled.sum(axis=1), total)
        variance = np.where(self.is_apart & (own_variance > 0), own_variance, self.variance)[:, None]
        others = (prior_df + total)[:, None] - df
        expected = (prior_df[:, None] * variance + scaled.sum(axis=1, keepdims=True) - scaled) / others
        borrowed = 1 / (1 / others + 1 / self.between_df[:, None])
        variances = ratios * (borrowed * expected + scaled) / (borrowed + df)
        pooled = np.minimum(prior_df + total, self.most_df)
        return Variances(np.maximum(variances, 1e-9 * variance), borrowed + df, pooled)


def _log_variances(squares: Floats, df: Floats) -> tuple[Floats, Floats]:
    """Unbiased logs of the variances, and the variance that sampling alone gives them."""
    variances = np.maximum(squares / df, SMALLEST_SHARE * np.median(squares / df))
    return np.log(variances) - digamma(df / 2) + np.log(df / 2), polygamma(1, df / 2)


def _df_for(spread: float) -> float:
    """The degrees of freedom at which a log variance has this variance."""
    if spread <= 4 / INFINITE_DF:
        return INFINITE_DF
    return 2 * brentq(lambda half: polygamma(1, half) - spread, 1e-6, INFINITE_DF)


def _spline(known: Floats, wanted: Floats) -> Floats:
    """A natural cubic basis with knots at quantiles, which stays level beyond them."""
    knots = np.unique(np.quantile(known, np.linspace(0, 1, 1 + sum(len(known) >= size for size in KNOTS_FROM))))
    if len(knots) < 2:
        return np.ones((len(wanted), 1))
    return CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(np.clip(wanted, knots[0], knots[-1]))


def _group_pattern(squares: Floats, df: Floats) -> tuple[Floats, Floats]:
    """Return the groups' usual ratios of variance, and the df with which each feature's groups follow them."""
    p, n_groups = squares.shape
    ratios, between_df = np.ones(n_groups), np.full(p, INFINITE_DF)
    usable = ((df > 0.5) & (squares > 0)).all(axis=1)
    if n_groups == 1 or not usable.any():
        return ratios, between_df
    if usable.sum() < FEWEST_FOR_TYPICAL:
        return ratios, np.full(p, 1.0)  # as in Welch's test, each group mostly stands alone
    logs, noise = _log_variances(squares[usable], df[usable])
    apart, noise = logs - logs.mean(axis=1, keepdims=True), noise.mean(axis=1)
    usual, errors = apart.mean(axis=0), apart.std(axis=0, ddof=1) / np.sqrt(len(apart))
    clear = stats.norm.isf(UNEQUAL_P / 2 / (n_groups - 1))
    if (np.abs(usual) > clear * errors).any():
        ratios = np.exp(usual)
    excess = ((apart - usual) ** 2).sum(axis=1) / (n_groups - 1) - noise
    if excess.mean() > stats.norm.isf(UNEQUAL_P / 2) * excess.std(ddof=1) / np.sqrt(len(excess)):
        between_df[:] = _df_for(excess.mean() * n_groups / (n_groups - 1))
    odd = _bartlett((squares / ratios)[usable], df[usable]) < UNEQUAL_P / usable.sum()
    between_df[np.flatnonzero(usable)[odd]] = 1.0
    return ratios, between_df


def _bartlett(squares: Floats, df: Floats) -> Floats:
    """The p value of equal variances."""
    total, others = df.sum(axis=1), squares.shape[1] - 1
    statistic = total * np.log(squares.sum(axis=1) / total) - (df * np.log(squares / df)).sum(axis=1)
    return stats.chi2.sf(statistic / (1 + ((1 / df).sum(axis=1) - 1 / total) / (3 * others)), others)
