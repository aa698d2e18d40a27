"""Findings as a person reads them: named compounds, fold changes, and verdicts that agree with the q beside them."""

from __future__ import annotations

import re
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from imputekit._core import Floats, Positions, TableError, listing
from imputekit.inference._findings import DEPENDS, FLIPS, HOLDS, check_findings
from imputekit.inference._wording import joined, way_in_words
from imputekit.study import SAMPLE, STANDARD_COLUMN, Study, compound_table, feature_labels, sample_roles

SIGNIFICANT, NOT_SIGNIFICANT, NOT_TESTED = "significant", "not significant", "not tested"
UNSTABLE = {DEPENDS: "significant, but depends on imputation", FLIPS: "significant, but direction uncertain"}
LARGEST = " (largest difference)"
BOUND = re.compile(r", (at least|at most)$")
RATIO = re.compile(r"log2\((.+?) / (.+)\)")
TWO_DIFFERENCES = re.compile(r"difference of differences: (?:log2)?\((.+) [/−] (.+)\) − (?:log2)?\((.+) [/−] (.+)\)")


def readable(findings: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The rows of `differential`, `sensitivity` or `Result.test`, in their order, with columns for a reader."""
    check_findings(findings)
    places = _places(findings, study)
    compounds = compound_table(study).iloc[places]
    codes, meanings = pd.factorize(findings["effect_is"])
    is_ratio = np.array([bool(RATIO.fullmatch(BOUND.sub("", meaning))) for meaning in meanings], dtype=bool)[codes]
    effect, (low, high) = findings["effect"].to_numpy(dtype=float), _interval(findings)
    missing = _missing(findings, study, places)
    verdicts, explanations = _verdicts(findings, missing > 0)
    with np.errstate(over="ignore"):
        fold_change = np.where(is_ratio, 2**effect, np.nan)
    columns = {
        "Compound": compounds["name"].to_numpy(),
        "m/z": compounds["mz"].to_numpy(),
        "Retention time": compounds["rt"].to_numpy(),
        "Comparison": _comparisons(findings),
        "Fold change": fold_change,
        "Effect": effect,
        "95% from": low,
        "95% to": high,
        "p": findings["p"].to_numpy(),
        "q": findings["q"].to_numpy(),
        "Missing values": missing,
        "Verdict": verdicts,
        "Explanation": explanations,
        "Internal standard": np.array(_column(findings, STANDARD_COLUMN), dtype=bool),
    }
    frame = pd.DataFrame(columns, index=findings.index)
    frame.attrs["alpha"] = findings.attrs.get("alpha", 0.05)
    return frame


def stated_decimals(values: pd.Series, most: int) -> int:
    """How many decimals the file gave. Padding an m/z of 147.2 to 147.2000 would claim an accurate mass."""
    known = values.dropna().round(most)
    return next((decimals for decimals in range(most) if known.round(decimals).equals(known)), most)


def _has_contrasts(findings: pd.DataFrame) -> bool:
    return findings.index.nlevels > 1 and findings.index.names[0] == "contrast"


def _column(findings: pd.DataFrame, name: str) -> list[str]:
    """A column that only some tests give. Where it is absent, its cells are empty."""
    return findings[name].fillna("").tolist() if name in findings else [""] * len(findings)


def _places(findings: pd.DataFrame, study: Study) -> Positions:
    """Where each row's feature is in the study: by its name, by its label, or else by its position."""
    names = findings.index.droplevel(0) if _has_contrasts(findings) else findings.index
    places: Positions = study.data.columns.get_indexer(names)
    if (places >= 0).all():
        return places
    by_label: Positions = pd.Index(feature_labels(study)).get_indexer(names)
    if (by_label >= 0).all():
        return by_label
    if not _has_contrasts(findings) and len(names) == study.data.shape[1]:
        return np.arange(len(names))
    raise TableError(f"These findings are of another table: this one has no feature {listing(names[places < 0])}.")


def _interval(findings: pd.DataFrame) -> tuple[Floats, Floats]:
    if "low" in findings:
        return findings["low"].to_numpy(), findings["high"].to_numpy()
    half_width = np.full(len(findings), np.nan)
    if "standard_error" in findings:
        half_width = stats.t.ppf(0.975, findings["df"].to_numpy()) * findings["standard_error"].to_numpy()
    return findings["effect"].to_numpy() - half_width, findings["effect"].to_numpy() + half_width


def _missing(findings: pd.DataFrame, study: Study, places: Positions) -> Positions:
    """Count each feature's missing values. For `Result.test`, count over all but the QCs, blanks and standards."""
    if "missing" in findings:
        return np.asarray(findings["missing"], dtype=np.intp)
    gaps = study.data.isna().to_numpy()[np.asarray(sample_roles(study.samples)) == SAMPLE]
    return np.asarray(gaps.sum(axis=0)[places], dtype=np.intp)


def _comparisons(findings: pd.DataFrame) -> np.ndarray[tuple[int], np.dtype[np.object_]]:
    codes, meanings = pd.factorize(findings["effect_is"])
    words = [_comparison(BOUND.sub("", meaning)) for meaning in meanings]
    # Several groups that are tested together have one p, and each feature shows its largest difference.
    if len(set(words)) > 1 and not _has_contrasts(findings):
        words = [text + LARGEST for text in words]
    return np.array(words, dtype=object)[codes]


def _comparison(effect_is: str) -> str:
    if effect_is == "eta squared":
        return "all groups (the effect is the share of variance explained)"
    if found := re.fullmatch(r"(?:log2 )?change (per unit of .+)", effect_is):
        return f"change {found[1]}"
    if found := TWO_DIFFERENCES.fullmatch(effect_is):
        return "the change from {1} to {0} vs the change from {3} to {2}".format(*found.groups())
    if found := RATIO.fullmatch(effect_is):
        return f"{found[1]} vs {found[2]}"
    added, *taken = re.sub(r"log2\((.+?)\)(?= [+−] |$)", r"\1", effect_is).split(" − ")
    return f"{added} vs {' + '.join(taken)}" if taken else added


def _verdicts(findings: pd.DataFrame, has_gaps: np.ndarray[tuple[int], np.dtype[np.bool_]]) -> list[list[str]]:
    """The verdicts and their explanations. Few rows differ in what decides them, so each case is worded once."""
    alpha, q = findings.attrs.get("alpha", 0.05), findings["q"].to_numpy()
    others = findings[[name for name in findings if str(name).startswith("q_")]].to_numpy(dtype=float)
    is_found = q < alpha
    others_differ = ((others < alpha) != is_found[:, None]).any(axis=1)

    @cache
    def worded(
        outcome: str, gaps: bool, differ: bool, verdict: str, found_by: str, lacking: str, meaning: str, reason: str
    ) -> tuple[str, str]:
        if outcome == NOT_TESTED:
            return outcome, f"It could not be tested{f' ({reason})' * bool(reason)}."
        words = f"Its q is {'below' if outcome == SIGNIFICANT else 'not below'} {alpha:g}"
        if gaps:
            words += _role_of_gaps(outcome, verdict, found_by)
            outcome = UNSTABLE.get(verdict, outcome) if outcome == SIGNIFICANT else outcome
        else:
            words += ", and none of its values is missing"
            if differ:
                words += "; imputation can move its q only because q also depends on the other features"
        remark, clause = _bound(lacking, meaning)
        return outcome + remark, f"{words}{clause}."

    outcomes = np.select([np.isnan(q), is_found], [NOT_TESTED, SIGNIFICANT], NOT_SIGNIFICANT).tolist()
    texts = (_column(findings, name) for name in ("verdict", "found_by", "absent_from", "effect_is", "reason"))
    rows = list(map(worded, outcomes, has_gaps.tolist(), others_differ.tolist(), *texts))
    return [[row[at] for row in rows] for at in (0, 1)]


def _role_of_gaps(outcome: str, verdict: str, found_by: str) -> str:
    """A clause on what the other treatments of the missing values showed."""
    ways = joined(way_in_words(way) for way in found_by.split(", ") if way not in ("", "differential"))
    if outcome == NOT_SIGNIFICANT:
        if verdict not in UNSTABLE:
            return ""
        return f" in the main test, and it becomes significant only with {ways or 'another treatment of the gaps'}"
    if verdict == HOLDS:
        return " with every treatment of the missing values that was tried"
    if verdict == FLIPS:
        return ", but the change goes the other way when the missing values are treated differently"
    if verdict == DEPENDS and ways:
        return f" in the main test and with {ways}, but not with every treatment of the missing values"
    if verdict == DEPENDS:
        return " in the main test, but not with every treatment of the missing values"
    return ", but some of its values are missing, and other treatments of them were not tried"


def _bound(lacking: str, effect_is: str) -> tuple[str, str]:
    """What the verdict and its explanation add if a group lacks the feature, or the effect is only a bound."""
    bound = BOUND.search(effect_is)
    size = f"the true effect is {bound[1]} the one shown" if bound else ""
    if lacking:
        return f"; not detected in {lacking}", f"; it was never detected in {lacking}{f', so {size}' * bool(size)}"
    return (f"; effect is {bound[1]} this", f"; {size}") if bound else ("", "")
