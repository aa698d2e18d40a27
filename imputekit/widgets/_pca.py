"""The before and after PCA."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any

import numpy as np
import traitlets

from imputekit import plot
from imputekit._core import DATA, Name, RandomState, TableError, as_seed, call, check_choice, check_whole, count
from imputekit.evaluation import SIDES, AlignedPCA, ZBins, aligned_pca, beside_another, shapes
from imputekit.imputers import DEFAULT_METHOD
from imputekit.plot import Rows, as_rows, texts
from imputekit.result import Result, impute
from imputekit.study import as_study, feature_labels, group_column, history_of
from imputekit.widgets import _blocks as ui
from imputekit.widgets._base import NOTHING
from imputekit.widgets._charts import chart, whole_chart
from imputekit.widgets._methods import method_menu
from imputekit.widgets._panel import Panel

SCALINGS = {"unit": "unit variance", "pareto": "Pareto", "none": "centred only"}
# More labels than this, unless they are numbers, would be a colour for each name.
MOST_LABELS = 24
BY_NAME = "auto"


class PCAComparison(Panel):
    """Whether the fills are plausible, beside a second method's, and PCA before and after. Drag in a chart to select.

    Parameters
    ----------
    data : Study, table or Result
        The table with its gaps. A Result alone stands for its table and for `result`.
    result : Result, optional
        Of that table. By default, that of the default method.
    of, scaling
        As in `imputekit.evaluation.aligned_pca`.
    color : str or None
        A column of the metadata, or None for the imputed share. By default the group, if there is one.
    components : (int, int)
        The components to draw across and up, counted from 1.
    zeros, random_state
        As in `imputekit.impute`, for the methods chosen in the menu.

    Attributes
    ----------
    method : str
        The key of the method shown. This and the next four can be set and observed.
    of : {"samples", "features"}
        What the points are.
    scaling : {"unit", "pareto", "none"}
        Features are divided by their SD, by its root, or by nothing.
    color : str or None
        The column that colours the points, or None for the imputed share.
    components : (int, int)
        The components that are drawn.
    result : Result
        That of the method shown.
    selected_samples : list
        The names of the selected samples. Can be set, observed and linked.
    selected_features : list
        The same for features.
    """

    _kind = "pca"
    _has_menu = True
    _heavy = ("_given", "result", "_aligned", "_shapes", "_bins")

    method = traitlets.Unicode().tag(setting=True)
    of = traitlets.Unicode().tag(setting=True)
    scaling = traitlets.Unicode().tag(setting=True)
    color = traitlets.Any().tag(setting=True)
    components = traitlets.Tuple().tag(setting=True)

    def __init__(
        self,
        data: Any,
        result: Result | None = None,
        *,
        of: str = "samples",
        scaling: str = "unit",
        color: Hashable | None = BY_NAME,
        components: tuple[int, int] = (1, 2),
        zeros: str | None = None,
        random_state: RandomState = 0,
    ) -> None:
        if isinstance(data, Result) and result is None:
            data, result = data.study, data
        if not isinstance(result, Result | None):
            raise TypeError(f"result must be what imputekit.impute returns, not a {type(result).__name__}.")
        zeros = zeros or ("keep" if result is not None and history_of(result.study).zeros == "keep" else None)
        self._study = result.study if result is not None and data is result.study else as_study(data, zeros)
        self._zeros, self._seed = zeros, as_seed(random_state)
        if result is not None and not np.array_equal(result.study.data, self._study.data, equal_nan=True):
            raise TableError("This result is not of this table. Pass the table that was imputed, such as result.study.")
        self._given = result
        self._take(result or impute(self._study, DEFAULT_METHOD, random_state=self._seed))
        if color == BY_NAME and BY_NAME not in self._study.samples:
            color = group_column(self._study.samples) if of == "samples" else None
        super().__init__(method=self.result.method, of=of, scaling=scaling, color=color, components=tuple(components))

    @property
    def code(self) -> str:
        """The call that draws the PCA. `result` stands for the one that you passed."""
        filling = call("ik.impute", DATA, method=self.method, zeros=self._zeros, random_state=self._seed)
        options = {"color": self.color, "components": self.components, "scaling": self.scaling}
        return call("ik.plot.pca", Name("result" if self.result is self._given else filling), self.of, **options)

    def _take(self, result: Result, method: str | None = None) -> None:
        self._verdicts = _verdicts(result, self._seed)
        self._shapes, self._bins = shapes(result), ZBins(result, log=True)
        self.result, self._filled_by = result, method or result.method
        self._aligned: dict[tuple[Any, ...], AlignedPCA] = {}
        self._kept = np.flatnonzero(self._study.data.notna().any())

    def _current(self) -> AlignedPCA:
        check_choice("of", self.of, SIDES)
        if len(self.components) != 2:
            raise ValueError(f"components must be a pair of numbers, not {self.components!r}.")
        for number in self.components:
            check_whole("components", number)
        if self.method != self._filled_by:
            is_given = self._given is not None and self.method == self._given.method
            given = self._given if is_given else None
            self._take(given or impute(self._study, self.method, random_state=self._seed), self.method)
        key = self.of, self.scaling, max(5, *self.components)
        if key not in self._aligned:
            self._aligned[key] = aligned_pca(self.result, self.of, scaling=self.scaling, n_components=key[2])
        return self._aligned[key]

    def _colourings(self) -> dict[Any, str]:
        facts = self._study.samples if self.of == "samples" else self._study.features
        usable = [
            name
            for name, column in facts.items()
            if name == self.color or 1 < column.nunique() <= (np.inf if column.dtype.kind in "fiu" else MOST_LABELS)
        ]
        return {None: "imputed share"} | {name: str(name) for name in usable}

    @traitlets.observe("of")
    def _drop_foreign_colour(self, change: Any) -> None:
        if change.old and self.color not in self._colourings():
            self._trait_values["color"] = None

    @traitlets.observe("_selection")
    def _follow_selection(self, _: Any) -> None:
        self._refresh()

    def _choose_component(self, axis: int, number: int) -> None:
        self.components = (number, self.components[1]) if axis == 0 else (self.components[0], number)

    def _highlight(self, at: int | None) -> None:
        whole = dict(zip(SIDES, (list(range(size)) for size in self._study.data.shape), strict=True))
        self._selection = NOTHING if at is None else whole | {self.of: [at]}

    def _blocks(self) -> Iterator[ui.Block]:
        aligned, chosen = self._current(), self._selection[self.of]
        axes = {number: f"PC{number}" for number in range(1, aligned.after.shape[1] + 1)}
        names = texts(self._study.data.index) if self.of == "samples" else feature_labels(self._study)
        points = {None: count(len(chosen), self.of[:-1]) if 1 < len(chosen) < len(names) else "none"}
        if self._has_menu:
            yield ui.controls(
                "method", method_menu(self.method, self._setter("method"), [self._given.method] if self._given else [])
            )
        yield ui.group("verdicts", "halves", *self._verdicts)
        yield ui.controls(
            "controls",
            ui.menu("Points", SIDES, self.of, self._setter("of")),
            ui.menu("Colour", self._colourings(), self.color, self._setter("color")),
            ui.menu("Across", axes, self.components[0], partial(self._choose_component, 0)),
            ui.menu("Up", axes, self.components[1], partial(self._choose_component, 1)),
            ui.menu("Scaling", SCALINGS, self.scaling, self._setter("scaling")),
            ui.menu(
                "Highlight",
                points | dict(enumerate(names)),
                chosen[0] if len(chosen) == 1 else None,
                self._highlight,
            )
            | {"search": True},
        )
        yield ui.text(
            "status",
            f"Once aligned, before and after differ in {aligned.procrustes:.1%} of their variance (Procrustes, "
            f"{count(len(axes), 'component')}). {aligned.basis} Drag in a chart to select.",
        )
        yield ui.group("main", "beside", self._pca(aligned), self._histogram())
        yield ui.group("shapes", "charts", *map(self._shape, ("skewness", "kurtosis")))
        yield ui.text("code", self.code, "code")

    def _placed(self, rows: Rows) -> Rows:
        """Charts of features leave out the empty ones, and the selection counts all."""
        kept = self._kept.tolist()
        return [row | {"at": kept[row["at"]]} for row in rows]

    def _pca(self, aligned: AlignedPCA) -> ui.Block:
        colours = plot.point_colours(self.result, aligned, self.of, self.color)
        rows, titles = plot.pca_rows(aligned, self.components, colours), plot.axis_titles(aligned, self.components)
        return chart(
            self._specs,
            "pca",
            f"PCA of {self.of}, before and after {self.result.method}",
            partial(plot.pca_chart, titles=titles, colours=colours),
            rows if self.of == "samples" else self._placed(rows),
            variant=(*titles, self.of, self.color),
            selects=self.of,
            brush=True,
        )

    def _histogram(self) -> ui.Block:
        samples, features = self._selection["samples"], self._selection["features"]
        part = (samples, np.isin(self._kept, features)) if samples and features else (slice(None), slice(None))
        title = "Selected cells" if samples and features else "All cells"
        return chart(self._specs, "histogram", title, plot.histogram_chart, as_rows(self._bins.histogram(*part)))

    def _shape(self, measure: str) -> ui.Block:
        rows, draw = self._placed(plot.shape_rows(self._shapes, measure)), partial(plot.shape_chart, measure=measure)
        return chart(self._specs, measure, measure.title(), draw, rows, guide="shape", selects="features", brush=True)

    def _describe(self) -> str:
        return f"method={self.method!r}, of={self.of!r}"


def _verdicts(result: Result, seed: int) -> list[ui.Block]:
    if not result.missing.to_numpy().any():
        return []
    return [
        ui.group(
            f"method {at}",
            "stack",
            ui.text("verdict", found.words, found.grade),
            whole_chart("fills", plot.fills_of(found)),
        )
        for at, found in enumerate(beside_another(result, seed))
    ]


class EmbeddedPCA(PCAComparison):
    _has_menu = False  # the workbench has its own
