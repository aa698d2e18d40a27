"""PCA before and after imputation, on axes that can be compared."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import orthogonal_procrustes

from imputekit._core import (
    FeatureScale,
    Flags,
    Floats,
    Note,
    TableError,
    check_choice,
    check_whole,
    count,
    loggable_features,
    mean_and_sd,
    on_trial,
    ratio,
)
from imputekit.datasets import Simulation
from imputekit.imputers import fill_by_ppca, principal_axes
from imputekit.result import Result, filling_of
from imputekit.study import Study

SIDES = ("samples", "features")
SCALINGS = {"unit": 1.0, "pareto": 0.5, "none": 0.0}  # the power of each feature's SD that divides it
BASES = ("auto", "complete", "gaps", "observed")
AXES = ("aligned", "shared")
# The names of the two tables, before or after, that come from no method.
OBSERVED, TRUTH = "observed", "truth"
# With a smaller share of complete cases, the change is mostly that of adding the others, not of filling them.
FEWEST_COMPLETE_SHARE, FEWEST_COMPLETE = 0.95, 3
ZERO_SHOWN_AS = 1e-3

# A complete table: an imputed one, or a simulation's truth.
End = Result | Simulation


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AlignedPCA:
    """What `aligned_pca` returns.

    Attributes
    ----------
    before : DataFrame
        The scores PC1, PC2, ... of each sample or feature, before imputation.
    after : DataFrame
        The scores after imputation, on the axes of `before`.
    explained : DataFrame
        The share of the variance along each axis, `before` and `after`.
    procrustes : float
        The share of the scores' variance that still differs after the best rotation and scaling. It is 0 for the same
        picture, and at most 1.
    imputed : Series
        Each point's share of imputed values.
    basis : str
        What `before` was computed from.
    ends : (str, str)
        What `before` and `after` show: "observed", "truth" or a method's key.
    draws : dict of DataFrame
        The scores of each draw, under "before" and "after", for the results that have draws. The rows are labelled by
        draw and point.
    """

    before: pd.DataFrame
    after: pd.DataFrame
    explained: pd.DataFrame
    procrustes: float
    imputed: pd.Series
    basis: str
    ends: tuple[str, str] = ("before", "after")
    draws: dict[str, pd.DataFrame] = field(default_factory=dict)

    def movement(self, components: tuple[int, int] = (1, 2)) -> float:
        """How far a point moves, as a share of the distance between two points before. Both are root mean squares.

        Parameters
        ----------
        components : (int, int)
            The components along which the distances are measured, counted from 1.
        """
        before, after = (scores.iloc[:, np.subtract(components, 1)] for scores in (self.before, self.after))
        moved = np.square(after.to_numpy() - before.to_numpy()).sum(axis=1).mean()
        return float(np.sqrt(ratio(moved, 2 * before.to_numpy().var(axis=0, ddof=1).sum())))

    def __repr__(self) -> str:
        return (
            f"AlignedPCA: Procrustes {self.procrustes:.3f} over {count(self.after.shape[1], 'component')}. {self.basis}"
        )


def aligned_pca(
    result: Result | Simulation,
    of: str = "samples",
    *,
    n_components: int = 5,
    scaling: str = "unit",
    before: str | Result | Simulation = "auto",
    axes: str = "aligned",
    only_incomplete: bool = False,
    draws: int = 0,
) -> AlignedPCA:
    """PCA of a table before and after imputation, on axes where a sign flip or a rotation does not look like change.

    Parameters
    ----------
    result : Result or Simulation
        The table after, from `imputekit.impute`. A simulation stands for its truth: the true values of the cells that
        are missing, or that a result replaced. Other outliers stay as measured, so only imputation moves a point.
    of : {"samples", "features"}
        What the points are. Positive features are logged, and all are centred. A signed feature among logged ones is
        stretched to their usual spread, so that its unit does not matter.
    n_components : int
        Lowered if the table is too small for it.
    scaling : {"unit", "pareto", "none"}
        Features are divided by their SD, by its root, or by nothing.
    before : {"auto", "complete", "gaps", "observed"}, Result or Simulation
        "complete" uses the complete features, or for a PCA of features the complete samples. "gaps" is a
        probabilistic PCA of all observed cells. With "observed", a missing value counts as its feature's mean, so it
        adds nothing to a score. On "shared" axes, "auto" is "observed", and a move is what the imputed values add.
        Otherwise it is "complete" if at least 95% are complete, and "gaps" if not. `before` can also be another result
        for the same table, or the simulation that the table came from.
    axes : {"aligned", "shared"}
        "aligned" gives each table a PCA, and rotates and scales the second to fit the first. "shared" projects both
        tables onto the components of the first, so a sample moves only if its values differ.
    only_incomplete : bool
        Whether to leave out the features that have no missing value.
    draws : int
        How many draws to place on the same axes, for each method that has draws.

    Returns
    -------
    AlignedPCA
        The scores `before` and `after`, and how much they differ, as `procrustes`.
    """
    check_choice("of", of, SIDES)
    check_choice("scaling", scaling, SCALINGS)
    check_choice("axes", axes, AXES)
    check_whole("n_components", n_components, 2)
    check_whole("draws", draws, 0)
    ends = _checked_ends(before, result)
    study, of_samples = result.study, of == "samples"
    kept = pca_features(study, only_incomplete)
    missing = study.data.loc[:, kept].isna()
    if min(missing.shape) < 3:
        which = "both observed and missing" if only_incomplete else "observed"
        raise TableError(f"A PCA needs at least 3 samples and 3 features with {which} values.")
    scaled = _scaler(study, kept, _allow_logs(*ends.values()))
    if isinstance(before, str):
        first, basis = _observed(scaled(study.data.to_numpy()), before, axes, of_samples, n_components)
    else:
        first, basis = scaled(_values(before, result)), f"Before: {end_title(_name(before))}."
    fit = partial(_fit, scaling=scaling, of_samples=of_samples, k=min(n_components, min(first.shape) - 1))
    old, project = fit(first)
    del first  # so that only one copy of a large table is held at a time

    def place(values: Floats) -> _Scores:
        return project(scaled(values)) if axes == "shared" else _turned(fit(scaled(values))[0], old)

    new = place(_values(result, before))
    names = missing.index if of_samples else missing.columns
    components = [f"PC{number + 1}" for number in range(old.points.shape[1])]
    framed = partial(pd.DataFrame, index=names, columns=components)
    return AlignedPCA(
        before=framed(old.points),
        after=framed(new.points),
        explained=pd.DataFrame({"before": old.explained, "after": new.explained}, components),
        procrustes=_disparity(old.points, new.points),
        imputed=missing.mean(axis=1 if of_samples else 0),
        basis=basis,
        ends=(_name(before), _name(result)),
        draws={
            when: pd.concat({at: framed(place(table).points) for at, table in enumerate(tables)}, names=["draw"])
            for when, end in ends.items()
            if draws and (tables := _draws(end, draws)) is not None
        },
    )


def pca_features(study: Study, only_incomplete: bool) -> Flags:
    """Which features a PCA uses."""
    gaps = np.isnan(study.data.to_numpy())
    return np.asarray(~gaps.all(axis=0) & (gaps.any(axis=0) | (not only_incomplete)))


def end_title(name: str) -> str:
    """The name of the table before or after, as part of a sentence."""
    return {OBSERVED: "the observed values", TRUTH: "the truth"}.get(name, name)


def on_model_scale(result: Any, log: bool = True) -> tuple[Floats, Floats, Any]:
    """Copies of the table before and after filling, with positive features logged, and which features it keeps."""
    if not isinstance(result, Result):
        raise TypeError(f"Expected what imputekit.impute returns, got a {type(result).__name__}.")
    study, kept = result.study, pca_features(result.study, only_incomplete=False)
    scaled = _scaler(study, kept, log and _allow_logs(result))
    return scaled(study.data.to_numpy()), scaled(filling_of(result).values), kept


def _checked_ends(before: Any, after: Any) -> dict[str, End]:
    """Check `before` and `after`, and return those of them that are complete tables."""
    if not isinstance(after, End):
        raise TypeError(f"Expected what imputekit.impute returns, got a {type(after).__name__}.")
    if isinstance(before, End):
        if not np.array_equal(before.study.data, after.study.data, equal_nan=True):
            raise TableError("Before and after must come from the same table, with the same missing values.")
        return {"before": before, "after": after}
    if not isinstance(before, str | None):
        raise TypeError(f"before must be a word, a Result or a Simulation, not a {type(before).__name__}.")
    check_choice("before", before, BASES)
    return {"after": after}


def _name(end: str | End) -> str:
    return end.method if isinstance(end, Result) else TRUTH if isinstance(end, Simulation) else OBSERVED


def _values(end: End, other: str | End) -> Floats:
    """A complete table's values.

    A simulation's truth replaces only the cells that were missing or that `other` replaced.
    """
    if isinstance(end, Result):
        return filling_of(end).values
    given = end.study.data.to_numpy()
    changed = np.isnan(given) | (other.replaced.to_numpy() if isinstance(other, Result) else False)
    return np.where(changed, end.truth.to_numpy(float), given)


def _draws(end: End, number: int) -> Iterator[Floats] | None:
    uncertainty = filling_of(end).uncertainty if isinstance(end, Result) else None
    return None if uncertainty is None else uncertainty.draws(number)


def _allow_logs(*ends: End) -> Flags | bool:
    """Whether all these tables may be logged. A simulation's truth answers for each feature."""
    allowed: Flags | bool = True
    for end in ends:
        if isinstance(end, Result):
            allowed &= filling_of(end).allows_logs
        else:
            allowed &= loggable_features(end.truth.to_numpy(float))
    return allowed


def _scaler(study: Study, kept: Flags, may_log: Flags | bool) -> Callable[[Floats], Floats]:
    """A function that copies the `kept` features of a table onto the scale that the imputers use for this study."""
    given = study.data.to_numpy()
    scale = FeatureScale.of(given[:, kept], (loggable_features(given) & may_log)[kept])
    # A filled 0 has no log, so it is shown far below its feature's minimum, as a later log would put it.
    for_zero = np.fmin.reduce(given)[kept] * ZERO_SHOWN_AS

    def scaled(values: Floats) -> Floats:
        table = values[:, kept]  # changed in place, since the table may be large
        np.copyto(table, for_zero, where=(table <= 0) & scale.logged)
        np.log(table, out=table, where=scale.logged)
        table -= scale.origin
        table /= scale.step
        return table

    return scaled


def _observed(given: Floats, before: str, axes: str, of_samples: bool, n_components: int) -> tuple[Floats, str]:
    """A table without gaps that stands for the observed values, and a sentence on how it was made."""
    if before == OBSERVED or (before == "auto" and axes == "shared"):
        np.copyto(given, np.nanmean(given, axis=0), where=np.isnan(given))
        return given, "Before: the observed values alone, with each missing value at its feature's mean."
    is_complete = ~np.isnan(given).any(axis=0 if of_samples else 1)
    enough = is_complete.sum() >= FEWEST_COMPLETE
    noun = "feature" if of_samples else "sample"
    if before == "complete" and axes == "shared":
        raise ValueError(f"Imputation does not change the complete {noun}s, so before='complete' needs axes='aligned'.")
    if before == "complete" and not enough:
        raise TableError(
            Note(
                "too-few-complete",
                f"A PCA of the complete {noun}s needs {FEWEST_COMPLETE} complete {noun}s, and there are "
                f"{is_complete.sum()}.",
                noun=noun,
                complete=is_complete.sum(),
            )
        )
    is_nearly_complete = enough and is_complete.mean() >= FEWEST_COMPLETE_SHARE
    if before == "complete" or (before == "auto" and is_nearly_complete):
        complete = count(is_complete.sum(), f"complete {noun}")
        basis = f"Before: the {complete}, so some change is that of adding the rest."
        return given[:, is_complete] if of_samples else given[is_complete], basis
    with on_trial():
        fill_by_ppca(given, n_components)
    return given, "Before: a PCA of the observed cells that tolerates gaps."


@dataclass(frozen=True)
class _Scores:
    points: Floats  # (points, k)
    explained: Floats  # (k,): the share of the table's variance along each axis


def _fit(table: Floats, scaling: str, of_samples: bool, k: int) -> tuple[_Scores, Callable[[Floats], _Scores]]:
    """A table's scores, and a function that projects another table onto the same axes. Both use up their table."""
    mean, sd = mean_and_sd(table)

    def standardised(values: Floats) -> Floats:
        values -= mean
        values /= sd ** SCALINGS[scaling]
        return values if of_samples else values.T

    def scores(centred: Floats) -> _Scores:
        placed = centred @ loadings
        total = np.einsum("ij,ij->", centred, centred) / len(centred) - np.square(centred.mean(axis=0)).sum()
        return _Scores(placed, placed.var(axis=0) / total)

    points = standardised(table)
    centre = points.mean(axis=0)
    points -= centre
    if not points.any():
        raise TableError("A PCA needs values that vary, and these are all constant.")
    loadings = principal_axes(points, k)[1][:, ::-1]
    # The sign of an axis is arbitrary; this one does not depend on the machine.
    loadings = loadings * np.where(np.sum((points @ loadings) ** 3, axis=0) < 0, -1, 1)
    return scores(points), lambda other: scores(np.subtract(moved := standardised(other), centre, out=moved))


def _turned(new: _Scores, old: _Scores) -> _Scores:
    """`new`, rotated and scaled to fit `old` best."""
    turn, overlap = orthogonal_procrustes(new.points, old.points)
    return _Scores(new.points @ turn * overlap / np.square(new.points).sum(), new.explained @ turn**2)


def _disparity(old: Floats, new: Floats) -> float:
    """The share of the variance that the best shift, rotation and scaling of `new` leaves. `old` is centred."""
    new = new - new.mean(axis=0)
    overlap = orthogonal_procrustes(new, old)[1]
    return max(1 - float(ratio(np.square(overlap), np.square(old).sum() * np.square(new).sum())), 0.0)
