"""Which features are internal standards: compounds that were added to every sample in the same amount."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from imputekit._core import Flags, TableError, listing
from imputekit.study import _vocabulary as vocabulary
from imputekit.study._naming import COMPOUND_NAMES
from imputekit.study._study import Study

# The column of `study.features` that has the last word.
STANDARD_COLUMN = "internal_standard"
STANDARD_HEADINGS = ("internalstandard", "isinternalstandard", "istd", "isistd")
# Columns in which a file may give a feature's type as "ISTD".
TYPE_HEADINGS = ("type", "compoundtype", "featuretype", "standardtype", "role", "class", "group", "compoundgroup")
YES = frozenset(("true", "yes", "y", "x", "1", "1.0"))
NO = frozenset(("false", "no", "n", "0", "0.0", ""))
SAID_TO_BE_STANDARD = re.compile(
    r"(?<![A-Za-z])(?:IS|SIL|SIL-?IS|i?STD|(?i:istd|istds|int(?:ernal|\.)?[ _]?(?:standard|std)s?))(?![A-Za-z])"
)
ISOTOPE_LABEL = re.compile(
    r"""
    # Deuterium after the name, as in CA-d4, PE 33:1(d7) and Glycine d5. Cer d18:1 names a sphingoid base.
      (?<=[\w)\]])[-_ ]?[(\[][dD]\d{1,2}[)\]]
    | (?<=[\w)\]])[-_ ]d\d{1,2}(?![\d:.A-Za-z])
    | (?<=[\w)\]])[-_]D\d{1,2}(?![\d:.A-Za-z])
    # Deuterium before it, as in d4-alanine.
    | ^[dD]\d{1,2}[-_ ](?=[A-Za-z]{2}|[LD]-)
    # Heavy isotopes, as in 13C6-glucose, [U-13C]glucose, Leucine-13C6,15N and [2H4]choline.
    | (?<![\dA-Za-z.])U?(?:13C|15N|¹³C|¹⁵N)(?:\d{0,2}|\d{0,2}(?:15N|[dD])\d{0,2})(?![\dA-Za-z])
    | \[2H\d{1,2}\] | -2H\d{1,2}(?![\dA-Za-z])
    """,
    re.VERBOSE,
)
# Here a D names a member of a family of compounds or a sphingolipid, and an isotope in an adduct is a natural one.
NO_LABEL = re.compile(
    r"(?i:(vitamin|vit\.?|resolvin|prostaglandin|protectin|neuroprotectin|\bpg|\brv|\(oh\)2?)[-_ ]*\(?d\d)"
    r"|\[\d?M[+-]|\bM\s?\+\s?\d|(?i:isotop)|(SM|Cer)[ (]d\d\d\)?$"
)
# Where more than this share of the features carry an isotope label, the study traces isotopes, and they are its data.
MOST_LABELLED = 0.5


def internal_standards(study: Study) -> Flags:
    """(p,). A column `internal_standard` of the features decides wherever it is filled in; elsewhere the names do."""
    recognised = _recognised(study)
    column = vocabulary.find(study.features, STANDARD_HEADINGS)
    column = STANDARD_COLUMN if STANDARD_COLUMN in study.features else column
    if column is None or not isinstance(study.features[column], pd.Series):
        return recognised
    stated = study.features[column].notna().to_numpy()
    answers = np.array([str(answer).strip().lower() for answer in study.features[column]], dtype=object)
    if unclear := set(answers[stated]) - YES - NO:
        if column != STANDARD_COLUMN:  # such a column often names the standard that a compound is measured against
            return recognised | study.data.columns.isin(study.features[column])
        raise TableError(f"The column {column!r} of the features must say True or False, not {listing(unclear)}.")
    return np.where(stated, np.isin(answers, list(YES)), recognised)


def _recognised(study: Study) -> Flags:
    """Recognise internal standards by the features' names, by their compound names, and by a column of types."""
    names = [[str(name) for name in study.data.columns], *_texts(study, COMPOUND_NAMES)]
    labelled = np.any([[_has_isotope_label(name) for name in column] for column in names], axis=0)
    texts = [*names, *_texts(study, TYPE_HEADINGS)]
    said = np.any([[bool(SAID_TO_BE_STANDARD.search(text)) for text in column] for column in texts], axis=0)
    found = said | (labelled & (labelled.mean() <= MOST_LABELLED))
    return found & (not found.all())


def _texts(study: Study, headings: tuple[str, ...] | list[str]) -> list[list[str]]:
    """The columns of the features' metadata that have one of these headings."""
    columns = (column for heading, column in study.features.items() if vocabulary.plain(heading) in headings)
    return [[str(text) for text in column.tolist()] for column in columns]


def _has_isotope_label(name: str) -> bool:
    return bool(ISOTOPE_LABEL.search(name)) and not NO_LABEL.search(name)
