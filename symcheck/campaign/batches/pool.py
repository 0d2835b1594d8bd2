"""The workers of a batch on this machine."""

from __future__ import annotations

import queue
import threading
import typing

from symcheck.campaign.batches.jobs import Job, Lines
from symcheck.campaign.batches.worker import Worker
from symcheck.model.interruptions import uninterrupted


class Workers(typing.Protocol):
    count: int
    """How many bundles can run at once, for now."""

    def submit(self, bundle: list[Job]) -> None: ...

    def collect(self, wait: bool) -> tuple[list[Job], Lines] | None:
        """A bundle that is done. None only if there is none, and it is not to `wait`."""

    def close(self) -> None:
        """May be called again."""


class Pool:
    """A thread for each worker hands it bundles, and waits for their lines."""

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
        while wait or not self._done.empty():
            try:
                # A signal that another thread gets would not end a wait without a time-out.
                outcome = self._done.get(timeout=0.25)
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
