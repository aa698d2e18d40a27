"""The Python side of the missingness heatmap."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import traitlets

from imputekit._core import DATA, Flags, call, count, short_labels
from imputekit.missingness import FEATURE_ORDERS, SAMPLE_ORDERS, feature_order, find_group, find_run_order, sample_order
from imputekit.study import ROLE_NOUNS, as_study, batch_column, feature_labels, levels, sample_column, sample_roles
from imputekit.widgets._assets import bundle
from imputekit.widgets._base import Download, View
from imputekit.widgets._snapshots import gaps_picture, split_gaps

# Metadata with more distinct values than this is not offered for the group strip.
MOST_GROUPS = 12
# The values of a larger table would hold up its first picture, so the browser asks for them afterwards.
MOST_VALUES_SENT_AT_ONCE = 500_000


class MissingnessHeatmap(View):
    """Every cell of a table, with the missing ones picked out. Drag to select; zoom and pan in the browser.

    Strips show each sample's group, batch and role. In a study from `imputekit.join`, the cells that were never
    measured are hatched.

    Parameters
    ----------
    data : Study or table
        Samples in rows, features in columns.
    sort_samples : {"table", "missing", "abundance", "pattern", "group", "run_order"}, optional
        By default by group, if there is one.
    sort_features : {"table", "missing", "abundance", "pattern"}
        Both orders are as in `imputekit.missingness.sort`.
    group, run_order : str, optional
        Columns of `study.samples`. By default they are found by their names.
    zeros : {"missing", "keep"}, optional
        As in `imputekit.impute`.

    Attributes
    ----------
    sort_samples : str
        The order of the samples. This and the next two can be set and observed.
    sort_features : str
        The order of the features.
    group : str or None
        The column of `study.samples` that the group strip shows, and that the order "group" goes by.
    selected_samples : list
        The names of the samples under the brush. Can be set, observed and linked.
    selected_features : list
        The same for features.
    """

    _esm = bundle("heatmap.js")
    _heavy = ("_orders", "_gaps", "_unmeasured", "_values", "_table", "_arrangement")

    sort_samples = traitlets.Unicode("table").tag(sync=True)
    sort_features = traitlets.Unicode("missing").tag(sync=True)
    group = traitlets.Any(None, allow_none=True)

    _gaps = traitlets.Bytes().tag(sync=True)  # one bit per cell, sample by sample
    _unmeasured = traitlets.Bytes().tag(sync=True)  # the same for cells never measured, which are not among the gaps
    _values = traitlets.Bytes().tag(sync=True)  # float32, for the shading and the tooltip
    _values_wanted = traitlets.Bool(False).tag(sync=True)
    _table = traitlets.Dict().tag(sync=True)
    _arrangement = traitlets.Dict().tag(sync=True)
    _group_choice = traitlets.Int(-1).tag(sync=True)

    def __init__(
        self,
        data: Any,
        *,
        sort_samples: str | None = None,
        sort_features: str = "missing",
        group: Hashable | None = None,
        run_order: Hashable | None = None,
        zeros: str | None = None,
    ) -> None:
        self._study, self._zeros = as_study(data, zeros), zeros
        table, samples = self._study.data, self._study.samples
        self._run_order = find_run_order(self._study, run_order)
        self._orders: dict[tuple[Any, ...], bytes] = {}
        group = find_group(self._study, group)
        self._groupings = [name for name in samples if name == group or 1 < samples[name].nunique() <= MOST_GROUPS]
        sort_samples = sort_samples or ("table" if group is None else "group")
        gaps, unmeasured = split_gaps(self._study)
        features = feature_labels(self._study)
        super().__init__(
            group=group,
            sort_samples=sort_samples,
            sort_features=sort_features,
            _gaps=_as_bits(gaps),
            _unmeasured=b"" if unmeasured is None else _as_bits(unmeasured),
            _values_wanted=table.size <= MOST_VALUES_SENT_AT_ONCE,
            _table={
                "samples": list(map(str, table.index)),
                "features": features,
                "sampleLabels": short_labels(table.index),
                "featureLabels": short_labels(features),
            },
        )

    @property
    def selection(self) -> pd.DataFrame:
        """The cells under the brush."""
        return self._study.data.iloc[self._selection["samples"], self._selection["features"]].copy()

    @property
    def code(self) -> str:
        """The call that returns the table as it is sorted here."""
        return call(
            "ik.missingness.sort",
            DATA,
            samples=self.sort_samples,
            features=self.sort_features,
            group=self.group,
            run_order=self._run_order,
            zeros=self._zeros,
        )

    @traitlets.validate("sort_samples", "sort_features", "group")
    def _check_setting(self, proposal: Any) -> Any:
        self._arrange(**{**self._settings(), proposal.trait.name: proposal.value})
        return proposal.value

    @traitlets.observe("sort_samples", "sort_features", "group")
    def _rearrange(self, _: Any) -> None:
        if self.group is not None and self.group not in self._groupings:
            self._groupings.append(self.group)
        with self.hold_sync():
            self._group_choice = -1 if self.group is None else self._groupings.index(self.group)
            self._arrangement = self._arrange(**self._settings())

    @traitlets.default("_arrangement")
    def _first_arrangement(self) -> dict[str, Any]:
        return self._arrange(**self._settings())

    @traitlets.observe("_values_wanted")
    def _send_values(self, _: Any) -> None:
        if self._values_wanted:
            with np.errstate(over="ignore"):
                self._values = self._study.data.to_numpy().astype("<f4", order="C").tobytes()

    @traitlets.observe("_group_choice")
    def _choose_group(self, change: Any) -> None:
        if change.new >= 0:
            self.group = self._groupings[change.new]

    def _settings(self) -> dict[str, Any]:
        return {"sort_samples": self.sort_samples, "sort_features": self.sort_features, "group": self.group}

    def _arrange(self, sort_samples: str, sort_features: str, group: Hashable | None) -> dict[str, Any]:
        absent = {"group": group is None, "run_order": self._run_order is None}
        return {
            "rows": self._order(sample_order, sort_samples, group, self._run_order),
            "columns": self._order(feature_order, sort_features),
            "sampleOrders": [order for order in SAMPLE_ORDERS if not absent.get(order)],
            "featureOrders": FEATURE_ORDERS,
            "groupings": short_labels(self._groupings),
            "strips": self._strips(group),
            "code": self.code,
        }

    def _strips(self, group: Hashable | None) -> list[dict[str, Any]]:
        samples = self._study.samples
        columns = {} if group is None else {"Group": sample_column(self._study, group)}
        if (batch := batch_column(samples)) not in (None, group):
            columns["Batch"] = samples[batch]
        if (roles := sample_roles(samples)).nunique() > 1:
            columns["Role"] = roles.replace(ROLE_NOUNS)
        strips, colours = [], 0
        for title, column in columns.items():
            codes, names = levels(column)
            strip = {"title": title, "codes": codes.tolist(), "names": names, "labels": short_labels(names)}
            strips.append(strip | {"firstColour": colours})
            colours += len(names)
        return strips

    def _order(self, *request: Any) -> bytes:
        if request not in self._orders:
            sorter, *arguments = request
            self._orders[request] = sorter(self._study, *arguments).astype("<u4").tobytes()
        return self._orders[request]

    def _answer(self, request: dict[str, Any], buffers: list[memoryview]) -> Download:
        from imputekit import plot
        from imputekit.widgets._charts import exported

        orders = {"group": self.group, "run_order": self._run_order}
        return exported(
            plot.missingness(self._study, self.sort_samples, self.sort_features, **orders), request["format"]
        )

    def _snapshot(self) -> tuple[dict[str, Any], dict[str, Any]]:
        rows, columns = (np.frombuffer(self._arrangement[side], "<u4") for side in ("rows", "columns"))
        across, down = (
            f"{noun}, by {order.replace('_', ' ')}".replace("by table", "in the table's order")
            for noun, order in (("Features", self.sort_features), ("Samples", self.sort_samples))
        )
        missing, unmeasured = (None if flags is None else flags[rows][:, columns] for flags in split_gaps(self._study))
        return gaps_picture(missing, f"Missing cells of {self._describe()}", across, down, unmeasured)

    def _describe(self) -> str:
        samples, features = self._study.data.shape
        return f"{count(samples, 'sample')} × {count(features, 'feature')}"


def _as_bits(flags: Flags) -> bytes:
    return np.packbits(flags, bitorder="little").tobytes()
