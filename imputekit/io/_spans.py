"""Labels that are written once for several samples or features, as in merged cells."""

from __future__ import annotations

import re

import numpy as np

from imputekit._core import Note, listing
from imputekit.io._cells import Cells
from imputekit.io._source import Source
from imputekit.study import vocabulary

# Under these headings a label is shared by a block of lines, which is not so for a remark or an age.
BLOCK_HEADINGS = re.compile(
    "|".join([*vocabulary.GROUP, *vocabulary.BATCH, r"heading\d+|(lipid|sub)class|family|genotype|diet|timepoint"])
)


def with_spans_filled(title: str, cells: Cells, noun: str, source: Source) -> Cells:
    """Copy each label into the empty cells that it stands for.

    Those are the cells that are merged with it, or the rest of its block if each label stands once, at a block's start.
    """
    if (merged := cells.unmerged()) is not cells:
        text = f"In {title!r}, the label of a merged cell holds for each {noun} that the cell spans."
        source.notes.append(Note("merged-labels", text, column=title))
        return merged
    starts = np.flatnonzero(cells.filled)
    if source.may_be_saved or not 1 < len(starts) <= len(cells) / 2:
        return cells
    labels, sizes = cells[starts].text, np.diff(starts, append=len(cells))
    is_regular = starts[0] == 0 and len(set(sizes)) == 1
    # A file that repeats a label for neighbours writes every label out, so its empty cells are empty.
    is_written_out = any(labels[at] == labels[at + 1] for at in range(len(labels) - 1))
    is_block = BLOCK_HEADINGS.fullmatch(vocabulary.plain(title)) and np.median(sizes) > 1
    if is_written_out or not (is_block or (is_regular and sizes[0] > 2)):
        return cells
    blocks = listing([f"{label} ({size})" for label, size in zip(labels, sizes, strict=True)])
    text = f"In {title!r}, each label stands only once, so it was carried over the empty cells after it: {blocks}."
    if is_regular or noun == "feature":
        source.notes.append(Note("labels-carried", text, column=title, labels=labels))
    else:
        advice = "The blocks differ in size. If a sample should have no label, write out every label in the file."
        source.warn(Note("labels-carried-unevenly", f"{text} {advice}", column=title, labels=labels))
    return cells[np.maximum.accumulate(np.where(cells.filled, np.arange(len(cells)), 0))]
