"""Weighted least squares of many features on one design. Tables are p × m, features in rows."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from imputekit._core import Flags, Floats, Positions
from imputekit.inference._design import Design


class WeightedFit:
    """The normal equations under one table of weights. The subjects' levels are swept out, so many cost little."""

    def __init__(self, design: Design, weights: Floats) -> None:
        self.weights, self._matrix, self._subject = weights, design.matrix, design.subject
        m, k = design.matrix.shape
        self._members = sparse.csr_array((np.ones(m), (np.arange(m), design.subject)))
        self._totals = self._by_subject(weights)
        # (p, subjects, k): each subject's weighted mean of the design's rows
        self._means = np.stack([self._by_subject(weights * column) / self._totals for column in design.matrix.T], -1)
        products = (design.matrix[:, :, None] * design.matrix[:, None]).reshape(m, -1)
        between = self._means.transpose(0, 2, 1) @ (self._means * self._totals[..., None])
        self.covariance = np.linalg.inv((weights @ products).reshape(-1, k, k) - between)

    def _by_subject(self, table: Floats) -> Floats:
        return table @ self._members if self._subject.any() else table.sum(axis=1, keepdims=True)

    def coefficients(self, weighted: Floats) -> Floats:
        """Return the (p, k) coefficients for a table that is already multiplied by the weights."""
        moments = weighted @ self._matrix - np.einsum("ps,psk->pk", self._by_subject(weighted), self._means)
        return np.einsum("pab,pb->pa", self.covariance, moments)

    def fitted(self, weighted: Floats, coefficients: Floats) -> Floats:
        """Return the fitted values for these coefficients, with each subject's best level."""
        return (self._by_subject(weighted) / self._totals)[:, self._subject] + self._centred_times(coefficients)

    def _centred_times(self, vectors: Floats) -> Floats:
        return vectors @ self._matrix.T - np.einsum("psk,pk->ps", self._means, vectors)[:, self._subject]

    def influence(self, contrasts: Floats) -> Floats:
        """(c, p, m): what each cell adds to the estimate of each of the (p, c, k) contrasts, per unit of its value."""
        directions = (contrasts @ self.covariance).transpose(1, 0, 2)
        return np.array([self.weights * self._centred_times(direction) for direction in directions])

    def leverage(self) -> Floats:
        roots = np.linalg.cholesky((self.covariance + self.covariance.transpose(0, 2, 1)) / 2).transpose(2, 0, 1)
        within = sum(self._centred_times(root) ** 2 for root in roots)
        return self.weights * (1 / self._totals[:, self._subject] + within)


def by_group(table: Floats | Flags, group: Positions) -> Floats:
    """Sum a (p, m) table within each group of units."""
    return table @ np.eye(group.max() + 1)[group]


def error_squares(design: Design, residuals: Floats, seen: Flags, df: Floats) -> tuple[Floats, Floats]:
    """The (p, groups) sums of squares that an effect is judged against, and their degrees of freedom.

    Subjects differ in slope, so a trend within subjects is judged against the scatter of their own slopes.
    """
    if not design.has_own_slopes:
        return by_group(residuals**2, design.spread_group), by_group(df, design.spread_group)
    x = design.of_samples(design.model_frame.by.to_numpy())
    sizes = by_group(seen, design.subject)
    centred = seen * (x - (by_group(seen * x, design.subject) / np.maximum(sizes, 1))[:, design.subject])
    lengths = by_group(centred**2, design.subject)
    has_slope = lengths > 1e-12 * np.ptp(x) ** 2
    squares = by_group(centred * residuals, design.subject) ** 2 / np.where(has_slope, lengths, np.inf)
    return squares.sum(axis=1, keepdims=True), np.maximum(has_slope.sum(axis=1, keepdims=True) - 1.0, 0)
