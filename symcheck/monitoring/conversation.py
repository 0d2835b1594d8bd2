"""One execution, followed by each role's canonical machine over the network's queues.

The protocol is implementable, so the executions that it allows are just those of its canonical machines.
Their states come from the subset construction, which is run on the fly.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterable
from enum import IntEnum
from typing import TYPE_CHECKING

from symcheck.execution.behaviour import Subset
from symcheck.monitoring.channel_state import ChannelState, receive_of
from symcheck.monitoring.naming import Observation, unclear
from symcheck.monitoring.plan import Plan
from symcheck.monitoring.valuing import no_values

if TYPE_CHECKING:
    from symcheck.monitoring.guards import OwnView, Run

_STEPS_KEPT = 8
"""The steps that a report shows before a wrong event. A log may be endless, so no more are kept."""


class Objection(IntEnum):
    """Why an event is not allowed. The surest comes first: a message that is not there may only be late."""

    FORBIDDEN = 1
    BEHIND_ANOTHER = 2
    NOT_SENT = 3


class Conversation:
    def __init__(self, plan: Plan, under_way: Counter[str]) -> None:
        self.plan = plan
        self.channels = ChannelState(plan.network, under_way)
        self.recent: deque[tuple[Observation, Observation | None]] = deque(maxlen=_STEPS_KEPT)
        """The last steps, each receive with its send."""
        self._states: dict[str, Subset] = {}
        """The canonical state of each role that has moved."""
        self.values: OwnView | Run | None = None
        if plan.protocol.has_data:
            from symcheck.monitoring.guards import OwnView, Run

            self.values = Run(plan) if plan.role is None else OwnView(plan, plan.role)

    def state_of(self, role: str) -> Subset:
        return self._states.get(role) or self.plan.canonical[role].initial

    def take(self, step: Observation) -> Objection | None:
        """Take the step, or return the objection to it. After an objection, nothing has changed."""
        step = self._resolved(step) if step.meanings else self.with_values(step)
        if step.flaw or not self._is_ready_for(step):
            return Objection.FORBIDDEN
        if self.plan.role is not None:
            return None if self._move(step, None) else Objection.FORBIDDEN
        if not step.action.is_send:
            return self._receive(step)
        if not self._move(step, None):
            return Objection.FORBIDDEN
        self.channels.add(step)
        if step.entry and step.entry.is_message:
            self._deliver([step.role, step.action.peer])
        return None

    def with_values(self, step: Observation) -> Observation:
        """The step with its values read. Their names are those of the interactions that the role is at."""
        if step.valuing is None:
            return step
        return step.with_values(step.valuing, self.plan.canonical[step.role].offers(self.state_of(step.role)))

    def has_ended(self, last_to_move: str | None = None) -> bool:
        """Whether no event can follow. The role that moved last is the likeliest to say that one can."""
        if self.channels.count or (last_to_move is not None and not self.may_rest(last_to_move)):
            return False
        if (role := self.plan.role) is not None and not self.plan.canonical[role].moves(self.state_of(role)):
            return True
        if self.values:
            return self.values.has_ended
        return role is None and all(map(self.may_rest, self.plan.roles))

    def has_arrived(self, receive: Observation) -> bool:
        send = self.channels.first_with(receive)
        return send is not None and receive_of(send)[:3] == receive[:3]

    def has_moved(self, role: str) -> bool:
        return role in self._states

    def may_rest(self, role: str) -> bool:
        return self.plan.canonical[role].is_final(self.state_of(role))

    def _is_ready_for(self, step: Observation) -> bool:
        """Whether the role's canonical state has the step. Guards are not looked at here."""
        return step.action in self.plan.canonical[step.role].moves(self.state_of(step.role))

    def _resolved(self, step: Observation) -> Observation:
        """The receive with its payload filled in, from the message that is there to be received."""
        ready = [action for action in step.meanings if self._is_ready_for(step._replace(action=action))]
        there = [receive_of(send).action for send in self.channels.ready_for(step.role, ready)]
        if len(set(there if self.plan.role is None else ready)) > 1:
            raise unclear(step)
        values = None if self.values else ()
        return step._replace(action=(there or ready or step.meanings)[0], values=values)

    def _receive(self, step: Observation) -> Objection | None:
        if step.values is None and self.plan.network.reorders:
            raise no_values(step.action.label, step.entry)
        if (send := self.channels.first_with(step)) is None:
            return Objection.NOT_SENT
        receive = receive_of(send)
        if receive[:2] != step[:2] or step.values not in (None, send.values):
            return Objection.BEHIND_ANOTHER
        if not self._move(step if step.values is not None else receive._replace(entry=step.entry), send):
            return Objection.FORBIDDEN
        self.channels.remove(send)
        return None

    def _move(self, step: Observation, send: Observation | None) -> bool:
        role, action, values = step[:3]
        if values is None:
            raise no_values(step.action.label, step.entry)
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
                if self._move(receive_of(send), send):
                    following = self.channels.remove(send)
                    roles += [role, following.action.peer] if following else [role]
                    break

    def _candidates_for(self, role: str) -> Iterable[Observation]:
        if self.plan.network.reorders and self.values and (due := self.values.due(role)):
            send = self.channels.first_with(Observation(role, *due, None))
            return [send] if send else []
        return self.channels.ready_for(role, self.plan.canonical[role].moves(self.state_of(role)))
