"""Which features differ, and which of those findings depend on the missing values."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import traitlets

from imputekit import plot
from imputekit._core import (
    DATA,
    Action,
    Note,
    RandomState,
    TableError,
    as_note,
    as_seed,
    call,
    check_non_negative,
    check_share,
    without_defaults,
)
from imputekit.inference import (
    Contrasts,
    Covariates,
    Fillings,
    Question,
    Sensitivity,
    analyse,
    prepare,
    readable,
    sensitivity,
    study_for,
)
from imputekit.io import write_findings
from imputekit.result import Result, filling_of
from imputekit.study import STANDARD_COLUMN, Labels, feature_labels, group_column
from imputekit.widgets import _blocks as ui
from imputekit.widgets._base import Download
from imputekit.widgets._charts import chart
from imputekit.widgets._design import DesignControls
from imputekit.widgets._findings_view import (
    effect_stops,
    feature_in_words,
    few_samples_warning,
    findings_table,
    standards_fold,
    tally,
    ways_table,
)
from imputekit.widgets._notes import is_complete, note_blocks, plain_lines
from imputekit.widgets._paged_table import PagedTable
from imputekit.widgets._panel import Panel

if TYPE_CHECKING:
    from imputekit.widgets._steps.step import StepContext

ALPHAS = (0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25)
MIN_EFFECTS = (0, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3)
DESIGN = ("by", "covariates", "pairs", "reference", "contrasts")


class Conclusions(Panel):
    """The named findings of `imputekit.sensitivity`, as a table and a volcano plot. Click a feature to see its samples.

    Parameters
    ----------
    data : Study or table
        The table with its gaps, not a filled one.
    by : str or sequence, optional
        A column of `study.samples`, or one label per sample. By default a column with a name such as "group". Without
        one, the widget asks.
    methods, covariates, pairs, reference, contrasts, alpha, log, shared_error, zeros, random_state
        As in `imputekit.sensitivity`.
    min_effect : float
        Smaller effects are shown as no finding. It changes no p or q.

    Attributes
    ----------
    by : str, sequence or None
        What is compared. This and the next six can be set and observed. A new `by` clears `reference` and `contrasts`.
    covariates : str, list of str, DataFrame or None
        What is adjusted for.
    pairs : str, sequence or None
        Each sample's subject.
    reference : label or None
        The group that the others are compared with.
    contrasts : pair, dict, list or None
        What is compared instead.
    alpha : float
        A finding has q below this.
    min_effect : float
        Smaller effects are shown as no finding.
    selected_features : list
        The names of the selected features. The one with the lowest p is shown up close. Can be set, observed and
        linked.
    """

    _kind = "conclusions"
    _heavy = ("_fillings", "_check", "_interval", "_design", "_judged", "_result")

    _finds_groups = True

    by = traitlets.Any().tag(setting=True)
    covariates = traitlets.Any().tag(setting=True)
    pairs = traitlets.Any().tag(setting=True)
    reference = traitlets.Any().tag(setting=True)
    contrasts = traitlets.Any().tag(setting=True)
    alpha = traitlets.Float().tag(setting=True)
    min_effect = traitlets.Float().tag(setting=True)

    def __init__(
        self,
        data: Any,
        by: Labels | None = None,
        methods: Sequence[str] | None = None,
        *,
        covariates: Covariates | None = None,
        pairs: Labels | None = None,
        reference: Hashable | None = None,
        contrasts: Contrasts | None = None,
        alpha: float = 0.05,
        min_effect: float = 0.0,
        log: str | bool = "auto",
        shared_error: str | float = "auto",
        zeros: str | None = None,
        random_state: RandomState = 0,
    ) -> None:
        self._study, seed = (
            study_for(data, Question("" if by is None else by, covariates, pairs), zeros),
            as_seed(random_state),
        )
        self._fillings = Fillings(self._study, methods, seed, self._given_result())
        self._fixed: dict[str, Any] = {"methods": methods, "log": log, "zeros": zeros, "random_state": seed}
        self._shared_error, self._sheet, self._design = shared_error, PagedTable("q"), DesignControls(self._study, self)
        self._check: Sensitivity | None = None
        self._asked: tuple[object, ...] = ()
        self._judged: tuple[Hashable, pd.DataFrame, pd.DataFrame] | None = None
        self._interval: tuple[pd.DataFrame, pd.DataFrame] | None = None
        self._shown_test, self._labels = "", feature_labels(self._study)
        if by is None and self._finds_groups and (named := group_column(self._study.samples)) is not None:
            by = str(named) if self._design.can_test(named) else None
        design = dict(zip(DESIGN, (by, covariates, pairs, reference, contrasts), strict=True))
        super().__init__(**design, alpha=alpha, min_effect=min_effect)

    def _given_result(self) -> Result | None:
        """An imputation of this table that can be reused, if there is one."""
        return None

    @property
    def findings(self) -> pd.DataFrame:
        """The frame that `imputekit.sensitivity` gives at these settings. `min_effect` does not change it."""
        with self._lock:
            return self._current().frame(self.alpha)

    @property
    def code(self) -> str:
        """The call that gives `findings`."""
        return call("ik.sensitivity", DATA, **self._arguments())

    def _arguments(self) -> dict[str, Any]:
        given = self._fixed | {"alpha": self.alpha, "shared_error": self._shared_error}
        return self._design.as_arguments() | without_defaults(sensitivity, given)

    def _current(self) -> Sensitivity:
        if self.by is None:
            raise TableError("Nothing is compared yet. Choose the column that names the groups.")
        asked = (*(getattr(self, name) for name in DESIGN), self._shared_error, self._fixed["log"])
        if self._check is None or any(now is not then for now, then in zip(asked, self._asked, strict=True)):
            experiment = prepare(self._study, Question(*(getattr(self, name) for name in DESIGN)), self._fixed["log"])
            self._check = Sensitivity.of(analyse(experiment, self._shared_error), self._fillings)
            self._asked, self._judged = asked, None
        return self._check

    @traitlets.observe("by")
    def _drop_old_groups(self, change: Any) -> None:
        if self._check is not None:
            self._trait_values.update(self._design.fitting(change.new))

    @traitlets.observe("_selection")
    def _follow_selection(self, _: Any) -> None:
        self._refresh()

    def _blocks(self) -> Iterator[ui.Block | None]:
        if self.by is None:
            yield self._design.block(None)
            yield from note_blocks("advice", [self._design.advice], self._settle, "note")
            return
        check = self._current()
        names = list(check.analysis.tests)
        name = self._shown_test if self._shown_test in names else names[0]
        tests, shown = self._tests(check, name)
        check_non_negative("min_effect", self.min_effect)
        kinds = plot.readable_kinds(shown, self.min_effect)
        yield self._design.block(check.analysis.experiment.design.model_frame)
        yield from note_blocks("warning", self._warnings(check), self._settle)
        yield few_samples_warning(check.analysis.experiment.design.group)
        yield ui.text("status", tally(shown, self.min_effect), "lead")
        chosen = self._chosen(tests)
        table = findings_table(shown, self._study.data.columns, self.min_effect)
        rows = self._sheet.block("Compounds", table, chosen, self._choose, ties=tests["p"].to_numpy()[table.index])
        yield ui.group("main", "beside", rows, self._volcano(tests, kinds))
        reset = "Use the usual shared error" if self._shared_error else "Allow for errors that replicates share"
        sizes = effect_stops(shown, sorted({*MIN_EFFECTS, self.min_effect}))
        yield ui.controls(
            "thresholds",
            ui.menu("Show", names, name, partial(setattr, self, "_shown_test")) if len(names) > 1 else None,
            ui.slider("False discovery rate (q)", ALPHAS, self.alpha, self._setter("alpha")),
            ui.menu("Smallest effect", sizes, self.min_effect, self._setter("min_effect")) | {"type": "slider"},
            None if self._shared_error == "auto" else ui.button(reset, partial(setattr, self, "_shared_error", "auto")),
            ui.button("Download the findings", self._download),
        )
        if chosen is not None:
            yield ui.group("feature", "halves", *self._feature(check, name, tests, shown, chosen))
        notes = [note for note in check.analysis.notes if note not in check.analysis.warnings]
        yield standards_fold(shown, [note for note in notes if as_note(note).code == "standards-effect"])
        others = plain_lines(note for note in notes if as_note(note).code != "standards-effect")
        yield ui.fold("Notes on this test", ui.bullets("notes", others)) if others else None
        yield ui.text("code", self.code, "code")

    def _warnings(self, check: Sensitivity) -> list[Note]:
        return check.analysis.warnings

    def _settle(self, action: Action) -> Callable[[], object] | None:
        return partial(self._change, dict(action.arguments)) if action.stage == "test" and is_complete(action) else None

    def _change(self, arguments: dict[str, Any]) -> None:
        """Apply the test's arguments that a note's button passes."""
        before = self._shared_error, self._fixed
        self._shared_error = arguments.pop("shared_error", self._shared_error)
        self._fixed = self._fixed | {"log": arguments.pop("log", self._fixed["log"])}
        try:
            for name, value in arguments.items():
                setattr(self, name, value)
            self._current()
        except ValueError:
            self._shared_error, self._fixed = before
            raise

    def _tests(self, check: Sensitivity, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The findings of one test under the features' labels, and their readable form."""
        check_share("alpha", self.alpha)
        if self._judged is None or self._judged[0] != (name, self.alpha):
            judged = check.judged(name, self.alpha)
            tests = check.analysis.tests[name].assign(**{title: own.to_numpy() for title, own in judged.items()})
            tests = tests.set_axis(self._labels)
            tests.attrs = {"alpha": self.alpha}
            self._judged = (name, self.alpha), tests, readable(tests, self._study)
        return self._judged[1:]

    def _chosen(self, tests: pd.DataFrame) -> int | None:
        """The selected feature, or else the strongest."""
        selected, p = self._selection["features"], tests["p"].to_numpy()
        is_standard = tests.get(STANDARD_COLUMN, np.zeros(len(p), dtype=bool))
        among = np.array(selected) if selected else np.flatnonzero(~is_standard)
        if (~np.isnan(p[among])).any():
            return int(among[np.nanargmin(p[among])])
        return selected[0] if selected else None

    def _choose(self, at: int) -> None:
        self._selection = {"samples": list(range(len(self._study.data))), "features": [at]}

    def _volcano(self, tests: pd.DataFrame, kinds: Any) -> ui.Block:
        title, rows = plot.effect_title(tests), plot.volcano_rows(tests, kinds, self.alpha, self.min_effect)
        draw = partial(plot.readable_volcano_chart, title=title)
        return chart(
            self._specs, "volcano", "Size and certainty of each change", draw, rows, variant=title, selects="features"
        )

    def _feature(
        self, check: Sensitivity, name: str, tests: pd.DataFrame, shown: pd.DataFrame, at: int
    ) -> Iterator[ui.Block]:
        result, model_frame = self._fillings.result(self._fillings.first), check.analysis.experiment.design.model_frame
        has_gaps, log = bool(tests["missing"].iat[at]), bool(check.analysis.experiment.logged[at])
        if has_gaps and self._interval is None and filling_of(result).uncertainty is not None:
            self._interval = result.interval(plot.INTERVAL_LEVEL)
        draw, variant = (
            partial(plot.group_chart, model_frame=model_frame, log=log),
            (model_frame.by.name, tuple(model_frame.groups), log),
        )

        def samples() -> ui.Block:
            rows = plot.group_rows(result, at, model_frame, self._interval)
            return chart(self._specs, "groups", str(tests.index[at]), draw, rows, variant=variant)

        yield self._unless_changed("samples", (check, at), samples)
        is_tipped = has_gaps and tests["q"].iat[at] < self.alpha
        point = check.tipping_points(name, self.alpha, np.array([at]))[0] if is_tipped else None
        words = ui.text("feature", feature_in_words(shown.iloc[at], point, takes_logs=log), "prose")
        # With no missing value, the other treatments have nothing to say about this feature.
        yield ui.group("about", "stack", words, ways_table(check, name, at) if has_gaps else None)

    def _download(self) -> Download:
        findings = self.findings
        with tempfile.TemporaryDirectory() as folder:
            write_findings(findings, path := Path(folder) / "findings.xlsx", readable(findings, self._study))
            return Download(path.name, path.read_bytes())

    def _describe(self) -> str:
        return f"by={self.by if isinstance(self.by, str | None) else 'labels'!r}, alpha={self.alpha:g}"


class EmbeddedConclusions(Conclusions):
    """The findings as a page of the workbench. It reuses the workbench's result, and stores the design there."""

    def __init__(
        self, data: Any, made: Result | None, context: StepContext, *, asks: bool = False, **options: Any
    ) -> None:
        """With `asks`, it waits for the user to say what is compared."""
        self._result, self._step_context, self._finds_groups = made, context, not asks
        super().__init__(data, min_effect=context.flow.choices.display.get("min_effect", 0.0), **options)

    def _given_result(self) -> Result | None:
        return self._result

    def _warnings(self, check: Sensitivity) -> list[Note]:
        """Here numbers are a trend only if the user has said so."""
        return [note for note in super()._warnings(check) if as_note(note).code != "numbers-as-trend"]

    def _settle(self, action: Action) -> Callable[[], object] | None:
        return super()._settle(action) if action.stage == "test" else self._step_context.settle(action)

    def _refresh(self) -> None:
        super()._refresh()
        choices = self._step_context.flow.choices
        choices.testing = {} if self.by is None else {k: v for k, v in self._arguments().items() if v is not None}
        if self._check is not None and self.by is not None and self._design.holds_codes(self.by):
            choices.is_trend = self._check.analysis.experiment.design.model_frame.is_slope
        self._step_context.display("min_effect", self.min_effect)
        self._step_context.note_choices()
