"""How well a method and its settings fill a table."""

from imputekit.evaluation._kernel_search import KernelSearch

__all__ = ["KernelSearch"]
