"""The mechanism explorer."""

from __future__ import annotations

import base64
import copy
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import traitlets

from imputekit import plot
from imputekit._core import (
    DATA,
    Floats,
    Name,
    Positions,
    RandomState,
    TableError,
    as_seed,
    call,
    check_choice,
    check_share,
    count,
    on_trial,
)
from imputekit.evaluation import workable_lines
from imputekit.imputers import fitted_of
from imputekit.plot import GUIDES, abundance_chart, abundance_rows, censoring_chart, gappy_features, low_or_lost, texts
from imputekit.result import Fit, Result, assemble, impute, with_text
from imputekit.study import Shared, as_study, feature_labels, take
from imputekit.widgets import _blocks as ui
from imputekit.widgets._charts import chart
from imputekit.widgets._lesson import Lesson
from imputekit.widgets._notes import plain_lines
from imputekit.widgets._panel import Panel

METHODS = ("posterior", "mai")
# One of the paper's nine pairs. Its favourite, with missforest, would take a minute at every switch.
MAI_PAIR = {"mcar_method": "bpca", "mnar_method": "single"}


class MechanismExplorer(Panel):
    """Why each cell is missing, as `posterior` or `mai` sees it. Click a feature to see it up close.

    Parameters
    ----------
    data : Study or table
        Samples in rows, features in columns.
    method : {"posterior", "mai"}
        The model. Here "mai" fills with "bpca" and "single", to be quick.
    threshold : float
        The probability above which a cell counts as below detection. It decides which method `mai` fills it with.
        `posterior` weighs both causes, so its values do not change.
    feature : optional
        The feature that is shown up close.
    teaching : bool
        Instead of the table's own gaps, hide cells of its complete features by mixed missingness, and show the truth
        beside the prediction. With under 10 complete features, the bundled study is used. A table with no gap always
        starts in this mode.
    alpha, beta, gamma : float
        For that, as in `imputekit.missingness.mixed`.
    zeros, random_state
        As in `imputekit.impute`.

    Attributes
    ----------
    method : {"posterior", "mai"}
        The model that is shown. This and the next six can be set and observed.
    threshold : float
        The probability above which a cell counts as below detection.
    feature : str
        The feature that is shown up close.
    teaching : bool
        Whether the gaps are simulated.
    alpha : float
        When teaching, the share of features that lose low values.
    beta : float
        The share of those that are "low" and not "medium".
    gamma : float
        The share of its values that a low feature loses.
    selected_samples : list
        The names of the selected samples. Can be set, observed and linked.
    selected_features : list
        The same for features.
    """

    _kind = "mechanism"
    _advances_unseen = True
    _heavy = ("_fits", "_intervals", "_lesson", "_shown", "_whole")

    method = traitlets.Unicode().tag(setting=True)
    threshold = traitlets.Float().tag(setting=True)
    feature = traitlets.Any().tag(setting=True)
    teaching = traitlets.Bool().tag(setting=True)
    alpha = traitlets.Float().tag(setting=True)
    beta = traitlets.Float().tag(setting=True)
    gamma = traitlets.Float().tag(setting=True)

    def __init__(
        self,
        data: Any,
        *,
        method: str = "posterior",
        threshold: float = 0.5,
        feature: Hashable | None = None,
        teaching: bool = False,
        alpha: float = 0.3,
        beta: float = 0.7,
        gamma: float = 0.45,
        zeros: str | None = None,
        random_state: RandomState = 0,
    ) -> None:
        self._study, self._zeros, self._seed = as_study(data, zeros), zeros, as_seed(random_state)
        self._rows, self._columns, self._notes = workable_lines(self._study, self._seed)
        self._fits: dict[tuple[Any, ...], Result] = {}
        self._intervals: tuple[Result, Any] | None = None
        self._whole: tuple[str, Result] | None = None
        self._lesson: Lesson | None = None
        self._column = 0
        if feature is not None and feature not in self._study.data:
            raise ValueError(f"The table has no feature {feature!r}.")
        teaching = teaching or not self._study.data.iloc[self._rows, self._columns].isna().to_numpy().any()
        super().__init__(
            method=method, threshold=threshold, feature=feature, teaching=teaching, alpha=alpha, beta=beta, gamma=gamma
        )

    @property
    def result(self) -> Result:
        """The imputation at the current setting: of the whole table, or when teaching of the masked one."""
        with self._lock:
            if self.teaching:
                return self._shown
            if self._shown.missing.shape == self._study.data.shape:
                return with_text(replace(self._shown, study=self._study))
            if self._whole is None or self._whole[0] != self.code:
                self._whole = self.code, impute(Shared(self._study), **self._options())
            return self._whole[1]

    @property
    def code(self) -> str:
        """The call that returns `result`."""
        if self.teaching and self._lesson is not None:
            return call("ik.impute", Name(f"{self._lesson.code}.data"), **self._options())
        return call("ik.impute", DATA, zeros=self._zeros, **self._options())

    def _options(self) -> dict[str, Any]:
        return {"method": self.method, **options_of(self), "random_state": self._seed}

    def _fit(self) -> Result:
        check_choice("method", self.method, METHODS)
        check_share("threshold", self.threshold)
        mix = (self.alpha, self.beta, self.gamma) if self.teaching else None
        if mix and (self._lesson is None or self._lesson.mix != mix):
            self._lesson = Lesson(self._study, self._zeros, mix, self._seed)
        if (self.method, mix) not in self._fits:
            self._fits = {key: fit for key, fit in self._fits.items() if key[1] in (None, mix)}
            table = self._lesson.masked.data if mix and self._lesson else take(self._study, self._rows, self._columns)
            with on_trial():
                self._fits[self.method, mix] = impute(table, **self._options())
        fit = self._fits[self.method, mix]
        if self.method == "mai" and fit.settings["threshold"] != self.threshold:
            with on_trial():
                imputer = copy.copy(fit.imputer).set_params(threshold=self.threshold)
                fit = self._fits[self.method, mix] = assemble(Fit(fit.study, fitted_of(imputer)))
        return fit

    def _has_more(self) -> bool:
        return self.method == "posterior" and self._interval() is None

    def _interval(self) -> Any:
        return self._intervals[1] if self._intervals and self._intervals[0] is self._shown else None

    def _advance(self) -> None:
        self._intervals = self._shown, self._shown.interval(plot.INTERVAL_LEVEL)

    def _pick(self, column: int) -> None:
        self._column, self.feature = column, self._shown.missing.columns.tolist()[column]
        if not self.teaching:
            self._selection = {"samples": list(range(len(self._study.data))), "features": [int(self._columns[column])]}

    @traitlets.observe("_selection")
    def _follow_selection(self, _: Any) -> None:
        chosen = np.flatnonzero(np.isin(self._columns, self._selection["features"]))
        with self._lock:
            if not self.teaching and len(chosen) and self._column not in chosen:
                self._column = int(chosen[self._shown.missing.iloc[:, chosen].sum().argmax()])
                self.feature = self._shown.missing.columns.tolist()[self._column]

    def _settle_feature(self, result: Result) -> None:
        names = result.missing.columns.tolist()
        if self.feature is not None and self.feature not in names and self.feature not in self._known_names():
            raise ValueError(f"The table has no feature {self.feature!r}.")
        if self._column >= len(names) or names[self._column] != self.feature:
            # By default, one that has enough of both kinds of value to show its limit.
            telling = (pd.DataFrame(result.p_censored).sum() + 0.1 * result.missing.sum()) * (
                ~result.missing
            ).sum() ** 2
            self._column = names.index(self.feature) if self.feature in names else int(telling.argmax())
            self._trait_values["feature"] = names[self._column]

    def _known_names(self) -> list[Hashable]:
        return [*self._study.data, *(self._lesson.masked.data if self._lesson else ())]

    def _blocks(self) -> Iterator[ui.Block | None]:
        result = self._fit()
        if not result.missing.to_numpy().any():
            raise TableError("No cell of this table is missing. Use the teaching mode to hide some.")
        self._settle_feature(result)
        self._shown, lesson = result, self._lesson if self.teaching else None
        yield from self._controls()
        probabilities, columns = self._unless_changed(
            "cells", (result,), lambda: (low_or_lost(result), gappy_features(result))
        )
        yield ui.text(
            "status", " ".join([self._split(probabilities), *([lesson.origin] if lesson else self._left_out())])
        )
        grids = [self._grid("Probability of lying below detection", probabilities, columns, GUIDES["censoring"])]
        if lesson:
            yield ui.text("accuracy", lesson.accuracy(probabilities > self.threshold))
            yield ui.table("confusion", lesson.confusion(probabilities > self.threshold))
            grids.insert(0, self._grid("True mechanism", lesson.truth, columns, lesson.guide))
        yield ui.group("grids", "charts", *grids)
        basis = result, lesson, self._column, self._interval()
        yield self._unless_changed("charts", basis, lambda: ui.group("charts", "charts", *self._charts(result, lesson)))
        yield ui.text("code", self.code, "code")

    def _controls(self) -> Iterator[ui.Block]:
        yield ui.controls(
            "controls",
            ui.menu("Model", METHODS, self.method, self._setter("method")),
            ui.slider("Threshold", ui.shares(5), self.threshold, self._setter("threshold"), "{:.2f}"),
            ui.finder("Feature", feature_labels(self._shown.study), self._column, self._pick),
            ui.checkbox("Teaching mode", self.teaching, self._setter("teaching")),
        )
        if self.teaching:
            sliders = (
                ("α: features with a limit", "alpha", ui.shares(5, 0, 60)),
                ("β: of those, deep", "beta", ui.shares(5)),
                ("γ: depth", "gamma", ui.shares(5, 5, 60)),
            )
            yield ui.controls(
                "mix",
                *(
                    ui.slider(label, stops, getattr(self, name), self._setter(name), "{:.0%}")
                    for label, name, stops in sliders
                ),
            )

    def _split(self, probabilities: Floats) -> str:
        low, lost = np.count_nonzero(probabilities > self.threshold), np.count_nonzero(probabilities <= self.threshold)
        if self.method == "mai":
            random, censored = MAI_PAIR.values()
            return (
                f"Below detection, filled by {censored}: {low:,} cells. Lost at random, filled by {random}: {lost:,}."
            )
        return f"Below detection: {low:,} cells. Lost at random: {lost:,}. This model fills each with both in mind."

    def _left_out(self) -> list[str]:
        study, (n, p) = self._study, self._shown.missing.shape
        lines = count(len(study.data) - n, "sample"), count(study.data.shape[1] - p, "feature")
        empty = f"Not shown, having no value: {' and '.join(lines)}."
        notes = plain_lines(self._notes) or ([empty] if (n, p) != study.data.shape else [])
        if study.above is not None:
            notes = [*notes, f"Not shown, being above the upper limit: {count(study.above.to_numpy().sum(), 'cell')}."]
        return notes

    def _grid(self, title: str, probabilities: Floats, columns: Positions, guide: str) -> ui.Block:
        shown, index = probabilities[:, columns], self._shown.missing.index
        # 0 is an observed cell. Rounding up keeps each cell on its side of a threshold in steps of 0.005.
        codes = np.where(np.isnan(shown), 0, 1 + np.ceil(200 * np.nan_to_num(shown))).astype(np.uint8, order="C")
        return {
            "type": "grid",
            "label": title,
            "title": title,
            "help": f"{guide} Click a feature.",
            "cells": base64.b64encode(codes.tobytes()).decode(),
            "samples": texts(index),
            "features": np.array(feature_labels(self._shown.study), dtype=object)[columns].tolist(),
            "threshold": self.threshold,
            "value": columns.tolist().index(self._column) if self._column in columns else -1,
            "on": lambda at: self._pick(int(columns[at])),
            "picture": lambda: censoring_chart(shown, title).properties(width=360, height=220),
        }

    def _charts(self, result: Result, lesson: Lesson | None) -> Iterator[ui.Block]:
        log, name = plot.is_logged(result), feature_labels(result.study)[self._column]
        censored = pd.DataFrame(result.p_censored).mean().fillna(0).to_numpy()
        rows = abundance_rows(result.study, censored=censored, **({} if lesson else {"at": self._columns}))
        draw = partial(abundance_chart, log=log, by_mechanism=True)
        dots = chart(
            self._specs,
            "abundance",
            "Gaps by abundance",
            draw,
            rows,
            variant=(log, bool(lesson)),
            selects=None if lesson else "features",
        )
        yield dots | ({"on": self._pick, "clicks": True} if lesson else {})
        rows = plot.feature_rows(result, self._column, self._interval(), lesson.masked.truth if lesson else None)
        values = chart(
            self._specs, "feature", f"Values of {name}", partial(plot.feature_chart, log=log), rows, variant=log
        )
        values["help"] += " Green crosses are the truth." * bool(lesson) + " Sampling the intervals…" * self._has_more()
        yield values
        if result.detection_curves is None:
            yield ui.text("no curve", "mai fits no detection curve and gives no intervals. posterior does.", "help")
        else:
            rows = plot.curve_rows(result, self._column)
            yield chart(
                self._specs, "detection", f"Detection of {name}", partial(plot.curve_chart, log=log), rows, variant=log
            )

    def _describe(self) -> str:
        return f"method={self.method!r}, threshold={self.threshold}, teaching={self.teaching}"


class EmbeddedExplorer(MechanismExplorer):
    """The workbench gives one share below detection, which a count at a threshold would seem to contradict."""

    def _split(self, probabilities: Floats) -> str:
        return (
            super()._split(probabilities)
            if self.teaching or self.method == "mai"
            else "Click a feature to see it up close."
        )


def options_of(explorer: MechanismExplorer) -> dict[str, Any]:
    """Those of its method, as it is set now."""
    if explorer.method == "mai":
        return {**MAI_PAIR, "threshold": explorer.threshold}
    return {"gaps": "simulated"} if explorer.teaching else {}
