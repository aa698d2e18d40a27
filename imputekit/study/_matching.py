"""Find the same samples in two lists of names that are spelled differently."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from imputekit._core import Positions
from imputekit.study._roles import SAMPLE, role_of

Words: TypeAlias = tuple[str, ...]

RAW_FILE_ENDING = re.compile(r"\.(mzml|mzxml|mzdata|raw|d|cdf|wiff2?|abf|lcd)$", re.IGNORECASE)
# What MZmine and Compound Discoverer write after the name of a raw file.
EXPORT_ENDING = re.compile(r"[ ._]peak[ ._](area|height)$| \(F\d+\)$", re.IGNORECASE)
# A tag starts a word, or follows a change of case, as in HILICpos and plasmaNeg.
_TAG_START = r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=.[a-z]))"
MODE_TAGS = {
    "pos": re.compile(_TAG_START + r"(?i:pos(?:itive)?)(?![a-z])(?!(?<=S)[A-Z])|(?i:esi)\+|\(\+\)"),
    "neg": re.compile(_TAG_START + r"(?i:neg(?:ative)?)(?![a-z])(?!(?<=G)[A-Z])|(?i:esi)-(?![^\W_])|\(-\)"),
}
# A few runs, such as blanks, are often named without the tag.
TAGGED_SHARE = 0.75
WORD = re.compile(r"(?:[^\W_]|\+|(?<=\d)\.(?=\d))+")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
DATE = re.compile(
    rf"(?<![^\W_])(?:20\d\d[-_.]?[01]\d[-_.]?[0-3]\d|[0-3]\d[-_.]?[0-3]\d[-_.]?20\d\d|\d\d?{_MONTH}\d{{2,4}})(?![^\W_])"
    r"|^\d\d(?:0[1-9]|1[0-2])[0-3]\d(?=[-_ ]+[a-z])",
    re.IGNORECASE,
)
RUN_NUMBER = re.compile(r"(run|inj)?\d+")
REPLICATE = re.compile(r"(r|n|no|rep|replicate)?\d*|[a-z]")
# Words that say how a sample was measured, and words that say which sample it is.
METHOD = re.compile(r"hilic|rp(lc)?|c18|c8|esi|[lg]c(ms)?|fia|nmr|polar|lipid\w*|(panel|method|assay)\w*")
DESIGN = re.compile(
    r"wt|ko|het|mut(ant)?|wild(type)?|knockout|ctr?l|con(trol)?s?|(un)?treat(ed|ment)?|trt|veh(icle)?|sham|placebo|drug"
    r"|cases?|patients?|healthy|disease|tumou?r|normal|(fe)?male|young|old|pre|post|before|after|fed|fasted|high|low"
    r"|(batch|plate|site|cohort|group)[a-z]"
)
LABEL = re.compile(r"\b(batch|plate|site|cohort|group) (?=[a-z]\b)")
NEGATIONS = frozenset(("non", "no", "not", "un", "without"))
# A shorter number inside a long name is more likely a run or a replicate than the sample's ID.
SHORTEST_ID = 4


def match_names(names: Iterable[object], keys: Iterable[object], *, same_samples: bool = False) -> Positions:
    """Each name's position among the keys, or −1. A name that fits two keys, or shares its key, gets none.

    The rules are tried from the strictest to the loosest. With `same_samples` the user has said that both lists hold
    the same samples, so tags that differ only in a number, such as run1 and run2, are ignored too.

    >>> match_names(["m1_pos.mzML", "m10_pos.mzML", "m2_pos.mzML"], ["M2", "M1"]).tolist()
    [1, -1, 0]
    """
    left, right = tuple(map(str, names)), tuple(map(str, keys))
    places = match_spelling(left, right)
    if np.sum(places >= 0) == min(len(left), len(right)):
        return places
    for left_words, right_words in _simpler_forms(left, right, same_samples):
        _add_pairs(places, _equal_pairs(left_words, right_words))
    left_words, right_words = _words_of(without_mode(left)), _words_of(without_mode(right))
    pairs = [*_shortened_pairs(left_words, right_words)]
    pairs += [(name, key) for key, name in _shortened_pairs(right_words, left_words)]
    _add_pairs(places, _one_to_one(sorted(set(pairs))))
    return places


def match_spelling(names: Iterable[object], keys: Iterable[object]) -> Positions:
    """As `match_names`, but only case, separators, leading zeros and a raw file's ending may differ.

    A name that equals several keys exactly gets the first, so that the caller can report the repeat.
    """
    left, right = list(map(str, names)), list(map(str, keys))
    places = np.full(len(left), -1)
    first = {key: at for at, key in reversed(list(enumerate(right)))}
    _add_pairs(places, [(at, first[name]) for name, at in _unique_places(left).items() if name in first])
    for spelled in (_loosely, _without_zeros):
        _add_pairs(places, _equal_pairs(list(map(spelled, left)), list(map(spelled, right))))
    return places


def _loosely(name: str) -> str:
    """Simplify a name: ignore case, separators, a raw file's ending, and the X that R puts before a digit."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\s._-]+", ".", RAW_FILE_ENDING.sub("", name.strip()).lower()))


def _without_zeros(name: str) -> str:
    """Simplify a name further, since a spreadsheet reads 001 as 1, and as 1.0 in a column with an empty cell."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", _loosely(re.sub(r"^(\d+)\.0$", r"\1", name)))


def _unique_places(forms: Sequence[Hashable]) -> dict[Hashable, int]:
    times = Counter(forms)
    return {form: at for at, form in enumerate(forms) if times[form] == 1 and form != ()}


def _equal_pairs(left: Sequence[Hashable], right: Sequence[Hashable]) -> list[tuple[int, int]]:
    keys = _unique_places(right)
    return [(at, keys[form]) for form, at in _unique_places(left).items() if form in keys]


def _one_to_one(pairs: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    firsts, seconds = Counter(first for first, _ in pairs), Counter(second for _, second in pairs)
    return [(first, second) for first, second in pairs if firsts[first] == seconds[second] == 1]


def _add_pairs(places: Positions, pairs: Iterable[tuple[int, int]]) -> None:
    """Record the pairs of which a stricter rule has used neither the name nor the key."""
    taken = set(places.tolist())
    for name, key in pairs:
        if places[name] < 0 and key not in taken:
            places[name] = key


def without_endings(name: str) -> str:
    """Without the ending of a raw file, and what an export adds after it."""
    return RAW_FILE_ENDING.sub("", EXPORT_ENDING.sub("", name.strip()))


def words_in(name: str) -> Words:
    """The words of a name in lower case, with no leading zeros in their numbers."""
    text = re.sub(r"^x(?=\d)|(?<=^\d)\.0$", "", name.lower())
    return tuple(re.sub(r"(?<!\d)(?<!\d\.)0+(?=\d)", "", word) for word in WORD.findall(text))


@lru_cache(maxsize=16)  # each column of a sample sheet is compared with the same names
def _words_of(names: Words) -> tuple[Words, ...]:
    return tuple(map(words_in, names))


@lru_cache(maxsize=16)
def ion_mode(names: Words) -> str | None:
    """The mode, "pos" or "neg", that the names are tagged with. A tag that varies among them is a group's."""
    tagged = {mode: {name for name in names if tag.search(name)} for mode, tag in MODE_TAGS.items()}
    ordinary = {name for name in names if role_of(name) == SAMPLE} or set(names)
    for mode, other in (("pos", "neg"), ("neg", "pos")):
        if tagged[other] < tagged[mode] and len(tagged[mode] & ordinary) >= TAGGED_SHARE * len(ordinary):
            return mode
    return None


@lru_cache(maxsize=16)
def without_mode(names: Words) -> Words:
    """The names without endings and their ion mode. A name with the tag twice loses it where the others have it."""
    names = tuple(map(without_endings, names))
    if (mode := ion_mode(names)) is None:
        return names
    found = [list(MODE_TAGS[mode].finditer(name)) for name in names]
    starts = Counter(tag.start() for tags in found for tag in tags)
    ends = Counter(len(tag.string) - tag.end() for tags in found for tag in tags)

    def usualness(tag: re.Match[str]) -> int:
        return max(starts[tag.start()], ends[len(tag.string) - tag.end()])

    return tuple(
        cut(name, *max(tags, key=usualness).span()) if tags else name for name, tags in zip(names, found, strict=True)
    )


def cut(name: str, start: int, end: int) -> str:
    """The name without one word and the separator before it."""
    before, after = name[:start], name[end:]
    if before.endswith("(") and after.startswith(")"):
        before, after = before[:-1], after[1:]
    shorter = (before if after[:1].isalnum() else before.rstrip(" ._-")) + after
    return shorter.strip(" ._-") or name


def _simpler_forms(left: Words, right: Words, same_samples: bool) -> Iterator[tuple[Sequence[Words], Sequence[Words]]]:
    """The words of both lists, with more left out at each step."""
    yield _words_of(tuple(map(without_endings, left))), _words_of(tuple(map(without_endings, right)))
    are_modes = {ion_mode(left), ion_mode(right)} == set(MODE_TAGS)
    sides = [without_mode(left), without_mode(right)]
    undated = [tuple(DATE.sub(" ", name) for name in side) for side in sides]
    for names, keys in [sides] if undated == sides else [sides, undated]:
        first, second = _words_of(names), _words_of(keys)
        for own, other in ((first, second), (_without_run(first, 0), _without_run(second, 0))):
            yield own, other
            (own, own_shared), (other, other_shared) = without_shared(own), without_shared(other)
            if not _tags_conflict(own_shared, other_shared, [*own, *other], same_samples):
                yield own, other
                if are_modes:
                    yield _without_run(own, 0), _without_run(other, 0)
                    yield _without_run(own, -1), _without_run(other, -1)


def _without_run(names: Sequence[Words], at: int) -> Sequence[Words]:
    """Without the first (0) or last (−1) word, if that is a different number in each name, as a run's would be."""
    numbered = [len(words) > 1 and RUN_NUMBER.fullmatch(words[at]) is not None for words in names]
    numbers = [words[at] for words, has_number in zip(names, numbered, strict=True) if has_number]
    if len(set(numbers)) < len(numbers) or len(numbers) < TAGGED_SHARE * len(names):
        return names
    rests = [words[1:] if at == 0 else words[:-1] for words in names]
    # In WT_1 the last number names the sample, so what remains must hold a number of its own.
    telling = re.compile(r"[^\W\d]" if at == 0 else r"[^\W\d].*\d")
    return [
        rest if has_number and telling.search(" ".join(rest)) else words
        for words, rest, has_number in zip(names, rests, numbered, strict=True)
    ]


def without_shared(names: Sequence[Words]) -> tuple[Sequence[Words], Words]:
    """The names without the words that all of them share, and those words. QCs and blanks need not share them."""
    ordinary = [words for words in names if role_of(" ".join(words)) == SAMPLE]
    if len(set(ordinary)) < 2:
        return names, ()
    start = _shared_start(ordinary)
    end = _shared_start([words[len(start) :][::-1] for words in ordinary])
    rests = [_after(_after(words, start)[::-1], end)[::-1] for words in names]
    inside = [words[len(start) : len(words) - len(end)] for words in ordinary]
    shared = set(inside[0]).intersection(*inside)
    middle = tuple(word for word in inside[0] if word in shared and not word.isdigit())
    return [_without_once(words, middle) for words in rests], (*start, *middle, *end[::-1])


def _shared_start(names: Sequence[Words]) -> Words:
    first, last = min(names), max(names)
    return first[: next((at for at, word in enumerate(first) if word != last[at]), len(first))]


def _after(words: Words, start: Words) -> Words:
    return words[len(_shared_start([words, start])) :]


def _without_once(words: Words, unwanted: Words) -> Words:
    kept = list(words)
    for word in unwanted:
        if word in kept:
            kept.remove(word)
    return tuple(kept)


def _tags_conflict(left: Words, right: Words, rests: Sequence[Words], same_samples: bool) -> bool:
    """Whether the words that each list shares say that the lists hold different samples, as WT and KO do."""
    first, second = (set(LABEL.sub(r"\1", " ".join(words)).split()) for words in (left, right))
    own, other = first - second, second - first
    if (own | other) & NEGATIONS:
        return True
    if not own or not other or all(map(METHOD.fullmatch, own | other)):
        return False
    if any(map(DESIGN.fullmatch, own | other)) or (_stems(own) & _stems(other) and not same_samples):
        return True
    return all(all(map(REPLICATE.fullmatch, words)) for words in rests if role_of(" ".join(words)) == SAMPLE)


def _stems(words: Iterable[str]) -> set[str]:
    """Replace the numbers in words, so that b1 and b2 are the same. Methods such as C8 and C18 are left out."""
    return {re.sub(r"[\d.]+", "0", word) for word in words if not METHOD.fullmatch(word)}


def _shortened_pairs(short: Sequence[Words], long: Sequence[Words]) -> list[tuple[int, int]]:
    """The one-to-one pairs in which the short name is a run of whole words of the long one."""
    wanted = {words for words in short if any(not word.isdigit() or len(word) >= SHORTEST_ID for word in words)}
    sizes = {len(words) for words in wanted}
    holders: dict[Words, Counter[int]] = defaultdict(Counter)
    for at, words in enumerate(long):
        for piece in (words[start : start + size] for size in sizes for start in range(len(words) - size + 1)):
            if piece in wanted:
                holders[piece][at] += 1
    for piece, times in holders.items():
        if len(times) == len(long) > 1:  # as the column C18 in every name, beside a sample that is called C18
            holders[piece] = times - Counter(times.keys())
    repeats = Counter(short)
    firsts = {words: at for at, words in enumerate(short)}
    pairs = _one_to_one([(firsts[piece], holder) for piece, times in holders.items() for holder in times])
    return [(at, holder) for at, holder in pairs if repeats[short[at]] == 1 and _may_shorten(long[holder], short[at])]


def _may_shorten(long: Words, short: Words) -> bool:
    """Whether the long name can mean the same sample as the short one.

    It cannot if its further words negate it or give it another role, as in non_treated_1 and blank_treated_1.
    """
    extra = _without_once(long, short)
    return NEGATIONS.isdisjoint(extra) and role_of(" ".join(extra)) in (SAMPLE, role_of(" ".join(short)))
