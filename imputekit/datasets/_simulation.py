"""The simulation of Kumar, Hoque and Sugimoto (2021)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputekit._core import Flags, Floats, RandomState, as_seed, check_choice, check_share, check_whole
from imputekit.missingness import outlying_values
from imputekit.study import Study, StudyHolder

# All from the paper.
LEVEL_RANGE = (5.0, 10.0)
GROUP_EFFECT = 2.0
DIFFERENTIAL_SHARE = 0.4
LOW_SHARE_OF_MISSING = 0.4


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation(StudyHolder):
    """A damaged study and the truth behind it, as `simulate_teaching_study` and `simulate_kernel_paper` return them.

    It can be passed wherever a study can.

    Attributes
    ----------
    study : Study
        With missing cells and outliers. `study.samples["group"]` holds the groups.
    truth : DataFrame
        The table before the damage.
    censored : DataFrame of bool
        The cells that are missing because they were low.
    outliers : DataFrame of bool
        The cells that were made outliers.
    differential : Series of bool
        The features that truly differ between groups.
    """

    study: Study
    truth: pd.DataFrame
    censored: pd.DataFrame
    outliers: pd.DataFrame
    differential: pd.Series

    def __repr__(self) -> str:
        return f"Simulation with {self.outliers.to_numpy().sum():,} outliers. {self.study!r}"

    def _repr_html_(self) -> str:
        return self.study._repr_html_()


def simulate_kernel_paper(
    n_groups: int = 2,
    *,
    missing: float = 0.05,
    outliers: float = 0.0,
    n_samples: int = 90,
    n_features: int = 200,
    random_state: RandomState = 0,
) -> Simulation:
    """Simulate a study as the kernel paper does.

    A cell is μ + g + ε: the feature's level μ ~ U(5, 10), a group effect g ~ N(0, 1) drawn per cell, and noise
    ε ~ N(0, 1). With several groups, 40% of the features differ: g has mean 2 in one group, which rotates from
    feature to feature. Of the missing cells, 40% are the table's lowest and the rest fall at random. An outlier is
    drawn from N(5 × mean, variance) of its feature.

    Parameters
    ----------
    n_groups : {1, 2, 3}
        The groups are named "A", "B" and "C", and share the samples evenly. With one, no feature differs.
    missing, outliers : float
        Shares of all cells.
    n_samples, n_features : int
        The size of the table.
    random_state : int
        The seed.

    Returns
    -------
    Simulation
        The damaged `study`, and the `truth` behind it.

    Examples
    --------
    >>> simulate_kernel_paper(outliers=0.03)
    Simulation with 540 outliers. Study: 90 samples × 200 features, 5.0% missing
    """
    check_choice("n_groups", n_groups, (1, 2, 3))
    check_share("missing", missing)
    check_share("outliers", outliers)
    check_whole("n_samples", n_samples, n_groups)
    check_whole("n_features", n_features)
    if missing + outliers > 1:
        raise ValueError("missing and outliers are shares of the same cells, so they must add up to at most 1.")
    rng = np.random.default_rng(as_seed(random_state))
    group = np.arange(n_samples) * n_groups // n_samples
    feature = np.arange(n_features)
    differential = (feature < round(DIFFERENTIAL_SHARE * n_features)) & (n_groups > 1)
    raised = differential & (group[:, None] == feature % n_groups)
    truth = rng.uniform(*LEVEL_RANGE, n_features) + rng.normal(GROUP_EFFECT * raised) + rng.normal(size=raised.shape)

    censored, lost, wild = _pick_cells(truth, missing, outliers, rng)
    given = np.where(wild, outlying_values(truth, rng), truth)
    given[censored | lost] = np.nan

    index = pd.Index([f"S{number + 1:03}" for number in range(n_samples)], name="sample")
    columns = pd.Index([f"M{number + 1:03}" for number in feature])
    samples = pd.DataFrame({"group": np.array(list("ABC"))[group]}, index)
    return Simulation(
        study=Study(pd.DataFrame(given, index, columns), samples),
        truth=pd.DataFrame(truth, index, columns),
        censored=pd.DataFrame(censored, index, columns),
        outliers=pd.DataFrame(wild, index, columns),
        differential=pd.Series(differential, columns),
    )


def _pick_cells(truth: Floats, missing: float, outliers: float, rng: np.random.Generator) -> tuple[Flags, Flags, Flags]:
    """The censored cells, those lost at random, and the outliers. No cell is picked twice."""
    n_missing = round(missing * truth.size)
    n_low = round(LOW_SHARE_OF_MISSING * n_missing)
    queue = np.argsort(truth, axis=None)
    rng.shuffle(queue[n_low:])
    place = np.argsort(queue).reshape(truth.shape)
    is_missing = place < n_missing
    return (
        place < n_low,
        is_missing & (place >= n_low),
        ~is_missing & (place < n_missing + round(outliers * truth.size)),
    )
