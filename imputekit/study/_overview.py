"""The small report that a notebook shows for a study, and the parts that a result's report shares."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from imputekit._core import Flags, as_note, cards
from imputekit.study._roles import SAMPLE, sample_roles

ROWS_SHOWN, COLUMNS_SHOWN, LABELS_SHOWN, METADATA_SHOWN = 5, 7, 5, 20
ROLE_LABELS = {SAMPLE: "samples", "qc": "QCs", "blank": "blanks", "standard": "standards"}


def study_card(data: pd.DataFrame, samples: pd.DataFrame, features: pd.DataFrame, notes: Sequence[str]) -> str:
    missing = data.isna().to_numpy()
    roles = sample_roles(samples)
    figures = {label: f"{(roles == role).sum():,}" for role, label in ROLE_LABELS.items() if (roles == role).any()}
    figures["features"] = f"{data.shape[1]:,}"
    figures["of the values are missing"] = f"{missing.sum() / max(missing.size, 1):.1%}"
    figures["features have missing values"] = f"{missing.any(axis=0).sum():,}"
    sparsest = [at for at in np.argsort(-missing.sum(axis=0), kind="stable")[:ROWS_SHOWN] if missing[:, at].any()]
    shares = [(data.columns[at], f"{missing[:, at].mean():.0%}") for at in sparsest]
    return cards.card(
        "Study",
        figures,
        cards.cell_map(missing, "Each row is a sample and each column a feature. Missing values are orange."),
        cards.section("First rows and columns", first_cells(data, missing)),
        cards.section("Features with the most missing values", cards.table(["Feature", "Missing"], shares)),
        cards.section("About the samples", _metadata(samples)),
        cards.section("About the features", _metadata(features)),
        notes_section(notes),
    )


def first_cells(data: pd.DataFrame, marked: Flags) -> cards.Html:
    corner = data.iloc[:ROWS_SHOWN, :COLUMNS_SHOWN]
    rows = ([name, *map(_number, values)] for name, values in zip(corner.index, corner.to_numpy(), strict=True))
    return cards.table(["", *corner.columns], rows, marked)


def notes_section(notes: Sequence[str]) -> cards.Html:
    """The card's section of notes. Warnings come first, and are labelled as such."""
    marked = [f"Warning: {note}" for note in notes if as_note(note).is_warning]
    others = [note for note in notes if not as_note(note).is_warning]
    return cards.section("Notes", cards.bullets([*marked, *others]), is_open=True)


def _number(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "missing" if np.isnan(value) else f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"


def _metadata(frame: pd.DataFrame) -> cards.Html:
    rows = [(name, _contents(column)) for name, column in frame.iloc[:, :METADATA_SHOWN].items()]
    if more := frame.shape[1] - len(rows):
        rows.append(("…", f"and {more:,} more"))
    return cards.table(["Column", "Contents"], rows)


def _contents(column: pd.Series) -> str:
    sizes = column.dropna().astype(str).value_counts(sort=False)
    if len(sizes) <= LABELS_SHOWN:
        text = ", ".join(f"{label[: cards.LONGEST_NAME]} ({size:,})" for label, size in sizes.items())
    elif column.dtype.kind in "fiu":
        text = f"from {_number(float(column.min()))} to {_number(float(column.max()))}"
    else:
        text = f"{len(sizes):,} different labels"
    empty = column.isna().sum()
    return "; ".join(filter(None, [text, f"{empty:,} empty" * bool(empty)]))
