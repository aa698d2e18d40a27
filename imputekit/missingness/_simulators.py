"""Hide cells by a known mechanism.

Every simulator takes a study, a table, or the outcome of another simulator. Its `rate` is the share of the observed
cells to change.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import (
    Flags,
    Floats,
    RandomState,
    TableError,
    as_seed,
    centre_and_spread,
    check_non_negative,
    check_share,
    logs_if_positive,
    ratio,
)
from imputekit.missingness._mixed import REMOVED_SHARE_OF_BAND, MixedLottery, ranks
from imputekit.study import Study, as_study, feature_members


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Masked:
    """A table with cells hidden or damaged, and the truth about each.

    `mcar`, `detection_limit`, `mixed`, `implimet_mar`, `implimet_mnar` and `add_outliers` return it, and each takes one
    too, so they can be chained.

    Attributes
    ----------
    data : DataFrame
        The table after the damage.
    truth : DataFrame
        The table before any simulator changed it.
    mechanism : DataFrame of str
        "observed", "mcar", "mar", "mnar", "outlier", or "unknown" for a cell that was missing before.
    """

    data: pd.DataFrame
    truth: pd.DataFrame
    mechanism: pd.DataFrame

    def __repr__(self) -> str:
        counts = pd.Series(self.mechanism.to_numpy().ravel()).value_counts()
        return "Masked: " + ", ".join(f"{cells:,} {name}" for name, cells in counts.items())


class _Damage:
    """The table that a simulator hides cells in, with the number of cells to hide and the random generator."""

    def __init__(self, data: Any, rate: float, random_state: RandomState) -> None:
        check_share("rate", rate)
        if not isinstance(data, Masked):
            table = as_study(data).data
            before = pd.DataFrame(np.where(table.isna(), "unknown", "observed"), table.index, table.columns)
            data = Masked(data=table, truth=table, mechanism=before)
        self.before, self.rate = data, rate
        self.values = data.data.to_numpy()
        self.observed = ~np.isnan(self.values)
        self.n_cells = round(rate * self.observed.sum())
        self.rng = np.random.default_rng(as_seed(random_state))

    def lowest(self, scores: Floats) -> Flags:
        """The `n_cells` observed cells of the table with the lowest scores."""
        return (ranks(np.where(self.observed, scores, np.nan).ravel(), self.rng) < self.n_cells).reshape(scores.shape)

    def done(self, replacement: Floats | float = np.nan, **cells: Flags) -> Masked:
        changed = np.any(list(cells.values()), axis=0)
        mechanism = self.before.mechanism
        for name, chosen in cells.items():
            mechanism = mechanism.mask(chosen, name)
        return Masked(data=self.before.data.mask(changed, replacement), truth=self.before.truth, mechanism=mechanism)


def mcar(data: Any, rate: float = 0.2, *, random_state: RandomState = 0) -> Masked:
    """Hide cells completely at random.

    Parameters
    ----------
    data : Study, table or Masked
        Samples in rows, features in columns, or what another simulator returned. It is never modified.
    rate : float
        The share of the observed cells to hide.
    random_state : int
        The seed.

    Returns
    -------
    Masked
        The hidden cells have the mechanism "mcar".

    Examples
    --------
    >>> mcar(np.ones((10, 10)), 0.2)
    Masked: 80 observed, 20 mcar
    """
    damage = _Damage(data, rate, random_state)
    return damage.done(mcar=damage.lowest(np.zeros(damage.values.shape)))


def detection_limit(
    data: Any,
    rate: float = 0.2,
    *,
    softness: float = 0.0,
    shared: bool = False,
    affected: float = 1.0,
    random_state: RandomState = 0,
) -> Masked:
    """Hide low values.

    Parameters
    ----------
    data : Study, table or Masked
        Samples in rows, features in columns, or what another simulator returned. It is never modified.
    rate : float
        The share of the observed cells to hide.
    softness : float
        0 is a hard limit. Otherwise detection follows a logistic curve with this scale, in robust SDs of the
        feature's logs; 0.25 is a gentle one.
    shared : bool
        One limit for the whole table, or one per feature, at which each loses the same share.
    affected : float
        The share of features, picked at random, that have a limit.
    random_state : int
        The seed.

    Returns
    -------
    Masked
        The hidden cells have the mechanism "mnar".
    """
    damage = _Damage(data, rate, random_state)
    check_share("affected", affected)
    check_non_negative("softness", softness)
    logs, counts = logs_if_positive(damage.values), damage.observed.sum(axis=0)
    limited = damage.rng.permutation(len(counts)) < round(affected * len(counts))
    if damage.n_cells > counts[limited].sum():
        raise ValueError(
            f"rate={rate} cannot be reached: the affected features hold {counts[limited].sum() / counts.sum():.1%} "
            "of the cells. Lower rate or raise affected."
        )
    signal = logs + softness * centre_and_spread(logs)[1] * damage.rng.logistic(size=logs.shape)
    if not shared:
        signal = ratio(ranks(signal, damage.rng) + 0.5, counts.astype(float))
    return damage.done(mnar=damage.lowest(np.where(limited, signal, np.nan)))


def mixed(
    data: Any,
    rate: float = 0.3,
    *,
    alpha: float = 0.3,
    beta: float = 0.7,
    gamma: float = 0.47,
    random_state: RandomState = 0,
) -> Masked:
    """Hide the low values of faint features, and make up the rate at random (Lee and Styczynski 2018).

    Parameters
    ----------
    data : Study, table or Masked
        Samples in rows, features in columns, or what another simulator returned. It is never modified.
    rate : float
        The share of the observed cells to hide, by both causes together.
    alpha : float
        The share of features, those with the lowest mean, that lose low values.
    beta : float
        The share of those that are "low"; the rest are "medium".
    gamma : float
        The share of its values that a low feature loses from its low end, at most 0.9. A medium one loses half of that.
    random_state : int
        The seed.

    Returns
    -------
    Masked
        The hidden cells have the mechanism "mnar" or "mcar".
    """
    damage = _Damage(data, rate, random_state)
    for name, share in (("alpha", alpha), ("beta", beta), ("gamma", gamma)):
        check_share(name, share)
    if gamma > REMOVED_SHARE_OF_BAND:
        raise ValueError(f"gamma can be at most {REMOVED_SHARE_OF_BAND}, where its band covers a whole feature.")
    low, lost = MixedLottery(logs_if_positive(damage.values), damage.rng).impose(damage.n_cells, alpha, beta, gamma)
    reached = (low.sum() + lost.sum()) / max(damage.observed.sum(), 1)
    if low.sum() > damage.n_cells:
        raise ValueError(
            f"rate={rate} cannot be reached: alpha, beta and gamma alone hide {reached:.1%} of the cells. "
            "Raise rate, or lower alpha or gamma."
        )
    if low.sum() + lost.sum() < damage.n_cells:
        raise ValueError(
            f"rate={rate} cannot be reached: random loss spares the bands, so {reached:.1%} is the most. Lower rate."
        )
    return damage.done(mnar=low, mcar=lost)


def implimet_mnar(data: Any, rate: float = 0.3, *, random_state: RandomState = 0) -> Masked:
    """ImpLiMet's MNAR: hide cells mostly from both tails of each feature. It is no detection limit.

    Parameters
    ----------
    data : Study, table or Masked
        Samples in rows, features in columns, or what another simulator returned. It is never modified.
    rate : float
        The share of the observed cells to hide.
    random_state : int
        The seed.

    Returns
    -------
    Masked
        The hidden cells have the mechanism "mnar".
    """
    damage = _Damage(data, rate, random_state)
    return damage.done(mnar=_both_tails(damage.values, damage))


def implimet_mar(data: Any, rate: float = 0.3, *, feature_groups: Any = None, random_state: RandomState = 0) -> Masked:
    """ImpLiMet's MAR: hide cells mostly where the sum of the sample's other features is very low or very high.

    Parameters
    ----------
    data : Study, table or Masked
        Samples in rows, features in columns, or what another simulator returned. It is never modified.
    rate : float
        The share of the observed cells to hide.
    feature_groups : str or sequence, optional
        One label per feature, or a column of `study.features` if `data` is a Study. The sums then run within each
        group.
    random_state : int
        The seed.

    Returns
    -------
    Masked
        The hidden cells have the mechanism "mar".
    """
    damage = _Damage(data, rate, random_state)
    known = np.nan_to_num(damage.values)
    others = np.empty_like(known)
    study = data if isinstance(data, Study) else Study(damage.before.data)
    for columns in feature_members(feature_groups, study).values():
        members = known[:, columns]
        if members.shape[1] < 2:
            raise TableError("MAR depends on other features, so each feature group needs at least two.")
        others[:, columns] = members.sum(axis=1, keepdims=True) - members
    return damage.done(mar=_both_tails(np.where(damage.observed, others, np.nan), damage))


def add_outliers(
    data: Any, rate: float = 0.05, *, factor: tuple[float, float] | None = None, random_state: RandomState = 0
) -> Masked:
    """Turn random cells into outliers, drawn as in the kernel paper from N(5 × mean, variance) of their feature.

    Parameters
    ----------
    data : Study, table or Masked
        Samples in rows, features in columns, or what another simulator returned. It is never modified.
    rate : float
        The share of the observed cells to change.
    factor : (low, high), optional
        Multiply the cells by a factor from this range instead, uniform on the log scale.
    random_state : int
        The seed.

    Returns
    -------
    Masked
        The changed cells have the mechanism "outlier".
    """
    damage = _Damage(data, rate, random_state)
    if (damage.before.data.mean() <= damage.before.data.std() / 1000).any():
        raise TableError("Outliers are multiples of a feature's level, so they need uncentred, positive abundances.")
    if factor is None:
        wild = outlying_values(damage.values, damage.rng)
    elif np.shape(factor) == (2,) and 0 < factor[0] <= factor[1] < np.inf:
        wild = damage.values * np.exp(damage.rng.uniform(np.log(factor[0]), np.log(factor[1]), damage.values.shape))
    else:
        raise ValueError(f"factor must be a pair of positive numbers, low then high, not {factor!r}.")
    return damage.done(wild, outlier=damage.lowest(np.zeros(wild.shape)))


def outlying_values(values: Floats, rng: np.random.Generator) -> Floats:
    """The kernel paper's outlier for each cell."""
    table = pd.DataFrame(values)
    return rng.normal(5 * table.mean().fillna(0), table.std(ddof=0).fillna(0), values.shape)


def _both_tails(drivers: Floats, damage: _Damage) -> Flags:
    """Choose cells to hide, mostly at both ends of each column of `drivers`.

    Sorted logistic numbers are matched to the cells by rank and multiplied by uniform ones. The extremes are chosen.
    """
    counts = damage.observed.sum(axis=0)
    logistic = np.sort(np.where(damage.observed, damage.rng.logistic(size=drivers.shape), np.nan), axis=0)
    matched = np.take_along_axis(logistic, ranks(drivers, damage.rng), axis=0)
    place = ranks(matched * damage.rng.random(drivers.shape), damage.rng)
    return damage.lowest(ratio(np.minimum(place, counts - 1 - place) + 0.5, counts.astype(float)))
