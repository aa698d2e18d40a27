"""The mechanism explorer."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Iterable, Iterator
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
    RandomState,
    TableError,
    as_seed,
    call,
    check_choice,
    check_share,
    count,
    on_trial,
    short_labels,
)
from imputekit.evaluation import workable_lines
from imputekit.imputers import fitted_of
from imputekit.plot import abundance_chart, abundance_rows, gappy_features, low_or_lost, texts
from imputekit.result import Fit, Result, assemble, filling_of, impute, with_text
from imputekit.study import Shared, as_study, feature_labels, take
from imputekit.widgets import _blocks as ui
from imputekit.widgets._causes import CauseMap
from imputekit.widgets._charts import chart
from imputekit.widgets._lesson import Lesson
from imputekit.widgets._notes import plain_lines
from imputekit.widgets._panel import Panel

METHODS = ("posterior", "mai")
# One of the paper's nine pairs. Its favourite, with missforest, would take a minute at every switch.
MAI_PAIR = {"mcar_method": "bpca", "mnar_method": "single"}
LONGEST_FEATURE_LABEL = 24
MODEL_TITLE = "Why each value is missing, as the model sees it"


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
        Instead of the table's own gaps, hide cells of its complete features by mixed missingness, and show what
        α, β and γ do and how well the model finds the causes. With under 10 complete features, the bundled study is
        used. A table with no gap always starts in this mode.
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
        When teaching, the share of features that have a detection limit.
    beta : float
        The share of those features whose limit is high.
    gamma : float
        The share of its values that a feature with a high limit loses. The others lose half as many.
    selected_samples : list
        The names of the selected samples. Can be set, observed and linked.
    selected_features : list
        The same for features.
    """

    _kind = "mechanism"
    _advances_unseen = True
    _heavy = ("_fits", "_intervals", "_lesson", "_whole")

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
        self._sorts_values = True
        self._shows_intervals = False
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

    def _present_lesson(self) -> Lesson | None:
        if not self.teaching:
            return None
        mix = (self.alpha, self.beta, self.gamma)
        if self._lesson is None or self._lesson.mix != mix:
            self._lesson = Lesson(self._study, self._zeros, mix, self._seed)
        return self._lesson

    @property
    def _shown(self) -> Result:
        """The fit at the present setting. A lesson's picture needs none, so its sliders do not wait for one."""
        lesson = self._present_lesson()
        mix = lesson.mix if lesson else None
        if (self.method, mix) not in self._fits:
            self._fits = {key: fit for key, fit in self._fits.items() if key[1] in (None, mix)}
            table = lesson.masked.data if lesson else take(self._study, self._rows, self._columns)
            with on_trial():
                self._fits[self.method, mix] = impute(table, **self._options())
        fit = self._fits[self.method, mix]
        if self.method == "mai" and fit.settings["threshold"] != self.threshold:
            with on_trial():
                imputer = copy.copy(fit.imputer).set_params(threshold=self.threshold)
                fit = self._fits[self.method, mix] = assemble(Fit(fit.study, fitted_of(imputer)))
        return fit

    def _has_more(self) -> bool:
        return self._shows_intervals and self._interval() is None

    def _interval(self) -> Any:
        return self._intervals[1] if self._intervals and self._intervals[0] is self._shown else None

    def _advance(self) -> None:
        self._intervals = self._shown, self._shown.interval(plot.INTERVAL_LEVEL)

    def _pick(self, column: int) -> None:
        self._column, self.feature = column, self._names()[column]
        if not self.teaching:
            self._selection = {"samples": list(range(len(self._study.data))), "features": [int(self._columns[column])]}

    @traitlets.observe("_selection")
    def _follow_selection(self, _: Any) -> None:
        chosen = np.flatnonzero(np.isin(self._columns, self._selection["features"]))
        with self._lock:
            if not self.teaching and len(chosen) and self._column not in chosen:
                self._column = int(chosen[self._shown.missing.iloc[:, chosen].sum().argmax()])
                self.feature = self._names()[self._column]

    def _names(self) -> list[Hashable]:
        lesson = self._present_lesson()
        return (lesson.masked.data if lesson else self._shown.missing).columns.tolist()

    def _settle_feature(self, probabilities: Floats) -> None:
        names, gaps = self._names(), np.count_nonzero(~np.isnan(probabilities), axis=0)
        if self.feature is not None and self.feature not in names and self.feature not in self._known_names():
            raise ValueError(f"The table has no feature {self.feature!r}.")
        if self._column >= len(names) or names[self._column] != self.feature:
            # By default, one that has enough of both kinds of value to show its limit.
            telling = (np.nansum(probabilities, axis=0) + 0.1 * gaps) * (len(probabilities) - gaps) ** 2
            self._column = names.index(self.feature) if self.feature in names else int(telling.argmax())
            self._trait_values["feature"] = names[self._column]

    def _known_names(self) -> list[Hashable]:
        return [*self._study.data, *(self._lesson.masked.data if self._lesson else ())]

    def _blocks(self) -> Iterator[ui.Block | None]:
        check_choice("method", self.method, METHODS)
        check_share("threshold", self.threshold)
        self._shows_intervals = False
        lesson = self._present_lesson()
        return self._lesson_blocks(lesson) if lesson else self._table_blocks()

    def _table_blocks(self) -> Iterator[ui.Block | None]:
        if not self._shown.missing.to_numpy().any():
            raise TableError("No cell of this table is missing. Use the teaching mode to hide some.")
        causes = self._estimated_causes()
        self._settle_feature(causes.probabilities)
        reading = "a detection limit shows as orange at the bottom" if self._sorts_values else "each row is a sample"
        columns = (
            "Each column is a feature with its values sorted, so"
            if self._sorts_values
            else "Each column is a feature, and"
        )
        yield ui.text("lead", f"{self._verdict(causes.probabilities)} {columns} {reading}.", "lead")
        yield ui.controls("controls", *self._model_controls(causes), self._teaching_switch())
        picture = causes.block(MODEL_TITLE, self.threshold, self._column, self._pick)
        yield ui.stage("stage", picture, self._values_chart(causes))
        if notes := [*self._methods_used(causes.probabilities), *self._left_out()]:
            yield ui.text("notes", " ".join(notes), "help")
        pages = {"More charts": lambda: [self._more_charts(causes)], "Options": self._order_options}
        yield ui.drawer("more", pages | self._code_page())

    def _lesson_blocks(self, lesson: Lesson) -> Iterator[ui.Block | None]:
        self._settle_feature(lesson.truth.probabilities)
        yield ui.text("lead", lesson.lead(), "lead")
        sliders = (
            ("α: with a limit", "alpha", ui.shares(5, 0, 60)),
            ("β: high limits", "beta", ui.shares(5)),
            ("γ: values lost", "gamma", ui.shares(5, 5, 60)),
        )
        yield ui.controls(
            "controls",
            *(
                ui.slider(label, stops, getattr(self, name), self._setter(name), "{:.0%}")
                for label, name, stops in sliders
            ),
            self._teaching_switch(),
        )
        letters = [
            block
            for letter, meaning in lesson.letters().items()
            for block in (
                ui.text(f"letter {letter}", letter, "title"),
                ui.text(f"meaning of {letter}", meaning, "prose"),
            )
        ]
        yield ui.stage(
            "stage",
            lesson.truth.block("The values that were hidden, by their true cause", 0.5, None, self._pick),
            ui.group("letters", "letters", *letters, ui.text("origin", lesson.origin, "help")),
        )
        pages = {"The model's answer": lambda: self._answer_page(lesson)}
        yield ui.drawer("more", pages | self._code_page())

    def _answer_page(self, lesson: Lesson) -> Iterator[ui.Block]:
        causes = self._estimated_causes()
        called_low = causes.probabilities > self.threshold
        yield ui.text("accuracy", lesson.accuracy(called_low), "lead")
        yield ui.controls("model", *self._model_controls(causes))
        picture = causes.block(MODEL_TITLE, self.threshold, self._column, self._pick)
        yield ui.stage("answer", picture, self._values_chart(causes))
        yield ui.table("confusion", lesson.confusion(called_low))
        yield self._more_charts(causes)

    def _code_page(self) -> dict[str, Callable[[], Iterable[ui.Block | None]]]:
        return {"Code": lambda: [ui.text("code", self.code, "code")]}

    def _order_options(self) -> list[ui.Block]:
        orders = {True: "by value", False: "by sample"}
        return [
            ui.controls(
                "order", ui.menu("Arrange each column", orders, self._sorts_values, self._setter("_sorts_values"))
            )
        ]

    def _teaching_switch(self) -> ui.Block:
        return ui.checkbox("Teaching mode", self.teaching, self._setter("teaching"))

    def _model_controls(self, causes: CauseMap) -> list[ui.Block]:
        return [
            ui.menu("Model", METHODS, self.method, self._setter("method")),
            ui.slider("Threshold", ui.shares(5), self.threshold, self._setter("threshold"), "{:.2f}"),
            ui.finder("Feature", self._labels(causes), self._column, self._pick),
        ]

    def _labels(self, causes: CauseMap) -> list[str]:
        return self._unless_changed("labels", (causes,), lambda: short_labels(causes.features, LONGEST_FEATURE_LABEL))

    def _estimated_causes(self) -> CauseMap:
        result, lesson = self._shown, self._present_lesson()

        def make() -> CauseMap:
            if lesson:  # arranged as the truth is, so that the two can be compared cell by cell
                return replace(lesson.truth, probabilities=low_or_lost(result), limits=None)
            values = filling_of(result).values if self._sorts_values else None
            names = texts(result.missing.index), feature_labels(result.study)
            return CauseMap(low_or_lost(result), values, gappy_features(result), *names)

        return self._unless_changed("causes", (result, self._sorts_values), make)

    def _split(self, probabilities: Floats) -> tuple[int, int]:
        """The numbers of cells that count as too low to detect, and as lost at random."""
        return int((probabilities > self.threshold).sum()), int((probabilities <= self.threshold).sum())

    def _verdict(self, probabilities: Floats) -> str:
        low, lost = self._split(probabilities)
        return (
            f"By the model's estimate, {low:,} of the missing values were too low to detect (orange blocks), and "
            f"{lost:,} were lost at random (blue dots)."
        )

    def _methods_used(self, probabilities: Floats) -> list[str]:
        if self.method != "mai":
            return []
        low, lost = self._split(probabilities)
        for_lost, for_low = MAI_PAIR.values()
        return [
            f"mai imputes {count(low, 'low value')} with {for_low}, and {count(lost, 'lost value')} with {for_lost}."
        ]

    def _left_out(self) -> list[str]:
        study, (n, p) = self._study, self._shown.missing.shape
        lines = count(len(study.data) - n, "sample"), count(study.data.shape[1] - p, "feature")
        empty = f"Not shown, having no value: {' and '.join(lines)}."
        notes = plain_lines(self._notes) or ([empty] if (n, p) != study.data.shape else [])
        for marks, reason in ((study.above, "above the upper limit"), (study.not_measured, "never measured")):
            if marks is not None:
                notes = [*notes, f"Not shown, being {reason}: {count(marks.to_numpy().sum(), 'cell')}."]
        return notes

    def _values_chart(self, causes: CauseMap) -> ui.Block:
        result, lesson = self._shown, self._present_lesson()
        self._shows_intervals = self.method == "posterior"
        log = plot.is_logged(result, self._column)
        rows = plot.feature_rows(
            result, self._column, self._interval(), lesson.masked.truth if lesson else None, self.threshold
        )
        further = sorted({row["kind"] for row in rows} & {plot.IMPUTED, plot.TRUE})
        kinds = (plot.MEASURED, plot.TOO_LOW, plot.LOST, *further)
        draw = partial(plot.feature_chart, log=log, kinds=kinds)
        values = chart(self._specs, "feature", self._labels(causes)[self._column], draw, rows, variant=(log, kinds))
        return values | {"help": "Click a column to see it here." + " Lines are 90% intervals." * self._shows_intervals}

    def _more_charts(self, causes: CauseMap) -> ui.Block:
        result = self._shown
        log = plot.is_logged(result, self._column)
        is_positive = plot.is_logged(result, slice(None))
        chances = pd.DataFrame(causes.probabilities).mean().to_numpy()
        kinds = np.select(
            [chances > self.threshold, chances <= self.threshold], [plot.TOO_LOW, plot.LOST], plot.COMPLETE
        )
        rows = abundance_rows(result.study, kind=kinds, **({} if self.teaching else {"at": self._columns}))
        dots = chart(
            self._specs,
            "abundance",
            "Missing share by abundance",
            partial(abundance_chart, log=is_positive, by_mechanism=True),
            rows,
            variant=(is_positive, self.teaching),
            selects=None if self.teaching else "features",
        )
        dots |= {"on": self._pick, "clicks": True} if self.teaching else {}
        if result.detection_curves is None:
            curve = ui.text("no curve", "Only the model posterior fits a detection curve and gives intervals.", "help")
        else:
            title = f"Detection curve of {self._labels(causes)[self._column]}"
            rows = plot.curve_rows(result, self._column)
            curve = chart(self._specs, "detection", title, partial(plot.curve_chart, log=log), rows, variant=log)
        return ui.group("charts", "charts", dots, curve)

    def _describe(self) -> str:
        return f"method={self.method!r}, threshold={self.threshold}, teaching={self.teaching}"


class EmbeddedExplorer(MechanismExplorer):
    """The explorer in the workbench. It gives no count at the threshold, which could contradict the diagnosis."""

    def _verdict(self, probabilities: Floats) -> str:
        return (
            "Orange blocks are missing values that were probably too low to detect, and blue dots were probably "
            "lost at random."
        )

    def _code_page(self) -> dict[str, Callable[[], Iterable[ui.Block | None]]]:
        return {}


def options_of(explorer: MechanismExplorer) -> dict[str, Any]:
    """The options of the explorer's method at the current settings."""
    if explorer.method == "mai":
        return {**MAI_PAIR, "threshold": explorer.threshold}
    return {"gaps": "simulated"} if explorer.teaching else {}
