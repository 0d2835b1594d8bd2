"""Z3 in threads of its own. It lets go of the interpreter while it works, so the caller goes on meanwhile."""

from __future__ import annotations

import queue
import threading
from contextlib import suppress

from symcheck.model.interruptions import uninterrupted
from symcheck.solvers.claim import Claim
from symcheck.solvers.z3_backend import Z3, wait_for

# Each formula that waits holds its whole text, so the caller may get only so far ahead.
_MOST_WAITING = 256
# A second thread takes the caller's core while that waits, if so many formulas are left.
_WORTH_A_SECOND_THREAD = 8


class Background:
    def __init__(self, first: Z3, second: Z3) -> None:
        """Nobody else may use the two contexts until `stop` has returned."""
        self.deadline = first.deadline
        self._first, self._second = first, second
        self._waiting: queue.SimpleQueue[tuple[Claim, str] | None] = queue.SimpleQueue()
        self._room = threading.Semaphore(_MOST_WAITING)
        self._threads: list[tuple[Z3, threading.Event]] = []
        """Each thread's solver, and the event that tells of its end."""
        self._errors: list[Exception] = []
        self._is_stopped = False

    @property
    def is_running(self) -> bool:
        return bool(self._threads)

    def start(self) -> bool:
        """Start the first thread if need be, and say whether it runs. There may be no room for one."""
        if not self._threads:
            self._add_thread(self._first)
        return bool(self._threads)

    def submit(self, claim: Claim, dimacs_text: str) -> None:
        while not self._room.acquire(timeout=0.1):
            self.deadline.check()
        self._raise_any_error()
        self._waiting.put((claim, dimacs_text))

    def finish(self) -> None:
        """Wait until every claim is proved, or raise for the first that is not."""
        if self._waiting.qsize() >= _WORTH_A_SECOND_THREAD:
            self._add_thread(self._second)
        self._waiting.put(None)
        for _, done in self._threads:
            wait_for(done, self.deadline)
        self._raise_any_error()

    def _add_thread(self, z3: Z3) -> None:
        done = threading.Event()
        with suppress(RuntimeError), uninterrupted():
            threading.Thread(target=self._work, args=(z3, done), name="z3", daemon=True).start()
            self._threads.append((z3, done))

    def stop(self) -> None:
        """Drop whatever is not yet proved."""
        self._is_stopped = True
        self._waiting.put(None)
        for z3, done in self._threads:
            z3.interrupt(done)

    def _raise_any_error(self) -> None:
        if self._errors:
            raise self._errors[0]

    def _work(self, z3: Z3, done: threading.Event) -> None:
        try:
            for claim, text in iter(self._waiting.get, None):
                self._room.release()
                if not self._errors and not self._is_stopped:
                    self._prove(z3, claim, text)
            self._waiting.put(None)  # Pass the signal to stop on to the next thread.
        finally:
            done.set()

    def _prove(self, z3: Z3, claim: Claim, text: str) -> None:
        try:
            claim.require(z3.is_satisfiable(text, brief=True))
        except Exception as error:
            self._errors.append(error)
