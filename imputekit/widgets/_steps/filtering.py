"""The step that leaves out sparse and unreliable features, blanks and QCs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from imputekit._core import Floats, count
from imputekit.study import RULES, Shared, Study, can_measure, missing_shares, quality, sample_roles, signal_of
from imputekit.widgets import _blocks as ui
from imputekit.widgets._steps.step import Part, Step
from imputekit.widgets._steps.wording import summary
from imputekit.widgets._workflow import MOST_GROUPS

ROLES = {"blank": "blanks", "qc": "QCs", "standard": "standards"}
RATIOS = [1, 1.5, 2, 3, 5, 10, 20, 50, 100]
# By argument: the label, the stops, and what it is for.
QUALITY = {
    "min_qc_detection": ("Least share of QCs that show it", ui.shares(5, 5), "70% is usual."),
    "max_qc_rsd": ("Most RSD in the QCs", ui.shares(5, 5), "How much repeats differ. 20 to 30% is usual."),
    "max_d_ratio": ("Most D-ratio", ui.shares(5, 5), "The QCs' SD over the samples'. 50% is usual."),
    "min_blank_ratio": (
        "Least ratio to the blanks",
        RATIOS,
        "How far it stands above the background. 3 to 20 is usual.",
    ),
}


class FilterStep(Step):
    key = "filter"
    advice = "Leave out what would be mostly guessed, or was badly measured. Orange bars go."
    inputs = Part.STUDY
    outputs = Part.STUDY

    _loaded: Study | None = None

    def _follow_table(self) -> Study:
        """What depends on the table alone is kept while the sliders move."""
        if (loaded := self.desk.flow.table(self.desk.flow.loaded)) is not self._loaded:
            usable = [name for name in QUALITY if can_measure(name, loaded.samples)]
            self._measures = {name: quality(name, signal_of(loaded)) for name in usable}
            self._loaded, self._roles = loaded, set(sample_roles(loaded.samples))
            self._groupings = {
                name: name
                for name, labels in loaded.samples.items()
                if isinstance(name, str) and 1 < labels.nunique() <= MOST_GROUPS
            }
            self._run: Sequence[ui.Block] = ()
            self._shares: tuple[Study, Floats, Floats] | None = None
        return loaded

    def has_more(self) -> bool:
        self._follow_table()
        return not self._run

    def advance(self) -> None:
        from imputekit import plot
        from imputekit.widgets._charts import whole_chart

        self._run = [
            whole_chart("run_order", plot.run_order(Shared(self._follow_table()), of)) for of in ("gaps", "signal")
        ]

    def _change(self, name: str, value: Any) -> None:
        self.desk.flow.refilter(**{name: value})

    def blocks(self) -> Iterator[ui.Block | None]:
        flow, loaded, study = self.desk.flow, self._follow_table(), self.desk.study
        now, without = flow.filtering, flow.filtering.get("without", [])

        def leave_out(role: str, wanted: bool) -> None:
            flow.refilter(without=[other for other in ROLES if (wanted if other == role else other in without)])

        options = {None: "(no grouping)"} | self._groupings
        grouping = ui.menu(
            "Keep a feature seen well in any one", options, now.get("groups"), partial(self._change, "groups")
        )
        yield ui.text("kept", f"Kept {summary(study)}.", "heading")
        yield ui.controls(
            "rules",
            *(
                ui.checkbox(f"Leave out {plural}", role in without, partial(leave_out, role))
                for role, plural in ROLES.items()
                if role in self._roles
            ),
            grouping if self._groupings else None,
        )
        yield ui.group("limits", "halves", *self._sparse(loaded, study), *map(self._quality, self._measures))
        if not self._measures:
            yield ui.text(
                "no qc", "No QC or blank was found by its name or type, so their filters are not offered.", "help"
            )
        yield ui.bullets("dropped", study.notes[len(loaded.notes) :] or ["Nothing is dropped."])
        yield ui.group("run", "halves", *self._run)

    def _sparse(self, loaded: Study, study: Study) -> Iterator[ui.Block]:
        now = self.desk.flow.filtering
        if self._shares is None or self._shares[0] is not study:
            without = now.get("without", ())
            rows = ~sample_roles(loaded.samples).isin(without).to_numpy()
            gaps = np.isnan(loaded.data.to_numpy())[rows][:, loaded.data.columns.isin(study.data.columns)]
            self._shares = study, missing_shares(signal_of(loaded), now.get("groups"), without), gaps.mean(1)
        for side, shares in zip(("feature", "sample"), self._shares[1:], strict=True):
            limit, stops = now.get(name := f"max_missing_per_{side}", 1.0), ui.shares(5)
            slider = ui.slider(f"Most missing per {side}", stops, limit, partial(self._change, name), "{:.0%}")
            yield _with_spread(slider, shares, stops, shares > limit, side, "50% is usual." * (side == "feature"))

    def _quality(self, name: str) -> ui.Block:
        (label, stops, advice), rule, values = QUALITY[name], RULES[name], self._measures[name]
        limit, style = self.desk.flow.filtering.get(name), "{:g} times" if name == "min_blank_ratio" else "{:.0%}"
        options: dict[float | None, str] = {stop: style.format(stop) for stop in sorted({*stops, limit or stops[0]})}
        options = options | {None: "off"} if rule.is_most else {None: "off"} | options
        slider = ui.menu(label, options, limit, partial(self._change, name)) | {"type": "slider"}
        gone = np.zeros(len(values), dtype=bool) if limit is None else rule.fails(values, limit)
        return _with_spread(slider, values, stops, gone, "feature", advice, is_most=rule.is_most)


def _with_spread(
    slider: ui.Block, values: Floats, stops: Sequence[float], gone: Any, noun: str, advice: str, *, is_most: bool = True
) -> ui.Block:
    """A bar for each stop of the slider, with the lines that lie up to it, or from it on."""
    known = ~np.isnan(values)
    size = len(slider["options"])
    bins = np.minimum(np.searchsorted(stops, values[known], side="left" if is_most else "right"), size - 1)
    bars = [np.bincount(bins[cells], minlength=size).tolist() for cells in (~gone[known], gone[known])]
    words = f"{count(gone.sum(), noun)} would go. {advice}"
    spread = {"type": "spread", "label": "spread", "kept": bars[0], "gone": bars[1]}
    return ui.group(f"{slider['label']} limit", "limit", spread, slider, ui.text("count", words, "help"))
