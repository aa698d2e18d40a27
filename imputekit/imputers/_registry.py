"""Every method by its key. The command line, the docs table and the contract tests all read this."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from sklearn.base import clone

from imputekit import imputers
from imputekit._messages import check_choice
from imputekit.imputers._base import Imputer
from imputekit.imputers._foreign import ForeignImputer
from imputekit.imputers._posterior.imputer import GAPS

DEFAULT_METHOD, AUTO = "posterior", "auto"
# A comparison that names no methods includes the slow ones only on tables of at most this many cells.
SLOW, SLOWEST = 70_000, 20_000


@dataclass(frozen=True)
class Method:
    imputer: type[Imputer]
    mechanism: str
    summary: str
    reference: str = ""
    preset: dict[str, Any] = field(default_factory=dict)
    compared_up_to: float = math.inf


def _rule(rule: str, mechanism: str, summary: str) -> dict[str, Method]:
    return {rule: Method(imputers.ConstantImputer, mechanism, summary, preset={"rule": rule})}


REGISTRY: dict[str, Method] = {
    **_rule("zero", "censored", "Zero"),
    **_rule("min", "censored", "The feature's minimum"),
    **_rule("half_min", "censored", "Half of the feature's minimum"),
    **_rule("fifth_min", "censored", "A fifth of the feature's minimum"),
    **_rule("max", "saturated", "The feature's maximum"),
    **_rule("mean", "random", "The feature's mean"),
    **_rule("median", "random", "The feature's median"),
    "knn": Method(imputers.KNNImputer, "random", "The mean of the nearest samples", "Troyanskaya et al. 2001"),
    "knn_obs_sel": Method(
        imputers.SelectedKNNImputer, "random", "The nearest samples on correlated features", "Do et al. 2018"
    ),
    "nsknn": Method(
        imputers.NoSkipKNNImputer,
        "censored",
        "The nearest samples, their gaps counting as the minimum",
        "Lee and Styczynski 2018",
    ),
    "iterative_nsknn": Method(
        imputers.IterativeNoSkipKNNImputer,
        "random",
        "The nearest features, starting from nsknn",
        "Dekermanjian et al. 2022",
    ),
    "ppca": Method(imputers.PPCAImputer, "random", "Probabilistic PCA", "Tipping and Bishop 1999"),
    "bpca": Method(imputers.BPCAImputer, "random", "Bayesian PCA", "Oba et al. 2003"),
    "em_pca": Method(imputers.EMPCAImputer, "random", "Regularised iterative PCA", "Josse and Husson 2012"),
    "missforest": Method(
        imputers.MissForestImputer,
        "random",
        "A random forest per feature",
        "Stekhoven and Bühlmann 2012",
        compared_up_to=SLOWEST,
    ),
    "mice": Method(
        imputers.MICEImputer,
        "random",
        "Chained Bayesian regressions",
        "van Buuren and Groothuis-Oudshoorn 2011",
        compared_up_to=SLOW,
    ),
    "qrilc": Method(imputers.QRILCImputer, "censored", "A draw from the feature's lost tail", "Wei et al. 2018a"),
    "single": Method(
        imputers.SingleImputer, "censored", "The mean below the feature's minimum", "Dekermanjian et al. 2022"
    ),
    "gsimp": Method(
        imputers.GSimpImputer,
        "censored",
        "Elastic nets, truncated at the minimum",
        "Wei et al. 2018b",
        compared_up_to=SLOW,
    ),
    "bayesmetab": Method(
        imputers.BayesMetabImputer,
        "mixed",
        "A factor model with one shared limit",
        "Shah et al. 2019",
        compared_up_to=SLOW,
    ),
    "rmimae": Method(
        imputers.RmiMAEImputer,
        "random, outliers",
        "A low-rank fit by least absolute error",
        "Kumar et al. 2021",
        compared_up_to=SLOW,
    ),
    "kernel": Method(
        imputers.KernelImputer,
        "random, outliers",
        "A low-rank fit by kernel-weighted least squares",
        "Kumar et al. 2021",
    ),
    "mai": Method(
        imputers.MechanismAwareImputer,
        "mixed",
        "One of two methods, by predicted mechanism",
        "Dekermanjian et al. 2022",
        compared_up_to=SLOWEST,
    ),
    "posterior": Method(imputers.PosteriorImputer, "mixed, outliers", "The posterior under learned detection curves"),
    AUTO: Method(imputers.AutoImputer, "any", "The winner of a comparison on this table"),
}


def methods() -> pd.DataFrame:
    """One row per method, indexed by key: its class, the mechanism it suits, a summary and a reference."""
    rows = {key: (m.imputer.__name__, m.mechanism, m.summary, m.reference) for key, m in REGISTRY.items()}
    columns = ["class", "mechanism", "summary", "reference"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("key")


def make_imputer(method: str, **options: Any) -> Imputer:
    """An unfitted scikit-learn transformer for a key of `methods()`.

    Examples
    --------
    >>> make_imputer("knn", n_neighbors=5)
    KNNImputer(n_neighbors=5)
    """
    check_choice("method", method, REGISTRY)
    entry = REGISTRY[method]
    return configure(entry.imputer(**entry.preset), options)


def as_imputer(method: Any, random_state: Any, options: dict[str, Any] | None = None) -> Imputer:
    """A fresh imputer from a key, an imputer of ours, or any scikit-learn transformer. Its own seed stands."""
    if isinstance(method, str):
        imputer = make_imputer(method)
    elif isinstance(method, type) or not all(hasattr(method, name) for name in ("fit", "transform")):
        raise TypeError(f"A method is a key from imputekit.methods() or an instance of an imputer, not {method!r}.")
    else:
        imputer = clone(method) if isinstance(method, Imputer) else ForeignImputer(method)
    seed = {"random_state": random_state} if imputer.get_params(deep=False).get("random_state") is None else {}
    return configure(imputer, {**seed, **(options or {})})


def configure(imputer: Imputer, options: dict[str, Any]) -> Imputer:
    known = imputer.get_params(deep=False)
    for name, value in options.items():
        if name in known:
            imputer.set_params(**{name: value})
        elif not _holds_anyway(name, value):
            raise ValueError(
                f"Method {key_of(imputer)!r} has no option {name}={value!r}. It takes: {', '.join(known)}."
            )
    return imputer


def _holds_anyway(name: str, value: Any) -> bool:
    """A method that lacks one of these options already acts as asked, so one call can serve all methods."""
    if name == "gaps":
        return value in GAPS
    if name == "log":
        return value in ("auto", False)
    return name in ("random_state", "n_jobs") or (name == "replace_outliers" and not value)


def key_of(imputer: Imputer) -> str:
    if isinstance(imputer, ForeignImputer):
        return type(imputer.estimator).__name__
    options = imputer.get_params(deep=False).items()
    keys = (key for key, m in REGISTRY.items() if type(imputer) is m.imputer and m.preset.items() <= options)
    return next(keys, type(imputer).__name__)
