"""A test in words, for a manuscript."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from imputekit._core import count
from imputekit.imputers import REGISTRY
from imputekit.inference._findings import contrast_names, is_difference_of_differences
from imputekit.inference._preparation import Experiment
from imputekit.inference._sharing import SharedError

POOLING = "Rubin 1987; Barnard and Rubin 1999"
WAYS = {
    "observed": "the observed values alone",
    "posterior": "Bayesian imputation",
    "half_min": "half-minimum imputation",
    "knn": "nearest-neighbour imputation",
}
ADJUSTMENT = "P values were adjusted for the false discovery rate (Benjamini and Hochberg 1995)."


def likelihood_text(experiment: Experiment, shared: SharedError) -> str:
    sentences, table = _model(experiment, shared), experiment.table
    if table.telling.any():
        given = ", given the reported limits" if (~np.isnan(table.limits)).any() else ""
        sentences.append(
            "The test used no filled value. Each missing value entered a likelihood-ratio test through detection "
            f"curves learned from the table{given} (after Ahlmann-Eltze and Anders 2019; Li and Smyth 2023)."
        )
        if experiment.study.factors is not None:
            sentences.append("The detection curves applied to the signal before normalisation.")
    return " ".join([*sentences, ADJUSTMENT])


def filled_text(experiment: Experiment, shared: SharedError, draws: int | None) -> str:
    gaps = (
        "Filled values were treated as measurements"
        if draws is None
        else f"Estimates from {draws} completed tables were pooled by Rubin's rules ({POOLING})"
    )
    if draws is not None and experiment.design.is_joint:
        gaps += ", with the joint test of Li et al. 1991"
    absent = "features that a whole group lacked were tested by the likelihood of their missing values"
    return " ".join([*_model(experiment, shared), f"{gaps}, and {absent}.", ADJUSTMENT])


def sensitivity_text(ways: Iterable[str], alpha: float) -> str:
    return (
        f"To see which findings at q < {alpha:g} rest on the missing values, the test was repeated after treating them "
        f"in other ways ({', '.join(ways)})."
    )


def way_in_words(way: str) -> str:
    """A treatment of the missing values, as a phrase that can follow "with"."""
    if way in WAYS:
        return WAYS[way]
    return f"imputation by {REGISTRY[way].title if way in REGISTRY else way}"


def _model(experiment: Experiment, shared: SharedError) -> list[str]:
    design, facts = experiment.design, experiment.design.facts
    if facts.is_slope:
        asked = f"a trend with {facts.by.name}"
    elif facts.interaction is not None and all(map(is_difference_of_differences, design.weights)):
        asked = "an interaction of {} and {} (beside both main effects)".format(*facts.interaction.names)
    elif design.is_joint:
        asked = f"differences among the {len(facts.groups)} groups" + f" of {facts.by.name}" * (
            facts.by.name not in ("by", "group")
        )
    else:
        asked = f"a difference in {facts.by.name} ({'; '.join(contrast_names(design))})"
    adjusted = f", adjusted for {joined(str(column.name) for column in facts.covariates)}" * bool(facts.covariates)
    within = f", within each {facts.pairs.name}" if facts.pairs is not None and design.is_paired else ""
    sentences = [
        f"In {count(len(facts.rows), 'sample')}, each feature was tested for {asked} with a linear model of its "
        f"{'log2 abundances' if experiment.takes_logs else 'values'}{adjusted}{within}. Variances were moderated "
        "towards a trend in abundance (Smyth 2004; Law et al. 2014)."
    ]
    if len(design.group) < len(facts.rows):
        sentences.append(f"Technical replicates were first averaged, which left {len(design.group)} values a feature.")
    if shared.sd:
        sentences.append(f"An SD of {shared.sd:g} log2 was added to each difference, for errors that replicates share.")
    return sentences


def joined(names: Iterable[str]) -> str:
    *others, last = [*names] or [""]
    return f"{', '.join(others)} and {last}" if others else last
