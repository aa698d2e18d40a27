"""Cells that were never measured, for the methods that would otherwise read them as low values.

Such a method is shown a donor sample's cells in their place, gaps included. That keeps each feature's distribution and
missing share. The cells themselves are predicted from the sample's other features, by ridge regression.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from imputekit._core import FeatureScale, Flags, Floats, Positions, find_rows, mean_and_sd, row_keys

# The ridge penalties that are tried, per predictor. The last one gives nearly the feature's mean.
PENALTIES = (0.03, 0.2, 1.2, 8.0, 1000.0)
MOST_DONORS = 300
# A predictor counts as at most this many SDs from its mean.
PREDICTOR_CLIP = 4.0
# The missing share at this quantile of the features is taken for random loss, and any more for low values.
RANDOM_LOSS_QUANTILE = 0.3
# A new sample is taken to lack a panel only if the fitted samples usually show this many of its features.
FEWEST_SHOWN = 6


@dataclass(frozen=True)
class Prediction:
    """One entry for each cell that was never measured, on the scale that is modelled."""

    rows: Positions
    columns: Positions
    mean: Floats
    sd: Floats


class UnmeasuredCells:
    """Tables are n × p, on the scale given. A panel is a set of features that the same samples lack.

    A fitted sample is predicted only if more than `least_share` of its features were never measured.
    """

    def __init__(self, values: Floats, marks: Flags, blanks: Flags, scale: FeatureScale, least_share: float) -> None:
        self._scale = scale
        self._marks = marks
        self._blanks = blanks
        self._keys = row_keys(values)
        table = scale.to(values)
        self._mean, self._sd = mean_and_sd(table)
        table = (table - self._mean) / self._sd
        self._missing_share = np.sum(np.isnan(table) & ~marks, axis=0) / np.sum(~marks, axis=0)
        random_share = np.quantile(self._missing_share, RANDOM_LOSS_QUANTILE)
        low_share = np.maximum(1 - random_share / np.maximum(self._missing_share, 1e-9), 0)
        self._gap_value = low_share * np.nanmin(table, axis=0)
        self._table = self._standardised(values, marks)
        patterns, panel_of = np.unique(np.packbits(marks, axis=0).T, axis=0, return_inverse=True)
        self._panels = [np.flatnonzero(panel_of.ravel() == at) for at in np.flatnonzero(patterns.any(axis=1))]
        self._disguised = self._with_donors(values)
        self._predicted = marks & (marks.mean(axis=1, keepdims=True) > least_share)
        self._of_fitted = self._predict(self._table, self._predicted)

    def disguised(self, values: Floats) -> Floats:
        """`values`, with a donor's cells in place of those that a fitted sample never had measured."""
        source = find_rows(values, self._keys)
        return np.where(source[:, None] >= 0, self._disguised[source], values)

    def predict(self, values: Floats) -> Prediction:
        """Predict the cells that were never measured.

        For a new sample, those are the panels in which it has no value.
        """
        source = find_rows(values, self._keys)
        if np.array_equal(source, np.arange(len(self._keys))):
            return self._of_fitted
        marks = self._predicted[source] & (source[:, None] >= 0)
        for panel in self._panels:
            if np.sum(1 - self._missing_share[panel]) >= FEWEST_SHOWN:
                marks[np.ix_((source < 0) & np.isnan(values[:, panel]).all(axis=1), panel)] = True
        return self._predict(self._standardised(values, marks), marks)

    def _standardised(self, values: Floats, marks: Flags) -> Floats:
        table = np.clip((self._scale.to(values) - self._mean) / self._sd, -PREDICTOR_CLIP, PREDICTOR_CLIP)
        return np.where(marks, 0, np.where(np.isnan(table), self._gap_value, table))

    def _with_panels(self, marks: Flags) -> Iterator[tuple[Positions, Positions, Positions, Positions]]:
        """For each panel: its features, the samples that lack it, the donors, and the features to predict it from."""
        for panel in self._panels:
            if len(rows := np.flatnonzero(marks[:, panel[0]])):
                measured = ~self._marks[:, panel[0]]
                donors = np.flatnonzero(measured & ~self._blanks if (measured & ~self._blanks).any() else measured)
                is_shared = self._marks[~measured].mean(axis=0) < 0.5
                yield panel, rows, donors[:: 1 + len(donors) // MOST_DONORS], np.flatnonzero(is_shared)

    def _with_donors(self, values: Floats) -> Floats:
        """Copy each missing panel from the nearest of the donor samples that have been used the least."""
        disguised = values.copy()
        for panel, rows, donors, predictors in self._with_panels(self._marks):
            known, uses = self._table[np.ix_(donors, predictors)], np.zeros(len(donors))
            distances = (known**2).sum(axis=1) - 2 * self._table[np.ix_(rows, predictors)] @ known.T
            for row, own in zip(rows, distances, strict=True):
                nearest = np.lexsort((own, uses))[0]
                uses[nearest] += 1
                disguised[row, panel] = values[donors[nearest], panel]
        return disguised

    def _predict(self, table: Floats, marks: Flags) -> Prediction:
        mean, sd = np.zeros(table.shape), np.ones(table.shape)
        for panel, rows, donors, predictors in self._with_panels(marks):
            known, targets = self._table[np.ix_(donors, predictors)], self._table[np.ix_(donors, panel)]
            cells = np.ix_(rows, panel)
            mean[cells], sd[cells] = ridge_prediction(known, targets, table[np.ix_(rows, predictors)])
        rows, columns = np.nonzero(marks)
        spread = self._sd[columns]
        return Prediction(rows, columns, self._mean[columns] + spread * mean[marks], spread * sd[marks])


def ridge_prediction(known: Floats, targets: Floats, asked: Floats) -> tuple[Floats, Floats]:
    """The (m, q) predictions for the (m, k) `asked` samples, from (n, k) `known` samples with (n, q) `targets`.

    The penalty is the one with the least leave-one-out error. The (q,) SDs of those errors are returned too.
    """
    n, k = known.shape
    if n < 3 or not k:
        return np.broadcast_to(targets.mean(axis=0), (len(asked), targets.shape[1])), np.ones(targets.shape[1])
    centre, level = known.mean(axis=0), targets.mean(axis=0)
    known, targets = known - centre, targets - level
    gram = known @ known.T / k
    fits = []
    for penalty in PENALTIES:
        inverse = np.linalg.inv(gram + penalty * np.eye(n))
        weights = inverse @ targets
        # The intercept takes 1 / n of each sample's leverage.
        errors = weights / (np.diag(inverse) - 1 / (n * penalty))[:, None]
        fits.append((weights, np.sqrt(np.mean(errors**2, axis=0))))
    weights, sd = min(fits, key=lambda fit: np.mean(fit[1] ** 2))
    return level + (asked - centre) @ known.T / k @ weights, sd
