"""`crosscheck`: where does another decider differ from symcheck, and on how small a case?"""

from __future__ import annotations

import json
import os
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from symcheck import formats
from symcheck.campaign.case import PARTS, Case
from symcheck.campaign.crosschecking.deciders import Command, Decider, Opinion, opinion
from symcheck.campaign.crosschecking.shrinking import shrink
from symcheck.campaign.files import write_parts
from symcheck.campaign.manifest import cases_of
from symcheck.model.errors import InputError
from symcheck.model.limits import Deadline
from symcheck.model.result import Result
from symcheck.report.data import to_json
from symcheck.report.phrases import printable
from symcheck.report.shell import shell_line
from symcheck.report.terminal import to_text

_SECONDS_TO_SHRINK = 120


@dataclass(frozen=True)
class Difference:
    """A case on which the other decider differs. The opinions and the result are for the shrunk case."""

    original: Case
    shrunk: Case
    ours: Opinion
    theirs: Opinion
    result: Result
    folder: Path | None = None


@dataclass
class Comparison:
    agreed: int = 0
    differences: list[Difference] = field(default_factory=list)
    apart: Counter[str] = field(default_factory=Counter)
    """The cases that could not be compared, by cause."""
    first_apart: dict[str, str | int] = field(default_factory=dict)
    """For each cause, the id of its first case."""

    @property
    def exit_code(self) -> int:
        """Agreement on nothing at all is unknown, not success."""
        return 1 if self.differences else 0 if self.agreed else 3


def crosscheck(
    cases: formats.StrPath | Iterable[Case],
    decider: Decider | str,
    out: formats.StrPath | None = None,
    *,
    timeout: float | None = 60,
    jobs: int = 1,
    progress: Callable[[], None] = lambda: None,
    notify: Callable[[str], None] = lambda text: None,
) -> Comparison:
    """Compare a callable, or a command line, with symcheck. Each difference gets a new folder in `out`.

    `timeout` holds for each run of symcheck or of a command. With `jobs`, a callable is called from threads.
    """
    if jobs < 1 or (timeout is not None and not timeout >= 0):
        raise InputError("the number of jobs is at least 1, and the time-out at least 0")
    other = Command(decider, timeout) if isinstance(decider, str) else decider
    if out is not None:
        formats.make_folder(out)
    comparison, judge = Comparison(), _Judge(other, timeout)

    def record(case: Case, outcome: Difference | str | None) -> None:
        if isinstance(outcome, Difference):
            comparison.differences.append(outcome if out is None else _saved(outcome, Path(out), other))
        elif outcome:
            comparison.apart[outcome] += 1
            comparison.first_apart.setdefault(outcome, case.id)
        else:
            comparison.agreed += 1
        progress()

    pool, running = ThreadPoolExecutor(jobs), deque[tuple[Case, Future[Difference | str | None]]]()
    try:
        for case in cases_of(cases, notify):
            # A signal must not fall between the start of a command and our note of it.
            if jobs == 1 and not isinstance(other, Command):
                record(case, judge.compare(case))
                continue
            running.append((case, pool.submit(judge.compare, case)))
            while running and (len(running) > 64 * jobs or running[0][1].done()):
                record(running[0][0], running.popleft()[1].result())
        while running:
            record(running[0][0], running.popleft()[1].result())
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        if isinstance(other, Command):
            other.stop()
    return comparison


class _Judge:
    def __init__(self, decider: Decider, timeout: float | None) -> None:
        self.decider = decider
        self.timeout = timeout
        # Shrinking leads many cases to the same few small ones.
        self._heard: dict[Case, Opinion] = {}

    def compare(self, case: Case) -> Difference | str | None:
        """The difference, or why there is no comparing, or None if the two agree."""
        if case.command in ("project", "repair"):
            return f"{case.command} has no verdict to compare"
        try:
            case = _as_text(case)
        except InputError:
            return "symcheck: refused"
        if not (ours := self._ours(case)).decided:
            return f"symcheck: {ours.verdict}"
        if not (theirs := opinion(self.decider, case)).decided:
            return f"decider: {theirs.verdict}"
        if not _differ(ours, theirs):
            return None
        opinions = {case: (ours, theirs)}

        def still_differs(smaller: Case) -> bool:
            # Ours is the cheaper to ask, and the same two verdicts make it likely to be the same fault.
            mine = self._ours(smaller)
            if (mine.verdict, mine.precondition) != (ours.verdict, ours.precondition):
                return False
            key = replace(smaller, id="")
            other = self._heard.get(key) or self._heard.setdefault(key, opinion(self.decider, smaller))
            opinions[smaller] = mine, other
            return other.verdict == theirs.verdict and _differ(mine, other)

        shrunk = shrink(case, still_differs, Deadline(_SECONDS_TO_SHRINK))
        return Difference(case, shrunk, *opinions[shrunk], shrunk.run(timeout=self.timeout))

    def _ours(self, case: Case) -> Opinion:
        try:
            result = case.run(timeout=self.timeout, explain=0)
        except InputError:
            return Opinion("refused")
        if result.precondition:
            return Opinion(result.verdict, precondition=result.precondition)
        return opinion(lambda _: result, case)


def _differ(ours: Opinion, theirs: Opinion) -> bool:
    named = ours.states is not None and theirs.states is not None
    return ours.verdict != theirs.verdict or (named and ours.states != theirs.states)


def _as_text(case: Case) -> Case:
    """The case with its files read in, and with only the machines that it is about."""
    inputs = case.read()
    texts = {
        "protocol": case.text("protocol"),
        "machines": case.text("machines"),
        "super": case.text("super"),
    }
    # A plain copy would lose imported files, and the names that give a role or pick a protocol.
    sources = {edge.location.source for edge in inputs.protocol.interactions if edge.location}
    if case.protocol_name or any(source.name not in (case.protocol_file, "<protocol>") for source in sources):
        texts["protocol"] = formats.format_protocol(inputs.protocol, "json")
    for part, machines in (("machines", inputs.machines), ("super", inputs.supertype)):
        if machines and (case.role or not str(getattr(case, f"{part}_file") or ".csm").endswith(".csm")):
            texts[part] = formats.format_machines(m for m in machines if case.role in (None, m.role))
    return Case(case.id, case.command, texts["protocol"], texts["machines"], texts["super"], role=case.role)


def _saved(difference: Difference, out: Path, decider: Decider) -> Difference:
    case = difference.shrunk
    stem = re.sub(r"[^\w.-]+", "_", str(case.id)).strip(".-")[:60] or "case"
    folder = next(path for n in count(1) if not (path := out / (stem if n == 1 else f"{stem}-{n}")).exists())
    paths = {part: os.path.abspath(path) for part, path in write_parts(case, folder).items()}
    write_parts(difference.original, folder / "original")
    protocol, machines, supertype = map(paths.get, PARTS)
    located = Case(case.id, case.command, None, None, None, protocol, machines, supertype, role=case.role)
    result = located.run()
    files = [
        word for part, path in paths.items() for word in (["--super", path] if part == "super" else [path])
    ]
    commands = [shell_line(["symcheck", case.command, *files, *(["--role", case.role] if case.role else [])])]
    if isinstance(decider, Command):
        commands.append(shell_line(decider.arguments(case, paths)))
    lines = [f"case {case.id}", f"symcheck:    {difference.ours}", f"the decider: {difference.theirs}", ""]
    lines += ["To reproduce it:", *(f"  {command}" for command in commands), "", "symcheck says:", ""]
    formats.write_file(folder / "README.txt", "\n".join([*map(printable, lines), to_text(result)]))
    formats.write_file(folder / "result.json", json.dumps(to_json(result), indent=1) + "\n")
    formats.write_file(
        folder / "case.jsonl", json.dumps(replace(case, verdict=result.verdict).to_json()) + "\n"
    )
    return replace(difference, folder=folder)
