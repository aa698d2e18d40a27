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
# Where a method's summary would not read well in a sentence.
METHODS = {
    "posterior": "a Bayesian model of abundance and detection",
    "knn_obs_sel": "the nearest samples, found on correlated features",
    "nsknn": "no-skip nearest neighbours",
    "iterative_nsknn": "iterated no-skip nearest neighbours among the features",
    "missforest": "a random forest for each feature",
    "qrilc": "random draws from the low tail of each feature's distribution",
    "single": "the expected value below the feature's minimum",
    "gsimp": "a Gibbs sampler of elastic nets, truncated at the feature's minimum",
    "bayesmetab": "a Bayesian factor model with one shared detection limit",
    "mai": "a mechanism-aware method",
}
WAYS = {
    "observed": "the observed values alone",
    "posterior": "Bayesian imputation",
    "half_min": "half-minimum imputation",
    "knn": "nearest-neighbour imputation",
}
ADJUSTMENT = "P values were adjusted for the false discovery rate (Benjamini and Hochberg 1995)."


def likelihood_text(experiment: Experiment, shared: SharedError) -> str:
    sentences, table = _model(experiment, shared), experiment.table
    if table.informative.any():
        sentences.append(
            "The test used no imputed values. Each missing value entered a likelihood-ratio test as evidence that the "
            "abundance may have been low (after Ahlmann-Eltze and Anders 2019; Li and Smyth 2023). The chance of "
            "detection at each abundance was estimated from the table."
        )
        if experiment.study.factors is not None:
            sentences.append("It was based on the signal before normalisation.")
        if (~np.isnan(table.limits)).any():
            sentences.append("The reported limits of detection were taken into account.")
    return " ".join([*sentences, ADJUSTMENT])


def filled_text(experiment: Experiment, shared: SharedError, draws: int | None) -> str:
    gaps = (
        "Imputed values were treated as measurements"
        if draws is None
        else f"Estimates from {draws} completed tables were pooled by Rubin's rules ({POOLING})"
    )
    if draws is not None and experiment.design.is_joint:
        gaps += ", with the joint test of Li et al. 1991"
    absent = "Features that a whole group lacked were tested by the likelihood of their missing values."
    return " ".join([*_model(experiment, shared), f"{gaps}.", absent, ADJUSTMENT])


def sensitivity_text(ways: Iterable[str], alpha: float) -> str:
    return (
        f"We checked whether the findings at q < {alpha:g} depend on the missing values. To do so, we repeated the "
        f"test with {joined(map(way_in_words, ways))}."
    )


def way_in_words(way: str) -> str:
    """A treatment of the missing values, as a phrase that can follow "with"."""
    return WAYS.get(way) or f"imputation by {method_in_words(way)}"


def method_in_words(key: str) -> str:
    """A method, as a phrase that can follow "imputed with"."""
    if key not in REGISTRY:
        return key
    summary = REGISTRY[key].summary
    return METHODS.get(key) or (summary if summary.startswith("Bayesian") else summary[0].lower() + summary[1:])


def _model(experiment: Experiment, shared: SharedError) -> list[str]:
    design, model_frame = experiment.design, experiment.design.model_frame
    if model_frame.is_slope:
        asked = f"a trend with {model_frame.by.name}"
    elif model_frame.interaction is not None and all(map(is_difference_of_differences, design.weights)):
        asked = "an interaction of {} and {} (beside both main effects)".format(*model_frame.interaction.names)
    elif design.is_joint:
        asked = f"differences among the {len(model_frame.groups)} groups" + f" of {model_frame.by.name}" * (
            model_frame.by.name not in ("by", "group")
        )
    else:
        asked = f"a difference in {model_frame.by.name} ({'; '.join(contrast_names(design))})"
    sentences = [
        f"In {count(len(model_frame.rows), 'sample')}, each feature was tested for {asked}.",
        f"We fitted a linear model to its {'log2 abundances' if experiment.takes_logs else 'values'}.",
    ]
    if apart := experiment.table.is_apart.sum():
        sentences.append(
            f"For {count(apart, 'feature')} with values of 0 or less, we took no logs and did not "
            "moderate the variance."
        )
    if model_frame.covariates:
        sentences.append(f"The model was adjusted for {joined(str(column.name) for column in model_frame.covariates)}.")
    if model_frame.pairs is not None and design.is_paired:
        sentences.append(f"Samples were compared within each {model_frame.pairs.name}.")
    sentences.append("Variances were moderated towards a trend in abundance (Smyth 2004; Law et al. 2014).")
    if len(design.group) < len(model_frame.rows):
        sentences.append(
            f"Technical replicates were first averaged, which left {len(design.group)} values per feature."
        )
    if shared.sd:
        unit = "log2 units" if experiment.takes_logs else "in the unit of the values"
        sentences.append(
            f"To allow for errors that replicates share, a standard deviation of {shared.sd:g} {unit} was added to "
            "the uncertainty of each difference."
        )
    return sentences


def joined(names: Iterable[str]) -> str:
    *others, last = [*names] or [""]
    return f"{', '.join(others)} and {last}" if others else last
