"""Which injections are blanks, quality controls and standards."""

from __future__ import annotations

import re

import pandas as pd

from imputekit import _vocabulary

SAMPLE = "sample"
# A word of a name or a label; digits may follow at once, as in QC1 and Bl2.
ROLE_WORDS = {
    "blank": re.compile(r"(?<![a-z])(blanks?|blk|blanc|zero sample)(?![a-z])|^bl[ _-]?\d+$", re.IGNORECASE),
    "qc": re.compile(r"(?<![a-z])([a-z]|pool(ed)?)?qcs?(?![a-z])|^pool(ed)?[ _-]?\d*$|quality control", re.IGNORECASE),
    "standard": re.compile(r"^(standard|calibrator|cal|std)[ _-]?l?\d*$", re.IGNORECASE),
}


def sample_roles(samples: pd.DataFrame) -> pd.Series:
    """Each sample's role: "blank", "qc", "standard" or "sample". A column of roles or types outranks the names."""
    typed = _vocabulary.find(samples, _vocabulary.ROLE)
    group = _vocabulary.find(samples, _vocabulary.GROUP)
    by_type = [SAMPLE] * len(samples) if typed is None else [_role(label) for label in samples[typed]]
    if set(by_type) != {SAMPLE} or _vocabulary.plain(typed) == "role":
        return pd.Series(by_type, samples.index)
    # "Standard" is as likely to be a diet or a treatment.
    labels = [SAMPLE] * len(samples) if group is None else [_role(label) for label in samples[group]]
    roles = [role if role in ("blank", "qc") else _role(name) for role, name in zip(labels, samples.index, strict=True)]
    return pd.Series(roles, samples.index)


def _role(label: object) -> str:
    return next((role for role, words in ROLE_WORDS.items() if words.search(str(label))), SAMPLE)
