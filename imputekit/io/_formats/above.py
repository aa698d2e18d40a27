"""The rows above a table's header, as metadata of its columns and as their names."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from imputekit._core import Flags, Note
from imputekit.io._cells import Cells
from imputekit.io._formats.measures import is_measure
from imputekit.io._source import Source
from imputekit.study import vocabulary

# A line with a smaller share of different labels names groups, and not single columns.
DISTINCT_NAMES = 0.8
TITLES_OF_NAMES = (*vocabulary.SAMPLE_NAME, *vocabulary.FEATURE_NAME, "name")


@dataclass
class Above:
    metadata: dict[str, Cells] = field(default_factory=dict)
    start: int = 0  # the first column that they can describe

    def add(self, title: str | None, row: Cells) -> None:
        """Add a row under a title that no other row has. The first row without a title is taken for the groups."""
        title = "group" if title is None and "group" not in self.metadata else title
        while title is None or title in self.metadata:
            title = f"heading {len(self.metadata) + 1}" if title in (None, "group") else f"{title} (2)"
        self.metadata[title] = row


def metadata_above(
    rows: list[Cells], header: list[str], numeric: Flags, taken: list[str] | None, source: Source
) -> Above:
    """Read the rows above the header as metadata of the columns.

    `taken` has the columns' names if they came from one of these rows.
    """
    found, starts = Above(), []
    firsts = [int(row.filled.argmax()) for row in rows]
    # The titles stand under each other, so one that is recognised vouches for the rest.
    titled = {at for row, at in zip(rows, firsts, strict=True) if _is_title(row, at, header[at], numeric, source)}
    for row, first in zip(rows, firsts, strict=True):
        texts, rest = row.text, row.filled & (np.arange(len(row)) > first)
        after = numeric & (np.arange(len(row)) > first)
        if any(map(is_measure, texts[1:])):
            starts.append(next(at for at, text in enumerate(texts) if at and is_measure(text)))
        elif taken is not None and any(
            texts[at].startswith(taken[at]) for at in np.flatnonzero(numeric[1:]) + 1 if taken[at] and texts[at]
        ):
            continue  # the names themselves
        elif after.any() and (rest[after].mean() > 0.8 or (rest.any() and numeric[rest].all())):
            is_title, is_full = first in titled, rest[after].mean() > 0.8
            found.add(texts[first] if is_title else None, row)
            if is_full or not is_title:
                starts.append(first + is_title)
    found.start = int(np.bincount(starts).argmax()) if starts else 0
    return found


def _is_title(row: Cells, at: int, heading: str, numeric: Flags, source: Source) -> bool:
    """Whether the cell at `at` is the title of its row, and not the first of its labels.

    A title stands over a column of annotations, and is not repeated.
    """
    texts = row.text
    if not numeric[at]:
        return True
    is_known = vocabulary.describes_samples(texts[at]) or texts[at].endswith(":")
    heads_numbers = source.reader.is_text(row[at:]).tolist() == [True] + [False] * (len(row) - at - 1)
    is_over_annotation = vocabulary.plain(heading) in vocabulary.FEATURE_METADATA
    return texts.count(texts[at]) == 1 and (
        is_known or is_over_annotation or (heads_numbers and row.filled[at:].mean() > 0.8)
    )


def column_names(header: Cells, above: Above, numeric: Flags, source: Source) -> list[str]:
    """Choose the columns' names.

    They come from the header, unless it is empty or repeats its labels while a row above it tells the columns apart.
    That row is then removed from the metadata, and the header's labels are added to the metadata.
    """
    is_annotation = np.array([vocabulary.plain(name) in vocabulary.FEATURE_METADATA for name in header.text])
    own = numeric & ~is_annotation & (np.arange(len(header)) >= above.start)
    beside = header[above.start - 1].text if above.start else ""  # the cell under the titles of the rows above
    is_metadata = (
        vocabulary.plain(beside) in vocabulary.FEATURE_METADATA
        and np.isfinite(source.reader.numbers(header[own])).all()
    )
    if own.sum() < 2 or (len(set(header[own].text) - {""}) >= DISTINCT_NAMES * own.sum() and not is_metadata):
        return list(header.text)
    fitting = [title for title, row in above.metadata.items() if len(set(row[own].text) - {""}) == own.sum()]
    fitting = [title for title in fitting if not is_metadata or vocabulary.plain(title) in TITLES_OF_NAMES]
    if not fitting:
        return list(header.text)
    title = min(
        fitting,
        key=lambda title: (
            not source.reader.is_text(above.metadata[title][own]).all(),
            vocabulary.plain(title) not in TITLES_OF_NAMES,
        ),
    )
    names = above.metadata.pop(title).text
    if header.filled[own].any():
        above.add(None if vocabulary.plain(beside) in ("", *TITLES_OF_NAMES) else beside, header)
    text = f"Took the columns' names from a row above the header, which tells them apart: {names[own.argmax()]!r}, …"
    source.notes.append(Note("names-row", text, row=title))
    return [names[at] if at >= above.start and names[at] else name for at, name in enumerate(header.text)]
