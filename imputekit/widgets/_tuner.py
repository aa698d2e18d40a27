"""The Python side of the kernel tuner."""

from __future__ import annotations

import json
from collections.abc import Hashable
from functools import cache
from typing import Any

import anywidget
import traitlets

from imputekit._impute import impute
from imputekit._random import RandomState
from imputekit.evaluation import KernelSearch
from imputekit.imputers._kernel import ROBUSTNESS_GRID, check_robustness
from imputekit.plot import _kernel as charts
from imputekit.result import Result
from imputekit.widgets._assets import bundle, read_asset
from imputekit.widgets._code import call
from imputekit.widgets._vega import standing_spec, vega_library

# The λ slider's stops: roughly even on a log scale.
ROBUSTNESS_STOPS = {*ROBUSTNESS_GRID, 0.01, 0.02, 0.05, 0.07, 0.15, 0.2, 0.5, 0.7, 1.5, 2.0, 3.0}
# Up to this size, all stops together take under a second, so they are computed before the first move.
MOST_CELLS_PREPARED = 25_000


@cache
def _specs(log: bool) -> dict[str, Any]:
    return {
        "curve": standing_spec(charts.error_curve_chart(None)),
        "weights": standing_spec(charts.weight_chart(None, log=log)),
        "heldOut": standing_spec(charts.held_out_chart(None)),
    }


class KernelTuner(anywidget.AnyWidget):
    """Sliders for the robustness (λ) and rank of `kernel`, with a live cross-validation curve.

    Parameters
    ----------
    data : Study or table
    robustness, rank : optional
        Where the sliders start. By default at the lowest error.
    feature : optional
        The feature whose weights are shown. By default the one whose cells get the least weight.
    replace_outliers : bool
    zeros, random_state, **options
        As in `imputekit.impute`.

    Attributes
    ----------
    robustness, rank, feature, replace_outliers
        Can be set and observed.
    search : KernelSearch
        The numbers behind the charts.
    """

    _esm = bundle("tuner.js")
    _css = read_asset("widgets.css")

    robustness = traitlets.Float().tag(sync=True)
    rank = traitlets.Any().tag(sync=True)
    replace_outliers = traitlets.Bool(True).tag(sync=True)
    feature = traitlets.Any()

    _vega = anywidget.WidgetTrait().tag(sync=True)
    _setup = traitlets.Dict().tag(sync=True)
    _feature_choice = traitlets.Int(-1).tag(sync=True)
    _view = traitlets.Dict().tag(sync=True)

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
        self.search = search = KernelSearch(data, zeros=zeros, random_state=random_state, **options)
        if search.study.data.size <= MOST_CELLS_PREPARED:
            search._compute(ROBUSTNESS_STOPS)
        self._zeros = zeros
        self._last: tuple[dict[str, Any], Result] | None = None
        robustness, rank = charts.setting(search, robustness, rank)
        feature = search._least_weighted_feature() if feature is None else feature
        super().__init__(
            robustness=robustness,
            rank=rank,
            feature=feature,
            replace_outliers=replace_outliers,
            _vega=vega_library(),
            _setup={
                "specs": _specs(search.log),
                "features": list(map(str, search.features)),
                "maxRank": search.max_rank,
            },
        )

    @property
    def result(self) -> Result:
        """The imputation at the current setting."""
        options = self._options()
        if self._last is None or self._last[0] != options:
            self._last = options, impute(self.search.study, "kernel", **options)
        return self._last[1]

    @property
    def code(self) -> str:
        """The call that returns `result`."""
        return call("ik.impute", method="kernel", zeros=self._zeros, **self._options())

    def _options(self) -> dict[str, Any]:
        current = {"robustness": self.robustness, "rank": self.rank, "replace_outliers": self.replace_outliers}
        return {**current, **self.search._options}

    @traitlets.validate("robustness")
    def _check_robustness(self, proposal: Any) -> float:
        check_robustness(proposal.value)
        return float(proposal.value)

    @traitlets.validate("rank")
    def _check_rank(self, proposal: Any) -> int:
        self.search._check_rank(proposal.value)
        return int(proposal.value)

    @traitlets.validate("feature")
    def _check_feature(self, proposal: Any) -> Hashable:
        self.search._column(proposal.value)
        return proposal.value

    @traitlets.observe("robustness", "rank", "replace_outliers", "feature", "_feature_choice")
    def _follow(self, change: Any) -> None:
        # The menu goes by position, since two features can share a name.
        names = self.search.features.tolist()
        with self.hold_sync():
            if change.name == "_feature_choice":
                self.feature = names[self._feature_choice]
            elif self._feature_choice < 0 or names[self._feature_choice] != self.feature:
                self._feature_choice = self.search._column(self.feature)
            self._redraw()

    def _redraw(self) -> None:
        search, robustness, rank = self.search, self.robustness, self.rank
        rows = {
            "curve": charts.error_curve_rows(search, robustness, rank),
            "weights": charts.weight_rows(search, self._feature_choice, robustness),
            "heldOut": charts.held_out_rows(search, robustness, rank, self._feature_choice),
        }
        best, chosen = rows["curve"][-2:]
        stops = sorted({*ROBUSTNESS_STOPS, *search._tried})
        shown = {"best": best, "chosen": chosen, "feature": self._feature_choice, "code": self.code}
        # As text, rows pass through ipywidgets unexamined, and the browser sees at once which chart is unchanged.
        self._view = {"rows": {name: json.dumps(chart) for name, chart in rows.items()}, "stops": stops, **shown}

    def __repr__(self) -> str:
        return f"KernelTuner(robustness={self.robustness}, rank={self.rank})"
