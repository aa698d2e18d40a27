"""The test's likelihood of the gaps, under the detection curve of `missingness._detection`.

A feature has no limit, the one that the whole table shares, or a hard or soft one of its own, and one of several rates
of random loss. Its likelihood is the sum over these, weighted by how common each is in the table. Tables are p × m.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr

from imputekit._core import Flags, Floats, ParallelArrays, Positions
from imputekit.missingness import MIXTURE_STEPS, NO_LIMIT, DetectionCurves, known_limits, may_be_below_limit

LOSSES = np.array([0.002, 0.03, 0.15, 0.4, 0.7])
# A feature's own limit is tried at these distances from its lowest value, in its SDs.
HARD_STEPS, HARD_SCALE = np.array([-1.8, -0.8, -0.3, -0.1, -0.02]), 0.01
SOFT_STEPS, SOFT_SCALE = np.array([-1.6, -0.8, 0.0, 0.7, 1.4, 2.2]), 0.6
# Before the gaps are seen, it lies this many SDs from the feature's mean, give or take so many.
OWN_LIMIT, OWN_LIMIT_SD = -1.5, 1.5
SHARED, NONE, HARD, SOFT = range(4)
KINDS = np.array([SHARED, NONE, *[HARD] * len(HARD_STEPS), *[SOFT] * len(SOFT_STEPS)])
# The shared limit is sought at these quantiles of the values, and these shares of the table's SD in scale.
SHARED_QUANTILES = np.array([0, 0.003, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.22, 0.3, 0.4])
SHARED_SCALES = np.array([0.01, 0.08, 0.2, 0.45, 0.9])
# This share of the prior is spread evenly over all kinds of gaps, so that none is ruled out.
EVEN_SHARE = 0.007
# Of the rate of random loss, the share that can pass for a cell marked as beyond a limit.
MISMARKED = 1e-4


@dataclass(frozen=True)
class Table(ParallelArrays):
    """Values on the scale that is tested, with what is known of their gaps."""

    values: Floats
    limits: Floats  # NaN if unknown; the upper limit where `above`
    below: Flags
    above: Flags
    not_measured: Flags
    offsets: Floats  # the raw signal less the normalised value, since a curve applies to the raw signal
    is_apart: Flags  # (p,): the features that are on a scale of their own, and so share nothing with the others

    @cached_property
    def raw(self) -> Floats:
        return self.values + self.offsets

    @cached_property
    def seen(self) -> Flags:
        return ~np.isnan(self.values)

    @cached_property
    def informative(self) -> Flags:
        """The gaps that say something about their value."""
        return self.above | may_be_below_limit(~self.seen, self.below, self.above, self.not_measured)


@dataclass(frozen=True)
class Detection:
    shared_limit: float
    shared_scale: float
    shares: Floats  # (losses, kinds): how common each is among the features

    @classmethod
    def learn(cls, table: Table, means: Floats, variances: Floats) -> Detection:
        """Fit the shared curve and the shares by maximum likelihood, given each cell's mean and variance."""
        values, own = table.raw[table.seen], CandidateCurves.of(table, _own_nodes(table, variances))
        logs = own.log_likelihoods(means, variances)[0]
        fixed = np.stack([logsumexp(logs[:, KINDS[1:] == kind], axis=1) for kind in (NONE, HARD, SOFT)], axis=1)

        def attempt(curve: tuple[float, float], steps: int = 3) -> tuple[float, Floats]:
            shared = CandidateCurves.of(table, _shared_node(*curve, len(means))).log_likelihoods(means, variances)[0]
            return mixture(np.concatenate([shared, fixed], axis=1), steps)

        # A soft curve can be at half height under the lowest value.
        quantiles, lowest = np.quantile(values, SHARED_QUANTILES), values.min()
        candidates = [
            (float(limit), float(scale))
            for scale in max(values.std(), 1e-9) * SHARED_SCALES
            for limit in (lowest - scale, lowest - scale / 2, *quantiles)
        ]
        best = max(candidates, key=lambda curve: attempt(curve)[0])
        shares = attempt(best, MIXTURE_STEPS)[1]
        return cls(*best, (1 - EVEN_SHARE) * shares + EVEN_SHARE / shares.size)

    def curves(self, table: Table, variances: Floats) -> CandidateCurves:
        shared = _shared_node(self.shared_limit, self.shared_scale, len(variances))
        curves = CandidateCurves.of(table, np.concatenate([shared, _own_nodes(table, variances)], axis=1))
        curves.log_prior[:, SHARED, table.is_apart] = -np.inf
        return replace(curves, log_prior=curves.log_prior + np.log(self.shares[:, KINDS, None]))


def mixture(logs: Floats, steps: int) -> tuple[float, Floats]:
    """The log likelihood and the shares of a mixture, from the (..., p) log likelihoods of its parts."""
    flat = logs.reshape(-1, logs.shape[-1])
    top = flat.max(axis=0)
    likelihoods, shares = np.exp(flat - top), np.full(len(flat), 1 / len(flat))
    for _ in range(steps):
        shares = shares * (likelihoods @ (1 / (shares @ likelihoods))) / len(top)
    return float(np.sum(np.log(shares @ likelihoods) + top)), shares.reshape(logs.shape[:-1])


@dataclass(frozen=True)
class GapTerms:
    """What the gaps add to a fit, as derivatives of their log likelihood."""

    log_likelihood: Floats  # (p,)
    slope: Floats  # (gaps,), in the cell's mean
    information: Floats  # (gaps,), as a weight
    squares: Floats  # (gaps,), in the log of its SD: what a squared residual is to an observed cell


@dataclass(frozen=True)
class CandidateCurves:
    """The candidate curves of some features, at their gaps. Gaps are ordered by feature."""

    feature: Positions
    unit: Positions
    side: Floats  # 1 under a limit, and −1 above one
    may_be_lost: Floats  # how far random loss can explain the gap
    curves: DetectionCurves  # the limits and scales are (nodes, gaps), and the rates of loss (losses, 1, 1)
    log_prior: Floats  # (losses, nodes, p), with the chance that the observed cells were detected

    @classmethod
    def of(cls, table: Table, nodes: Floats) -> CandidateCurves:
        """`nodes` is (3, nodes, p): each one's limit, its scale, and the log of its share of its kind."""
        limit, scale, log_mass = nodes
        at = feature, unit = np.nonzero(table.informative)
        stated, above = known_limits(table.limits[at], table.values, table.offsets, table.above, at), table.above[at]
        candidates = DetectionCurves(limit[:, feature], scale[:, feature], LOSSES.astype(np.float32)[:, None, None])
        # A stated limit is the same under every node, so it says nothing about which is right.
        is_open = np.asarray(np.isnan(table.limits).any(axis=1, where=~table.above & ~table.not_measured))
        detected = np.zeros(limit.shape)
        for row, own_limit, own_scale in zip(detected, limit, scale, strict=True):
            z = (table.raw - own_limit[:, None]) / own_scale[:, None]
            near = (z < 5) & is_open[:, None]
            row += np.bincount(np.nonzero(near)[0], log_ndtr(z[near]), len(row))
        kept = np.log1p(-LOSSES)[:, None, None] * table.seen.sum(axis=1)
        log_prior = log_mass + detected + kept
        return cls(
            feature,
            unit,
            np.where(above, -1.0, 1.0),
            np.where(table.below[at] | above, MISMARKED, 1).astype(np.float32),
            candidates.at_cells(table.offsets[at], stated),
            log_prior,
        )

    def take(self, features: Flags) -> CandidateCurves:
        own = features[self.feature]
        curves = replace(self.curves, limit=self.curves.limit[:, own], scale=self.curves.scale[:, own])
        feature, log_prior = (np.cumsum(features) - 1)[self.feature[own]], self.log_prior[..., features]
        return CandidateCurves(feature, self.unit[own], self.side[own], self.may_be_lost[own], curves, log_prior)

    def depths(self, variances: Floats) -> Floats:
        """For each gap, a mean at which any curve would have hidden it."""
        limit, sd = self.curves.limit, np.sqrt(variances[self.feature, self.unit] + self.curves.scale**2)
        return self.side * np.where(limit > NO_LIMIT / 2, self.side * limit - 4 * sd, np.inf).min(axis=0)

    def log_likelihoods(self, means: Floats, variances: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return (losses, nodes, p) log likelihoods, and for the gaps (losses, nodes, gaps) chances, z and SD."""
        at, losses = (self.feature, self.unit), self.curves.random_loss
        z, sd = self.curves.standardised(means[at], variances[at])
        z, sd = np.clip(self.side * z, -12, 12).astype(np.float32), sd.astype(np.float32)
        chances = (1 - losses) * ndtr(z) + losses * self.may_be_lost
        logs = self.log_prior.copy()
        if len(self.feature):
            starts = np.flatnonzero(np.diff(self.feature, prepend=-1))
            logs[..., self.feature[starts]] += np.add.reduceat(np.log(chances), starts, axis=-1)
        return logs, chances, z, sd

    def terms(self, means: Floats, variances: Floats) -> GapTerms:
        """Sum over the candidate curves, and differentiate the log of that sum."""
        logs, chances, z, sd = self.log_likelihoods(means, variances)
        top = logs.max(axis=(0, 1))
        weights = np.exp(np.maximum(logs - top, -50).astype(np.float32))
        total = weights.sum(axis=(0, 1))
        weights *= (1 - self.curves.random_loss) / total
        density = np.exp(-z * z / 2) / np.float32(np.sqrt(2 * np.pi))
        slopes = (weights[..., self.feature] / chances).sum(axis=0) * density / sd
        information = (slopes * np.maximum(density / ndtr(z) + z, 0) / sd).sum(axis=0)
        squares = -(slopes * z / sd).sum(axis=0) * variances[self.feature, self.unit]
        return GapTerms(top + np.log(total), -self.side * slopes.sum(axis=0), information, squares)


def _shared_node(limit: float, scale: float, size: int) -> Floats:
    return np.broadcast_to(np.array([limit, scale, 0])[:, None, None], (3, 1, size))


def _own_nodes(table: Table, variances: Floats) -> Floats:
    """Return each feature's own candidate curves, as `CandidateCurves.of` takes them."""
    lowest, mean = np.nanmin(table.raw, axis=1), np.nanmean(table.raw, axis=1)
    sd, ones = np.maximum(np.nanstd(table.raw, axis=1), np.sqrt(variances.mean(axis=1))), np.ones(len(lowest))
    limits, scale, masses = [NO_LIMIT * ones], [ones], [0 * ones]
    for steps, soft, last in ((HARD_STEPS, HARD_SCALE, 0.0), (SOFT_STEPS, SOFT_SCALE, np.inf)):
        edges = np.array([-np.inf, *(steps[1:] + steps[:-1]) / 2, last])[:, None]
        shares = np.diff(ndtr((edges + (lowest - mean) / sd - OWN_LIMIT) / OWN_LIMIT_SD), axis=0)
        limits += [lowest + step * sd for step in steps]
        scale += [soft * sd] * len(steps)
        masses += list(np.log(np.maximum(shares, 1e-12)))
    return np.array([limits, scale, masses])
