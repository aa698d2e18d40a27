"""From a file to a study, and from a result to a file."""

from imputekit.io._read import read_table

__all__ = ["read_table"]
