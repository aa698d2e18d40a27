"""From a layout to a study, the same for every format."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import Action, Flags, Note, TableError, count, listing
from imputekit.io._block import set_metadata_aside, set_second_block_aside
from imputekit.io._cells import Cells
from imputekit.io._layout import Layout, Side
from imputekit.io._lines import lines_of, preview_of
from imputekit.io._names import unique_names, with_orders
from imputekit.io._numbers import NumberReader
from imputekit.io._source import Source
from imputekit.io._spans import with_spans_filled
from imputekit.study import Study, history_of
from imputekit.study import vocabulary as names

EMPTY_METADATA = ("", "NA", "null", "#N/A")
LABELS = (*names.GROUP, "genotype")
MOST_LISTED = 40
# A greater share of lines without a name is a sign of a misreading.
MOST_NAMELESS = 0.2


def assemble(layout: Layout, source: Source) -> Study:
    """Build the study from a layout. The layout's sides are updated to say which rows and columns it took."""
    reader, notes, samples, features = source.reader, source.notes, layout.samples, layout.features
    metadata, abundances = source.metadata, source.abundances
    if unknown := {*metadata, *abundances} - {*samples.names, *features.names}:
        known = {
            "metadata": [name for name in metadata if name not in unknown],
            "abundances": [name for name in abundances if name not in unknown],
        }
        text = (
            f"No row or column is called {listing(sorted(unknown))}, so it cannot be taken as metadata or as "
            "abundances. Check the spelling."
        )
        raise TableError(
            Note("no-such-line", text, Action("ignore those names", "read", known, "", ""), names=sorted(unknown))
        )
    for side in (samples, features):
        side.set_aside(np.isin(side.names, metadata), "was named in metadata")
        asked = np.isin(side.names, abundances) & ~np.isin(side.names, metadata)
        side.holds_abundances = side.holds_abundances | asked
        side.reasons |= dict.fromkeys(np.flatnonzero(asked).tolist(), "was named in abundances")
    if layout.guess_metadata:
        set_metadata_aside(layout, source, abundances)
    set_second_block_aside(layout, source, abundances)
    block = layout.inside(layout.cells)
    values = reader.numbers(block)
    if np.isnan(values).all():
        raise TableError("The file holds no abundances: no row and column of numbers was found beside the names.")
    index, columns = _index(samples, "sample", source).rename(layout.index_name), _index(features, "feature", source)
    if (is_text := reader.is_text(block)).any():
        raise TableError(_about_text(layout, block, is_text, source))
    if len(empty := index[~block.filled.any(axis=1)]):
        text = f"Took {listing(empty)} for samples, although they have no value at all. They may not be samples."
        source.warn(
            Note("empty-samples", text, source.as_metadata("set the empty samples aside", empty), samples=empty)
        )
    about_samples = _metadata(layout.cells, samples, features, names.SAMPLE_PREFIX, source).set_axis(index)
    about_features = _metadata(layout.cells.transposed(), features, samples, names.FEATURE_PREFIX, source)
    if layout.guess_metadata and not source.may_be_saved:
        _warn_of_repeated_names(samples, about_samples, "sample", source)
        _warn_of_repeated_names(features, about_features, "feature", source)
    data = pd.DataFrame(values, index, columns, copy=False)
    study = Study(data, about_samples, about_features.set_axis(columns), notes)
    study.lines, history = lines_of(layout), history_of(study)
    history.warnings, history.offers, history.preview = tuple(source.warnings), source.offers, preview_of(layout)
    history.quantities = {None: source.values_are} if source.values_are else {}
    return study


def _about_text(layout: Layout, block: Cells, is_text: Flags, source: Source) -> Note:
    """Word the error for text among the abundances, with actions that settle all such cells at once."""
    samples, features = (
        np.array(side.names, object)[side.holds_abundances] for side in (layout.samples, layout.features)
    )
    row, column = np.argwhere(is_text)[0]
    spellings = pd.unique(block[is_text].array).tolist()
    lines = min(samples[is_text.any(axis=1)], features[is_text.any(axis=0)], key=len).tolist()
    as_missing = Action("count such cells as missing", "read", {"missing": [*source.missing, *spellings]})
    ways = [as_missing] * (len(spellings) <= MOST_LISTED)
    ways += [source.as_metadata("set their rows or columns aside", lines)] * (len(lines) <= MOST_LISTED)
    others = f" So do {count(is_text.sum() - 1, 'other cell')}." if is_text.sum() > 1 else ""
    advice = "If that is a mistake, correct it in the file." if ways else "Check the decimal mark and the separator."
    cell = f"The cell of sample {samples[row]!r} and feature {features[column]!r}"
    text = f"{cell} holds {spellings[0][:60]!r}, which is not a number.{others} {advice}"
    return Note("text-in-cell", text, *ways, spellings=spellings[:MOST_LISTED], cells=is_text.sum())


def _index(side: Side, noun: str, source: Source) -> pd.Index:
    given = np.array(side.names, dtype=object)[side.holds_abundances]
    unique, repeated = unique_names(given)
    nameless = sum(name in EMPTY_METADATA for name in given)
    if nameless > max(1, MOST_NAMELESS * len(given)) and not source.may_be_saved:
        text = (
            f"{nameless:,} of the {count(len(given), noun)} have no name, so the table may have been misread. Check "
            "that the names stand in the first row and the first column, and that no metadata counts as abundances."
        )
        source.warn(Note("many-nameless", text, noun=noun, nameless=nameless))
    if repeated:
        source.notes.append(
            Note(
                "repeated-names",
                f"Kept repeated {noun} names apart by adding (2), (3) and so on: {listing(repeated)}.",
                noun=noun,
                names=repeated,
            )
        )
    return pd.Index(unique)


def _warn_of_repeated_names(side: Side, metadata: pd.DataFrame, noun: str, source: Source) -> None:
    """Warn if the names mostly repeat while a column of metadata does not. They are then probably groups."""
    given = set(np.array(side.names, dtype=object)[side.holds_abundances])
    words = metadata.select_dtypes(exclude="number")
    unique = words.columns[words.nunique() == len(metadata)]
    if len(unique) and 2 * len(given) <= len(metadata):
        text = (
            f"The {noun}s' names repeat ({listing(sorted(given))}), while {unique[0]!r} tells them apart. If that "
            "line holds the names, move it to the table's first row or column."
        )
        source.warn(Note("names-repeat", text, noun=noun, column=unique[0]))


def _metadata(cells: Cells, rows: Side, columns: Side, prefix: str, source: Source) -> pd.DataFrame:
    """Collect one side's metadata: the columns that hold no abundances, and what the format found elsewhere."""
    own = [(columns.names[at].removeprefix(prefix), cells[:, at]) for at in np.flatnonzero(~columns.holds_abundances)]
    if prefix == names.SAMPLE_PREFIX and len(own) == 1 and own[0][0] in ("", "1"):
        own = [("group", own[0][1])]  # as in the mzrt layout, whose row of groups has no title
    metadata = [*own, *rows.metadata.items()]
    titles = unique_names(title for title, _ in metadata)[0]
    noun = "sample" if prefix == names.SAMPLE_PREFIX else "feature"
    if own:
        lines = titles[: len(own)]
        move = Action(
            "change that", python="pass abundances=[...] or metadata=[...]", flags="pass --abundances or --metadata"
        )
        text = f"Took {listing(lines)} as {noun} metadata, not as abundances."
        source.notes.append(Note("metadata-found", text, move, noun=noun, names=lines))
    kept = rows.holds_abundances
    typed = {
        title: metadata_column(
            title, with_spans_filled(title, entries[kept], noun, source), source.reader, is_saved=source.may_be_saved
        )
        if isinstance(entries, Cells)
        else [text or None for text, keep in zip(entries, kept, strict=True) if keep]
        for title, (_, entries) in zip(titles, metadata, strict=True)
    }
    return with_orders(pd.DataFrame(typed, index=range(kept.sum())))


def metadata_column(title: str, cells: Cells, reader: NumberReader, *, is_saved: bool = False) -> Any:
    """Read a column of metadata as numbers, or as text if numbers would lose something, as with "007" or "12E3"."""
    texts, numbers = cells.text, reader.numbers(cells)
    # A saved table leaves a missing label empty, and "null" is also a genotype.
    empty_texts = {""} if is_saved else {*EMPTY_METADATA} - ({"null"} if names.plain(title) in LABELS else set())
    written, known = [text for text in texts if text not in empty_texts], numbers[~np.isnan(numbers)]
    if (
        names.plain(title) in names.SAMPLE_NAME
        or not 0 < len(known) == len(written)
        or len(set(written)) > len(set(known))
        or any(re.match(r"0\d|\d+[eE]\d", text) for text in written)
    ):
        return [None if text in empty_texts else text for text in texts]
    if len(known) < len(numbers) and names.plain(title) in (*names.GROUP, *names.BATCH) and (known % 1 == 0).all():
        return [None if text in empty_texts else text for text in texts]  # or group 1 would be shown as 1.0
    whole = ((numbers == np.round(numbers)) & (np.abs(numbers) < 2**53)).all()
    return numbers.astype(np.int64) if whole else numbers
