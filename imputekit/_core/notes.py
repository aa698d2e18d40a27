"""Notes, warnings and errors as data, so that Python, the command line and the widgets can each word them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from imputekit._core.code import literal

# The call whose arguments an action changes, or "samples" and "features" for an edit of that metadata.
Stage = Literal["read", "samples", "features", "join", "filter", "normalise", "impute", "test"]


@dataclass(frozen=True)
class Action:
    """One way to settle a note.

    Attributes
    ----------
    goal : what the action achieves, as a phrase that can follow "To", such as "keep zeros as values"
    stage : where it is done; None if only a program can do it
    arguments : the arguments to pass there; a value of `...` is one that the user must choose
    python : how to do it in Python, if that is not simply to pass the arguments
    flags : how to do it on the command line, if the flags are not named like the arguments; "" if there is no way
    """

    goal: str
    stage: Stage | None = None
    arguments: Mapping[str, Any] = field(default_factory=dict)
    python: str | None = None
    flags: str | None = None

    def in_python(self) -> str:
        if self.python is not None:
            return self.python
        given = (f"{name}={'...' if value is ... else literal(value)}" for name, value in self.arguments.items())
        return f"pass {' and '.join(given)}"


class Note(str):
    """A message that reads as its wording for Python, and keeps its parts for other readers.

    Attributes
    ----------
    code : the kind of note, which stays the same when its words change
    text : what happened and why it matters, with no Python
    actions : the ways to settle it
    values : the names and numbers that it speaks of, as plain lists, numbers and strings
    """

    code: str
    text: str
    actions: tuple[Action, ...]
    values: dict[str, Any]
    is_warning = False  # `warn` sets it

    def __new__(cls, code: str, text: str, /, *actions: Action, **values: Any) -> Note:
        note = super().__new__(cls, _with_advice(text, actions, Action.in_python))
        note.code = code
        note.text = text
        note.actions = actions
        note.values = {name: _plain(value) for name, value in values.items()}
        return note

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.code, self.text, *self.actions

    def worded(self, instruction: Callable[[Action], str]) -> str:
        """The text, and a sentence for each action for which `instruction` says how to do it."""
        return _with_advice(self.text, self.actions, instruction)

    def introduced(self, opening: str) -> Note:
        """The same note, after some words that say what it is about."""
        note = Note(self.code, f"{opening}{self.text}", *self.actions, **self.values)
        note.is_warning = self.is_warning
        return note


def note_as_json(note: str) -> Any:
    """A form that JSON can hold. `note_from_json` reverses it."""
    if not isinstance(note, Note):
        return note
    actions = [
        vars(action)
        | {"arguments": {name: value for name, value in action.arguments.items() if value is not ...}}
        | {"open": [name for name, value in action.arguments.items() if value is ...]}
        for action in note.actions
    ]
    stored = {"code": note.code, "text": note.text, "actions": actions, "values": note.values}
    return stored | {"is_warning": note.is_warning}


def note_from_json(stored: Any) -> str:
    if not isinstance(stored, dict):
        return str(stored)
    actions = [
        Action(
            str(own["goal"]),
            own["stage"],
            dict(own["arguments"]) | dict.fromkeys(own["open"], ...),
            own["python"],
            own["flags"],
        )
        for own in stored["actions"]
    ]
    note = Note(str(stored["code"]), str(stored["text"]), *actions, **stored["values"])
    note.is_warning = bool(stored["is_warning"])
    return note


def as_note(message: object) -> Note:
    """The note that a warning or an error carries. Other text, such as a user's own, becomes a note with no action."""
    if isinstance(message, BaseException) and len(message.args) == 1:
        message = message.args[0] if isinstance(message.args[0], Note) else message
    return message if isinstance(message, Note) else Note("text", str(message))


def _plain(value: Any) -> Any:
    """A value as JSON can hold it. A label of another type, such as a date, becomes its text."""
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(name): _plain(own) for name, own in value.items()}
    return [_plain(own) for own in value] if isinstance(value, Iterable) else str(value)


def _with_advice(text: str, actions: Iterable[Action], instruction: Callable[[Action], str]) -> str:
    advice = [f"To {action.goal}, {how}" for action in actions if (how := instruction(action))]
    return " ".join([text, *(sentence if sentence.endswith("...") else f"{sentence}." for sentence in advice)])
