"""Python source that repeats what was done. Users' text only ever enters it as a literal."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Collection
from typing import Any

import numpy as np


class Name(str):
    """An expression that goes into the source as it is."""


DATA = Name("data")


def call(function: str, *positional: Any, **arguments: Any) -> str:
    """Write a call of the function as Python source. Keyword arguments that are None are left out."""
    given = (f"{name}={literal(value)}" for name, value in arguments.items() if value is not None)
    return f"{function}({', '.join([*map(literal, positional), *given])})"


def literal(value: Any) -> str:
    if isinstance(value, Name):
        return str(value)
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, Collection) and not isinstance(value, str | bytes | tuple | dict):
        return f"[{', '.join(map(literal, value))}]"
    return repr(value.item() if isinstance(value, np.generic) else value)


def without_defaults(function: Callable[..., Any], arguments: dict[str, Any]) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters
    return {name: value for name, value in arguments.items() if literal(value) != literal(parameters[name].default)}


def filter_call(**arguments: Any) -> str:
    """`.filter(...)`, or nothing if it would keep everything."""
    given = {name: value for name, value in arguments.items() if not _keeps_all(name, value)}
    return call(".filter", **given) if given else ""


def _keeps_all(name: str, value: Any) -> bool:
    return literal(value) in ("()", "[]", "None") or (name.startswith("max_missing") and value == 1)
