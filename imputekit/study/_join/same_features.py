"""Joining batches, whose samples are stacked."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import (
    Note,
    TableError,
    count,
    listing,
)
from imputekit.study import _vocabulary as vocabulary
from imputekit.study._join import layout
from imputekit.study._join.layout import Part
from imputekit.study._join.metadata import Plan, appended, as_written, first_values, refuse_repeats, versions_by_title
from imputekit.study._roles import sample_names

BATCH = "batch"


def stacked(parts: Sequence[Part]) -> Plan:
    """The plan for parts that have the same features."""
    for part in parts:
        refuse_repeats(part, part.study.data.columns.astype(str).str.strip(), "feature")
    plan = Plan(layout.end_to_end([len(part.runs) for part in parts]), layout.feature_places(parts))
    if min(layout.shared_shares(plan.columns)) == 0:
        raise TableError(
            f"One of the parts has no feature in common with the others. {layout.examples(parts)} Features with the "
            "same name but different m/z count as different. Align the batches together in your peak-picking software."
        )
    plan.samples = _stacked_samples(parts, plan)
    plan.features = _merged_features(parts, plan)
    sizes = ", ".join(f"{part.name!r} has {count(len(part.runs), 'sample')}" for part in parts)
    plan.notes.append(
        Note(
            "joined-batches",
            f"Joined {len(parts)} parts as batches with {count(len(plan.features), 'feature')}: {sizes}.",
            parts=[part.name for part in parts],
        )
    )
    for part, own in zip(parts, plan.columns, strict=True):
        if len(absent := plan.features.index.delete(own)):
            plan.warnings.append(
                Note(
                    "batch-lacks-features",
                    f"{part.name!r} lacks {count(len(absent), 'feature')}: {listing(absent)}. Their cells in that "
                    "batch are marked as not measured. If it has them under other names, correct the names and join "
                    "again.",
                    part=part.name,
                    features=absent,
                )
            )
    if not any(part.has_no_names for part in parts):
        _report_repeats(parts, plan)
    if layout.has_numbered_features(parts):
        plan.warnings.append(
            Note(
                "features-matched-by-number",
                "The features were matched by their numbers, with no m/z to check them against. That is only right "
                "if the batches were aligned together. Otherwise, align them together in your peak-picking software.",
            )
        )
    return plan


def _stacked_samples(parts: Sequence[Part], plan: Plan) -> pd.DataFrame:
    """The sample metadata of all batches, with distinct sample names and distinct batches."""
    inner = list(dict.fromkeys(name for part in parts for name in part.inner))
    tables = [part.study.samples for part in parts]
    samples = appended(tables)
    for name in inner:
        views = [_columns_for(table, name, inner) for table in tables]
        for title, values in appended(views).items():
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
    times = Counter(label for own in owns for label in set(map(as_written, own)))
    if max(times.values()) > 1:
        return [
            part.name if label == part.name else f"{part.name}: {as_written(label)}"
            for part, own in zip(parts, owns, strict=True)
            for label in own
        ]
    labels = [label for own in owns for label in own]
    return list(map(as_written, labels)) if any(isinstance(label, str) for label in labels) else labels


def _report_repeats(parts: Sequence[Part], plan: Plan) -> None:
    """Note the sample names that several batches have, and warn of those that are not QCs or blanks."""
    times = Counter(name for part in parts for name in set(part.runs))
    if repeated := sorted(name for name in times if times[name] > 1):
        plan.notes.append(
            Note(
                "batch-added-to-names",
                f"Added the batch to the sample names that several batches have: {listing(repeated)}.",
                samples=repeated,
            )
        )
    rows = layout.sample_places(parts, same_samples=False)
    batches = np.bincount(np.concatenate(rows))
    alike = (np.array(part.runs)[part.is_ordinary & (batches[own] > 1)] for part, own in zip(parts, rows, strict=True))
    if repeated := list(dict.fromkeys(name for names in alike for name in names)):
        plan.warnings.append(
            Note(
                "samples-in-several-batches",
                f"Several batches have samples with the same or similar names: {listing(repeated)}. Each is kept as a "
                "separate sample. If they are injections of the same material, a test would count it twice, so keep "
                "one.",
                samples=repeated,
            )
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
    for title, versions in versions_by_title([part.study.features for part in parts], plan.columns).items():
        first, differs = first_values(list(versions.values()))
        if differs.any():
            merged |= {f"{title} ({parts[at].name})": values for at, values in versions.items()}
        if differs.any() and first.dtype.kind not in "fiu":
            plan.warnings.append(
                Note(
                    "batches-disagree",
                    f"The batches disagree on {str(title)!r} for {count(differs.sum(), 'feature')}: "
                    f"{listing(index[differs])}. The first batch's value is used, and each batch's value is kept in "
                    "its own column. Check that these are the same features, in the same units.",
                    column=title,
                    features=index[differs],
                )
            )
        merged[title] = first
    return pd.DataFrame(merged, pd.RangeIndex(len(index))).set_axis(index)
