"""One worker process, with a time and a memory limit for what it is given.

It has a pipe of its own, so that its death at any moment is an error on that pipe, and touches no other
worker. The pools of the standard library and of pebble share one, and hang or break instead.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any, NamedTuple, TypeVar

import psutil

from symcheck.campaign import MEGABYTES_FOR_A_CASE
from symcheck.campaign.batches.jobs import Job, Lines, answer_all, lost, seconds_until_killed
from symcheck.campaign.batches.repeating import repeated
from symcheck.driver.process import crash_in, memory_limit, tune
from symcheck.model.errors import InternalError, Undecided
from symcheck.model.interruptions import uninterrupted
from symcheck.solvers.lifeline import end_with

Outcome = TypeVar("Outcome")

_MOST_HANDOVERS = 10  # Until a worker has its jobs, its death says little about them, so they get another.
_SECONDS_TO_START = 60  # Allowed on top of a case's time, which starting and the handover must not use up.
_SECONDS_TO_DIE = 0.2  # For a process that is dying by itself, so that its own exit status is reported.
_SECONDS_BETWEEN_CHECKS = 0.05  # A process can be over its time or its memory for this long unnoticed.
_SECONDS_TO_CLEAN_UP = 2  # For a tool's stopwatch, which must not hold up Ctrl-C for long.
_MOST_BYTES_LEFT = 250_000_000  # Memory that a large case leaves behind is lost to the other workers.
_TOO_SLOW = "the time limit ran out"


class Loss(NamedTuple):
    """Why a worker gave no answer."""

    why: str
    seconds: float | None = None


class _Crash(Loss):
    """A loss that is a bug in symcheck, and so makes the case an `error`, not `unknown`."""


class Worker:
    """A worker whose process is started when needed, and again if it has died.

    Only one thread may use it, since the process ends with the thread that started it.
    """

    def __init__(self, is_abandoned: Callable[[], bool] = lambda: False) -> None:
        self.is_abandoned = is_abandoned
        self._process: _Process | None = None

    def answer(self, bundle: list[Job]) -> Lines:
        if bundle[0].runs > 1:  # Such a job is alone in its bundle.
            return [repeated(bundle[0], lambda: self._answer_once(bundle)[0])]
        return self._answer_once(bundle)

    def _answer_once(self, bundle: list[Job]) -> Lines:
        outcome = self.run(answer_all, bundle)
        if isinstance(outcome, _Crash) and len(bundle) == 1:
            return [bundle[0].with_contents().failed(InternalError(outcome.why))]
        return lost(bundle, *outcome) if isinstance(outcome, Loss) else outcome

    def run(self, task: Callable[[list[Job]], Outcome], bundle: list[Job]) -> Outcome | Loss:
        """Call `task(bundle)` in the process. If that dies through no fault of the bundle, a new one does."""
        handovers = 0
        while True:
            with uninterrupted():
                process = self._process = self._process or _Process()
            fresh = process.is_fresh
            try:
                outcome: Outcome = process.ask(task, bundle, self.is_abandoned)
            except (EOFError, OSError):
                self.close()
            else:
                if process.is_bloated():
                    self.close()
                return outcome
            if process.killed_for == _TOO_SLOW:
                return Loss(_TOO_SLOW, bundle[0].options.get("timeout"))
            if process.killed_for and (fresh or self.is_abandoned()):
                return Loss(process.killed_for)
            # What earlier cases left in a process must not count against this one.
            if process.killed_for:
                continue
            status, handovers = process.status, handovers + 1
            if not process.has_started and status > 0:
                raise Undecided(
                    f"a worker process could not start (exit status {status}); "
                    'a script that calls `batch` needs an `if __name__ == "__main__":` guard'
                )
            # Under a limit on memory, a crash is how Z3 takes an allocation that fails.
            if process.has_the_jobs and memory_limit() is None and (crash := crash_in(status)):
                return _Crash(f"the worker process {crash}")
            if process.has_the_jobs or handovers == _MOST_HANDOVERS:
                return Loss(f"the worker process died (exit status {status})")

    def close(self) -> None:
        with uninterrupted():
            if process := self._process:
                self._process = None
                process.end()


class _Process:
    """One child process, and a thread that kills it if it passes its time or its memory."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        try:
            self._pipe, theirs = context.Pipe()
            with theirs, _ctrl_c_held_back():
                self._process = context.Process(target=_serve, args=(theirs, os.getpid()), daemon=True)
                self._process.start()
        except OSError as error:
            raise Undecided(f"a worker process could not start ({error.strerror})") from None
        self.is_fresh, self.has_started, self.has_the_jobs = True, False, False
        self.killed_for: str | None = None
        self.status = 0
        self._watch: tuple[Job, float, Callable[[], bool]] | None = None
        self._ended = threading.Event()
        self._lock = threading.Lock()
        self._resident = self._resident_at_first = 0
        threading.Thread(target=self._supervise, daemon=True).start()

    def ask(
        self, task: Callable[[list[Job]], Any], bundle: list[Job], is_abandoned: Callable[[], bool]
    ) -> Any:
        self.has_the_jobs = False
        self._watch = (
            bundle[0],
            time.monotonic() + seconds_until_killed(bundle) + _SECONDS_TO_START,
            is_abandoned,
        )
        try:
            if self.is_fresh:
                self._resident_at_first, self.has_started = self._pipe.recv(), True
            self._pipe.send((task, bundle))
            self.has_the_jobs = self._pipe.recv()
            self._watch = bundle[0], time.monotonic() + seconds_until_killed(bundle), is_abandoned
            outcome, self._resident = self._pipe.recv()
            return outcome
        finally:
            with self._lock:
                self._watch, self.is_fresh = None, False

    def is_bloated(self) -> bool:
        """Whether the process should be replaced: it was killed, or holds far more memory than at first."""
        return self.killed_for is not None or self._resident > self._resident_at_first + _MOST_BYTES_LEFT

    def end(self) -> None:
        self._ended.set()
        with self._lock:
            self._process.join(_SECONDS_TO_DIE if self._pipe.poll() else 0)
            self._kill()
            self._process.join()
        self.status = self._process.exitcode or 0
        self._pipe.close()

    def _supervise(self) -> None:
        """Enforce the limits from outside: a reader or a solver can keep the child's threads from running."""
        while not self._ended.wait(_SECONDS_BETWEEN_CHECKS):
            with self._lock:
                if self._watch and not self.killed_for:
                    self.killed_for = self._overrun(*self._watch)
                    if self.killed_for:
                        self._kill()

    def _overrun(self, job: Job, end: float, is_abandoned: Callable[[], bool]) -> str | None:
        if is_abandoned():
            return "the batch has ended"
        if time.monotonic() > end:
            return _TOO_SLOW
        if job.megabytes is not None:
            # A tool's stopwatch holds it to the limit. The worker only converts the case, and has more.
            most = max(job.megabytes, MEGABYTES_FOR_A_CASE) if job.tool else job.megabytes
            resident = 0
            # Looking for children reads the whole process table, and only a solver is one.
            for member in self._family(with_children=bool(job.options.get("solver")) and not job.tool):
                with suppress(psutil.Error):
                    resident += member.memory_info().rss
            if resident > most * 1_000_000:
                return f"the memory limit of {most:,} MB was passed"
        return None

    def _family(self, with_children: bool) -> list[Any]:
        with suppress(psutil.Error):
            if self._process.is_alive():
                head = psutil.Process(self._process.pid)
                return [head, *(head.children(recursive=True) if with_children else ())]
        return []

    def _kill(self) -> None:
        family = self._family(with_children=True)
        if family and self._watch and self._watch[0].tool:
            # Without its worker, the stopwatch kills all that the tool started, and removes the case's files.
            self._process.kill()
            end = time.monotonic() + _SECONDS_TO_CLEAN_UP
            while any(map(_is_alive, family)) and time.monotonic() < end:
                time.sleep(_SECONDS_BETWEEN_CHECKS)
        for member in family:
            with suppress(psutil.Error):
                member.kill()


def _is_alive(process: Any) -> bool:
    try:
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Block SIGINT. A child inherits that, so it prints no traceback before it comes to ignore the signal."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it lets the signal through again.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Any, parent: int) -> None:
    """The child's main loop: take a task, acknowledge it, and send back its outcome and the memory in use."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with(parent)
    import symcheck.symbolic.engine  # noqa: F401  Loaded now, so that the first case is not charged for it.

    tune()
    process = psutil.Process()
    try:
        pipe.send(process.memory_info().rss)
        while True:
            task, bundle = pipe.recv()
            pipe.send(True)
            outcome = task(bundle)
            del bundle
            pipe.send((outcome, process.memory_info().rss))
    except (EOFError, OSError, MemoryError):
        os._exit(1)
