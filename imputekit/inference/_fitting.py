"""Fitting a table: its variances and its detection curves, which are learned in turn."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from imputekit._core import Flags, Floats, Positions, checkpoint, pieces
from imputekit.inference._design import Design
from imputekit.inference._detection import Detection, Table
from imputekit.inference._likelihood import FAINT_WEIGHT, Likelihood
from imputekit.inference._linear import WeightedFit, by_group, error_squares
from imputekit.inference._moderation import Prior, Variances

# Features are fitted in parts of about this many cells, so that time and memory grow in step with the table.
CELLS_PER_PART = 30_000
# The detection curves are learned from evenly spaced features with at most this many cells, or this many features.
CELLS_TO_LEARN_FROM, FEWEST_TO_LEARN_FROM = 20_000, 60
# The curves and the variances are fitted in turn this often, and twice as often if the variances of the groups
# differ by this factor. Where a limit cuts into the wider group, the curves take longer to converge.
ROUNDS, UNEQUAL_VARIANCES = 2, 2.0
# When the curves are learned, a feature keeps its effects only if they lower the deviance by this much. Chance
# differences would otherwise pass for sharp limits.
CLEAR_DEVIANCE = 10
# However the gaps lie, they leave at least this share of the observed residuals' squares.
LEAST_SQUARES_KEPT = 0.5


@dataclass(frozen=True)
class TableFit:
    table: Table
    design: Design
    variances: Variances
    detection: Detection | None  # None if gaps are ignored, or if there are none

    def take(self, features: Positions) -> TableFit:
        return replace(self, table=self.table.take(features), variances=self.variances.take(features))

    def likelihood(self, features: Positions) -> Likelihood:
        assert self.detection is not None
        table, variances = self.table.take(features), self.of_cells(features)
        return Likelihood(self.design, table.values, variances, self.detection.curves(table, variances))

    def of_cells(self, features: Positions) -> Floats:
        return self.variances.of_group[features][:, self.design.spread_group]

    @property
    def has_gaps(self) -> Flags:
        """The features whose gaps count."""
        return np.asarray(self.table.informative.any(axis=1)) & (self.detection is not None)


def in_parts(features: Flags, design: Design) -> Iterator[Positions]:
    chosen = np.flatnonzero(features)
    for part in pieces(len(chosen), max(CELLS_PER_PART // len(design.group), 1)):
        checkpoint("Testing")
        yield chosen[part]


def observed_fit(design: Design, values: Floats, variances: Floats | float = 1.0) -> tuple[WeightedFit, Floats, Floats]:
    """Least squares on the observed cells, with its coefficients and means. A group with none is put low."""
    seen = ~np.isnan(values)
    lowest = np.nanmin(values, axis=1, keepdims=True)
    low = lowest - 3 * (np.nanmax(values, axis=1, keepdims=True) - lowest)
    fit = WeightedFit(design, np.where(seen, 1, FAINT_WEIGHT) / variances)
    weighted = fit.weights * (np.where(seen, values, low) - lowest)
    coefficients = fit.coefficients(weighted)
    return fit, coefficients, lowest + fit.fitted(weighted, coefficients)


def residual_squares(design: Design, values: Floats) -> tuple[Floats, Floats]:
    """The (p, groups) sums of squares of the observed cells, and their degrees of freedom."""
    shape = (len(values), design.spread_group.max() + 1)
    squares, df = np.zeros(shape), np.zeros(shape)
    for part in in_parts(np.ones(len(values), dtype=bool), design):
        own = values[part]
        (fit, _, means), seen = observed_fit(design, own), ~np.isnan(own)
        residuals = np.where(seen, own - means, 0)
        # An exact fit leaves rounding, and the pull of the gaps.
        residuals[np.abs(residuals) < 1e-5 * np.nanstd(own, axis=1, keepdims=True) + 1e-12 * np.abs(means)] = 0
        squares[part], df[part] = error_squares(design, residuals, seen, np.where(seen, 1 - fit.leverage(), 0))
    return squares, np.where(df > 1e-3, df, 0)


def fit_model(table: Table, design: Design, *, uses_gaps: bool = True) -> TableFit:
    """Learn the variances and the detection curves. Every feature of `table` must have an observed value."""
    observed, df = residual_squares(design, table.values)
    abundance = np.nanmean(table.values, axis=1)
    model = TableFit(table, design, Prior.of(observed, df, abundance, table.is_apart).moderated(observed, df), None)
    if not uses_gaps or not table.informative.any():
        return model
    wanted = max(CELLS_TO_LEARN_FROM // len(design.group), FEWEST_TO_LEARN_FROM)
    alike = np.flatnonzero(~table.is_apart | table.is_apart.all())
    some = np.sort(alike[np.argsort(abundance[alike], kind="stable")][:: -(-len(alike) // wanted)])
    means = observed_fit(design, table.values[some], model.of_cells(some))[2]
    for done in range(2 * ROUNDS):
        if done and (has_gaps := model.has_gaps[some]).any():
            means[has_gaps] = _means_with_clear_effects(model, some[has_gaps])
        model = replace(model, detection=Detection.learn(table.take(some), means, model.of_cells(some)))
        if design.has_own_slopes:
            break
        squares = observed.copy()
        for part in in_parts(model.has_gaps, design):
            likelihood = model.likelihood(part)
            found = by_group(likelihood.best_fit().squares * likelihood.variances, design.spread_group)
            squares[part] = np.where(df[part] > 0, np.maximum(found, LEAST_SQUARES_KEPT * observed[part]), 0)
        prior = Prior.of(squares, df, abundance, table.is_apart)
        model = replace(model, variances=prior.moderated(squares, df))
        if done + 1 >= ROUNDS and np.ptp(np.log(prior.ratios)) < np.log(UNEQUAL_VARIANCES):
            break
    return model


def _means_with_clear_effects(model: TableFit, features: Positions) -> Floats:
    """Each cell's mean, with the feature's effects if they are clear, and otherwise without."""
    likelihood, contrasts = model.likelihood(features), model.design.all_effects
    best_fit = likelihood.best_fit()
    constraints = np.broadcast_to(contrasts, (len(features), *contrasts.shape))
    null = likelihood.constrained_fit(best_fit, constraints, np.zeros(constraints.shape[:2]))
    is_clear = null.deviance - best_fit.deviance > CLEAR_DEVIANCE + 2 * (len(contrasts) - 1)
    return np.where(is_clear[:, None], best_fit.means, null.means)
