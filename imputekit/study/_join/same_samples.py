"""Joining ion modes or panels, whose features go side by side."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from imputekit._core import (
    Flags,
    Note,
    TableError,
    count,
    listing,
)
from imputekit.study import _hints as hints
from imputekit.study import _vocabulary as vocabulary
from imputekit.study._join import layout
from imputekit.study._join.layout import RUN_NAME, Part
from imputekit.study._join.metadata import Plan, appended, first_values, refuse_repeats, versions_by_title
from imputekit.study._parts import PART_COLUMN

# Words in the title of a column that describes a run, and in one that describes the design.
RUN_WORDS = frozenset("run order injection acquisition batch plate well vial position file mode polarity date".split())
DESIGN_WORDS = frozenset(
    """group class label condition treatment phenotype genotype strain diet dose disease diagnosis status cohort sex
    gender age bmi subject patient visit timepoint time day week role type""".split()
)


def side_by_side(parts: Sequence[Part]) -> Plan:
    """The plan for parts that have the same samples."""
    for part in parts:
        refuse_repeats(part, pd.Index(part.runs), "sample")
    rows = layout.sample_places(parts, same_samples=True)
    if min(layout.ordinary_shares(parts, rows)) == 0:
        raise TableError(
            Note(
                "no-shared-sample",
                "Apart from QCs and blanks, one of the parts has no sample in common with the others. "
                f"{layout.examples(parts)} Give the same samples the same names.",
                layout.AS_BATCHES,
            )
        )
    plan = Plan(rows, layout.end_to_end([part.study.data.shape[1] for part in parts]))
    if any(part.has_no_names for part in parts):
        if len({len(own) for own in rows}) > 1:
            raise TableError("The samples have no names, and the parts differ in length. Index them by sample name.")
        plan.warnings.append(
            Note(
                "samples-matched-by-row",
                "The samples have no names, so they were matched by row number. That is only right if every part "
                "lists them in the same order. Otherwise, give each table the sample names.",
            )
        )
    _keep_earlier_parts_apart(parts)
    index = pd.Index(layout.shared_sample_names(parts, rows), name=parts[0].study.data.index.name)
    plan.samples = _merged_samples(parts, plan, index)
    plan.features = appended([_with_part(part) for part in parts])
    names = layout.suffixed_if_repeated(list(plan.features.index), list(plan.features[PART_COLUMN]))
    plan.features.index = pd.Index(names, name=parts[0].study.data.columns.name)
    sizes = ", ".join(f"{part.name!r} has {count(part.study.data.shape[1], 'feature')}" for part in parts)
    plan.notes.append(
        Note(
            "joined-modes",
            f"Joined {len(parts)} parts as measurements of the same {count(len(index), 'sample')}: {sizes}.",
            parts=[part.name for part in parts],
        )
    )
    for part, own in zip(parts, rows, strict=True):
        if pair := next(((at, row) for at, row in enumerate(own) if part.runs[at] != str(index[row])), None):
            plan.notes.append(
                Note(
                    "sample-renamed",
                    f"In {part.name!r}, for example, {part.runs[pair[0]]!r} is now {str(index[pair[1]])!r}.",
                    part=part.name,
                    before=part.runs[pair[0]],
                    after=index[pair[1]],
                )
            )
        if len(absent := index.delete(own)):
            plan.warnings.append(
                Note(
                    "part-lacks-samples",
                    f"{part.name!r} has no run for {count(len(absent), 'sample')}: {listing(absent)}. Their cells in "
                    "that part are marked as not measured. If they were run under other names, correct the names and "
                    "join again.",
                    part=part.name,
                    samples=absent,
                )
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
            study.features[PART_COLUMN] = study.features[PART_COLUMN].astype(str).replace(old, new)


def _with_part(part: Part) -> pd.DataFrame:
    """The feature metadata, with each feature's part. A column of that title that means something else is kept."""
    features = part.study.features
    return (
        features
        if part.inner
        else features.rename(columns={PART_COLUMN: f"original {PART_COLUMN}"}).assign(**{PART_COLUMN: part.name})
    )


def _merged_samples(parts: Sequence[Part], plan: Plan, index: pd.Index) -> pd.DataFrame:
    """The sample metadata, with one column where the parts agree and one for each part where they differ."""
    merged: dict[Hashable, pd.Series] = {}
    titles = {title for part in parts if part.inner for title in part.study.samples}
    for title, versions in versions_by_title([part.study.samples for part in parts], plan.rows).items():
        first, differs = first_values(list(versions.values()))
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
                Note(
                    "parts-disagree",
                    f"The parts disagree on {str(title)!r} for {count(differs.sum(), 'sample')}: "
                    f"{listing(index[differs])}. The samples may be mislabelled or wrongly matched. The first part's "
                    "value is used, and each part's value is kept in its own column. Check these samples before you "
                    "test.",
                    column=title,
                    samples=index[differs],
                )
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
