"""Which injections are blanks, quality controls and standards."""

from __future__ import annotations

import re
from collections.abc import Hashable
from functools import lru_cache

import pandas as pd

from imputekit._core import Action
from imputekit.study import _vocabulary as vocabulary

SAMPLE = "sample"
ROLE_NOUNS = {"blank": "blank", "qc": "QC", "standard": "standard"}
# A word of a name or a label. Digits may follow at once, as in QC1, and so may a capital, as in SolventBlank.
ROLE_WORDS = {
    "blank": re.compile(r"(?<![a-z])(blanks?|blk|zero sample)(?![a-z])|^(bl|blanc)[ _-]?\d+$", re.IGNORECASE),
    "qc": re.compile(
        r"(?<![a-z])([a-z]|pool(ed)?)?qc(s|pool)?(?![a-z])|^pool(ed)?[ _-]?(sample)?[ _-]?\d*$|quality control",
        re.IGNORECASE,
    ),
    "standard": re.compile(r"^(calibrator[ _-]?l?\d*|(standard|std)[ _-]?l?\d+|cal[ _-]?\d)$", re.IGNORECASE),
}
WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])")


def sample_names(samples: pd.DataFrame) -> pd.Index:
    """The index, unless that only counts the rows of a frame whose names are in a column."""
    column = vocabulary.find(samples, vocabulary.SAMPLE_NAME)
    return pd.Index(samples[column]) if column is not None and samples.index.dtype.kind in "iu" else samples.index


def sample_roles(samples: pd.DataFrame) -> pd.Series:
    """Each sample's role: "blank", "qc", "standard" or "sample". A column of roles or types outranks the names."""
    typed = vocabulary.find(samples, vocabulary.ROLE)
    group = vocabulary.find(samples, vocabulary.GROUP)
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
