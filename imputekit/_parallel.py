"""Independent steps, run on threads with a progress bar."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import TypeVar

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from imputekit._messages import progress

Step = TypeVar("Step")
Outcome = TypeVar("Outcome")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def keep_freed_memory() -> None:
    """Once it has freed a block this large, glibc stops handing smaller ones back to the system at every step.

    Loops over temporary arrays otherwise spend a quarter of their time in page faults.
    """
    np.empty(30_000_000, dtype=np.uint8)


def one_blas_thread() -> AbstractContextManager[object]:
    """Small matrix products run slower on several threads, and their rounding depends on how many."""
    return _thread_pools().limit(limits=1, user_api="blas")


def run_all(work: Callable[[Step], Outcome], steps: Sequence[Step], label: str, n_jobs: int | None) -> list[Outcome]:
    with one_blas_thread():
        running = Parallel(n_jobs=n_jobs, prefer="threads", return_as="generator")(map(delayed(work), steps))
        return list(progress(running, label, len(steps)))
