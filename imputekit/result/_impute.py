"""The one call from a table to a result."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from imputekit._core import Flags, Note, RandomState, as_note, warn
from imputekit.imputers import (
    DEFAULT_METHOD,
    OF_SAMPLES,
    USE_DEFAULT,
    AutoImputer,
    CensoringInputs,
    Imputer,
    as_imputer,
    choice_of,
    fit_table,
    key_of,
    title_of,
    uses_limits,
)
from imputekit.result._assembly import Fit, assemble, assemble_groups
from imputekit.result._result import Result, with_text
from imputekit.study import FeatureLabels, Labels, Study, align_groups, as_study, feature_members, take, vocabulary

CENSORING_INPUTS = {
    "limits": "limits",
    "upper_limits": "upper limits",
    "below": "marks below a limit",
    "above": "marks above a limit",
    "batches": "batches",
    "replicates": "replicates",
}


def impute(
    data: Any,
    method: Any = DEFAULT_METHOD,
    *,
    limits: Any = None,
    upper_limits: Any = None,
    below: Any = None,
    above: Any = None,
    batches: Labels | Literal[False] | None = None,
    replicates: Labels | Literal[False] | None = None,
    groups: Labels | None = None,
    feature_groups: FeatureLabels | None = None,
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
        In a normalised study, they are limits of the raw signal, and are divided by `study.factors`.
    below, above : table of bool, optional
        The missing cells that were reported as "< LOD" and as "> ULOQ".
    batches : str, sequence or False, optional
        A column of `study.samples`, or one label per sample; False for none. A feature whose gaps differ between
        batches gets a detection curve in each. These five are for the method "posterior". The first four default to
        what the file said, and `batches` to a column with a name such as "batch" or "plate".
    replicates : str, sequence or False, optional
        A column of `study.samples`, or one label per sample. Samples with the same label are injections of one
        material, so a value that one of them shows is likely in the others too. Never pass groups or subjects.
        Pooled QCs, and a sample that is nearly a copy of another, count by default; False switches that off.
        This is for the method "posterior" too.
    groups : str or sequence, optional
        A column of `study.samples`, or one label per sample. Each group is then filled on its own, which makes
        tests between those groups too optimistic.
    feature_groups : str, sequence or mapping, optional
        A column of `study.features`, or one label per feature. Each group is filled from its own features alone.
    zeros : {"missing", "keep"}, optional
        Zeros in a feature with no negative value count as missing, unless you pass "keep" here or to `read_table`.
    random_state : int
        The seed. An imputer that was given a seed of its own keeps it.
    **options
        Passed to the imputer.

    Returns
    -------
    Result
        The filled table as `data`, which cells were `missing`, and `notes` on what was decided.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"alanine": [4.0, None, 6.0], "serine": [1.0, 2.0, 3.0]})
    >>> impute(table, "half_min").data["alanine"].tolist()
    [4.0, 2.0, 6.0]
    """
    inputs = CensoringInputs(limits, upper_limits, below, above, batches, replicates)
    study, labels, parts = _prepare(data, method, inputs, groups, feature_groups, zeros, random_state, options)
    fits = {label: _fit(part, labels) for label, part in parts.items()}
    columns = {label: part.columns for label, part in parts.items()}
    return with_text(assemble(fits[None]) if feature_groups is None else assemble_groups(study, fits, columns))


@dataclass(frozen=True)
class FeatureGroupTask:
    """The whole table or one feature group, with all that its fit needs."""

    study: Study
    columns: Flags
    imputer: Imputer
    inputs: CensoringInputs


def _prepare(
    data: object,
    method: object,
    inputs: CensoringInputs,
    groups: Labels | None,
    feature_groups: FeatureLabels | None,
    zeros: str | None,
    random_state: RandomState,
    options: dict[str, Any],
) -> tuple[Study, Labels | None, dict[Hashable, FeatureGroupTask]]:
    study = as_study(data, zeros)
    name = None if isinstance(data, Study) else vocabulary.find(study.data, vocabulary.SAMPLE_METADATA)
    if name is not None and not any(str(name) in as_note(note).values.get("names", ()) for note in study.notes):
        warn(
            Note(
                "metadata-as-abundance",
                f"The column {name!r} is treated as an abundance. If it describes the samples, drop it first.",
                column=name,
            )
        )
    labels, parts = copy.copy(align_groups(groups, study)), {}
    for label, own in feature_members(feature_groups, study).items():
        imputer = as_imputer(_method_of(method, label), random_state, options)
        if feature_groups is None:
            parts[label] = FeatureGroupTask(study, own, imputer, inputs)
        else:
            parts[label] = FeatureGroupTask(take(study, slice(None), own), own, imputer, inputs.of_features(study, own))
    return study, labels, parts


def _method_of(method: object, feature_group: Hashable) -> object:
    if not isinstance(method, Mapping):
        return method
    if feature_group is None:
        raise ValueError("A dict of methods gives one to each feature group. Pass feature_groups too.")
    if feature_group not in method:
        raise ValueError(f"method has no entry for the feature group {feature_group!r}.")
    return method[feature_group]


def _fit(part: FeatureGroupTask, groups: Labels | None) -> Fit:
    choice = choice_of(part.imputer, part.study) if isinstance(part.imputer, AutoImputer) else None
    imputer, inputs = part.imputer if choice is None else choice.winner, part.inputs
    # Any method accepts batches=False and replicates=False, since those ask for nothing.
    ignorable = [name for name in OF_SAMPLES if getattr(inputs, name) is False]
    unusable = [name for name in inputs.given() if name not in ignorable]
    if unusable and not uses_limits(imputer):
        problem = f"cannot use {', '.join(unusable)}. The method 'posterior' can."
        if choice is None:
            raise ValueError(f"Method {key_of(imputer)!r} {problem}")
        ignored = ", ".join(CENSORING_INPUTS[name] for name in unusable)
        text = f"The winner, {title_of(key_of(imputer))!r}, cannot use {ignored}. The default method can."
        warn(Note("winner-ignores-inputs", text, USE_DEFAULT, method=key_of(imputer), ignored=unusable))
        inputs = CensoringInputs(batches=False if inputs.batches is False else None)
    return Fit(part.study, fit_table(imputer, part.study, groups, inputs), groups, choice)
