"""The filled table, and where each of its cells came from."""

from __future__ import annotations

import copy
import os
from collections.abc import Hashable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from imputekit import _conversions
from imputekit._arrays import Floats
from imputekit._group_tests import compare_groups
from imputekit._groups import GROUPS_WARNING, align_groups, members
from imputekit._messages import TableError, check_choice, check_share, check_whole, count, listing, warn
from imputekit._methods_text import methods_text
from imputekit._scale import LARGEST_LOG, looks_logged
from imputekit.imputers import Imputer
from imputekit.imputers._feature_groups import FeatureGroupImputer
from imputekit.imputers._registry import REGISTRY
from imputekit.imputers._uncertainty import JoinedUncertainty, Uncertainty
from imputekit.io._write import write_result
from imputekit.study import Study

if TYPE_CHECKING:
    from imputekit.evaluation import Comparison

__all__ = ["Result"]

# Raw abundances span at least this factor across a table.
NARROWEST_RAW_RANGE = 5


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """What `imputekit.impute` returns. Every frame has the labels and order of the input.

    Attributes
    ----------
    data : DataFrame
        The filled table, on the scale given. If a frame was given, its text columns are here too, and in `draws`.
    missing, replaced : DataFrame of bool
        The cells that were filled, and the observed cells that were replaced as outliers.
    fallback : DataFrame of bool
        The filled cells on which too little was known: a simpler rule filled them, an estimate far from the observed
        values was brought back, or a whole batch lacked the feature.
    p_censored : DataFrame or None
        For each missing cell, the probability that it lay below detection. None if the method has no view.
    p_outlier : DataFrame or None
        For each observed cell, the probability that it is a gross error.
    detection_curves : DataFrame or None
        Each feature's estimated detection curve, as described in `PosteriorImputer`.
    method : str
        The method's key; after "auto", the winner's. If feature groups had different ones, all, joined by " + ".
    settings : dict
        Its options, with each "auto" replaced by what was chosen.
    notes : list of str
        What happened, in words.
    study : Study
        The table before filling, with its metadata.
    imputer : Imputer
        The fitted transformer, ready for new samples.
    comparison : Comparison or None
        The evidence, if the method was chosen by a comparison.
    """

    data: pd.DataFrame
    missing: pd.DataFrame
    replaced: pd.DataFrame
    fallback: pd.DataFrame
    p_censored: pd.DataFrame | None
    p_outlier: pd.DataFrame | None
    detection_curves: pd.DataFrame | None
    method: str
    settings: dict[str, Any]
    notes: list[str]
    study: Study
    imputer: Imputer | FeatureGroupImputer
    comparison: Comparison | None = None
    _parts: list[Imputer]
    _uncertainty: Uncertainty | JoinedUncertainty | None
    _snapshot: pd.DataFrame

    @property
    def _as_filled(self) -> Floats:
        return self._snapshot.to_numpy()

    def draws(self, number: int = 20) -> list[pd.DataFrame]:
        """Completed tables whose filled cells vary as much as the method is unsure of them. The same on every call."""
        check_whole("number", number)
        return [self._among_text(self._framed(table)) for table in self._uncertain().draws(number)]

    def interval(self, level: float = 0.9) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The low and the high end of each filled cell's central interval. An observed cell has its value in both."""
        check_share("level", level)
        if level in (0, 1):
            raise ValueError(f"level must lie strictly between 0 and 1, not {level!r}.")
        low, high = self._uncertain().quantiles(np.array([1 - level, 1 + level]) / 2)
        return self._framed(low), self._framed(high)

    def test(self, by: Any = "group", *, draws: int = 20, log: str | bool = "auto") -> pd.DataFrame:
        """Test each feature between sample groups: Welch's test for two, and one-way ANOVA for more.

        Parameters
        ----------
        by : str or sequence
            A column of `study.samples`, or one label per sample. Samples with no label are left out.
        draws : int
            How many completed tables are pooled by Rubin's rules, if the method has draws.
        log : "auto" or bool
            "auto" tests logs if the table is positive and the method was not given log=False.

        Returns
        -------
        DataFrame
            Per feature: the `test`, the `effect` (`effect_is` names it), `statistic`, `df`, `p`, Benjamini and
            Hochberg's `q`, and `fmi`, the share of the effect's variance that is due to missing cells. `pooled` is
            False for a method without draws, whose filled cells pass for measurements. A feature that is
            `absent_from` a whole group gets a test of presence instead.
        """
        check_whole("draws", draws, 2)
        check_choice("log", log, ("auto", True, False))
        table = self._abundances()
        if not table.equals(self._framed(self._as_filled)):
            raise TableError("result.data was edited, and the test would not see it. Edit the table before imputing.")
        groups = members(align_groups(by, self.study, "by"), len(table), "by", sort=True)
        positive = not (table <= 0).any(axis=None)
        if log is True and not positive:
            raise TableError("log=True needs positive values, and the filled table has others.")
        if log == "auto":
            log = positive and self._allows_logs()
            high, low = table.max(axis=None), table.min(axis=None)
            if log and high < LARGEST_LOG and (high < NARROWEST_RAW_RANGE * low or looks_logged(table.to_numpy())):
                warn("These values look like logs already, and the test takes logs again. If so, pass log=False.")
        if self._parts[0].group_imputers_:
            warn(GROUPS_WARNING)
        tables = [table.to_numpy()] if self._uncertainty is None else self._uncertainty.draws(draws)
        frame = compare_groups(tables, self.study.data.to_numpy(), groups, log=bool(log))
        return frame.set_axis(table.columns)

    def _allows_logs(self) -> bool:
        return any(part._allows_logs() for part in self._parts)

    def _uncertain(self) -> Uncertainty | JoinedUncertainty:
        if self._uncertainty is None:
            able = [key for key, method in REGISTRY.items() if method.imputer._has_draws()]
            raise ValueError(f"{self.method!r} gives one value per cell. For draws and intervals use {listing(able)}.")
        return self._uncertainty

    def _framed(self, table: Floats) -> pd.DataFrame:
        return pd.DataFrame(table, index=self.study.data.index, columns=self.study.data.columns)

    def _among_text(self, table: pd.DataFrame) -> pd.DataFrame:
        if not self.study._text_places:
            return table
        places = list(self.study._text_places)
        whole = pd.concat([self.study.samples.iloc[:, : len(places)], table], axis=1)
        return whole.iloc[:, np.argsort([*places, *np.delete(np.arange(whole.shape[1]), places)])]

    def _with_text(self) -> Result:
        return replace(self, data=self._among_text(self.data))

    def _abundances(self) -> pd.DataFrame:
        """`data` as it is now, without the text columns."""
        return self.data.drop(columns=list(self.study._text_places.values()), errors="ignore")

    def _as_study(self) -> Study:
        study = copy.copy(self.study)
        study.data = self._abundances()
        if not all(now.equals(then) for now, then in zip(study.data.axes, self.missing.axes, strict=True)):
            raise TableError("The rows or columns of result.data were changed. Use its own to_csv, or impute anew.")
        return study

    def save(self, path: str | os.PathLike[str], *, format: str | None = None, group: Hashable | None = None) -> None:
        """Write the filled table and its metadata, with samples in rows.

        The file appears whole or not at all, and never replaces a file that the study was read from.

        Parameters
        ----------
        path : path
            Ending in .csv, .tsv, .parquet, .h5ad or .xlsx. A workbook has the filled cells tinted, and sheets for
            the mask, the probabilities and the settings.
        format : str, optional
            "metaboanalyst" writes only the names, the groups and the abundances, ready to upload.
        group : str, optional
            For that, the column of `study.samples` with the groups. By default it is found by its name.
        """
        write_result(self, Path(path).expanduser(), format, group)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML file that opens offline, with the diagnosis, the charts, the settings, versions and seed."""
        from imputekit._report import write_report  # it loads the chart library

        write_report(self, Path(path).expanduser())

    def methods_text(self) -> str:
        """A paragraph for a manuscript that says what was done, followed by its references."""
        return methods_text(self)

    def to_pandas(self) -> pd.DataFrame:
        """A copy of `data`. Columns that were given with nullable or Arrow types have floats of that kind."""
        return _conversions.to_pandas(self)

    def to_polars(self) -> Any:
        """`data` as a Polars frame. If the samples have names, those are its first column."""
        return _conversions.to_polars(self)

    def to_numpy(self) -> Floats:
        """The abundances alone."""
        return self._abundances().to_numpy(copy=True)

    def to_anndata(self) -> Any:
        """An AnnData with the layers `missing`, `replaced` and `p_censored`. A given one keeps its other parts."""
        return _conversions.to_anndata(self)

    def __repr__(self) -> str:
        samples, features = self.missing.shape
        heading = (
            f"Result of {self.method}: {count(samples, 'sample')} × {count(features, 'feature')}, "
            f"{count(self.missing.to_numpy().sum(), 'cell')} filled"
        )
        return "\n- ".join([heading, *self.notes])
