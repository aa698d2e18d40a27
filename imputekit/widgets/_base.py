"""What every widget has: requests from the browser, a selection, a snapshot, and `close`."""

from __future__ import annotations

import sys
import threading
from collections.abc import Hashable, Iterable
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from typing import Any

import anywidget
import numpy as np
import pandas as pd
import traitlets

from imputekit._core import Note, as_note, listing, on_trial, watched
from imputekit.study import Study
from imputekit.widgets._assets import styles
from imputekit.widgets._worker import Job, run, stop_current

NOTHING: dict[str, Any] = {"samples": [], "features": []}


@dataclass(frozen=True)
class Download:
    name: str
    content: bytes


def as_problem(error: BaseException) -> Note:
    """An error as a widget shows it. Its `text` holds no Python, and its actions can become buttons."""
    if isinstance(error, KeyboardInterrupt):
        return Note("cancelled", "Cancelled.")
    if isinstance(error, MemoryError):
        return Note(
            "out-of-memory", "There is too little memory for this. Filter the table, or choose a lighter method."
        )
    if isinstance(error, ValueError | OSError | traitlets.TraitError):
        return as_note(error)
    return Note(
        "unexpected", f"This step failed unexpectedly ({type(error).__name__}: {error}). Your table is unchanged."
    )


class View(anywidget.AnyWidget):
    _css = styles()
    # The attributes that `close` lets go of, since a notebook keeps the widget itself in `Out`.
    _heavy: tuple[str, ...] = ()
    _study: Study

    selected_samples: traitlets.List[Any] = traitlets.List()
    selected_features: traitlets.List[Any] = traitlets.List()
    _selection: traitlets.Dict[str, Any] = traitlets.Dict(NOTHING).tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        # JupyterLab delivers the browser's messages on a thread of their own, while cells may be running.
        self._lock = threading.RLock()
        # marimo lets only a cell make widgets, and knows the cell by this context.
        self._context, self._is_naming = copy_context() if "marimo" in sys.modules else None, False
        super().__init__(**traits)
        self.on_msg(self._receive)

    def _handle_msg(self, message: dict[str, Any]) -> None:
        """Queue each message from the browser, except Cancel, which acts at once."""
        if (how := message["content"]["data"].get("content", {}).get("stop")) is not None:
            return stop_current(how)
        handle = partial(super()._handle_msg, message)
        run(handle if self._context is None else partial(self._context.copy().run, handle))

    def select(self, samples: Iterable[Hashable] | None = None, features: Iterable[Hashable] | None = None) -> None:
        """Select by name. Leaving one side out selects all of it, and leaving out both clears the selection.

        Parameters
        ----------
        samples, features : list of str, optional
            The names to select. One that the table lacks is an error.
        """
        table, nothing = self._study.data, samples is None and features is None
        self._selection = {
            "samples": [] if nothing else _positions(table.index, samples, "sample"),
            "features": [] if nothing else _positions(table.columns, features, "feature"),
        }

    def close(self) -> None:
        """Remove the widget and free its memory. Take its `result` first, if you need it."""
        if self.comm is not None:
            super().close()
            self.layout.close()
            for name in ("_study", *self._heavy):
                self._forget(name)

    def _forget(self, name: str) -> None:
        if self.has_trait(name):
            self._trait_values.pop(name, None)
        elif hasattr(self, name):
            delattr(self, name)

    @traitlets.observe("_selection")
    def _name_selection(self, _: Any) -> None:
        self._is_naming = True
        try:
            with self.hold_trait_notifications():
                for axis, (side, chosen) in enumerate((side, self._selection[side]) for side in NOTHING):
                    setattr(self, f"selected_{side}", self._study.data.axes[axis][chosen].tolist() if chosen else [])
        finally:
            self._is_naming = False

    @traitlets.validate("selected_samples", "selected_features")
    def _select_by_name(self, proposal: Any) -> list[Hashable]:
        """Select samples or features by name, as `ipywidgets.link` does. Unknown names are ignored."""
        if self._is_naming or not hasattr(self, "_study"):
            return proposal.value
        side, axes = (
            proposal.trait.name.removeprefix("selected_"),
            dict(zip(NOTHING, self._study.data.axes, strict=True)),
        )
        chosen = np.flatnonzero(axes[side].isin(proposal.value)).tolist()
        both = {own: self._selection[own] or list(range(len(axes[own]))) for own in NOTHING} | {side: chosen}
        self._selection = both if chosen else NOTHING
        return proposal.value

    def _receive(self, _: Any, request: dict[str, Any], buffers: list[memoryview]) -> None:
        """Reply to every request, or the browser would stay busy. Warnings are silenced, as the notes repeat them."""
        reply, download = {"id": request.get("id")}, None
        Job.current = Job(lambda label, share: self.send({"progress": {"label": label, "share": share}}))
        try:
            with self._lock, on_trial(), watched(Job.current):
                download = self._answer(request, buffers)
        except (Exception, KeyboardInterrupt) as error:
            reply["error"] = as_problem(error).text
        finally:
            Job.current = None
            self.send({**reply, "download": download and download.name}, [download.content] if download else None)

    def _answer(self, request: dict[str, Any], buffers: list[memoryview]) -> Download | None:
        raise NotImplementedError

    def _snapshot(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The data and metadata of a picture, for viewers that run no widgets."""
        raise NotImplementedError

    def _describe(self) -> str:
        raise NotImplementedError

    def _repr_mimebundle_(self, **options: Any) -> Any:
        if self.comm is None:
            return {"text/plain": repr(self)}
        (data, metadata), (picture, size) = super()._repr_mimebundle_(**options) or ({}, {}), self._snapshot()
        return data | picture, metadata | size

    def __repr__(self) -> str:
        return f"{type(self).__name__}({'closed' if self.comm is None else self._describe()})"


def link_selections(source: View, other: View) -> traitlets.link:
    return traitlets.link((source, "_selection"), (other, "_selection"))


def _positions(index: pd.Index, names: Iterable[Hashable] | None, noun: str) -> list[int]:
    if names is None:
        return list(range(len(index)))
    wanted = [names] if isinstance(names, str) else list(names)
    if unknown := [name for name in wanted if name not in index]:
        raise ValueError(f"The table has no {noun} {listing(unknown)}.")
    return np.flatnonzero(index.isin(wanted)).tolist()
