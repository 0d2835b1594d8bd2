"""`batch`: runs many cases on worker processes, and writes exactly one result for each.

The manifest is read as the workers need more cases. `pool.py` has the workers on this machine and
`cluster.py` those on Dask; `resuming.py` decides which results of an earlier run still stand.
`tools.py` has the other tools that a batch may run on each case, and `measuring.py` runs one.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from contextlib import closing
from itertools import chain, islice
from typing import Unpack

from symcheck.campaign import MEGABYTES_FOR_A_CASE
from symcheck.campaign.batches.cluster import Cluster
from symcheck.campaign.batches.jobs import Job
from symcheck.campaign.batches.pool import Pool
from symcheck.campaign.batches.results import ResultsFile, holds_results, read_results
from symcheck.campaign.batches.resuming import Resumption
from symcheck.campaign.batches.summary import Summary, summarise
from symcheck.campaign.batches.tools import Deciders, tools_of
from symcheck.campaign.case import Case
from symcheck.campaign.children import statuses_kept
from symcheck.campaign.files import sparing
from symcheck.campaign.manifest import cases_of, require_not_manifest
from symcheck.driver.options import Keywords, Options
from symcheck.driver.process import usable_cores
from symcheck.formats import StrPath
from symcheck.model.errors import InputError
from symcheck.model.limits import Deadline

_JOBS_IN_A_BUNDLE = 16  # Small jobs share the cost of a handover, but all run again if their worker dies.
_BUNDLES_FOR_A_WORKER = 3  # Submitted at once: enough that no worker waits, and few so memory stays flat.
_CASES_READ_FIRST = 100  # If all of these are malformed, the file is taken to be no manifest.


def batch(
    cases: StrPath | Iterable[Case],
    out: StrPath,
    *,
    jobs: int | None = None,
    memory: int | None = MEGABYTES_FOR_A_CASE,
    resume: bool = False,
    overwrite: bool = False,
    retry: Collection[str] = (),
    scheduler: str | None = None,
    repeat: int = 1,
    deciders: Deciders | None = None,
    peer: str | None = None,
    to: str | None = None,
    commands: Collection[str] = (),
    fails_exit: Collection[int] = (),
    error_pattern: str | None = None,
    machine: str | None = None,
    incomplete: bool = False,
    progress: Callable[[], None] = lambda: None,
    notify: Callable[[str], None] = lambda text: None,
    **options: Unpack[Keywords],
) -> Summary:
    """Run a manifest, or some cases, and append each result to `out`. The summary covers all of that file.

    `timeout` and `memory` (in MB) hold for each case. `progress` is called once for each, and `notify`
    with any remark. `retry` resumes, and runs again the cases whose verdict was one of those named.
    `deciders` maps names to other tools' commands, and the keywords from `to` on, which are `crosscheck`'s,
    hold for all of them. For one alone, write `{"mine": {"decider": "mytool {protocol}", "to": "json"}}`.
    Workers are spawned, so a calling script needs an `if __name__ == "__main__":` guard.
    """
    settings = Options(**options)
    if settings.solver and not scheduler:
        from symcheck.solvers.portable import Portable

        Portable(settings.solver, Deadline())  # Refused once, and not as the result of every case.
    if (jobs is not None and jobs < 1) or (memory is not None and memory < 1):
        raise InputError("the number of jobs and the memory limit are at least 1")
    if type(repeat) is not int or repeat < 1:
        raise InputError(f"repeat is {repeat!r}, but must be a whole number from 1")
    shared = {"peer": peer, "to": to, "commands": commands, "fails_exit": fails_exit}
    shared |= {"error_pattern": error_pattern, "machine": machine}
    tools = tools_of(deciders or {}, {**shared, "incomplete": incomplete}, run_here=not scheduler)
    resumption, resume = Resumption(retry, tools), resume or bool(retry)
    if resume and overwrite:
        raise InputError("--resume keeps the results and --overwrite discards them", hint="choose one")
    require_not_manifest(cases, out)
    rest = sparing(cases_of(cases, notify), [out], settings.limits)
    if overwrite and not holds_results(out):
        rest = iter(list(rest))  # `out` may be the input of any case, so all are looked at first.
    # A manifest that cannot be read, or a scheduler that is not there, must not cost the old results.
    first = list(islice(rest, _CASES_READ_FIRST))
    if all(case.malformed for case in first):
        cause = (first[0].malformed if first else None) or "there are no cases to run"
        raise InputError(cause, hint="a manifest has one JSON object a line; `symcheck generate` prints one")
    programs = [program for tool in tools for program in tool.programs]
    workers = (
        Cluster(scheduler, settings.solver, programs, notify) if scheduler else Pool(jobs or usable_cores())
    )
    with (
        statuses_kept(),
        closing(workers),
        closing(ResultsFile(os.fspath(out), resume, overwrite, notify)) as results,
    ):
        resumption.require_same_tools(results)
        dispatcher = _Dispatcher(workers, results, progress)
        met: Counter[str | int] = Counter()
        try:
            for case in chain(first, rest):
                job = Job(case, met[case.id], options, memory, runs=repeat, tools=tools)
                met[case.id] += 1
                if (case.id, job.repeat) not in results.earlier:
                    dispatcher.add(job)
                elif resumption.keeps(job, results):
                    progress()
            # The old lines go first, so that the file never has two results for one case.
            results.drop(resumption.outdated)
            for remark in resumption.remarks(results):
                notify(remark)
            for job in resumption.again:
                dispatcher.add(job)
            dispatcher.finish()
        finally:
            results.drop()
        workers.close()  # Ctrl-C on the way out of the block could skip this, but not from here.
    return summarise(read_results(out))


class _Dispatcher:
    """Bundles the jobs, submits them as the workers have room, and appends each result to the file."""

    def __init__(self, workers: Pool | Cluster, results: ResultsFile, progress: Callable[[], None]) -> None:
        self.workers = workers
        self.results = results
        self.progress = progress
        self.bundle: list[Job] = []
        self.running = 0

    def add(self, job: Job) -> None:
        if job.is_small:
            self.bundle.append(job)
        else:
            self._submit([job])
        if len(self.bundle) == _JOBS_IN_A_BUNDLE or self.running < self.workers.count:
            self._flush()
        while self._collect(wait=self.running >= _BUNDLES_FOR_A_WORKER * self.workers.count):
            pass

    def finish(self) -> None:
        self._flush()
        while self.running:
            self._collect(wait=True)

    def _flush(self) -> None:
        if self.bundle:
            self._submit(self.bundle)
            self.bundle = []

    def _submit(self, bundle: list[Job]) -> None:
        self.running += 1
        self.workers.submit(bundle)

    def _collect(self, wait: bool) -> bool:
        if (done := self.workers.collect(wait)) is None:
            return False
        self.running -= 1
        for job, line in zip(*done, strict=True):
            if line is None:
                self._submit([job])
                continue
            self.results.append(line, replaces=bool(job.tool or job.kept))
            if following := job.following(line):
                self._submit([following])
            else:
                self.progress()
        return True
