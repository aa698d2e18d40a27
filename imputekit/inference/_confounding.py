"""Signs that a design leaves out something that its findings could be due to."""

from __future__ import annotations

import re
from collections.abc import Hashable
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from imputekit._core import Action, Floats, Note, column_median, count, listing
from imputekit.inference._design import Design
from imputekit.inference._effects import ALPHA
from imputekit.inference._model_frame import FEWEST_FOR_DISTRIBUTION, FEWEST_FOR_TYPICAL
from imputekit.study import Study, as_text, sample_names, vocabulary

# The groups are confounded with a column if it explains this share of them, beyond chance.
EXPLAINED = 0.05
# The reader numbers a repeated name as in "mouse1 (2)". Labs mark a repeat as in "mouse1_inj2".
REPEAT_MARK = re.compile(
    r"( \(\d+\)|[ _.-]*(?<![a-z])(inj(ection)?|tech(nical)?[ _.-]?(rep(licate)?)?|tr)[ _.-]?\d+)$", re.IGNORECASE
)
# As "mouse1_r2" and "P07-b", which could also number the animals of the group "dose1".
WEAK_REPEAT_MARK = re.compile(
    r"(?<=\d)([ _.-]*(r|rep|replicate|run)[ _.-]?\d+|[ _.-]\d{1,2}|[ _.-]?[a-f])$", re.IGNORECASE
)
SUBJECT_WORDS = re.compile(
    r"(subject|patient|participant|donor|individual|person|volunteer|animal|mouse|rat|biologicalreplicate|biorep|pair)"
    r"(id|no|nr|number|name|code)?|sample(id|name)?"
)
# Samples of one name count as repeats if they differ by less than this share of what others in their group do.
MUCH_CLOSER = 0.6
# An injection seems to have failed if it is this many log2 units, and median deviations, from its group.
FAILED_LOG2, FAILED_DEVIATIONS = 2, 8
# Groups differ as a whole if this share of the complete features moves the same way, and this share is significant.
SAME_WAY, FOUND = 0.8, 0.1
NAME_SUBJECTS = Action(
    "name the subject of each sample",
    "samples",
    python="pass pairs with a column of subjects",
    flags="pass --pairs with a column of subjects",
)


def warnings_about(study: Study, design: Design, values: Floats) -> list[Note]:
    """Warn of confounded groups and of samples that are not independent. `values` is the p × m tested table."""
    frame = design.model_frame
    samples = study.samples.iloc[frame.rows]
    samples = samples.loc[:, ~samples.columns.duplicated()]
    used = [frame.by, *frame.covariates, *([] if frame.pairs is None else [frame.pairs])]
    names = sample_names(samples)
    factors = () if frame.interaction is None else frame.interaction.names
    samples = samples.drop(columns=[*factors, *(column.name for column in used)], errors="ignore").set_axis(
        frame.by.index
    )
    warnings = _confounded(samples, design)
    if frame.pairs is None:
        warnings += _shared_subjects(samples, design) or _repeated_names(names, design, values)
    return warnings


def _confounded(samples: pd.DataFrame, design: Design) -> list[Note]:
    warnings, by = [], str(design.model_frame.by.name)
    for words, noun in ((vocabulary.BATCH, "batch"), (vocabulary.RUN_ORDER, "run order")):
        if (name := vocabulary.find(samples, words)) is None:
            continue
        columns = _as_columns(samples[name], is_trend=noun != "batch")
        if columns is None or (share := _share_explained(columns, design)) is None:
            continue
        said = f"{by!r} is confounded with the {noun} ({str(name)!r}), so a finding may be due to the instrument."
        if share > 1 - 1e-9:
            warnings.append(
                Note(
                    "fully-confounded",
                    f"{said} They change together in every sample, and no test can separate them.",
                    column=name,
                )
            )
        else:
            covariates = [*(str(column.name) for column in design.model_frame.covariates), str(name)]
            adjust = Action(
                f"adjust for the {noun}", "test", {"covariates": covariates}, f"add {str(name)!r} to the covariates"
            )
            warnings.append(Note("confounded", said, adjust, column=name))
    return warnings


def _as_columns(column: pd.Series, *, is_trend: bool) -> Floats | None:
    if is_trend and column.dtype.kind in "fiuM":
        ranks = column.rank().to_numpy(dtype=float, na_value=np.nan)
        return None if np.isnan(ranks).all() else np.nan_to_num(ranks, nan=np.nanmean(ranks))[:, None]
    codes, labels = pd.factorize(as_text(column), use_na_sentinel=False)
    return np.eye(len(labels))[codes] if 1 < len(labels) <= len(column) / 2 else None


def _share_explained(columns: Floats, design: Design) -> float | None:
    """The most that the columns explain of a contrast, beyond what is adjusted for. None if that is little."""
    of_units = pd.DataFrame(columns).groupby(design.unit).mean()
    matrix, columns = (
        (frame - frame.groupby(design.subject).transform("mean")).to_numpy()
        for frame in (pd.DataFrame(design.matrix), of_units)
    )
    # Each sample's weight in each contrast, which is blind to the covariates already.
    weights = np.linalg.pinv(matrix).T @ design.contrasts.T
    if design.is_joint:  # which also finds differences between two groups that are not the reference
        weights = np.column_stack([weights, *(first - second for first, second in combinations(weights.T, 2))])
    others = matrix - weights @ np.linalg.lstsq(weights, matrix, rcond=None)[0]
    axes, lengths, _ = np.linalg.svd(others, full_matrices=False)
    axes = axes[:, lengths > 1e-8]
    rest, lengths, _ = np.linalg.svd(columns - axes @ (axes.T @ columns), full_matrices=False)
    rest = rest[:, lengths > 1e-8 * max(np.abs(columns).max(), 1)]
    if not (rank := rest.shape[1]):
        return None
    share = float((((rest.T @ weights) ** 2).sum(axis=0) / (weights**2).sum(axis=0)).max())
    left = max(len(matrix) - (design.subject.max() + 1) - axes.shape[1] - rank, 1)
    chance = stats.beta.sf(share, rank / 2, left / 2) * weights.shape[1]
    return share if share > EXPLAINED and chance < ALPHA else None


def _shared_subjects(samples: pd.DataFrame, design: Design) -> list[Note]:
    for name, column in samples.items():
        if not SUBJECT_WORDS.fullmatch(re.sub(r"[\W_]+", "", str(name).lower())):
            continue
        subjects = as_text(column).where(column.notna())
        # A column with a value for each group, as "mouse" with two strains, names no individuals.
        if max(len(design.model_frame.groups), 2) < subjects.nunique() < subjects.count():
            return [_not_independent(name, subjects, design)]
    return []


def _not_independent(name: Hashable, subjects: pd.Series, design: Design) -> Note:
    is_paired = design.model_frame.by.groupby(subjects, observed=True).nunique() > 1
    cost = "misses changes" if is_paired.any() else "finds false changes"
    has_few_pairs = 0 < is_paired.mean() < 0.5
    advice = " Keep one sample of each subject." if has_few_pairs else ""
    actions = [] if has_few_pairs else [Action("allow for the subjects", "test", {"pairs": str(name)})]
    return Note(
        "not-independent",
        f"The samples are not independent: {subjects.count()} of them come from "
        f"{count(subjects.nunique(), 'subject')} in {str(name)!r}. A test that ignores this {cost}.{advice}",
        *actions,
        column=name,
    )


def _repeated_names(names: pd.Index, design: Design, values: Floats) -> list[Note]:
    if names.dtype.kind in "iuf":  # row numbers repeat when tables are joined
        return []
    texts = pd.Series(names.map(str))
    for mark in (REPEAT_MARK, WEAK_REPEAT_MARK):
        stems = texts.str.replace(mark, "", regex=True)
        if stems.nunique() == len(stems) or (mark is WEAK_REPEAT_MARK and not _are_closer(stems, design, values)):
            continue
        first = texts[stems == stems[stems.duplicated()].iloc[0]]
        return [
            Note(
                "possible-replicates",
                f"Some samples look like replicates of one subject, such as {listing(first[:3])}. They are then not "
                "independent, and the test finds false changes.",
                NAME_SUBJECTS,
                samples=first,
            )
        ]
    return []


def _are_closer(stems: pd.Series, design: Design, values: Floats) -> bool:
    """Whether samples with one stem are much more alike than others of their group."""
    subjects = pd.DataFrame(values.T).groupby([design.group, stems.to_numpy()])
    within, between = subjects.var().mean(), subjects.mean().groupby(level=0).var().mean()
    ratios = (within / between[between > 0]).dropna()
    return bool(len(ratios) and ratios.median() < MUCH_CLOSER**2)


def common_shift(tests: pd.DataFrame) -> list[Note]:
    """A warning if the samples differ as a whole, which a test would report as a change in each feature."""
    complete = tests[(tests["missing"] == 0) & tests["p"].notna()]
    if len(complete) < FEWEST_FOR_DISTRIBUTION or (complete["q"] < ALPHA).mean() < FOUND:
        return []
    if (share := max((complete["effect"] > 0).mean(), (complete["effect"] < 0).mean())) < SAME_WAY:
        return []
    text = (
        f"Of the features with no missing value, {share:.0%} move the same way. The groups may differ in dilution or "
        "in the amount of material, which the test would report as a change in each feature."
    )
    action = Action(
        "correct for that",
        "normalise",
        {"samples": "pqn"},
        "normalise the samples first, with ik.normalise",
        "pass --normalise",
    )
    return [Note("common-shift", text, action, share=float(share))]


def failed_samples(study: Study, design: Design, values: Floats) -> list[Note]:
    """Warn of samples that are far off in most features. `values` has the tested samples' abundances."""
    if values.shape[1] < FEWEST_FOR_TYPICAL:
        return []
    logs = np.log2(values)
    levels = pd.Series(column_median((logs - column_median(logs)).T))
    apart = (levels - levels.groupby(design.group[design.unit]).transform("median")).abs()
    if not (failed := apart > max(FAILED_LOG2, FAILED_DEVIATIONS * apart.median())).any():
        return []
    names = study.data.index[design.model_frame.rows][failed]
    return [
        Note(
            "failed-injection",
            f"{listing(names)} is at least {2**FAILED_LOG2:g} times lower or higher than the other samples, in most "
            "features. If that injection failed, leave it out: it can hide every change.",
            samples=names,
        )
    ]
