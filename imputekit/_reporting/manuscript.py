"""What was done to a table, as paragraphs for a manuscript."""

from __future__ import annotations

from importlib.metadata import version
from numbers import Real

import pandas as pd

from imputekit._core import count
from imputekit._reporting.references import cited_in
from imputekit._reporting.settings import method_phrase
from imputekit.evaluation import basis_of
from imputekit.imputers import OWN_WORK, REGISTRY, Fitted, MechanismAwareImputer, key_of
from imputekit.inference import joined, method_in_words
from imputekit.result import Result, filling_of
from imputekit.study import RULES, Study, history_of

# The settings that a reader needs to judge a method. The report and the workbook list all of them.
SETTINGS = {
    "n_neighbors": "{} neighbours",
    "min_correlation": "a minimum correlation of {}",
    "n_components": "{} components",
    "rank": "a rank of {}",
    "robustness": "a robustness (λ) of {}",
    "n_estimators": "{} trees",
    "n_iter": "{} iterations",
    "burn_in": "a burn-in of {} iterations",
    "penalty": "a penalty of {}",
    "spread": "a relative spread of {}",
}
POSTERIOR = (
    "The model predicts each value from the other features by ridge regression, and gives outliers less weight.",
    "It estimates a detection curve and a rate of random loss for each feature.",
    "Each missing value was replaced by its posterior mean.",
)


def methods_text(result: Result, findings: pd.DataFrame | None = None) -> str:
    text = "\n\n".join(paragraphs(result, findings).values())
    return "\n\n".join([text, *(reference.full for reference in cited_in(text))])


def bibtex(result: Result, findings: pd.DataFrame | None = None) -> str:
    text = " ".join(paragraphs(result, findings).values())
    return "\n".join(f"{reference.bibtex}\n" for reference in cited_in(text))


def paragraphs(result: Result, findings: pd.DataFrame | None) -> dict[str, str]:
    """Write the manuscript's paragraphs, keyed by their topic."""
    topics = {
        "Preparation": _preparation(result.study),
        "Normalisation": history_of(result.study).normalisation or ["No normalisation was applied in imputekit."],
        "Imputation": [*_filling(result), *_choice(result), *_caveats(result), *_software(result)],
        "Statistics": [] if findings is None else [findings.attrs["methods_text"]],
    }
    return {topic: " ".join(sentences) for topic, sentences in topics.items() if sentences}


def _preparation(study: Study) -> list[str]:
    (n, p), gaps, history = study.data.shape, study.data.isna().to_numpy(), history_of(study)
    sentences = ["Zeros were treated as missing."] * (history.zeros == "missing") + list(history.treatments)
    for (kind, reason), gone in study.dropped.groupby(["kind", "reason"], sort=False):
        sentences.append(f"We removed {count(len(gone), kind)} {reason}.")
    if any(rule.gave(reason) for reason in study.dropped["reason"].unique() for rule in RULES.values()):
        sentences.append("The filters on quality controls (QCs) or blanks follow Broadhurst et al. 2018.")
    sentences.append(f"The table that was analysed had {count(n, 'sample')} and {count(p, 'feature')}.")
    if not gaps.any():
        return [*sentences, "No value was missing."]
    sentences.append(f"It lacked {count(gaps.sum(), 'value')} ({gaps.mean():.1%}).")
    if empty := gaps.all(axis=0).sum():
        sentences.append(f"We left {count(empty, 'feature')} with no observed value empty.")
    return sentences


def _filling(result: Result) -> list[str]:
    if not (result.missing | result.replaced).any(axis=None):
        return ["No value was imputed."]
    sentences = []
    for label, part in filling_of(result).parts.items():
        subject = (
            "Missing values were imputed" if label is None else f"The feature group {label} was imputed separately"
        )
        sentences += [f"{subject} with {_cited(part)}.", *_details(part), *_censoring(part)]
    return sentences


def _cited(fitted: Fitted) -> str:
    method = REGISTRY.get(key_of(fitted.imputer))
    if method is None or method.reference == OWN_WORK:
        return method_phrase(fitted)
    # Nobody invented the simple rules: their source only describes them.
    return f"{method_phrase(fitted)} ({'as in' if 'rule' in method.preset else 'after'} {method.reference})"


def _details(fitted: Fitted) -> list[str]:
    imputer, settings = fitted.imputer, fitted.settings
    sentences = list(POSTERIOR) if key_of(imputer) == "posterior" else []
    if settings.get("gaps") == "real":
        sentences.append("A correction for the model's error was applied, calibrated on real data with known values.")
    if isinstance(imputer, MechanismAwareImputer) and fitted.parts:
        random, censored = map(_cited, fitted.parts)
        sentences += [
            "A classifier judged whether each value was lost at random or lay below detection.",
            f"Values lost at random were imputed with {random}.",
            f"Values below detection were imputed with {censored}.",
        ]
    numbers = {name: value for name in SETTINGS if isinstance(value := settings.get(name), Real)}
    used = [SETTINGS[name].format(f"{value:g}") for name, value in numbers.items()]
    if used := [words.removesuffix("s") if words.startswith("1 ") else words for words in used]:
        sentences.append(f"We used {joined(used)}.")
    return sentences + ["Imputation was done on the log scale."] * bool(imputer.log_)


def _censoring(fitted: Fitted) -> list[str]:
    known, sentences = fitted.known, []
    if known is None:
        return []
    if (known.limits > 0).any():
        sentences.append("The reported limits of detection were taken into account.")
    elif known.below.any():
        sentences.append("The model took into account which values had been reported as below detection.")
    if len(known.batch_members()) > 1:
        sentences.append("Where the missing values differed between batches, a curve was estimated for each batch.")
    codes = {note.code for note in fitted.notes}
    if "replicates-used" in codes:
        sentences.append("Values seen in other injections of the same material or QC pool informed the estimates.")
    if "near-copies-used" in codes:
        sentences.append("Values seen in a nearly identical sample informed the estimates.")
    if known.is_normalised:
        sentences.append("Detection limits were applied to the signal before normalisation.")
    return sentences


def _choice(result: Result) -> list[str]:
    comparison = result.comparison
    if comparison is None or not (comparison.winners or comparison.best == result.method):
        return []
    basis = basis_of(comparison)
    if (number := basis.n_scored) < 2:
        return []
    if basis.metric == "mape":
        return [
            f"Among {number} methods, this choice had the lowest mean absolute percentage error.",
            "The error was measured on a complete subset of the table, under three simulated kinds of missingness, "
            "following ImpLiMet (Ou et al. 2025).",
        ]
    sentences = [
        f"Among {number} methods, this choice had the lowest normalised root mean square error.",
        "The error was measured on observed values that we hid, imitating the table's estimated mix of detection "
        "limits and random loss.",
    ]
    if (share := f"{basis.own_share:.0%}") != "0%":
        sentences.append(
            f"A further part of the score ({share}) was measured on the gaps themselves, against draws from "
            f"{method_in_words('posterior')}."
        )
    return sentences


def _caveats(result: Result) -> list[str]:
    sentences = []
    if replaced := result.replaced.to_numpy().sum():
        sentences.append(f"The method judged {count(replaced, 'observed value')} to be outlying, and replaced them.")
    if fallback := result.fallback.to_numpy().sum():
        sentences.append(f"For {count(fallback, 'value')}, the data allowed only a rough guess.")
    if filling_of(result).used_sample_groups:
        sentences.append("Each sample group was imputed separately, which makes tests between them too optimistic.")
    return sentences


def _software(result: Result) -> list[str]:
    seeded = next((part for part in filling_of(result).parts.values() if "random_state" in part.settings), None)
    seed = "" if seeded is None else f", with the random seed {seeded.seed}"
    return [f"The analysis used imputekit {version('imputekit')} ({OWN_WORK}){seed}."]
