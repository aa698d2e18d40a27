"""Finding the block of abundances among the lines of a layout."""

from __future__ import annotations

import numpy as np

from imputekit._core import Flags, Floats, Note, TableError, listing
from imputekit.io._layout import Layout, Side
from imputekit.io._source import Source
from imputekit.study import NonAbundances, counts_rows, described, non_abundance_features, non_abundance_samples
from imputekit.study import vocabulary as names

# Fewer whole numbers than this can be 1 to n by chance.
FEWEST_COUNTED = 8
# A line of numbers and text is text if it has more spellings than a mark for gaps would, in most of its cells.
MOST_SPELLINGS, CELLS_SPELLED = 3, 200


def set_metadata_aside(layout: Layout, source: Source, kept: list[str]) -> None:
    """Find the rows and columns that hold metadata, and mark them in the layout.

    They are recognised by their content, by their names, and by how they compare with the rest. Those named in `kept`
    stay abundances.
    """
    numbers, is_text = source.reader.numbers(layout.cells), source.reader.is_text(layout.cells)
    has_number, samples, features = ~np.isnan(numbers), layout.samples, layout.features
    kept = [*kept, *_unmark(samples, names.SAMPLE_PREFIX), *_unmark(features, names.FEATURE_PREFIX)]
    pinned = [
        np.isin(side.names, kept) | (False if side.settled is None else side.settled) for side in (samples, features)
    ]
    amid = np.isin(samples.names, _amid_samples(samples.names, samples.holds_abundances & has_number.any(axis=1)))
    for at in np.flatnonzero([names.plain(name) in ("group", "class") for name in samples.names]):
        amid[at] = np.nansum(numbers[at] % 1) > 0  # measured values, so it is a sample of that name
    # With no replicate beside them, the means of groups are the samples.
    described_here = np.array([*map(names.describes_features, samples.names)], bool)
    if not (samples.holds_abundances & has_number.any(axis=1) & ~described_here).any():
        amid |= [names.GROUP_SUMMARY.search(name) is not None for name in samples.names]
    for side, describes, spared in (
        (samples, names.describes_features, pinned[0] | amid),
        (features, names.describes_samples, pinned[1]),
    ):
        side.set_aside(np.array([*map(describes, side.names)], bool) & ~spared, "has a usual name of metadata")
    # A row without a name or a number gives units, or the like.
    samples.set_aside(np.equal(samples.names, "") & ~has_number.any(axis=1), "has no name and no number")
    rows = samples.holds_abundances
    features.set_aside(_all_text(has_number, is_text, rows), "holds text")
    zeros, ones = (numbers == 0)[rows], (numbers == 1)[rows]
    is_code = zeros.any(axis=0) & ones.any(axis=0) & (zeros | ones | ~has_number[rows]).all(axis=0)
    if not layout.is_turned or not _are_far_down(is_code):
        features.set_aside(is_code & ~pinned[1], "holds only 0 and 1")
    if rows.sum() >= FEWEST_COUNTED:
        features.set_aside(_orders_rows(numbers[rows]) & ~pinned[1], "numbers the samples")
    samples.set_aside(_all_text(has_number.T, is_text.T, features.holds_abundances), "holds text")
    if not source.is_saved:
        _set_mixed_aside(layout, has_number, is_text, pinned)
        _set_non_abundances_aside(layout, source, numbers, pinned)


def set_second_block_aside(layout: Layout, source: Source, kept: list[str]) -> None:
    """Set aside a second block of columns that repeats the samples' names, since it holds another measure."""
    side = layout.samples
    if not layout.is_turned or side.holds_abundances.sum() < 4:
        return
    cells, free = (
        layout.cells[:, :CELLS_SPELLED][:, layout.features.holds_abundances[:CELLS_SPELLED]],
        ~np.isin(side.names, kept),
    )
    is_wordy = np.asarray(source.reader.is_text(cells).any(axis=1)) & np.isnan(source.reader.numbers(cells)).all(axis=1)
    side.set_aside(is_wordy & free & (not is_wordy[side.holds_abundances].all()), "holds text")
    first, second = np.array_split(np.flatnonzero(side.holds_abundances), 2)
    labels = [side.names[at] for at in first]
    if labels != [side.names[at] for at in second] or len(set(labels)) < max(len(labels), 2) or not free[second].all():
        return
    said = f"The names {listing(labels)} head two blocks of columns"
    if second[0] > first[-1] + 1:
        side.set_aside(np.isin(np.arange(len(free)), second), "repeats the samples' names over a second block")
        source.warn(
            Note(
                "second-block-skipped",
                f"{said}, and only the first block was read. To read the second, delete the first from the file.",
                samples=labels,
            )
        )
    else:
        source.warn(
            Note(
                "second-block-read",
                f"{said}, and both were read as samples. If they are two measures, delete one from the file.",
                samples=labels,
            )
        )


def _set_non_abundances_aside(layout: Layout, source: Source, numbers: Floats, pinned: list[Flags]) -> None:
    samples, features = layout.samples, layout.features
    columns = np.flatnonzero(features.holds_abundances)
    found = non_abundance_samples(
        numbers[:, columns[:: 1 + len(columns) // 300]], samples.names, samples.holds_abundances, pinned[0]
    )
    _apply(found, samples, "sample", source)
    rows = np.flatnonzero(samples.holds_abundances)
    if len(rows) and not source.may_be_saved:
        features.set_aside(counts_rows(numbers[rows], features.names) & ~pinned[1], "numbers the samples")
    # Rows of metadata stand at the top or the bottom. Among thousands of others, some would be odd by chance.
    spared = pinned[1] | (layout.is_turned & _is_far_down(len(features.names)))
    found = non_abundance_features(
        numbers[rows[:: 1 + len(rows) // 48]], features.names, features.holds_abundances, spared
    )
    _apply(found, features, "feature", source)


def _is_far_down(size: int) -> Flags:
    return (np.arange(size) >= 30) & (np.arange(size) < size - 30)


def _are_far_down(lines: Flags) -> bool:
    """Whether any of these lines lies far down the table.

    Such a line may count a rare feature, whose values are 0 and 1 like those of a code.
    """
    return bool((lines & _is_far_down(len(lines))).any())


def _apply(non_abundances: NonAbundances, side: Side, noun: str, source: Source) -> None:
    # A table that was saved opens whole, so in one that may have been, lines are only pointed out.
    if non_abundances.rivals is not None and not source.may_be_saved:
        first, second = ([side.names[at] for at in lines] for lines in non_abundances.rivals)
        raise TableError(
            Note(
                "two-blocks",
                f"The table has two blocks of numbers, and either could hold the {noun}s. The first has "
                f"{listing(first)}, and the second has {listing(second)}.",
                source.as_metadata("read the first block", second),
                source.as_metadata("read the second block", first),
                source.as_abundances("read both blocks", second),
                first=first,
                second=second,
            )
        )
    aside = {at: line for at, line in non_abundances.found.items() if line.is_aside and not source.may_be_saved}
    side.reasons |= {at: line.reason for at, line in non_abundances.found.items()}
    side.holds_abundances = side.holds_abundances & ~np.isin(np.arange(len(side.names)), list(aside))
    side.flagged |= set(non_abundances.found) - set(aside)
    if unsure := {at: line for at, line in aside.items() if not line.is_sure}:
        lines = [side.names[at] for at in unsure]
        text = f"Set aside what does not look like a {noun}: {described(side.names, unsure)}. Check that this is right."
        keep = source.as_abundances(f"keep it as a {noun}" if len(lines) == 1 else f"keep them as {noun}s", lines)
        source.warn(Note("lines-set-aside", text, keep, noun=noun, names=lines))
    if flagged := {at: line for at, line in non_abundances.found.items() if at not in aside}:
        lines = [side.names[at] for at in flagged]
        text = (
            f"Kept as a {noun} what may not be one: {described(side.names, flagged)}. Metadata among the abundances "
            "would distort the results."
        )
        set_aside = source.as_metadata(f"set {'it' if len(lines) == 1 else 'them'} aside as metadata", lines)
        source.warn(Note("lines-doubted", text, set_aside, noun=noun, names=lines))


def _set_mixed_aside(layout: Layout, has_number: Flags, is_text: Flags, pinned: list[Flags]) -> None:
    """Set aside the lines that mix varied text with numbers, such as identifiers.

    The file's columns are checked first.
    """
    ways = [
        (layout.features, layout.samples, layout.cells, has_number, is_text, pinned[1]),
        (layout.samples, layout.features, layout.cells.transposed(), has_number.T, is_text.T, pinned[0]),
    ]
    for side, other, cells, numbers, texts, spared in ways[::-1] if layout.is_turned else ways:
        rows = other.holds_abundances
        mixed = side.holds_abundances & ~spared & texts.any(axis=0)
        for at in np.flatnonzero(mixed):
            words = texts[:, at] & rows
            is_many = 2 * words.sum() > (numbers[:, at] & rows).sum()
            mixed[at] = is_many and len(set(cells[:, at][np.flatnonzero(words)[:CELLS_SPELLED]].text)) > MOST_SPELLINGS
        side.set_aside(mixed, "holds text")


def _amid_samples(labels: list[str], possible: Flags) -> list[str]:
    real = [at for at, label in enumerate(labels) if possible[at] and not names.describes_features(label)]
    return [
        label
        for label in labels[min(real, default=0) : max(real, default=0)]
        if names.plain(label) in names.SHORT_OR_SAMPLE
    ]


def _orders_rows(numbers: Floats) -> Flags:
    """The columns that hold 1 to n in any order, as an order of injection does."""
    found = numbers.sum(axis=0) == len(numbers) * (len(numbers) + 1) / 2
    found[found] = (np.arange(1, len(numbers) + 1) == np.sort(numbers[:, found], axis=0).T).all(axis=1)
    return found


def _unmark(side: Side, prefix: str) -> list[str]:
    """Remove the prefix by which a saved table marks a name as a sample or feature, and return the marked names."""
    marked = [name.removeprefix(prefix) for name in side.names if name.startswith(prefix)]
    side.names = [name.removeprefix(prefix) for name in side.names]
    return marked


def _all_text(has_number: Flags, is_text: Flags, rows: Flags) -> Flags:
    """The columns with some text and no number, among the `rows` that have a number somewhere."""
    rows = rows & has_number.any(axis=1)
    return np.logical_and(is_text[rows].any(axis=0), ~has_number[rows].any(axis=0))
