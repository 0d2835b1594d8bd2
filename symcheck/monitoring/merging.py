"""Several logs as one execution. Each keeps its own order, and there is none between them.

A step that is allowed stays so whatever other roles do first. So any log may go on whenever it can, and the
logs are wrong only if none can. That needs each role's steps to be in one log.
"""

from __future__ import annotations

from collections import OrderedDict, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from symcheck.model.errors import InputError
from symcheck.monitoring.conversation import Objection
from symcheck.monitoring.following import Following
from symcheck.monitoring.logs.entries import Entry
from symcheck.monitoring.naming import Observation

_FIRST_LEAD = 64
"""How many messages a sender may have under way at first. It doubles if no log can go on otherwise."""
_MOST_HOMES = 10_000
"""Parties whose log is remembered after their conversation ends. A bound keeps memory flat."""
Party = tuple[str | None, str]
"""A role in a conversation."""


class Objected(NamedTuple):
    step: Observation
    objection: Objection


class _Cursor:
    def __init__(self, steps: Iterator[Observation]) -> None:
        self.steps = steps
        self.upcoming = next(steps, None)
        self.objection: Objection | None = None


def first_objection(logs: Sequence[Iterator[Observation]], following: Following) -> Objected | None:
    if len(logs) == 1:
        return next(
            (Objected(step, objection) for step in logs[0] if (objection := following.take(step))), None
        )
    stuck = _Merge(following).until_all_are_stuck(list(map(_Cursor, logs)))
    waiting = {step.role for step, _ in stuck}
    # A message that a stuck role has not sent is an effect, and not the cause.
    return min(stuck, key=lambda one: (one.objection, one.step.action.peer in waiting), default=None)


class _Merge:
    def __init__(self, following: Following) -> None:
        self.following = following
        self._lead = _FIRST_LEAD
        """A sender with so many messages under way waits, or its whole log would be in memory at once."""
        self._homes: OrderedDict[Party, tuple[_Cursor, Entry | None]] = OrderedDict()
        """The log of each party that has lately moved."""
        self._splits: dict[str | None, InputError] = {}

    def until_all_are_stuck(self, logs: list[_Cursor]) -> list[Objected]:
        while logs := [log for log in logs if log.upcoming]:
            before = self.following.events
            self._one_round(logs)
            if self.following.events > before:
                continue
            stuck = [Objected(log.upcoming, log.objection) for log in logs if log.upcoming and log.objection]
            if len(stuck) == len(logs):
                # Otherwise another order of the logs might have been allowed.
                for step, _ in stuck:
                    if step.conversation in self._splits:
                        raise self._splits[step.conversation]
                return stuck
            self._lead *= 2
        return []

    def _one_round(self, logs: list[_Cursor]) -> None:
        """Let each log go on as far as it can, and again after a step by the peer that it stopped at."""
        ready, waiting = deque(logs), dict[Party, list[_Cursor]]()
        while ready:
            log = ready.popleft()
            while (step := log.upcoming) and self._takes(step, log):
                ready += waiting.pop((step.conversation, step.role), ())
                log.upcoming = next(log.steps, None)
            if step:
                waiting.setdefault((step.conversation, step.action.peer), []).append(log)

    def _takes(self, step: Observation, log: _Cursor) -> bool:
        log.objection = None
        if step.action.is_send and self.following.under_way[step.role] >= self._lead:
            return False
        self._note_the_home(step, log)
        log.objection = self.following.take(step)
        return log.objection is None

    def _note_the_home(self, step: Observation, log: _Cursor) -> None:
        party = step.conversation, step.role
        home, first = self._homes.setdefault(party, (log, step.entry))
        self._homes.move_to_end(party)
        if home is not log and step.conversation not in self._splits:
            self._splits[step.conversation] = _refusal(step, first)
            remark = f"{step.role} has steps in two logs, so one order between them was tried"
            self.following.account.note(remark, step.entry and step.entry.place)
        if len(self._homes) > _MOST_HOMES + len(self.following.open) * len(self.following.plan.roles):
            (name, _), _ = self._homes.popitem(last=False)
            if name not in self.following.open:
                self._splits.pop(name, None)


def _refusal(step: Observation, first: Entry | None) -> InputError:
    hint = "join the parts of one role's log in their order, as with `cat`"
    if first and first.is_message:
        hint += "; a message belongs in its sender's log alone, and `--role` follows one side of it"
    return InputError(
        f"{step.role} has steps in two logs, and the order that was tried for them fails",
        step.entry and step.entry.location,
        related=[first and first.location],
        hint=hint,
    )
