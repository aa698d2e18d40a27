"""CSV and TSV, in and out."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from imputekit._core import Note, TableError
from imputekit.io._cells import Cell, Sheet, make_sheet
from imputekit.io._encoding import CHOOSE_ENCODING, decode
from imputekit.io._limits import MOST_CELLS, check_cells

# The rarer a character is inside cells, the earlier it stands: the first of equals wins.
SEPARATORS = "\t;|,"
LINES_SNIFFED, CHARACTERS_SNIFFED = 50, 1_000_000
# A spectrum in one cell can exceed the csv module's own limit.
LONGEST_CELL = 10_000_000
# A spreadsheet would run text that starts like this. An apostrophe before it prevents that.
FORMULA = re.compile(r"'*[=+\-@].", re.DOTALL)
# From this many characters on, Arrow splits a line faster than the csv module does.
LONG_LINE = 1_000
MWTAB = "#METABOLOMICS WORKBENCH"


def read_delimited(content: bytes | str, encoding: str | None, separator: str | None, notes: list[Note]) -> Sheet:
    text = content if isinstance(content, str) else decode(content, encoding, notes)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise TableError(f"Line {line} holds a zero byte, so this is not a text table. Save it as .csv, .tsv or .xlsx.")
    if declared := re.match(r'"?sep=([^"\r\n ])"?(?=[\r\n])', text):
        text, separator = text[declared.end() :], separator or declared[1]
    # mwTab quotes nothing, and its free text may open a quote that never closes.
    is_mwtab = (text.startswith(MWTAB) or "_METABOLITE_DATA_END" in text) and "\t" in text[:1000]
    previous_limit = csv.field_size_limit(LONGEST_CELL)
    try:
        separator = separator or ("\t" if is_mwtab else _sniff(text))
        if len(text) > MOST_CELLS and separator != " ":
            check_cells(text.count(separator))
        rows = _rows(text, separator, csv.QUOTE_NONE if is_mwtab else csv.QUOTE_MINIMAL)
        return make_sheet(rows, separator, _unguard if "'" in text else None)
    except csv.Error as error:
        raise TableError(f"The text cannot be split into cells ({error}). Look for an unclosed quote.") from None
    except UnicodeError:
        raise TableError(
            Note("invalid-unicode", "The text holds characters that are not valid Unicode.", CHOOSE_ENCODING)
        ) from None
    finally:
        csv.field_size_limit(previous_limit)


def write_delimited(rows: Iterable[Sequence[Cell]], path: Path, separator: str) -> None:
    # Without the byte-order mark, Excel garbles names that are not ASCII; so only those files get one.
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([_guard(cell) for cell in cells] for cells in rows)
    content = text.getvalue()
    path.write_bytes(content.encode("utf-8" if content.isascii() else "utf-8-sig"))


def _guard(cell: Cell) -> Cell:
    return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell.lstrip()) else cell


def _unguard(cells: Any) -> Any:
    quoted = pc.starts_with(cells, "'")
    return pc.replace_with_mask(
        cells, quoted, pc.replace_substring_regex(cells.filter(quoted), r"(?s)^'\s*('*[=+\-@].)", r"\1")
    )


def _lines(text: str) -> Iterator[str]:
    """Split the text into lines, and keep their endings. StringIO would need four bytes for each character."""
    if "\r" in text and re.search(r"\r(?!\n)", text):
        yield from (line[0] for line in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))
        return
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def _reader(lines: Iterator[str], separator: str, quoting: Any = csv.QUOTE_MINIMAL) -> Any:
    lines = map(str.strip, lines) if separator == " " else lines
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, quoting=quoting)


def _rows(text: str, separator: str, quoting: Any) -> Iterator[tuple[int, Any]]:
    """Each row's line number and cells. The part of a long line after its last quote goes to Arrow."""
    number, tail = 0, ""

    def heads() -> Iterator[str]:
        nonlocal number, tail
        for line in _lines(text):
            number += 1
            cut = line.find(separator, line.rfind('"') + 1) if len(line) > LONG_LINE and separator != " " else -1
            tail = line[cut:] if cut >= 0 else ""
            yield line[:cut] if tail else line
            if tail:  # the row did not end there, so the tail lies inside quotes
                inside, tail = tail, ""
                yield inside

    for cells in _reader(heads(), separator, quoting):
        if tail:
            tail = tail[1:].rstrip("\r\n")
            rest = pc.split_pattern(pa.array([tail], pa.large_string()), separator).values
            if not tail.isascii() or " " in tail or (separator != "\t" and "\t" in tail):
                rest = pc.utf8_trim_whitespace(rest)
            first = pa.array([cell.strip() for cell in cells or [""]], pa.large_string())
            cells, tail = pa.concat_arrays([first, rest]), ""
        yield number, cells


def _sniff(text: str) -> str:
    start = text[:CHARACTERS_SNIFFED]
    scores = {mark: _regularity(start, mark) for mark in SEPARATORS}
    # Decimal commas split a file of spaces regularly too, but never its header.
    header = next((line for line in _lines(start) if line.strip()), "")
    if not any(mark in header for mark in SEPARATORS) and _regularity(start, " ") > max(*scores.values(), 0.9):
        return " "
    return max(scores, key=scores.__getitem__)


def _regularity(text: str, separator: str) -> float:
    """The share of the first lines that `separator` splits into the same number of cells, at least two."""
    try:
        widths = [len(cells) for cells in islice(_reader(_lines(text), separator), LINES_SNIFFED) if cells]
    except csv.Error:
        return 0
    commonest = Counter(width for width in widths if width > 1).most_common(1)
    return commonest[0][1] / len(widths) if commonest else 0
