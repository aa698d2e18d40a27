"""The before and after PCA."""

from __future__ import annotations

import json
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import traitlets

from imputekit import plot
from imputekit._core import (
    DATA,
    Flags,
    Name,
    RandomState,
    TableError,
    as_seed,
    call,
    check_choice,
    check_whole,
    count,
    short_labels,
    without_defaults,
)
from imputekit.datasets import Simulation
from imputekit.evaluation import (
    OBSERVED,
    SIDES,
    TRUTH,
    AlignedPCA,
    ZBins,
    aligned_pca,
    end_title,
    errors,
    pca_features,
    plausibility,
    shapes,
)
from imputekit.imputers import DEFAULT_METHOD
from imputekit.plot import Rows, as_rows, texts
from imputekit.result import Result, filling_of, impute
from imputekit.study import as_study, feature_labels, group_column, history_of
from imputekit.widgets import _blocks as ui
from imputekit.widgets._base import NOTHING
from imputekit.widgets._charts import chart, whole_chart
from imputekit.widgets._methods import method_menu
from imputekit.widgets._panel import Panel

SCALINGS = {"unit": "unit variance", "pareto": "Pareto", "none": "centred only"}
AXES = {"shared": "one PCA for both ends", "aligned": "a PCA for each end, aligned"}
# More labels than this, unless they are numbers, would be a colour for each name.
MOST_LABELS = 24
BY_NAME = "auto"
DRAWS = 20
# In a larger table the draws take seconds, so they wait until they are asked for.
MOST_CELLS_WITH_DRAWS = 50_000
HOW_TO_READ = {
    "pca": "A principal component analysis (PCA) draws similar samples close together. Each axis gives the share of "
    "the table's variance that lies along it.",
    "shared": "Both ends are drawn on the components of Before. A point therefore moves only if its values differ.",
    "aligned": "Each end has a PCA of its own. After is rotated and scaled to fit Before, so that a flipped axis does "
    "not look like change.",
    OBSERVED: "A PCA cannot use missing values. Before imputation, each counts as its feature's mean, so it pulls the "
    "point in no direction. A trail is therefore what the imputed values add.",
    TRUTH: "The truth is the table with the true value in each missing or replaced cell.",
    "draws": "Some methods give draws, which are several equally likely versions of the imputed table. An ellipse "
    "shows where a point lies in about 90% of them.",
    "limits": "A small move does not show that a method is right. If values lay below the detection limit, a good "
    "method should move the points.",
    "selecting": "Click a point or drag over several to select them. Click the background to clear the selection.",
}


class PCAComparison(Panel):
    """A PCA whose points move from before imputation to after it. Drag in a chart to select.

    Parameters
    ----------
    data : Study, table, Simulation or Result
        The table with its missing values. With a simulation, either end can be the truth. A Result alone stands for
        its table and for `result`.
    result : Result, optional
        Of that table. By default, that of the default method.
    before : str
        "observed", "truth" or a method's key.
    of, scaling, axes, only_incomplete
        As in `imputekit.evaluation.aligned_pca`.
    side_by_side : bool
        Whether the two ends get a panel each.
    show_draws : bool, optional
        Whether ellipses show how far the points wander over 20 draws. By default they do in up to 50,000 cells.
    color : str or None
        A column of the metadata, or None for the imputed share. By default the group, if there is one.
    components : (int, int)
        The components to draw across and up, counted from 1.
    zeros, random_state
        As in `imputekit.impute`, for the methods chosen in the menu.

    Attributes
    ----------
    method : str
        The end after: a method's key, or "truth". This and the next nine can be set and observed.
    before : str
        The end before: "observed", "truth" or a method's key.
    axes : {"shared", "aligned"}
        Whether both ends are projected onto one PCA, or each has its own.
    only_incomplete : bool
        Whether the features with no missing value are left out.
    side_by_side : bool
        Whether the two ends get a panel each.
    show_draws : bool
        Whether the ellipses are drawn.
    of : {"samples", "features"}
        What the points are.
    scaling : {"unit", "pareto", "none"}
        Features are divided by their SD, by its root, or by nothing.
    color : str or None
        The column that colours the points, or None for the imputed share.
    components : (int, int)
        The components that are drawn.
    result : Result
        That of `method`. While that is the truth, it stays that of the last method.
    selected_samples : list
        The names of the selected samples. Can be set, observed and linked.
    selected_features : list
        The same for features.
    """

    _kind = "pca"
    _is_embedded = False
    _heavy = ("_given", "result", "_results", "_simulation")

    method = traitlets.Unicode().tag(setting=True)
    before = traitlets.Unicode().tag(setting=True)
    axes = traitlets.Unicode().tag(setting=True)
    only_incomplete = traitlets.Bool().tag(setting=True)
    side_by_side = traitlets.Bool().tag(setting=True)
    show_draws = traitlets.Bool().tag(setting=True)
    of = traitlets.Unicode().tag(setting=True)
    scaling = traitlets.Unicode().tag(setting=True)
    color = traitlets.Any().tag(setting=True)
    components = traitlets.Tuple().tag(setting=True)

    def __init__(
        self,
        data: Any,
        result: Result | None = None,
        *,
        before: str = OBSERVED,
        of: str = "samples",
        scaling: str = "unit",
        color: Hashable | None = BY_NAME,
        components: tuple[int, int] = (1, 2),
        axes: str = "shared",
        only_incomplete: bool = False,
        side_by_side: bool = False,
        show_draws: bool | None = None,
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
        self._simulation = data if isinstance(data, Simulation) else None
        self.result = result or impute(self._study, DEFAULT_METHOD, random_state=self._seed)
        self._results = {self.result.method: self.result}
        if color == BY_NAME and BY_NAME not in self._study.samples:
            color = group_column(self._study.samples) if of == "samples" else None
        super().__init__(
            method=self.result.method,
            before=before,
            of=of,
            scaling=scaling,
            color=color,
            components=tuple(components),
            axes=axes,
            only_incomplete=only_incomplete,
            side_by_side=side_by_side,
            show_draws=self._study.data.size <= MOST_CELLS_WITH_DRAWS if show_draws is None else show_draws,
        )

    @property
    def code(self) -> str:
        """The call that draws the PCA. `result` stands for the one that you passed."""
        looks = {"color": self.color, "components": self.components, "side_by_side": self.side_by_side}
        before = None if self.before == OBSERVED else self._code_of(self.before)
        options = without_defaults(plot.pca, looks) | without_defaults(aligned_pca, self._options())
        return call("ik.plot.pca", self._code_of(self.method), self.of, before=before, **options)

    def _code_of(self, end: str) -> Name:
        if end == TRUTH:
            return DATA
        if self._given is not None and end == self._given.method:
            return Name("result")
        return Name(call("ik.impute", DATA, method=end, zeros=self._zeros, random_state=self._seed))

    def _options(self) -> dict[str, Any]:
        draws = DRAWS if self.show_draws else 0
        return {"scaling": self.scaling, "axes": self.axes, "only_incomplete": self.only_incomplete, "draws": draws}

    def _end(self, name: str) -> Result | Simulation:
        if name == TRUTH:
            if self._simulation is None:
                raise ValueError(
                    "The truth is known only in a simulation. Pass one, such as simulate_teaching_study()."
                )
            return self._simulation
        if self._given is not None and name == self._given.method:
            return self._given
        if name not in self._results:
            self._results[name] = impute(self._study, name, random_state=self._seed)
        return self._results[name]

    def _current(self) -> AlignedPCA:
        check_choice("of", self.of, SIDES)
        if len(self.components) != 2:
            raise ValueError(f"components must be a pair of numbers, not {self.components!r}.")
        for number in self.components:
            check_whole("components", number)
        after = self._end(self.method)
        before = "auto" if self.before == OBSERVED else self._end(self.before)
        options = self._options()
        options.update(of=self.of, before=before, n_components=max(5, *self.components))
        aligned = self._unless_changed("pca", (after, *options.values()), lambda: aligned_pca(after, **options))
        self.result = after if isinstance(after, Result) else self.result
        self._results = {name: self._results[name] for name in (self.before, self.method) if name in self._results}
        return aligned

    def _colourings(self) -> dict[Any, str]:
        metadata = self._study.samples if self.of == "samples" else self._study.features
        usable = [
            name
            for name, column in metadata.items()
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
        aligned = self._current()
        yield self._pca(aligned)
        pages: dict[str, Callable[[], Iterable[ui.Block | None]]] = {
            "Histogram, skewness and kurtosis": self._distributions,
            "Imputed values": self._imputed_values,
            "Options": partial(self._settings, aligned),
            "How to read it": partial(self._explanation, aligned),
        }
        yield ui.drawer("more", pages | ({} if self._is_embedded else {"Code": self._code_page}))

    def _meaning(self, aligned: AlignedPCA) -> str:
        sign = "A large move" if self.side_by_side else "A long trail"
        if TRUTH in aligned.ends:
            meaning = "imputation put it far from its true position"
        elif OBSERVED in aligned.ends:
            meaning = "its position depends on imputed values"
        else:
            meaning = "its position depends on the choice of method"
        return f"Each point is a {self.of[:-1]}. {sign} means that {meaning}."

    def _finding(self, aligned: AlignedPCA) -> str:
        if not aligned.imputed.any():
            return "No value is missing, so there is nothing to impute."
        if self.before == self.method:
            return f"Before and After both show {end_title(self.method)}. Change one of them to compare."
        share = aligned.movement(self.components)
        return f"A typical {self.of[:-1]} moves {share:.0%} of the usual distance between two {self.of}."

    def _end_menu(self, label: str, name: str, *others: str) -> ui.Block:
        """The menu for Before or After. The observed values and the truth are listed above the methods."""
        ends = [*others, *([TRUTH] if self._simulation else [])]
        first = {end: end_title(end).capitalize() for end in ends}
        given = [self._given.method] if self._given else []
        return method_menu(getattr(self, name), self._setter(name), given, first) | {"label": label}

    def _pca(self, aligned: AlignedPCA) -> ui.Block:
        """widgets/pca.js draws it, and puts its slider between the first two controls."""
        colours = plot.point_colours(self._study, aligned, self.of, self.color, self.only_incomplete)
        rows = plot.pca_rows(aligned, self.components, colours)
        if self.of == "features":
            rows = _placed(rows, pca_features(self._study, self.only_incomplete))
        ends = plot.end_labels(aligned)
        panels = ("before", "after") if self.side_by_side else (None,)
        return {
            "type": "pca",
            "label": "pca",
            "title": f"PCA of {self.of}. {ends[0]}. {ends[1]}.",
            "meaning": self._meaning(aligned),
            "finding": self._finding(aligned),
            "rows": json.dumps(rows),  # as text, so that the browser sees at once that they are unchanged
            "labels": self._unless_changed("labels", (self.of,), lambda: short_labels(self._names())),
            "axes": [plot.axis_titles(aligned, self.components, when) for when in panels],
            "ends": ends,
            "sideBySide": self.side_by_side,
            "colouring": {"name": str(colours.name), "label": short_labels([colours.name])[0]},
            "categories": plot.category_looks(colours),
            "ramp": plot.RAMP_COLOURS,
            "areas": plot.point_areas(len(rows)),
            "selects": self.of,
            "shape": self._study.data.shape,
            "picture": partial(plot.pca_chart, aligned, self.of, self.components, colours, self.side_by_side),
            "blocks": [
                self._end_menu("Before", "before", OBSERVED),
                ui.text("after", ends[1], "plain") if self._is_embedded else self._end_menu("After", "method"),
                ui.checkbox("Side by side", self.side_by_side, self._setter("side_by_side")),
            ],
        }

    def _names(self) -> list[str]:
        return texts(self._study.data.index) if self.of == "samples" else feature_labels(self._study)

    def _settings(self, aligned: AlignedPCA) -> Iterator[ui.Block]:
        axes = {number: f"PC{number}" for number in range(1, aligned.after.shape[1] + 1)}
        names = self._names()
        chosen = self._selection[self.of]
        points = {None: count(len(chosen), self.of[:-1]) if 1 < len(chosen) < len(names) else "none"}
        highlighted = chosen[0] if len(chosen) == 1 else None
        yield ui.controls(
            "what",
            ui.checkbox("Only features with missing values", self.only_incomplete, self._setter("only_incomplete")),
            ui.checkbox("Spread over the draws", self.show_draws, self._setter("show_draws")),
            ui.menu("Scaling", SCALINGS, self.scaling, self._setter("scaling")),
            ui.menu("Axes", AXES, self.axes, self._setter("axes")),
        )
        yield ui.controls(
            "how",
            ui.menu("Points", SIDES, self.of, self._setter("of")),
            ui.menu("Colour", self._colourings(), self.color, self._setter("color")),
            ui.menu("Across", axes, self.components[0], partial(self._choose_component, 0)),
            ui.menu("Up", axes, self.components[1], partial(self._choose_component, 1)),
            ui.menu("Highlight", points | dict(enumerate(names)), highlighted, self._highlight) | {"search": True},
        )

    def _explanation(self, aligned: AlignedPCA) -> Iterator[ui.Block]:
        shown = {"pca", self.axes, *aligned.ends, "draws", "limits", "selecting"}
        lines = {topic: words for topic, words in HOW_TO_READ.items() if topic in shown}
        if self.axes == "aligned":
            lines["aligned"] += f" The two then differ in {aligned.procrustes:.1%} of their variance (Procrustes)."
            lines |= {OBSERVED: aligned.basis} if OBSERVED in lines else {}
        yield ui.bullets("explanation", lines.values())

    def _distributions(self) -> Iterator[ui.Block]:
        result, kept = self.result, pca_features(self._study, only_incomplete=False)
        bins, measures = self._unless_changed("shapes", (result,), lambda: (ZBins(result, log=True), shapes(result)))
        samples, features = self._selection["samples"], self._selection["features"]
        is_selected = bool(samples and features)
        part = (samples, np.isin(np.flatnonzero(kept), features)) if is_selected else (slice(None), slice(None))
        title = "Selected cells" if is_selected else "All cells"
        charts = [chart(self._specs, "histogram", title, plot.histogram_chart, as_rows(bins.histogram(*part)))]
        for measure, meaning in (("skewness", "lopsided"), ("kurtosis", "heavy-tailed")):
            rows, draw = _placed(plot.shape_rows(measures, measure), kept), partial(plot.shape_chart, measure=measure)
            drawn = chart(
                self._specs, measure, measure.title(), draw, rows, guide="shape", selects="features", brush=True
            )
            charts.append(drawn | {"help": f"{measure.title()} says how {meaning} a distribution is. {drawn['help']}"})
        yield ui.text(
            "subject", f"These charts compare the observed values with the table that “{result.method}” imputed."
        )
        yield ui.group("shapes", "charts", *charts)

    def _imputed_values(self) -> list[ui.Block]:
        return self._unless_changed("fills", (self.result,), lambda: list(self._checks(self.result)))

    def _checks(self, result: Result) -> Iterator[ui.Block]:
        found = plausibility(result, self._seed)
        if self._simulation is not None and result.missing.any(axis=None):
            error = errors(self._simulation.truth, filling_of(result).values, result.missing)["nrmse"]
            words = f"The values that “{result.method}” imputed typically miss the truth by {error:.2f} SDs (NRMSE)."
            yield ui.text("error", words, "heading")
        yield ui.text("agreement", found.words)
        if result.missing.any(axis=None):
            yield whole_chart("fills", plot.fills_of(found))

    def _code_page(self) -> Iterator[ui.Block]:
        yield ui.text("code", self.code, "code")
        result = self._code_of(self.result.method)
        charts = (call(f"ik.plot.{name}", Name("result")) for name in ("histogram", "skewness", "kurtosis", "fills"))
        yield ui.text("others", "The other charts:", "help")
        yield ui.text("other code", "\n".join([*[f"result = {result}"] * (result != "result"), *charts]), "code")

    def _describe(self) -> str:
        return f"method={self.method!r}, of={self.of!r}"


def _placed(rows: Rows, kept: Flags) -> Rows:
    """Renumber the rows' `at` from positions among the `kept` features to positions in the whole table."""
    positions = np.flatnonzero(kept).tolist()
    return [row | {"at": positions[row["at"]]} for row in rows]


class EmbeddedPCA(PCAComparison):
    _is_embedded = True  # the workbench has its own menu of methods, and its own code
