"""Cases in worker processes, with a time and a memory limit for each.

Passing a job to a worker costs a good part of what a small case does, so small ones travel in bundles.
A bundle only ever gives answers: any case that is slow in it, or is lost with it, is run again alone.
"""

from __future__ import annotations

import hashlib
import json
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

from symcheck.campaign.case import Case, Inputs
from symcheck.commands.options import Keywords
from symcheck.commands.process import tune
from symcheck.model.errors import Undecided
from symcheck.model.limits import DEFAULT_LIMITS
from symcheck.report.data import error_to_json, to_json

_OUT_OF_MEMORY = 97
_SECONDS_IN_A_BUNDLE = 0.25
Lines = list[str | None]
"""For each job of a bundle, its line of the results file, or None if it must be run alone."""


@dataclass(frozen=True)
class Job:
    case: Case
    repeat: int
    """How many earlier cases of the manifest have the same id."""
    options: Keywords
    megabytes: int | None
    inputs: Inputs | None = None
    """The case's files, already read, for a worker that cannot see them."""

    @property
    def is_small(self) -> bool:
        case = self.case
        return (
            not case.has_files
            and sum(len(text or "") for text in (case.protocol, case.machines, case.super)) < 4000
        )

    @property
    def digest(self) -> str:
        """Tells a result from that of a changed case. Files count by their names, and are not read."""
        case = self.case
        files = (
            path and os.path.basename(path)
            for path in (case.protocol_file, case.machines_file, case.super_file)
        )
        asked = [case.command, case.protocol, case.machines, case.super, *files, case.verdict, case.role]
        asked += [case.protocol_name, str(case.smallest), self.options.get("rules", "exact")]
        return hashlib.sha256(json.dumps(asked).encode()).hexdigest()[:16]

    def line(self, answer: dict[str, Any], seconds: float | None = None) -> str:
        """The line of the results file."""
        case = self.case
        head: dict[str, Any] = {"id": case.id} | ({"repeat": self.repeat} if self.repeat else {})
        timings = {"total": seconds, **answer.get("timings", {})} if seconds is not None else {}
        timings = {part: round(spent, 6) for part, spent in timings.items()}
        return json.dumps(
            head
            | {"sizes": None}
            | answer
            | {"expected": case.verdict, "timings": timings, "digest": self.digest}
        )

    def failed(self, error: BaseException, seconds: float | None = None) -> str:
        return self.line(
            error_to_json(error, self.case.command or None, self.options.get("rules", "exact")), seconds
        )


def answer(job: Job) -> str:
    """Run the case here. Whatever happens to it, the result is a line."""
    start, options = time.perf_counter(), job.options.copy()
    try:
        inputs = job.inputs or job.case.read(options.get("limits", DEFAULT_LIMITS))
        reading = time.perf_counter() - start
        if (timeout := options.get("timeout")) is not None:
            options["timeout"] = max(0.0, timeout - reading)
        result = job.case.run(inputs, **options)
        sizes = {
            "roles": len(inputs.protocol.roles),
            "interactions": len(inputs.protocol.interactions),
            "states": sum(len(machine.states) for machine in inputs.machines),
            "transitions": sum(len(machine.transitions) for machine in inputs.machines),
        }
        data = to_json(result) | {"sizes": sizes, "timings": {"reading": reading, **result.timings}}
    except Exception as error:
        return job.failed(error, time.perf_counter() - start)
    return job.line(data, time.perf_counter() - start)


def answer_all(bundle: list[Job]) -> Lines:
    if len(bundle) == 1:
        return [answer(bundle[0])]
    lines: Lines = [None] * len(bundle)
    for index, job in enumerate(bundle):
        start, options = time.perf_counter(), job.options.copy()
        timeout = options.get("timeout")
        options["timeout"] = _SECONDS_IN_A_BUNDLE if timeout is None else min(timeout, _SECONDS_IN_A_BUNDLE)
        line = answer(replace(job, options=options))
        if time.perf_counter() - start >= _SECONDS_IN_A_BUNDLE:
            break
        lines[index] = line
    return lines


def lost(bundle: list[Job], why: str, seconds: float | None = None) -> Lines:
    """The lines for a bundle whose worker gave none."""
    return [bundle[0].failed(Undecided(why), seconds)] if len(bundle) == 1 else [None] * len(bundle)


class Workers:
    """Processes that answer jobs. One that overruns or dies is replaced, and costs only its own case."""

    def __init__(self, count: int, megabytes: int | None) -> None:
        from pebble import ProcessPool

        self.count = count
        context: Any = multiprocessing.get_context("spawn")
        self._pool = ProcessPool(
            count, initializer=_supervise, initargs=[os.getpid(), megabytes], context=context
        )

    def submit(self, bundle: list[Job]) -> Future[Lines]:
        # The check stops itself at the time-out. Killing is for what it cannot stop, such as a reader.
        timeout = len(bundle) * _SECONDS_IN_A_BUNDLE if bundle[1:] else bundle[0].options.get("timeout")
        patience = None if timeout is None or timeout > 1e6 else 2 * timeout + 2
        future: Future[Lines] = self._pool.schedule(answer_all, [bundle], timeout=patience)
        return future

    def lines(self, bundle: list[Job], future: Future[Lines]) -> Lines:
        from pebble import ProcessExpired

        try:
            return future.result()
        except TimeoutError:
            return lost(bundle, "the time limit ran out", bundle[0].options.get("timeout"))
        except ProcessExpired as death:
            if death.exitcode == _OUT_OF_MEMORY:
                return lost(bundle, f"the memory limit of {bundle[0].megabytes:,} MB was passed")
            return lost(bundle, f"the worker process died (exit status {death.exitcode})")

    def close(self) -> None:
        self._pool.stop()  # type: ignore[no-untyped-call]
        self._pool.join()


def _supervise(parent: int, megabytes: int | None) -> None:
    """End this worker if it passes the memory limit, or if its parent was killed and cannot end it."""
    import psutil

    import symcheck.symbolic.engine  # noqa: F401  Loaded now, so that the first case is not charged for it.

    tune()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    process = psutil.Process()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
            if megabytes is not None and process.memory_info().rss > megabytes * 1_000_000:
                os._exit(_OUT_OF_MEMORY)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
