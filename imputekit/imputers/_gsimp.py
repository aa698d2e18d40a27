"""GSimp: a Gibbs sampler for left-censored cells, with an elastic net for each feature."""

from __future__ import annotations

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import enet_path

from imputekit._core import (
    Action,
    Floats,
    Note,
    RandomState,
    TableError,
    check_non_negative,
    check_share,
    check_whole,
    columns_with_any,
    mean_and_sd,
    mean_below,
    progress,
    quantile_below,
)
from imputekit.imputers._censored import fit_qrilc
from imputekit.imputers._joint import GibbsChain, GibbsImputer
from imputekit.imputers._method import Estimate, Traits

# Each fit starts from the last, and the target changes with every draw, so a rough solution is enough.
SOLVER = {"tol": 1e-3, "max_iter": 100}
SMALLEST_SD = 1e-6
ROUNDS_FOR_NEW_SAMPLES = 10


class ElasticNetChain(GibbsChain):
    def __init__(self, table: Floats, penalty: float, l1_ratio: float, repeats: int, rng: np.random.Generator) -> None:
        self.missing, self.limit = np.isnan(table), np.nanmin(table, axis=0)
        self.table = np.where(self.missing, quantile_below(*fit_qrilc(table), rng.random(table.shape)), table)
        self.expected = self.table.copy()
        self.penalty, self.l1_ratio, self.repeats = penalty, l1_ratio, repeats
        self.slopes: dict[int, Floats] = {}

    def others(self, column: int) -> Floats:
        """The standardised table, with this column set to 0."""
        mean, sd = self.table.mean(axis=0), self.table.std(axis=0)
        others = np.asfortranarray((self.table - mean) / np.maximum(sd, SMALLEST_SD))
        others[:, column] = 0
        return others

    def regress(self, others: Floats, column: int, start: Floats | None) -> tuple[Floats, Floats, float]:
        """The slopes, the fitted values and their root mean square error, over all samples."""
        target = self.table[:, column]
        centre, scale = target.mean(), max(target.std(), SMALLEST_SD)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            net = {"alphas": [self.penalty], "l1_ratio": self.l1_ratio, "coef_init": start, **SOLVER}
            slopes = enet_path(others, (target - centre) / scale, precompute=False, check_input=False, **net)[1][:, 0]
        fitted = centre + scale * (others @ slopes)
        return slopes, fitted, max(np.sqrt(np.mean((target - fitted) ** 2)), SMALLEST_SD)

    def sweep(self, rng: np.random.Generator) -> None:
        gaps = self.missing.sum(axis=0)
        for column in progress(np.argsort(gaps, kind="stable")[np.sum(gaps == 0) :], "Regressing"):
            rows, others = self.missing[:, column], self.others(column)
            for _ in range(self.repeats):
                self.slopes[column], fitted, sd = self.regress(others, column, self.slopes.get(column))
                self.table[rows, column] = quantile_below(
                    fitted[rows], sd, self.limit[column], rng.random(gaps[column])
                )
            self.expected[rows, column] = mean_below(fitted[rows], sd, self.limit[column])


class GSimpImputer(GibbsImputer):
    """Start from QRILC; then predict each feature by an elastic net and redraw its gaps below its observed minimum.

    Parameters
    ----------
    n_iter, burn_in : int
        The sweeps over all features that are averaged, and those before them.
    n_inner : int
        How often a feature is refitted and redrawn within a sweep.
    penalty, l1_ratio : float
        The elastic net's strength and mixing.
    max_features : int
        A wider table is refused, because the time grows with the square of its width.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    random_state : int, optional
        The seed. Without one, each fit can differ.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    References
    ----------
    Wei et al. (2018).
    """

    _spacing = 2

    def _traits(self) -> Traits:
        return Traits(missing_values="low")

    def __init__(
        self,
        n_iter: int = 5,
        *,
        burn_in: int = 5,
        n_inner: int = 5,
        penalty: float = 0.01,
        l1_ratio: float = 0.5,
        max_features: int = 1000,
        log: str | bool = "auto",
        random_state: RandomState = None,
        fill_empty_features: bool = False,
    ) -> None:
        self.n_iter = n_iter
        self.burn_in = burn_in
        self.n_inner = n_inner
        self.penalty = penalty
        self.l1_ratio = l1_ratio
        self.max_features = max_features
        self.log = log
        self.random_state = random_state
        self.fill_empty_features = fill_empty_features

    def _check_options(self) -> None:
        super()._check_options()
        check_whole("n_inner", self.n_inner)
        check_whole("max_features", self.max_features)
        check_non_negative("penalty", self.penalty)
        check_share("l1_ratio", self.l1_ratio)

    def _start(self, table: Floats, rng: np.random.Generator) -> ElasticNetChain:
        if table.shape[1] > self.max_features:
            raise TableError(
                Note(
                    "gsimp-too-slow",
                    f"GSimp would be very slow on {table.shape[1]:,} features. QRILC, which draws random low values, "
                    "makes the same assumption and is quick.",
                    Action("use QRILC", "impute", {"method": "qrilc"}),
                    Action("run GSimp anyway", "impute", {"max_features": table.shape[1]}),
                    features=table.shape[1],
                )
            )
        self._nets = ElasticNetChain(table, self.penalty, self.l1_ratio, self.n_inner, rng)
        return self._nets

    def _estimate_new(self, table: Floats) -> Estimate:
        chain, missing = self._nets, np.isnan(table)
        filled, (mean, sd) = np.where(missing, chain.limit, table), mean_and_sd(chain.table)
        columns = progress(columns_with_any(missing), "Regressing")
        nets = {column: chain.regress(chain.others(column), column, None) for column in columns}
        for column in list(nets) * ROUNDS_FOR_NEW_SAMPLES:
            (slopes, _, error), rows = nets[column], missing[:, column]
            fitted = mean[column] + sd[column] * ((filled[rows] - mean) / sd) @ slopes
            filled[rows, column] = mean_below(fitted, error, chain.limit[column])
        return Estimate(filled)
