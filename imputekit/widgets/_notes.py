"""Notes as a widget shows them: their text, and a button for each action that can be taken there."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from imputekit._core import Action, as_note
from imputekit.widgets import _blocks as ui

# Gives what a click on an action's button does, or None if this widget cannot take the action.
Settle = Callable[[Action], Callable[[], object] | None]


def note_block(name: str, message: object, settle: Settle, style: str = "warning") -> ui.Block:
    """`style` is "warning", "problem" or "note"."""
    note = as_note(message)
    buttons = [
        ui.button(action.goal[0].upper() + action.goal[1:], act)
        for action in note.actions
        if action.stage is not None and (act := settle(action)) is not None
    ]
    return ui.group(name, style, ui.text("text", note.text, "alert" if style == "problem" else "status"), *buttons)


def note_blocks(name: str, messages: Iterable[object], settle: Settle, style: str = "warning") -> Iterator[ui.Block]:
    return (note_block(f"{name} {at}", message, settle, style) for at, message in enumerate(messages))


def is_complete(action: Action) -> bool:
    """Whether the action says every value that it needs."""
    return bool(action.arguments) and all(value is not ... for value in action.arguments.values())


def plain_lines(messages: Iterable[object]) -> list[str]:
    return [as_note(message).text for message in messages]
