"""The workbench as `imputekit app` serves it: with no code in sight, and kept across a reload of the page."""

from __future__ import annotations

import contextlib
import importlib
import json
import os
import threading
from collections.abc import Iterator
from pathlib import Path

from imputekit._core import TableError, replacing
from imputekit.io import as_json
from imputekit.widgets import _blocks as ui
from imputekit.widgets._loading import Loaded
from imputekit.widgets._saving import choices_of, open_file, saved
from imputekit.widgets._workbench import Workbench

# Each load of the page starts a new kernel, which learns from these what to open.
FILE_VARIABLE, KEPT_VARIABLE = "IMPUTEKIT_APP_FILE", "IMPUTEKIT_APP_KEPT"


class App(Workbench):
    """The table is written to disk whenever it changes, and the choices, which are small, after every click."""

    _kind = "workbench"
    _is_app = True

    def __init__(self) -> None:
        self._copy = Path(os.environ[KEPT_VARIABLE]) if KEPT_VARIABLE in os.environ else None
        self._kept_table: Loaded | None = None
        self._kept_choices = ""
        super().__init__(os.environ.get(FILE_VARIABLE))
        # The chart library takes two seconds to load, which can pass while the browser builds the page.
        threading.Thread(target=importlib.import_module, args=("altair",), daemon=True).start()

    def _start(self, data: object) -> None:
        if self._copy is not None and self._copy.exists():
            with contextlib.suppress(TableError, OSError, json.JSONDecodeError):
                newer = json.loads(self._copy.with_suffix(".json").read_text("utf-8"))
                open_file(self._flow, (self._copy.name, self._copy.read_bytes()), newer=newer)
                self._kept_table = self._flow.loaded
                return
        super()._start(data)

    def _note_choices(self) -> None:
        flow = self._flow
        if self._copy is None or flow.loaded is None:
            return
        if self._kept_table is not flow.loaded:
            with replacing(self._copy) as draft:
                draft.write_bytes(saved(flow))
            self._kept_table = flow.loaded
        if (choices := as_json(choices_of(flow))) != self._kept_choices:
            with replacing(self._copy.with_suffix(".json")) as draft:
                draft.write_text(choices, "utf-8")
            self._kept_choices = choices

    def _heading(self) -> Iterator[ui.Block]:
        yield ui.text("title", "imputekit", "title")
