"""`--resume` and `--retry`: which results of an earlier batch still stand, and which cases run again."""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from symcheck.campaign.batches.jobs import Job
from symcheck.campaign.batches.outcomes import NO_ANSWER, NOT_ASKED, Entry, ResultRow, run_counts
from symcheck.campaign.batches.results import Earlier, ResultsFile
from symcheck.campaign.batches.tools import RETRIABLE, Tool
from symcheck.campaign.files import UNREADABLE, input_files, reads_files
from symcheck.model.errors import InputError, counted, listing

_CLOCK_GRAIN = 2  # Some file systems keep times to two seconds.


class Resumption:
    def __init__(self, retry: Collection[str], tools: Sequence[Tool]) -> None:
        self.retry = {retry} if isinstance(retry, str) else set(retry)
        self.tools = tools
        choices = [*RETRIABLE, *(tool.name for tool in tools)]
        if wrong := self.retry.difference(choices):
            raise InputError(f"--retry takes {listing(choices, last='or')}, and not {min(wrong)}")
        self.again: list[Job] = []
        self.outdated: set[int] = set()
        """The numbers of the lines that the jobs in `again` replace."""
        self._kept = self._changed = self._undated = self._unrecorded = 0
        self._other_methods: Counter[str] = Counter()
        """For each way in which kept results were decided differently, how many were."""
        self._tools_to_run: Counter[str] = Counter()
        self._tools_changed: set[str] = set()
        self._other_repeats = 0

    def require_same_tools(self, results: ResultsFile) -> None:
        """Refuse a name that has results from another command. Those of one that never worked are no loss."""
        digests = {tool.name: tool.identity["digest"] for tool in self.tools if tool.name not in self.retry}
        for earlier in results.earlier.values() if digests else ():
            for name, entry in results.row(earlier).get("deciders", {}).items():
                if name not in digests or entry.get("digest") == digests[name]:
                    continue
                if entry.get("cause") not in (NO_ANSWER, NOT_ASKED):
                    raise InputError(
                        f"{results.path}:{earlier.line}:1: the results of {name} are from another command, "
                        f"or other options: {entry.get('command')}",
                        hint=f"give this one a new name to keep both, or replace them with --retry {name}",
                    )
                self._tools_changed.add(name)

    def keeps(self, job: Job, results: ResultsFile) -> bool:
        """Whether the job's earlier result leaves nothing to run. One for another case is refused."""
        earlier = results.earlier.pop((job.case.id, job.repeat))
        other_case = earlier.digest not in (None, job.digest)
        if other_case and earlier.verdict != "refused":
            hint = "start again with --overwrite, or name another file"
            raise InputError(
                f"{results.path} has a result for {job.case.id}, but of another case, network or rules, "
                "or with another --reorder or --capacity",
                hint=hint,
            )
        row, is_retried = results.row(earlier), earlier.verdict in self.retry
        entries = row.get("deciders", {})
        if is_retried and not entries:
            self.outdated.add(earlier.line)
        elif other_case or earlier.garbled or self._files_changed(job, earlier, results.modified):
            self._changed += 1
            self.outdated.add(earlier.line)
        else:
            # The line stays until a new one replaces it, since it holds results that are not run again.
            missing = tuple(tool for tool in job.tools if self._must_run(tool, entries.get(tool.name)))
            self._tools_to_run.update(tool.name for tool in missing)
            job = replace(job, tools=missing, kept=entries)
            if not is_retried:
                job = replace(job, row=self._keep(job, earlier, row, results))
                if not missing:
                    return True
        self.again.append(job)
        return False

    def _must_run(self, tool: Tool, entry: Entry | None) -> bool:
        if entry is None or entry.get("digest") != tool.identity["digest"]:
            return True
        return tool.name in self.retry or entry["verdict"] in self.retry

    def _keep(self, job: Job, earlier: Earlier, row: ResultRow, results: ResultsFile) -> ResultRow:
        """Count symcheck's result as kept, and give it the family and size that the manifest has now."""
        self._kept += 1
        self._compare_methods(job, earlier)
        again = {tool.name for tool in job.tools}
        self._other_repeats += bool(run_counts(row, job.kept.keys() - again) - {job.runs})
        if not job.labels.items() <= row.items():
            row = row | job.labels
            results.append(json.dumps(row), replaces=True)
        return row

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
        if self._other_repeats:
            yield f"{counted(self._other_repeats, 'kept result')} came from another --repeat"
        for name, count in self._tools_to_run.items():
            why = ", since its command or options have changed" if name in self._tools_changed else ""
            yield f"running {name} on {counted(count, 'earlier case')}{why}"
        if ours := sum(job.tool is None for job in self.again):
            changed = f", {self._changed:,} of them because the input has changed" if self._changed else ""
            yield f"running {counted(ours, 'case')} again{changed}"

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
