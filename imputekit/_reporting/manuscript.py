"""What was done to a table, as a paragraph for a manuscript."""

from __future__ import annotations

from importlib.metadata import version
from typing import Any

import pandas as pd

from imputekit._core import count
from imputekit._reporting.references import cited_in
from imputekit.evaluation import basis_of
from imputekit.imputers import OWN_WORK, REGISTRY, Fitted, MechanismAwareImputer, key_of
from imputekit.result import Result, filling_of
from imputekit.study import RULES, history_of

# These are told in words, or do not affect the outcome.
UNLISTED = (
    "log",
    "random_state",
    "n_jobs",
    "rule",
    "replace_outliers",
    "mcar_method",
    "mnar_method",
    "max_rank",
    "n_folds",
    "gaps",
    "check_limits",
)
POSTERIOR = (
    "their posterior means under a model in which each value is predicted from the other features by ridge "
    "regression, each feature has a learned detection curve and rate of random loss, and gross errors are downweighted"
)


def methods_text(result: Result, findings: pd.DataFrame | None = None) -> str:
    text = _paragraphs(result, findings)
    return "\n\n".join([text, *(reference.full for reference in cited_in(text))])


def bibtex(result: Result, findings: pd.DataFrame | None = None) -> str:
    return "\n".join(f"{reference.bibtex}\n" for reference in cited_in(_paragraphs(result, findings)))


def _paragraphs(result: Result, findings: pd.DataFrame | None) -> str:
    sentences = [*_preparation(result), *_filling(result), *_choice(result)]
    if replaced := result.replaced.to_numpy().sum():
        sentences.append(f"The method also replaced {count(replaced, 'observed value')} as outliers.")
    if fallback := result.fallback.to_numpy().sum():
        sentences.append(f"Too little was known for {count(fallback, 'value')}, which are rough guesses.")
    if filling_of(result).used_sample_groups:
        sentences.append("Each sample group was imputed separately, which makes tests between them too optimistic.")
    seeded = next((part for part in filling_of(result).parts.values() if "random_state" in part.settings), None)
    seed = "" if seeded is None else f", with the random seed {seeded.seed}"
    paragraph = " ".join([*sentences, f"All steps used imputekit {version('imputekit')} ({OWN_WORK}){seed}."])
    return paragraph if findings is None else f"{paragraph}\n\n{findings.attrs['methods_text']}"


def _preparation(result: Result) -> list[str]:
    study, (n, p), gaps = result.study, result.missing.shape, result.study.data.isna().to_numpy()
    history = history_of(study)
    sentences = ["Zeros were treated as missing."] * (history.zeros == "missing") + list(history.treatments)
    sentences += history.normalisation
    for (kind, reason), gone in study.dropped.groupby(["kind", "reason"], sort=False):
        sentences.append(f"We removed {count(len(gone), kind)} {reason}.")
    if any(rule.gave(reason) for reason in study.dropped["reason"].unique() for rule in RULES.values()):
        sentences.append("Features were judged by QCs or blanks as in Broadhurst et al. 2018.")
    shape = f"{count(n, 'sample')} and {count(p, 'feature')}"
    if not gaps.any():
        return [*sentences, f"The table of {shape} had no missing value."]
    sentences.append(f"The table of {shape} lacked {count(gaps.sum(), 'value')} ({gaps.mean():.1%}).")
    if empty := gaps.all(axis=0).sum():
        sentences.append(f"We left {count(empty, 'feature')} with no observed value empty.")
    return sentences


def _filling(result: Result) -> list[str]:
    if not (result.missing | result.replaced).any(axis=None):
        return []
    groups = filling_of(result).parts
    if None in groups:
        return [f"The gaps were filled with {_described(groups[None])}."]
    return [f"Feature group {label} was filled on its own with {_described(part)}." for label, part in groups.items()]


def _described(fitted: Fitted, *, briefly: bool = False) -> str:
    imputer, settings, known = fitted.imputer, fitted.settings, None if briefly else fitted.known
    key = key_of(imputer)
    method = REGISTRY.get(key)
    if method is None:
        return " ".join(repr(getattr(imputer, "estimator", imputer)).split())
    words = POSTERIOR if key == "posterior" else method.summary[0].lower() + method.summary[1:]
    if settings.get("gaps") == "real":
        words += ", with an allowance for the model's error that was calibrated on instrument data with known values"
    words = words.replace("bayesian", "Bayesian")
    listed = (
        [] if briefly else [f"{name} = {_short(value)}" for name, value in settings.items() if _is_told(name, value)]
    )
    # Nobody invented the simple rules: their source only describes them.
    cited = [f"{'as in' if 'rule' in method.preset else 'after'} {method.reference}"] * (method.reference != OWN_WORK)
    text = f"{words} ({'; '.join([f'method {key}', *cited, *filter(None, [', '.join(listed)])])})"
    if isinstance(imputer, MechanismAwareImputer) and fitted.parts:
        random, censored = (_described(parent, briefly=True) for parent in fitted.parts)
        text += f", namely {random} for random loss and {censored} for values below detection"
    if known and (known.limits > 0).any():
        text += ", given the reported limits of detection"
    elif known and known.below.any():
        text += ", given which values were reported as below detection"
    if known and len(known.batch_members()) > 1:
        text += ", with detection curves for each batch where the gaps differed between batches"
    if known and known.is_normalised:
        text += ", with detection limits applied to the signal before normalisation"
    return text if briefly or not imputer.log_ else f"{text}, on the log scale"


def _is_told(name: str, value: Any) -> bool:
    return name not in UNLISTED and value is not None and value is not False


def _short(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _choice(result: Result) -> list[str]:
    comparison = result.comparison
    if comparison is None or not (comparison.winners or comparison.best == result.method):
        return []
    basis = basis_of(comparison)
    if (number := basis.n_scored) < 2:
        return []
    if basis.metric == "mape":
        return [
            f"Among {number} methods, this choice had the lowest mean absolute percentage error under three simulated "
            f"kinds of missingness on a complete subset, following ImpLiMet (Ou et al. 2025)."
        ]
    share = f"{basis.own_share:.0%}"
    own = f", and, with a weight of {share}, on the gaps themselves against draws from posterior" * (share != "0%")
    return [
        f"Among {number} methods, this choice had the lowest normalised root mean square error on observed values that "
        f"were hidden in the table's estimated mix of censoring and random loss{own}."
    ]
