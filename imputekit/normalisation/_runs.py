"""How the samples were run: in which batches, in which order, and which differences between them are biology."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from imputekit._core import Flags, Floats, Positions, TableError, listing
from imputekit.study import (
    SAMPLE,
    Study,
    as_text,
    batch_column,
    checked_roles,
    group_column,
    metadata_column,
    vocabulary,
)

# "auto" finds the column by its name, and False uses none.
ColumnChoice: TypeAlias = "Hashable | Literal[False]"
GroupsChoice: TypeAlias = "str | Sequence[Hashable] | Literal[False]"

ORDER_HEADINGS = (
    *vocabulary.RUN_ORDER,
    *("runnumber", "injectionnumber", "acqdatetime", "acquisitiontime", "acquisitiondate", "acquiredtime"),
    "measurementtime",
)
# A column with one of these words in its heading describes the measurement, so its differences are not protected.
TECHNICAL = re.compile(
    r"(?<![a-z])(batch|plate|run|inj(ection)?|order|date|acq\w*|measurement|operator|instrument|column|well|vial|"
    r"position|box|rack|lot|bar ?code|file|replicate|rep|role|part)(?![a-z])",
    re.IGNORECASE,
)
# A column with more labels than this names subjects, not groups.
MOST_LABELS = 12
# Unless the user names the columns, the protected groups take at most this many parameters, and a third of the samples.
MOST_PARAMETERS = 30
# A run order gives nearly every run of a batch a place of its own. A column that numbers replicates does not.
LEAST_DISTINCT = 0.8


@dataclass(frozen=True)
class Runs:
    """The n injections that take part in the correction, which are all but the blanks and the calibration standards.

    Attributes
    ----------
    is_sample, is_pool : (n,), the study's own samples, and the injections of the pooled QC
    batch : (n,), numbered from 0
    position : (n,), from 0 at the start of a batch to 1 at its end; NaN if unknown
    design : (n, g), the differences that are biology: each group's mean, the pool's mean, and any covariate
    groups : the columns of the metadata that `design` protects, for the samples alone
    """

    is_sample: Flags
    is_pool: Flags
    batch: Positions
    position: Floats
    design: Floats
    groups: pd.DataFrame

    @property
    def n_batches(self) -> int:
        return int(self.batch.max()) + 1

    @property
    def has_order(self) -> bool:
        return not np.isnan(self.position).all()


def runs_of(
    samples: pd.DataFrame,
    is_sample: Flags,
    is_pool: Flags,
    batches: ColumnChoice,
    order: ColumnChoice,
    groups: GroupsChoice,
) -> Runs:
    samples = samples.loc[:, ~samples.columns.duplicated()]
    batch_name = batch_column(samples) if batches == "auto" else None if batches is False else batches
    batch = np.zeros(len(samples), dtype=np.intp)
    if batch_name is not None:
        batch = _codes(metadata_column(samples, batch_name, "samples"))
    order_name = order_column(samples) if order == "auto" else None if order is False else order
    position = np.full(len(samples), np.nan)
    if order_name is not None:
        places = acquisition_order(metadata_column(samples, order_name, "samples")).groupby(batch)
        position = ((places.rank() - 0.5) / places.transform("count")).to_numpy()
    own = samples[is_sample]
    protected = _grouping_columns(own.drop(columns=[batch_name, order_name], errors="ignore"), groups)
    columns = _design_of_samples(protected)
    design = np.zeros((len(samples), columns.shape[1]))
    design[is_sample] = columns
    design = np.column_stack([design, is_pool]) if is_pool.any() else design
    return Runs(is_sample, is_pool, batch, position, design[:, design.any(axis=0)], protected)


def order_column(samples: pd.DataFrame) -> Hashable | None:
    """The column that gives the order of the injections, as numbers or as times."""
    batch = batch_column(samples)
    batches = np.zeros(len(samples)) if batch is None else _codes(samples[batch])
    for heading in ORDER_HEADINGS:
        name = vocabulary.find(samples, [heading])
        if name is not None and isinstance(samples[name], pd.Series):
            places = _as_places(samples[name])
            is_readable = places.count() == samples[name].count()
            if is_readable and places.groupby(batches).nunique().sum() >= LEAST_DISTINCT * max(places.count(), 2):
                return name
    return None


def acquisition_order(column: pd.Series) -> pd.Series:
    """A column of numbers or times, as numbers that rise along the run."""
    places = _as_places(column)
    if (unreadable := column[places.isna() & column.notna()]).size:
        raise TableError(
            f"The run order {str(column.name)!r} must hold numbers or times, unlike {listing(unreadable.unique())}."
        )
    return places


def _as_places(column: pd.Series) -> pd.Series:
    """Read numbers or times as numbers. Times count only in ISO form, since 01/02 could be either of two days."""
    if column.dtype.kind != "M":
        numbers = pd.to_numeric(column.astype(object), errors="coerce").astype(float)
        if numbers.count() == column.count():
            return numbers
        column = pd.to_datetime(as_text(column), errors="coerce", format="ISO8601", utc=True)
    if not column.count():
        return pd.Series(np.nan, column.index)
    return (column - column.min()) / pd.Timedelta(seconds=1)


def _codes(labels: pd.Series) -> Positions:
    """A number for each label. The missing labels share one."""
    return pd.factorize(as_text(labels), use_na_sentinel=False)[0]


def _grouping_columns(samples: pd.DataFrame, asked: GroupsChoice) -> pd.DataFrame:
    """The columns whose differences the correction must keep. By default, all that look like groups."""
    if asked is False:
        return samples[[]]
    if not isinstance(asked, str) or asked != "auto":
        names = [asked] if isinstance(asked, str) else asked
        return pd.DataFrame({name: metadata_column(samples, name, "samples") for name in names}, samples.index)
    group = group_column(samples)
    chosen, room = [], min(MOST_PARAMETERS, len(samples) / 3)
    for name in sorted(samples, key=lambda name: name != group):
        n_labels = as_text(samples[name]).nunique()
        if name == group:
            is_group = 1 < n_labels <= len(samples) / 2
        else:
            is_technical = TECHNICAL.search(str(name).replace("_", " ")) or vocabulary.plain(name) in ORDER_HEADINGS
            is_group = 1 < n_labels <= min(MOST_LABELS, len(samples) / 2, room + 1) and not is_technical
        if is_group:
            chosen.append(name)
            room -= n_labels - 1
    return samples[chosen]


def protected(study: Study, tested: Iterable[Hashable]) -> GroupsChoice:
    """The argument `groups` that keeps the differences in the columns that will be tested, beside the usual ones."""
    samples = study.samples[checked_roles(study) == SAMPLE].loc[:, ~study.samples.columns.duplicated()]
    usual = list(_grouping_columns(samples, "auto"))
    further = [name for name in dict.fromkeys(tested) if name in samples and name not in usual]
    return [*further, *usual] if further else "auto"


def is_covariate(column: pd.Series) -> bool:
    """Whether the column is a measurement, such as age, and names no groups."""
    return column.dtype.kind in "fiu" and column.nunique() > MOST_LABELS


def _design_of_samples(groups: pd.DataFrame) -> Floats:
    """Build the samples' design matrix.

    It has a mean for each combination of labels, as long as those are few, so that interactions are protected too.
    """
    cells = np.zeros(len(groups), dtype=np.intp)
    further = []
    for _, column in groups.items():
        if is_covariate(column):
            further.append(((column - column.mean()) / column.std()).fillna(0).to_numpy(dtype=float)[:, None])
            continue
        codes = _codes(column)
        combined = pd.factorize(cells * len(groups) + codes)[0]
        if not cells.any() or combined.max() < min(MOST_PARAMETERS, len(groups) / 2):
            cells = combined
        else:
            further.append(np.eye(codes.max() + 1)[codes][:, 1:])
    return np.hstack([np.eye(cells.max(initial=0) + 1)[cells], *further])
