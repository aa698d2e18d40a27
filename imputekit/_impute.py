"""The one call from a table to a result."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from imputekit import _vocabulary
from imputekit._messages import count, listing, warn
from imputekit._random import RandomState
from imputekit.imputers import Imputer
from imputekit.imputers._base import Cells
from imputekit.imputers._groups import align_groups
from imputekit.imputers._registry import DEFAULT_METHOD, configure, key_of, make_imputer
from imputekit.imputers._uncertainty import Uncertainty
from imputekit.result import Result
from imputekit.study import Study, as_study


def impute(
    data: Any,
    method: str | Imputer = DEFAULT_METHOD,
    *,
    limits: Any = None,
    upper_limits: Any = None,
    below: Any = None,
    above: Any = None,
    batches: Any = None,
    groups: Any = None,
    zeros: str | None = None,
    random_state: RandomState = 0,
    **options: Any,
) -> Result:
    """Fill the missing cells of a table.

    Parameters
    ----------
    data : Study, pandas or Polars frame, array or AnnData
        Samples in rows, features in columns. It is never modified.
    method : str or Imputer
        A key from `imputekit.methods()`, or an imputer, which is copied before it is fitted.
    limits, upper_limits : optional
        Known limits of detection and of quantification, on the scale of the data: one number, one per feature (a
        sequence, a mapping by name, or a column of `study.features`), or a table with one per cell. NaN is unknown.
    below, above : table of bool, optional
        The missing cells that were reported as "< LOD" and as "> ULOQ".
    batches : str or sequence, optional
        A column of `study.samples`, or one label per sample. Each batch gets its own detection curves.
        These five are for the method "posterior".
    groups : str or sequence, optional
        A column of `study.samples`, or one label per sample. Each group is then filled on its own, which makes
        tests between those groups too optimistic.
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
    if isinstance(method, Imputer):
        imputer = clone(method)
        if imputer.get_params().get("random_state") is None:
            options["random_state"] = random_state
        configure(imputer, options)
    elif isinstance(method, str):
        imputer = make_imputer(method, random_state=random_state, **options)
    else:
        raise TypeError(f"method must be a key from imputekit.methods() or an imputekit imputer, not {method!r}.")
    study = as_study(data, zeros)
    if not isinstance(data, Study) and (name := _vocabulary.find(study.data, _vocabulary.SAMPLE_FACTS)) is not None:
        warn(f"The column {name!r} is treated as an abundance. If it describes the samples, drop it first.")
    labels = copy.copy(align_groups(groups, study))
    known = {"limits": limits, "upper_limits": upper_limits, "below": below, "above": above, "batches": batches}
    known = {name: value for name, value in known.items() if value is not None}
    if known and not imputer._takes_knowledge:
        raise ValueError(f"Method {key_of(imputer)!r} cannot use {', '.join(known)}. The method 'posterior' can.")
    cells = imputer.fit(study, groups=labels, **known)._complete(study.data.to_numpy(), labels)
    return _result(study, imputer, cells, labels)


def _result(study: Study, imputer: Imputer, cells: Cells, groups: Any) -> Result:
    def framed(values: np.ndarray[Any, Any]) -> pd.DataFrame:
        return pd.DataFrame(values, index=study.data.index, columns=study.data.columns)

    notes = imputer._notes()
    if replaced := cells.replaced.sum():
        notes.append(
            f"Replaced {count(replaced, 'outlier')} among the observed cells; see result.replaced. "
            "To keep them, pass replace_outliers=False."
        )
    if fallback := cells.fallback.sum():
        notes.append(f"Too little was known for {count(fallback, 'cell')}; a simpler rule filled result.fallback.")
    if len(blank := study.data.index[study.data.isna().all(axis=1)]):
        notes.append(f"No observed value in {count(len(blank), 'sample')}, filled by guesswork: {listing(blank)}.")
        warn(notes[-1])
    if len(empty := study.data.columns[~imputer._seen]):
        notes.append(f"Left {count(len(empty), 'feature')} with no observed value empty: {listing(empty)}.")
    return Result(
        data=framed(cells.values),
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
        _as_filled=cells.values.copy(),
        _uncertainty=Uncertainty(imputer, study.data.to_numpy(copy=True), groups) if imputer._has_draws() else None,
    )
