"""The reader's entry point."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from imputekit._messages import TableError, check_choice
from imputekit.io._delimited import read_delimited
from imputekit.io._numbers import NumberReader
from imputekit.io._plain import read_plain
from imputekit.io._xlsx import read_sheet
from imputekit.study import Study, as_study

ZIP_SIGNATURE = b"PK\x03\x04"
OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"


def read_table(
    source: str | os.PathLike[str],
    *,
    samples_in: str = "auto",
    zeros: str = "missing",
    metadata: Collection[str] = (),
    abundances: Collection[str] = (),
    missing: Collection[str | float] = (),
    decimal: str = "auto",
    encoding: str | None = None,
    sheet: str | None = None,
) -> Study:
    """Read a plain CSV, TSV or xlsx table with one header row. `study.notes` says what was decided.

    Parameters
    ----------
    source : path
    samples_in : {"auto", "rows", "columns"}
    zeros : {"missing", "keep"}
        Zeros count as missing in a table with no negative value, unless kept.
    metadata : list of str
        Further rows or columns of numbers that are not abundances. Those with text, with only 0 and 1, or with a
        telling name such as "batch" or "m/z" are found without it.
    abundances : list of str
        Rows or columns that were wrongly taken for metadata.
    missing : list of str
        Further spellings of a missing cell.
    decimal : {"auto", ".", ","}
    encoding : str, optional
        Needed only for text that is neither Unicode nor Windows-1252.
    sheet : str, optional
        The worksheet; by default the first visible one that holds a table.

    Raises
    ------
    TableError
        If the file cannot be read as such a table. The message names the cause and the way out.
    """
    check_choice("samples_in", samples_in, ("auto", "rows", "columns"))
    check_choice("zeros", zeros, ("missing", "keep"))
    check_choice("decimal", decimal, ("auto", ".", ","))
    path = Path(source).expanduser()
    content = path.read_bytes()
    if content.startswith(OLD_OFFICE_SIGNATURE):
        raise TableError("This is an old .xls or a password-protected workbook. Save it as a plain .xlsx or .csv.")
    grid = read_sheet(content, sheet) if content.startswith(ZIP_SIGNATURE) else read_delimited(content, encoding)
    numbers = NumberReader(grid, decimal, _as_list(missing))
    study = read_plain(grid, numbers, samples_in, _as_list(metadata), _as_list(abundances))
    study._sources = [path.resolve()]
    return as_study(study, zeros)


def _as_list(names: object) -> list[str]:
    return list(map(str, names)) if isinstance(names, Iterable) and not isinstance(names, str) else [str(names)]
