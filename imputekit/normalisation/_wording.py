"""What is said about a normalisation: notes for the user, and sentences for a manuscript."""

from __future__ import annotations

import math
from collections.abc import Hashable

import numpy as np
import pandas as pd

from imputekit._core import Action, Floats, Note, count, listing
from imputekit.normalisation._checks import feature_sds
from imputekit.normalisation._drift import FEWEST_POOLS
from imputekit.normalisation._runs import Runs

USE_PQN = Action("correct for dilution all the same", "normalise", {"samples": "pqn"}, flags="pass --normalise pqn")
CORRECT_DRIFT = Action("correct batches and drift all the same", "normalise", {"drift": True}, flags="pass --drift yes")
MARK_STANDARDS = Action(
    "say which features are internal standards",
    "features",
    python="set True or False in study.features['internal_standard']",
    flags="pass their names to --standards",
)
NO_STANDARDS = Note("no-standards", "No feature was recognised as an internal standard.", MARK_STANDARDS)
NO_RUN_ORDER = Note(
    "no-run-order",
    "Batches and drift were not corrected, because the study does not say in which batches or order it was run.",
    Action(
        "give the batches and run order",
        "samples",
        python="add the columns 'batch' and 'run_order' to study.samples",
        flags="pass --sample-metadata with the columns 'batch' and 'run_order'",
    ),
)
PQN_DID_NOT_HELP = Note(
    "pqn-did-not-help",
    "The samples were not corrected for dilution. They hardly differ in level, and the correction made the pooled QCs "
    "agree less well.",
    USE_PQN,
)


def left_alone(reason: str) -> Note:
    return Note("not-normalised", f"The study was not normalised, because {reason}.", USE_PQN, CORRECT_DRIFT)


def subtracted_logs(base: float) -> Note:
    name = "natural logs" if math.isclose(base, math.e) else f"logs to base {base:g}"
    text = f"These values look like {name}, so the logs of the factors were subtracted from them."
    actions = (
        Action("state the base", None, {"logs": ...}, flags=""),
        Action("divide them", None, {"logs": False}, flags=""),
    )
    return Note("normalised-logs", text, *actions, base=base)


def too_few_features(n_features: int, *, has_standards: bool) -> Note:
    outcome = "Only internal standards can correct it here." if has_standards else "It was not corrected."
    text = f"{count(n_features, 'feature')} are too few to show how dilute each sample is. {outcome}"
    return Note("too-few-features", text, USE_PQN, features=n_features)


def levels_note(method: Hashable, factors: Floats, standards: pd.Index, is_chosen: bool) -> Note:
    by = {
        "pqn": "its probabilistic quotient (PQN), the median ratio of its features to those of a typical sample",
        "median": "its median",
        "standards": f"the level of its internal standards ({listing(standards)})",
    }.get(str(method), f"its {str(method)!r}")
    text = f"Divided each sample by {by}. The factors run from {factors.min():.3g} to {factors.max():.3g}."
    if is_chosen and method == "pqn":
        text += " This corrects for dilution, and assumes that most features do not change."
    return Note("levels-corrected", text, method=method, lowest=float(factors.min()), highest=float(factors.max()))


def levels_method(method: Hashable, standards: pd.Index) -> str:
    return {
        "pqn": (
            "Samples were normalised by their probabilistic quotients (Dieterle et al. 2006), using the features that "
            "were most complete and did not clearly differ between groups."
        ),
        "median": "Each sample was normalised to its median abundance.",
        "standards": f"Each sample was normalised to its internal standards ({', '.join(map(str, standards))}).",
    }.get(str(method), f"Each sample was divided by its {method}.")


def drift_did_not_help(*, has_pool: bool) -> Note:
    judges = "pooled QCs" if has_pool else "samples"
    text = f"Batches and drift were not corrected, because the correction did not make held-out {judges} agree better."
    return Note("drift-did-not-help", text, CORRECT_DRIFT)


def drift_note(runs: Runs, before: Floats, after: Floats) -> Note:
    """Describe the correction and its effect. `before` and `after` are the natural logs that it was checked on."""
    text = f"Corrected each feature for {_what(runs)}, using {_from(runs)}."
    old, new = (_median_rsd(logs) for logs in (before, after))
    has_pool = bool(runs.is_pool.sum() >= FEWEST_POOLS and np.isfinite(old))
    if np.isfinite(old):
        judges = "the QCs" if has_pool else "the samples of a group"
        text += (
            f" With each injection held out from its own correction, the median relative standard deviation (RSD) of "
            f"{judges} went from {old:.1%} to {new:.1%}."
        )
    if len(runs.groups.columns):
        text += f" Differences that go with {listing(runs.groups)} were kept."
    return Note("drift-corrected", text, rsd_before=old, rsd_after=new, has_pool=has_pool, kept=list(runs.groups))


def drift_method(runs: Runs, *, removed_shared_noise: bool) -> str:
    names = ", ".join(map(str, runs.groups))
    kept = f" The model included {names}, to keep those differences." if names else ""
    pool = " (QC-based correction as in Dunn et al. 2011)" if runs.is_pool.any() else ""
    text = (
        f"Each feature was corrected for {_what(runs)} with a Gaussian process on its log abundances, fitted to "
        f"{_from(runs)}{pool}.{kept}"
    )
    if removed_shared_noise:
        text += " Noise that many features shared in the QCs was then removed along its principal components."
    return text


def _what(runs: Runs) -> str:
    batches = [f"its level in each of {runs.n_batches} batches"] * (runs.n_batches > 1)
    return " and ".join([*batches, *["its drift along the run"] * runs.has_order])


def _from(runs: Runs) -> str:
    return f"{count(runs.is_pool.sum(), 'pooled QC')} and the samples" if runs.is_pool.any() else "the samples alone"


def _median_rsd(logs: Floats) -> float:
    sds = feature_sds(logs)
    return float(np.sqrt(np.expm1(np.nanmedian(sds) ** 2))) if np.isfinite(sds).any() else np.nan
