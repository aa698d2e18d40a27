"""A workflow to a `.imputekit` file, and back. Nothing in that file is trusted to be code, or to name another file."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from imputekit._core import TableError, as_seed, call
from imputekit.inference import sensitivity
from imputekit.io import Project, is_project, project_bytes, read_project, read_table
from imputekit.normalisation import normalise
from imputekit.study import Study
from imputekit.widgets._loading import File, Loaded, Upload
from imputekit.widgets._sample_sheet import SheetEdits, plain_value
from imputekit.widgets._sheet_upload import SheetUpload
from imputekit.widgets._workflow import Choices, Workflow

# A step of the workbench passes the others, and these could name a file.
NOT_STORED = ("source", "self", "data", "study", "sample_metadata", "feature_metadata")


def saved(flow: Workflow) -> bytes:
    files = _files(flow.open_files)
    return project_bytes(Project(flow.as_loaded, choices_of(flow), {role: file[1] for role, file in files.items()}))


def _files(upload: Upload | None) -> dict[str, File]:
    if upload is None:
        return {}
    tables = {f"table {at + 1}" if at else "table": file for at, file in enumerate(upload.files)}
    return tables | ({"metadata": upload.metadata_file} if upload.metadata_file else {})


def choices_of(flow: Workflow) -> dict[str, Any]:
    """Every choice, as JSON can hold it."""
    upload, choices = flow.open_files, flow.choices
    return {
        **{name: getattr(flow, name) for name in ("seed", "method", "options", "step")},
        **vars(choices),
        "sheet": choices.sheet.cells,
        "sheet_upload": choices.sheet_upload and asdict(choices.sheet_upload),
        "filtering": flow.filtering,
        "filter_is_usual": choices.filtering is None,
        "reading": upload.reading if upload else {},
        "same": upload.same if upload else "auto",
        "names": {role: Path(file[0]).name for role, file in _files(upload).items()},
    }


def open_file(flow: Workflow, file: File, *, is_from_browser: bool = True, newer: dict[str, Any] | None = None) -> None:
    """A table, or saved work. `newer` are choices that were made after the work was saved."""
    if not is_project(file[1]):
        flow.open(Upload((file,), is_from_browser=is_from_browser))
        return
    project = read_project(file[1])
    # Apart, so that a damaged file leaves the present work as it is.
    other = Workflow(flow.seed)
    try:
        _restore(file[0], project if newer is None else replace(project, choices=newer), other)
    except (LookupError, TypeError, AttributeError) as error:
        raise TableError(f"This saved work is damaged ({error}). Open the original table.") from None
    vars(flow).update(vars(other))


def _restore(name: str, project: Project, flow: Workflow) -> None:
    """Load saved work into a new workflow."""
    stored = project.choices
    flow.seed, flow.step = as_seed(stored["seed"]), str(stored["step"])
    files = {role: (Path(str(stored["names"][role])).name, content) for role, content in project.files.items()}
    if tables := tuple(file for role, file in files.items() if role != "metadata"):
        reading = _arguments(stored["reading"], read_table)
        flow.open(Upload(tables, reading, str(stored.get("same", "auto")), files.get("metadata")))
    if flow.loaded is None or not _are_alike(flow.loaded.study, project.study):  # another release may read it otherwise
        flow.start_from(Loaded(project.study, call("ik.read_table", name), project.study))
    flow.stem_given = Path(name).stem.removesuffix("_work")
    flow.choices = _choices(stored)
    if stored.get("filter_is_usual"):
        chosen, flow.choices.filtering = flow.choices.filtering, None
        flow.choices.filtering = None if flow.filtering == chosen else chosen  # in case the usual one has changed since
    options = _arguments(stored["options"], None)
    if "sheet" not in stored and stored["method"] == "posterior":
        options["replicates"] = False  # the default method used none when version 1 was written
    flow.adopt(stored["method"], **options)


def _choices(stored: dict[str, Any]) -> Choices:
    """Version 1 has only the filter and the test, so it opens with nothing normalised."""
    testing = _arguments(stored["testing"], sensitivity)
    contrast = testing.get("contrasts")
    if isinstance(contrast, list) and not any(isinstance(one, list | dict) for one in contrast):
        testing["contrasts"] = tuple(contrast)
    cells = {
        str(title): {str(sample): plain_value(value) for sample, value in edits.items()}
        for title, edits in stored.get("sheet", {}).items()
    }
    upload, standards = stored.get("sheet_upload"), stored.get("standards")
    return Choices(
        sheet=SheetEdits(cells),
        sheet_upload=upload and SheetUpload(**upload),
        groups_were_suggested=bool(stored.get("groups_were_suggested")),
        is_trend=bool(stored.get("is_trend", bool(testing))),
        standards=None if standards is None else [str(name) for name in standards],
        normalising=_arguments(stored.get("normalising", {}), normalise),
        normalises=stored.get("normalises"),
        filtering=_arguments(stored["filtering"], Study.filter),
        testing=testing,
        display=dict(stored.get("display", {})),
    )


def _arguments(given: dict[str, Any], function: Callable[..., Any] | None) -> dict[str, Any]:
    """Check the names of saved arguments, because they go into the generated code unquoted."""
    known: Collection[str] = given if function is None else inspect.signature(function).parameters
    for name in given:
        if name not in known or name in NOT_STORED or not name.isidentifier():
            raise LookupError(f"it has an unknown setting, {name!r}")
    return dict(given)


def _are_alike(first: Study, second: Study) -> bool:
    """Whether both have the same values, and say the same about their samples."""
    described = (study.samples.astype(object).map(plain_value).map(str) for study in (first, second))
    return first.data.equals(second.data) and next(described).equals(next(described))
