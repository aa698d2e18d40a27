"""The scikit-learn interface that every method gets. What a method's author writes is in _method.py."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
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
    count,
    keep_freed_memory,
    listing,
    one_blas_thread,
    warn,
)
from imputekit.imputers._censoring import Censoring, CensoringInputs, read_censoring
from imputekit.imputers._completion import CompletedTable, Completer
from imputekit.imputers._method import MethodHooks
from imputekit.imputers._prepared import PreparedTable, features_to_log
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

# What a note calls the options whose names are not words.
SETTING_NAMES = {"n_components": "a model of rank"}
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


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, MethodHooks):
    """Base class of all imputers: a scikit-learn transformer that fills NaN cells.

    Use one of its subclasses, or get one by its key from `imputekit.make_imputer`.

    Attributes
    ----------
    log_ : bool
        Whether logs were taken. A feature with a value of 0 or less is modelled without them all the same.
    group_imputers_ : dict
        The fitted imputer of each sample group. Empty unless `groups` was passed to `fit`.
    """

    _parts: tuple[Fitted, ...] = ()  # the imputers that this one runs in turn
    _columns: pd.Index | None = None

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
        fills_empty = getattr(self, "fill_empty_features", False)
        check_choice("fill_empty_features", fills_empty, (True, False))
        keep_freed_memory()
        values = self._read(X, reset=True)
        logged = features_to_log(values, getattr(self, "log", False), self._traits())
        censoring = read_censoring(X, values, inputs)
        if self._traits().missing_values != "random":
            censoring = _with_unmeasured(censoring, X, values)
        self._learn(values, logged, as_seed(getattr(self, "random_state", 0)), censoring)
        seen = self._prepared.seen
        if not seen.all() and not (fills_empty and seen.any()):
            empty = self._feature_names()[~seen]
            warn(
                Note(
                    "empty-features-unfitted",
                    f"There is no observed value in {count(len(empty), 'feature')}, so nothing can be filled there: "
                    f"{listing(empty)}.",
                    *[FILL_EMPTY_FEATURES] * (hasattr(self, "fill_empty_features") and bool(seen.any())),
                    features=empty,
                )
            )
        if groups is not None:
            for label, rows in members(align_groups(groups, X), len(values)).items():
                twin: Self = clone(self)
                own = censoring.take(rows, np.ones(len(seen), dtype=bool))
                self.group_imputers_[label] = twin._learn(values[rows], logged, self._seed, own)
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
            The filled table, on the scale given. A feature that had no value in `fit` is not filled, unless
            `fill_empty_features` is set. After ``set_output(transform="pandas")`` it is a DataFrame.
        """
        check_is_fitted(self)
        if groups is not None and not self.group_imputers_:
            raise ValueError("This imputer was fitted without groups. Pass groups to fit as well.")
        values, prepared = self._read(X, reset=False), self._prepared
        if odd := int(np.sum((values <= 0) & prepared.logged)):
            warn(
                Note(
                    "kept-non-positive",
                    f"Kept {count(odd, 'cell')} of 0 or less, which have no log.",
                    Action("fill them", python="make them NaN"),
                    cells=odd,
                )
            )
        filled = self._completer().complete(values, align_groups(groups, X)).values
        if self._lowers_blanks() and (named := read_censoring(X, values, CensoringInputs()).blanks).any():
            tables = prepared.of_seen(filled), prepared.of_seen(values)
            filled[:, prepared.seen] = prepared.bounds.lower_blanks(*tables, named)
        return filled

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
            For `PosteriorImputer` only: the `limits`, `upper_limits`, `below`, `above`, `batches` and `replicates`
            of its `fit`.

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

    def _read(self, X: Any, *, reset: bool) -> Floats:
        """Check the table. With `reset`, remember its features; without, demand the same ones."""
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
            return X.to_numpy()
        try:
            values = validate_data(self, X, reset=reset, dtype=np.float64, ensure_all_finite=False)
        except ValueError as error:
            if "could not convert" in str(error):
                as_abundances(X)  # raises, and names the cell
            raise
        return as_abundances(values, copy=False).to_numpy()

    def _feature_names(self) -> pd.Index:
        return pd.RangeIndex(len(self._prepared.seen)) if self._columns is None else self._columns

    def _learn(self, values: Floats, logged: Flags, seed: int, censoring: Censoring | None = None) -> Self:
        """Fit a checked table, with no groups."""
        self._seed = seed
        self.group_imputers_: dict[Hashable, Self] = {}
        with one_blas_thread():
            prepared = PreparedTable(values, logged, censoring or Censoring.none(values.shape), self._traits())
            self._prepared, self.log_ = prepared, bool((logged if prepared.is_empty else prepared.logged).any())
            if not prepared.is_empty:
                self._fit(prepared.to_method(values)[1])  # unnamed, so that the method can free it
        return self

    def _completer(self) -> Completer:
        fills_empty = getattr(self, "fill_empty_features", False)
        of_groups = {}
        for label, imputer in self.group_imputers_.items():
            twin: Self = imputer
            of_groups[label] = twin._completer()
        return Completer(
            self._prepared, self._estimate, self._draws, self._quantiles, self._seed, fills_empty, of_groups
        )

    def _lowers_blanks(self) -> bool:
        """Whether missing values in blanks are put under the table's floor."""
        traits = self._traits()
        is_own_rule = traits.is_bounded or traits.missing_values == "modelled"
        return not self._prepared.is_empty and (is_own_rule or any(part.lowers_blanks for part in self._parts))

    def _describe(self) -> Fitted:
        prepared, traits, completer = self._prepared, self._traits(), self._completer()
        return Fitted(
            imputer=self,
            seed=self._seed,
            seen=prepared.seen,
            logged=prepared.logged,
            blanks=prepared.blanks,
            batches=prepared.batches,
            known=prepared.censoring if not prepared.is_empty and uses_limits(self) else None,
            settings=self._settings(),
            notes=[*self._notes_on_settings(), *([] if prepared.is_empty else self._notes())],
            allows_logs=getattr(self, "log", "auto") is not False or traits.logs == "off by default",
            lowers_blanks=self._lowers_blanks(),
            models_empty_samples=traits.fills_empty_samples,
            is_fixed_low_or_high=traits.fills_with_extremes,
            parts=() if prepared.is_empty else self._parts,
            complete=completer.complete,
            vary=completer.vary if has_draws(type(self)) else None,
        )

    def _settings(self) -> dict[str, Any]:
        """Return the options that repeat this fit."""
        # Each group chooses its own options, so the ones as given are what repeats the result.
        chosen = {} if self._prepared.is_empty or self.group_imputers_ else self._chosen()
        seed = {"random_state": self._seed} if hasattr(self, "random_state") else {}
        options = self.get_params(deep=False)
        if not options.get("fill_empty_features"):
            options.pop("fill_empty_features", None)
        return {**options, "log": "auto" if self._prepared.left_unlogged.any() else self.log_, **seed, **chosen}

    def _notes_on_settings(self) -> list[Note]:
        notes = []
        if hasattr(self, "log"):
            scale = "on the log scale" if self.log_ else "as given, without logs"
            if len(names := self._feature_names()[self._prepared.left_unlogged]):
                scale += f", except in {count(len(names), 'feature')} with values of 0 or less: {listing(names)}"
            notes.append(Note("model-scale", f"The values were modelled {scale}.", log=self.log_))
        for label, imputer in (self.group_imputers_ or {None: self}).items():
            own: Self = imputer
            if not own._prepared.is_empty and (chosen := own._chosen()):
                where = "" if label is None else f" for group {str(label)!r}"
                used = " and ".join(f"{SETTING_NAMES.get(name, name)} {value}" for name, value in chosen.items())
                notes.append(Note("settings-chosen", f"The method used {used}{where}.", settings=chosen, group=label))
        return [*notes, GROUPS_WARNING] if self.group_imputers_ else notes

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _with_unmeasured(known: Censoring, data: Any, values: Floats) -> Censoring:
    """Add the blocks that were never measured, for a table that did not come through `impute`."""
    found = unmeasured_in(data, values, known.below | known.above | known.not_measured)
    marks = (known.not_measured | found) & ~known.below & ~known.above
    return replace(known, not_measured=marks if marks.any() else np.broadcast_to(False, marks.shape))


def fitted_of(imputer: Imputer) -> Fitted:
    return imputer._describe()  # noqa: SLF001 - a public method would be a promise to users


def fit_table(imputer: Imputer, study: Study, groups: Labels | None, inputs: CensoringInputs) -> Fitted:
    """Fit an imputer to a study. A method that can use limits also gets those of the study."""
    if uses_limits(imputer):
        imputer.fit(study, groups=groups, **{**CensoringInputs.by_file(study).given(), **inputs.given()})
    elif inputs.given():
        imputer._fit_table(study, groups, inputs)  # noqa: SLF001 - a public method would be a promise to users
    else:
        imputer.fit(study, groups=groups)
    return fitted_of(imputer)


def fit_part(part: Imputer, values: Floats, seed: int, *, may_log: bool, censoring: Censoring | None = None) -> Fitted:
    """Fit an imputer that another method runs, on the table that the latter was given."""
    traits = part._traits()  # noqa: SLF001 - a public method would be a promise to users
    logged = features_to_log(values, getattr(part, "log", False) if may_log else False, traits)
    return fitted_of(part._learn(values, logged, seed, censoring))  # noqa: SLF001 - as above


def check_options(imputer: Imputer) -> None:
    imputer._check_options()  # noqa: SLF001 - a public method would be a promise to users


def uses_limits(imputer: Imputer) -> bool:
    return imputer._traits().missing_values == "modelled"  # noqa: SLF001 - a public method would be a promise to users


def has_draws(method: type[Imputer]) -> bool:
    return method._draws is not MethodHooks._draws  # noqa: SLF001 - a public method would be a promise to users


def _has_usable_names(frame: pd.DataFrame) -> bool:
    """Whether scikit-learn accepts these column names. It refuses names that repeat or are not all text."""
    return frame.columns.is_unique and all(type(name) is str for name in frame.columns)
