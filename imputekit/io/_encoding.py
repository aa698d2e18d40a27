"""Which encoding a text file has."""

from __future__ import annotations

import codecs
import re

from imputekit._core import Action, Note, TableError, warn

# UTF-32's marks begin like UTF-16's, so they come first.
BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
# What spreadsheets write in each part of the world. The first of equally likely ones wins.
CODE_PAGES = "cp1252 mac_roman cp850 cp1250 cp1251 cp1253 cp1254 cp932 gb18030 cp950 cp949 cp1255 cp1256 cp874".split()
ODD_CELL = re.compile(rb"[^,;\t\r\n\x80-\xff]{0,40}[\x80-\xff][^,;\t\r\n]{0,80}")
# Accents and signs, as Western names and units have them: apart from one another, and none that a table never holds.
WESTERN = re.compile(
    r"(?:[\x00-\x7f]|[À-ÿµ°±²³®©·\xa0\u2013\u2014\u2018\u2019\u201c\u201d™€‰\xb4]{1,2}(?![^\x00-\x7f]))*"
)
INVALID_BYTE = re.compile(r"[\udc80-\udcff]")
BYTES_EXAMINED, CELLS_EXAMINED = 2_000_000, 2_000
CHOOSE_ENCODING = Action("choose another encoding", "read", {"encoding": ...})


def decode(content: bytes, encoding: str | None, notes: list[Note]) -> str:
    encoding = encoding or _evident_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise TableError(
            Note(
                "unknown-encoding",
                f"{encoding!r} is not the name of a known encoding.",
                CHOOSE_ENCODING,
                encoding=encoding,
            )
        ) from None
    except UnicodeError as error:
        if encoding:
            raise TableError(
                Note("wrong-encoding", f"The file is not valid {encoding}.", CHOOSE_ENCODING, encoding=encoding)
            ) from None
        start = max(getattr(error, "start", 0) - 100, 0)
    if b"\x00" in content:
        raise TableError("This is not a text table, a workbook or a Parquet file. Save it as .csv, .tsv or .xlsx.")
    if (mended := _mostly_utf8(content)) is not None:
        notes.append(
            Note(
                "mixed-encoding",
                "The text is UTF-8, except for a few bytes that were read as cp1252. Check that the names look right.",
                CHOOSE_ENCODING,
            )
        )
        return mended
    odd = list(dict.fromkeys(ODD_CELL.findall(content[start : start + BYTES_EXAMINED])))[:CELLS_EXAMINED]
    encoding = _code_page(content, b"\n".join(odd))
    example = odd[0].decode(encoding, "replace").strip('" ')[:40]
    notes.append(
        Note(
            "encoding-guessed",
            f"The text is not UTF-8, and was read as {encoding}. Check that {example!r} is spelled right.",
            CHOOSE_ENCODING,
            encoding=encoding,
            example=example,
        )
    )
    if encoding != CODE_PAGES[0]:
        warn(notes[-1])
    return content.decode(encoding)


def _mostly_utf8(content: bytes) -> str | None:
    """Decode UTF-8 that has a few Windows-1252 bytes in it, or return None if the file is not of that kind.

    Such a file arises when two files are joined, or when one is edited in an old program.
    """
    text = content.decode("utf-8", "surrogateescape")
    invalid = len(INVALID_BYTE.findall(text))
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    mended = INVALID_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
    only_latin = not re.search(r"[^\x00-\xff\udc80-\udcff]", text)
    return mended if valid > 2 * invalid or (only_latin and 2 * valid >= invalid) else None


def _evident_encoding(content: bytes) -> str | None:
    for marks, encoding in BYTE_ORDER_MARKS:
        if content.startswith(marks):
            return encoding
    start = content[:2000]
    for zeros, encoding in (
        (start[2::4] + start[3::4] + start[1::4], "utf-32-le"),
        (start[0::4] + start[1::4] + start[2::4], "utf-32-be"),
        (start[1::2], "utf-16-le"),
        (start[::2], "utf-16-be"),
    ):
        if zeros.count(0) > (0.85 if "32" in encoding else 0.6) * len(zeros):
            return encoding
    return None


def _code_page(content: bytes, odd: bytes) -> str:
    from charset_normalizer import from_bytes

    possible = [page for page in CODE_PAGES if _decodes(content, page)]
    # A few accents among ASCII give a detector too little to go by.
    if "cp1252" in possible and WESTERN.fullmatch(odd.decode("cp1252", "replace")):
        return "cp1252"
    ranks = {
        codecs.lookup(page).name: (round(match.chaos, 2), -match.coherence, -match.multi_byte_usage)
        for match in from_bytes(odd, cp_isolation=possible, threshold=0.5, enable_fallback=False)
        for page in match.could_be_from_charset
    }
    return min(possible, key=lambda page: ranks.get(codecs.lookup(page).name, (1, 0, 0)))


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
