"""The contract that every imputer keeps, written once.

A method supplies `_fit` and `_estimate`. Both see a clean n × p array: on the log scale if that was chosen, NaN
where missing, with no empty feature and no empty sample. A feature that has no logs is then stretched to look like one
that has.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from imputekit._core import (
    Action,
    FeatureScale,
    Flags,
    Floats,
    Note,
    Positions,
    TableError,
    as_seed,
    check_choice,
    column_median,
    count,
    keep_freed_memory,
    listing,
    loggable_features,
    one_blas_thread,
    signed_features,
    warn,
)
from imputekit.imputers._bounds import Bounds
from imputekit.imputers._cells import CompletedTable, Deviates, Estimate
from imputekit.imputers._censoring import Censoring, CensoringInputs, read_censoring
from imputekit.imputers._unmeasured import UnmeasuredCells
from imputekit.study import (
    GROUPS_WARNING,
    Labels,
    Study,
    align_groups,
    as_abundances,
    is_anndata,
    members,
    unmeasured_in,
)

# Given a fitted imputer and its table, stands in for `_estimate`: with a draw, for instance.
Estimator = Callable[["Imputer", Floats], Estimate]

# What a note calls the options whose names are not words.
SETTING_NAMES = {"n_components": "a model of rank"}
# The default method predicts a sample from all its features, its own draws included. If more than this share of them
# was never measured, those draws would outweigh the measured values, so the sample is predicted from the latter alone.
MOST_UNMEASURED_IN_CHAINS = 0.5
FILL_EMPTY_FEATURES = Action("fill them with the table's lowest value", "impute", {"fill_empty_features": True})


@dataclass(frozen=True)
class Fitted:
    """What other objects may know and ask of a fitted imputer. `fitted_of` gives it."""

    imputer: Imputer
    seed: int
    seen: Flags  # (p,): the features that have an observed value
    logged: Flags  # (p,): those that were modelled on the log scale
    blanks: Flags  # (n,): the samples that are named as blanks, and look it
    batches: np.ndarray[Any, Any]  # (n,)
    known: Censoring | None  # about the seen features, if the method uses limits and marks
    settings: dict[str, Any]
    notes: list[Note]
    allows_logs: bool
    lowers_blanks: bool
    models_empty_samples: bool
    is_fixed_low_or_high: bool  # whether it fills a cell that was never measured as if it lay beyond a limit
    parts: tuple[Fitted, ...]  # the imputers that it runs in turn
    complete: Callable[[Floats, Labels | None], CompletedTable]
    # Completions of the fitted table: at these quantiles, or with None endless draws. None if the method has neither.
    vary: Callable[[Floats, Labels | None, Floats | None], Iterator[Floats]] | None


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    """Base class of all imputers: a scikit-learn transformer that fills NaN cells.

    Use one of its subclasses, or get one by its key from `imputekit.make_imputer`.

    Attributes
    ----------
    log_ : bool
        Whether logs were taken. A feature with a value of 0 or less is modelled without them all the same.
    group_imputers_ : dict
        The fitted imputer of each sample group. Empty unless `groups` was passed to `fit`.
    """

    # A method that needs no observed cell in a sample is given the empty samples too.
    _needs_observed_cell = True
    _takes_logs_itself = False
    _uses_censoring = False
    # Whether the method takes gaps for low values. Cells that were never measured are then kept from it.
    _reads_gaps_as_low = False
    _parts: tuple[Fitted, ...] = ()
    _columns: pd.Index | None = None
    # Whether fills that stray far from the observed values are brought back. A plain rule is left to do what it says.
    _is_bounded = True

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

    def _fills_with_extremes(self) -> bool:
        """Whether this is a plain rule that gives every gap a low or a high value."""
        return False

    def _may_turn_negative(self) -> bool:
        """Whether a negative estimate stands in a feature that has no negative value."""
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
        return self._fit_table(X, groups, CensoringInputs())

    def _fit_table(self, X: Any, groups: Labels | None, inputs: CensoringInputs) -> Self:
        self._check_options()
        check_choice("fill_empty_features", self._fills_empty_features(), (True, False))
        keep_freed_memory()
        values, names = self._read(X, reset=True)
        log = self._decide_log(values)
        known = read_censoring(X, values, inputs)
        if self._reads_gaps_as_low or self._uses_censoring:
            known = _with_unmeasured(known, X, values)
        self._learn(values, log, as_seed(getattr(self, "random_state", 0)), known)
        if not self._seen.all() and not (self._fills_empty_features() and self._seen.any()):
            empty = names[~self._seen]
            warn(
                Note(
                    "empty-features-unfitted",
                    f"There is no observed value in {count(len(empty), 'feature')}, so nothing can be filled there: "
                    f"{listing(empty)}.",
                    *[FILL_EMPTY_FEATURES] * (hasattr(self, "fill_empty_features") and bool(self._seen.any())),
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

    def _fills_empty_features(self) -> bool:
        return getattr(self, "fill_empty_features", False)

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
            The filled table, on the scale given. A feature that had no value in `fit` is not filled, unless
            `fill_empty_features` is set. After ``set_output(transform="pandas")`` it is a DataFrame.
        """
        check_is_fitted(self)
        if groups is not None and not self.group_imputers_:
            raise ValueError("This imputer was fitted without groups. Pass groups to fit as well.")
        values = self._read(X, reset=False)[0]
        if odd := int(np.sum((values <= 0) & self._logged)):
            warn(
                Note(
                    "kept-non-positive",
                    f"Kept {count(odd, 'cell')} of 0 or less, which have no log.",
                    Action("fill them", python="make them NaN"),
                    cells=odd,
                )
            )
        filled = self._complete(values, align_groups(groups, X)).values
        if (
            self._seen.any()
            and self._lowers_blanks()
            and (named := read_censoring(X, values, CensoringInputs()).blanks).any()
        ):
            filled[:, self._seen] = self._bounds.lower_blanks(self._of_seen(filled), self._of_seen(values), named)
        return filled

    def _lowers_blanks(self) -> bool:
        return self._is_bounded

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
            self._columns = None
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

    def _decide_log(self, values: Floats) -> Flags:
        """(p,): the features to take logs of."""
        log = getattr(self, "log", False)
        check_choice("log", log, ("auto", True, False))
        if log == "auto":
            return loggable_features(values) & self._prefers_log()
        if log and (not_positive := int((values <= 0).sum())):
            raise TableError(
                Note(
                    "log-needs-positive",
                    f"The log scale needs positive values, but {count(not_positive, 'cell')} of this table hold 0 or "
                    "less.",
                    Action("take logs only where that is possible", "impute", {"log": "auto"}),
                    cells=not_positive,
                )
            )
        return np.full(values.shape[1], bool(log))

    def _learn(self, values: Floats, logged: Flags, seed: int, known: Censoring | None = None) -> Self:
        self._seed = seed
        self.group_imputers_: dict[Hashable, Self] = {}
        self._seen: Flags = np.asarray(~np.isnan(values).all(axis=0))
        self._medians = column_median(self._of_seen(values))
        self._logged = logged & self._seen
        self.log_ = bool(self._logged.any() if self._seen.any() else logged.any())
        self._scale = FeatureScale.of(self._of_seen(values), logged[self._seen])
        self._signed = signed_features(self._of_seen(values))
        self._unmeasured: UnmeasuredCells | None = None
        known = known or Censoring.none(values.shape)
        self._sample_batches = known.batches
        if self._seen.any():
            self._bounds = Bounds(self._of_seen(values), known.blanks)
            self._known = known.take(self._rows_for_model(values), self._seen)
            lowest = np.fmin.reduce(self._of_seen(values))
            self._lowest_value = float(lowest[self._scale.logged if self.log_ else slice(None)].min())
            with one_blas_thread():
                self._learn_unmeasured(values, known)
                self._fit(self._to_model(values)[1])  # unnamed, so that the method can free it
        return self

    def _learn_unmeasured(self, values: Floats, known: Censoring) -> None:
        if (self._reads_gaps_as_low or self._uses_censoring) and known.not_measured.any():
            marks = (known.not_measured & np.isnan(values))[:, self._seen]
            least = MOST_UNMEASURED_IN_CHAINS if self._uses_censoring else 0.0
            self._unmeasured = UnmeasuredCells(self._of_seen(values), marks, self._bounds.blanks, self._scale, least)

    def _fit_part(self, part: Imputer, values: Floats, *, may_log: bool, known: Censoring | None = None) -> Fitted:
        """For a method that runs other imputers."""
        logged = part._decide_log(values) if may_log else np.zeros(values.shape[1], dtype=bool)
        part._learn(values, logged, self._seed, known)
        return part._describe()

    def _check_part(self, part: Imputer) -> None:
        part._check_options()

    def _of_seen(self, table: Floats) -> Floats:
        return table if self._seen.all() else table[:, self._seen]

    def _to_model(self, values: Floats) -> tuple[Flags, Floats]:
        """Which samples the method gets, and their cells as it sees them."""
        table = self._of_seen(values)
        if self._unmeasured is not None and self._reads_gaps_as_low:
            table = self._unmeasured.disguised(table)
        # A new sample may hold a value with no log. It is kept, and tells the model nothing.
        table = np.array(table, order="C") if self._takes_logs_itself else self._scale.to(table)
        rows = self._rows_for_model(table)
        return rows, table if rows.all() else table[rows]

    def _rows_for_model(self, table: Floats) -> Flags:
        return np.logical_or(~np.isnan(table).all(axis=1), not self._needs_observed_cell)

    def _from_model(self, values: Floats, features: Positions | slice = slice(None)) -> Floats:
        if not self.log_ or self._takes_logs_itself:
            return values
        abundances = self._scale.back(values, features)
        abundances[(abundances == 0) & self._scale.logged[features]] = np.nan
        return abundances

    def _complete(
        self, values: Floats, groups: Labels | None = None, estimator: Estimator | None = None
    ) -> CompletedTable:
        cells = self._complete_groups(values, groups, estimator)
        if self._fills_empty_features() and self._seen.any():
            empty = np.isnan(values) & ~self._seen
            cells.values[empty] = self._lowest_value
            cells.fallback |= empty
        return cells

    def _complete_groups(self, values: Floats, groups: Labels | None, estimator: Estimator | None) -> CompletedTable:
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

    def _complete_together(self, values: Floats, estimator: Estimator | None) -> CompletedTable:
        cells, filled = self._estimate_whole(values, estimator), np.isnan(values) & self._seen
        if self._is_bounded and self._seen.any():
            fills = cells if estimator is None else self._estimate_whole(values, None)
            seen = self._of_seen(cells.values)
            cells.fallback[:, self._seen] |= self._bounds.hold(seen, self._of_seen(fills.values), self._of_seen(values))
            cells.values[:, self._seen] = np.maximum(seen, self._least_fills())
        cells.replaced &= ~cells.fallback & ~filled
        cells.fallback &= filled
        np.copyto(cells.values, values, where=~(filled | cells.replaced))
        for probabilities, elsewhere in ((cells.p_censored, ~filled), (cells.p_outlier, filled)):
            if probabilities is not None:
                probabilities[elsewhere] = np.nan
        return cells

    def _estimate_whole(self, values: Floats, estimator: Estimator | None) -> CompletedTable:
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
        probabilities = spread(estimate.p_censored, np.nan), spread(estimate.p_outlier, np.nan)
        cells = CompletedTable(estimate.values, spread(estimate.outliers, False), fallback, *probabilities)
        self._predict_unmeasured(cells, values, estimate.deviates)
        fallback[:, self._seen] |= self._mend(cells.values)
        return cells

    def _predict_unmeasured(self, cells: CompletedTable, values: Floats, deviates: Deviates | None) -> None:
        if self._unmeasured is None:
            return
        with one_blas_thread():
            found = self._unmeasured.predict(self._of_seen(values))
        modelled = found.mean if deviates is None else found.mean + found.sd * deviates(len(found.mean))
        at = found.rows, np.flatnonzero(self._seen)[found.columns]
        cells.values[at] = self._scale.back(modelled, found.columns)
        cells.fallback[at] = False
        if cells.p_censored is not None:
            cells.p_censored[at] = 0

    def _least_fills(self) -> Floats:
        """For the seen features: 0 where a negative value is impossible."""
        return np.where(self._signed | self._may_turn_negative(), -np.inf, 0)

    def _mend(self, estimates: Floats) -> Flags:
        """Put the feature's median where there is no estimate, and 0 for an impossible negative one."""
        seen = self._of_seen(estimates)
        failed = ~np.isfinite(seen)
        np.copyto(seen, self._medians, where=failed)
        failed |= seen < self._least_fills()
        np.maximum(seen, self._least_fills(), out=seen)
        if seen is not estimates:
            estimates[:, self._seen] = seen
        return failed

    def _vary(self, values: Floats, groups: Labels | None, shares: Floats | None) -> Iterator[Floats]:
        def stream(own: Imputer) -> Iterator[Estimate]:
            if not own._seen.any():
                return iter(())
            if shares is None:
                rng = np.random.default_rng([own._seed, 5])
                return (replace(draw, deviates=rng.standard_normal) for draw in own._draws())
            ends = zip(own._quantiles(shares), ndtri(shares), strict=True)
            return (replace(end, deviates=partial(np.full, fill_value=z)) for end, z in ends)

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
            logged=self._logged,
            blanks=self._bounds.blanks if learned else np.zeros(len(self._sample_batches), dtype=bool),
            batches=self._sample_batches,
            known=self._known if learned and self._uses_censoring else None,
            settings=self._settings(),
            notes=self._notes(),
            allows_logs=self._allows_logs(),
            lowers_blanks=learned and self._lowers_blanks(),
            models_empty_samples=not self._needs_observed_cell,
            is_fixed_low_or_high=self._fills_with_extremes(),
            parts=self._parts if learned else (),
            complete=self._complete,
            vary=self._vary if has_draws(type(self)) else None,
        )

    def _settings(self) -> dict[str, Any]:
        # Each group settles its own options, so the ones as given are what repeats the result.
        chosen = self._chosen() if self._seen.any() and not self.group_imputers_ else {}
        seed = {"random_state": self._seed} if hasattr(self, "random_state") else {}
        options = self.get_params(deep=False)
        if not self._fills_empty_features():
            options.pop("fill_empty_features", None)
        return {**options, "log": "auto" if self._unlogged().any() else self.log_, **seed, **chosen}

    def _unlogged(self) -> Flags:
        """(p,): the features that were modelled as given, though others were logged."""
        return self._seen & ~self._logged & self.log_

    def _notes(self) -> list[Note]:
        notes = []
        if hasattr(self, "log"):
            scale = "on the log scale" if self.log_ else "as given, without logs"
            if (unlogged := self._unlogged()).any():
                names = (pd.RangeIndex(len(unlogged)) if self._columns is None else self._columns)[unlogged]
                scale += f", except in {count(len(names), 'feature')} with values of 0 or less: {listing(names)}"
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


def _with_unmeasured(known: Censoring, data: Any, values: Floats) -> Censoring:
    """A table that did not come through `impute` may hold blocks that nobody has looked for yet."""
    found = unmeasured_in(data, values, known.below | known.above | known.not_measured)
    marks = (known.not_measured | found) & ~known.below & ~known.above
    return replace(known, not_measured=marks if marks.any() else np.broadcast_to(False, marks.shape))


def fitted_of(imputer: Imputer) -> Fitted:
    return imputer._describe()  # noqa: SLF001 - a public method would be a promise to users


def fit_table(imputer: Imputer, study: Study, groups: Labels | None, inputs: CensoringInputs) -> Fitted:
    """A method that can use limits also gets those of the study. Any other takes from `inputs` at most the batches."""
    if uses_limits(imputer):
        imputer.fit(study, groups=groups, **{**CensoringInputs.by_file(study).given(), **inputs.given()})
    elif inputs.given():
        imputer._fit_table(study, groups, inputs)  # noqa: SLF001 - a public method would be a promise to users
    else:
        imputer.fit(study, groups=groups)
    return fitted_of(imputer)


def uses_limits(imputer: Imputer) -> bool:
    return imputer._uses_censoring  # noqa: SLF001 - a public method would be a promise to users


def has_draws(method: type[Imputer]) -> bool:
    return method._draws is not Imputer._draws  # noqa: SLF001 - a public method would be a promise to users


def _has_usable_names(frame: pd.DataFrame) -> bool:
    """scikit-learn refuses column names that repeat or are only partly text, so those go by position."""
    return frame.columns.is_unique and all(type(name) is str for name in frame.columns)
