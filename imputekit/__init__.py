"""See, fill and check missing values in metabolomics and lipidomics tables."""

from importlib import import_module as _import_module
from importlib.metadata import version as _version
from typing import TYPE_CHECKING as _TYPE_CHECKING

from imputekit import datasets, evaluation, imputers, missingness
from imputekit._core import ImputekitWarning, TableError
from imputekit.evaluation import compare, diagnose
from imputekit.imputers import make_imputer, methods
from imputekit.inference import differential, sensitivity
from imputekit.io import read_table
from imputekit.normalisation import normalise
from imputekit.result import Result, impute
from imputekit.study import Study, join

if _TYPE_CHECKING:
    from imputekit import plot, widgets
    from imputekit.widgets import explore

normalize = normalise

__version__ = _version("imputekit")
__all__ = [
    "ImputekitWarning",
    "Result",
    "Study",
    "TableError",
    "compare",
    "datasets",
    "diagnose",
    "differential",
    "evaluation",
    "explore",
    "impute",
    "imputers",
    "join",
    "make_imputer",
    "methods",
    "missingness",
    "normalise",
    "normalize",
    "plot",
    "read_table",
    "sensitivity",
    "widgets",
]


def __getattr__(name: str) -> object:
    # Chart and widget libraries are slow to import, so they load on first use.
    if name in ("plot", "widgets"):
        return _import_module(f"imputekit.{name}")
    if name == "explore":
        return _import_module("imputekit.widgets").explore
    raise AttributeError(f"module 'imputekit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
