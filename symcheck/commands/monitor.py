"""`monitor`: does the protocol allow what a running system did?"""

from __future__ import annotations

import io
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import cast

from symcheck.commands.monitoring.expecting import is_finished, next_steps
from symcheck.commands.monitoring.following import Following
from symcheck.commands.monitoring.merging import first_objection
from symcheck.commands.monitoring.naming import Step
from symcheck.commands.monitoring.plan import Plan
from symcheck.commands.monitoring.telling import violation_of
from symcheck.commands.options import Options
from symcheck.formats import StrPath
from symcheck.formats.logs.lines import name_of
from symcheck.formats.logs.reader import read_log
from symcheck.model.arguments import WrongArgument
from symcheck.model.errors import InputError, Note, Undecided, counted, listing, why_undecided
from symcheck.model.limits import DEFAULT_LIMITS, Deadline, Limits
from symcheck.model.logs import Account, Entry
from symcheck.model.network import NetworkName
from symcheck.model.progress import PROGRESS
from symcheck.model.protocol import Protocol
from symcheck.model.result import MONITOR, Monitored
from symcheck.model.source import Source

_MOST_UNFINISHED = 3
_CUT = "this last line has no line end, so it may have been cut short"


def monitor(
    protocol: Protocol,
    logs: StrPath | Iterable[StrPath],
    *,
    role: str | None = None,
    by: str | Iterable[str] | None = None,
    network: NetworkName = "p2p",
    timeout: float | None = None,
    budget: int = Options.budget,
    encoding: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Monitored:
    """Does the protocol allow the events in these files? `-` is standard input.

    `by` is the key that tells conversations apart, or several that do so together. With a `role`, only that
    one's own steps count. Logs that have no event are refused.
    """
    options = Options(network=network, timeout=timeout, budget=budget, limits=limits, explain=1)
    paths, keys = _paths(logs), _keys(by)
    result = Monitored("monitor", "exact", "unknown", protocol, network=network)
    following = None
    try:
        following = Following(Plan(protocol, role, options, Deadline(timeout)))
        roles = frozenset([*protocol.roles, *protocol.aliases])
        PROGRESS.begin("following the log")
        with ExitStack() as files, _telling_of_a_cut(following.account):
            readers = (read_log(path, keys, roles, following.account, encoding, limits) for path in paths)
            entries = [files.enter_context(closing(reader)) for reader in readers]
            result = _Course(following, dict(zip(paths, entries, strict=True))).answer(result)
    except (Undecided, MemoryError) as error:
        result = replace(result, reason=why_undecided(error))
    result = replace(result, with_data=protocol.has_data)
    if following is None:
        return replace(result, notes=protocol.notes)
    return replace(
        result,
        notes=(*protocol.notes, *following.account.notes, *result.notes),
        engines=(MONITOR,),
        role=following.plan.role,
        events=following.events,
        conversations=following.conversations,
        passed_over=following.account.passed_over,
    )


def _keys(by: str | Iterable[str] | None) -> tuple[str, ...]:
    keys = [] if by is None else list(by) if isinstance(by, Iterable) and not isinstance(by, str) else [by]
    if not all(isinstance(key, str) for key in keys):
        raise WrongArgument("a key, or a list of keys", by, "write `by='id'`")
    return tuple(dict.fromkeys(keys))


@contextmanager
def _telling_of_a_cut(account: Account) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if account.may_be_cut(error.location):
            error.hint = "; ".join(filter(None, [_CUT, error.hint]))
        raise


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
    def __init__(self, following: Following, logs: dict[str, Iterator[Entry]]) -> None:
        self.following = following
        self.logs = [self._steps(path, entries) for path, entries in logs.items()]
        self.empty: list[str] = []

    def _steps(self, path: str, entries: Iterator[Entry]) -> Iterator[Step]:
        step = None
        for step in filter(None, map(self.following.step_for, entries)):
            yield step
        if step is None:
            self.empty.append(name_of(path))

    def answer(self, result: Monitored) -> Monitored:
        stuck = first_objection(self.logs, self.following)
        if stuck is None:
            return self._holding(result)
        entry = stuck.step.entry
        assert entry
        if entry.doubt:
            raise InputError(f"{entry.doubt}, so it is not clear which conversation it is in", entry.location)
        # A cut label is refused as it is read. A cut value or key looks like any other.
        may_be_cut = (entry.values or entry.conversation) and self.following.account.may_be_cut(
            entry.location
        )
        notes = (Note(_CUT, entry.location),) if may_be_cut else ()
        return replace(
            result, verdict="fails", violations=(violation_of(*stuck, self.following),), notes=notes
        )

    def _holding(self, result: Monitored) -> Monitored:
        following, account = self.following, self.following.account
        whose = f" of {following.plan.role}" if following.plan.role else ""
        lack = f"there is no event{whose} in {listing(self.empty, last='or')}"
        if not following.events:
            first = account.first_passed_over
            where = first.location if first else Source(self.empty[0], "").at(0)
            passed = f"{counted(account.passed_over, 'line')} passed over"
            raise InputError(f"{lack}, so nothing was checked ({passed})", where)
        notes = [Note(lack)] if self.empty else []
        names = list(following.open)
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
