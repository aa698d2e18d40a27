"""PCA before and after imputation, on axes that can be compared."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import orthogonal_procrustes

from imputekit._core import Floats, Note, TableError, check_choice, check_whole, count, mean_and_sd, on_trial
from imputekit.imputers import fill_by_ppca, principal_axes
from imputekit.result import Result, filling_of

SIDES = ("samples", "features")
SCALINGS = {"unit": 1.0, "pareto": 0.5, "none": 0.0}  # the power of each feature's SD that divides it
BASES = ("auto", "complete", "gaps")
# With a smaller share of complete cases, the change is mostly that of adding the others, not of filling them.
FEWEST_COMPLETE_SHARE, FEWEST_COMPLETE = 0.95, 3
ZERO_SHOWN_AS = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AlignedPCA:
    """What `aligned_pca` returns.

    Attributes
    ----------
    before : DataFrame
        The scores PC1, PC2, ... of each sample or feature, before filling.
    after : DataFrame
        The scores after filling, turned and scaled to fit `before` best.
    explained : DataFrame
        The share of the variance along each axis, `before` and `after`.
    procrustes : float
        The share of the scores' variance that the alignment leaves: 0 for the same picture, and at most 1.
    imputed : Series
        Each point's share of filled cells.
    basis : str
        What `before` was computed from.
    """

    before: pd.DataFrame
    after: pd.DataFrame
    explained: pd.DataFrame
    procrustes: float
    imputed: pd.Series
    basis: str

    def __repr__(self) -> str:
        return (
            f"AlignedPCA: Procrustes {self.procrustes:.3f} over {count(self.after.shape[1], 'component')}. {self.basis}"
        )


def aligned_pca(
    result: Result, of: str = "samples", *, n_components: int = 5, scaling: str = "unit", before: str = "auto"
) -> AlignedPCA:
    """PCA of a table before and after filling, aligned so that a sign flip or a rotation does not look like change.

    Parameters
    ----------
    result : Result
        From `imputekit.impute`.
    of : {"samples", "features"}
        What the points are. Positive tables are logged, and features are centred.
    n_components : int
        Lowered if the table is too small for it.
    scaling : {"unit", "pareto", "none"}
        Features are divided by their SD, by its root, or by nothing.
    before : {"auto", "complete", "gaps"}
        "complete" uses the complete features, or for a PCA of features the complete samples. "gaps" is a
        probabilistic PCA of all observed cells. "auto" takes the first if at least 95% are complete, since
        it shows the effect of adding the other cases too, however well they are filled.

    Returns
    -------
    AlignedPCA
        The scores `before` and `after`, and how much they differ, as `procrustes`.
    """
    check_choice("of", of, SIDES)
    check_choice("scaling", scaling, SCALINGS)
    check_choice("before", before, BASES)
    check_whole("n_components", n_components, 2)
    given, filled, kept = on_model_scale(result)
    if min(filled.shape) < 3:
        raise TableError("A PCA needs at least 3 samples and 3 features with observed values.")
    of_samples = of == "samples"
    is_complete = ~np.isnan(given).any(axis=0 if of_samples else 1)
    enough = is_complete.sum() >= FEWEST_COMPLETE
    noun = "feature" if of_samples else "sample"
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
    uses_complete = before == "complete" or (
        before == "auto" and enough and is_complete.mean() >= FEWEST_COMPLETE_SHARE
    )
    if uses_complete:
        given = given[:, is_complete] if of_samples else given[is_complete]
    k = min(n_components, *(size - 1 for size in (*given.shape, *filled.shape)))
    new, new_total = _scores(filled, scaling, of_samples, k)
    del filled  # what follows is the peak of the workbench's memory
    if uses_complete:
        basis = (
            f"Before: the {count(is_complete.sum(), f'complete {noun}')}, so some change is that of adding the rest."
        )
    else:
        with on_trial():
            fill_by_ppca(given, n_components)
        basis = "Before: a PCA of the observed cells that tolerates gaps."
    old, old_total = _scores(given, scaling, of_samples, k)
    turn, overlap = orthogonal_procrustes(new, old)
    new, sizes = new @ turn, ((old**2).sum(), (new**2).sum())
    if min(sizes) == 0:
        raise TableError("A PCA needs values that vary, and these are all constant.")
    axes, missing = [f"PC{number + 1}" for number in range(k)], result.missing.loc[:, kept]
    names = missing.index if of_samples else missing.columns
    return AlignedPCA(
        before=pd.DataFrame(old, names, axes),
        after=pd.DataFrame(new * overlap / sizes[1], names, axes),
        explained=pd.DataFrame(
            {"before": (old**2).sum(axis=0) / old_total, "after": (new**2).sum(axis=0) / new_total}, axes
        ),
        procrustes=float(max(1 - overlap**2 / (sizes[0] * sizes[1]), 0)),
        imputed=missing.mean(axis=1 if of_samples else 0),
        basis=basis,
    )


def on_model_scale(result: Any, log: bool = True) -> tuple[Floats, Floats, Any]:
    """Copies of the table before and after filling, as logs if it is positive, and which features have any value."""
    if not isinstance(result, Result):
        raise TypeError(f"Expected what imputekit.impute returns, got a {type(result).__name__}.")
    kept = result.study.data.notna().any().to_numpy()
    given, filled = result.study.data.to_numpy()[:, kept], filling_of(result).values[:, kept]
    if not log or (given <= 0).any() or not filling_of(result).allows_logs:
        return given, filled, kept
    # A filled 0 has no log, so it is shown far below its feature's minimum, as a later log would put it.
    np.copyto(filled, np.nanmin(given, axis=0) * ZERO_SHOWN_AS, where=filled <= 0)
    return np.log(given, out=given), np.log(filled, out=filled), kept


def _scores(table: Floats, scaling: str, of_samples: bool, k: int) -> tuple[Floats, float]:
    """The (points, k) scores, and the total sum of squares. `table` is used up."""
    mean, sd = mean_and_sd(table)
    table -= mean
    table /= sd ** SCALINGS[scaling]
    points = table if of_samples else table.T
    points -= points.mean(axis=0)
    scores = points @ principal_axes(points, k)[1][:, ::-1]
    # The sign of an axis is arbitrary; this one does not depend on the machine.
    return scores * np.where(np.sum(scores**3, axis=0) < 0, -1, 1), float(np.einsum("ij,ij->", points, points))
