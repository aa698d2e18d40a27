"""Factors of the design that are written into the sample names."""

from __future__ import annotations

import re
from collections import Counter
from string import ascii_lowercase
from typing import NamedTuple

import pandas as pd

from imputekit.study import _name_fields as cut
from imputekit.study._name_fields import Field, joined, key_of, keys_of
from imputekit.study._roles import SAMPLE, sample_names, sample_roles

# The word beside a number tells a time or a dose from a counter, which the numbers 1, 2 and 3 alone cannot.
UNITS = set("s sec min h hr hrs d day days w wk week weeks mo y dpi hpi pm nm um μm mm ng ug μg mg gy x %".split())
DESIGN_WORDS = set("t tp time timepoint d day w wk week month v visit dose g grp group stage cond condition".split())
# A number after one of these words says how a sample was measured, and not what it is.
COUNTER_WORDS = set("r rep repl replicate br tr biorep techrep bio tech n inj injection run plate vial well".split())
# A number after one of these words names an individual or a batch, which is seldom the comparison of interest.
SUBJECT_WORDS = set("p pt pat patient s sub subj subject donor m mouse rat animal id ind sample batch".split())
# Replicates are also counted in letters and in Roman numerals.
ALPHABETS = (list(ascii_lowercase), "i ii iii iv v vi vii viii ix x".split(), list("абвгде"))
# Up to a quarter of the names may fit no pattern, or be alone in their group.
ODD_SHARE = 0.25
# A counter may skip numbers, because samples get lost. Doses and times skip more.
COUNTER_DENSITY = 0.6
# More numbered units than this, with no word to explain them, are taken for individuals.
MOST_NUMBERED_GROUPS = 6
# A number of five digits or more that is not round is a date or a barcode.
LONG_NUMBER = re.compile(r"\d{3,}(?!00)\d\d")
# The label of the samples whose names leave out a word that others have, as "WT" does beside "WT LPS".
ABSENT = "none"
# The key of a sample that gets no label. No name gives this key, because punctuation is never a token.
UNKNOWN = "?"
# The ranks of a field, best first. A fallback stands only alone, and a subject only after a factor.
FACTOR, LIKELY, FALLBACK, SUBJECT, NO_FACTOR = range(5)


class Reading(NamedTuple):
    """A field as the word that all cells have in front, the values that vary, and the word that all have behind."""

    heading: str
    values: list[str]
    unit: str


def groups_in_names(samples: pd.DataFrame) -> pd.DataFrame:
    """Suggest factors of the design from the sample names, with a column for each factor and the best one first.

    The names are cut at separators and lined up from both ends. A word is cut further if its parts vary on their own,
    as in "KO12" or "D7R2". A field is a factor if its values repeat, unless it counts replicates or holds wells, dates
    or codes. Words, times and doses come first. Numbers with no known meaning follow, and subjects come last. Within
    a rank, a field with many small groups goes behind the others, and the remaining ties go to the leftmost field.

    For example, names like "07_P01_KO_24h_rep2.raw" give "KO", then "24h", then "P01". Blanks, QCs, standards and
    names that fit no pattern get a missing label.
    """
    names = [str(name) for name in sample_names(samples)]
    rows = [row for row, role in enumerate(sample_roles(samples)) if role == SAMPLE] or list(range(len(names)))
    tokens = dict(zip(rows, cut.tokenize([names[row] for row in rows]), strict=True))
    odd_names = odd_rows(tokens)
    regular = [row for row in rows if row not in odd_names]
    columns = {}
    for number, field in enumerate(best_first(fields_of([tokens[row] for row in regular])), start=1):
        spellings = spellings_of(field, [names[row] for row in regular])
        keys = dict(zip(regular, keys_of(field), strict=True))
        keys |= {row: level_in(tokens[row], spellings) for row in odd_names}
        columns[f"factor {number}"] = [spellings.get(keys.get(row, UNKNOWN)) for row in range(len(names))]
    return pd.DataFrame(columns, index=samples.index)


def odd_rows(names: dict[int, cut.Cell]) -> set[int]:
    """Find the few names that have both an unusual shape and a set of words that no other name has."""
    shapes = {row: tuple(map(cut.shape_of, cut.words_of(name))) for row, name in names.items()}
    texts = {row: "".join(t.key for t in name if t.key[1:].isalpha()) for row, name in names.items()}
    text_uses = Counter(texts.values())
    if len(text_uses) > len(names) / 2:
        # Hashes or initials make most names unique, so only the number of words can be unusual.
        shapes = {row: ((),) * len(shape) for row, shape in shapes.items()}
    shape_uses = Counter(shapes.values())
    few = ODD_SHARE * len(names)
    odd_names = {row for row in names if text_uses[texts[row]] == 1 and shape_uses[shapes[row]] <= few}
    return odd_names if len(odd_names) <= few + 1 else set()


def level_in(name: cut.Cell, spellings: dict[str, str]) -> str:
    """Return the one level that an irregular name such as "WT_2_rerun" mentions, or else `UNKNOWN`."""
    parts = {key_of(word) for word in cut.words_of(name)} | {token.key for token in name}
    found = [part for part in parts if part in spellings and part[1:] and not part.isdecimal()]
    return found[0] if len(found) == 1 else UNKNOWN


def spellings_of(field: Field, names: list[str]) -> dict[str, str]:
    """Return the commonest spelling of each level."""
    written = Counter(
        (key_of(cell), name[cell[0].start : cell[-1].end] if cell else ABSENT)
        for cell, name in zip(field, names, strict=True)
    )
    return {key: text for (key, text), _ in reversed(written.most_common())}


def fields_of(names: Field) -> list[Field]:
    """Cut the names into the fields that vary, each with its heading and unit."""
    parts = [part for field in cut.word_fields(names) for part in parts_of(field)]
    fields: list[Field] = []
    for part in parts:
        fields.append(joined(fields.pop(), part) if fields and belong_together(fields[-1], part) else part)
    return [field for field in fields if levels(field) > 1]


def parts_of(field: Field) -> list[Field]:
    """Cut a word into the parts that vary on their own, and blank out codes. Constant parts join a neighbour."""
    if levels(field) < 2:
        return [field]
    if cut.holds_codes(field) or cut.holds_wells(keys_of(field)):
        return [[() for _ in field]]
    parts: list[Field] = []
    for part in cut.token_fields(field):
        is_continued = parts and (levels(parts[-1]) == 1 or is_unit_of(parts[-1], part))
        parts.append(joined(parts.pop(), part) if is_continued else part)
    if levels(parts[-1]) == 1:
        parts[-2:] = [joined(*parts[-2:])]
    return parts if not repeats(keys_of(field)) or any(pools(part, field) for part in parts) else [field]


def levels(field: Field) -> int:
    """Count the different values of a field."""
    return len(set(keys_of(field)))


def repeats(keys: list[str]) -> bool:
    """Say whether there are at least two groups, and few samples are alone in theirs."""
    sizes = Counter(keys).values()
    return sum(size > 1 for size in sizes) > 1 and sum(size == 1 for size in sizes) <= ODD_SHARE * len(keys)


def pools(part: Field, whole: Field) -> bool:
    """Say whether at least two values of the part each occur in several different words."""
    words = Counter(key for key, _ in set(zip(keys_of(part), keys_of(whole), strict=True)))
    return sum(count > 1 for count in words.values()) > 1


def is_unit_of(left: Field, right: Field) -> bool:
    """Say whether the left field ends in numbers and the right field holds their units."""
    words = set(keys_of(right))
    if len(words) == 1 and words <= DESIGN_WORDS:
        # "Day" is the unit in "7 day", but in "P01 day 7" it heads the next number.
        return words <= UNITS and all(map(cut.is_bare_number, left)) and repeats(keys_of(left))
    return words <= UNITS and all(cut.is_bare_number(cell[-1:]) for cell in left)


def belong_together(left: Field, right: Field) -> bool:
    """Say whether two neighbours make one label, as in "24 h", "day 7" and "high fat" beside "normal chow"."""
    if levels(left) == 1:
        word = key_of(left[0])
        is_known = word in DESIGN_WORDS | COUNTER_WORDS | SUBJECT_WORDS and bool(ordinals(keys_of(right)))
        return is_known or (word.isalpha() and all(map(cut.is_bare_number, right)))
    if levels(right) == 1 or is_unit_of(left, right):
        return is_unit_of(left, right)
    coarse, fine = sorted((left, right), key=levels)
    if levels(joined(left, right)) > levels(fine) or not repeats(keys_of(fine)):
        return False
    are_words = rank_alone(read(coarse)) == rank_alone(read(fine)) == FACTOR
    return are_words and levels(fine) < 2 * levels(coarse)


def read(field: Field) -> Reading:
    """Separate the tokens that all cells share at each end from the values between them."""
    heading = unit = ""
    while all(cell[1:] for cell in field) and len({cell[0].key for cell in field}) == 1:
        heading = field[0][0].key
        field = [cell[1:] for cell in field]
    while all(cell[1:] for cell in field) and len({cell[-1].key for cell in field}) == 1:
        unit = field[0][-1].key
        field = [cell[:-1] for cell in field]
    return Reading(heading, keys_of(field), unit)


def ordinals(values: list[str]) -> set[int]:
    """Return the whole numbers that the values stand for, or nothing if they are other text."""
    present = set(values) - {""}
    if all(value.isdecimal() for value in present):
        return set(map(int, present))
    for alphabet in ALPHABETS:
        if alphabet[0] in present and present <= set(alphabet[: len(present) + 1]):
            return {alphabet.index(value) + 1 for value in present}
    return set()


def counts(values: list[str]) -> bool:
    """Say whether the values follow each other as those of a counter do."""
    numbers = ordinals(values)
    return bool(numbers) and len(numbers) > COUNTER_DENSITY * (max(numbers) - min(numbers) + 1)


def rank_alone(field: Reading) -> int | None:
    """Rank a field by its own text. Return None for numbers and letters that only the other fields can explain."""
    numbers = ordinals(field.values)
    if not repeats(field.values) or all(map(LONG_NUMBER.fullmatch, field.values)):
        return NO_FACTOR
    if not numbers or field.unit in UNITS or field.heading in DESIGN_WORDS:
        return FACTOR
    if 0 in numbers and not counts(field.values):
        return FACTOR
    return NO_FACTOR if COUNTER_WORDS & {field.heading, field.unit} else None


def rank_in_context(position: int, fields: list[Reading]) -> int:
    """Rank plain numbers or letters. They count the replicates unless another field does so."""
    heading, values, _ = fields[position]
    has_counter = any(counts(field.values) for field in fields[position + 1 :]) or any(
        field.heading in COUNTER_WORDS for field in fields
    )
    combinations = set(zip(*(field.values for field in fields if repeats(field.values)), strict=True))
    is_replicated = has_counter or len(combinations) <= len(values) / 2
    is_few = len(set(values)) <= MOST_NUMBERED_GROUPS
    if heading in SUBJECT_WORDS:
        return FALLBACK if has_counter and is_few and len(heading) == 1 else SUBJECT
    if not counts(values):
        return LIKELY if is_replicated and (is_few or heading) else SUBJECT
    if heading or "0" in values or not max(values).isdecimal():
        return LIKELY if is_replicated else NO_FACTOR
    return FALLBACK if has_counter and is_few else NO_FACTOR


def best_first(fields: list[Field]) -> list[Field]:
    """Keep the fields that are factors, sort them, and drop any that divides the samples as an earlier one does."""
    readings = [read(field) for field in fields]
    alone = [rank_alone(reading) for reading in readings]
    ranks = [rank_in_context(i, readings) if rank is None else rank for i, rank in enumerate(alone)]
    kept = [i for i, rank in enumerate(ranks) if rank <= LIKELY]
    if kept:
        kept += [i for i, rank in enumerate(ranks) if rank in (FALLBACK, SUBJECT) and readings[i].heading]
    else:
        kept = [i for i, rank in enumerate(ranks) if rank == FALLBACK][:1]
    kept.sort(key=lambda i: (ranks[i], levels(fields[i]) ** 2 > len(fields[i]), i))
    by_division: dict[tuple[int, ...], Field] = {}
    for i in kept:
        division, _ = pd.factorize(pd.Series(readings[i].values))
        by_division.setdefault(tuple(division), fields[i])
    return list(by_division.values())
