"""Where the browser's requests run.

In a Jupyter kernel that is one thread beside the kernel's own, so that Cancel and the kernel's interrupt are heard
while it works. Elsewhere a request runs where it arrives.
"""

from __future__ import annotations

import signal
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from typing import Any

from imputekit._core import Cancelled, jupyter_kernel

REPORT_EVERY_SECONDS = 0.2


class Job:
    """One request. Long loops call it at each step."""

    current: Job | None = None

    def __init__(self, report: Callable[[str, float | None], None]) -> None:
        self._report, self._reported = report, time.monotonic()
        self.stop: str | None = None  # "cancel" or "skip", once the user has asked for that

    def __call__(self, label: str, share: float | None) -> None:
        if self.stop is not None:
            how, self.stop = self.stop, None if self.stop == "skip" else self.stop
            raise Cancelled(how)
        if _kernel() is not None and time.monotonic() > self._reported + REPORT_EVERY_SECONDS:
            self._reported = time.monotonic()
            self._report(label, share)


def stop_current(how: str = "cancel") -> None:
    if (job := Job.current) is not None:
        job.stop = how


def _kernel() -> Any:
    """The Jupyter kernel, if threads can send messages through it. In Colab they cannot."""
    kernel = jupyter_kernel()
    return kernel if hasattr(kernel, "io_loop") and "google.colab" not in sys.modules else None


@cache
def _thread() -> ThreadPoolExecutor:
    _hear_interrupts(_kernel().io_loop)
    return ThreadPoolExecutor(1, thread_name_prefix="imputekit")


def _hear_interrupts(loop: Any) -> None:
    """An idle kernel ignores an interrupt. It keeps whatever handler it finds, and uses its own during a cell."""

    def listen() -> None:
        handler = signal.getsignal(signal.SIGINT)
        if handler is signal.default_int_handler:  # a cell is running
            loop.call_later(0.05, listen)
        elif handler is signal.SIG_IGN:
            signal.signal(signal.SIGINT, lambda *_: stop_current())

    loop.add_callback(listen)


def run(work: Callable[[], None]) -> None:
    """Run the requests in the order of their arrival."""
    if _kernel() is None:
        work()
    else:
        _thread().submit(copy_context().run, work)  # the context says which notebook is asking
