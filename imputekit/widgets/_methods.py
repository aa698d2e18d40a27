"""The methods as a bench scientist would choose among them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from imputekit.imputers import AUTO, DEFAULT_METHOD, REGISTRY
from imputekit.widgets import _blocks as ui

RECOMMENDED, RULES = "Recommended", "Simple rules, for comparison"
# By the mechanism that a method suits.
PURPOSES = {
    "mixed": "If some gaps are too low to detect, and some were lost",
    "censored": "If all gaps are values too low to detect",
    "random": "If all gaps were lost at random",
    "random, outliers": "If gaps were lost at random, and there are outliers",
}
PLAINLY = {
    DEFAULT_METHOD: "The default method learns why each value is missing, and predicts it from related features.",
    AUTO: "It hides known values, tries every method on them, and takes the best.",
    "mai": "It guesses why each value is missing, and fills low values and lost ones by different methods.",
}


def purpose(key: str) -> str:
    if key in (DEFAULT_METHOD, AUTO):
        return RECOMMENDED
    return RULES if "rule" in REGISTRY[key].preset else PURPOSES[REGISTRY[key].mechanism]


def method_menu(
    current: str, on: ui.Handler, others: Iterable[str] = (), first: Mapping[str, str] | None = None
) -> ui.Block:
    """`others` are methods that the catalogue lacks. `first` has the titles of choices that are not methods."""
    first = first or {}
    order = [RECOMMENDED, *PURPOSES.values(), RULES]
    keys = sorted(REGISTRY, key=lambda key: order.index(purpose(key)))
    options = {key: f"{REGISTRY[key].title} ({key})" for key in keys}
    extra = {name: name for name in others if name not in options}
    groups = [*["No imputation"] * len(first), *map(purpose, keys), *["Given"] * len(extra)]
    return ui.menu("Method", {**first, **options, **extra}, current, on) | {"groups": groups}


def in_words(options: Mapping[str, object]) -> str:
    """A method's settings as a sentence, or "" if it has none."""
    names = {"robustness": "λ", "mcar_method": "method for lost values", "mnar_method": "method for low values"}
    values = {name: ("yes" if value else "no") if isinstance(value, bool) else value for name, value in options.items()}
    settings = [f"{names.get(name, name.replace('_', ' '))}: {value}" for name, value in values.items()]
    return f"Its settings are {'; '.join(settings)}." if settings else ""


def about(key: str) -> str:
    if key in PLAINLY:
        return PLAINLY[key]
    return f"Gaps are filled with {REGISTRY[key].summary[0].lower()}{REGISTRY[key].summary[1:]}.".replace(
        "bayesian", "Bayesian"
    )
