"""Cut sample names into fields, so that each field says the same kind of thing in every name."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from functools import cache
from itertools import groupby, pairwise, zip_longest
from string import ascii_lowercase
from typing import NamedTuple

# Software appends these to a name, and one table may mix several of them.
FILE_ENDING = re.compile(r"\.(raw|mzx?ml|mzdata|wiff2?|cdf|d|lcd|mgf)\b.*| peak (area|height)$", re.IGNORECASE)
# The parts of a date repeat from name to name, and would pass for doses or groups.
DATE = re.compile(
    r"(?<!\d)(20\d\d([-_./])[01]\d\2[0-3]\d|[0-3]\d([-_./])[0-3]\d\3(20)\d\d"
    r"|\d\d?-?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)-?(20)?\d\d)(?!\d)",
    re.IGNORECASE,
)
# The capital in "10uM" starts no new word.
METRIC_UNIT = re.compile(r"(?<=\d)[pnuµμm][ML]")
# In "ctrlrep1" a new word starts although no capital shows it.
JOINED_REPLICATE = re.compile(r"(?<=[^\W\d_]{2})rep(?=\d)")
# A hyphen with a separator on just one side is a minus sign, as in "WT_-LPS", "KO-_1" and "-/-".
LOOSE_HYPHEN = re.compile(r"(?<![^\s_/(])-(?=[^\s-])|(?<=[^\s_+-])-(?![^\s_/)-])")
# A sign and the text on each side of it. A hyphen is a minus sign if another name has a plus in the same place.
SIGN_IN_CONTEXT = re.compile(r"([^\W\d_]*)[\d\s_]*([+-])(?=[\s_]*([^\W\d_]*))")
# A token is a number, a sign or a camelCase part. The pattern reads the text that `outline` returns.
TOKEN = re.compile(r"9+(?:\.9+)?|[+~](?:/[+~])*|AA(?=a)|A{2,}(?=a(?!a))|A+(?!a)|A?a+")
# Codes mix letters and digits in more orders than this, and names that people write do not.
MOST_SHAPES = 6
# A hash has at least six hexadecimal digits.
HASH = re.compile(r"[0-9a-f]{6,}")
# A well of a plate with up to 384 wells.
WELL = re.compile(r"([a-p])(1?\d|2[0-4])")


class Token(NamedTuple):
    """A part of a name. Its key ignores case and leading zeros, and `word` counts the separators before it."""

    key: str
    start: int
    end: int
    word: int


Cell = tuple[Token, ...]  # what one name has in one field
Field = list[Cell]  # a cell for each name


def tokenize(names: Sequence[str]) -> list[Cell]:
    """Cut each name into tokens, leaving out file endings and dates."""
    texts = [DATE.sub(lambda date: " " * len(date[0]), FILE_ENDING.sub("", name)) for name in names]
    plus_places = {(m[1], m[3]) for text in texts for m in SIGN_IN_CONTEXT.finditer(text.lower()) if m[2] == "+"}
    dotted = sum(bool(re.search(r"[^\W\d]\.\d|\.\d+$", text)) for text in texts) > 0.9 * len(texts)
    return [tokens_of(text, outline(text, plus_places, dotted)) for text in texts]


@cache
def kind_of(character: str) -> str:
    """Return "9" for a digit, "A" for a capital, "a" for any other letter, "~" for a minus, or the character."""
    if character.isdecimal():
        return "9"
    if unicodedata.category(character)[0] in "LMN" or character in "%°♀♂":
        return "A" if character.isupper() else "a"
    return {"−": "~", "~": " ", ",": "."}.get(character, character)


def outline(text: str, plus_places: set[tuple[str, str]], dotted: bool) -> str:
    """Replace each character by its kind. If dots separate the words, only a number with a unit has decimals."""
    recased = JOINED_REPLICATE.sub("Rep", METRIC_UNIT.sub("aa", text))
    kinds = [kind_of(character) for character in recased]
    for hyphen in LOOSE_HYPHEN.finditer(text):
        kinds[hyphen.start()] = "~"
    for sign in SIGN_IN_CONTEXT.finditer(text if plus_places else ""):
        if sign[2] == "-" and (sign[1].lower(), sign[3].lower()) in plus_places:
            kinds[sign.start(2)] = "~"
    joined = "".join(kinds)
    return re.sub(r"\.(?!9+[aA])", " ", joined) if dotted else joined


def tokens_of(text: str, kinds: str) -> Cell:
    """Cut one name wherever its outline changes."""
    tokens: list[Token] = []
    word = 0
    for match in TOKEN.finditer(kinds):
        start, end = match.span()
        word += bool(tokens) and tokens[-1].end < start
        key = text[start:end].casefold()
        if kinds[start] == "9":
            key = key.replace(",", ".").lstrip("0") or "0"
        tokens.append(Token("0" + key if key[0] == "." else key, start, end, word))
    return tuple(tokens)


def key_of(cell: Cell) -> str:
    """Return the text by which cells are compared. It has a space only between two numbers."""
    if len(cell) < 2:
        return cell[0].key if cell else ""
    key = cell[0].key
    for token in cell[1:]:
        key += " " + token.key if key[-1].isdecimal() and token.key[0].isdecimal() else token.key
    return key


def keys_of(field: Field) -> list[str]:
    """Return the key of each cell."""
    return [key_of(cell) for cell in field]


def shape_of(cell: Cell) -> tuple[bool, ...]:
    """Return the order in which numbers (True) and text (False) follow each other."""
    return tuple(is_number for is_number, _ in groupby(token.key[0].isdecimal() for token in cell))


def words_of(cell: Cell) -> list[Cell]:
    """Group the tokens that have no separator between them."""
    return [tuple(tokens) for _, tokens in groupby(cell, key=lambda token: token.word)]


def joined(left: Field, right: Field) -> Field:
    """Make one field of two neighbours."""
    return [a + b for a, b in zip(left, right, strict=True)]


def align(rows: list[list[Cell]]) -> list[Field]:
    """Take fields off both ends of the rows. The middle that is left, whose length varies, is one field."""
    front: list[Field] = []
    back: list[Field] = []
    while len(set(map(len, rows))) > 1:
        if end_is_a_field([row[:-3:-1] for row in rows]):
            back.insert(0, [row[-1] if row else () for row in rows])
            rows = [row[:-1] for row in rows]
        elif end_is_a_field([row[:2] for row in rows]):
            front.append([row[0] if row else () for row in rows])
            rows = [row[1:] for row in rows]
        else:
            return [*front, [sum(row, ()) for row in rows], *back]
    return [*front, *map(list, zip(*rows, strict=True)), *back]


def end_is_a_field(ends: list[list[Cell]]) -> bool:
    """Say whether the outermost parts belong together, given each name's outermost part and its neighbour."""
    outer = [end[0] for end in ends if end]
    if all(len(end) == 2 for end in ends):
        shapes = set(map(shape_of, outer))
        is_numbered = len(shapes) == 1 and any(shapes.pop())
        if is_numbered or len(set(keys_of(outer))) in (1, len(outer)):
            return True
    if len({cell[-1].key[0].isdecimal() for cell in outer}) > 1 and any(map(is_bare_number, outer)):
        return False
    return are_crossed({(key_of(end[0]), key_of(end[1]) if end[1:] else "") for end in ends if end})


def is_bare_number(cell: Cell) -> bool:
    """Say whether the cell holds a number and nothing else."""
    return len(cell) == 1 and cell[0].key[0].isdecimal()


def are_crossed(pairs: set[tuple[Hashable, Hashable]]) -> bool:
    """Say whether at least two values on each side occur with several values of the other side."""
    sides = (Counter(side) for side in zip(*pairs, strict=True))
    return all(sum(partners > 1 for partners in side.values()) > 1 for side in sides)


def with_numbers_apart(rows: list[list[Cell]]) -> list[list[Cell]]:
    """Cut "Ctrl4" in two if other names write "Ctrl 3", so that a forgotten separator does no harm."""
    stems = {key_of(word) for row in rows for word, after in pairwise(row) if is_bare_number(after)}
    result: list[list[Cell]] = []
    for row in rows:
        parts: list[Cell] = []
        for word, after in zip_longest(row, row[1:], fillvalue=()):
            is_joined = is_bare_number(word[-1:]) and key_of(word[:-1]) in stems and not is_bare_number(after)
            parts += [word[:-1], word[-1:]] if is_joined else [word]
        result.append(parts)
    return result


def with_phrases(rows: list[list[Cell]]) -> list[list[Cell]]:
    """Join words such as "wild type", which only some names have and which never occur apart."""
    keys = [keys_of(row) for row in rows]
    uses = Counter(key for row in keys for key in row)
    pairs = Counter(pair for row in keys for pair in pairwise(row))
    phrases = {(a, b) for (a, b), n in pairs.items() if 1 < n == uses[a] == uses[b] < len(rows) and (a + b).isalpha()}
    result: list[list[Cell]] = []
    for row, row_keys in zip(rows, keys, strict=True):
        parts = row[:1]
        for word, pair in zip(row[1:], pairwise(row_keys), strict=True):
            parts.append(parts.pop() + word if pair in phrases else word)
        result.append(parts)
    return result


def word_fields(names: Field) -> list[Field]:
    """Cut the names into fields of whole words."""
    rows = [words_of(name) for name in names]
    if len(set(map(len, rows))) > 1:
        rows = with_phrases(with_numbers_apart(rows))
    return align(rows)


def token_fields(field: Field) -> list[Field]:
    """Cut a field into smaller ones, such as "KO" and "12"."""
    return align([[(token,) for token in cell] for cell in field])


def holds_codes(field: Field) -> bool:
    """Say whether the field holds hashes or barcodes, whose parts mean nothing."""
    shapes = len(set(map(shape_of, field)))
    is_hexadecimal = sum(bool(HASH.fullmatch(key)) for key in keys_of(field)) > len(field) / 2
    return shapes > (2 if is_hexadecimal else MOST_SHAPES) and len(set(keys_of(field))) > len(field) / 2


def holds_wells(keys: list[str]) -> bool:
    """Say whether the values fill too much of a plate, or are too scattered over it, to be groups like A1 to C4."""
    wells = [WELL.fullmatch(key) for key in set(keys)]
    places = [(well[1], int(well[2])) for well in wells if well]
    if len(places) < len(wells):
        return False
    sizes = Counter(row for row, _ in places)
    last = max(column for _, column in places)
    if len({column for _, column in places}) == len(places) == last:
        return False  # the replicates count on from group to group
    starts_at_the_top = len(sizes) > 1 and set(sizes) == set(ascii_lowercase[: len(sizes)])
    if starts_at_the_top and (len(sizes) > 4 or last == 12 or (len(sizes), last) == (4, 6)):
        return True
    is_scattered = sum(column > sizes[row] for row, column in places) > len(places) / 2
    return len(sizes) > 2 and max(sizes) <= "h" and last <= 12 and is_scattered
