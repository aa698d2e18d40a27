"""From fitted imputers to a result."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import Action, Flags, Note, as_note, count, listing, warn
from imputekit.imputers import (
    USE_DEFAULT,
    Choice,
    CompletedTable,
    FeatureGroupImputer,
    Fitted,
    JoinedUncertainty,
    Uncertainty,
    joint_evidence,
    key_of,
    title_of,
    uses_limits,
)
from imputekit.result._result import Filling, Result, filling_of
from imputekit.result._warnings import SEE_FALLBACK, design_warnings
from imputekit.study import Labels, Study, snapshot

CELL_FRAMES = ("data", "missing", "replaced", "fallback", "p_censored", "p_outlier")
SEE_REPLACED = Action("see which", python="look at result.replaced")
KEEP_OUTLIERS = Action("keep the outliers", "impute", {"replace_outliers": False}, flags="pass --keep-outliers")


@dataclass(frozen=True)
class Fit:
    """An imputer that is fitted to this study."""

    study: Study
    fitted: Fitted
    groups: Labels | None = None
    choice: Choice | None = None


def assemble(fit: Fit) -> Result:
    study, fitted, given = fit.study, fit.fitted, fit.study.data.to_numpy()
    cells = fitted.complete(given, fit.groups)
    notes = _notes(study, fitted, cells)

    def framed(values: np.ndarray[Any, Any]) -> pd.DataFrame:
        return pd.DataFrame(values, index=study.data.index, columns=study.data.columns, copy=False)

    data = framed(cells.values)
    as_filled = snapshot(data)
    spread = Uncertainty.of(fitted, given, as_filled.to_numpy(), cells.replaced, fit.groups) if fitted.vary else None
    return Result(
        data=data,
        missing=study.data.isna() & ~np.isnan(cells.values),
        replaced=framed(cells.replaced),
        fallback=framed(cells.fallback),
        p_censored=None if cells.p_censored is None else framed(cells.p_censored),
        p_outlier=None if cells.p_outlier is None else framed(cells.p_outlier),
        detection_curves=getattr(fitted.imputer, "detection_curves_", None),
        method=key_of(fitted.imputer),
        settings=dict(fitted.settings),
        notes=[*study.notes, *notes, *([fit.choice.note] if fit.choice else [])],
        study=study,
        imputer=fitted.imputer,
        comparison=fit.choice.comparison if fit.choice else None,
        _filling=Filling({None: fitted}, as_filled, spread),
    )


def _notes(study: Study, fitted: Fitted, cells: CompletedTable) -> list[Note]:
    notes = list(fitted.notes)
    if replaced := cells.replaced.sum():
        notes.append(
            Note(
                "outliers-replaced",
                f"Replaced {count(replaced, 'outlier')} among the observed cells.",
                SEE_REPLACED,
                KEEP_OUTLIERS,
                cells=replaced,
            )
        )
    if fallback := cells.fallback.sum():
        notes.append(
            Note(
                "fallback",
                f"Too little was known for {count(fallback, 'cell')}. A simpler rule filled them, or kept them near "
                "the observed values.",
                SEE_FALLBACK,
                cells=fallback,
            )
        )
    if fitted.seen.any():
        notes += design_warnings(study, fitted, cells)
    if len(blank := study.data.index[study.data.isna().all(axis=1)]):
        notes.append(
            Note(
                "empty-samples-filled",
                f"There is no observed value in {count(len(blank), 'sample')}, so their filled values are guesswork: "
                f"{listing(blank)}. It is better to leave them out.",
                samples=blank,
            )
        )
        warn(notes[-1])
    if study.above is not None and not uses_limits(fitted.imputer) and (high := study.above.to_numpy().sum()):
        notes.append(
            Note(
                "upper-limit-ignored",
                f"{count(high, 'cell')} lay above the upper limit, and this method filled them like any other missing "
                "value. Only the default method fills them with high values.",
                USE_DEFAULT,
                cells=high,
            )
        )
        warn(notes[-1])
    if (
        study.not_measured is not None
        and fitted.is_fixed_low_or_high
        and (skipped := study.not_measured.to_numpy().sum())
    ):
        text = (
            f"{count(skipped, 'cell')} were never measured, and this method filled them as if they lay beyond a "
            "limit. That can create differences between samples. The default method predicts such cells."
        )
        notes.append(Note("not-measured-ignored", text, USE_DEFAULT, cells=int(skipped)))
        warn(notes[-1])
    if len(empty := study.data.columns[np.isnan(cells.values).all(axis=0)]):
        notes.append(
            Note(
                "empty-features",
                f"Left {count(len(empty), 'feature')} empty, for lack of any observed value: {listing(empty)}.",
                features=empty,
            )
        )
    return notes


def assemble_groups(study: Study, fits: dict[Hashable, Fit], columns: dict[Hashable, Flags]) -> Result:
    """The feature groups as one result, in the table's order."""
    results = {label: assemble(fit) for label, fit in fits.items()}
    parts = list(results.values())
    order = np.argsort(np.concatenate([np.flatnonzero(own) for own in columns.values()]))

    def side_by_side(name: str) -> Any:
        if all(getattr(part, name) is None for part in parts):
            return None
        frames = [part.data * np.nan if getattr(part, name) is None else getattr(part, name) for part in parts]
        return pd.DataFrame(np.hstack(frames)[:, order], index=study.data.index, columns=study.data.columns)

    frames = {name: side_by_side(name) for name in CELL_FRAMES}
    curves = [part.detection_curves for part in parts if part.detection_curves is not None]
    spreads = [spread for part in parts if isinstance(spread := filling_of(part).uncertainty, Uncertainty)]
    notes = [
        as_note(note).introduced(f"Feature group {str(label)!r}: ")
        for label, part in results.items()
        for note in (
            Note(
                "feature-group-method",
                f"It was filled on its own, by the method {title_of(part.method)!r}.",
                method=part.method,
            ),
            *part.notes[len(study.notes) :],
        )
    ]
    return Result(
        **frames,
        detection_curves=pd.concat(curves) if curves else None,
        method=" + ".join(dict.fromkeys(part.method for part in parts)),
        settings={str(label): {"method": part.method, **part.settings} for label, part in results.items()},
        notes=[*study.notes, *notes],
        study=study,
        imputer=FeatureGroupImputer({label: fit.fitted.imputer for label, fit in fits.items()}, columns),
        comparison=joint_evidence({label: fit.choice for label, fit in fits.items() if fit.choice}, study, columns),
        _filling=Filling(
            {label: fit.fitted for label, fit in fits.items()},
            snapshot(frames["data"]),
            JoinedUncertainty(spreads, order) if len(spreads) == len(parts) else None,
        ),
    )
