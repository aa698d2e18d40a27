"""Independent steps, run on threads with a progress bar."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import ThreadpoolController

from imputekit._messages import progress

Step = TypeVar("Step")
Outcome = TypeVar("Outcome")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """Small matrix products run slower on several threads, and their rounding depends on how many."""
    return _thread_pools().limit(limits=1, user_api="blas")


def run_all(work: Callable[[Step], Outcome], steps: Sequence[Step], label: str, n_jobs: int | None) -> list[Outcome]:
    with one_blas_thread():
        running = Parallel(n_jobs=n_jobs, prefer="threads", return_as="generator")(map(delayed(work), steps))
        return list(progress(running, label, len(steps)))


@contextmanager
def thread_map(n_jobs: int | None) -> Iterator[Callable[..., Iterator[Any]]]:
    """A `map` for steps of a few milliseconds, which joblib's own polling would outlast."""
    if (workers := effective_n_jobs(n_jobs)) == 1:
        yield map
        return
    with ThreadPoolExecutor(workers) as pool:
        yield lambda work, steps: pool.map(work, steps) if len(steps) > 1 else map(work, steps)
