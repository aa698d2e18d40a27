"""The methods that enter a comparison, under the names that its scores will show."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from imputekit._core import Action, Note, count, listing
from imputekit.imputers import AUTO, DEFAULT_METHOD, REGISTRY, Imputer, as_imputer, key_of, title_of


def candidates(methods: Any, cells: int, seed: int, options: dict[str, Any]) -> tuple[dict[str, Imputer], list[Note]]:
    """The imputers by name, quick ones first, and notes. `options` go to those that have them."""
    notes = []
    if methods is None:
        keys = [key for key in REGISTRY if key != AUTO]
        methods = [key for key in keys if cells <= REGISTRY[key].compared_up_to]
        methods.sort(key=lambda key: (-REGISTRY[key].compared_up_to, key == "kernel", key == DEFAULT_METHOD))
        if slow := [key for key in keys if key not in methods]:
            text = f"Left out the methods that are slow on {count(cells, 'cell')}: {listing(map(title_of, slow))}."
            include = Action(
                "include them",
                None,
                {"methods": ...},
                f"add {listing(slow)} to methods=[...]",
                f"add {' '.join(slow)} to --methods",
            )
            notes.append(Note("slow-methods-left-out", text, include, methods=slow, cells=cells))
    imputers = {}
    for name, method in _named(methods).items():
        imputer = as_imputer(method, seed)
        if key_of(imputer) == AUTO:
            notes.append(
                Note("auto-left-out", "Left out the automatic choice, which stands for the winner of this comparison.")
            )
            continue
        known = imputer.get_params(deep=False)
        imputers[name] = imputer.set_params(**{option: options[option] for option in options if option in known})
    if not imputers:
        raise ValueError("methods names no method to compare.")
    return imputers, notes


def _named(methods: Any) -> dict[str, Any]:
    if isinstance(methods, Mapping):
        return {str(name): method for name, method in methods.items()}
    if isinstance(methods, str) or hasattr(methods, "fit") or not isinstance(methods, Iterable):
        methods = [methods]
    named: dict[str, Any] = {}
    for method in methods:
        name = str(method) if isinstance(method, str) else " ".join(repr(method).split())
        named[name if name not in named or isinstance(method, str) else f"{name} ({len(named) + 1})"] = method
    return named
