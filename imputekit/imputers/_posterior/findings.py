"""What a fit found, as the user sees it: the table of detection curves, and the notes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from imputekit._core import Action, Floats, Note, count, listing, ratio
from imputekit.imputers._posterior.gaps import Units
from imputekit.imputers._posterior.replicates import Replicates, ReplicateTerm
from imputekit.imputers._posterior.sampling import Schedule

MISFIT_LIMITS = Note(
    "limits-misfit",
    "The detection limits do not fit the values: most features with cells marked below their limit have no value "
    "near it. That happens when values are scaled by a dilution or a weight and the limits are not. So the marks "
    "were used, and the limits were estimated from the table. Bring your limits to the unit of the values, if they "
    "are not in it.",
    Action("use the limits as they are", "impute", {"check_limits": False}),
)
UNLIKE_REPLICATES = Note(
    "replicates-differ",
    "The samples that are named as repeated injections of one material are hardly more alike than other samples, so "
    "they were not used as such. Check their labels: they must not be groups or subjects.",
)


def curve_table(
    moments: Floats, known: Floats, sd: Floats, as_given: Callable[[Floats], Floats], index: pd.Index
) -> pd.DataFrame:
    """Make `detection_curves` from (batches, 4, p) moments as in CurveEstimator, and (batches, p) known limits."""
    (p_limit, limit, scale, loss), inferred = moments.transpose(1, 0, 2).astype(float), np.isnan(known)
    columns = {
        "p_limit": np.where(inferred, np.minimum(p_limit, 1), 1),
        "limit": np.where(inferred, as_given(ratio(limit, p_limit)), known),
        "softness": ratio(scale, p_limit) * sd * inferred,
        "random_loss": loss,
    }
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index)


def still_moving(drifting: pd.Index, schedule: Schedule) -> Note:
    return Note(
        "not-converged",
        f"The imputed values of {count(len(drifting), 'feature')} are less reliable than their intervals say: "
        f"{listing(drifting)}. The method improves its estimates step by step, and these were still changing when it "
        "stopped. Let it run for longer, give their detection limits if you know them, or filter out features that "
        "are mostly missing.",
        Action(
            "let it run for longer",
            "impute",
            {"burn_in": max(4 * schedule.burn_in, 12), "n_iter": max(4 * schedule.kept, 30)},
        ),
        features=drifting,
    )


def on_censoring(share: float) -> Note:
    text = f"About {share:.0%} of the missing cells lay below detection."
    return Note("share-below-detection", text, Action("see which", python="look at result.p_censored"), share=share)


def on_outliers(p_outlier: Floats) -> list[Note]:
    if not (cells := int(np.sum(p_outlier > 0.5))):
        return []
    text = f"Kept {count(cells, 'observed cell')} that may be outliers."
    return [Note("outliers-kept", text, Action("see which", python="look at result.p_outlier"), cells=cells)]


def on_batches(units: Units) -> Note:
    split = len(np.unique(units.feature[units.batch > 0]))
    found = (
        f"The missing values of {count(split, 'feature')} differ between batches, so each batch has its own detection "
        "curve for them."
        if split
        else "No feature's missing values differ between them."
    )
    return Note(
        "batches-modelled",
        f"Allowed for {units.sample_batch.max() + 1} batches. {found}",
        Action("ignore batches", "impute", {"batches": False}, flags="pass --ignore-batches"),
        batches=units.sample_batch.max() + 1,
    )


def on_replicates(replicates: Replicates, term: ReplicateTerm) -> list[Note]:
    notes, is_used = [], term.weight > 0.5
    ignore = Action("ignore other runs", "impute", {"replicates": False}, flags="pass --ignore-replicates")
    if cells := int(np.count_nonzero(is_used & ~term.is_copy)):
        text = f"Imputed {count(cells, 'value')} mainly from other injections of the same material or QC pool."
        notes.append(Note("replicates-used", text, ignore, cells=cells))
    if cells := int(np.count_nonzero(is_used & term.is_copy)):
        text = f"Imputed {count(cells, 'value')} mainly from a nearly identical sample that shows the peak."
        notes.append(Note("near-copies-used", text, ignore, cells=cells))
    if replicates.pools_differ:
        text = "The QCs differ about as much as the samples do, so they were not treated as injections of one material."
        notes.append(Note("qcs-differ", text))
    return notes
