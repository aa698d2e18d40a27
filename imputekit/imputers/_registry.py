"""Methods by their keys. The command line, the menus, the docs table and the contract tests all read this."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from sklearn.base import clone

from imputekit._core import Action, check_choice
from imputekit.imputers._base import Imputer
from imputekit.imputers._foreign import ForeignImputer

DEFAULT_METHOD, AUTO = "posterior", "auto"
USE_DEFAULT = Action("use the default method", "impute", {"method": DEFAULT_METHOD})
OWN_WORK = "The imputekit developers 2026"
GAPS = ("real", "simulated")


@dataclass(frozen=True)
class Method:
    imputer: type[Imputer]
    title: str  # for a menu
    mechanism: str
    summary: str
    reference: str = OWN_WORK  # the short form of a source in _reporting/references.bib
    preset: dict[str, Any] = field(default_factory=dict)
    compared_up_to: float = math.inf


# By key. `_catalogue` fills it, so that a method can look up others without importing them all.
REGISTRY: dict[str, Method] = {}


def methods() -> pd.DataFrame:
    """One row per method, indexed by key: its class, the mechanism it suits, a summary and a reference.

    `Result.methods_text` and `Result.bibtex` give the references in full.
    """
    rows = {key: (m.imputer.__name__, m.mechanism, m.summary, m.reference) for key, m in REGISTRY.items()}
    columns = ["class", "mechanism", "summary", "reference"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("key")


def make_imputer(method: str, **options: Any) -> Imputer:
    """An unfitted scikit-learn transformer for a key of `methods()`.

    Parameters
    ----------
    method : str
        The key.
    **options
        The arguments of the method's class in `imputekit.imputers`.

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
    """Whether a method that lacks this option already acts as it asks, so that one call can serve all methods."""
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


def title_of(key: str) -> str:
    """A method's plain name, or the name itself if it is not in the catalogue."""
    return REGISTRY[key].title if key in REGISTRY else key
