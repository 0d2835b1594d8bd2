"""`monitor`: does the protocol allow what a running system did?"""

from __future__ import annotations

import io
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import cast

from symcheck.commands.monitoring.expecting import is_finished, next_steps
from symcheck.commands.monitoring.following import Following
from symcheck.commands.monitoring.merging import first_objection
from symcheck.commands.monitoring.plan import Plan
from symcheck.commands.monitoring.telling import violation_of
from symcheck.commands.options import Options
from symcheck.formats import StrPath
from symcheck.formats.logs.reader import read_log
from symcheck.model.arguments import WrongArgument
from symcheck.model.errors import InputError, Note, Undecided, counted, listing, why_undecided
from symcheck.model.limits import DEFAULT_LIMITS, Deadline, Limits
from symcheck.model.logs import Entry
from symcheck.model.network import NetworkName
from symcheck.model.progress import PROGRESS
from symcheck.model.protocol import Protocol
from symcheck.model.result import MONITOR, Monitored

_MOST_UNFINISHED = 3


def monitor(
    protocol: Protocol,
    logs: StrPath | Iterable[StrPath],
    *,
    role: str | None = None,
    by: str | None = None,
    network: NetworkName = "p2p",
    timeout: float | None = None,
    budget: int = Options.budget,
    encoding: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Monitored:
    """Does the protocol allow the events in these files? `-` is standard input.

    `by` is the key that tells conversations apart. With a `role`, only that one's own steps count.
    """
    options = Options(network=network, timeout=timeout, budget=budget, limits=limits, explain=1)
    paths = _paths(logs)
    result = Monitored("monitor", "exact", "unknown", protocol, network=network)
    following = None
    try:
        following = Following(Plan(protocol, role, options, Deadline(timeout)))
        PROGRESS.begin("following the log")
        with ExitStack() as files:
            entries = [files.enter_context(closing(read_log(path, by, encoding, limits))) for path in paths]
            result = _Course(following, entries).answer(result)
    except (Undecided, MemoryError) as error:
        result = replace(result, reason=why_undecided(error))
    result = replace(result, notes=(*protocol.notes, *result.notes), with_data=protocol.has_data)
    if following is None:
        return result
    counts = following.events, following.conversations
    return replace(
        result, engines=(MONITOR,), role=following.plan.role, events=counts[0], conversations=counts[1]
    )


def _paths(logs: StrPath | Iterable[StrPath]) -> list[str]:
    is_one = isinstance(logs, str | os.PathLike | io.IOBase) or not isinstance(logs, Iterable)
    given: list[object] = [logs] if is_one else list(cast(Iterable[object], logs))
    paths: dict[str, str] = {}
    for log in given:
        if not isinstance(log, str | os.PathLike):
            raise WrongArgument("the path of a log", log, "`symcheck.Monitor` takes events one at a time")
        path = os.fspath(log)
        if (real := path if path == "-" or "\0" in path else os.path.realpath(path)) in paths:
            raise InputError(f"the log {path} is given twice")
        paths[real] = path
    if not paths:
        raise InputError("there is no log to follow")
    return list(paths.values())


class _Course:
    def __init__(self, following: Following, logs: Iterable[Iterator[Entry]]) -> None:
        self.following = following
        self.logs = [filter(None, map(following.step_for, entries)) for entries in logs]

    def answer(self, result: Monitored) -> Monitored:
        stuck = first_objection(self.logs, self.following)
        if stuck is None:
            return self._holding(result)
        return replace(result, verdict="fails", violations=(violation_of(*stuck, self.following),))

    def _holding(self, result: Monitored) -> Monitored:
        following, notes = self.following, list(self.following.notes)
        if not following.events:
            whose = f" of {following.plan.role}" if following.plan.role else ""
            notes.append(Note(f"there is no event{whose} in the log"))
        names = list(following.open) if following.events else [None]
        unfinished = [name for name in names if not is_finished(following.conversation(name))]
        notes += (self._unfinished(name) for name in unfinished[:_MOST_UNFINISHED])
        if more := len(unfinished[_MOST_UNFINISHED:]):
            notes.append(
                Note(f"and {counted(more, 'more conversation')} {'is' if more == 1 else 'are'} unfinished")
            )
        return replace(result, verdict="holds", notes=tuple(notes), unfinished=len(unfinished))

    def _unfinished(self, name: str | None) -> Note:
        conversation = self.following.conversation(name)
        subject = "the run" if name is None else f"conversation {name}"
        count = conversation.post.count
        under_way = f", with {counted(count, 'message')} under way" if count else ""
        events = dict.fromkeys(f"`{self.following.naming.event(step)}`" for step in next_steps(conversation))
        last = next((step.entry for step, _ in reversed(conversation.recent) if step.entry), None)
        onward = f"; next could come {listing(events, 5, 'or')}" if events else ""
        return Note(f"{subject} is unfinished{under_way}{onward}", last and last.location)
