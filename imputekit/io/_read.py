"""The reader's entry point."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from typing import Any

from imputekit._core import Action, Flags, Note, call, check_choice, count, listing, warn, without_defaults
from imputekit.io._assemble import assemble
from imputekit.io._censoring import add_censoring
from imputekit.io._formats import FORMATS, recognise
from imputekit.io._h5ad import HDF5_SIGNATURE, read_h5ad
from imputekit.io._joining import join_metadata
from imputekit.io._parquet import PARQUET_SIGNATURE, saved_study
from imputekit.io._prefilled import flagged_as_filled, point_out_prefilled, point_out_unmarked
from imputekit.io._project import is_project, read_project
from imputekit.io._source import Source, load
from imputekit.study import (
    ROLE_WORDS,
    SAMPLE,
    Study,
    as_study,
    gap_code,
    history_of,
    labelled_as_qc,
    leave_out,
    remember,
    sample_roles,
    vocabulary,
)


def read_table(
    source: Any,
    *,
    format: str = "auto",
    samples_in: str = "auto",
    quantity: str | None = None,
    sample_metadata: Any = None,
    feature_metadata: Any = None,
    zeros: str | None = None,
    gap_filled: str = "keep",
    missing_status: Collection[str] = ("< LOD",),
    metadata: Collection[str] = (),
    abundances: Collection[str] = (),
    missing: Collection[str | float] = (),
    decimal: str = "auto",
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Study:
    """Read a plain table or an instrument's export: text, Excel, Parquet or h5ad, perhaps packed with gzip.

    `study.notes` has each decision, and `study.lines` the role of each row and column.

    Parameters
    ----------
    source : path, open file, or bytes
        The file, or its content.
    format : str
        "auto", "plain", or a key from the table in docs/files.md.
    samples_in : {"auto", "rows", "columns"}
        For a plain table.
    quantity : str, optional
        For an export with several measures, the one to take, such as "height".
    sample_metadata, feature_metadata : path, open file, bytes or DataFrame, optional
        A second table, joined by the column that holds the names. Mismatches are reported.
    zeros : {"missing", "keep"}, optional
        By default zeros count as missing, except in a feature with a negative value and in a table that `Result.save`
        wrote.
    gap_filled : {"keep", "missing"}
        What becomes of cells that the export flags as gap-filled, and of those that look imputed already.
    missing_status : list of str
        In an export with a status for each cell, those that make it missing.
    metadata : list of str
        Further rows or columns of numbers that are not abundances. Most are found without it, by their names
        and by how unlike the abundances they are.
    abundances : list of str
        Rows or columns that were wrongly taken for metadata.
    missing : list of str
        Further spellings of a missing cell.
    decimal : {"auto", ".", ","}
        The decimal mark of numbers that are written as text.
    separator, encoding : str, optional
        Of a text file.
    sheet : str, optional
        The worksheet; by default the first visible one that holds a table of numbers.

    Returns
    -------
    Study
        The abundances as `data`, with samples in rows, and their metadata as `samples` and `features`.

    Raises
    ------
    TableError
        If the file cannot be read as such a table. The message names the cause and the way out.

    Examples
    --------
    >>> study = read_table(b"sample,group,serine\\ns1,a,1.5\\ns2,b,< LOD")
    >>> study.data["serine"].tolist(), study.below["serine"].tolist()
    ([1.5, nan], [False, True])
    """
    given = {name: value for name, value in locals().items() if name != "source"}
    check_choice("format", format, ("auto", *FORMATS))
    check_choice("samples_in", samples_in, ("auto", "rows", "columns"))
    check_choice("zeros", zeros, (None, "missing", "keep"))
    check_choice("gap_filled", gap_filled, ("keep", "missing"))
    check_choice("decimal", decimal, ("auto", ".", ","))
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise ValueError(f"separator must be one character, not {separator!r}.")
    content, paths = load(source)
    layout = None
    if (stored := _stored_study(content)) is not None:
        study, flagged = stored
        is_saved = history_of(study).zeros == "keep"
    else:
        opened = Source(
            content,
            decimal,
            _as_list(missing),
            encoding,
            separator,
            sheet,
            samples_in,
            quantity,
            _as_list(metadata),
            _as_list(abundances),
        )
        layout = recognise(opened, format)
        study, is_saved = assemble(layout, opened), opened.may_be_saved
        statuses = [layout.inside(status) for status in layout.statuses]
        flagged = flagged_as_filled(statuses[0]) if statuses else None
    history = history_of(study)
    history.sources, history.is_oriented = tuple(paths), True
    history.missing_spellings, history.named_metadata = tuple(_as_list(missing)), tuple(_as_list(metadata))
    history.file_name = paths[0].name if paths else ""
    if (heading := str(study.data.index.name)).endswith(vocabulary.ZEROS_KEPT):
        study.data.index.name = study.samples.index.name = heading.removesuffix(vocabulary.ZEROS_KEPT)
        history.zeros = "keep"
    if zeros is not None:
        history.zeros = None
    for noun, second in (("sample", sample_metadata), ("feature", feature_metadata)):
        if second is not None:
            join_metadata(study, second, noun, encoding)
    if layout is not None:
        add_censoring(study, layout.inside(layout.cells), statuses, opened.reader, _as_list(missing_status))
    if not is_saved:
        _drop_code(study)
    point_out_prefilled(study, flagged, gap_filled, is_saved=is_saved)
    point_out_unmarked(study, 0 if layout is None else layout.unmarked_fills)
    _mark_roles(study, is_saved=is_saved)
    study = as_study(study, zeros)
    if all(isinstance(file, str | os.PathLike | None) for file in (source, sample_metadata, feature_metadata)):
        remember(study, call("ik.read_table", source, **without_defaults(read_table, given)))
    return study


def _stored_study(content: bytes | str) -> tuple[Study, Flags | None] | None:
    """The study and its filled cells, from a format that says itself which cells are abundances."""
    if isinstance(content, str):
        return None
    if is_project(content):
        return read_project(content).study, None
    if content.startswith(HDF5_SIGNATURE):
        return read_h5ad(content)
    return saved_study(content) if content.startswith(PARQUET_SIGNATURE) else None


def _drop_code(study: Study) -> None:
    """Make a repeated code such as -99 missing. Other codes, and one that occurs once, get a warning later."""
    values = study.data.to_numpy()
    if (code := gap_code(values)) is not None and code < -10 and (cells := values == code).sum() > 1:
        study.data = study.data.mask(cells)
        text = (
            f"Counted the {count(cells.sum(), 'cell')} of {code:g} as missing, since that number looks like a code "
            "for a missing value."
        )
        confirm = Action(
            "confirm that it is such a code", "read", {"missing": [*history_of(study).missing_spellings, int(code)]}
        )
        study.notes.append(Note("missing-code", text, confirm, number=code, cells=cells.sum()))
        warn(study.notes[-1])


def _mark_roles(study: Study, *, is_saved: bool) -> None:
    roles = sample_roles(study.samples)
    if not is_saved and "role" not in study.samples:
        roles = roles.mask((roles == SAMPLE) & labelled_as_qc(study.samples), "qc")
    if (roles == SAMPLE).all():
        return
    # A column of types that already names the roles, as a saved table's does, needs no second one.
    typed = vocabulary.find(study.samples, vocabulary.ROLE)
    if typed is None or ("role" not in study.samples and study.samples[typed].astype(str).str.lower().ne(roles).any()):
        study.samples["role"] = roles.to_numpy()
    for role in (role for role in ROLE_WORDS if (roles == role).any()):
        found = roles.index[roles == role]
        study.notes.append(
            Note(
                "role-marked",
                f"Marked {count(len(found), 'sample')} with the role {role!r}: {listing(found)}.",
                leave_out(role),
                role=role,
                samples=found,
            )
        )


def _as_list(names: object) -> list[str]:
    return list(map(str, names)) if isinstance(names, Iterable) and not isinstance(names, str) else [str(names)]
