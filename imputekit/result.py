"""The filled table, and where each of its cells came from."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from imputekit._messages import count
from imputekit.io._write import write_table
from imputekit.study import Study

if TYPE_CHECKING:
    from imputekit.imputers import Imputer

__all__ = ["Result"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """What `imputekit.impute` returns. Every frame has the labels and order of the input.

    Attributes
    ----------
    data : DataFrame
        The filled table, on the scale given.
    missing, replaced : DataFrame of bool
        The cells that were filled, and the observed cells that were replaced as outliers.
    fallback : DataFrame of bool
        The filled cells that the method could not estimate, and a simpler rule did.
    p_censored : DataFrame or None
        For each missing cell, the probability that it lay below detection. None if the method has no view.
    method : str
        The method's key.
    settings : dict
        Its options, with each "auto" replaced by what was chosen.
    notes : list of str
        What happened, in words.
    study : Study
        The table before filling, with its metadata.
    imputer : Imputer
        The fitted transformer, ready for new samples.
    """

    data: pd.DataFrame
    missing: pd.DataFrame
    replaced: pd.DataFrame
    fallback: pd.DataFrame
    p_censored: pd.DataFrame | None
    method: str
    settings: dict[str, Any]
    notes: list[str]
    study: Study
    imputer: Imputer

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the filled table and its metadata as .csv, .tsv or .xlsx, with samples in rows.

        The file appears whole or not at all, and never replaces the file that the study was read from.
        """
        write_table(self.data, self.study, Path(path).expanduser())

    def __repr__(self) -> str:
        samples, features = self.data.shape
        heading = (
            f"Result of {self.method}: {count(samples, 'sample')} × {count(features, 'feature')}, "
            f"{count(self.missing.to_numpy().sum(), 'cell')} filled"
        )
        return "\n- ".join([heading, *self.notes])
