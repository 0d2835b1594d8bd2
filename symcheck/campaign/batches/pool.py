"""The workers of a batch on this machine. `Cluster` has the same members, for workers on Dask."""

from __future__ import annotations

import queue
import threading

from symcheck.campaign.batches.jobs import Job, Lines
from symcheck.campaign.batches.worker import Worker
from symcheck.model.interruptions import uninterrupted

_SECONDS_TO_WAIT = 0.25  # A signal that another thread gets would not end a wait that had no time-out.


class Pool:
    """Runs up to `count` bundles at once. A thread for each worker hands it bundles, and waits for it."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._waiting: queue.SimpleQueue[list[Job] | None] = queue.SimpleQueue()
        self._done: queue.SimpleQueue[tuple[list[Job], Lines] | Exception] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._threads: list[threading.Thread] = []

    def submit(self, bundle: list[Job]) -> None:
        self._waiting.put(bundle)
        if len(self._threads) < self.count:
            with uninterrupted():
                thread = threading.Thread(target=self._attend, daemon=True)
                thread.start()
                self._threads.append(thread)

    def collect(self, wait: bool) -> tuple[list[Job], Lines] | None:
        """A finished bundle with its lines. None only if there is none yet, and `wait` is false."""
        while wait or not self._done.empty():
            try:
                outcome = self._done.get(timeout=_SECONDS_TO_WAIT)
            except queue.Empty:
                continue
            if isinstance(outcome, Exception):
                raise outcome
            return outcome
        return None

    def close(self) -> None:
        with uninterrupted():
            self._closed.set()
            for _ in self._threads:
                self._waiting.put(None)
            for thread in self._threads:
                thread.join()

    def _attend(self) -> None:
        worker = Worker(self._closed.is_set)
        try:
            while (bundle := self._waiting.get()) and not self._closed.is_set():
                self._done.put((bundle, worker.answer(bundle)))
        except Exception as error:
            self._done.put(error)
        finally:
            worker.close()
