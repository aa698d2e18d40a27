"""From effects to the frame that users get."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy import stats

from imputekit._core import Flags, Floats
from imputekit.inference._design import Design
from imputekit.inference._effects import Effects
from imputekit.inference._linear import by_group
from imputekit.inference._preparation import Experiment
from imputekit.study import STANDARD_COLUMN

UNDETERMINED = "too few observed values for this design"
HOLDS, DEPENDS, FLIPS, NO_FINDING = "holds", "depends on the filling", "changes sign", "no finding"


def adjusted(p: Floats) -> Floats:
    """Benjamini and Hochberg's q, among the features that have a p."""
    q, tested = np.full(len(p), np.nan), ~np.isnan(p)
    if tested.any():
        q[tested] = stats.false_discovery_control(p[tested])
    return q


def contrast_names(design: Design) -> list[str]:
    """Name each contrast, as in "treated vs control"."""
    frame = design.model_frame
    return [str(frame.by.name)] if frame.is_slope else [" vs ".join(two) for two in _sides(design)]


def effect_names(experiment: Experiment) -> np.ndarray[tuple[int, ...], np.dtype[np.object_]]:
    """Return the (p, contrasts) texts that say what each effect is."""
    names = np.array([_effect_names(experiment.design, takes_logs) for takes_logs in (False, True)], dtype=object)
    return names[experiment.logged.astype(np.intp)]


def _effect_names(design: Design, takes_logs: bool) -> list[str]:
    if design.model_frame.is_slope:
        return [f"{'log2 change' if takes_logs else 'change'} per unit of {design.model_frame.by.name}"]
    return [_effect_name(design.model_frame.groups, weights, takes_logs) for weights in design.weights]


def _effect_name(groups: list[Hashable], weights: Floats, takes_logs: bool) -> str:
    """Name an effect, as in "log2(treated / control)". Weights apply to the logs, so they stand outside them."""
    added, taken = ([groups[at] for at in np.flatnonzero(side * weights > 0)] for side in (1, -1))
    if set(np.abs(weights)) <= {0, 1} and len(added) == 1:
        return ("log2({} / {})" if takes_logs else "{} − {}").format(*added, *taken)
    if is_difference_of_differences(weights):
        form = "log2({} / {})" if takes_logs else "({} − {})"
        return f"difference of differences: {form.format(added[1], taken[1])} − {form.format(taken[0], added[0])}"
    terms = []
    for at in sorted(np.flatnonzero(weights), key=lambda at: weights[at] < 0):
        factor = "" if abs(weights[at]) == 1 else f"{abs(weights[at]):.3g} × "
        terms.append(f"{'+' if weights[at] > 0 else '−'} {factor}{f'log2({groups[at]})' if takes_logs else groups[at]}")
    return " ".join(terms).removeprefix("+ ")


def is_difference_of_differences(weights: Floats) -> bool:
    return sorted(weights[weights != 0].tolist()) == [-1, -1, 1, 1]


def _sides(design: Design) -> list[tuple[str, str]]:
    def side(weights: Floats) -> str:
        terms = [
            str(label) if weight == 1 else f"{weight:.3g} × {label}"
            for label, weight in zip(design.model_frame.groups, weights, strict=True)
            if weight > 0
        ]
        return terms[0] if len(terms) == 1 else f"({' + '.join(terms)})"

    return [(side(weights), side(-weights)) for weights in design.weights]


def observed_counts(experiment: Experiment) -> dict[Hashable, np.ndarray[tuple[int], np.dtype[np.intp]]]:
    """Count each feature's observed values in each group. Replicates that were averaged count once."""
    counts = by_group(experiment.table.seen, experiment.design.group).astype(np.intp)
    return dict(zip(experiment.design.model_frame.groups or [None], counts.T, strict=True))


def absent_from(experiment: Experiment) -> list[str]:
    counts = observed_counts(experiment)
    labels = np.array([str(label) for label in counts])
    # A group in which a feature was never measured says nothing about its absence.
    measured = by_group(~experiment.table.not_measured, experiment.design.group)
    lacks = (np.array(list(counts.values())).T == 0) & (measured > 0)
    return [", ".join(labels[row]) if row.any() and None not in counts else "" for row in lacks]


def findings_of(experiment: Experiment, effects: Effects, contrasts: list[int]) -> pd.DataFrame:
    """Make the frame of one test, from an effect for every feature and the places of the tested contrasts."""
    names = effect_names(experiment)[np.arange(len(effects.p)), np.array(contrasts)[effects.contrast]]
    bounds = np.where(effects.is_bound, np.where(np.isposinf(effects.high), ", at least", ", at most"), "")
    counts = observed_counts(experiment)
    columns = {
        "effect": effects.effect,
        "low": effects.low,
        "high": effects.high,
        "p": effects.p,
        "q": adjusted(effects.p),
        **{"observed" if label is None else f"observed_{label}": seen for label, seen in counts.items()},
        "missing": (~experiment.table.seen).sum(axis=1),
        "absent_from": absent_from(experiment),
        "effect_is": names + bounds.astype(object),
        "reason": reasons_for(experiment, effects.p),
        **standards_column(experiment),
    }
    return pd.DataFrame(columns, experiment.study.data.columns)


def reasons_for(experiment: Experiment, p: Floats) -> np.ndarray[tuple[int], np.dtype[np.object_]]:
    """Why a feature has no p, or ""."""
    return np.where((experiment.reasons == "") & np.isnan(p), UNDETERMINED, experiment.reasons)


def standards_column(experiment: Experiment) -> dict[str, Flags]:
    """The column that marks the internal standards, if the study has any."""
    return {STANDARD_COLUMN: experiment.is_standard} if experiment.is_standard.any() else {}


def stacked(frames: dict[str, pd.DataFrame], notes: list[str], text: str) -> pd.DataFrame:
    """The frames of one or several contrasts as one, which carries its notes and its description."""
    first, *others = frames.values()
    frame = pd.concat(frames, names=["contrast"]) if others else first.copy()
    frame.attrs = {"notes": notes, "methods_text": text}
    return frame


def check_findings(findings: object) -> None:
    if not isinstance(findings, pd.DataFrame) or not {"effect", "p", "q", "effect_is"} <= set(findings.columns):
        raise TypeError("findings must be what imputekit.differential, imputekit.sensitivity or result.test returns.")
