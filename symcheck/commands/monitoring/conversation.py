"""One execution, followed by each role's canonical machine over the network's queues."""

from __future__ import annotations

from collections import Counter, deque
from enum import IntEnum
from typing import TYPE_CHECKING

from symcheck.commands.monitoring.naming import Step, no_values
from symcheck.commands.monitoring.plan import Plan
from symcheck.commands.monitoring.post import Post, receive_of
from symcheck.execution.behaviour import Subset
from symcheck.model.logs import Entry

if TYPE_CHECKING:
    from symcheck.commands.monitoring.values import OwnView, Run

_STEPS_KEPT = 8


class Objection(IntEnum):
    """The surest first: a message that is not there may only be late."""

    FORBIDDEN = 1
    BEHIND_ANOTHER = 2
    NOT_SENT = 3


class Conversation:
    def __init__(self, plan: Plan, under_way: Counter[str]) -> None:
        self.plan = plan
        self.post = Post(plan.network, under_way)
        self.recent: deque[tuple[Step, Step | None]] = deque(maxlen=_STEPS_KEPT)
        """The last steps, each receive with its send."""
        self.logs_of: dict[str, Entry] = {}
        """Where there are several logs, the first event of each role."""
        self.split: tuple[Entry, Entry] | None = None
        """Two events of one role in different logs."""
        self._states: dict[str, Subset] = {}
        """Of the roles that have moved."""
        self.values: OwnView | Run | None = None
        if plan.protocol.has_data:
            from symcheck.commands.monitoring.values import OwnView, Run

            self.values = Run(plan) if plan.role is None else OwnView(plan, plan.role)

    def state_of(self, role: str) -> Subset:
        return self._states.get(role) or self.plan.canonical[role].initial

    def take(self, step: Step) -> Objection | None:
        """After an objection, nothing has changed."""
        if step.flaw or not self._is_ready_for(step):
            return Objection.FORBIDDEN
        if self.plan.role is not None:
            return None if self._move(step, None) else Objection.FORBIDDEN
        if not step.action.is_send:
            return self._receive(step)
        if not self._move(step, None):
            return Objection.FORBIDDEN
        self.post.add(step)
        if step.entry and step.entry.is_message:
            self._deliver([step.role, step.action.peer])
        return None

    def has_ended(self, last_to_move: str | None = None) -> bool:
        """Whether no event can follow. The role that moved last is the likeliest to say that one can."""
        if self.post.count or (last_to_move is not None and not self.may_rest(last_to_move)):
            return False
        if self.values and self.values.has_ended:
            return True
        if (role := self.plan.role) is not None:
            return not self.plan.canonical[role].moves(self.state_of(role))
        return self.values is None and all(map(self.may_rest, self.plan.roles))

    def note_the_log_of(self, role: str, entry: Entry) -> None:
        first = self.logs_of.setdefault(role, entry)
        if first.place and entry.place and first.place.file != entry.place.file:
            self.split = self.split or (first, entry)

    def has_moved(self, role: str) -> bool:
        return role in self._states

    def may_rest(self, role: str) -> bool:
        return self.plan.canonical[role].is_final(self.state_of(role))

    def _is_ready_for(self, step: Step) -> bool:
        """With data, this leaves out the guards."""
        return step.action in self.plan.canonical[step.role].moves(self.state_of(step.role))

    def _receive(self, step: Step) -> Objection | None:
        if step.values is None and self.plan.network.reorders:
            raise no_values(step)
        if (send := self.post.first_with(step)) is None:
            return Objection.NOT_SENT
        receive = receive_of(send)
        if receive[:2] != step[:2] or step.values not in (None, send.values):
            return Objection.BEHIND_ANOTHER
        if not self._move(step if step.values is not None else receive._replace(entry=step.entry), send):
            return Objection.FORBIDDEN
        self.post.remove(send)
        return None

    def _move(self, step: Step, send: Step | None) -> bool:
        role, action, values, _, _ = step
        if values is None:
            raise no_values(step)
        if self.values and not self.values.take(role, action, values):
            return False
        self._states[role] = self.plan.canonical[role].moves(self.state_of(role))[action]
        self.recent.append((step, send))
        return True

    def _deliver(self, roles: list[str]) -> None:
        """Make the receives that the log leaves out, as early as can be.

        That loses nothing: a role that can receive has neither a send nor another message to take instead.
        """
        while roles:
            role = roles.pop()
            for send in self._candidates_for(role):
                if self._is_ready_for(receive := receive_of(send)) and self._move(receive, send):
                    following = self.post.remove(send)
                    roles += [role, following.action.peer] if following else [role]
                    break

    def _candidates_for(self, role: str) -> list[Step]:
        if self.plan.network.reorders and self.values and (due := self.values.due(role)):
            send = self.post.first_with(Step(role, *due, None))
            return [send] if send else []
        return self.post.ready_for(role)
