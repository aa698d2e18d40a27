"""Join ion modes or panels of the same samples, or batches of the same features."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import (
    LARGEST_LOG,
    Flags,
    Name,
    Positions,
    TableError,
    call,
    check_choice,
    count,
    listing,
    looks_logged,
    warn,
)
from imputekit.study import _hints as hints
from imputekit.study import _join_layout as layout
from imputekit.study import _vocabulary as vocabulary
from imputekit.study._frames import is_anndata, is_frame
from imputekit.study._join_layout import PART, RUN_NAME, Part
from imputekit.study._roles import SAMPLE, sample_names, sample_roles
from imputekit.study._study import CELL_FACTS, CELL_MARKS, Study, as_study, code_of, history_of, remember

BATCH = "batch"
# Words in the title of a column that describes a run, and in one that describes the design.
RUN_WORDS = frozenset("run order injection acquisition batch plate well vial position file mode polarity date".split())
DESIGN_WORDS = frozenset(
    """group class label condition treatment phenotype genotype strain diet dose disease diagnosis status cohort sex
    gender age bmi subject patient visit timepoint time day week role type""".split()
)


@dataclass
class Plan:
    """The joined study's metadata, each part's rows and columns in it, and what to tell the user."""

    rows: list[Positions]
    columns: list[Positions]
    samples: pd.DataFrame = field(default_factory=pd.DataFrame)
    features: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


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
    plan = _side_by_side(parts) if shared == "samples" else _stacked(parts)
    plan.warnings += _scale_warnings(parts, shared)
    _keep_roles(parts, plan)
    joined = _assembled(parts, plan)
    _carry_history(parts, plan, joined)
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


def _refuse_repeats(part: Part, names: pd.Index, noun: str) -> None:
    if len(repeated := names[names.duplicated()].unique()):
        raise TableError(
            f"In {part.name!r}, several {noun}s are called {listing(repeated)}, so it is unclear which one to match. "
            f"Give each {noun} its own name."
        )


def _side_by_side(parts: Sequence[Part]) -> Plan:
    """The plan for parts that have the same samples."""
    for part in parts:
        _refuse_repeats(part, pd.Index(part.runs), "sample")
    rows = layout.sample_places(parts, same_samples=True)
    if min(layout.ordinary_shares(parts, rows)) == 0:
        raise TableError(
            f"Apart from QCs and blanks, one of the parts has no sample in common with the others. "
            f"{layout.examples(parts)} Give the same samples the same names, or pass same='features' for batches."
        )
    plan = Plan(rows, layout.end_to_end([part.study.data.shape[1] for part in parts]))
    if any(part.has_no_names for part in parts):
        if len({len(own) for own in rows}) > 1:
            raise TableError("The samples have no names, and the parts differ in length. Index them by sample name.")
        plan.warnings.append(
            "The samples have no names, so they were matched by row number. That is only right if every part lists "
            "them in the same order. Otherwise, index the tables by sample name."
        )
    _keep_earlier_parts_apart(parts)
    index = pd.Index(layout.shared_sample_names(parts, rows), name=parts[0].study.data.index.name)
    plan.samples = _merged_samples(parts, plan, index)
    plan.features = _appended([_with_part(part) for part in parts])
    names = layout.suffixed_if_repeated(list(plan.features.index), list(plan.features[PART]))
    plan.features.index = pd.Index(names, name=parts[0].study.data.columns.name)
    sizes = ", ".join(f"{part.name!r} has {count(part.study.data.shape[1], 'feature')}" for part in parts)
    plan.notes.append(f"Joined {len(parts)} parts as measurements of the same {count(len(index), 'sample')}: {sizes}.")
    for part, own in zip(parts, rows, strict=True):
        if pair := next(((at, row) for at, row in enumerate(own) if part.runs[at] != str(index[row])), None):
            plan.notes.append(f"In {part.name!r}, for example, {part.runs[pair[0]]!r} is now {str(index[pair[1]])!r}.")
        if len(absent := index.delete(own)):
            plan.warnings.append(
                f"{part.name!r} has no run for {count(len(absent), 'sample')}: {listing(absent)}. Their cells in that "
                "part are marked as not measured. If they were run under other names, correct the names and join again."
            )
    return plan


def _keep_earlier_parts_apart(parts: Sequence[Part]) -> None:
    """Rename the parts of a joined study where another has the same, as "pos" to "HILIC pos"."""
    times = Counter(name for part in parts for name in part.inner or [part.name])
    for part in parts:
        study = part.study
        for old in (name for name in part.inner if times[name] > 1):
            new = f"{part.name} {old}"
            titles = [title for title in study.samples if str(title).endswith(f" ({old})")]
            renamed = {title: f"{title.removesuffix(f' ({old})')} ({new})" for title in titles}
            study.samples = study.samples.rename(columns=renamed)
            study.features[PART] = study.features[PART].astype(str).replace(old, new)


def _with_part(part: Part) -> pd.DataFrame:
    """The feature metadata, with each feature's part. A column of that title that means something else is kept."""
    features = part.study.features
    return features if part.inner else features.rename(columns={PART: f"original {PART}"}).assign(**{PART: part.name})


def _merged_samples(parts: Sequence[Part], plan: Plan, index: pd.Index) -> pd.DataFrame:
    """The sample metadata, with one column where the parts agree and one for each part where they differ."""
    merged: dict[Hashable, pd.Series] = {}
    titles = {title for part in parts if part.inner for title in part.study.samples}
    for title, versions in _versions([part.study.samples for part in parts], plan.rows).items():
        first, differs = _first_values(list(versions.values()))
        was_split = any(f"{title} ({name})" in titles for part in parts for name in part.inner)
        if differs.any() or was_split:
            for at, values in versions.items():
                for name in parts[at].inner or [parts[at].name]:
                    if f"{title} ({name})" not in titles:  # an earlier join has kept that part's own values
                        merged[f"{title} ({name})"] = values
            if not _is_design(title, differs, list(versions.values())):
                continue
        merged[title] = first  # after the parts' columns, since a search by title finds the last
        if differs.any():
            plan.warnings.append(
                f"The parts disagree on {str(title)!r} for {count(differs.sum(), 'sample')}: "
                f"{listing(index[differs])}. The samples may be mislabelled or wrongly matched. The first part's value "
                "is used, and each part's value is kept in its own column. Check these samples before you test."
            )
    for part, rows in zip(parts, plan.rows, strict=True):
        if not part.inner:
            merged[f"{RUN_NAME} ({part.name})"] = pd.Series(part.runs, rows).reindex(range(len(index)))
    return pd.DataFrame(merged, pd.RangeIndex(len(index))).set_axis(index)


def _is_design(title: Hashable, differs: Flags, versions: Sequence[pd.Series]) -> bool:
    """Whether a column should agree between the parts. One with an unknown title should if it mostly does."""
    spelled = vocabulary.plain(title)
    if spelled in (*vocabulary.RUN_ORDER, *vocabulary.BATCH) or hints.has_word(str(title), RUN_WORDS):
        return False
    if spelled in (*vocabulary.GROUP, *vocabulary.ROLE) or hints.has_word(str(title), DESIGN_WORDS):
        return True
    compared = np.sum([values.notna() for values in versions], axis=0) > 1
    return bool(differs.sum() < compared.sum() / 2)


def _versions(tables: Sequence[pd.DataFrame], places: Sequence[Positions]) -> dict[Hashable, dict[int, pd.Series]]:
    """For each title, the column of each part that has it, moved to its places in the joined study."""
    found: dict[Hashable, dict[int, pd.Series]] = {}
    spellings: dict[str, Hashable] = {}
    for at, (table, own) in enumerate(zip(tables, places, strict=True)):
        for title, values in table.set_axis(own).reindex(range(layout.size_of(places))).items():
            usual = spellings.setdefault(re.sub(r"[\s_]", "", str(title).lower()), title)
            is_free = usual not in table and at not in found.get(usual, {})
            found.setdefault(usual if is_free else title, {})[at] = values
    return found


def _first_values(versions: Sequence[pd.Series]) -> tuple[pd.Series, Flags]:
    """The first value that any part has for each row, and the rows for which another part has a different one."""
    first, differs = versions[0], np.zeros(len(versions[0]), dtype=bool)
    for other in versions[1:]:
        both = (_is_given(first) & _is_given(other)).to_numpy()
        differs[both] |= np.array(
            [_text(one) != _text(two) for one, two in zip(first[both], other[both], strict=True)], bool
        )
        if (gaps := ~_is_given(first) & _is_given(other)).any():
            first = _concatenated(first[~gaps], other[gaps]).sort_index()
    is_whole = any(values.dtype.kind in "iu" for values in versions)
    return (first.astype(int) if is_whole and first.dtype.kind == "f" and (first % 1 == 0).all() else first), differs


def _is_given(values: pd.Series) -> pd.Series:
    return values.notna() & values.astype(str).ne("")


def _text(value: object) -> str:
    """The same for 1, 1.0 and "1"."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def _concatenated(first: pd.Series, second: pd.Series) -> pd.Series:
    """One column after the other. Categories keep their order, which decides the reference group of a test."""
    if first.empty:
        return second
    if not isinstance(first.dtype, pd.CategoricalDtype):
        return pd.concat([first, second])
    order = list(dict.fromkeys([*first.cat.categories, *second.dropna()]))
    return pd.concat([first.astype(object), second.astype(object)]).astype(
        pd.CategoricalDtype(order, first.cat.ordered)
    )


def _appended(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The rows of all tables, one after the other."""
    places = layout.end_to_end([len(table) for table in tables])
    columns = {title: _first_values(list(found.values()))[0] for title, found in _versions(tables, places).items()}
    index = pd.Index([name for table in tables for name in table.index])
    return pd.DataFrame(columns, pd.RangeIndex(len(index))).set_axis(index)


def _stacked(parts: Sequence[Part]) -> Plan:
    """The plan for parts that have the same features."""
    for part in parts:
        _refuse_repeats(part, part.study.data.columns.astype(str).str.strip(), "feature")
    plan = Plan(layout.end_to_end([len(part.runs) for part in parts]), layout.feature_places(parts))
    if min(layout.shared_shares(plan.columns)) == 0:
        raise TableError(
            f"One of the parts has no feature in common with the others. {layout.examples(parts)} Features with the "
            "same name but different m/z count as different. Align the batches together in your peak-picking software."
        )
    plan.samples = _stacked_samples(parts, plan)
    plan.features = _merged_features(parts, plan)
    sizes = ", ".join(f"{part.name!r} has {count(len(part.runs), 'sample')}" for part in parts)
    plan.notes.append(f"Joined {len(parts)} parts as batches with {count(len(plan.features), 'feature')}: {sizes}.")
    for part, own in zip(parts, plan.columns, strict=True):
        if len(absent := plan.features.index.delete(own)):
            plan.warnings.append(
                f"{part.name!r} lacks {count(len(absent), 'feature')}: {listing(absent)}. Their cells in that batch "
                "are marked as not measured. If it has them under other names, correct the names and join again."
            )
    if not any(part.has_no_names for part in parts):
        _report_repeats(parts, plan)
    if layout.has_numbered_features(parts):
        plan.warnings.append(
            "The features were matched by their numbers, with no m/z to check them against. That is only right if the "
            "batches were aligned together. Otherwise, align them together in your peak-picking software."
        )
    return plan


def _stacked_samples(parts: Sequence[Part], plan: Plan) -> pd.DataFrame:
    """The sample metadata of all batches, with distinct sample names and distinct batches."""
    inner = list(dict.fromkeys(name for part in parts for name in part.inner))
    tables = [part.study.samples for part in parts]
    samples = _appended(tables)
    for name in inner:
        views = [_columns_for(table, name, inner) for table in tables]
        for title, values in _appended(views).items():
            if f"{title} ({name})" in samples:  # one batch has it for each ion mode, and another may have it once
                samples[f"{title} ({name})"] = values.array
                if vocabulary.plain(title) in vocabulary.BATCH:
                    samples[f"{title} ({name})"] = _batch_labels(parts, [view.filter([title]) for view in views])
    batches = _batch_labels(parts, [_columns_for(table, None, inner) for table in tables])
    samples = samples.drop(columns=BATCH, errors="ignore").assign(**{BATCH: batches})
    if all(part.has_no_names for part in parts):
        return samples.reset_index(drop=True)
    names = [name for part in parts for name in sample_names(part.study.samples)]
    samples.index = pd.Index(layout.suffixed_if_repeated(names, [part.name for part in parts for _ in part.runs]))
    return samples.rename_axis(parts[0].study.data.index.name)


def _columns_for(samples: pd.DataFrame, name: str | None, inner: Sequence[str]) -> pd.DataFrame:
    """A joined study's sample metadata as one of its parts had it. With no name, only what holds for all parts."""
    suffixes = tuple(f" ({part})" for part in inner)
    shared = samples[[title for title in samples if not str(title).endswith(suffixes)]]
    own = [title for title in samples if name is not None and str(title).endswith(f" ({name})")]
    return shared.assign(**{title.removesuffix(f" ({name})"): samples[title] for title in own})


def _batch_labels(parts: Sequence[Part], tables: Sequence[pd.DataFrame]) -> list[Any]:
    """Each sample's batch: its part, or its own batch, with the part in front if two parts use the same labels."""
    owns = []
    for part, table in zip(parts, tables, strict=True):
        title = vocabulary.find(table, vocabulary.BATCH)
        given = [None] * len(table) if title is None else table[title].tolist()
        owns.append([part.name if pd.isna(label) else label for label in given])
    times = Counter(label for own in owns for label in set(map(_text, own)))
    if max(times.values()) > 1:
        return [
            part.name if label == part.name else f"{part.name}: {_text(label)}"
            for part, own in zip(parts, owns, strict=True)
            for label in own
        ]
    labels = [label for own in owns for label in own]
    return list(map(_text, labels)) if any(isinstance(label, str) for label in labels) else labels


def _report_repeats(parts: Sequence[Part], plan: Plan) -> None:
    """QCs and blanks are expected in every batch. Other samples that come back may be the same material."""
    times = Counter(name for part in parts for name in set(part.runs))
    if repeated := sorted(name for name in times if times[name] > 1):
        plan.notes.append(f"Added the batch to the sample names that several batches have: {listing(repeated)}.")
    rows = layout.sample_places(parts, same_samples=False)
    batches = np.bincount(np.concatenate(rows))
    alike = (np.array(part.runs)[part.is_ordinary & (batches[own] > 1)] for part, own in zip(parts, rows, strict=True))
    if repeated := list(dict.fromkeys(name for names in alike for name in names)):
        plan.warnings.append(
            f"Several batches have samples with the same or similar names: {listing(repeated)}. Each is kept as a "
            "separate sample. If they are injections of the same material, a test would count it twice, so keep one."
        )


def _merged_features(parts: Sequence[Part], plan: Plan) -> pd.DataFrame:
    """The feature metadata of all batches. Where they differ, the first value stands beside each batch's own."""
    firsts: dict[int, tuple[Hashable, str]] = {}
    for part, columns in zip(parts, plan.columns, strict=True):
        for column, name in zip(columns.tolist(), part.study.data.columns, strict=True):
            firsts.setdefault(column, (name, part.name))
    names = layout.suffixed_if_repeated([name for name, _ in firsts.values()], [owner for _, owner in firsts.values()])
    index = pd.Index(names, name=parts[0].study.data.columns.name)
    merged: dict[Hashable, pd.Series] = {}
    for title, versions in _versions([part.study.features for part in parts], plan.columns).items():
        first, differs = _first_values(list(versions.values()))
        if differs.any():
            merged |= {f"{title} ({parts[at].name})": values for at, values in versions.items()}
        if differs.any() and first.dtype.kind not in "fiu":
            plan.warnings.append(
                f"The batches disagree on {str(title)!r} for {count(differs.sum(), 'feature')}: "
                f"{listing(index[differs])}. The first batch's value is used, and each batch's value is kept in its "
                "own column. Check that these are the same features, in the same units."
            )
        merged[title] = first
    return pd.DataFrame(merged, pd.RangeIndex(len(index))).set_axis(index)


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
            f"The parts give different roles to {listing(samples.index[differs])}. Each counts as a QC, blank or "
            "standard, since one part says so. If that is wrong, correct the role in the sample metadata."
        )


def _scale_warnings(parts: Sequence[Part], shared: str) -> list[str]:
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
        warnings.append(f"{fault} Imputation and tests assume one scale for the whole study. {advice}")
    if 0 < len(normalised := [part.name for part in parts if part.study.factors is not None]) < len(parts):
        warnings.append(
            f"Only some parts were normalised: {listing(normalised)}. The others keep their raw values, with factors "
            "of 1, so the parts may not be comparable. Join the raw studies, and normalise the joined one."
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
    for name in CELL_FACTS:
        if name == "not_measured":
            marks = gathered(name, True)
            joined.not_measured = marks if marks.any(axis=None) else None
        elif any(getattr(part.study, name) is not None for part in parts):
            setattr(joined, name, gathered(name, False if name in CELL_MARKS else 1.0 if name == "factors" else np.nan))
    return joined


def _carry_history(parts: Sequence[Part], plan: Plan, joined: Study) -> None:
    """Give the joined study the parts' notes, files and what was settled about them."""
    histories = [history_of(part.study) for part in parts]
    joined.notes = [f"{part.name}: {note}" for part in parts for note in part.study.notes] + plan.notes + plan.warnings
    if dropped := [part.study.dropped.assign(**{PART: part.name}) for part in parts if len(part.study.dropped)]:
        joined.dropped = pd.concat(dropped, ignore_index=True)
    history = history_of(joined)
    history.is_oriented = True
    history.sources = tuple(dict.fromkeys(path for own in histories for path in own.sources))
    history.file_name = " + ".join(dict.fromkeys(own.file_name for own in histories if own.file_name))
    history.sample_limit = min(own.sample_limit for own in histories)
    history.log_base = next((own.log_base for own in histories if own.log_base), None)
    history.treatments = _statements(parts, [own.treatments for own in histories])
    history.normalisation = _statements(parts, [own.normalisation for own in histories])
    earlier = [f"{part.name}: {warning}" for part in parts for warning in history_of(part.study).doubts]
    history.doubts = (*earlier, *plan.warnings)
    # Zeros that count as missing are gaps by now, so any zero that is left is a value.
    masked = [part.name for part in parts if history_of(part.study).zeros == "missing"]
    history.zeros = "keep" if any(own.zeros == "keep" for own in histories) else "missing" if masked else None
    if history.zeros == "keep":
        history.treatments += tuple(f"In {name}: Zeros were treated as missing." for name in masked)


def _statements(parts: Sequence[Part], sentences: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """The parts' sentences for a manuscript. One that does not hold for all parts names its part."""
    everywhere = set(sentences[0]).intersection(*sentences)
    pairs = ((part.name, sentence) for part, own in zip(parts, sentences, strict=True) for sentence in own)
    return tuple(dict.fromkeys(text if text in everywhere else f"In {name}: {text}" for name, text in pairs))
