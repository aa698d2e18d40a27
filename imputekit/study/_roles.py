"""Which injections are blanks, quality controls and standards."""

from __future__ import annotations

import re
from collections.abc import Hashable
from functools import lru_cache

import numpy as np
import pandas as pd

from imputekit._core import Action, Flags
from imputekit.study import _vocabulary as vocabulary

SAMPLE = "sample"
ROLE_NOUNS = {"blank": "blank", "qc": "QC", "standard": "standard"}
# A word of a name or a label. Digits may follow at once, as in QC1, and so may a capital, as in SolventBlank.
ROLE_WORDS = {
    "blank": re.compile(r"(?<![a-z])(blanks?|blk|zero sample)(?![a-z])|^(bl|blanc)[ _-]?\d+$", re.IGNORECASE),
    "qc": re.compile(
        r"(?<![a-z])([a-z]|pool(ed)?)?qc(s|pool)?(?![a-z])|^pool(ed|s)?[ _-]?(sample)?[ _-]?\d*$|quality control",
        re.IGNORECASE,
    ),
    "standard": re.compile(r"^(calibrator[ _-]?l?\d*|(standard|std)[ _-]?l?\d+|cal[ _-]?\d)$", re.IGNORECASE),
}
# In a column that is not about roles, only a label that says nothing else counts, unlike "QC passed" or "pool 2".
QC_LABEL = re.compile(
    r"(pool(ed)?[ _-]?)?qcs?([ _-]?(pool|\d+))?|pool(s|ed)?([ _-]?sample)?|quality control", re.IGNORECASE
)
WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])")


def sample_names(samples: pd.DataFrame) -> pd.Index:
    """The samples' names: the index, or a column of names if the index only holds whole numbers."""
    column = vocabulary.find(samples, vocabulary.SAMPLE_NAME)
    return pd.Index(samples[column]) if column is not None and samples.index.dtype.kind in "iu" else samples.index


def sample_roles(samples: pd.DataFrame) -> pd.Series:
    """Each sample's role: "blank", "qc", "standard" or "sample". A column of roles or types outranks the names."""
    typed = vocabulary.find(samples, vocabulary.ROLE)
    group = group_column(samples)
    types = [SAMPLE] * len(samples) if typed is None else samples[typed].tolist()
    roles_of = {label: role_of(label) for label in set(map(str, types))}
    if typed is not None and SAMPLE in map(str.lower, roles_of):
        # Only beside "Sample" is a bare "Standard" not a diet or a treatment.
        roles_of |= {label: "standard" for label in roles_of if label.lower() == "standard"}
    by_type = [roles_of[str(label)] for label in types]
    if set(by_type) != {SAMPLE} or vocabulary.plain(typed) == "role":
        return pd.Series(by_type, samples.index)
    labels = [SAMPLE] * len(samples) if group is None else [role_of(label) for label in samples[group].tolist()]
    roles = [
        role if role in ("blank", "qc") else role_of(name)
        for role, name in zip(labels, sample_names(samples).tolist(), strict=True)
    ]
    return pd.Series(roles, samples.index)


def labelled_as_qc(samples: pd.DataFrame) -> Flags:
    """The samples that any column of text calls a QC or a pool, where it calls most samples something else."""
    found = np.zeros(len(samples), dtype=bool)
    for _, column in samples.select_dtypes(exclude="number").items():
        is_qc = np.array([QC_LABEL.fullmatch(str(label)) is not None for label in column], dtype=bool)
        found |= is_qc & (is_qc.mean() < 0.5)
    return found


def group_column(samples: pd.DataFrame) -> Hashable | None:
    """The column that names the groups. One that mostly names single samples yields to the next."""
    columns = samples.loc[:, ~samples.columns.duplicated()]
    shared = [
        name
        for name, column in columns.items()
        if vocabulary.plain(name) in vocabulary.GROUP and column.astype(str).nunique() <= 0.75 * len(column)
    ]
    found = vocabulary.find(shared, vocabulary.GROUP)
    return vocabulary.find(samples, vocabulary.GROUP) if found is None else found


def batch_column(samples: pd.DataFrame) -> Hashable | None:
    """The column that names the batches, if there are several, and they are not just a name for each sample."""
    column = vocabulary.find(samples, vocabulary.BATCH)
    if column is None or not isinstance(samples[column], pd.Series):
        return None
    return column if 1 < samples[column].nunique() <= len(samples) / 2 else None


def role_of(label: object) -> str:
    return _role(str(label))


@lru_cache(maxsize=20_000)  # a filter's slider asks about the same names at every move
def _role(label: str) -> str:
    return next((role for role, words in ROLE_WORDS.items() if words.search(WORD_START.sub(" ", label))), SAMPLE)


def leave_out(role: str) -> Action:
    return Action(
        f"leave out the {ROLE_NOUNS[role]}s", "filter", {"without": [role]}, f"use study.filter(without=[{role!r}])"
    )


def set_role(goal: str, role: str) -> Action:
    """The action that gives some samples this role."""
    return Action(
        goal,
        "samples",
        python=f"write {role!r} in a column 'role' of study.samples",
        flags=f"write {role!r} in a column 'role' of the file for --sample-metadata",
    )
