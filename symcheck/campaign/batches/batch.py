"""`batch`: many cases on worker processes, each answered exactly once."""

from __future__ import annotations

import os
import queue
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import closing
from itertools import chain, islice
from typing import Unpack

from symcheck.campaign.batches.cluster import Cluster
from symcheck.campaign.batches.results import ResultsFile, read_results
from symcheck.campaign.batches.summary import Summary, summarise
from symcheck.campaign.batches.worker import Job, Lines, Workers
from symcheck.campaign.case import Case
from symcheck.campaign.manifest import read_manifest
from symcheck.commands.options import Keywords, Options
from symcheck.formats import StrPath
from symcheck.model.errors import InputError, counted
from symcheck.model.limits import Deadline

_BUNDLE = 16


def batch(
    cases: StrPath | Iterable[Case],
    out: StrPath,
    *,
    jobs: int | None = None,
    memory: int | None = 4000,
    resume: bool = False,
    overwrite: bool = False,
    scheduler: str | None = None,
    progress: Callable[[], None] = lambda: None,
    notify: Callable[[str], None] = lambda text: None,
    **options: Unpack[Keywords],
) -> Summary:
    """Run a manifest, or some cases, and append each result to `out`. The summary covers all of that file.

    `timeout` and `memory` (in MB) hold for each case. `progress` is called once for each, and `notify`
    with any remark. Workers are spawned, so a calling script needs an `if __name__ == "__main__":` guard.
    """
    settings = Options(**options)
    if settings.solver and not scheduler:
        from symcheck.solvers.portable import Portable

        Portable(settings.solver, Deadline())  # Refused once, and not as the result of every case.
    if (jobs is not None and jobs < 1) or (memory is not None and memory < 1):
        raise InputError("the number of jobs and the memory limit are at least 1")
    if resume and overwrite:
        raise InputError("--resume keeps the results and --overwrite discards them", hint="choose one")
    if isinstance(cases, str | os.PathLike):
        if os.path.exists(out) and os.path.exists(cases) and os.path.samefile(cases, out):
            raise InputError("the results would overwrite the manifest", hint="give --out another name")
        cases = read_manifest(cases)
    # A manifest that cannot be read, or a scheduler that is not there, must not cost the old results.
    rest = iter(cases)
    first = list(islice(rest, 100))
    if all(case.malformed for case in first):
        cause = (first[0].malformed if first else None) or "there are no cases to run"
        raise InputError(cause, hint="a manifest has one JSON object a line; `symcheck generate` prints one")
    workers = Cluster(scheduler, notify) if scheduler else Workers(jobs or os.cpu_count() or 1, memory)
    with closing(workers), closing(ResultsFile(os.fspath(out), resume, overwrite)) as results:
        dispatcher = _Dispatcher(workers, results, progress)
        met: Counter[str | int] = Counter()
        earlier = len(results.answered)
        for case in chain(first, rest):
            job = Job(case, met[case.id], options, memory)
            met[case.id] += 1
            if results.claim((case.id, job.repeat), job.digest):
                progress()
            else:
                dispatcher.add(job)
        dispatcher.finish()
        if earlier:
            strays = len(results.answered)
            others = f", {strays:,} of them for cases that this manifest lacks" if strays else ""
            notify(f"kept {counted(earlier, 'earlier result')}{others}")
    return summarise(read_results(out))


class _Dispatcher:
    """Keeps enough jobs submitted that no worker waits, and few enough that memory stays flat."""

    def __init__(
        self, workers: Workers | Cluster, results: ResultsFile, progress: Callable[[], None]
    ) -> None:
        self.workers = workers
        self.results = results
        self.progress = progress
        self.bundle: list[Job] = []
        self.running: dict[Future[Lines], list[Job]] = {}
        self.finished: queue.SimpleQueue[Future[Lines]] = queue.SimpleQueue()

    def add(self, job: Job) -> None:
        if job.is_small:
            self.bundle.append(job)
        else:
            self._submit([job])
        if len(self.bundle) == _BUNDLE or len(self.running) < self.workers.count:
            self._flush()
        while len(self.running) >= 3 * self.workers.count or not self.finished.empty():
            self._collect()

    def finish(self) -> None:
        self._flush()
        while self.running:
            self._collect()

    def _flush(self) -> None:
        if self.bundle:
            self._submit(self.bundle)
            self.bundle = []

    def _submit(self, bundle: list[Job]) -> None:
        future = self.workers.submit(bundle)
        self.running[future] = bundle
        future.add_done_callback(self.finished.put)

    def _collect(self) -> None:
        future = self.finished.get()
        bundle = self.running.pop(future)
        for job, line in zip(bundle, self.workers.lines(bundle, future), strict=True):
            if line is None:
                self._submit([job])
            else:
                self.results.append(line)
                self.progress()
