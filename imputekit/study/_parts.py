"""The parts of a joined study, such as its ion modes. Each was measured in runs of its own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from imputekit._core import Positions
from imputekit.study._labels import as_text
from imputekit.study._study import Study, take

PART_COLUMN = "part"


@dataclass(frozen=True)
class StudyPart:
    """One part, without the samples that were never run in it. Its metadata has its own batches and run order."""

    name: str | None  # None for a study that has no parts
    rows: Positions
    columns: Positions
    study: Study


def parts_of(study: Study) -> Iterator[StudyPart]:
    n, p = study.data.shape
    if PART_COLUMN not in study.features:
        yield StudyPart(None, np.arange(n), np.arange(p), study)
        return
    labels = as_text(study.features[PART_COLUMN]).fillna("").to_numpy()
    endings = {name: f" ({name})" for name in dict.fromkeys(labels)}
    for name, ending in endings.items():
        columns = np.flatnonzero(labels == name)
        rows = np.arange(n)
        if study.not_measured is not None:
            rows = rows[~study.not_measured.to_numpy()[:, columns].all(axis=1)]
        if not len(rows):
            continue
        part = take(study, rows, columns)
        titles = [str(title) for title in part.samples]
        own = {title.removesuffix(ending): title for title in titles if title.endswith(ending)}
        shared = part.samples.loc[:, [not title.endswith(tuple(endings.values())) for title in titles]]
        # A column for all parts, such as a group that the user has set since, outranks a part's own.
        part.samples = shared.assign(**{new: part.samples[old] for new, old in own.items() if new not in shared})
        yield StudyPart(name, rows, columns, part)
