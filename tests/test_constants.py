"""docs/specification/constants.md lists each constant of the default method and the test, with its present value."""

import ast
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/specification/constants.md").read_text("utf-8")
LISTED = dict(re.findall(r"(?m)^\| `([\w.]+)` \| ([^|]+) \|", PAGE))
NOT_STATISTICAL = set(re.findall(r"`([A-Z_]+)`", PAGE.split("## Constants that are not statistical")[1].split("##")[0]))


def numeric_constants():
    package = ROOT / "imputekit"
    for pattern in ("imputers/_posterior/*.py", "inference/*.py", "missingness/_detection.py"):
        for path in package.glob(pattern):
            module = ".".join(path.relative_to(package).with_suffix("").parts)
            for node in ast.parse(path.read_text("utf-8")).body:
                is_constant = isinstance(node, ast.Assign) and not re.match(r"Action|range", ast.unparse(node.value))
                if is_constant and any(type(getattr(part, "value", None)) in (int, float) for part in ast.walk(node)):
                    yield from ((module, name) for name in re.findall(r"[A-Z]\w+", ast.unparse(node.targets[0])))


def test_every_constant_is_listed_and_no_other():
    unlisted = {name for module, name in numeric_constants() if f"{module}.{name}" not in LISTED}
    assert unlisted == NOT_STATISTICAL


def test_the_listed_values_are_those_of_the_code():
    for path, listed in LISTED.items():
        value = pkgutil.resolve_name(f"imputekit.{path}")
        numbers = np.ravel(list(value.values()) if isinstance(value, dict) else value)
        assert [float(number) for number in listed.split(",")] == pytest.approx(numbers, rel=1e-3), path
