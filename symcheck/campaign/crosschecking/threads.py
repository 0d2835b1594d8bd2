"""A pool of threads that Ctrl-C can stop at any moment.

An interruption inside the standard one can leave a lock held, and a thread waiting for it for ever.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Generic, TypeVar

from symcheck.model.interruptions import uninterrupted

Outcome = TypeVar("Outcome")


class Pending(Generic[Outcome]):
    def __init__(self, future: Future[Outcome]) -> None:
        self._future = future

    def is_done(self, within_seconds: float = 0) -> bool:
        with uninterrupted():
            return bool(wait([self._future], within_seconds).done)

    def outcome(self) -> Outcome:
        while not self.is_done(within_seconds=0.05):
            pass
        return self._future.result()


class Threads:
    def __init__(self, count: int) -> None:
        self._pool = ThreadPoolExecutor(count)

    def start(self, task: Callable[[], Outcome]) -> Pending[Outcome]:
        with uninterrupted():
            return Pending(self._pool.submit(task))

    def close(self) -> None:
        """Tasks that have not begun never will."""
        with uninterrupted():
            self._pool.shutdown(wait=False, cancel_futures=True)
