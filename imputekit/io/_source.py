"""A path, a file object or bytes, opened as sheets of cells."""

from __future__ import annotations

import gzip
import io
import os
import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from imputekit._core import Action, Note, TableError, listing, warn
from imputekit.io._cells import Sheet
from imputekit.io._delimited import read_delimited
from imputekit.io._limits import MOST_BYTES, check_bytes, check_expansion, most_unpacked
from imputekit.io._numbers import NumberReader
from imputekit.io._parquet import PARQUET_SIGNATURE, parquet_sheet
from imputekit.io._workbook import Workbook
from imputekit.io._xls import XLS_SIGNATURE, OldWorkbook
from imputekit.study import vocabulary

ZIP_SIGNATURE, GZIP_SIGNATURE = b"PK\x03\x04", b"\x1f\x8b"
REFUSED = {
    (GZIP_SIGNATURE, b"\xfd7zXZ", b"BZh91AY", b"7z\xbc\xaf"): "This file is compressed. Unpack it first.",
    (b"%PDF",): "This is a PDF. Export the table as .csv or .xlsx.",
    (b"<?xml", b"<!DOCTYPE", b"<!doctype", b"<html"): "This is XML or a web page. Export the table as .csv or .xlsx.",
}


def load(source: Any) -> tuple[bytes | str, list[Path]]:
    """The content, unpacked, and the file that it came from, if that is known."""
    content, paths = _load(source)
    if not isinstance(content, bytes) or not content.startswith(GZIP_SIGNATURE):
        return content, paths
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most_unpacked(len(content)) + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise TableError(f"This compressed file is damaged or cut short ({error}). Fetch it again.") from None
    check_expansion(len(content), len(unpacked))
    return unpacked, paths


def file_content(path: str | os.PathLike[str]) -> bytes:
    """Read a file's bytes without unpacking them. A file over the size limit is refused."""
    content = _load(path)[0]
    assert isinstance(content, bytes)
    return content


def _load(source: Any) -> tuple[bytes | str, list[Path]]:
    if isinstance(source, tuple) and len(source) == 1:  # the value of ipywidgets' FileUpload
        source = source[0]
    if isinstance(source, dict) and "content" in source:
        source = source["content"]
    if isinstance(source, bytes | bytearray | memoryview):
        check_bytes(len(source))
        return bytes(source), []
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            return _load(file)[0], [path.resolve()]
    if not hasattr(source, "read"):
        raise TypeError(f"Expected a path, an open file or bytes, got a {type(source).__name__}.")
    try:
        content = source.read(MOST_BYTES + 1)
    except UnicodeError:
        raise TableError("The file was opened as text in the wrong encoding. Open it with mode 'rb'.") from None
    check_bytes(len(content))
    name = getattr(source, "name", None)
    return content, [Path(name).resolve()] if isinstance(name, str) else []


@dataclass
class Source:
    """An opened file, and what the user asked of the formats. They add their decisions to `notes`."""

    content: bytes | str
    decimal: str = "auto"
    missing: list[str] = field(default_factory=list)
    encoding: str | None = None
    separator: str | None = None
    sheet_name: str | None = None
    samples_in: str = "auto"
    quantity: str | None = None
    metadata: list[str] = field(default_factory=list)
    abundances: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    offers: dict[str, tuple[str, list[str]]] = field(default_factory=dict)  # by argument: its choice, and all
    values_are: Literal["calibrated", "normalised"] | None = None  # if the file says so
    # Whether imputekit wrote the file, for certain and for all that can be seen.
    is_saved: bool = False
    may_be_saved: bool = False

    def __post_init__(self) -> None:
        self.reader = NumberReader(self.decimal, self.missing, self.notes)
        self._sheets: dict[str, Sheet] = {}
        self._workbook: Workbook | OldWorkbook | None = None
        if isinstance(self.content, bytes) and self._starts((ZIP_SIGNATURE, XLS_SIGNATURE)):
            self._workbook = (Workbook if self._starts(ZIP_SIGNATURE) else OldWorkbook)(self.content)
        self.sheet_names = self._workbook.names if self._workbook else []
        if self.sheet_name is not None and self._workbook is None:
            raise TableError(
                Note(
                    "not-a-workbook",
                    "A sheet was asked for, but this file is not a workbook.",
                    Action(
                        "read the file as it is", "read", {"sheet": None}, "leave sheet=... out", "leave --sheet out"
                    ),
                )
            )
        for signatures, message in REFUSED.items():
            if self._starts(signatures):
                raise TableError(message)

    def warn(self, message: Note) -> None:
        self.notes.append(message)
        self.warnings.append(message)
        warn(message)

    def as_metadata(self, goal: str, lines: Iterable[str]) -> Action:
        """The action that sets these rows or columns aside, as well as those that the user has named."""
        return Action(goal, "read", {"metadata": list(dict.fromkeys(map(str, [*self.metadata, *lines])))})

    def as_abundances(self, goal: str, lines: Iterable[str]) -> Action:
        return Action(goal, "read", {"abundances": list(dict.fromkeys(map(str, [*self.abundances, *lines])))})

    def _starts(self, signature: bytes | tuple[bytes, ...]) -> bool:
        return isinstance(self.content, bytes) and self.content.startswith(signature)

    def sheet(self, name: str = "") -> Sheet:
        if name not in self._sheets:
            if self._workbook is not None:
                sheet = self._workbook.sheet(name)
            elif isinstance(self.content, bytes) and self._starts(PARQUET_SIGNATURE + b"\x15"):
                sheet = parquet_sheet(self.content)
            else:
                sheet = read_delimited(self.content, self.encoding, self.separator, self.notes)
            self.reader.learn(sheet)
            self._sheets[name] = sheet
        return self._sheets[name]

    def main_sheet(self, preferred: tuple[str, ...] = ()) -> Sheet:
        """The sheet asked for; else one with a `preferred` name; else the first with numbers, or with a table."""
        name = self.sheet_name or next((name for name in preferred if name in self.sheet_names), None)
        for wanted in (self._mostly_numbers, self.holds_table):
            name = name or next(filter(wanted, self.sheet_names), None)
        self.main_name = name = name or next(iter(self.sheet_names), "")
        if others := [other for other in self.sheet_names if other != name]:
            self.offers["sheet"] = name, self.sheet_names
            self.notes.append(
                Note(
                    "sheet-chosen",
                    f"Read sheet {name!r}. The workbook also has {listing(others)}.",
                    Action("read another sheet", "read", {"sheet": ...}),
                    sheet=name,
                    others=others,
                )
            )
        sheet = self.sheet(name)
        if not len(sheet.cells):
            raise TableError("The file is empty.")
        return sheet

    def holds_table(self, name: str) -> bool:
        return bool((self.sheet(name).cells.filled.sum(axis=1) > 1).sum() > 1)

    def _mostly_numbers(self, name: str) -> bool:
        cells = self.sheet(name).cells[1:, 1:]
        return self.holds_table(name) and self.reader.is_text(cells).sum() < cells.filled.sum() / 2

    def note_measure(self, measure: str) -> None:
        """Remember if the name or the unit of the measure says that the values are no raw signal."""
        if vocabulary.CONCENTRATION_UNIT.search(measure) or re.search(r"(?i)\bconc|amount", measure):
            self.values_are = "calibrated"
        elif re.search(r"(?i)\bnorm|\blfq", measure):
            self.values_are = "normalised"

    def choose_quantity(self, offered: list[str], preferred: tuple[str, ...] = ()) -> str:
        """Which of an export's measures becomes the abundances."""
        wanted = preferred if self.quantity is None else (self.quantity,)
        matches = [name for word in wanted for name in offered if word.lower() == name.lower()]
        if self.quantity is not None:
            matches += [name for name in offered if vocabulary.plain(self.quantity) == vocabulary.plain(name)]
            matches += [name for name in offered if self.quantity.lower() in name.lower()]
            if not matches:
                raise TableError(f"The file has no quantity {self.quantity!r}. It has {listing(offered)}.")
        chosen, self.quantity = (matches or offered)[0], None
        self.note_measure(chosen)
        if others := [name for name in offered if name != chosen]:
            self.offers["quantity"] = chosen, offered
            self.notes.append(
                Note(
                    "quantity-chosen",
                    f"Took {chosen!r} as the abundances. The file also has {listing(others)}.",
                    Action("take another measure", "read", {"quantity": ...}),
                    quantity=chosen,
                    others=others,
                )
            )
        return chosen
