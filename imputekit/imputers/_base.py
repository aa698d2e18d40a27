"""The contract that every imputer keeps, written once.

A method supplies `_fit` and `_estimate`. Both see a clean n × p array: on the log scale if that was chosen, NaN
where missing, with no empty feature and no empty sample.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from imputekit._core import (
    Action,
    Flags,
    Floats,
    Note,
    TableError,
    as_seed,
    check_choice,
    column_median,
    count,
    keep_freed_memory,
    listing,
    one_blas_thread,
    warn,
)
from imputekit.imputers._cells import Cells, Estimate
from imputekit.imputers._knowledge import Knowledge, Told, read_knowledge
from imputekit.imputers._reach import Reach
from imputekit.study import GROUPS_WARNING, Labels, Study, align_groups, as_abundances, is_anndata, members

# Given a fitted imputer and its table, stands in for `_estimate`: with a draw, for instance.
Estimator = Callable[["Imputer", Floats], Estimate]

# What a note calls the options whose names are not words.
SETTING_NAMES = {"n_components": "a model of rank"}


@dataclass(frozen=True)
class Fitted:
    """What other objects may know and ask of a fitted imputer. `fitted_of` gives it."""

    imputer: Imputer
    seed: int
    seen: Flags  # (p,): the features that have an observed value
    blanks: Flags  # (n,): the samples that are named as blanks, and look it
    batches: np.ndarray[Any, Any]  # (n,)
    known: Knowledge | None  # about the seen features, if the method uses limits and marks
    settings: dict[str, Any]
    notes: list[Note]
    allows_logs: bool
    lowers_blanks: bool
    models_empty_samples: bool
    parts: tuple[Fitted, ...]  # the imputers that it runs in turn
    complete: Callable[[Floats, Labels | None], Cells]
    # Completions of the fitted table: at these quantiles, or with None endless draws. None if the method has neither.
    vary: Callable[[Floats, Labels | None, Floats | None], Iterator[Floats]] | None


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    """Base class of all imputers: a scikit-learn transformer that fills NaN cells.

    Use one of its subclasses, or get one by its key from `imputekit.make_imputer`.

    Attributes
    ----------
    log_ : bool
        Whether the table was modelled on the log scale.
    group_imputers_ : dict
        The fitted imputer of each sample group. Empty unless `groups` was passed to `fit`.
    """

    # A method that needs no observed cell in a sample is given the empty samples too.
    _needs_observed_cell = True
    _takes_logs_itself = False
    _takes_knowledge = False
    _parts: tuple[Fitted, ...] = ()
    # Whether fills that stray far from the observed values are brought back. A plain rule is left to do what it says.
    _is_held_in_reach = True

    @abstractmethod
    def _fit(self, values: Floats) -> None: ...

    @abstractmethod
    def _estimate(self, values: Floats) -> Estimate: ...

    def _draws(self) -> Iterator[Estimate]:
        """Endless draws of the fitted table. A method that has them supplies `_quantiles` too."""
        raise NotImplementedError

    def _quantiles(self, shares: Floats) -> Iterator[Estimate]:
        raise NotImplementedError

    def _check_options(self) -> None:
        """Raise ValueError for an option that no table could make valid."""

    def _chosen(self) -> dict[str, Any]:
        """The options that `_fit` settled."""
        return {}

    def _prefers_log(self) -> bool:
        return True

    def _allows_logs(self) -> bool:
        """False if the user said that this table must not be logged."""
        return getattr(self, "log", "auto") is not False

    def _may_turn_negative(self) -> bool:
        """Whether a negative estimate stands in a table that has no negative value."""
        return False

    def fit(self, X: Any, y: Any = None, groups: Labels | None = None) -> Self:
        """Learn from the samples in `X`.

        Parameters
        ----------
        X : Study, pandas or Polars frame, array or AnnData
            Samples in rows, features in columns, NaN where missing. Only numbers; a zero counts as a value.
        y : ignored
            Accepted for scikit-learn's pipelines.
        groups : str or sequence, optional
            A column of `study.samples`, or one label per sample. Each group is then fitted on its own as well, which
            makes tests between those groups too optimistic.

        Returns
        -------
        Imputer
            This imputer, fitted.
        """
        return self._fit_table(X, groups, Told())

    def _fit_table(self, X: Any, groups: Labels | None, told: Told) -> Self:
        self._check_options()
        keep_freed_memory()
        values, names = self._read(X, reset=True)
        log = self._decide_log(values)
        known = read_knowledge(X, values, told)
        self._learn(values, log, as_seed(getattr(self, "random_state", 0)), known)
        if not self._seen.all():
            empty = names[~self._seen]
            warn(
                Note(
                    "empty-features-unfitted",
                    f"There is no observed value in {count(len(empty), 'feature')}, so nothing can be filled there: "
                    f"{listing(empty)}.",
                    features=empty,
                )
            )
        if groups is not None:
            for label, rows in members(align_groups(groups, X), len(values)).items():
                twin: Self = clone(self)
                own = known.take(rows, np.ones(len(names), dtype=bool))
                self.group_imputers_[label] = twin._learn(values[rows], log, self._seed, own)
            warn(GROUPS_WARNING)
        return self

    def transform(self, X: Any, groups: Labels | None = None) -> Floats:
        """Fill `X` from what `fit` learned.

        Parameters
        ----------
        X : Study, pandas or Polars frame, array or AnnData
            The fitted samples or new ones, with the features that were fitted, in the same order. It is never modified.
        groups : str or sequence, optional
            A column of `study.samples`, or one label per sample, if `fit` was given groups too. A sample with no known
            group is filled from all samples.

        Returns
        -------
        array
            The filled table, on the scale given. A feature that had no value in `fit` is not filled. After
            ``set_output(transform="pandas")`` it is a DataFrame.
        """
        check_is_fitted(self)
        if groups is not None and not self.group_imputers_:
            raise ValueError("This imputer was fitted without groups. Pass groups to fit as well.")
        values = self._read(X, reset=False)[0]
        if self.log_ and (odd := (values <= 0).sum()):
            warn(
                Note(
                    "kept-non-positive",
                    f"Kept {count(odd, 'cell')} of 0 or less, which have no log.",
                    Action("fill them", python="make them NaN"),
                    cells=odd,
                )
            )
        filled = self._complete(values, align_groups(groups, X)).values
        if self._seen.any() and self._lowers_blanks() and (named := read_knowledge(X, values, Told()).blanks).any():
            filled[:, self._seen] = self._reach.lower_blanks(self._of_seen(filled), self._of_seen(values), named)
        return filled

    def _lowers_blanks(self) -> bool:
        return self._is_held_in_reach

    def fit_transform(self, X: Any, y: Any = None, groups: Labels | None = None, **known: Any) -> Floats:
        """Learn from the samples in `X`, and fill them.

        Parameters
        ----------
        X : Study, pandas or Polars frame, array or AnnData
            Samples in rows, features in columns, NaN where missing. Only numbers; a zero counts as a value.
        y : ignored
            Accepted for scikit-learn's pipelines.
        groups : str or sequence, optional
            A column of `study.samples`, or one label per sample. Each group is then filled on its own, which makes
            tests between those groups too optimistic.
        **known
            For `PosteriorImputer` only: the `limits`, `upper_limits`, `below`, `above` and `batches` of its `fit`.

        Returns
        -------
        array
            The filled table, as from `transform`.
        """
        return self.fit(X, groups=groups, **known).transform(X, groups=groups)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray[Any, Any]:
        """The names that were fitted, also where scikit-learn would drop them for not being distinct text.

        Parameters
        ----------
        input_features : sequence of str, optional
            Names to return instead, one per feature. If the fitted names were distinct text, these must equal them.

        Returns
        -------
        array
            One name per feature: "x0", "x1" and so on if the table had none.
        """
        names = super().get_feature_names_out(input_features)
        is_unnamed = self._columns is None or self._columns.equals(pd.RangeIndex(len(names)))
        return names if input_features is not None or is_unnamed else np.asarray(self._columns, dtype=object)

    def _read(self, X: Any, *, reset: bool) -> tuple[Floats, pd.Index]:
        if reset:
            self._columns: pd.Index | None = None
        if isinstance(X, Study):
            X = X.data
        if hasattr(X, "columns") or is_anndata(X):
            X = as_abundances(X, copy=False)
            validate_data(self, X if _has_usable_names(X) else X.to_numpy(), reset=reset, skip_check_array=True)
            if reset:
                self._columns = X.columns
            elif self._columns is not None and not X.columns.equals(self._columns):
                raise TableError("The features are not those that were fitted, in the same order.")
            return X.to_numpy(), X.columns
        try:
            values = validate_data(self, X, reset=reset, dtype=np.float64, ensure_all_finite=False)
        except ValueError as error:
            if "could not convert" in str(error):
                as_abundances(X)  # raises, and names the cell
            raise
        return as_abundances(values, copy=False).to_numpy(), pd.RangeIndex(values.shape[1])

    def _decide_log(self, values: Floats) -> bool:
        log = getattr(self, "log", False)
        check_choice("log", log, ("auto", True, False))
        not_positive = int((values <= 0).sum())
        if log == "auto":
            return self._prefers_log() and not not_positive
        if log and not_positive:
            raise TableError(
                Note(
                    "log-needs-positive",
                    f"The log scale needs positive values, but {count(not_positive, 'cell')} of this table hold 0 or "
                    "less.",
                    Action("model the table as it is", "impute", {"log": "auto"}),
                    cells=not_positive,
                )
            )
        return bool(log)

    def _learn(self, values: Floats, log: bool, seed: int, known: Knowledge | None = None) -> Self:
        self.log_, self._seed = log, seed
        self.group_imputers_: dict[Hashable, Self] = {}
        self._seen: Flags = np.asarray(~np.isnan(values).all(axis=0))
        self._medians = column_median(self._of_seen(values))
        self._has_negatives = bool((values < 0).any())
        known = known or Knowledge.none(values.shape)
        self._sample_batches = known.batches
        if self._seen.any():
            self._reach = Reach(self._of_seen(values), known.blanks)
            self._known = known.take(self._rows_for_model(values), self._seen)
            with one_blas_thread():
                self._fit(self._to_model(values)[1])  # unnamed, so that the method can free it
        return self

    def _fit_part(self, part: Imputer, values: Floats, *, may_log: bool, known: Knowledge | None = None) -> Fitted:
        """For a method that runs other imputers."""
        part._learn(values, may_log and part._decide_log(values), self._seed, known)
        return part._describe()

    def _check_part(self, part: Imputer) -> None:
        part._check_options()

    def _of_seen(self, table: Floats) -> Floats:
        return table if self._seen.all() else table[:, self._seen]

    def _to_model(self, values: Floats) -> tuple[Flags, Floats]:
        """Which samples the method gets, and their cells as it sees them."""
        table = self._of_seen(values)
        if self.log_ and not self._takes_logs_itself:
            # A new sample may hold a value with no log. It is kept, and tells the model nothing.
            table = np.log(table, out=np.full(table.shape, np.nan), where=table > 0)
        else:
            table = np.array(table, order="C")
        rows = self._rows_for_model(table)
        return rows, table if rows.all() else table[rows]

    def _rows_for_model(self, table: Floats) -> Flags:
        return np.logical_or(~np.isnan(table).all(axis=1), not self._needs_observed_cell)

    def _from_model(self, values: Floats) -> Floats:
        if not self.log_ or self._takes_logs_itself:
            return values
        with np.errstate(over="ignore"):
            abundances = np.exp(values)
        abundances[abundances == 0] = np.nan
        return abundances

    def _complete(self, values: Floats, groups: Labels | None = None, estimator: Estimator | None = None) -> Cells:
        cells = self._complete_together(values, estimator)
        if groups is None:
            return cells
        pooled = np.isnan(values) & ~np.isnan(cells.values)
        for label, rows in members(groups, len(values)).items():
            if label in self.group_imputers_:
                twin: Self = self.group_imputers_[label]
                own = twin._complete_together(values[rows], estimator)
                known = ~np.isnan(own.values)
                for name, part in vars(own).items():
                    if part is not None:
                        getattr(cells, name)[rows] = np.where(known, part, getattr(cells, name)[rows])
                pooled[rows] &= ~known
        cells.fallback |= pooled
        return cells

    def _complete_together(self, values: Floats, estimator: Estimator | None) -> Cells:
        cells, filled = self._estimate_whole(values, estimator), np.isnan(values) & self._seen
        if self._is_held_in_reach and self._seen.any():
            fills = cells if estimator is None else self._estimate_whole(values, None)
            seen = self._of_seen(cells.values)
            cells.fallback[:, self._seen] |= self._reach.hold(seen, self._of_seen(fills.values), self._of_seen(values))
            cells.values[:, self._seen] = seen
        cells.replaced &= ~cells.fallback & ~filled
        cells.fallback &= filled
        np.copyto(cells.values, values, where=~(filled | cells.replaced))
        for probabilities, elsewhere in ((cells.p_censored, ~filled), (cells.p_outlier, filled)):
            if probabilities is not None:
                probabilities[elsewhere] = np.nan
        return cells

    def _estimate_whole(self, values: Floats, estimator: Estimator | None) -> Cells:
        """The method's view of every cell, observed or not, in arrays of its own."""
        rows, table = self._to_model(values)
        with one_blas_thread():
            estimate = (
                Estimate(table) if not table.size else estimator(self, table) if estimator else self._estimate(table)
            )
        del table

        def spread(part: Any, elsewhere: float | bool) -> Any:
            if part is None:
                return None
            whole = np.full(values.shape, elsewhere)
            whole[... if rows.all() and self._seen.all() else np.ix_(rows, self._seen)] = part
            return whole

        estimate.values = self._from_model(estimate.values)
        estimate.values, fallback = spread(estimate.values, np.nan), spread(estimate.fallback, False)
        fallback[:, self._seen] |= self._mend(estimate.values)
        probabilities = spread(estimate.p_censored, np.nan), spread(estimate.p_outlier, np.nan)
        return Cells(estimate.values, spread(estimate.outliers, False), fallback, *probabilities)

    def _mend(self, estimates: Floats) -> Flags:
        """Put the feature's median where there is no estimate, and 0 for an impossible negative one."""
        seen = self._of_seen(estimates)
        failed = ~np.isfinite(seen)
        np.copyto(seen, self._medians, where=failed)
        if not self._has_negatives and not self._may_turn_negative():
            failed |= seen < 0
            np.maximum(seen, 0, out=seen)
        if seen is not estimates:
            estimates[:, self._seen] = seen
        return failed

    def _vary(self, values: Floats, groups: Labels | None, shares: Floats | None) -> Iterator[Floats]:
        def stream(own: Imputer) -> Iterator[Estimate]:
            return (own._draws() if shares is None else own._quantiles(shares)) if own._seen.any() else iter(())

        fitted: list[Imputer] = [self, *self.group_imputers_.values()]
        streams = {id(own): stream(own) for own in fitted}
        while True:
            yield self._complete(values, groups, lambda own, _: next(streams[id(own)])).values

    def _describe(self) -> Fitted:
        learned = bool(self._seen.any())
        return Fitted(
            imputer=self,
            seed=self._seed,
            seen=self._seen,
            blanks=self._reach.blanks if learned else np.zeros(len(self._sample_batches), dtype=bool),
            batches=self._sample_batches,
            known=self._known if learned and self._takes_knowledge else None,
            settings=self._settings(),
            notes=self._notes(),
            allows_logs=self._allows_logs(),
            lowers_blanks=learned and self._lowers_blanks(),
            models_empty_samples=not self._needs_observed_cell,
            parts=self._parts if learned else (),
            complete=self._complete,
            vary=self._vary if has_draws(type(self)) else None,
        )

    def _settings(self) -> dict[str, Any]:
        # Each group settles its own options, so the ones as given are what repeats the result.
        chosen = self._chosen() if self._seen.any() and not self.group_imputers_ else {}
        seed = {"random_state": self._seed} if hasattr(self, "random_state") else {}
        return {**self.get_params(deep=False), "log": self.log_, **seed, **chosen}

    def _notes(self) -> list[Note]:
        notes = []
        if hasattr(self, "log"):
            scale = "on the log scale" if self.log_ else "as given, without logs"
            notes.append(Note("model-scale", f"The values were modelled {scale}.", log=self.log_))
        for label, imputer in (self.group_imputers_ or {None: self}).items():
            own: Self = imputer
            if own._seen.any() and (chosen := own._chosen()):
                where = "" if label is None else f" for group {str(label)!r}"
                used = " and ".join(f"{SETTING_NAMES.get(name, name)} {value}" for name, value in chosen.items())
                notes.append(Note("settings-chosen", f"The method used {used}{where}.", settings=chosen, group=label))
        return [*notes, GROUPS_WARNING] if self.group_imputers_ else notes

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def fitted_of(imputer: Imputer) -> Fitted:
    return imputer._describe()  # noqa: SLF001 - a public method would be a promise to users


def fit_table(imputer: Imputer, study: Study, groups: Labels | None, told: Told) -> Fitted:
    """A method that can use limits also gets those of the study. Any other takes from `told` at most the batches."""
    if uses_limits(imputer):
        imputer.fit(study, groups=groups, **{**Told.by_file(study).given(), **told.given()})
    elif told.given():
        imputer._fit_table(study, groups, told)  # noqa: SLF001 - a public method would be a promise to users
    else:
        imputer.fit(study, groups=groups)
    return fitted_of(imputer)


def uses_limits(imputer: Imputer) -> bool:
    return imputer._takes_knowledge  # noqa: SLF001 - a public method would be a promise to users


def has_draws(method: type[Imputer]) -> bool:
    return method._draws is not Imputer._draws  # noqa: SLF001 - a public method would be a promise to users


def _has_usable_names(frame: pd.DataFrame) -> bool:
    """scikit-learn refuses column names that repeat or are only partly text, so those go by position."""
    return frame.columns.is_unique and all(type(name) is str for name in frame.columns)
