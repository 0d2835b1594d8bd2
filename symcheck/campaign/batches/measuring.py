"""Runs another tool on one case, as `crosscheck` would but under `stopwatch.py`, and says how it went.

What it returns is the tool's entry in a result's `deciders`. docs/batches.md lists the keys.
"""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import psutil

from symcheck.campaign.batches import stopwatch
from symcheck.campaign.batches.outcomes import DECIDED, NO_ANSWER, NOT_ASKED, Entry, ResultRow
from symcheck.campaign.batches.tools import Tool
from symcheck.campaign.case import Case
from symcheck.campaign.crosschecking.command import Command
from symcheck.campaign.crosschecking.comparer import Apart, Comparer, Opinions, as_text
from symcheck.campaign.crosschecking.deciders import Opinion, reply_from
from symcheck.model.commands import TAKES
from symcheck.model.errors import InputError, listing

RUNS_FOR_START_UP = 3  # The fewest whose median leaves out a first run from a cold disk.
_MOST_CHARACTERS_KEPT = 500  # Of a tool's last words, which is where a traceback has its cause.
_SENDER = "machine p\n  initial s\n  final t\n  s -> t : q!m\n"
_RECEIVER = "machine q\n  initial s\n  final t\n  s -> t : p?m\n"
_start_ups: dict[tuple[str, str], float | None] = {}
"""The seconds that this process has measured, by the tool's digest and the question."""


class _Run(NamedTuple):
    status: int
    seconds: float
    megabytes: float
    limit: str | None


class _Measured(Command):
    """A tool's command. `runs` has what each run took: first the verdict's, then those of `--machine`."""

    def __init__(self, tool: Tool, timeout: float | None, megabytes: int | None) -> None:
        super().__init__(tool.words, timeout, tool.usage)
        self.tool, self.megabytes = tool, megabytes
        self.runs: list[_Run] = []

    def consult(self, case: Case, ours: Opinion) -> Opinions | Apart:
        self.runs.clear()
        return Comparer(self, self.timeout, self.tool.to, self.tool.incomplete).consult(case, ours)

    def write(self, case: Case, folder: Path) -> dict[str, str]:
        self._files = folder
        return super().write(case, folder)

    def _execute(self, words: list[str], output: IO[bytes], errors: IO[bytes]) -> int | None:
        streams = output.fileno(), errors.fileno()
        limits = "inf" if self.timeout is None else self.timeout, (self.megabytes or float("inf")) * 1e6
        libraries = os.path.dirname(os.path.dirname(psutil.__file__))
        line = [sys.executable, "-I", "-S", stopwatch.__file__, libraries, self._files, *streams, *limits]
        # In a session of its own, it is spared by a signal to the batch's process group.
        with subprocess.Popen(
            [*map(str, line), *words], stdin=subprocess.PIPE, stdout=subprocess.PIPE, pass_fds=streams,
            start_new_session=True,
        ) as process:  # fmt: skip
            assert process.stdout
            report = process.stdout.read()
        if not report:
            raise ChildProcessError("the process that measures the tool was stopped")
        self.runs.append(run := _Run(*json.loads(report)))
        return None if run.limit else run.status


def unanswered(tool: Tool, cause: str, reason: str) -> Entry:
    """The entry of a tool that was not measured on a case."""
    entry: Entry = {"verdict": "unknown", "seconds": None, "megabytes": None}
    return entry | {"cause": cause, "reason": reason} | tool.identity


def measure(tool: Tool, case: Case, row: ResultRow, timeout: float | None, megabytes: int | None) -> Entry:
    """The tool's entry for a case, of which `row` is symcheck's result."""
    not_asked = partial(unanswered, tool, NOT_ASKED)
    if not case.malformed and case.command not in tool.commands:
        return not_asked(
            f"the case is for `{case.command}`, and it is asked only {listing(sorted(tool.commands))}"
        )
    try:
        case = as_text(case)
    except InputError as error:
        return not_asked("symcheck cannot read the case for it") | {"output": error.message}
    command = _Measured(tool, timeout, megabytes)
    start_up = _start_up(command, case)
    # `consult` asks only where symcheck has a verdict, and with `fails` it leaves the machines alone.
    ours = reply_from(row, case).opinion if row["verdict"] in DECIDED else Opinion("fails")
    outcome = command.consult(case, ours)
    entry: Entry
    if isinstance(outcome, Apart):
        reason = outcome.cause.removeprefix("decider: ")
        entry = unanswered(tool, NO_ANSWER if reason != outcome.cause else NOT_ASKED, reason)
        if said := outcome.output.strip():
            entry["output"] = said[-_MOST_CHARACTERS_KEPT:]
    else:
        entry = {"verdict": outcome.theirs.verdict, "seconds": None, "megabytes": None}
        entry |= _remarks(outcome, tool, row) | tool.identity
    if command.runs:
        _, seconds, peak, limit = command.runs[0]
        entry |= {"seconds": round(seconds, 6), "megabytes": round(peak, 1), "startup_seconds": start_up}
        if limit == "memory":
            entry |= {"cause": limit, "reason": f"the memory limit of {megabytes:,} MB was passed"}
        elif limit:
            entry |= {"cause": limit, "reason": f"the time limit of {timeout:g} s ran out"}
    untold = command.untold(case)
    if case.network not in (None, "p2p") and not any("{network}" in word for word in tool.words):
        untold.append("{network}")
    if untold:
        entry.setdefault("notes", []).append(f"its command has no {listing(untold)}, so it is not told that")
    return entry


def _remarks(both: Opinions, tool: Tool, row: ResultRow) -> Entry:
    """What an entry must say for its verdict to be judged, and any fault that the verdict does not show."""
    remarks: dict[str, Any] = {"incomplete": True} if tool.incomplete else {}
    ours, theirs = both.ours, both.theirs
    comparable = ours.states and theirs.states and not (tool.incomplete or row.get("precondition"))
    if both.machines is not None and not both.machines.holds:
        faults = listing(str(violation.fault) for violation in both.machines.violations)
        remarks["fault"] = f"its machines fail: {faults}"
    elif comparable and ours.states != theirs.states:
        remarks["fault"] = f"it says {theirs}, and symcheck {ours}"
    if both.unverified:
        remarks["notes"] = [f"its machines were not verified ({both.unverified.cause})"]
    elif tool.usage.machine and theirs.verdict == "holds" and row["verdict"] not in DECIDED:
        remarks["notes"] = [f"its machines were not verified (symcheck: {row['verdict']})"]
    return remarks


def _start_up(command: _Measured, like: Case) -> float | None:
    """The tool's time on a case of one message that asks what `like` does. None if it does not accept it."""
    key = command.tool.identity["digest"], like.command
    if key not in _start_ups:
        takes = TAKES[like.command]
        machines = _SENDER if "super" in takes.parts else _SENDER + _RECEIVER
        texts = {"protocol": "p->q:m. 0\n", "machines": machines, "super": _SENDER}
        trivial = like.asking("trivial", **{part: texts[part] for part in takes.needs})
        trivial, times = replace(trivial, role=like.role and "p"), []
        for _ in range(RUNS_FOR_START_UP):
            outcome = command.consult(trivial, Opinion("fails"))
            if isinstance(outcome, Apart) or outcome.theirs.verdict != "holds":
                break
            times.append(command.runs[0].seconds)
        _start_ups[key] = round(statistics.median(times), 6) if times else None
    return _start_ups[key]
