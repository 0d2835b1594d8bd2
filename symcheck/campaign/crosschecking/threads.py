"""A pool of threads that Ctrl-C can stop at any moment.

An interruption inside `concurrent.futures` can leave a lock held, so Ctrl-C is held back in each call to it.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from symcheck.model.interruptions import uninterrupted

Outcome = TypeVar("Outcome")
_SECONDS_UNINTERRUPTED = 0.05  # Ctrl-C is held back during each wait.


def is_done(future: Future[Outcome], within_seconds: float = 0) -> bool:
    with uninterrupted():
        return bool(wait([future], within_seconds).done)


def outcome_of(future: Future[Outcome]) -> Outcome:
    while not is_done(future, _SECONDS_UNINTERRUPTED):
        pass
    return future.result()


def done_at_once(task: Callable[[], Outcome]) -> Future[Outcome]:
    """In place of `Threads.start`, for a task that must run in the caller's thread."""
    future: Future[Outcome] = Future()
    future.set_result(task())
    return future


class Threads:
    def __init__(self, count: int) -> None:
        self._pool = ThreadPoolExecutor(count)

    def start(self, task: Callable[[], Outcome]) -> Future[Outcome]:
        with uninterrupted():
            return self._pool.submit(task)

    def close(self) -> None:
        """Cancel the tasks that have not begun, and do not wait for the others."""
        with uninterrupted():
            self._pool.shutdown(wait=False, cancel_futures=True)
