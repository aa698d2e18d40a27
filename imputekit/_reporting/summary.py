"""The report's first section: what was done, what was found, and what a reader must not overlook."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from imputekit._core import Flags, as_note, count
from imputekit._reporting import markup
from imputekit._reporting.findings import Tested
from imputekit.inference import joined
from imputekit.study import GROUPS_WARNING, SAMPLE, Study, history_of, sample_roles

ROLE_NOUNS = {"qc": "QC", "blank": "blank", "standard": "standard"}
# A feature with more than this share of missing values consists mostly of imputed ones.
MOSTLY_MISSING = 0.5
# The notes of an imputation that warn of unreliable values.
SERIOUS_NOTES = (
    "absent-from-group",
    "batch-lost-features",
    "blanks-filled-high",
    "empty-samples-filled",
    "not-measured-ignored",
    "upper-limit-ignored",
)


@dataclass(frozen=True)
class Imputation:
    """What the summary tells of an imputation."""

    methods: list[str]  # in words
    filled: Flags
    fallback: Flags
    replaced: Flags
    used_sample_groups: bool
    notes: list[str]


def summary_section(study: Study, imputation: Imputation, tests: list[Tested], test_notes: list[str]) -> Iterator[str]:
    steps = [("Read", _read(study)), ("Kept", _kept(study)), ("Normalised", _normalised(study))]
    steps.append(("Imputed", _imputed(imputation)))
    for test in tests:
        steps += [("Compared", test.name), ("Found", test.outcome)]
    yield markup.heading("Summary")
    yield markup.pairs(steps if tests else [*steps, ("Compared", "No groups were compared.")])
    on_study = [*history_of(study).warnings, *(note for note in study.notes if as_note(note).is_warning)]
    if warnings := list(dict.fromkeys([*on_study, *_imputation_warnings(imputation), *test_notes])):
        yield f'<div class="warnings">{markup.heading("Keep in mind", 3)}{markup.bullets(warnings)}</div>'


def _read(study: Study) -> str:
    (n, p), kinds, name = study.data.shape, study.dropped["kind"], history_of(study).file_name
    samples, features = n + (kinds == "sample").sum(), p + (kinds == "feature").sum()
    return f"{name or 'The table'} has {count(samples, 'sample')} and {count(features, 'feature')}."


def _kept(study: Study) -> str:
    (n, p), roles = study.data.shape, sample_roles(study.samples)
    words = (
        f"Filtering left {count(n, 'sample')} and {count(p, 'feature')}."
        if len(study.dropped)
        else "Nothing was removed."
    )
    others = [count(size, ROLE_NOUNS.get(role, role)) for role, size in roles[roles != SAMPLE].value_counts().items()]
    return f"{words} The samples include {joined(others)}." if others else words


def _normalised(study: Study) -> str:
    return " ".join(history_of(study).normalisation) or "No normalisation was applied in imputekit."


def _imputed(imputation: Imputation) -> str:
    if not (filled := imputation.filled).any():
        return "No value was imputed."
    methods = joined(dict.fromkeys(imputation.methods))
    return f"We imputed {count(filled.sum(), 'missing value')} ({filled.mean():.1%} of the table) with {methods}."


def _imputation_warnings(imputation: Imputation) -> Iterator[str]:
    if sparse := (imputation.filled.mean(axis=0) > MOSTLY_MISSING).sum():
        yield f"In {count(sparse, 'feature')}, more than half of the values are imputed and not measured."
    if rough := imputation.fallback.sum():
        yield f"For {count(rough, 'imputed value')}, the data allowed only a rough guess."
    if replaced := imputation.replaced.sum():
        yield f"The method replaced {count(replaced, 'measured value')} that it judged to be outlying."
    yield from (note for note in imputation.notes if as_note(note).code in SERIOUS_NOTES)
    if imputation.used_sample_groups:
        yield GROUPS_WARNING
