"""Notes, warnings and errors for the command line, where an action is a flag."""

from __future__ import annotations

import argparse
import re
import shlex
from collections.abc import Iterable
from typing import Any

from imputekit._core import Action, as_note

FLAG = re.compile(r"(?<!\S)--([a-z][a-z-]*)")
NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")
# The arguments of `impute` that have a flag of their own. The others are options of the method.
IMPUTE_FLAGS = ("method", "feature_groups")


def worded(message: object, given: argparse.Namespace) -> str:
    """Word a note, a warning or an error, with the actions that the running command has flags for."""
    return as_note(message).worded(lambda action: instruction(action, given))


def with_notes(shown: object, notes: Iterable[str], given: argparse.Namespace) -> str:
    """A study, a result or a comparison as Python prints it, down to its list of notes, and then these notes."""
    heading = repr(shown).partition("\n- ")[0]
    return "\n- ".join([heading, *(worded(note, given) for note in notes)])


def instruction(action: Action, given: argparse.Namespace) -> str:
    """How to do the action, or "" if this command cannot."""
    if action.flags is not None:
        words, flags = action.flags, FLAG.findall(action.flags)
    else:
        parts = [_flag(action, name, value) for name, value in action.arguments.items()]
        words = f"pass {' '.join(words for _, words in parts)}" if parts else ""
        flags = [flag for flag, _ in parts]
    return words if all(flag.replace("-", "_") in given for flag in flags) else ""


def _flag(action: Action, name: str, value: Any) -> tuple[str, str]:
    """The flag's name, and the words to type."""
    if action.stage == "impute" and name not in IMPUTE_FLAGS:
        return "option", f"--option {name}={_for_shell(value)}"
    flag, values = name.replace("_", "-"), [*map(_for_shell, value if isinstance(value, list) else [value])]
    # The parser would take a value such as "-x" for another flag, unless it follows an equals sign.
    is_like_flag = len(values) == 1 and values[0].startswith("-") and not NEGATIVE_NUMBER.fullmatch(values[0])
    return flag, ("=" if is_like_flag else " ").join([f"--{flag}", *values])


def _for_shell(value: Any) -> str:
    if value is ...:
        return "..."
    if isinstance(value, bool):
        return str(value).lower()
    # Unquoted, a decimal mark would merge with the full stop that follows it.
    return f"'{value}'" if value in (".", ",") else shlex.quote(str(value))
