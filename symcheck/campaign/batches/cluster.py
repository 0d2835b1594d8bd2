"""The workers of a batch on Dask distributed. Needs the `dask` extra, here and on each worker."""

from __future__ import annotations

import multiprocessing
import queue
import shlex
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from symcheck.campaign.batches.jobs import Job, Lines, lost, read_inputs
from symcheck.campaign.batches.worker import Loss, Worker
from symcheck.campaign.files import reads_files
from symcheck.model.errors import InputError, Undecided

# Without a time-out, each of these would wait for ever on a host that has gone.
_SECONDS_TO_CONNECT, _SECONDS_TO_REPLY, _SECONDS_TO_CLOSE = 10, 30, 5
_SECONDS_BETWEEN_ROLL_CALLS = 0.5  # Workers may join or leave at any time.
_SECONDS_TO_POLL = 0.1  # For an answer, before seeing whether a roll call is due.
_kept = threading.local()  # Each of Dask's threads keeps its `Worker` from one task to the next.


def _answer_remotely(bundle: list[Job]) -> Lines:
    """Dask cannot stop a task, so each of its threads hands its jobs to a process that can be killed."""
    from distributed import get_worker

    host: Any = get_worker()
    key = host.get_current_task()

    def is_abandoned() -> bool:
        """Whether the batch has gone. Its case might otherwise hold the thread for ever."""
        task = host.state.tasks.get(key)
        return task is None or task.state == "cancelled" or host.status.name in ("closing", "closed")

    # Dask's workers are daemons, which may have no children lest they leave orphans. Ours leave none.
    multiprocessing.current_process().daemon = False
    worker: Worker = vars(_kept).setdefault("worker", Worker())
    worker.is_abandoned = is_abandoned
    lines = worker.answer(bundle)
    return [None] * len(bundle) if is_abandoned() else lines


def _inspection() -> Callable[[str | None, Sequence[str]], tuple[str, str | None]]:
    """The function that inspects a host. Being local, it travels as code, and needs no symcheck there."""

    def inspect(solver: str | None, programs: Sequence[str]) -> tuple[str, str | None]:
        """The release that is installed on this host, and anything that is wrong with its solver or tools."""
        import hashlib
        import importlib
        import pathlib
        import shutil

        try:
            # Whichever symcheck that machine has, and not the package that this file is part of.
            symcheck: Any = importlib.import_module("symcheck")
        except ImportError:
            return "no symcheck", None
        sources = sorted(pathlib.Path(symcheck.__file__).parent.rglob("*.py"))
        build = hashlib.sha256("".join(path.read_text("utf-8") for path in sources).encode()).hexdigest()
        release = f"symcheck {symcheck.__version__} (build {build[:8]})"
        try:
            if solver:
                symcheck.check(symcheck.parse_protocol("p->q:m. 0"), solver=solver)
        except symcheck.InputError as error:
            return release, error.message
        for program in programs:
            if not shutil.which(program):
                return release, f"the decider {program} is not a program that can be run"
        return release, None

    return inspect


class Cluster:
    """Like `Pool`, but on Dask. No shared file system is assumed: files are read here, and go with the job.

    Dask rarely moves a task that it has assigned, so bundles wait here until a thread is free for them.
    """

    def __init__(
        self, address: str, solver: str | None, programs: Sequence[str], notify: Callable[[str], None]
    ) -> None:
        try:
            import distributed
        except ImportError:
            hint = "install symcheck's extra `dask`: pip install distributed"
            raise InputError("--scheduler needs Dask distributed", hint=hint) from None
        self._dask: Any = distributed
        self._address, self._solver, self._notify = address, solver, notify
        self._programs = programs
        self._release = _inspection()(None, ())[0]
        self._inspected: set[str] = set()
        self._threads: int | None = None
        self._next_roll_call = 0.0
        self._waiting: deque[list[Job]] = deque()
        self._sent: dict[Any, list[Job]] = {}
        self._returned: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._unread: deque[tuple[list[Job], Lines]] = deque()
        self._reader = Worker()
        self.count = 1
        try:
            self._client = self._dask.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            hint = "start one with `dask scheduler`, and give the address that it prints"
            raise InputError(f"no Dask scheduler answers at {address}: {error}", hint=hint) from None
        try:
            with self._guard():
                self._require("the Dask scheduler", *self._call("run_on_scheduler", _inspection(), None, ()))
                self._roll_call()
        except BaseException:
            self.close()
            raise

    def submit(self, bundle: list[Job]) -> None:
        if reads_files(bundle[0].case) and not bundle[0].inputs:  # Such a job is alone in its bundle.
            read = self._reader.run(read_inputs, bundle)
            if not isinstance(read, list):
                self._unread.append((bundle, lost(bundle, *read) if isinstance(read, Loss) else [read]))
                return
            bundle = read
        self._waiting.append(bundle)

    def collect(self, wait: bool) -> tuple[list[Job], Lines] | None:
        if self._unread:
            return self._unread.popleft()
        with self._guard():
            while True:
                if time.monotonic() >= self._next_roll_call:
                    self._roll_call()
                self._send()
                with suppress(queue.Empty):
                    return self._lines(self._returned.get(wait, timeout=_SECONDS_TO_POLL))
                if not wait:
                    return None

    def close(self) -> None:
        self._reader.close()
        with suppress(Exception):  # With the scheduler gone, there is nothing left to close.
            self._client.close(timeout=_SECONDS_TO_CLOSE)

    def _send(self) -> None:
        while self._waiting:
            # Several small cases are soon done, so the next may be on its way meanwhile.
            room = (self._threads or 0) * (2 if self._waiting[0][1:] else 1)
            if len(self._sent) >= room:
                return
            bundle = self._waiting.popleft()
            future = self._client.submit(_answer_remotely, bundle, pure=False)
            self._sent[future] = bundle
            future.add_done_callback(self._returned.put)

    def _lines(self, future: Any) -> tuple[list[Job], Lines]:
        bundle = self._sent.pop(future)
        try:
            return bundle, future.result(timeout=_SECONDS_TO_REPLY)
        except self._dask.KilledWorker:
            return bundle, lost(bundle, "every Dask worker that took this case died")
        except TimeoutError:
            # Its worker died with the answer, and no other has made it again yet.
            future.cancel()
            return bundle, [None] * len(bundle)
        finally:
            # A worker that has just joined may be what gave this answer, or this error.
            if self._solver or self._programs or future.status != "finished":
                self._roll_call()

    def _roll_call(self) -> None:
        """Count the cluster's threads, and inspect each worker that has joined since the last call."""
        threads = self._client.sync(self._client.scheduler.ncores, callback_timeout=_SECONDS_TO_REPLY)
        if new := sorted(threads.keys() - self._inspected):
            found = self._call(
                "run", _inspection(), self._solver, self._programs, workers=new, on_error="ignore"
            )
            for name, (release, complaint) in found.items():
                self._require(f"the Dask worker {name}", release, complaint)
            self._inspected.update(found)
        total = sum(threads.values())
        if not total and self._threads != 0:
            command = f"dask worker {shlex.quote(self._address)}"
            self._notify(f"the scheduler has no worker; waiting for one (`{command}`)")
        self._threads, self.count = total, max(1, total)
        self._next_roll_call = time.monotonic() + _SECONDS_BETWEEN_ROLL_CALLS

    def _call(self, method: str, *arguments: Any, **settings: Any) -> Any:
        return getattr(self._client, method)(*arguments, callback_timeout=2 * _SECONDS_TO_REPLY, **settings)

    def _require(self, host: str, release: str, complaint: str | None) -> None:
        if release != self._release:
            hint = "install the same release on every host, and restart Dask there"
            raise InputError(f"{host} has {release}, but this is {self._release}", hint=hint)
        if complaint:
            raise InputError(f"on {host}, {complaint}", hint="install it on every worker's host")

    @contextmanager
    def _guard(self) -> Iterator[None]:
        """Turn Dask's exceptions, of many classes, into `Undecided`. A case's own come back as lines."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".partition("\n")[0].rstrip(": ")
            lost_it = self._client.status != "running" or isinstance(error, OSError)
            what = f"the Dask scheduler at {self._address} was lost" if lost_it else "the cluster failed"
            raise Undecided(f"{what} ({cause}); --resume goes on from here") from None
