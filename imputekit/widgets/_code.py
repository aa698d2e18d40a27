"""The Python that repeats a widget's state."""

from __future__ import annotations

from typing import Any

import numpy as np


def call(function: str, **arguments: Any) -> str:
    """`function(data, ...)`, without the arguments that are None."""
    given = (f"{name}={literal(value)}" for name, value in arguments.items() if value is not None)
    return f"{function}({', '.join(['data', *given])})"


def literal(value: Any) -> str:
    return repr(value.item() if isinstance(value, np.generic) else value)
