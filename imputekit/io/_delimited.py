"""CSV and TSV, in and out."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

from imputekit._messages import TableError
from imputekit.io._grid import Cell, Grid, make_grid

# The rarer a character is inside cells, the earlier it stands: the first of equals wins.
SEPARATORS = "\t;|,"
LINES_SNIFFED = 50
# UTF-32's marks begin like UTF-16's, so they come first.
BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
# A spreadsheet would run text that starts like this. An apostrophe before it prevents that.
FORMULA = re.compile(r"'*[=+\-@].", re.DOTALL)


def read_delimited(content: bytes, encoding: str | None) -> Grid:
    notes: list[str] = []
    text = _decode(content, encoding, notes).lstrip("\ufeff").rstrip("\x1a")
    if "\x00" in text:
        raise TableError("This is not a text table or an xlsx workbook. Save it as .csv, .tsv or .xlsx.")
    declared = re.match(r'"?sep=(.)"?(?=[\r\n])', text)
    text = text[declared.end() :] if declared else text
    try:
        separator = declared[1] if declared else max(SEPARATORS, key=lambda mark: _regularity(text, mark))
        lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        rows = [(lines.line_num, [_unguard(cell.strip()) for cell in cells]) for cells in lines]
    except csv.Error as error:
        raise TableError(f"The text cannot be split into cells ({error}). Look for an unclosed quote.") from None
    return make_grid(rows, notes, separator)


def write_delimited(rows: Iterable[Sequence[Cell]], path: Path, separator: str) -> None:
    # Without the byte-order mark, Excel garbles names that are not ASCII; so only those files get one.
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([_guard(cell) for cell in cells] for cells in rows)
    content = text.getvalue()
    path.write_bytes(content.encode("utf-8" if content.isascii() else "utf-8-sig"))


def _guard(cell: Cell) -> Cell:
    return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or _evident_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise TableError(f"encoding={encoding!r} is not an encoding that Python knows.") from None
    except UnicodeDecodeError:
        if encoding:
            raise TableError(f"The file is not valid {encoding}. Pass the right encoding=...") from None
    notes.append("The text is not UTF-8, so it was read as Windows-1252. If names look wrong, pass encoding=...")
    return _decode(content, "cp1252", notes)


def _evident_encoding(content: bytes) -> str | None:
    for marks, encoding in BYTE_ORDER_MARKS:
        if content.startswith(marks):
            return encoding
    start = content[:2000]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return encoding
    return None


def _regularity(text: str, separator: str) -> float:
    """The share of the first lines that `separator` splits into the same number of cells, at least two."""
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        widths = [len(cells) for cells in islice(lines, LINES_SNIFFED) if cells]
    except csv.Error:
        return 0
    commonest = Counter(width for width in widths if width > 1).most_common(1)
    return commonest[0][1] / len(widths) if commonest else 0
