"""Whole systems, by *explicit-state model checking*: a breadth-first search along the protocol's edges.

The machines take their parts in each interaction. A role that cannot is *frozen* for good, so no queue is
stored and the positions are finite. `docs/internals/system.md` says why that finds every failure.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.model.machine import RECEIVE, SEND, Action
from symcheck.model.meter import Meter
from symcheck.model.network import Queue
from symcheck.model.progress import PROGRESS
from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition, FailingWalk, Question, Watch
from symcheck.reference.blocking import Effect, effect_of
from symcheck.reference.reach import Reach
from symcheck.reference.view import receives, sends

Watched = tuple[str, Action]
RoleFault = tuple[Condition, str]

# A position is charged this much, and a step more for each machine, since it copies all their states.
_STEPS_FOR_A_POSITION = 10


class Position(NamedTuple):
    subterm: int
    states: tuple[str | None, ...]
    """Each machine's state, or None if its role is frozen."""
    watched: Watched | None
    clogged: frozenset[Queue] = frozenset()
    """The clogged queues that receivers share. Any other is clogged only if its receiver is frozen."""


Came = dict[Position, tuple[Position, Interaction] | None]
"""For each position but the start, the one before it and the edge between."""


class SystemSearch:
    def __init__(self, question: Question, meter: Meter, deadline: Deadline) -> None:
        self.protocol = question.protocol
        self.machines = question.machines
        self.network = question.network
        self.meter = meter
        self.deadline = deadline
        self.slot = {machine.role: index for index, machine in enumerate(self.machines)}
        self.reach = [Reach(self.protocol, machine.role) for machine in self.machines]

    def run(self) -> FailingWalk | None:
        """A shortest walk that fails, or None if the system holds."""
        start = Position(self.protocol.root, tuple(machine.initial for machine in self.machines), None)
        came: Came = {start: None}
        pending = deque([start])
        while pending:
            self.deadline.check()
            self.meter.spend(_STEPS_FOR_A_POSITION + len(self.machines))
            PROGRESS.count(len(came), None, "positions")
            position = pending.popleft()
            failure = self._failure_at(position)
            if failure:
                return _walk(failure, position, came, ())
            for edge in self.protocol.edges[position.subterm]:
                failure = self._failure_on(position, edge)
                if failure:
                    return _walk(failure, position, came, (edge,))
                for choice in (position, *self._watches(position, edge)):
                    after = self._step(choice, edge)
                    if after and after not in came:
                        came[after] = position, edge
                        pending.append(after)
        return None

    def _failure_at(self, position: Position) -> RoleFault | None:
        subterm, states = position.subterm, position.states
        in_step, choice = None not in states, self.protocol.edges[subterm]
        for machine, reach, state in zip(self.machines, self.reach, states, strict=True):
            if state is None:
                continue
            own = sends(machine.outgoing[state])
            if any(subterm not in reach[send] for send in own):
                return Condition.SEND_VALIDITY, machine.role
            if in_step and choice and choice[0].sender == machine.role and not own:
                return Condition.SEND_PRESERVATION, machine.role
            if in_step and not choice and state not in machine.finals:
                return Condition.FINAL_STATE, machine.role
        return None

    def _failure_on(self, position: Position, edge: Interaction) -> RoleFault | None:
        receive = Action(edge.sender, RECEIVE, edge.label)
        sender = self._after(position, edge.sender, Action(edge.receiver, SEND, edge.label))
        if sender is None or self.network.queue_of(edge) in position.clogged:
            return None
        if position.watched == (edge.receiver, receive):
            return Condition.RECEIVE_VALIDITY, edge.receiver
        frozen = position.states[self.slot[edge.receiver]] is None
        if not frozen and self._after(position, edge.receiver, receive) is None:
            return Condition.RECEIVE_EXHAUSTIVITY, edge.receiver
        return None

    def _watches(self, position: Position, edge: Interaction) -> Iterator[Position]:
        """Once on a walk, a role may freeze instead of taking its part, and watch one of its receives."""
        if position.watched:
            return
        for role in (edge.sender, edge.receiver):
            index = self.slot[role]
            state = position.states[index]
            if state is None:
                continue
            for action in receives(self.machines[index].outgoing[state]):
                if action in self.protocol.alphabet(role) and not self._hides(edge, role, action):
                    states = (*position.states[:index], None, *position.states[index + 1 :])
                    yield Position(position.subterm, states, (role, action), position.clogged)

    def _hides(self, edge: Interaction, role: str, receive: Action) -> bool:
        return edge.receiver == role and self.network.queue_of(edge) == self.network.queue_for(role, receive)

    def _step(self, position: Position, edge: Interaction) -> Position | None:
        """The position after the edge, or None if nothing can go wrong from there on."""
        sender = self._after(position, edge.sender, Action(edge.receiver, SEND, edge.label))
        receiver = self._after(position, edge.receiver, Action(edge.sender, RECEIVE, edge.label))
        queue, clogged = self.network.queue_of(edge), position.clogged
        is_held_up = sender is None or queue in clogged
        effect = effect_of(self.network, is_held_up, receiver_is_blocked=receiver is None)
        if effect is Effect.BLOCKS_THE_RECEIVER:
            receiver = None
        elif effect is Effect.CLOGS_THE_QUEUE:
            clogged |= {queue}
        states = list(position.states)
        states[self.slot[edge.sender]] = sender
        states[self.slot[edge.receiver]] = receiver
        if position.watched:
            watcher, receive = position.watched
            is_clogged = self.network.queue_for(watcher, receive) in clogged
            if self._hides(edge, watcher, receive) or is_clogged or states[self.slot[receive.peer]] is None:
                return None
        return Position(edge.target, tuple(states), position.watched, clogged)

    def _after(self, position: Position, role: str, action: Action) -> str | None:
        """The role's next state, or None if it is frozen or lacks the action."""
        state = position.states[self.slot[role]]
        if state is None:
            return None
        step = self.machines[self.slot[role]].outgoing[state].get(action)
        return step.target if step else None


def _walk(failure: RoleFault, last: Position, came: Came, beyond: tuple[Interaction, ...]) -> FailingWalk:
    """The failing walk: the edges from the start to the last position, and then those `beyond` it."""
    links = []
    link = came[last]
    while link:
        links.append(link)
        link = came[link[0]]
    edges = (*(edge for _, edge in reversed(links)), *beyond)
    if last.watched is None:
        return FailingWalk(*failure, edges, None)
    # The watch began on the edge from the last position that had none.
    unwatched = sum(position.watched is None for position, _ in links)
    return FailingWalk(*failure, edges, Watch(unwatched - 1, *last.watched))
