"""The kernel tuner."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Any

import traitlets

from imputekit import plot
from imputekit._core import DATA, RandomState, call
from imputekit.evaluation import KernelSearch, finished_search, open_grid
from imputekit.imputers import ROBUSTNESS_GRID, check_robustness
from imputekit.result import Result, impute
from imputekit.study import Shared, Study, feature_labels
from imputekit.widgets import _blocks as ui
from imputekit.widgets._charts import chart
from imputekit.widgets._panel import Panel

# The λ slider's stops. Each is about three times the one before.
ROBUSTNESS_STOPS = {*ROBUSTNESS_GRID, 0.01, 3.0}
# Up to this size, the curves of all stops are worked out while the widget is idle.
MOST_CELLS_PREPARED = 250_000
# Below this correlation, the predictions account for less than a quarter of the variation within features.
WEAK_CORRELATION = 0.5
WEAK_GUIDE = (
    "Each dot is a measured value that was hidden and then predicted. The cloud is flat, so the other features say "
    "little about a value at this setting. Imputed values will lie near their feature's median."
)
HOW_TO_READ = (
    "This method imputes from patterns that features share. The rank is the number of patterns. With too few, it "
    "misses real differences between samples. With too many, it mistakes noise for a pattern.",
    "A larger λ gives extreme values less weight in the fit. At λ = 0, which is the dashed curve, an outlier counts as "
    "much as any other value.",
    "Each setting is tested by cross-validation: some measured values are hidden, and the method predicts them.",
    "The error is given in robust standard deviations (SDs). An error of 1 is as large as a feature's usual variation "
    "between samples.",
    "Only measured values can be hidden, so the error says nothing about values below a detection limit.",
    "Click or drag in either chart to choose a setting.",
)


class KernelTuner(Panel):
    """Sliders for the robustness (λ) and rank of `kernel`, with a live cross-validation curve.

    Parameters
    ----------
    data : Study or table
        Samples in rows, features in columns.
    robustness, rank : optional
        Where the sliders start. By default at the lowest error.
    feature : optional
        The feature whose weights are shown. By default the one whose cells get the least weight.
    replace_outliers : bool
        Whether observed cells that are extreme for their feature and far from the fit get the fitted value.
    zeros, random_state
        As in `imputekit.impute`.
    **options
        Further options of `imputekit.imputers.KernelImputer`, such as `log` or `max_rank`.

    Attributes
    ----------
    robustness : float
        The λ on the slider. This and the next three can be set and observed.
    rank : int
        The rank on the slider.
    feature : str
        The feature whose weights are shown.
    replace_outliers : bool
        Whether `result` has its outliers replaced.
    """

    _kind = "tuner"
    _heavy = ("_search", "_grid", "_last")

    robustness = traitlets.Float().tag(setting=True)
    rank = traitlets.Any().tag(setting=True)
    replace_outliers = traitlets.Bool(True).tag(setting=True)
    feature = traitlets.Any().tag(setting=True)

    def __init__(
        self,
        data: Any,
        *,
        robustness: float | None = None,
        rank: int | None = None,
        feature: Hashable | None = None,
        replace_outliers: bool = True,
        zeros: str | None = None,
        random_state: RandomState = 0,
        **options: Any,
    ) -> None:
        self._grid = grid = open_grid(data, zeros, random_state, options)
        self._begin_search()
        self._study, self._zeros, self._column = grid.study, zeros, 0
        labels = dict(zip(grid.study.data.columns, feature_labels(grid.study), strict=True))
        self._labels = [labels[name] for name in grid.features]
        self._search: KernelSearch | None = None
        self._last: tuple[dict[str, Any], Result] | None = None
        robustness, rank = plot.starting_setting(grid, robustness, rank)
        feature = grid.least_weighted_feature() if feature is None else feature
        super().__init__(robustness=robustness, rank=rank, feature=feature, replace_outliers=replace_outliers)

    def _begin_search(self) -> None:
        """Run the whole search, because the next line of a notebook may read the best setting."""
        self._grid.finish()

    @property
    def search(self) -> KernelSearch:
        """The numbers behind the charts."""
        with self._lock:
            if self._search is None:
                self._search = finished_search(self._grid)
            return self._search

    @property
    def result(self) -> Result:
        """The imputation at the current setting."""
        options = self._options()
        if self._last is None or self._last[0] != options:
            self._last = options, impute(Shared(self._study), "kernel", **options)
        return self._last[1]

    @property
    def code(self) -> str:
        """The call that returns `result`."""
        return call("ik.impute", DATA, method="kernel", zeros=self._zeros, **self._options())

    def _options(self) -> dict[str, Any]:
        return {**self._chosen(), **self._grid.options}

    def _chosen(self) -> dict[str, Any]:
        """The options of `kernel` that the controls set."""
        return {"robustness": self.robustness, "rank": self.rank, "replace_outliers": self.replace_outliers}

    @traitlets.validate("robustness")
    def _check_robustness(self, proposal: Any) -> float:
        check_robustness(proposal.value)
        return float(proposal.value)

    @traitlets.validate("rank")
    def _check_rank(self, proposal: Any) -> int:
        self._grid.check_rank(proposal.value)
        return int(proposal.value)

    def _pick(self, column: int) -> None:
        # By position, since two features can share a name.
        self._column, self.feature = column, self._grid.features.tolist()[column]

    def _move(self, setting: tuple[float, int]) -> None:
        # Checked first, since a refusal inside the block would leave both traits changed.
        check_robustness(setting[0])
        self._grid.check_rank(setting[1])
        with self.hold_trait_notifications():
            self.robustness, self.rank = setting

    def _type_robustness(self, typed: str) -> None:
        try:
            robustness = float(typed.replace(",", "."))
        except ValueError:
            raise ValueError(f"λ must be a number, such as 0.2, not {typed!r}.") from None
        self.robustness = robustness

    def _incomplete(self) -> list[float]:
        """The values of λ whose curves are still to be worked out."""
        is_small = self._study.data.size <= MOST_CELLS_PREPARED
        wanted = sorted({*ROBUSTNESS_STOPS, *self._grid.curves}) if is_small else []
        return [robustness for robustness in wanted if self._grid.known_ranks(robustness) < self._grid.max_rank]

    def _has_more(self) -> bool:
        return not self._grid.is_finished or bool(self._incomplete())

    def _advance(self) -> None:
        """The search comes first. Then the chosen curve is completed, and then the others, shortest first."""
        grid = self._grid
        if not grid.is_finished:
            grid.step()
        elif incomplete := self._incomplete():
            shortest = min(incomplete, key=grid.known_ranks)
            grid.lengthen(self.robustness if self.robustness in incomplete else shortest, grid.max_rank)

    def _about_view(self) -> dict[str, Any]:
        return {"advancesQuietly": True}

    def _blocks(self) -> Iterator[ui.Block]:
        if self._grid.features[self._column] != self.feature:
            self._column = self._grid.column(self.feature)
        yield self._tuning()
        yield ui.drawer("more", self._pages())

    def _pages(self) -> dict[str, Callable[[], list[ui.Block]]]:
        return {
            "Predictions and weights": self._further_charts,
            "Options": self._further_options,
            "How to read it": lambda: [ui.bullets("explanation", HOW_TO_READ)],
            "Code": lambda: [ui.text("code", self.code, "code")],
        }

    def _tuning(self) -> ui.Block:
        """All known curves, which widgets/tuning.js moves among by itself."""
        grid, setting = self._grid, (self.robustness, self.rank)
        grid.curve(*setting)
        figures = {"Cross-validation error": plot.error_curve_chart, "Error of each setting": plot.error_map_chart}
        return {
            "type": "tuning",
            "label": "setting",
            "value": setting,
            "best": grid.best(),
            "curves": [self._curve(robustness) for robustness in sorted({*ROBUSTNESS_STOPS, *grid.curves})],
            "maxRank": grid.max_rank,
            "isLog": plot.has_log_ranks(grid),
            "search": "running" if not grid.is_finished else "stopped" if grid.ends_too_soon() else "done",
            "blocks": [
                *(
                    {"type": "figure", "label": title, "picture": partial(draw, grid, *setting)}
                    for title, draw in figures.items()
                ),
                *self._buttons(),
            ],
            "on": self._move,
        }

    def _buttons(self) -> list[ui.Block]:
        return []

    def _curve(self, robustness: float) -> dict[str, Any]:
        curve = self._grid.curves.get(robustness)
        return {
            "robustness": robustness,
            "error": [] if curve is None else curve.error.round(5).tolist(),
            "standardError": [] if curve is None else curve.standard_error.round(5).tolist(),
        }

    def _further_charts(self) -> list[ui.Block]:
        return [
            ui.controls("feature", ui.finder("Feature", self._labels, self._column, self._pick)),
            ui.group(
                "charts",
                "halves",
                self._unless_changed("held_out", (self._column, self.robustness, self.rank), self._held_out),
                self._unless_changed("weights", (self._column, self.robustness), self._weights),
            ),
        ]

    def _further_options(self) -> list[ui.Block]:
        outliers = ui.checkbox("Replace outliers", self.replace_outliers, self._setter("replace_outliers"))
        exact = ui.field("Another λ", f"{self.robustness:g}", self._type_robustness)
        words = "If outliers are replaced, they get the fitted value, as missing values do."
        return [ui.controls("options", outliers, exact), ui.text("terms", words, "help")]

    def _held_out(self) -> ui.Block:
        rows = plot.held_out_rows(self._grid, self.robustness, self.rank, self._column)
        correlation = plot.held_out_correlation(self._grid, self.robustness, self.rank)
        title = "Held-out against predicted" + f": correlation {correlation:.2f}" * math.isfinite(correlation)
        drawn = chart(self._specs, "held_out", title, plot.held_out_chart, rows)
        return drawn if correlation >= WEAK_CORRELATION else drawn | {"help": WEAK_GUIDE}

    def _weights(self) -> ui.Block:
        rows = plot.weight_rows(self._grid, self._column, self.robustness)
        log = plot.has_log_values(self._grid, rows)
        title = f"Weights in {self._labels[self._column]}"
        return chart(self._specs, "weights", title, partial(plot.weight_chart, log=log), rows, variant=log)

    def _describe(self) -> str:
        return f"robustness={self.robustness}, rank={self.rank}"


class WorkbenchTuner(KernelTuner):
    """The tuner in the workbench. It appears with its first curve, and follows the best setting until it is moved."""

    def __init__(self, study: Study, seed: int, adopt: Callable[[dict[str, Any]], None]) -> None:
        self._adopt = adopt
        super().__init__(study, random_state=seed)
        self.features = self._grid.features
        self._followed = (self.robustness, self.rank)

    def _begin_search(self) -> None:
        self._grid.step()

    def _advance(self) -> None:
        is_following = not self._grid.is_finished and (self.robustness, self.rank) == self._followed
        super()._advance()
        if is_following:
            self._followed = self._grid.best()
            self._move(self._followed)

    def _buttons(self) -> list[ui.Block]:
        # In the tuner's own queue, a press cannot overtake the last move of a slider.
        return [ui.button("Use these settings", lambda: self._adopt(self._chosen()), main=True)]

    def _pages(self) -> dict[str, Callable[[], list[ui.Block]]]:
        """The workbench shows the code of all steps together."""
        return {title: page for title, page in super()._pages().items() if title != "Code"}
