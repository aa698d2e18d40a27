"""What someone needs to know to repeat a result."""

from __future__ import annotations

import platform
from importlib.metadata import version
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from imputekit.result import Result

PACKAGES = ("imputekit", "numpy", "scipy", "pandas", "scikit-learn")


def provenance(result: Result) -> dict[str, str]:
    """The method, its settings with the seed, and the versions, as text."""
    settings = {name: " ".join(str(value).split()) for name, value in result.settings.items()}
    versions = {f"{name} version": version(name) for name in PACKAGES}
    return {"method": result.method, **settings, **versions, "Python version": platform.python_version()}
