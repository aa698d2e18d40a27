"""The linear model on completed tables, pooled by Rubin's rules."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from imputekit._core import Flags, Floats, Positions, ratio
from imputekit.inference._design import Design
from imputekit.inference._effects import Effects, of_each_feature, sampling_error, wald
from imputekit.inference._linear import WeightedFit, error_squares
from imputekit.inference._moderation import Prior, Variances

# Draws count as equal if they raise the variance by less than this share.
NO_INCREASE = 1e-12
# If the fraction of missing information exceeds this, pairs of groups are tested too.
MUCH_UNKNOWN = 0.3


@dataclass(frozen=True)
class Pooled:
    """All that the tests need of some completions of a p × m table."""

    design: Design
    fit: WeightedFit
    coefficients: Floats  # (tables, p, k)
    squares: Floats  # (p, groups), as the mean over the tables
    df: Floats  # (p, groups)
    prior: Prior

    @classmethod
    def of(cls, design: Design, tables: Iterable[Floats], is_apart: Flags, prior: Prior | None = None) -> Pooled:
        fit, parts = WeightedFit(design, np.ones((1, len(design.group)))), []
        for table in tables:
            levels = table.mean(axis=1)
            coefficients = fit.coefficients(centred := table - levels[:, None])
            residuals = centred - fit.fitted(centred, coefficients)
            residuals[np.abs(residuals) < 1e-12 * np.abs(table)] = 0  # rounding
            squares, df = error_squares(design, residuals, np.ones(table.shape, bool), 1 - fit.leverage())
            parts.append((coefficients, squares, levels))
        every, squares, abundance = map(np.array, zip(*parts, strict=True))
        squares = squares.mean(axis=0)
        df = np.broadcast_to(df, squares.shape)
        return cls(design, fit, every, squares, df, prior or Prior.of(squares, df, abundance.mean(axis=0), is_apart))

    def effects(self, places: list[int], shared_error: Floats) -> tuple[Effects, Floats]:
        """Test the contrasts at these places. Also return the share of their variance that is due to the gaps."""
        contrasts, variances = self.design.contrasts[places], self.prior.moderated(self.squares, self.df)
        shared_error = of_each_feature(shared_error, self.prior.is_apart)
        found, unknown = self._pooled(contrasts, variances, shared_error)
        if len(places) > 1 and (is_unsure := unknown > MUCH_UNKNOWN).any():
            # Li et al.'s test spreads one group's gaps over all contrasts, which would hide a change between the rest.
            steps = [np.array([first - second]) for first, second in combinations(np.eye(len(places) + 1)[:, 1:], 2)]
            each = [self._pooled(step @ contrasts, variances, step @ shared_error @ step.T)[0].p for step in steps]
            found.p = np.where(is_unsure, np.minimum(found.p, len(steps) * np.min(each, axis=0)), found.p)
        return found, unknown

    def _pooled(self, contrasts: Floats, variances: Variances, shared_error: Floats) -> tuple[Effects, Floats]:
        within, df = sampling_error(self.fit, contrasts, variances, self.design.spread_group)
        within, estimates = within + shared_error, self.coefficients @ contrasts.T
        mean, (n_tables, p, c) = estimates.mean(axis=0), estimates.shape
        if n_tables == 1:
            return wald(mean, within, df), np.full(p, np.nan)
        between = np.einsum("tpa,tpb->pab", estimates - mean, estimates - mean) / (n_tables - 1)
        increase = (1 + 1 / n_tables) * np.trace(np.linalg.solve(within, between), axis1=1, axis2=2) / c
        pooled = _pooled_df(np.maximum(increase, NO_INCREASE), df, n_tables, c)
        found = wald(mean, within * (1 + increase)[:, None, None], np.where(increase > NO_INCREASE, pooled, df))
        return found, np.where(increase > NO_INCREASE, increase / (1 + increase), 0)

    def explained(self) -> Floats:
        """Eta squared: the groups' share of the variation that the covariates leave."""
        contrasts = self.design.all_effects
        estimates = self.coefficients.mean(axis=0) @ contrasts.T
        squares = np.sum(estimates @ np.linalg.inv(contrasts @ self.fit.covariance[0] @ contrasts.T) * estimates, 1)
        return ratio(squares, squares + self.squares.sum(axis=1))

    def refitted(self, table: Floats, features: Positions) -> Pooled:
        """Fit other values of some features, keeping the prior on the variances that the whole table gave."""
        return Pooled.of(self.design, [table], self.prior.is_apart[features], self.prior.take(features))


def _pooled_df(increase: Floats, complete: Floats, n_tables: int, n_contrasts: int) -> Floats:
    """Barnard and Rubin's small-sample combination with the complete-data degrees of freedom."""
    t = n_contrasts * (n_tables - 1)
    if n_contrasts > 1 and t > 4:
        between = 4 + (t - 4) * (1 + (1 - 2 / t) / increase) ** 2
    else:
        between = t * (1 + 1 / n_contrasts) * (1 + 1 / increase) ** 2 / 2
    return 1 / (1 / between + (1 + increase) * (complete + 3) / (complete * (complete + 1)))
