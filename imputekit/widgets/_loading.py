"""The files that the workbench was given, and the study that they make."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from imputekit._core import Name, call
from imputekit.io import read_table
from imputekit.study import Study, history_of, join

# A file's name or path, and its content.
File = tuple[str, bytes]
# These name things in the first file, which a second file need not have.
FOR_FIRST_FILE = ("metadata", "abundances", "sheet")


@dataclass(frozen=True)
class Upload:
    """One or more files, and how they are to be read and joined."""

    files: tuple[File, ...]
    reading: dict[str, Any] = field(default_factory=dict)
    same: str = "auto"
    metadata_file: File | None = None  # only in work that release 0.2.0 saved
    is_from_browser: bool = True

    @property
    def title(self) -> str:
        return " + ".join(Path(name).name for name, _ in self.files)


@dataclass(frozen=True)
class Loaded:
    study: Study
    code: str  # an expression that gives the study
    first: Study  # that of the first file, whose reading can be corrected by clicking
    upload: Upload | None = None  # None for a table from Python, and for the example


def load(upload: Upload) -> Loaded:
    sheet = upload.metadata_file
    studies: list[Study] = []
    codes = []
    for name, content in upload.files:
        reading = {key: value for key, value in upload.reading.items() if not studies or key not in FOR_FIRST_FILE}
        study = read_table(content, sample_metadata=sheet and sheet[1], **reading)
        history_of(study).file_name = Path(name).name
        history_of(study).sources = () if upload.is_from_browser else (Path(name).expanduser().resolve(),)
        studies.append(study)
        codes.append(call("ik.read_table", name, sample_metadata=sheet and sheet[0], **reading))
    if len(studies) == 1:
        return Loaded(studies[0], codes[0], studies[0], upload)
    code = call("ik.join", list(map(Name, codes)), same=None if upload.same == "auto" else upload.same)
    return Loaded(join(studies, same=upload.same), code, studies[0], upload)
