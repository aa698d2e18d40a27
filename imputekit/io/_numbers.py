"""Numbers as people write them: decimal commas, thousands separators, and the spellings of missing and censored."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from imputekit._core import Action, Flags, Floats, Note, TableError, listing
from imputekit.io._cells import Cells, Pool, Sheet

MISSING = frozenset(
    "|na|n/a|#n/a|#nv|n.a.|n.a|<na>|nan|nd|n.d.|n.d|n/d|not detected|nf|n/f|n.f.|not found|null|none|missing|"
    "-|--|---|\u2013|\u2014|.|?|filtered|no peak|no root|degenerate|-----|n.def.".split("|")
)
# What Excel shows where a formula failed, in English, German, French and Spanish.
EXCEL_ERRORS = frozenset(
    "#div/0! #value! #num! #ref! #name? #null! #spill! #calc! #wert! #zahl! #bezug! #valeur! #nombre! #nom? #¡div/0! "
    "#¡valor! #¡num! #¡ref! #n/d".split()
)
LIMIT_NAME = r"[lu]?lo[dq]|m?dl|ql"
CENSORED = re.compile(rf"(?P<side>[<>≤≥])=?\s*(?:(?P<name>{LIMIT_NAME})|(?P<limit>[\d.,]+(?:e[+-]?\d+)?))")
OTHER_MARKS = {"lod": "< lod", "bdl": "< lod", "blod": "< lod", "alq": "> uloq", "aql": "> uloq"}
OTHER_MARKS |= dict.fromkeys(("bql", "blq", "bloq"), "< loq")
# Spaces and apostrophes only ever separate thousands.
SPACING = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))")
# The minus sign, and the full-width forms that East Asian keyboards type.
LOOK_ALIKES = {0x2212: ord("-")} | {code + 0xFEE0: code for code in b"0123456789.,+-"}
# Most files show their decimal mark within this many cells.
CELLS_FIRST_ASKED, CELLS_THAT_VOTE = 200, 3_000
CELLS_PER_PART = 200_000
DECIMAL_POINT = Action("read points as decimal marks", "read", {"decimal": "."})
DECIMAL_COMMA = Action("read commas as decimal marks", "read", {"decimal": ","})

# What a cell holds. An empty cell and "NA" are numbers, namely NaN.
NUMBER, TEXT, BELOW_DETECTION, BELOW_QUANTIFICATION, ABOVE = range(5)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


WRITTEN = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class NumberReader:
    """Reads all cells of one sheet by one convention."""

    def __init__(self, decimal: str, missing: Iterable[str], notes: list[Note]) -> None:
        self._missing = MISSING | EXCEL_ERRORS | {spelling.strip().lower() for spelling in missing}
        self._decimal, self._notes = decimal, notes
        self._decimals: dict[Pool, str] = {}
        self._parsed: dict[Pool, tuple[Floats, np.ndarray[Any, Any]]] = {}

    def count_as_missing(self, spellings: Iterable[str]) -> None:
        """Add a format's own spellings of a missing value, and parse the known sheets again."""
        self._missing |= {spelling.lower() for spelling in spellings}
        self._parsed = {pool: self._parse(pool, decimal) for pool, decimal in self._decimals.items()}

    def learn(self, sheet: Sheet, like: Cells | None = None) -> None:
        """Choose a sheet's decimal mark, and parse its cells.

        A sheet that was put together from others takes the decimal mark of the cells in `like`.
        """
        decimal = self._decimal if like is None else self._decimals[like.pool]
        decimal = _decimal_mark(sheet, self._notes) if decimal == "auto" else decimal
        self._decimals[sheet.cells.pool] = decimal
        self._parsed[sheet.cells.pool] = self._parse(sheet.cells.pool, decimal)

    def numbers(self, cells: Cells) -> Floats:
        """NaN for a missing cell, a censored one and text."""
        return self._parsed[cells.pool][0][cells.index]

    def stated_limits(self, cells: Cells) -> Floats:
        """The 0.5 of "< 0.5", and NaN elsewhere."""
        limits, marked = np.full(cells.shape, np.nan), self.kinds(cells) > TEXT
        codes, marks = pd.factorize(cells[marked].array)
        limits[marked] = np.array([self._read(mark, self._decimals[cells.pool])[0] for mark in marks])[codes]
        return limits

    def kinds(self, cells: Cells) -> np.ndarray[Any, Any]:
        return self._parsed[cells.pool][1][cells.index]

    def is_text(self, cells: Cells) -> Flags:
        return self.kinds(cells) == TEXT

    def _parse(self, pool: Pool, decimal: str) -> tuple[Floats, np.ndarray[Any, Any]]:
        """Convert each cell to a number, and say what kind of cell it is.

        Arrow converts the ordinary numbers, exactly. Each other spelling is looked at once.
        """
        text, filled = pool.text, pool.filled
        pattern = rf"^-?[0-9]+(?:[{decimal}][0-9]+)?(?:[eE][+-]?[0-9]{{1,2}})?$"
        numbers, kinds, ordinary = np.full(len(text), np.nan), np.zeros(len(text), np.int8), np.zeros(len(text), bool)

        def convert(part: slice) -> None:
            if decimal == "." and pool.stored_as_number is None:
                ordinary[part] = _starts_with_digit(text[part]) & filled[part]
                with contextlib.suppress(pa.ArrowInvalid):  # the quick way, unless there is a date or the like
                    numbers[part][ordinary[part]] = pc.cast(text[part].filter(ordinary[part]), pa.float64()).to_numpy()
                    return
            found = pc.match_substring_regex(text[part], pattern).to_numpy(zero_copy_only=False)
            ordinary[part] = found if pool.stored_as_number is None else found | pool.stored_as_number[part]
            digits = text[part].filter(ordinary[part])
            digits = pc.replace_substring(digits, ",", ".") if decimal == "," else digits
            numbers[part][ordinary[part]] = pc.cast(digits, pa.float64()).to_numpy()

        with ThreadPoolExecutor(pa.cpu_count()) as threads:  # Arrow works without Python's lock
            list(threads.map(convert, (slice(at, at + CELLS_PER_PART) for at in range(0, len(text), CELLS_PER_PART))))
        rest = ~ordinary & filled
        spellings = text.filter(rest).dictionary_encode()
        found = np.array([self._read(cell, decimal) for cell in spellings.dictionary.to_pylist()]).reshape(-1, 2)
        if errors := [cell for cell in spellings.dictionary.to_pylist() if cell.lower() in EXCEL_ERRORS]:
            note = Note("excel-errors", f"Counted Excel's error values as missing: {listing(errors)}.", errors=errors)
            self._notes += [note] * (note not in self._notes)
        found[found[:, 1] != NUMBER, 0] = np.nan
        numbers[rest], kinds[rest] = found[spellings.indices.to_numpy()].T
        for marker in (mark for mark in self._missing if re.fullmatch(r"-?\d+(\.\d*)?", mark)):
            numbers[numbers == float(marker)] = np.nan
        return numbers, kinds

    def _read(self, cell: str, decimal: str) -> tuple[float, int]:
        spelled = " ".join(cell.lower().split())
        if spelled in self._missing:
            return math.nan, NUMBER
        if spelled[:1].isalpha() and spelled not in OTHER_MARKS and not spelled.startswith(("below ", "above ")):
            return math.nan, TEXT  # as most names are
        if (number := _as_number(cell, decimal)) is not None:
            return number, NUMBER
        mark = CENSORED.fullmatch(OTHER_MARKS.get(spelled, spelled).replace("below ", "<").replace("above ", ">"))
        if mark is None:
            return math.nan, TEXT
        below = BELOW_QUANTIFICATION if "q" in (mark["name"] or "") else BELOW_DETECTION
        return _as_number(mark["limit"] or "", decimal) or math.nan, below if mark["side"] in "<≤" else ABOVE


def _starts_with_digit(text: Any) -> Flags:
    _, starts, characters = text.buffers()
    first = np.frombuffer(starts, np.int64, len(text), 8 * text.offset)
    return np.frombuffer(characters or b" ", np.uint8).take(first, mode="clip") - np.uint8(ord("0")) < 10


def _as_number(cell: str, decimal: str) -> float | None:
    if not WRITTEN[decimal].fullmatch(cell := _tidy(cell)):
        return None
    return float(cell.replace(",", "") if decimal == "." else cell.replace(".", "").replace(",", "."))


def _tidy(cell: str) -> str:
    return SPACING.sub("", cell.translate(LOOK_ALIKES).removeprefix("'"))


def _decimal_mark(sheet: Sheet, notes: list[Note]) -> str:
    """The mark under which more cells are numbers. 1,234 is a number under both, so it casts no vote."""
    pool, inside = sheet.cells.pool, sheet.cells.index[1:, 1:]
    every = inside.ravel() if pool.stored_as_number is None else inside[~pool.stored_as_number[inside]]
    first = np.random.default_rng(0).choice(every, CELLS_THAT_VOTE) if len(every) > CELLS_THAT_VOTE else every
    for some in (first[:: len(first) // CELLS_FIRST_ASKED + 1], first, every):
        texts = pool.text.take(some)
        texts = texts.filter(pc.match_substring_regex(texts, r"[0-9][.,]|[.,][0-9]"))
        votes, undecided = {".": 0, ",": 0}, []
        for cell in map(_tidy, texts.to_pylist()):
            marks = [mark for mark, pattern in WRITTEN.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                votes[marks[0]] += 1
            elif marks and ("," in cell or sheet.separator == ";"):
                undecided.append(cell)
        # A few cells settle it only if they are of one mind.
        if votes["."] != votes[","] and (
            len(some) >= len(first) or (not min(votes.values()) and sum(votes.values()) > 20)
        ):
            break
    if undecided and votes["."] == votes[","]:
        raise TableError(
            Note(
                "unclear-decimal-mark",
                f"{undecided[0]!r} may have a decimal mark or a thousands separator, and no other cell settles it.",
                DECIMAL_POINT,
                DECIMAL_COMMA,
                cell=undecided[0],
            )
        )
    if votes[","] > votes["."]:
        notes.append(Note("decimal-commas", "Read commas as decimal marks.", DECIMAL_POINT))
        return ","
    return "."
