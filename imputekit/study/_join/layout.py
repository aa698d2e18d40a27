"""Where each sample and feature of several parts goes in the joined study, and what it is called there."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path

import numpy as np
import pandas as pd

from imputekit._core import Action, Flags, Floats, Note, Positions, TableError, listing
from imputekit.study import _vocabulary as vocabulary
from imputekit.study._matching import (
    METHOD,
    WORD,
    Words,
    cut,
    ion_mode,
    match_names,
    match_spelling,
    without_mode,
    without_shared,
    words_in,
)
from imputekit.study._parts import PART_COLUMN
from imputekit.study._roles import SAMPLE, sample_names, sample_roles
from imputekit.study._study import Study, history_of

RUN_NAME = "run name"
MZ_TITLES = ("mz", "rowmz", "mzmed", "medmz", "averagemz", "precursormz")
# In daltons: wide enough for an m/z that was rounded to one decimal.
MZ_TOLERANCE = 0.06
# Two parts have the same samples, or features, if they share at least this much of the smaller part's.
FITTING_SHARE = 0.5
AS_MODES = Action("join them as ion modes or panels", "join", {"same": "samples"})
AS_BATCHES = Action("join them as batches of different samples", "join", {"same": "features"})


@dataclass
class Part:
    """A checked copy of one of the studies that are joined."""

    name: str
    study: Study

    @property
    def runs(self) -> Words:
        """The sample names, as text."""
        return tuple(map(str, sample_names(self.study.samples)))

    @property
    def has_no_names(self) -> bool:
        """Whether the samples only have the row numbers that pandas gives them."""
        names = sample_names(self.study.samples)
        return bool(names.name is None and names.dtype.kind in "iu" and names.equals(pd.RangeIndex(len(names))))

    @property
    def is_ordinary(self) -> Flags:
        """The samples that are no QCs, blanks or standards, or all samples if there are no others."""
        ordinary = (sample_roles(self.study.samples) == SAMPLE).to_numpy()
        return ordinary if ordinary.any() else ~ordinary

    @property
    def inner(self) -> list[str]:
        """The names of the parts that this study was joined from before, if it was."""
        names = (
            [str(name) for name in self.study.features[PART_COLUMN].unique()]
            if PART_COLUMN in self.study.features
            else []
        )
        return names if all(f"{RUN_NAME} ({name})" in self.study.samples for name in names) else []


def default_names(studies: Sequence[Study]) -> list[str]:
    """Names for the parts: the tags that tell their sample names apart, else their files, else numbers."""
    parts = [Part("", study) for study in studies]
    modes = [ion_mode(part.runs) or "" for part in parts]
    tags = _own_tags(parts)
    both = [f"{tag} {mode}".strip() for tag, mode in zip(tags, modes, strict=True)]
    stems = [Path(history_of(study).file_name).stem for study in studies]
    earlier = {name for part in parts for name in part.inner}
    for names in (modes, both, stems):
        chosen = [name or "+".join(part.inner) for name, part in zip(names, parts, strict=True)]
        if all(chosen) and len(set(chosen)) == len(chosen) and earlier.isdisjoint(chosen):
            return chosen
    numbered = (f"part {number}" for number in range(1, len(parts) + len(earlier) + 1))
    return [name for name in numbered if name not in earlier][: len(parts)]


def _own_tags(parts: Sequence[Part]) -> list[str]:
    """For each part, the words that all its sample names share and that some other part's do not."""
    names = [without_mode(part.runs) for part in parts]
    shared = [without_shared([words_in(name) for name in own])[1] for own in names]
    everywhere = set(shared[0]).intersection(*shared)
    tags = []
    for part, own, words in zip(parts, names, shared, strict=True):
        written = WORD.findall(own[int(part.is_ordinary.argmax())])
        tags.append(" ".join(word for word in written if set(words_in(word)) <= set(words) - everywhere))
    return tags


def sample_places(parts: Sequence[Part], *, same_samples: bool) -> list[Positions]:
    """Each part's rows in a study in which matching samples share a row. Unmatched samples get new rows."""
    places: list[Positions] = []
    for part in parts:
        rows = np.full(len(part.runs), -1)
        for earlier, earlier_rows in zip(parts, places, strict=False):
            if part.has_no_names == earlier.has_no_names:  # a row's number says nothing about a name such as m1
                found = np.append(earlier_rows, -1)[match_names(part.runs, earlier.runs, same_samples=same_samples)]
                rows = np.where((rows < 0) & ~np.isin(found, rows), found, rows)
        rows[rows < 0] = size_of(places) + np.arange(np.sum(rows < 0))
        places.append(rows)
    return places


def feature_places(parts: Sequence[Part]) -> list[Positions]:
    """Each part's columns in a study in which features with the same name and m/z share a column."""
    by_part = all(set(part.inner) == set(parts[0].inner) != set() for part in parts)
    known: dict[Hashable, list[tuple[int, float]]] = {}
    places: list[Positions] = []
    for part in parts:
        keys, masses = _feature_keys(part, by_part), _masses(part)
        columns = np.array([_nearby(known.get(key, []), mz) for key, mz in zip(keys, masses, strict=True)])
        if np.sum(columns >= 0) < FITTING_SHARE * sum(key in known for key in keys):
            columns[:] = -1  # the names are row numbers, and the few that agree in m/z do so by chance
        new = np.flatnonzero(columns < 0)
        columns[new] = size_of(places) + np.arange(len(new))
        for at in new.tolist():
            known.setdefault(keys[at], []).append((columns[at], masses[at]))
        places.append(columns)
    return places


def _feature_keys(part: Part, by_part: bool) -> Sequence[Hashable]:
    """The keys by which a part's features are matched.

    A key is the name in lower case, if that leaves the names distinct. In a study that was joined before, it is the
    feature's part and its original name.
    """
    names = [str(name).strip() for name in part.study.data.columns]
    owners = list(map(str, part.study.features[PART_COLUMN])) if by_part else [""] * len(names)
    names = [name.removesuffix(f" ({owner})") for name, owner in zip(names, owners, strict=True)]
    times = Counter(name.lower() for name in set(names))
    return [
        (owner, name.lower() if times[name.lower()] == 1 else name) for name, owner in zip(names, owners, strict=True)
    ]


def _masses(part: Part) -> Floats:
    features = part.study.features
    title = vocabulary.find(features, MZ_TITLES)
    if title is None:
        return np.full(len(features), np.nan)
    return pd.to_numeric(features[title], errors="coerce").to_numpy(dtype=float, na_value=np.nan)


def _nearby(candidates: Iterable[tuple[int, float]], mz: float) -> int:
    """The first column whose m/z does not contradict this one, or −1. An unknown m/z contradicts none."""
    return next((column for column, other in candidates if not abs(other - mz) > MZ_TOLERANCE), -1)


def size_of(places: Sequence[Positions]) -> int:
    return max((int(own.max()) + 1 for own in places), default=0)


def end_to_end(sizes: Sequence[int]) -> list[Positions]:
    """The positions of parts of these sizes, when they are laid one after another."""
    return np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])


def shared_shares(places: Sequence[Positions]) -> list[float]:
    """For each part after the first, what it shares with the earlier parts, as a share of the smaller of the two."""
    earlier = [np.unique(np.concatenate(places[:at])) for at in range(1, len(places))]
    return [
        np.isin(own, known).sum() / min(len(own), len(known)) for own, known in zip(places[1:], earlier, strict=True)
    ]


def ordinary_shares(parts: Sequence[Part], rows: Sequence[Positions]) -> list[float]:
    """`shared_shares` without QCs and blanks, whose names come back in every batch."""
    return shared_shares([own[part.is_ordinary] for part, own in zip(parts, rows, strict=True)])


def what_is_shared(parts: Sequence[Part]) -> str:
    """Decide from the names whether the parts have the same "samples" or the same "features"."""
    samples = ordinary_shares(parts, sample_places(parts, same_samples=False))
    samples_fit = min(samples) >= FITTING_SHARE
    features_fit = min(shared_shares(feature_places(parts))) >= FITTING_SHARE
    if samples_fit and (not features_fit or (_are_methods(parts) and not _all_have_masses(parts))):
        return "samples"
    modes = {ion_mode(part.runs) for part in parts} - {None}
    if features_fit and len(modes) < 2 and (max(samples) < FITTING_SHARE or _are_tagged_batches(parts)):
        return "features"
    names = listing(part.name for part in parts)
    if features_fit:
        raise TableError(
            Note(
                "unclear-join",
                f"The names do not tell whether {names} hold the same samples or different ones. The feature names "
                "agree, but the sample names suggest that samples were measured again.",
                AS_MODES,
                AS_BATCHES,
                parts=[part.name for part in parts],
            )
        )
    raise TableError(
        Note(
            "nothing-to-join-on",
            f"The parts {names} have neither most of their samples nor most of their features in common. "
            f"{examples(parts)} Features with the same name but different m/z count as different. If you have both "
            "modes and batches, join the modes of each batch first.",
            AS_MODES,
            AS_BATCHES,
            parts=[part.name for part in parts],
        )
    )


def examples(parts: Sequence[Part]) -> str:
    """A sentence that shows how the parts name their samples and features."""
    samples = listing(part.runs[int(part.is_ordinary.argmax())] for part in parts)
    features = listing(part.study.data.columns[0] for part in parts)
    return f"Their first samples are {samples}, and their first features are {features}."


def _are_methods(parts: Sequence[Part]) -> bool:
    """Whether an ion mode or a method, in its sample names or its own name, sets each part apart from the others."""
    tags = _own_tags(parts)
    if sorted(map(str.lower, tags)) == ["n", "p"]:
        return True
    methods = []
    for part, tag in zip(parts, tags, strict=True):
        texts = (tag, part.name, Path(history_of(part.study).file_name).stem)
        mode = ion_mode(part.runs) or next(filter(None, (ion_mode((text,)) for text in texts)), None)
        methods.append((mode, frozenset(filter(METHOD.fullmatch, words_in(" ".join(texts))))))
    return len(set(methods)) == len(parts) and all(map(any, methods))


def _all_have_masses(parts: Sequence[Part]) -> bool:
    """Whether every part gives an m/z. Features that agree in name and m/z are hardly from different ion modes."""
    return all(np.isfinite(_masses(part)).any() for part in parts)


def _are_tagged_batches(parts: Sequence[Part]) -> bool:
    """Whether each part's samples have their own tag, such as a date, and the features have real names."""
    tags = _own_tags(parts)
    is_respelled = (match_spelling(parts[0].runs, parts[1].runs)[parts[0].is_ordinary] >= 0).any()
    return all(tags) and len(set(tags)) == len(tags) and not is_respelled and not has_numbered_features(parts)


def has_numbered_features(parts: Sequence[Part]) -> bool:
    """Whether the features are only numbered, with no m/z to confirm that equal numbers mean the same."""
    is_numbered = all(re.fullmatch(r"\d+", str(name)) for name in parts[0].study.data.columns)
    return is_numbered and not _all_have_masses(parts)


def shared_sample_names(parts: Sequence[Part], rows: Sequence[Positions]) -> list[Hashable]:
    """A name for each row: the name that all its runs have, or else what their names have in common."""
    given: list[list[Hashable]] = [[] for _ in range(size_of(rows))]
    plain: list[list[str]] = [[] for _ in given]
    for part, own in zip(parts, rows, strict=True):
        for row, name, short in zip(own, sample_names(part.study.samples), without_mode(part.runs), strict=True):
            given[row].append(name)
            plain[row].append(short)
    if all(len(set(names)) == 1 for names in given):
        return [names[0] for names in given]
    common = [_common_name(names) for names in plain]
    times = Counter(common)
    return distinct(name if times[name] == 1 else names[0] for name, names in zip(common, given, strict=True))


def _common_name(names: Sequence[str]) -> str:
    """The first name without the words that the others lack, unless no more than a number would remain."""
    name = names[0]
    for other in (other for other in names[1:] if other != names[0]):
        words = list(WORD.finditer(name))
        matcher = SequenceMatcher(None, [words_in(word[0]) for word in words], list(map(words_in, WORD.findall(other))))
        kept = {at for block in matcher.get_matching_blocks() for at in range(block.a, block.a + block.size)}
        if any(not words[at][0].isdigit() for at in kept):
            for at in sorted(set(range(len(words))) - kept, reverse=True):
                name = cut(name, *words[at].span())
    return name


def suffixed_if_repeated(names: Sequence[Hashable], owners: Sequence[str]) -> list[Hashable]:
    """The names, with their part added to those that several parts have."""
    times = Counter(name for name, _ in set(zip(map(str, names), owners, strict=True)))
    return distinct(
        name if times[str(name)] == 1 else f"{name} ({owner})" for name, owner in zip(names, owners, strict=True)
    )


def distinct(names: Iterable[Hashable]) -> list[Hashable]:
    """The names with (2), (3) and so on added to repeats."""
    found: dict[Hashable, None] = {}
    copies: Counter[Hashable] = Counter()
    for name in names:
        label = name
        while label in found:
            copies[name] += 1
            label = f"{name} ({copies[name] + 1})"
        found[label] = None
    return list(found)
