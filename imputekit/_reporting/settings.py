"""A method and its settings, in plain words."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping

from imputekit.imputers import REGISTRY, Fitted, key_of
from imputekit.inference import method_in_words

LABELS = {
    "blend": "Blending of the two methods",
    "burn_in": "Iterations discarded as burn-in",
    "check_limits": "Reported limits checked against the data",
    "gaps": "Kind of missing values assumed",
    "l1_ratio": "Share of the lasso in the penalty",
    "log": "Log scale",
    "max_features": "Highest number of predicting features",
    "max_iter": "Highest number of iterations",
    "max_rank": "Highest rank tried",
    "mcar_method": "Method for values lost at random",
    "min_correlation": "Lowest correlation of a related feature",
    "mnar_method": "Method for values below detection",
    "n_components": "Number of components",
    "n_estimators": "Number of trees",
    "n_folds": "Cross-validation folds",
    "n_inner": "Inner iterations",
    "n_iter": "Number of iterations",
    "n_neighbors": "Number of neighbours",
    "n_repeats": "Number of repeats",
    "order_by": "Features ordered by",
    "random_state": "Random seed",
    "replace_outliers": "Outliers replaced",
    "robustness": "Robustness (λ)",
    "tol": "Tolerance for convergence",
    "weights": "Weights of the neighbours",
}
# The first does not affect the outcome, and the method's description covers the others.
UNLISTED = ("n_jobs", "rule", "estimator")


def method_phrase(fitted: Fitted) -> str:
    """The method, as a phrase that can follow "imputed with"."""
    if (key := key_of(fitted.imputer)) in REGISTRY:
        return method_in_words(key)
    return f"the estimator {type(getattr(fitted.imputer, 'estimator', fitted.imputer)).__name__}"


def settings_rows(parts: Mapping[Hashable, Fitted]) -> Iterator[tuple[str, str]]:
    """Yield a label and a value for each method and setting. `parts` are the fitted methods, by feature group."""
    for label, part in parts.items():
        yield "Imputation method" if label is None else f"Method for the feature group {label}", method_phrase(part)
        yield from _settings(part.settings)


def _settings(settings: Mapping[str, object]) -> Iterator[tuple[str, str]]:
    for name, value in settings.items():
        if name not in UNLISTED:
            text = method_in_words(str(value)) if name.endswith("_method") else _value(value)
            yield LABELS.get(name, name.replace("_", " ").capitalize()), text


def _value(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "automatic" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
