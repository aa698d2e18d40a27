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

from imputekit._core import Floats, Note, TableError, check_share, check_whole, count, listing
from imputekit.imputers import REGISTRY, FeatureGroupImputer, Fitted, Imputer, JoinedUncertainty, Uncertainty, has_draws
from imputekit.io import FilledTable, write_table
from imputekit.result._conversions import to_anndata, to_pandas, to_polars
from imputekit.result._overview import result_card
from imputekit.result._provenance import provenance
from imputekit.study import Labels, Study, history_of

if TYPE_CHECKING:
    from imputekit.evaluation import Comparison


@dataclass(frozen=True)
class Filling:
    """What the layers above need of a result, beyond what users see. `filling_of` gives it."""

    parts: dict[Hashable, Fitted]  # by feature group; the only key is None if there were none
    snapshot: pd.DataFrame
    uncertainty: Uncertainty | JoinedUncertainty | None

    @property
    def values(self) -> Floats:
        """The abundances as they were filled, whatever the user has done to `data` since."""
        return self.snapshot.to_numpy()

    @property
    def allows_logs(self) -> bool:
        return any(part.allows_logs for part in self.parts.values())

    @property
    def used_sample_groups(self) -> bool:
        return any(part.imputer.group_imputers_ for part in self.parts.values())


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
        For each observed cell, the probability that it is an outlier.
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
    _filling: Filling

    def draws(self, number: int = 20) -> list[pd.DataFrame]:
        """Completed tables whose filled cells vary as much as the method is unsure of them. The same on every call.

        Parameters
        ----------
        number : int
            How many tables.
        """
        check_whole("number", number)
        return [_among_text(self._framed(table), self.study) for table in self._uncertain().draws(number)]

    def interval(self, level: float = 0.9) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The low and the high end of each filled cell's central interval. An observed cell has its value in both.

        Parameters
        ----------
        level : float
            The chance that an interval is meant to hold the true value.
        """
        check_share("level", level)
        if level in (0, 1):
            raise ValueError(f"level must lie strictly between 0 and 1, not {level!r}.")
        low, high = self._uncertain().quantiles(np.array([1 - level, 1 + level]) / 2)
        return self._framed(low), self._framed(high)

    def test(
        self,
        by: Labels = "group",
        *,
        draws: int = 20,
        log: str | bool = "auto",
        covariates: Any = None,
        pairs: Labels | None = None,
        reference: Hashable | None = None,
        shared_error: str | float = "auto",
    ) -> pd.DataFrame:
        """Test each feature of the filled table. To find what differs, `imputekit.differential` has more power.

        The model is that of `imputekit.differential`: moderated variances, which may differ between groups.

        Parameters
        ----------
        by : str or sequence
            A column of `study.samples`, or one label per sample. Samples with no label, blanks and QCs are left out.
            Numbers are groups if each of them repeats, and otherwise give a slope. "group:time" tests an interaction.
        draws : int
            How many completed tables are pooled by Rubin's rules, if the method has draws.
        log : "auto" or bool
            "auto" tests logs if the table is positive, does not look logged, and the method was not given log=False.
        covariates, pairs, reference, shared_error
            As in `imputekit.differential`.

        Returns
        -------
        DataFrame
            Per feature: the `test` ("welch" for two groups, "anova" for more, "interaction" or "slope"), the `effect`
            (`effect_is` names it), `statistic`, `df`, `p`, Benjamini and Hochberg's `q`, and `fmi`, the share of the
            effect's variance that is due to missing cells. `pooled` is False for a method without draws, whose filled
            cells pass for measurements. A feature that is `absent_from` a whole group gets the test "presence", which
            is that of `imputekit.differential`. `reason` says why there is no p.
        """
        from imputekit.inference import test_filled  # a call upwards

        return test_filled(self, by, covariates, pairs, reference, draws, log, shared_error)

    def _uncertain(self) -> Uncertainty | JoinedUncertainty:
        if self._filling.uncertainty is None:
            able = [key for key, method in REGISTRY.items() if has_draws(method.imputer)]
            text = f"{self.method!r} gives one value per cell. For draws and intervals use {listing(able)}."
            raise ValueError(Note("method-has-no-draws", text, method=self.method))
        return self._filling.uncertainty

    def _framed(self, table: Floats) -> pd.DataFrame:
        return pd.DataFrame(table, index=self.study.data.index, columns=self.study.data.columns)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        format: str | None = None,
        group: Hashable | None = None,
        findings: pd.DataFrame | None = None,
    ) -> None:
        """Write the filled table and its metadata, with samples in rows.

        The file appears whole or not at all, and never replaces a file that the study was read from.

        Parameters
        ----------
        path : path
            Ending in .csv, .tsv, .parquet, .h5ad or .xlsx. A workbook opens on a legend. It has the filled cells
            tinted, and sheets for the mask, the probabilities, the 90% intervals, any normalisation factors and the
            settings.
        format : str, optional
            "metaboanalyst" writes only the names, the groups and the abundances, ready to upload.
        group : str, optional
            For that, the column of `study.samples` with the groups. By default it is found by its name.
        findings : DataFrame, optional
            From `imputekit.differential`, `imputekit.sensitivity` or `test`. It becomes a sheet of the workbook,
            sorted by p, with the compounds' names and fold changes.
        """
        _check_findings(findings, self.study)
        filled, fallback, replaced = (cells.to_numpy() for cells in (self.missing, self.fallback, self.replaced))
        metadata = provenance(self.method, self.settings)
        interval = None if self._filling.uncertainty is None else self.interval
        table = FilledTable(
            filled_study(self),
            filled,
            fallback,
            replaced,
            self.p_censored,
            metadata,
            self.notes,
            self.to_anndata,
            findings,
            interval,
            None if findings is None else _readable(findings, self.study),
        )
        write_table(table, Path(path).expanduser(), format, group)

    def report(self, path: str | os.PathLike[str], *, findings: pd.DataFrame | None = None) -> None:
        """Write one HTML file that opens offline: a summary, any findings, the checks, the methods and the settings.

        Parameters
        ----------
        path : path
            Ending in .html.
        findings : DataFrame, optional
            From `imputekit.differential`, `imputekit.sensitivity` or `test`.
        """
        from imputekit._reporting import write_report  # a call upwards

        _check_findings(findings, self.study)
        write_report(self, Path(path).expanduser(), findings)

    def methods_text(self, *, findings: pd.DataFrame | None = None) -> str:
        """What was done, in words for a manuscript, followed by its references.

        Parameters
        ----------
        findings : DataFrame, optional
            From `imputekit.differential`, `imputekit.sensitivity` or `test`. Their test gets a paragraph too.
        """
        from imputekit._reporting import methods_text  # a call upwards

        _check_findings(findings, self.study)
        return methods_text(self, findings)

    def bibtex(self, *, findings: pd.DataFrame | None = None) -> str:
        """The references of `methods_text` as BibTeX, which reference managers import. Save it as UTF-8.

        Parameters
        ----------
        findings : DataFrame, optional
            As in `methods_text`.
        """
        from imputekit._reporting import bibtex  # a call upwards

        _check_findings(findings, self.study)
        return bibtex(self, findings)

    def to_pandas(self) -> pd.DataFrame:
        """A copy of `data`. Columns that were given with nullable or Arrow types have floats of that kind."""
        return to_pandas(self.data, self.study)

    def to_polars(self) -> Any:
        """`data` as a Polars frame. If the samples have names, those are its first column."""
        return to_polars(self.to_pandas())

    def to_numpy(self) -> Floats:
        """The abundances alone."""
        return abundances_of(self).to_numpy(copy=True)

    def to_anndata(self) -> Any:
        """An AnnData with the layers `missing`, `replaced`, `p_censored` and `factors`, as far as they exist.

        One that was given keeps its other parts.
        """
        layers = {"missing": self.missing, "replaced": self.replaced, "p_censored": self.p_censored}
        layers["factors"] = self.study.factors
        return to_anndata(filled_study(self), layers, provenance(self.method, self.settings))

    def __repr__(self) -> str:
        samples, features = self.missing.shape
        heading = (
            f"Result of {self.method}: {count(samples, 'sample')} × {count(features, 'feature')}, "
            f"{count(self.missing.to_numpy().sum(), 'cell')} filled"
        )
        return "\n- ".join([heading, *self.notes])

    def _repr_html_(self) -> str:
        missing, replaced = self.missing.to_numpy(), self.replaced.to_numpy()
        data = self._framed(self._filling.values)
        return result_card(self.method, data, missing, replaced, self.p_censored, self.settings, self.notes)


def filling_of(result: Result) -> Filling:
    return result._filling  # noqa: SLF001 - a public attribute would be a promise to users


def with_text(result: Result) -> Result:
    """Put the text columns of the user's frame back into the result's `data`."""
    return replace(result, data=_among_text(result.data, result.study))


def abundances_of(result: Result) -> pd.DataFrame:
    """`data` as it is now, without the text columns."""
    return result.data.drop(columns=list(history_of(result.study).text_places.values()), errors="ignore")


def filled_study(result: Result) -> Study:
    study = copy.copy(result.study)
    study.data = abundances_of(result)
    if not all(now.equals(then) for now, then in zip(study.data.axes, result.missing.axes, strict=True)):
        raise TableError("The rows or columns of result.data were changed. Use its own to_csv, or impute anew.")
    return study


def _among_text(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    if not (places := list(history_of(study).text_places)):
        return table
    whole = pd.concat([study.samples.iloc[:, : len(places)], table], axis=1)
    return whole.iloc[:, np.argsort([*places, *np.delete(np.arange(whole.shape[1]), places)])]


def _readable(findings: pd.DataFrame, study: Study) -> pd.DataFrame | None:
    """The findings in a workbook's wording, or None if the user has removed columns that this needs."""
    from imputekit.inference import readable  # a call upwards

    return readable(findings, study) if {"effect", "p", "effect_is"} <= set(findings) else None


def _check_findings(findings: pd.DataFrame | None, study: Study) -> None:
    if findings is None:
        return
    if not isinstance(findings, pd.DataFrame) or "methods_text" not in findings.attrs or "q" not in findings:
        raise TypeError("findings must be what imputekit.differential, imputekit.sensitivity or result.test returns.")
    names = findings.index.droplevel(0) if findings.index.names[0] == "contrast" else findings.index
    if len(foreign := names[~names.isin(study.data.columns)]):
        raise TableError(f"These findings are of another table: this one has no feature {listing(foreign.unique())}.")
