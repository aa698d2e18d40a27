"""How imputekit speaks to its user: errors, warnings, progress and the phrases in them."""

from __future__ import annotations

import difflib
import inspect
import math
import sys
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sized
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any, TypeVar

from tqdm import tqdm

from imputekit._core.notes import Note

T = TypeVar("T")

# Quicker work ends before anyone wonders whether it hangs.
PROGRESS_DELAY_SECONDS = 2
NAMES_SHOWN = 8
SECONDS_BETWEEN_CHECKPOINTS = 0.1
# Set while a method runs on trial, inside a comparison or a diagnosis: the time at which it must stop.
_trial_deadline: ContextVar[float | None] = ContextVar("trial_deadline", default=None)
# Set while a widget works. It is called at each step with a label and the share that is done, and may raise Cancelled.
_watcher: ContextVar[Callable[[str, float | None], None] | None] = ContextVar("watcher", default=None)


class Cancelled(KeyboardInterrupt):
    """The user stopped the work. Like an interrupt, it passes code that catches a method's failures."""


class TableError(ValueError):
    """A table or file cannot be used as it is. The message says why and what to do."""


class ImputekitWarning(UserWarning):
    """Something was decided or found that can change what a result means."""


class OutOfTimeError(Exception):
    """A method on trial passed its deadline."""


@contextmanager
def on_trial(deadline: float = math.inf) -> Iterator[None]:
    """A context for trial runs. Methods show no warning or progress, and stop at their first step after `deadline`."""
    token = _trial_deadline.set(deadline)
    try:
        yield
    finally:
        _trial_deadline.reset(token)


@contextmanager
def watched(watcher: Callable[[str, float | None], None] | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def checkpoint(label: str, share: float | None = None) -> None:
    """A place at which a widget's work shows its progress, and can be cancelled."""
    if (watcher := _watcher.get()) is not None:
        watcher(label, share)


def cancellable(work: Callable[[], T], label: str, share: float) -> T:
    """Run work that has no checkpoints, such as that of other processes, so that a widget can cancel the wait.

    Cancelled work runs on to its end, and its outcome is discarded.
    """
    if _watcher.get() is None:
        return work()
    thread = ThreadPoolExecutor(1)
    outcome = thread.submit(work)
    thread.shutdown(wait=False)
    while not wait([outcome], SECONDS_BETWEEN_CHECKPOINTS).done:
        checkpoint(label, share)
    if outcome.exception() is not None:
        # Jupyter interrupts the worker processes too, and they may fail before the kernel has heard why.
        time.sleep(SECONDS_BETWEEN_CHECKPOINTS)
        checkpoint(label, share)
    return outcome.result()


def warn(message: str) -> None:
    """Warn from the caller's own line, however deep in the package the cause lies."""
    if isinstance(message, Note):
        message.is_warning = True  # so that a widget or a report can pick it out among the notes
    if _trial_deadline.get() is not None:
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("imputekit", "sklearn", "functools"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ImputekitWarning, stacklevel=level)


def progress(steps: Iterable[T], label: str, total: int | None = None) -> Iterable[T]:
    deadline = _trial_deadline.get()
    return progress_bar(label, total, steps) if deadline is None else _until(deadline, steps, label, total)


def progress_bar(label: str, total: int | None, steps: Iterable[Any] | None = None) -> Any:
    options: dict[str, Any] = {}
    if (kernel := jupyter_kernel()) is not None:
        # Jupyter shows stderr as an error, and would keep an empty pink box once the bar has gone.
        options["file"] = sys.stdout
        if not kernel.get_parent().get("content", {}).get("allow_stdin", True):
            options["disable"] = True  # a program is running the notebook, and would store the bar
    return tqdm(steps, desc=label, total=total, delay=PROGRESS_DELAY_SECONDS, leave=False, **options)


def jupyter_kernel() -> Any:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    kernel = getattr(shell, "kernel", None)
    return kernel if hasattr(kernel, "get_parent") else None


def _until(deadline: float, steps: Iterable[T], label: str, total: int | None) -> Iterator[T]:
    total = len(steps) if isinstance(steps, Sized) else total
    for done, step in enumerate(steps):
        checkpoint(label, done / total if total else None)
        if time.time() > deadline:
            raise OutOfTimeError
        yield step


def count(number: float, noun: str) -> str:
    return f"{int(number):,} {noun}{'' if number == 1 else 's'}"


def listing(names: Iterable[object]) -> str:
    quoted = [repr(str(name)) for name in names]
    rest = len(quoted) - NAMES_SHOWN
    return ", ".join(quoted[:NAMES_SHOWN]) + (f" and {rest:,} more" if rest > 0 else "")


def check_choice(name: str, value: object, choices: Collection[Any]) -> None:
    if isinstance(value, str | int | None) and value in choices:
        return
    close = difflib.get_close_matches(str(value), [str(choice) for choice in choices], n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.{hint}")


def check_whole(name: str, value: object, minimum: int = 1, *, optional: bool = False) -> None:
    if optional and value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")


def check_share(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be a share between 0 and 1 (0.2 means 20%), not {value!r}.")


def check_non_negative(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be a number of at least 0, not {value!r}.")
