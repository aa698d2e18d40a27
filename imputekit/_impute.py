"""The one call from a table to a result."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from imputekit import _doubts, _vocabulary
from imputekit._arrays import Flags
from imputekit._frames import snapshot
from imputekit._groups import align_groups, feature_members
from imputekit._messages import count, listing, warn
from imputekit._random import RandomState
from imputekit.imputers import AutoImputer, Imputer
from imputekit.imputers._base import Cells
from imputekit.imputers._feature_groups import FeatureGroupImputer
from imputekit.imputers._knowledge import read_knowledge
from imputekit.imputers._registry import DEFAULT_METHOD, as_imputer, key_of
from imputekit.imputers._uncertainty import JoinedUncertainty, Uncertainty
from imputekit.result import Result
from imputekit.study import Study, as_study


def impute(
    data: Any,
    method: Any = DEFAULT_METHOD,
    *,
    limits: Any = None,
    upper_limits: Any = None,
    below: Any = None,
    above: Any = None,
    batches: Any = None,
    groups: Any = None,
    feature_groups: Any = None,
    zeros: str | None = None,
    random_state: RandomState = 0,
    **options: Any,
) -> Result:
    """Fill the missing cells of a table.

    Parameters
    ----------
    data : Study, pandas or Polars frame, array or AnnData
        Samples in rows, features in columns. It is never modified. A frame's text columns are carried through.
    method : str, imputer or dict
        A key from `imputekit.methods()`, or any scikit-learn imputer, which is copied before it is fitted. "auto"
        takes the winner of `imputekit.compare`. With `feature_groups`, a dict can give each group its own.
    limits, upper_limits : optional
        Known limits of detection and of quantification, on the scale of the data: one number, one per feature (a
        sequence, a mapping by name, or a column of `study.features`), or a table with one per cell. NaN is unknown.
    below, above : table of bool, optional
        The missing cells that were reported as "< LOD" and as "> ULOQ".
    batches : str, sequence or False, optional
        A column of `study.samples`, or one label per sample; False for none. A feature whose gaps differ between
        batches gets a detection curve in each. These five are for the method "posterior". The first four default to
        what the file said, and `batches` to a column with a name such as "batch" or "plate".
    groups : str or sequence, optional
        A column of `study.samples`, or one label per sample. Each group is then filled on its own, which makes
        tests between those groups too optimistic.
    feature_groups : str, sequence or mapping, optional
        A column of `study.features`, or one label per feature. Each group is filled from its own features alone.
    zeros : {"missing", "keep"}, optional
        Zeros in a table with no negative value count as missing, unless this or `read_table` was told "keep".
    random_state : int
        The seed. An imputer that was given a seed of its own keeps it.
    **options
        Passed to the imputer.

    Examples
    --------
    >>> table = pd.DataFrame({"alanine": [4.0, None, 6.0], "serine": [1.0, 2.0, 3.0]})
    >>> impute(table, "half_min").data["alanine"].tolist()
    [4.0, 2.0, 6.0]
    """
    study = as_study(data, zeros)
    if not isinstance(data, Study) and (name := _vocabulary.find(study.data, _vocabulary.SAMPLE_FACTS)) is not None:
        warn(f"The column {name!r} is treated as an abundance. If it describes the samples, drop it first.")
    labels = copy.copy(align_groups(groups, study))
    known = {"limits": limits, "upper_limits": upper_limits, "below": below, "above": above, "batches": batches}
    known = {name: value for name, value in known.items() if value is not None}
    columns = feature_members(feature_groups, study)
    imputers = {label: as_imputer(_method_of(method, label), random_state, options) for label in columns}
    if feature_groups is None:
        return _fill(study, imputers[None], labels, known)._with_text()
    results = {
        label: _fill(study._take(slice(None), own), imputers[label], labels, _known_of(own, study, known))
        for label, own in columns.items()
    }
    return _joined(study, results, columns)._with_text()


def _method_of(method: Any, feature_group: Hashable) -> Any:
    if not isinstance(method, Mapping):
        return method
    if feature_group is None:
        raise ValueError("A dict of methods gives one to each feature group. Pass feature_groups too.")
    if feature_group not in method:
        raise ValueError(f"method has no entry for the feature group {feature_group!r}.")
    return method[feature_group]


def _known_of(columns: Flags, study: Study, known: dict[str, Any]) -> dict[str, Any]:
    whole = vars(read_knowledge(study, study.data.to_numpy(), **known))
    return {name: given if name == "batches" else whole[name][:, columns] for name, given in known.items()}


def _fill(study: Study, imputer: Imputer, groups: Any, known: dict[str, Any]) -> Result:
    if isinstance(imputer, AutoImputer):
        winner, comparison, note = imputer._choose(study)
        if unusable := _unusable(winner, known):
            warn(f"The winner, {key_of(winner)!r}, cannot use {', '.join(unusable)}. The method 'posterior' can.")
        result = _fill(study, winner, groups, {name: known[name] for name in known if name not in unusable})
        return replace(result, comparison=comparison, notes=[*result.notes, note])
    if unusable := _unusable(imputer, known):
        raise ValueError(f"Method {key_of(imputer)!r} cannot use {', '.join(unusable)}. The method 'posterior' can.")
    if imputer._takes_knowledge:
        return refilled(study, imputer.fit(study, groups=groups, **{**study._censoring(), **known}), groups)
    fitted = imputer._fit_table(study, groups, **known) if known else imputer.fit(study, groups=groups)
    return refilled(study, fitted, groups)


def _unusable(imputer: Imputer, known: dict[str, Any]) -> list[str]:
    """Any method can be told to ignore the batches."""
    unusable = [name for name, given in known.items() if name != "batches" or given is not False]
    return [] if imputer._takes_knowledge else unusable


def refilled(study: Study, imputer: Imputer, groups: Any = None) -> Result:
    """The result of an imputer that is already fitted to this study."""
    given = study.data.to_numpy()
    cells = imputer._complete(given, groups)

    def framed(values: np.ndarray[Any, Any]) -> pd.DataFrame:
        return pd.DataFrame(values, index=study.data.index, columns=study.data.columns, copy=False)

    notes = imputer._notes()
    if replaced := cells.replaced.sum():
        notes.append(
            f"Replaced {count(replaced, 'outlier')} among the observed cells; see result.replaced. "
            "To keep them, pass replace_outliers=False."
        )
    if fallback := cells.fallback.sum():
        notes.append(
            f"Too little was known for {count(fallback, 'cell')}. A simpler rule filled them, or kept them near the "
            "observed values; see result.fallback."
        )
    if imputer._seen.any():
        notes += _doubt_design(study, imputer, cells)
    if len(blank := study.data.index[study.data.isna().all(axis=1)]):
        notes.append(f"No observed value in {count(len(blank), 'sample')}, filled by guesswork: {listing(blank)}.")
        warn(notes[-1])
    if study.above is not None and not imputer._takes_knowledge and (high := study.above.to_numpy().sum()):
        notes.append(f"{count(high, 'cell')} lay above the upper limit, which only the method 'posterior' allows for.")
        warn(notes[-1])
    if len(empty := study.data.columns[~imputer._seen]):
        notes.append(f"Left {count(len(empty), 'feature')} with no observed value empty: {listing(empty)}.")
    data, changed = framed(cells.values), np.isnan(given) | cells.replaced
    as_filled = snapshot(data)
    return Result(
        data=data,
        missing=study.data.isna() & ~np.isnan(cells.values),
        replaced=framed(cells.replaced),
        fallback=framed(cells.fallback),
        p_censored=None if cells.p_censored is None else framed(cells.p_censored),
        p_outlier=None if cells.p_outlier is None else framed(cells.p_outlier),
        detection_curves=getattr(imputer, "detection_curves_", None),
        method=key_of(imputer),
        settings=imputer._settings(),
        notes=[*study.notes, *notes],
        study=study,
        imputer=imputer,
        _parts=[imputer],
        _snapshot=as_filled,
        _uncertainty=Uncertainty(imputer, as_filled.to_numpy(), changed, given[changed], groups)
        if imputer._has_draws()
        else None,
    )


def _doubt_design(study: Study, imputer: Imputer, cells: Cells) -> list[str]:
    """Notes on blanks, batches and groups. The gaps of a lost batch are added to the fallbacks."""
    unexplained, blanks = study.data.isna().to_numpy() & imputer._seen, imputer._reach.blanks
    if imputer._takes_knowledge:
        unexplained[:, imputer._seen] &= ~(imputer._known.below | imputer._known.above)
    lost, doubts = _doubts.lost_batches(study, imputer._sample_batches, unexplained, blanks)
    cells.fallback |= lost
    notes, high_blanks = _doubts.of_blanks(study, cells.values, blanks)
    doubts += high_blanks + _doubts.absent_from_groups(study, cells.values, cells.p_censored, unexplained & ~lost)
    for message in doubts:
        warn(message)
    return notes + doubts


def _joined(study: Study, results: dict[Hashable, Result], columns: dict[Hashable, Flags]) -> Result:
    """The feature groups' results as one, in the table's order."""
    parts = list(results.values())
    order = np.argsort(np.concatenate([np.flatnonzero(own) for own in columns.values()]))

    def side_by_side(name: str) -> Any:
        if all(getattr(part, name) is None for part in parts):
            return None
        frames = [part.data * np.nan if getattr(part, name) is None else getattr(part, name) for part in parts]
        return pd.DataFrame(np.hstack(frames)[:, order], index=study.data.index, columns=study.data.columns)

    cells = ("data", "missing", "replaced", "fallback", "p_censored", "p_outlier")
    frames = {name: side_by_side(name) for name in cells}
    curves = [part.detection_curves for part in parts if part.detection_curves is not None]
    spreads = [part._uncertainty for part in parts if isinstance(part._uncertainty, Uncertainty)]
    imputers = {label: part._parts[0] for label, part in results.items()}
    comparisons = {label: part.comparison for label, part in results.items() if part.comparison is not None}
    notes = [
        f"Feature group {str(label)!r}: {note}"
        for label, part in results.items()
        for note in (f"Filled on its own by {part.method}.", *part.notes[len(study.notes) :])
    ]
    return Result(
        **frames,
        detection_curves=pd.concat(curves) if curves else None,
        method=" + ".join(dict.fromkeys(part.method for part in parts)),
        settings={str(label): {"method": part.method, **part.settings} for label, part in results.items()},
        notes=[*study.notes, *notes],
        study=study,
        imputer=FeatureGroupImputer(imputers, columns),
        comparison=next(iter(comparisons.values()))._beside(comparisons, study, columns) if comparisons else None,
        _parts=list(imputers.values()),
        _snapshot=snapshot(frames["data"]),
        _uncertainty=JoinedUncertainty(spreads, order) if len(spreads) == len(parts) else None,
    )
