"""What the user knows about a table's limits and batches, checked and laid out cell by cell."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from imputekit._core import Flags, Floats, Note, Positions, TableError, listing, loggable_features, multiplied, warn
from imputekit.imputers._bounds import Bounds
from imputekit.study import (
    Labels,
    Study,
    align_groups,
    as_text,
    batch_column,
    describe_cell,
    history_of,
    is_anndata,
    levels,
    members,
    relative_factors,
    sample_roles,
    signal_of,
)

# A feature whose lowest value is this many times its limit suggests that the limit is in another unit.
FAR_ABOVE_LIMIT = 100
LIMITS = ("limits", "upper_limits")
OF_SAMPLES = ("batches", "replicates")
NO_MATERIAL = -1


@dataclass(frozen=True)
class CensoringInputs:
    """What the user passed to `imputekit.impute` under these names, in any form that it accepts. None is unsaid."""

    limits: object = None
    upper_limits: object = None
    below: object = None
    above: object = None
    batches: Labels | Literal[False] | None = None
    replicates: Labels | Literal[False] | None = None

    @classmethod
    def by_file(cls, study: Study) -> CensoringInputs:
        return cls(study.limits, None if study.above is None else study.upper_limits, study.below, study.above)

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def of_features(self, study: Study, columns: Flags) -> CensoringInputs:
        whole = vars(read_censoring(study, study.data.to_numpy(), self))
        if study.factors is not None:  # limits are given on the scale of the raw signal
            factors, base = signal_of(study).cell_factors(), history_of(study).log_base
            whole = whole | {name: multiplied(whole[name], factors, base) for name in LIMITS}
        return replace(self, **{name: whole[name][:, columns] for name in self.given() if name not in OF_SAMPLES})


@dataclass(frozen=True)
class Censoring:
    """All n × p, on the scale given, except the (n,) batches, blanks, materials and pools.

    `factors` are those of a normalised study, relative to a typical sample's. With a `log_base`, the table holds logs.
    `materials` numbers the runs that the user named as replicates, and is None if replicates are not to be used.
    """

    limits: Floats
    upper_limits: Floats
    below: Flags
    above: Flags
    batches: np.ndarray[Any, Any]
    blanks: Flags
    not_measured: Flags
    factors: Floats
    log_base: float | None
    materials: Positions | None
    pools: Flags

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> Censoring:
        unknown, unmarked = np.broadcast_to(np.nan, shape), np.broadcast_to(False, shape)
        batches, blanks = np.zeros(shape[0], dtype=object), np.zeros(shape[0], bool)
        factors, materials = np.broadcast_to(1.0, shape), np.full(shape[0], NO_MATERIAL)
        return cls(unknown, unknown, unmarked, unmarked, batches, blanks, unmarked, factors, None, materials, blanks)

    @property
    def is_normalised(self) -> bool:
        return any(self.factors.strides)

    def take(self, rows: Flags, columns: Flags) -> Censoring:
        if rows.all() and columns.all():
            return self

        def part(table: Any) -> Any:
            # A table that says the same of every cell takes no memory, and should not start to.
            if any(table.strides):
                return table[np.ix_(rows, columns)]
            return np.broadcast_to(table.flat[0], (rows.sum(), columns.sum()))

        tables = part(self.limits), part(self.upper_limits), part(self.below), part(self.above)
        further = part(self.not_measured), part(self.factors), self.log_base
        materials = None if self.materials is None else self.materials[rows]
        return Censoring(*tables, self.batches[rows], self.blanks[rows], *further, materials, self.pools[rows])

    def batch_members(self) -> dict[Hashable, Flags]:
        return members(self.batches, len(self.batches), "batches")


def read_censoring(data: Any, values: Floats, inputs: CensoringInputs) -> Censoring:
    """Check the user's inputs and lay them out by cell. Unless they say otherwise, `data` names the batches."""
    known = vars(Censoring.none(values.shape)) | _named_in(data)
    given = inputs.given()
    if inputs.batches is False:
        known["batches"] = Censoring.none(values.shape).batches
        del given["batches"]
    if (replicates := given.pop("replicates", None)) is not None:
        known["materials"] = None if replicates is False else _materials(replicates, data, len(values))
    if not given:
        return Censoring(**known)
    frame = data.data if isinstance(data, Study) else data
    table = pd.DataFrame(values, *((frame.index, frame.columns) if isinstance(frame, pd.DataFrame) else ()), copy=False)
    for name in LIMITS:
        if name in given:
            known[name] = _normalised(_limits(given[name], name, table, data), name, data)
    for name in ("below", "above"):
        if name in given:
            known[name] = _marks(given[name], name, table)
    if "batches" in given:
        known["batches"] = np.asarray(align_groups(given["batches"], data, "batches"), dtype=object)
        if not np.any(list(members(known["batches"], len(table), "batches").values()), axis=0).all():
            raise TableError("batches needs a label for every sample, but some are missing.")
    for cells, fault in (
        (known["below"] & known["above"], "is marked both below and above"),
        (known["limits"] >= known["upper_limits"], "has a lower limit that is not below its upper limit"),
    ):
        if cells.any():
            raise TableError(f"{describe_cell(table, *np.argwhere(cells)[0])} {fault}.")
    if "upper_limits" in given and "above" not in given:
        raise TableError("upper_limits applies to the cells that are marked in `above`. Pass those marks too.")
    # Exports write 0 for a limit that is unknown.
    known["limits"] = np.where((known["limits"] > 0) | ~loggable_features(values), known["limits"], np.nan)
    _warn_of_limits(values, known["limits"], known["upper_limits"])
    return Censoring(**known)


def _materials(replicates: Labels, data: Any, n_samples: int) -> Positions:
    """A number for each label. A sample with no label has `NO_MATERIAL`."""
    materials = np.full(n_samples, NO_MATERIAL)
    for number, rows in enumerate(
        members(align_groups(replicates, data, "replicates"), n_samples, "replicates").values()
    ):
        materials[rows] = number
    return materials


def blanks_of(study: Study) -> Flags:
    """The samples that are named as blanks, and look it."""
    named, values = _named_in(study)["blanks"], study.data.dropna(axis=1, how="all").to_numpy()
    return Bounds(values, named).blanks if named.any() and values.size else named


def _named_in(data: Any) -> dict[str, Any]:
    if isinstance(data, Study | pd.DataFrame):
        samples = data.samples if isinstance(data, Study) else pd.DataFrame(index=data.index)
    elif is_anndata(data):
        samples = data.obs
    else:
        return {}
    roles = sample_roles(samples).to_numpy()
    named: dict[str, Any] = {"blanks": roles == "blank", "pools": roles == "qc"}
    if isinstance(data, Study) and data.not_measured is not None:
        named["not_measured"] = data.not_measured.to_numpy()
    if isinstance(data, Study) and data.factors is not None:
        named["factors"] = relative_factors(signal_of(data).cell_factors())
        named["log_base"] = history_of(data).log_base
    if (column := batch_column(samples)) is not None:
        codes, names = levels(as_text(samples[column]))
        named["batches"] = np.array(names, dtype=object)[codes]
    return named


def _warn_of_limits(values: Floats, lower: Floats, upper: Floats) -> None:
    for name, limits, odd, fault in (
        ("limits", lower, values < lower, "lie below them"),
        ("limits", lower, (lower > 0) & (np.fmin.reduce(values) > FAR_ABOVE_LIMIT * lower), "lie far above them"),
        ("upper_limits", upper, values > upper, "lie above them"),
    ):
        compared = ~np.isnan(values) & ~np.isnan(limits)
        if np.sum(odd & compared) > compared.sum() / 2:
            warn(
                Note(
                    "limits-in-other-unit",
                    f"Are the {name.replace('_', ' ')} in the unit of the data? Most observed values {fault}.",
                    limits=name,
                )
            )


def _limits(given: Any, name: str, table: pd.DataFrame, data: Any) -> Floats:
    if isinstance(given, str):
        if not isinstance(data, Study) or given not in data.features:
            raise TableError(f"{name}={given!r} is not a column of study.features.")
        given = data.features[given].to_numpy()
    if isinstance(given, Mapping) and 0 < len(unknown := [key for key in given if key not in table]) < len(given):
        warn(
            Note(
                "limits-for-unknown-features",
                f"The {name.replace('_', ' ')} name features that the table does not have: {listing(unknown)}.",
                limits=name,
                features=unknown,
            )
        )
    if isinstance(given, Mapping | pd.Series):
        given = _by_name(pd.Series(given), table.columns, name, "feature")
    try:
        limits = np.broadcast_to(np.asarray(_aligned(given, table, name), dtype=float), table.shape)
    except TableError:
        raise
    except (TypeError, ValueError):
        raise TableError(
            f"{name} must hold numbers: one for all, one for each of the {table.shape[1]} features, or one per cell. "
            "Use NaN where a limit is unknown."
        ) from None
    return np.where(np.isinf(limits), np.nan, limits)


def _normalised(limits: Floats, name: str, data: Any) -> Floats:
    """Divide limits of the raw signal by the study's factors. The study's own limits are divided already."""
    if not isinstance(data, Study) or data.factors is None:
        return limits
    own = getattr(data, name)
    if own is not None and np.array_equal(limits, own.to_numpy(dtype=float), equal_nan=True):
        return limits
    return multiplied(limits, 1 / signal_of(data).cell_factors(), history_of(data).log_base)


def _marks(given: Any, name: str, table: pd.DataFrame) -> Flags:
    cells = np.asarray(_aligned(given, table, name), dtype=object)
    cells = np.where(pd.isna(cells), False, cells)
    if cells.shape != table.shape or not ((cells == 0) | (cells == 1)).all():
        raise TableError(f"{name} must be a table of True and False, with the shape or the labels of the data.")
    marks = cells.astype(bool)
    if (filled := marks & table.notna().to_numpy()).any():
        raise TableError(
            f"{describe_cell(table, *np.argwhere(filled)[0])} is marked in {name} but holds a value. "
            f"To have such cells filled, set them to NaN: data.mask({name})."
        )
    return marks


def _aligned(given: Any, table: pd.DataFrame, name: str) -> Any:
    if not isinstance(given, pd.DataFrame):
        return given
    return _by_name(_by_name(given, table.index, name, "sample").T, table.columns, name, "feature").T


def _by_name(given: Any, labels: pd.Index, name: str, noun: str) -> Any:
    """Align `given` with these labels. It may have more or fewer, as after filtering, but must share some."""
    if given.index.equals(labels):
        return given
    if given.index.has_duplicates or not given.index.isin(labels).any():
        raise TableError(f"The names in {name} do not match the table's {noun}s one to one: {listing(given.index)}.")
    return given.reindex(labels)
