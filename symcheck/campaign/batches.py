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

from symcheck.campaign.case import Case, read_manifest
from symcheck.campaign.cluster import Cluster
from symcheck.campaign.results import ResultsFile, read_results
from symcheck.campaign.summary import Summary, summarise
from symcheck.campaign.worker import Job, Lines, Workers
from symcheck.formats import StrPath
from symcheck.model.errors import InputError
from symcheck.options import Keywords, Options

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
    **options: Unpack[Keywords],
) -> Summary:
    """Run a manifest, or some cases, and append each result to `out`. The summary covers all of that file.

    `timeout` and `memory` (in MB) hold for each case. `progress` is called once for each. Workers are
    spawned, so a script that calls this needs the usual `if __name__ == "__main__":` guard.
    """
    Options(**options)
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
    first = list(islice(rest, 1))
    if not first:
        raise InputError("there are no cases to run")
    workers = Cluster(scheduler) if scheduler else Workers(jobs or os.cpu_count() or 1, memory)
    with closing(workers), closing(ResultsFile(os.fspath(out), resume, overwrite)) as results:
        dispatcher = _Dispatcher(workers, results, progress)
        met: Counter[str | int] = Counter()
        for case in chain(first, rest):
            if (case.id, met[case.id]) in results.answered:
                progress()
            else:
                dispatcher.add(Job(case, met[case.id], options, memory))
            met[case.id] += 1
        dispatcher.finish()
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
