"""`--resume` and `--retry`: which results of an earlier batch still stand, and which cases run again."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection, Iterator

from symcheck.campaign.batches.jobs import Job
from symcheck.campaign.batches.results import Earlier, ResultsFile
from symcheck.campaign.files import UNREADABLE, input_files, reads_files
from symcheck.model.errors import InputError, counted, listing

_RETRIABLE = ("unknown", "refused", "error")
_CLOCK_GRAIN = 2  # Some file systems keep times to two seconds.


class Resumption:
    def __init__(self, retry: Collection[str]) -> None:
        self.retry = {retry} if isinstance(retry, str) else set(retry)
        if wrong := self.retry.difference(_RETRIABLE):
            raise InputError(f"--retry takes {listing(_RETRIABLE, last='or')}, and not {min(wrong)}")
        self.again: list[Job] = []
        self.outdated: set[int] = set()
        """The numbers of the lines that the jobs in `again` replace."""
        self._kept = self._changed = self._undated = self._unrecorded = 0
        self._other_methods: Counter[str] = Counter()
        """For each way in which kept results were decided differently, how many were."""

    def keeps(self, job: Job, results: ResultsFile) -> bool:
        """Whether the job's earlier result stands. One for another case of the same id is refused."""
        earlier = results.earlier.pop((job.case.id, job.repeat))
        other_case = earlier.digest not in (None, job.digest)
        if other_case and earlier.verdict != "refused":
            hint = "start again with --overwrite, or name another file"
            raise InputError(
                f"{results.path} has a result for {job.case.id}, but of another case, network or rules, "
                "or with another --reorder or --capacity",
                hint=hint,
            )
        if earlier.verdict not in self.retry:
            if not (other_case or earlier.garbled or self._files_changed(job, earlier, results.modified)):
                self._kept += 1
                self._compare_methods(job, earlier)
                return True
            self._changed += 1
        self.again.append(job)
        self.outdated.add(earlier.line)
        return False

    def remarks(self, results: ResultsFile) -> Iterator[str]:
        strays = len(results.earlier)
        if kept := self._kept + strays:
            others = f", {strays:,} of them for cases that this manifest lacks" if strays else ""
            yield f"kept {counted(kept, 'earlier result')}{others}"
        if self._undated:
            yield (
                f"{counted(self._undated, 'kept result')} from symcheck 0.1 cannot tell what the files "
                "held; if those may have changed since, start again with --overwrite"
            )
        for difference, count in self._other_methods.items():
            yield (
                f"{counted(count, 'kept result')} came from {difference}, so the file mixes two "
                "experiments; for one, start again with --overwrite, or name another file"
            )
        if self._unrecorded:
            yield (
                f"{counted(self._unrecorded, 'kept result')} from an earlier release may have come from "
                "another --engine or --solver; the key `engines` of each says what ran"
            )
        if self.again:
            changed = f", {self._changed:,} of them because the input has changed" if self._changed else ""
            yield f"running {counted(len(self.again), 'case')} again{changed}"

    def _compare_methods(self, job: Job, earlier: Earlier) -> None:
        """Note a kept result of another engine: its verdict stands, but its timings are not comparable."""
        if earlier.method is None:
            self._unrecorded += 1
            return
        differences = [
            f"--{name} {earlier.method.get(name) or 'z3'} (now {now or 'z3'})"
            for name, now in job.method.items()
            if earlier.method.get(name) != now
        ]
        if differences:
            self._other_methods[listing(differences)] += 1

    def _files_changed(self, job: Job, earlier: Earlier, written: float) -> bool:
        if not reads_files(job.case):
            return False
        if earlier.knows_contents:
            now = job.with_contents().contents
            return now != earlier.contents or now == UNREADABLE
        # Release 0.1 recorded no digest of the contents, so only the files' times can tell.
        paths = input_files(job.case, job.limits)
        if any(os.path.getmtime(path) > written + _CLOCK_GRAIN for path in filter(os.path.exists, paths)):
            return True
        self._undated += 1
        return False
