"""The workbench's state, with no widget: the user's choices, what follows from them, and the code for all that.

The table passes through four stages: as it was `loaded`, as `described` by the sample sheet, as `normalised`, and as
filtered, which is the `study`. Each is worked out when it is first needed. A choice that cannot be carried out is kept,
and its stage raises an error until the user has settled it.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar, cast

import pandas as pd

from imputekit._core import Name, Note, TableError, as_note, call, filter_call, return_freed_memory, without_defaults
from imputekit.evaluation import Comparison, Diagnosis, diagnose
from imputekit.imputers import DEFAULT_METHOD, OF_SAMPLES, make_imputer
from imputekit.inference import sensitivity
from imputekit.io import read_table
from imputekit.normalisation import normalise, protected
from imputekit.result import Result, impute
from imputekit.study import (
    STANDARD_COLUMN,
    Shared,
    Study,
    as_study,
    code_of,
    filtered,
    group_column,
    sample_roles,
    twin_of,
)
from imputekit.widgets._loading import Loaded, Upload, load
from imputekit.widgets._sample_sheet import SheetEdits, replicate_column
from imputekit.widgets._sheet_upload import SheetUpload

T = TypeVar("T")
# A larger table takes over some seconds to fill, so that waits for a click.
MOST_CELLS_FILLED_UNASKED = 500_000
USUAL_LIMIT, MOST_GROUPS = 0.5, 24
MOST_UNDONE = 50


@dataclass
class Choices:
    """All that the user has chosen for one table. Fields are replaced, never edited in place."""

    sheet: SheetEdits = field(default_factory=SheetEdits)
    sheet_upload: SheetUpload | None = None
    groups_were_suggested: bool = False
    is_trend: bool = False  # whether a few repeated numbers are a trend, and not the names of groups
    standards: list[str] | None = None  # None leaves them to be recognised
    normalising: dict[str, Any] = field(default_factory=dict)
    normalises: bool | None = None  # None until the user has accepted or declined
    filtering: dict[str, Any] | None = None  # None for the usual filter
    testing: dict[str, Any] = field(default_factory=dict)
    display: dict[str, Any] = field(default_factory=dict)  # choices that change no number


class Workflow:
    def __init__(self, seed: int) -> None:
        self.seed, self.method, self.step = seed, DEFAULT_METHOD, "load"
        self.options: dict[str, Any] = {}
        self.loaded: Loaded | None = None
        self.refused: tuple[Upload, Note] | None = None  # files that could not be read, and why
        self.replaced: tuple[Loaded, Choices] | None = None  # the table before this one
        self.choices, self.stem_given, self.was_filled = Choices(), "", False
        self.undoable: list[Choices] = []
        self.ranking: Callable[[], Comparison | None] | None = None  # gives a comparison of this table, once finished
        self.tested: Callable[[], pd.DataFrame] | None = None  # gives the findings, if a view has them at hand
        self._kept: dict[str, tuple[object, object, Any]] = {}

    def use(self, data: Any) -> None:
        study = as_study(data)
        self.start_from(
            Loaded(study, (code_of(data) or "data") if isinstance(data, Study) else "ik.Study(data)", study)
        )

    def start_from(self, loaded: Loaded, choices: Choices | None = None) -> None:
        self.replaced = None if self.loaded is None or self.choices == Choices() else (self.loaded, self.choices)
        self.loaded, self.choices, self.refused, self.undoable = loaded, choices or Choices(), None, []
        self.stem_given, self.was_filled, self._kept = "", False, {}
        if self.options:  # they were tuned on the table before
            self.method, self.options = DEFAULT_METHOD, {}

    def open(self, upload: Upload) -> None:
        """Read the files. If that fails, nothing changes. The choices are kept unless the first file is new."""
        try:
            loaded = load(upload)
        except (ValueError, OSError) as error:
            self.refused = upload, as_note(error)
            return
        earlier = self.open_files
        if earlier and earlier.files[0] is upload.files[0]:
            self.loaded, self.refused = loaded, None
        else:
            self.start_from(loaded)

    @property
    def open_files(self) -> Upload | None:
        """The files that the table came from."""
        return None if self.loaded is None else self.loaded.upload

    @property
    def upload(self) -> Upload | None:
        """The files whose reading the user can change now."""
        return self.refused[0] if self.refused else self.open_files

    def reread(self, **changes: Any) -> None:
        assert self.upload is not None
        self.open(replace(self.upload, reading=without_defaults(read_table, self.upload.reading | changes)))

    def edit_sheet(self, sheet: SheetEdits, upload: SheetUpload | None) -> None:
        self.undoable = [*self.undoable[-MOST_UNDONE:], replace(self.choices)]
        self._set_sheet(sheet, upload)

    def undo(self) -> None:
        if self.undoable:
            earlier = self.undoable.pop()
            self._set_sheet(earlier.sheet, earlier.sheet_upload)

    def _set_sheet(self, sheet: SheetEdits, upload: SheetUpload | None) -> None:
        """A test of the groups follows them if they move to another column."""
        before, choices = self.group, self.choices
        choices.sheet, choices.sheet_upload = sheet, upload
        if before is not None and choices.testing.get("by") == before and self.group != before:
            choices.testing = {} if self.group is None else choices.testing | {"by": self.group}

    def refilter(self, **changes: Any) -> None:
        """A filter that would leave nothing is refused."""
        filtering = self.filtering | changes
        self._filtered(filtering)
        self.choices.filtering = filtering

    def adopt(self, method: str, **options: Any) -> None:
        make_imputer(method, **{name: value for name, value in options.items() if name not in OF_SAMPLES})
        self.method, self.options = method, {name: value for name, value in options.items() if name != "random_state"}

    def _known(self, stage: str, source: object, settings: object) -> Any:
        """A stage's cached result for the same source object and equal settings, or None."""
        before, old_settings, made = self._kept.get(stage, (None, None, None))
        return made if before is source and old_settings == settings else None

    def _stage(self, stage: str, source: object, settings: object, make: Callable[[], T]) -> T:
        if self._known(stage, source, settings) is None:
            self._kept[stage] = source, settings, make()
        return cast("T", self._kept[stage][2])

    @property
    def as_loaded(self) -> Study:
        if self.loaded is None:
            raise TableError(self.refused[1] if self.refused else "No table is loaded yet. Choose a file under Load.")
        return self.loaded.study

    @property
    def described(self) -> Study:
        loaded, choices = self.as_loaded, self.choices

        def describe() -> Study:
            study = twin_of(loaded)
            for title, values in self._edited_columns().items():
                study.samples[title] = values
            if choices.standards is not None:
                study.features[STANDARD_COLUMN] = study.data.columns.astype(str).isin(choices.standards)
            return study

        return self._stage("described", loaded, (choices.sheet, choices.standards), describe)

    def _edited_columns(self) -> dict[str, list[Any]]:
        sheet, loaded = self.choices.sheet, self.as_loaded
        return self._stage("edited", loaded, sheet, lambda: sheet.columns(loaded))

    @property
    def group(self) -> Hashable | None:
        """The column of the samples that holds their groups."""
        return group_column(self.described.samples)

    def _normalising(self) -> dict[str, Any]:
        groups = self._stage("protected", self.described, None, lambda: protected(self.described, [self.group]))
        return without_defaults(normalise, self.choices.normalising | {"groups": groups})

    @property
    def proposed(self) -> Study:
        """The table as the chosen normalisation gives it, whether or not the user has accepted that."""
        described, arguments = self.described, self._normalising()
        return self._stage("proposed", described, arguments, lambda: normalise(Shared(described), **arguments))

    @property
    def has_proposal(self) -> bool:
        return self._known("proposed", self.described, self._normalising()) is not None

    @property
    def normalised(self) -> Study:
        return self.proposed if self.choices.normalises else self.described

    @property
    def filtering(self) -> dict[str, Any]:
        if self.choices.filtering is not None:
            return self.choices.filtering
        return self._stage("usual", self.described, None, lambda: _usual_filter(self.described))

    def _filtered(self, filtering: dict[str, Any]) -> Study:
        table = self.normalised
        return (
            self._stage("study", table, filtering, lambda: filtered(table, **filtering))
            if filter_call(**filtering)
            else table
        )

    @property
    def study(self) -> Study:
        return self._filtered(self.filtering)

    @property
    def is_study_at_hand(self) -> bool:
        """Whether `study` can be had without slow work."""
        return self.loaded is not None and (not self.choices.normalises or self.has_proposal)

    @property
    def diagnosis(self) -> Diagnosis:
        """The diagnosis of the study. All steps share it, so that their figures agree."""
        study = self.study
        return self._stage("diagnosis", study, None, lambda: diagnose(Shared(study), random_state=self.seed))

    def _filling(self) -> tuple[Any, ...]:
        return self.method, self.options, self.seed

    def _imputing(self) -> dict[str, Any]:
        """The method's options, and the repeated injections that the sample sheet names."""
        column = replicate_column(self.described.samples) if self.method == DEFAULT_METHOD else None
        return self.options if column is None else {"replicates": column} | self.options

    def is_filled(self, study: Study | None) -> bool:
        """Whether the result at hand is that of this study, at the current settings."""
        return study is not None and self._known("result", study, self._filling()) is not None

    @property
    def is_current(self) -> bool:
        return self.is_filled(self.study)

    @property
    def is_quick_to_fill(self) -> bool:
        return self.study.data.size <= MOST_CELLS_FILLED_UNASKED

    @property
    def result(self) -> Result:
        def fill() -> Result:
            self._kept.pop("result", None)  # so that two large results are never held at once
            return_freed_memory()
            result = impute(Shared(twin_of(self.study)), self.method, random_state=self.seed, **self._imputing())
            self.was_filled = True
            return result

        return self._stage("result", self.study, self._filling(), fill)

    @property
    def findings(self) -> pd.DataFrame | None:
        if not (testing := self.choices.testing):
            return None
        study = self.study
        return self._stage("findings", study, testing, self.tested or (lambda: sensitivity(Shared(study), **testing)))

    @property
    def known_findings(self) -> pd.DataFrame | None:
        """The findings, if they are worked out for the current settings."""
        return self._known("findings", self.study, self.choices.testing)

    @property
    def code(self) -> str:
        lines, choices = ["import imputekit as ik", ""], self.choices
        if self.loaded is None:
            return lines[0]
        if self.loaded.code in ("data", "ik.Study(data)"):
            lines.append("# data is the table that you gave to the workbench.")
        if self.loaded.upload and self.loaded.upload.is_from_browser:
            lines.append("# Run this in the folder that holds the uploaded file.")
        is_edited = self._edited_columns() or choices.standards is not None
        lines.append(f"study = {'ik.Study(data)' if self.loaded.code == 'data' and is_edited else self.loaded.code}")
        lines += [f"study.samples[{title!r}] = {values!r}" for title, values in self._edited_columns().items()]
        if choices.standards is not None:
            marks = call("study.data.columns.astype(str).isin", choices.standards)
            lines.append(f"study.features[{STANDARD_COLUMN!r}] = {marks}")
        if choices.normalises:
            lines.append(f"study = {call('ik.normalise', Name('study'), **self._normalising())}")
        if step := filter_call(**self.filtering):
            lines.append(f"study = study{step}")
        filling = call("ik.impute", Name("study"), self.method, **self._imputing(), random_state=self.seed)
        lines.append(f"result = {filling}")
        if choices.testing:
            lines.append(f"findings = {call('ik.sensitivity', Name('study'), **choices.testing)}")
        return "\n".join(lines)

    @property
    def stem(self) -> str:
        upload = self.open_files
        return Path(upload.files[0][0]).stem if upload else self.stem_given or "table"


def _usual_filter(study: Study) -> dict[str, Any]:
    """By default, remove blanks, standards and mostly missing features, unless the table was filtered before."""
    if len(study.dropped):
        return {}
    roles, group = set(sample_roles(study.samples)), group_column(study.samples)
    usual: dict[str, Any] = {"without": [role for role in ("blank", "standard") if role in roles]}
    if study.data.isna().mean().max() > USUAL_LIMIT:
        is_grouped = isinstance(group, str) and 1 < study.samples[group].nunique() <= MOST_GROUPS
        usual |= {"max_missing_per_feature": USUAL_LIMIT, "groups": group if is_grouped else None}
    for attempt in (usual, {"without": usual["without"]}):
        try:
            filtered(study, **attempt)
        except TableError:  # it would leave nothing
            continue
        return attempt
    return {}
