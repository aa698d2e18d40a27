"""Independent steps, run on threads with a progress bar."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Self, TypeVar

import numpy as np
from joblib import Parallel, cpu_count, delayed
from threadpoolctl import ThreadpoolController

from imputekit._core.messages import progress

Step = TypeVar("Step")
Outcome = TypeVar("Outcome")
# Between array operations, threads wait for Python's lock, so more of them gain little.
MOST_THREADS = 4


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def keep_freed_memory() -> None:
    """Make glibc keep freed memory for reuse, which it does once it has freed one block this large.

    Loops over temporary arrays otherwise spend a quarter of their time in page faults.
    """
    np.empty(30_000_000, dtype=np.uint8)


def return_freed_memory() -> None:
    """Hand freed memory back to the system.

    glibc cannot reuse a sampler's small blocks for the large ones that follow.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def one_blas_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread. Small matrix products run slower on several, and their rounding depends on how many."""
    return _thread_pools().limit(limits=1, user_api="blas")


def run_all(work: Callable[[Step], Outcome], steps: Sequence[Step], label: str, n_jobs: int | None) -> list[Outcome]:
    with one_blas_thread():
        running = Parallel(n_jobs=n_jobs, backend="threading", return_as="generator")(map(delayed(work), steps))
        return list(progress(running, label, len(steps)))


class Threads:
    """Threads that are kept, for loops whose rounds are too short to start joblib for each."""

    def __init__(self, n_jobs: int | None) -> None:
        wanted = cpu_count() + 1 + n_jobs if n_jobs and n_jobs < 0 else n_jobs or 1
        self._pool = ThreadPoolExecutor(min(wanted, MOST_THREADS) - 1) if wanted > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def map(self, work: Callable[[Step], Outcome], steps: Sequence[Step], label: str | None = None) -> list[Outcome]:
        """Run the steps, and return their outcomes in order.

        The calling thread takes each step that the pool has not begun, since a further thread would hold memory of its
        own.
        """
        places = range(len(steps)) if label is None else progress(range(len(steps)), label)
        if self._pool is None:
            return [work(steps[place]) for place in places]
        futures = [self._pool.submit(work, step) for step in steps]
        own = {place: work(steps[place]) for place in places if futures[place].cancel()}
        return [own[place] if place in own else future.result() for place, future in enumerate(futures)]
