"""Hiding observed cells in a pattern like the table's own.

The tail that a censored feature lost cannot be hidden again, and its lowest observed values are no fair test: they
lie just where "the minimum" would guess. So a stand-in of like abundance and spread, which has its tail, loses the
same share. Even that is a clean cut, which real gaps are not, so part of the score goes to those gaps themselves.
"""

from __future__ import annotations

import numpy as np

from imputekit._core import Flags, Floats, TableError, count, ratio
from imputekit.evaluation._mechanism import Mechanism
from imputekit.evaluation._trials import Task
from imputekit.missingness import ranks

FEWEST_SAMPLES, FEWEST_VALUES = 3, 18
KEPT_PER_FEATURE, KEPT_SHARE = 2, 0.25
# Each repeat hides half as many cells as are missing, within these shares of the observed ones.
HIDDEN_PER_GAP, HIDDEN_SHARES = 0.5, (0.03, 0.12)
# A small table hides the larger share, to have cells enough for a score.
ENOUGH_HIDDEN = 300
# A stand-in's cost is its distance in the order of abundance (0 to 1) and in the log of its SD, plus these times its
# own censored share and a random number.
CENSORED_COST, COST_NOISE = 8.0, 0.25
# Each kind of gap is tried on at least this share of the hidden cells, and then weighted down.
SMALLEST_KIND = 0.1


class TooSmallError(TableError):
    """A table offers too few cells to compare methods on."""


def check_size(observed: Flags) -> None:
    counts = observed.sum(axis=0)
    usable = counts[counts > KEPT_PER_FEATURE].sum()
    if usable < FEWEST_VALUES:
        raise TooSmallError(
            f"The table is too small to compare methods on. The minimum is {FEWEST_VALUES} observed values, in "
            f"features that are observed in at least {FEWEST_SAMPLES} samples. It has {count(usable, 'such value')}."
        )


def task_of(mechanism: Mechanism, repeat: int, seed: int) -> Task:
    """Choose the cells on which one repeat scores the methods.

    They are hidden cells, and the table's own censored gaps. No hidden cell resembles those gaps, so each gets a draw
    of the default method as its truth.
    """
    hidden, weights = hide(mechanism, np.random.default_rng([seed, repeat]))
    truth, share = mechanism.given, mechanism.own_share
    if share:
        *_, plausible = mechanism.uncertainty.draws(repeat + 1)
        own = np.nan_to_num(mechanism.p_censored.astype(float))
        truth = np.where(own > 0, plausible, truth)
        hidden, weights = hidden | (own > 0), (1 - share) * weights + share * own / own.sum()
    return Task(truth, hidden, weights, mechanism.sd, mechanism.scale.logged, mechanism.batches)


def hide(mechanism: Mechanism, rng: np.random.Generator) -> tuple[Flags, Floats]:
    """The n × p cells to hide, and their weights in the score.

    Each kind weighs as it does among the gaps that they stand for.
    """
    observed = ~np.isnan(mechanism.levels)
    share = (mechanism.censored_share - mechanism.own_share) / (1 - mechanism.own_share)
    fewest, most = (bound * observed.sum() for bound in HIDDEN_SHARES)
    wanted = min(max(HIDDEN_PER_GAP * mechanism.gaps.sum(), fewest, ENOUGH_HIDDEN), most)
    counts = observed.sum(axis=0)
    spare = np.maximum(counts - np.maximum(KEPT_PER_FEATURE, np.ceil(KEPT_SHARE * counts)), 0)
    varies = np.nanmax(mechanism.levels, axis=0) > np.nanmin(mechanism.levels, axis=0)
    spare = spare * varies if (spare * varies).any() else spare  # a miss has no size in SDs of a constant
    tried = np.clip(share, SMALLEST_KIND, 1 - SMALLEST_KIND) if share else 0.0
    low = _low_cells(mechanism, tried * wanted, spare, rng)
    lost = _lost_cells(mechanism, observed & ~low, (1 - tried) * wanted, spare - low.sum(axis=0), rng)
    # A limit takes a low outlier too, but no method is asked to restore it.
    scored = low & ~mechanism.suspect
    weights = scored * share / max(scored.sum(), 1) + lost * max(1 - share, 1e-6) / max(lost.sum(), 1)
    return low | lost, weights / weights.sum()


def _low_cells(mechanism: Mechanism, wanted: float, spare: Floats, rng: np.random.Generator) -> Flags:
    n, p = mechanism.levels.shape
    counts, depth = n - mechanism.gaps, mechanism.censored / n
    place = mechanism.centre.argsort().argsort() / p
    spread = np.log(mechanism.sd / mechanism.scale.step)
    cost = CENSORED_COST * depth + COST_NOISE * rng.random(p) + np.where(spare > 0, 0, np.inf)
    lose, curve_scale = np.zeros(p), np.zeros(p)
    # Every censored feature is as likely a template, unless it is expected to have less than one low gap.
    templates = np.flatnonzero(mechanism.censored > 0)
    chances = np.minimum(mechanism.censored[templates], 1)
    for template in rng.choice(templates, p, p=chances / chances.sum()) if len(templates) else ():
        stand_in = np.argmin(cost + np.abs(place - place[template]) + np.abs(spread - spread[template]))
        if lose.sum() >= wanted or np.isinf(cost[stand_in]):
            break
        lose[stand_in] = np.clip(round(depth[template] * counts[stand_in]), 1, spare[stand_in])
        curve_scale[stand_in], cost[stand_in] = mechanism.curve_scale[template], np.inf
    signal = mechanism.levels + curve_scale * mechanism.sd * rng.standard_normal((n, p))
    return ranks(signal, rng) < lose


def _lost_cells(mechanism: Mechanism, free: Flags, wanted: float, spare: Floats, rng: np.random.Generator) -> Flags:
    """Choose cells to hide at random, more of them in the features that lose more cells at random."""
    free = free & ~mechanism.suspect
    rate = np.maximum(mechanism.gaps - mechanism.censored, 0)
    # What is wanted beyond the usual share is spread evenly. Piled onto a few features, it would look like a limit.
    rate = rate + max(0.1 * rate.mean(), (wanted / HIDDEN_PER_GAP - rate.sum()) / len(rate))
    turn = np.where(free, ratio(rng.exponential(size=free.shape), rate), np.nan)
    turn = np.where(free & (ranks(turn, rng) < spare), turn, np.inf)
    return np.isfinite(turn) & (turn <= np.sort(turn, axis=None)[max(round(wanted), 1) - 1])
