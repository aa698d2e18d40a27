"""Short labels for long names, for axes, legends and menus."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import count, groupby, takewhile

LONGEST_LABEL = 22
# A word with the separators that follow it. The point of a decimal number separates nothing.
WORD = re.compile(r"[\s_.-]*(?:[^\s_.-]|\.(?=\d))+[\s_.-]*|.+", re.DOTALL)
SEPARATORS = " \t\n_.-"


def short_labels(names: Iterable[object], longest: int = LONGEST_LABEL) -> list[str]:
    """A different label for each name, of at most `longest` characters. If all names fit, they stay whole.

    Otherwise the words with which all names start or end are dropped. A name that is still too long loses the words
    that most names have, and then its end. Names that would then read the same keep the part in which they differ.
    Equal names are numbered.

    >>> short_labels(["Salerno_2021_plasma_control_01_Neg", "Salerno_2021_plasma_treated_02_Neg"])
    ['control_01', 'treated_02']
    """
    texts = [str(name) for name in names]
    distinct = list(dict.fromkeys(texts))
    labels = dict(zip(distinct, _shortened(distinct, longest), strict=True))
    return _numbered([labels[text] for text in texts], longest)


def _shortened(names: list[str], longest: int) -> list[str]:
    if all(len(name) <= longest for name in names):
        return names
    words = _without_shared_ends([WORD.findall(name) for name in names])
    uses = Counter(word for own in words for word in {_bare(word) for word in own})
    common = {word: used for word, used in uses.items() if used > max(1, len(names) / 2)}
    rests = [_without_common_words(own, common, longest) for own in words]
    labels = [_cut(rest, longest) for rest in rests]
    alike = defaultdict(list)
    for at, label in enumerate(labels):
        alike[label].append(at)
    for label, members in alike.items():
        if len(members) > 1:
            # What they share is worth a mention only if it sets them apart from other names.
            start = "" if len(members) == len(names) else _cut(label, longest // 2).removesuffix("…")
            parts = _differences([names[at] for at in members], longest - len(start) - 1)
            for at, part in zip(members, parts, strict=True):
                labels[at] = f"{start}…{part}"
    return labels


def _bare(word: str) -> str:
    return word.strip(SEPARATORS)


def _shared_length(sequences: Sequence[Sequence[str]]) -> int:
    """The number of items with which all of them start."""
    return len(list(takewhile(lambda items: len(set(items)) == 1, zip(*sequences, strict=False))))


def _without_shared_ends(names: list[list[str]]) -> list[list[str]]:
    """Remove the words with which all names start or end. Every name keeps at least one word."""
    bare = [[_bare(word) for word in words] for words in names]
    spare = max(0, min(map(len, names)) - 1) if len(names) > 1 else 0
    start = min(spare, _shared_length(bare))
    end = min(spare - start, _shared_length([words[::-1] for words in bare]))
    return [words[start : len(words) - end] for words in names]


def _without_common_words(words: list[str], common: dict[str, int], longest: int) -> str:
    """Remove a name's commonest words until it fits. An ellipsis marks a gap between two words that stay."""
    text = _bare("".join(words)) or "".join(words)
    uses = [common.get(_bare(word), 0) for word in words]
    for limit in sorted(set(uses), reverse=True)[:-1]:
        if len(text) <= longest:
            break
        kept = [word if used < limit else "" for word, used in zip(words, uses, strict=True)]
        text = "…".join(_bare("".join(run)) for stays, run in groupby(kept, bool) if stays)
    return text


def _differences(names: list[str], longest: int) -> list[str]:
    """Each name from the word in which they start to differ, or from that very character if the word is long."""
    words = _without_shared_ends([WORD.findall(name) for name in names])
    rests = [_bare("".join(own)) for own in words]
    if len({_cut(rest, longest) for rest in rests}) < len(rests):
        start = len(rests[0][: _shared_length(rests)].rstrip("0123456789"))
        rests = [rest[start:] for rest in rests]
    return [_cut(rest, longest) for rest in rests]


def _cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: max(0, longest - 1)].rstrip(SEPARATORS + '…')}…"


def _numbered(labels: Sequence[str], longest: int) -> list[str]:
    uses, taken = Counter(labels), set(labels)
    numbers: dict[str, count[int]] = defaultdict(lambda: count(1))
    found = []
    for label in labels:
        own = label
        while uses[label] > 1 and own in taken:
            ending = f" #{next(numbers[label])}"
            own = _cut(label, longest - len(ending)) + ending
        taken.add(own)
        found.append(own)
    return found
