"""The one call from several studies to one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import (
    LARGEST_LOG,
    Action,
    Name,
    Note,
    TableError,
    as_note,
    call,
    check_choice,
    listing,
    looks_logged,
    warn,
)
from imputekit.study._frames import is_anndata, is_frame
from imputekit.study._join import layout
from imputekit.study._join.layout import Part
from imputekit.study._join.metadata import Plan
from imputekit.study._join.same_features import stacked
from imputekit.study._join.same_samples import side_by_side
from imputekit.study._parts import PART_COLUMN
from imputekit.study._roles import SAMPLE, sample_roles
from imputekit.study._study import CELL_MARKS, CELL_METADATA, Study, as_study, code_of, history_of, remember


def join(
    studies: Iterable[Any] | Mapping[str, Any], *, names: Sequence[str] | None = None, same: str = "auto"
) -> Study:
    """Combine ion modes or panels of the same samples, or batches of the same features, into one study.

    Samples are matched by name, so m01_pos.mzML and m01_neg.mzML become m01. Features are matched by name, and by m/z
    where the metadata has it. What does not match is kept and reported. The studies that you pass are not changed.

    Parameters
    ----------
    studies : list or dict of Study or DataFrame
        The parts, at least two. The keys of a dict are their names.
    names : list of str, optional
        A name for each part. By default it is the tag in the part's sample names, such as "pos", or else the name of
        its file, or else "part 1", "part 2" and so on.
    same : {"auto", "samples", "features"}
        What the parts have in common. With "samples", their features go side by side, and `features["part"]` says
        where each came from. With "features", their samples are stacked, and `samples["batch"]` says where each came
        from. "auto" decides from the names, and raises an error if they leave it open.

    Returns
    -------
    Study
        It has the parts' metadata, limits, marks and notes. A column of metadata that differs between the parts is
        kept for each, as "run order (pos)". `not_measured` marks the cells that no part measured.

    Examples
    --------
    >>> positive = pd.DataFrame({"alanine": [10.5, 20.5]}, ["m01_pos.mzML", "m02_pos.mzML"])
    >>> negative = pd.DataFrame({"citrate": [40.5, 30.5]}, ["m02_neg.mzML", "m01_neg.mzML"])
    >>> study = join([positive, negative])
    >>> study.data
         alanine  citrate
    m01     10.5     30.5
    m02     20.5     40.5
    >>> study.features["part"].tolist()
    ['pos', 'neg']
    """
    check_choice("same", same, ("auto", "samples", "features"))
    given, names = _checked_arguments(studies, names)
    checked = [_checked_study(study) for study in given]
    parts = [Part(*pair) for pair in zip(names or layout.default_names(checked), checked, strict=True)]
    shared = layout.what_is_shared(parts) if same == "auto" else same
    plan = side_by_side(parts) if shared == "samples" else stacked(parts)
    plan.warnings += _scale_warnings(parts, shared)
    _keep_roles(parts, plan)
    joined = _assembled(parts, plan)
    _carry_history(parts, plan, joined)
    history_of(joined).quantities = _quantities(parts, shared)
    codes = [code_of(study) if isinstance(study, Study) else None for study in given]
    if all(codes):
        remember(joined, call("ik.join", list(map(Name, codes)), names=names, same=None if same == "auto" else same))
    for message in plan.warnings:
        warn(message)
    return joined


def _checked_arguments(studies: Any, names: Iterable[object] | None) -> tuple[list[Any], list[str] | None]:
    if is_frame(studies) or is_anndata(studies) or isinstance(studies, str) or not isinstance(studies, Iterable):
        raise TableError("join needs a list of studies, as in join([positive, negative]).")
    if isinstance(studies, Mapping):
        names = list(studies) if names is None else names
        studies = studies.values()
    given = list(studies)
    if len(given) < 2:
        raise TableError(f"join needs at least two studies, but got {len(given)}.")
    if names is None:
        return given, None
    titles = [names] if isinstance(names, str) else [str(name).strip() for name in names]
    if not (len(titles) == len(set(titles)) == len(given) and all(titles)):
        raise TableError(f"Each of the {len(given)} studies needs a different name, but the names are {titles}.")
    return given, titles


def _checked_study(data: Any) -> Study:
    """A copy with its zeros settled, and with a different title for each column of metadata."""
    study = as_study(data)
    for metadata in (study.samples, study.features):
        metadata.columns = pd.Index(layout.distinct(metadata.columns))
    return study


def _keep_roles(parts: Sequence[Part], plan: Plan) -> None:
    """Write the parts' roles into a column if the new names and merged columns would give other roles."""
    roles = np.full(len(plan.samples), "", dtype=object)
    differs = np.zeros(len(roles), dtype=bool)
    for part, rows in zip(parts, plan.rows, strict=True):
        own = sample_roles(part.study.samples).to_numpy()
        differs[rows] |= (roles[rows] != "") & (roles[rows] != own)
        roles[rows] = np.where(np.isin(roles[rows], ("", SAMPLE)), own, roles[rows])
    samples = plan.samples
    has_gaps = "role" in samples and samples["role"].isna().any()
    if has_gaps or (sample_roles(samples).to_numpy() != roles).any():
        if "role" in samples and not samples["role"].dropna().isin(roles).all():
            samples = samples.rename(columns={"role": "original role"})
        plan.samples = samples.drop(columns="role", errors="ignore").assign(role=roles.tolist())
    if differs.any():
        plan.warnings.append(
            Note(
                "roles-differ",
                f"The parts give different roles to {listing(samples.index[differs])}. Each counts as a QC, blank or "
                "standard, since one part says so. If that is wrong, correct the role in the sample metadata.",
                Action("correct the roles", "samples", python="edit the column 'role' of study.samples", flags=""),
                samples=samples.index[differs],
            )
        )


def _scale_warnings(parts: Sequence[Part], shared: str) -> list[Note]:
    """Refuse parts that are certainly on different scales, and warn of those that may be."""
    bases = {history_of(part.study).log_base for part in parts} - {None}
    logged = [part for part in parts if history_of(part.study).log_base or looks_logged(part.study.data.to_numpy())]
    logs = [part.name for part in logged]
    others = [part for part in parts if part.name not in logs]
    advice = "Put all parts on one scale, preferably as abundances, and join again."
    if len(bases) > 1:
        raise TableError(f"The parts are logs to different bases, so their values cannot be compared. {advice}")
    warnings = []
    if logs and others:
        fault = f"The values of {listing(logs)} look like logs, and those of {listing(p.name for p in others)} do not."
        is_certain = any(part.study.data.stack().median() > LARGEST_LOG for part in others)
        if bases or (is_certain and shared == "features"):
            raise TableError(f"{fault} A study has one scale for all its values. {advice}")
        warnings.append(
            Note(
                "scales-differ",
                f"{fault} Imputation and tests assume one scale for the whole study. {advice}",
                logs=logs,
            )
        )
    if 0 < len(normalised := [part.name for part in parts if part.study.factors is not None]) < len(parts):
        warnings.append(
            Note(
                "partly-normalised",
                f"Only some parts were normalised: {listing(normalised)}. The others keep their raw values, with "
                "factors of 1, so the parts may not be comparable. Join the raw studies, and normalise the joined "
                "one.",
                normalised=normalised,
            )
        )
    return warnings


def _assembled(parts: Sequence[Part], plan: Plan) -> Study:
    """The joined study, with each part's values, marks, limits and factors in their places."""

    def gathered(name: str, default: float) -> pd.DataFrame:
        cells = np.full((len(plan.samples), len(plan.features)), default)
        for part, rows, columns in zip(parts, plan.rows, plan.columns, strict=True):
            frame = getattr(part.study, name)
            if frame is not None or name in CELL_MARKS:
                cells[np.ix_(rows, columns)] = False if frame is None else frame.to_numpy()
        return pd.DataFrame(cells, plan.samples.index, plan.features.index)

    joined = Study(gathered("data", np.nan), plan.samples, plan.features)
    for name in CELL_METADATA:
        if name == "not_measured":
            marks = gathered(name, True)
            joined.not_measured = marks if marks.any(axis=None) else None
        elif any(getattr(part.study, name) is not None for part in parts):
            setattr(joined, name, gathered(name, False if name in CELL_MARKS else 1.0 if name == "factors" else np.nan))
    return joined


def _carry_history(parts: Sequence[Part], plan: Plan, joined: Study) -> None:
    """Give the joined study the parts' notes, files and what was settled about them."""
    histories = [history_of(part.study) for part in parts]
    joined.notes = [as_note(note).introduced(f"{part.name}: ") for part in parts for note in part.study.notes]
    joined.notes += [*plan.notes, *plan.warnings]
    if dropped := [part.study.dropped.assign(**{PART_COLUMN: part.name}) for part in parts if len(part.study.dropped)]:
        joined.dropped = pd.concat(dropped, ignore_index=True)
    history = history_of(joined)
    history.is_oriented = True
    # A new search would find again the block that the user has overruled.
    history.is_searched = history.is_all_measured = any(own.is_all_measured for own in histories)
    history.sources = tuple(dict.fromkeys(path for own in histories for path in own.sources))
    history.file_name = " + ".join(dict.fromkeys(own.file_name for own in histories if own.file_name))
    history.sample_limit = min(own.sample_limit for own in histories)
    history.log_base = next((own.log_base for own in histories if own.log_base), None)
    history.treatments = _statements(parts, [own.treatments for own in histories])
    history.normalisation = _statements(parts, [own.normalisation for own in histories])
    earlier = [
        as_note(warning).introduced(f"{part.name}: ") for part in parts for warning in history_of(part.study).warnings
    ]
    history.warnings = (*earlier, *plan.warnings)
    # Zeros that count as missing are gaps by now, so any zero that is left is a value.
    masked = [part.name for part in parts if history_of(part.study).zeros == "missing"]
    history.zeros = "keep" if any(own.zeros == "keep" for own in histories) else "missing" if masked else None
    if history.zeros == "keep":
        history.treatments += tuple(f"In {name}: Zeros were treated as missing." for name in masked)


def _quantities(parts: Sequence[Part], shared: str) -> dict[str | None, str]:
    """The kind of values, such as "calibrated", that each part's file states. Stacked batches must all agree on it."""
    said = [history_of(part.study).quantities for part in parts]
    if shared == "features":
        return {name: kind for name, kind in said[0].items() if all(own.get(name) == kind for own in said)}
    return {name or part.name: kind for part, own in zip(parts, said, strict=True) for name, kind in own.items()}


def _statements(parts: Sequence[Part], sentences: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """The parts' sentences for a manuscript. One that does not hold for all parts names its part."""
    everywhere = set(sentences[0]).intersection(*sentences)
    pairs = ((part.name, sentence) for part, own in zip(parts, sentences, strict=True) for sentence in own)
    return tuple(dict.fromkeys(text if text in everywhere else f"In {name}: {text}" for name, text in pairs))
