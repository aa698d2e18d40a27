"""Error that all replicates of a group share, and that their scatter therefore cannot show.

A few runs that agree closely are most often injections of one preparation. What went wrong in that preparation, or in
that stretch of the run, shifts them together. It then passes for a small but very significant change.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from imputekit._core import Action, Floats, Note, check_choice, check_non_negative
from imputekit.inference._design import Design
from imputekit.inference._detection import mixture
from imputekit.inference._effects import Effects, effects_of
from imputekit.inference._fitting import TableFit
from imputekit.inference._model_frame import FEWEST_FOR_DISTRIBUTION
from imputekit.inference._preparation import Experiment
from imputekit.missingness import MIXTURE_STEPS

# In log2, as the SD of a difference between two groups: about 5%. Chosen on spike-ins; see docs/benchmarks.md.
SHARED_SD = 0.07
# Replicates look technical if there are at most so many, and if a typical feature's SD in log2 is below this.
MOST_REPLICATES, TIGHT_SD = 6, 0.3
# The p value, or the inverse likelihood ratio, at which the replicates count as sharing an error.
SHARED_P = 1e-3
# True changes are taken to be a mixture of normal ones with these SDs in log2.
CHANGE_SDS = np.array([0.25, 0.5, 1, 2, 4])
NO_SHARED_ERROR = Action("treat samples as separately prepared", "test", {"shared_error": 0})


@dataclass(frozen=True)
class SharedError:
    sd: float = 0.0
    warnings: list[Note] = field(default_factory=list)

    def covariance(self, design: Design, contrasts: list[int]) -> Floats:
        weights = design.weights[contrasts]
        return self.sd**2 / 2 * weights @ weights.T


def shared_error_of(experiment: Experiment, model: TableFit | None, asked: str | float) -> SharedError:
    design = experiment.design
    if not isinstance(asked, str):
        check_non_negative("shared_error", asked)
        if asked and design.model_frame.is_slope:
            raise ValueError(
                Note(
                    "shared-error-for-slope",
                    "A shared error is one that the samples of a group share, and a slope has no groups.",
                    NO_SHARED_ERROR,
                )
            )
        return SharedError(float(asked))
    check_choice("shared_error", asked, ("auto",))
    if model is None or not experiment.is_logged:
        return SharedError()
    complete = np.flatnonzero(model.table.seen.all(axis=1) & ~model.table.is_apart)
    sets = _close_replicates(design, model.table.values[complete])
    if not sets or not (_are_correlated(sets) or _shift_most_features(model.take(complete))):
        return SharedError()
    return SharedError(SHARED_SD, [_warning(is_base_known=experiment.takes_logs)])


def _warning(*, is_base_known: bool) -> Note:
    text = (
        "The samples of a group agree as closely as repeated injections do, and seem to share small errors. So the "
        f"test allows for a shift of about {2**SHARED_SD - 1:.0%} between groups, and will not find changes of that "
        "size. That is not needed if each sample was prepared on its own."
    )
    actions = [NO_SHARED_ERROR]
    if not is_base_known:
        text += " The test takes your logs to have base 2. If they have base 10 or e, it misses larger changes too."
        for name, unit in (("logs to base 10", math.log10(2)), ("natural logs", math.log(2))):
            actions.append(Action(f"treat the values as {name}", "test", {"shared_error": round(SHARED_SD * unit, 3)}))
    return Note("shared-error", text, *actions, sd=SHARED_SD)


def _close_replicates(design: Design, complete: Floats) -> list[Floats]:
    """Split the complete features' values into the sets of replicates, if those are few and close."""
    is_plain = not design.model_frame.is_slope and design.model_frame.pairs is None
    if not is_plain or np.bincount(design.group).max() > MOST_REPLICATES or len(complete) < FEWEST_FOR_DISTRIBUTION:
        return []
    alike = np.unique(design.matrix.round(9), axis=0, return_inverse=True)[1].ravel()
    sets = [complete[:, alike == at] for at in range(alike.max() + 1) if np.sum(alike == at) > 2]
    return sets if sets and np.median([cells.std(axis=1, ddof=1) for cells in sets]) <= TIGHT_SD else []


def _are_correlated(sets: list[Floats]) -> bool:
    statistic, df = np.sum([_bingham(cells) for cells in sets], axis=0)
    return bool(stats.chi2.sf(statistic, df) < SHARED_P)


def _bingham(cells: Floats) -> tuple[float, float]:
    """Return Bingham's statistic and its df: the residuals of independent replicates point in all directions alike."""
    residuals = cells - cells.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(residuals, axis=1)
    directions, size = residuals[lengths > 1e-9] / lengths[lengths > 1e-9, None], cells.shape[1] - 1
    scatter = directions.T @ directions / max(len(directions), 1)
    return len(directions) * size * (size + 2) / 2 * (np.sum(scatter**2) - 1 / size), (size - 1) * (size + 2) / 2


def _shift_most_features(complete: TableFit) -> bool:
    """Whether the bulk of the effects is wider than the replicates explain, whatever share of features changed."""
    gain = 0.0
    for contrast in range(len(complete.design.contrasts)):
        found = effects_of(complete, [contrast], np.zeros((1, 1)))

        def log_likelihood(shared: float, found: Effects = found) -> float:
            scales = np.sqrt(found.error**2 + shared**2 + np.array([0, *CHANGE_SDS])[:, None] ** 2)
            return mixture(stats.t.logpdf(found.effect, found.df, scale=scales), MIXTURE_STEPS)[0]

        gain += max(log_likelihood(SHARED_SD / 2), log_likelihood(SHARED_SD)) - log_likelihood(0)
    return gain > -np.log(SHARED_P)
