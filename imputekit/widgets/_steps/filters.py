"""The part of the step Clean that leaves out sparse and unreliable features, blanks and QCs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from imputekit._core import Floats, count
from imputekit.study import RULES, Study, can_measure, missing_shares, quality, sample_roles, signal_of
from imputekit.widgets import _blocks as ui
from imputekit.widgets._notes import note_block, plain_lines
from imputekit.widgets._steps.step import StepContext
from imputekit.widgets._workflow import MOST_GROUPS

ROLES = {"blank": "blanks", "qc": "QCs", "standard": "calibration standards"}
RATIOS = [1, 1.5, 2, 3, 5, 10, 20, 50, 100]
# By argument: the label, the stops, and what it is for.
QUALITY = {
    "min_qc_detection": ("Lowest allowed detection rate in the QCs", ui.shares(5, 5), "70% is usual."),
    "max_qc_rsd": (
        "Highest allowed RSD in the QCs",
        ui.shares(5, 5),
        "The relative standard deviation shows how much repeats differ. 20 to 30% is usual.",
    ),
    "max_d_ratio": (
        "Highest allowed D-ratio",
        ui.shares(5, 5),
        "It is the scatter of the QCs divided by that of the samples. 50% is usual.",
    ),
    "min_blank_ratio": (
        "Lowest allowed ratio to the blanks",
        RATIOS,
        "It shows how far a feature stands above the background. 3 to 20 is usual.",
    ),
}


class FilterSection:
    def __init__(self, context: StepContext) -> None:
        self.context = context
        self._table: Study | None = None

    def _follow(self, table: Study) -> None:
        """What depends on the table alone is kept while the sliders move."""
        if table is self._table:
            return
        usable = [name for name in QUALITY if can_measure(name, table.samples)]
        self._measures = {name: quality(name, signal_of(table)) for name in usable}
        self._table, self._roles = table, set(sample_roles(table.samples))
        most = min(MOST_GROUPS, len(table.samples) - 1)  # a column with a value for each sample forms no groups
        self._groupings = {
            name: name
            for name, labels in table.samples.items()
            if isinstance(name, str) and 1 < labels.nunique() <= most and name != "role"
        }
        self._shares: tuple[Study, Floats, Floats] | None = None

    def _change(self, name: str, value: Any) -> None:
        self.context.flow.refilter(**{name: value})

    def blocks(self) -> Iterator[ui.Block | None]:
        flow = self.context.flow
        yield ui.text("heading", "Filter", "heading")
        if not flow.is_study_at_hand:
            yield ui.text("waiting", "The filters follow the normalisation.", "help")
            return
        try:
            table, study = flow.normalised, flow.study
        except ValueError as error:  # as when the sample sheet has no QCs any more
            block = note_block("problem", error, self.context.settle, "problem")
            block["blocks"].append(ui.button("Use the usual filter", partial(setattr, flow.choices, "filtering", None)))
            yield block
            return
        self._follow(table)
        (n, p), (all_n, all_p) = study.data.shape, table.data.shape
        words = f"Kept {n:,} of {count(all_n, 'sample')} and {p:,} of {count(all_p, 'feature')}."
        yield ui.text("kept", f"{words} Those in the orange bars are removed.")
        yield ui.controls("rules", *self._rules())
        yield ui.group("limits", "halves", *self._sparse(table, study), *map(self._quality, self._measures))
        if not self._measures:
            yield ui.text("no qc", "The study has no QCs or blanks, so their filters are not offered.", "help")
        if dropped := study.notes[len(table.notes) :]:
            yield ui.fold("What was removed", ui.bullets("dropped", plain_lines(dropped)))

    def _rules(self) -> Iterator[ui.Block]:
        flow = self.context.flow
        without = flow.filtering.get("without", [])

        def leave_out(role: str, wanted: bool) -> None:
            flow.refilter(without=[other for other in ROLES if (wanted if other == role else other in without)])

        for role, plural in ROLES.items():
            if role in self._roles:
                yield ui.checkbox(f"Leave out {plural}", role in without, partial(leave_out, role))
        if self._groupings:
            options = {None: "all samples together"} | {name: f"each {name} alone" for name in self._groupings}
            yield ui.menu(
                "Count missing values in", options, flow.filtering.get("groups"), partial(self._change, "groups")
            )

    def _sparse(self, table: Study, study: Study) -> Iterator[ui.Block]:
        now = self.context.flow.filtering
        if self._shares is None or self._shares[0] is not study:
            without, signal = now.get("without", ()), signal_of(table)
            rows = ~sample_roles(table.samples).isin(without).to_numpy()
            gaps = signal.gaps().loc[rows, table.data.columns.isin(study.data.columns)]
            self._shares = study, missing_shares(signal, now.get("groups"), without), gaps.mean(axis=1).to_numpy()
        for side, shares in zip(("feature", "sample"), self._shares[1:], strict=True):
            limit, stops = now.get(name := f"max_missing_per_{side}", 1.0), ui.shares(5)
            slider = ui.slider(
                f"Highest missing share of a {side}", stops, limit, partial(self._change, name), "{:.0%}"
            )
            yield _with_spread(slider, shares, stops, shares > limit, side, "50% is usual." * (side == "feature"))

    def _quality(self, name: str) -> ui.Block:
        (label, stops, advice), rule, values = QUALITY[name], RULES[name], self._measures[name]
        limit, style = self.context.flow.filtering.get(name), "{:g} times" if name == "min_blank_ratio" else "{:.0%}"
        options: dict[float | None, str] = {stop: style.format(stop) for stop in sorted({*stops, limit or stops[0]})}
        options = options | {None: "off"} if rule.is_most else {None: "off"} | options
        slider = ui.menu(label, options, limit, partial(self._change, name)) | {"type": "slider"}
        gone = np.zeros(len(values), dtype=bool) if limit is None else rule.fails(values, limit)
        return _with_spread(slider, values, stops, gone, "feature", advice, is_most=rule.is_most)


def _with_spread(
    slider: ui.Block, values: Floats, stops: Sequence[float], gone: Any, noun: str, advice: str, *, is_most: bool = True
) -> ui.Block:
    """Add a histogram to a slider, with one bar of features or samples for each stop."""
    known = ~np.isnan(values)
    size = len(slider["options"])
    bins = np.minimum(np.searchsorted(stops, values[known], side="left" if is_most else "right"), size - 1)
    bars = [np.bincount(bins[cells], minlength=size).tolist() for cells in (~gone[known], gone[known])]
    words = f"This removes {count(gone.sum(), noun)}. {advice}"
    spread = {"type": "spread", "label": "spread", "kept": bars[0], "gone": bars[1]}
    return ui.group(f"{slider['label']} limit", "limit", spread, slider, ui.text("count", words, "help"))
