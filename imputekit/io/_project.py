"""A workbench's table and choices as one file: a zip of JSON, Parquet and the files that were uploaded."""

from __future__ import annotations

import io
import json
import re
import zipfile
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import TableError, note_as_json, note_from_json
from imputekit.io._limits import check_cells, check_expansion
from imputekit.io._parquet import saved_study, write_parquet
from imputekit.study import CELL_MARKS, CELL_METADATA, Study, history_of

ENDING, MANIFEST, VERSION = ".imputekit", "imputekit.json", 2
GIVEN = re.compile(r"given/(table|table \d+|metadata)")


@dataclass(frozen=True)
class Project:
    study: Study  # as it was read, before any filter
    choices: dict[str, Any]  # plain JSON
    files: dict[str, bytes]  # as they were given: "table", then "table 2" and so on, and "metadata"


def is_project(content: bytes | str) -> bool:
    # The manifest is the first member, so its name follows the first header.
    return (
        isinstance(content, bytes) and content.startswith(b"PK\x03\x04") and content[30:].startswith(MANIFEST.encode())
    )


def project_bytes(project: Project) -> bytes:
    study, history, file = project.study, history_of(project.study), io.BytesIO()
    about = {
        "notes": [note_as_json(note) for note in study.notes],
        "zeros": history.zeros,
        "treatments": history.treatments,
        "normalisation": history.normalisation,
        "log_base": history.log_base,
        "quantities": list(history.quantities.items()),
        # Parquet holds names as text.
        "numbers": [axis.tolist() if axis.dtype.kind in "iuf" else None for axis in study.data.axes],
    }
    manifest = {"version": VERSION, "study": about, "choices": project.choices}
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(MANIFEST, as_json(manifest))
        write_parquet(study, np.zeros(study.data.shape, dtype=bool), table := io.BytesIO())
        archive.writestr("table.parquet", table.getvalue())
        for name in CELL_METADATA:
            if (frame := getattr(study, name)) is not None:
                archive.writestr(f"{name}.f8", frame.to_numpy("<f8").tobytes(order="C"), zipfile.ZIP_DEFLATED, 1)
        for name, content in project.files.items():
            archive.writestr(f"given/{name}", content, zipfile.ZIP_DEFLATED, 1)
    return file.getvalue()


def as_json(content: object) -> str:
    return json.dumps(content, indent=1, default=_plain)


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else str(value)


def read_project(content: bytes) -> Project:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_expansion(len(content), sum(member.file_size for member in archive.infolist()))
            manifest = json.loads(archive.read(MANIFEST))
            if manifest["version"] > VERSION:
                raise TableError("A newer imputekit saved this file. Upgrade to open it.")
            given = [found[1] for found in map(GIVEN.fullmatch, archive.namelist()) if found]
            files = {name: archive.read(f"given/{name}") for name in given}
            return Project(_study(archive, manifest["study"]), dict(manifest["choices"]), files)
    except TableError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, RuntimeError) as error:
        raise TableError(f"This saved work is damaged or cut short ({error}). Open the original table.") from None


def _study(archive: zipfile.ZipFile, about: dict[str, Any]) -> Study:
    if (saved := saved_study(archive.read("table.parquet"))) is None:
        raise ValueError("its table is not as it was saved")
    study = saved[0]
    check_cells(study.data.size)
    rows, columns = (
        axis if numbers is None else pd.Index(numbers, name=axis.name)
        for axis, numbers in zip(study.data.axes, about["numbers"], strict=True)
    )
    study.data.index, study.samples.index, study.data.columns, study.features.index = rows, rows, columns, columns
    for name in CELL_METADATA:
        if f"{name}.f8" in archive.namelist():
            cells = np.frombuffer(archive.read(f"{name}.f8"), "<f8").reshape(study.data.shape)
            setattr(study, name, pd.DataFrame(cells.astype(bool if name in CELL_MARKS else float), rows, columns))
    history, study.notes = history_of(study), [note_from_json(note) for note in about["notes"]]
    history.zeros = about["zeros"] if about["zeros"] in ("missing", "keep") else None
    history.treatments, history.is_oriented = tuple(map(str, about["treatments"])), True
    # Work that an earlier release saved has none of these.
    history.normalisation = tuple(map(str, about.get("normalisation", ())))
    history.log_base = None if about.get("log_base") is None else float(about["log_base"])
    history.quantities = {part: str(kind) for part, kind in about.get("quantities", ())}
    return study
