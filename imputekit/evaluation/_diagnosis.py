"""A table's missing values, read out in plain words."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from imputekit._core import Action, Flags, Floats, Name, Note, RandomState, as_seed, call, cards, count, listing
from imputekit.evaluation._mechanism import estimate_mechanism, workable_part
from imputekit.missingness import absences, feature_abundance
from imputekit.study import (
    SAMPLE,
    Study,
    as_study,
    group_column,
    leave_out,
    levels,
    members,
    sample_roles,
    take,
    vocabulary,
)

# Several patterns are tested, so each must be clear.
SIGNIFICANT, NOTABLE_CORRELATION = 0.01, 0.2
MOSTLY_MISSING = 0.5
MOSTLY_CENSORED, MOSTLY_RANDOM = 0.75, 0.25
FEWEST_FOR_PATTERN = 5
# The range runs from the gaps that surely lay below detection to those that may have. On real gaps, the stated share
# was off by a tenth on average, so it is never narrower than that.
SURE, LEAST_UNCERTAINTY = 0.9, 0.1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Diagnosis:
    """What `imputekit.diagnose` returns.

    Attributes
    ----------
    findings : dict
        The sentences under each heading.
    missing : float
        The share of missing cells.
    censored : float
        The estimated share of those that lay below detection, leaving out any that were never measured. NaN if it
        cannot be estimated.
    worries : DataFrame
        The features to worry about, with their `missing` share and the `reason`.
    """

    findings: dict[str, list[str]]
    missing: float
    censored: float
    worries: pd.DataFrame

    def __repr__(self) -> str:
        return "\n".join("\n- ".join([heading, *lines]) for heading, lines in self.findings.items())

    def _repr_html_(self) -> str:
        figures = {"of the values are missing": f"{self.missing:.1%}"}
        if not np.isnan(self.censored):
            figures["of those were probably below detection"] = f"about {5 * round(20 * self.censored)}%"
        figures["features to check"] = f"{len(self.worries):,}"
        parts = (cards.section(title, cards.bullets(lines), is_open=True) for title, lines in self.findings.items())
        return cards.card("Diagnosis of the missing values", figures, *parts)


def diagnose(data: Any, *, zeros: str | None = None, random_state: RandomState = 0) -> Diagnosis:
    """Say how much is missing, where, probably why, which features to worry about, and what to do next.

    Parameters
    ----------
    data : Study or table
        Samples in rows, features in columns. The group, batch and run order are found by name in `study.samples`.
        Blanks and standards are left out.
    zeros : {"missing", "keep"}, optional
        As in `imputekit.impute`.
    random_state : int
        The seed.

    Returns
    -------
    Diagnosis
        Print it, or show it in a notebook, to read the findings.
    """
    whole, seed = as_study(data, zeros), as_seed(random_state)
    aside = sample_roles(whole.samples).isin(("blank", "standard")).to_numpy()
    study = take(whole, ~aside, slice(None)) if 0 < aside.sum() < len(aside) else whole
    left_out = [
        Note(
            "diagnosis-left-out",
            f"Blanks and standards are left out of this diagnosis: {listing(whole.data.index[aside])}.",
            samples=whole.data.index[aside],
        )
    ] * (study is not whole)
    missing = study.data.isna().to_numpy()
    skipped = np.zeros_like(missing) if study.not_measured is None else study.not_measured.to_numpy()
    worries = _worries(study, missing, skipped)
    if not missing.any():
        advice = [
            Note(
                "nothing-to-fill",
                "Nothing needs filling. If the software that made this table filled it, export the table from before "
                "that step.",
            )
        ]
        findings: dict[str, list[str]] = {
            "How much": [
                Note("none-missing", f"No cell is missing, of {missing.size:,}.", cells=missing.size),
                *left_out,
            ],
            "What to do next": [*advice],
        }
        return Diagnosis(findings=findings, missing=0.0, censored=np.nan, worries=worries)
    censored, why = _why(study, seed)
    where, uneven = _where(study, missing & ~skipped, ~skipped)
    findings = {
        "How much": [*_how_much(study, missing), *_never_measured(study, skipped), *left_out],
        "Where": where,
        "Why": why,
        "Features to worry about": [
            Note(
                "features-to-check",
                f"{count(len(found), 'feature')} {reason}: {listing(found.index)}.",
                reason=reason,
                features=found.index,
            )
            for reason, found in worries.groupby("reason", sort=False)
        ]
        or [Note("no-feature-stands-out", "No feature stands out.")],
        "What to do next": _advice(whole, missing, censored, uneven),
    }
    return Diagnosis(findings=findings, missing=float(missing.mean()), censored=censored, worries=worries)


def _how_much(study: Study, missing: Flags) -> list[str]:
    n, p = missing.shape
    lines: list[str] = [
        Note(
            "share-missing",
            f"{missing.mean():.1%} of the cells are missing: {missing.sum():,} of {missing.size:,}.",
            missing=missing.sum(),
            cells=missing.size,
        ),
        Note(
            "complete-lines",
            f"{(~missing.any(axis=0)).sum():,} of {count(p, 'feature')} and {(~missing.any(axis=1)).sum():,} of "
            f"{count(n, 'sample')} are complete.",
            features=(~missing.any(axis=0)).sum(),
            samples=(~missing.any(axis=1)).sum(),
        ),
    ]
    if len(sparse := study.data.index[missing.mean(axis=1) > MOSTLY_MISSING]):
        lines.append(
            Note(
                "sparse-samples",
                f"Over half of the values are missing in {count(len(sparse), 'sample')}: {listing(sparse)}.",
                samples=sparse,
            )
        )
    return lines


def _never_measured(study: Study, skipped: Flags) -> list[str]:
    if not skipped.any():
        return []
    samples = study.data.index[skipped.any(axis=1)]
    text = (
        f"Of the missing cells, {skipped.sum():,} were never measured, in {count(len(samples), 'sample')}: "
        f"{listing(samples)}. They say nothing about the level, so they are left out of where and why values are "
        "missing."
    )
    return [Note("share-never-measured", text, cells=skipped.sum(), samples=samples)]


def _shares(missing: Flags, measured: Flags, axis: int) -> Floats:
    return missing.sum(axis=axis) / np.maximum(measured.sum(axis=axis), 1)


def varying_column(study: Study, names: tuple[str, ...]) -> Hashable | None:
    """The column of `study.samples` with one of these names, if it has more than one label."""
    column = group_column(study.samples) if names is vocabulary.GROUP else vocabulary.find(study.samples, names)
    return column if column is not None and study.samples[column].nunique() > 1 else None


def _where(study: Study, missing: Flags, measured: Flags) -> tuple[list[str], set[str]]:
    """Describe where the values are missing, and say which of "group", "batch" and "run order" go with that."""
    lines: list[str] = []
    uneven = set()
    trend = _trend(feature_abundance(study.data.to_numpy()), _shares(missing, measured, 0))
    if trend is None:
        lines.append(
            Note("no-abundance-trend", "Faint and abundant features show no clear difference in their missing share.")
        )
    else:
        lines.append(
            Note(
                "abundance-trend",
                f"{'Faint' if trend < 0 else 'Abundant'} features miss more values (rank correlation {trend:.2f}).",
                correlation=trend,
            )
        )
    # QCs differ from the samples by design.
    real = (sample_roles(study.samples) == SAMPLE).to_numpy()
    real = real if real.any() else ~real
    shares, about_features = _shares(missing, measured, 1)[real], len(lines)
    for noun, names in (("group", vocabulary.GROUP), ("batch", vocabulary.BATCH)):
        if (column := varying_column(study, names)) is None or (labels := study.samples[column][real]).nunique() < 2:
            continue
        parts = {label: shares[rows] for label, rows in members(labels, len(labels)).items()}
        low, high = (pick(parts, key=lambda label: parts[label].mean()) for pick in (min, max))
        span = f"{parts[low].mean():.1%} in {str(low)!r} to {parts[high].mean():.1%} in {str(high)!r}"
        span = f"{parts[low].mean():.1%} in each" if low == high else span
        if np.ptp(np.concatenate(list(parts.values()))) > 0 and stats.kruskal(*parts.values()).pvalue < SIGNIFICANT:
            uneven.add(noun)
        lines.append(
            Note(
                "share-by-column",
                f"By {noun}, the missing share {'differs' if noun in uneven else 'shows no clear difference'}: {span}.",
                column=column,
                differs=noun in uneven,
            )
        )
    if (column := varying_column(study, vocabulary.RUN_ORDER)) is not None:
        order = study.samples[column][real]
        if (numbers := pd.to_numeric(order, errors="coerce")).count() == order.count():
            order = numbers  # "10" would sort before "2"
        trend = _trend(np.where(order.isna(), np.nan, levels(order)[0]), shares)
        uneven |= {"run order"} if trend else set()
        change = f"{'rises' if trend > 0 else 'falls'} (rank correlation {trend:.2f})" if trend else "shows no trend"
        lines.append(Note("share-over-run", f"Over the run, the missing share {change}.", correlation=trend))
    if not real.all() and len(lines) > about_features:
        lines.append(Note("shares-without-qcs", "These shares leave out the QCs."))
    return lines, uneven


def _trend(x: Floats, y: Floats) -> float | None:
    """The rank correlation, if it is clear."""
    x, y = x[~np.isnan(x)], y[~np.isnan(x)]
    if len(x) < FEWEST_FOR_PATTERN or np.ptp(x) == 0 or np.ptp(y) == 0:
        return None
    found = stats.spearmanr(x, y)
    return float(found.statistic) if found.pvalue < SIGNIFICANT and abs(found.statistic) > NOTABLE_CORRELATION else None


def _why(study: Study, seed: int) -> tuple[float, list[str]]:
    part, notes = workable_part(study, seed)
    gaps = part.data.isna().to_numpy(dtype=bool) & (
        True if part.not_measured is None else ~part.not_measured.to_numpy()
    )
    if len(part.data) < FEWEST_FOR_PATTERN or not gaps.any():
        return np.nan, [
            Note(
                "too-little-to-tell",
                f"There is too little to tell why. It takes {FEWEST_FOR_PATTERN} real samples, and gaps among their "
                "values.",
            )
        ]
    mechanism = estimate_mechanism(part, seed)
    share = float(mechanism.censored.sum() / gaps.sum())
    if share > MOSTLY_CENSORED:
        verdict = "Mostly values below a detection limit (MNAR)"
    elif share < MOSTLY_RANDOM:
        verdict = "Mostly random loss (MCAR or MAR)"
    else:
        verdict = "A mix of detection limits (MNAR) and random loss (MCAR)"
    chances = mechanism.p_censored[gaps]
    low, high = (np.mean(chances > level) if len(chances) else 0.0 for level in (SURE, 1 - SURE))
    low, middle, high = (
        5 * round(20 * one)
        for one in (min(low, share - LEAST_UNCERTAINTY), share, max(high, share + LEAST_UNCERTAINTY))
    )
    lines: list[str] = [
        Note(
            "likely-cause",
            f"{verdict}. A model puts about {middle}% of the gaps below detection, and {max(low, 0)} to "
            f"{min(high, 100)}% would fit too. No data can prove it.",
            share=share,
        )
    ]
    for side, marks in (("below", study.below), ("above", study.above)):
        if marks is not None and marks.to_numpy().any():
            lines.append(
                Note(
                    "file-marks",
                    f"The file marks {count(marks.to_numpy().sum(), 'cell')} as {side} a limit.",
                    side=side,
                    cells=marks.to_numpy().sum(),
                )
            )
    if suspects := mechanism.suspect.sum():
        lines.append(
            Note(
                "share-of-outliers",
                f"{suspects / (~np.isnan(mechanism.levels)).sum():.1%} of the observed cells look like outliers.",
                cells=suspects,
            )
        )
    return share, [*lines, *notes]


def _worries(study: Study, missing: Flags, skipped: Flags) -> pd.DataFrame:
    shares = missing.mean(axis=0)
    reasons = {"with no value at all": shares == 1}
    for noun, names in (("batch", vocabulary.BATCH), ("group", vocabulary.GROUP)):
        if (column := varying_column(study, names)) is not None:
            found = absences(missing & ~skipped, members(study.samples[column], len(missing)))
            reasons[f"absent from a whole {noun}"] = np.isin(
                np.arange(len(shares)), [*chain(*(a.features for a in found))]
            )
    reasons["missing in over half of the samples"] = shares > MOSTLY_MISSING
    reason = np.select(list(reasons.values()), list(reasons), "")
    frame = pd.DataFrame({"missing": shares, "reason": reason}, study.data.columns)
    return frame[reason != ""].sort_values("missing", ascending=False, kind="stable")


def _advice(study: Study, missing: Flags, censored: float, uneven: set[str]) -> list[str]:
    lines: list[str] = []
    if blanks := (sample_roles(study.samples) == "blank").sum():
        text = f"Leave out {count(blanks, 'blank')} before filling."
        lines.append(Note("advice-blanks", text, leave_out("blank"), blanks=blanks))
    if (missing.mean(axis=0) > MOSTLY_MISSING).any():
        group = varying_column(study, vocabulary.GROUP)
        limit = {"max_missing_per_feature": MOSTLY_MISSING} | ({} if group is None else {"groups": str(group)})
        drop = Action("drop features with over half missing", "filter", limit, f"use {call('study.filter', **limit)}")
        lines.append(
            Note("advice-filter", "Some features would be mostly guessed, so it is better to drop them.", drop)
        )
    batches = {"batches": str(varying_column(study, vocabulary.BATCH))} if "batch" in uneven else {}
    python = f"call {call('ik.impute', Name('study'), **batches)}"
    fill = Action("use the default method", "impute", {"method": "posterior", **batches}, python)
    lines.append(Note("advice-default", "The default method allows for both detection limits and random loss.", fill))
    if censored > MOSTLY_RANDOM:
        text = "Avoid the mean, nearest samples (kNN) and random forests here: they would fill low values too high."
        lines.append(Note("advice-avoid-high", text))
    if censored < MOSTLY_CENSORED:
        lines.append(
            Note("advice-avoid-low", "Avoid half the minimum here: it would fill ordinary values far too low.")
        )
    if "run order" in uneven:
        lines.append(
            Note("advice-drift", "Look for drift in the instrument's sensitivity. Filling does not correct it.")
        )
    if "group" in uneven:
        text = "The groups differ in their gaps, so test the unfilled table, where the gaps count as evidence."
        lines.append(Note("advice-test", text, Action("do so", python="use ik.differential")))
    compare = Action("do so", python="use ik.compare(study)")
    return [*lines, Note("advice-compare", "Check the choice by comparing the methods on this table.", compare)]
