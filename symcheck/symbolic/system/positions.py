"""Whole systems under pruned grounding: a breadth-first *explicit-state* search of the positions.

It proposes all the positions, or a way to a failure. It is not trusted: `proof.py` has the solver check it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.model.machine import RECEIVE, SEND, Action
from symcheck.model.meter import Z3_IS_SPENT, Meter
from symcheck.model.network import Queue
from symcheck.model.progress import PROGRESS
from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition, Question
from symcheck.symbolic.blocking import Blockable, effect_of
from symcheck.symbolic.decorations.regions import Stops

# A position costs this much, and more for each state that it copies. Its proof is not charged again.
_STEPS_FOR_A_PROVED_POSITION = 20
_STEPS_FOR_A_STATE = 2

FROZEN = None
Watched = tuple[str, Action]
"""A role, and the receive that it watches."""


class Position(NamedTuple):
    subterm: int
    states: tuple[str | None, ...]
    """Each machine's state, or `FROZEN`, in the order of the question's machines."""
    watched: Watched | None = None
    clogged: frozenset[Queue] = frozenset()


class RoleFault(NamedTuple):
    condition: Condition
    role: str


class WalkStep(NamedTuple):
    """What follows from a position, and by which edge if by any."""

    source: Position
    edge: Interaction | None
    outcome: Position | RoleFault


PositionGraph = dict[Position, list[WalkStep]]
"""Each position, with the steps that leave it."""


def start_of(question: Question) -> Position:
    return Position(question.protocol.root, tuple(machine.initial for machine in question.machines))


def walk(question: Question, stops: Stops, deadline: Deadline, budget: int) -> PositionGraph | list[WalkStep]:
    """All positions, or else the moves that lead to a failure. Raises `OverBudget` past the budget."""
    system, meter = _Walker(question, stops), Meter(budget, Z3_IS_SPENT)
    came_by: dict[Position, WalkStep | None] = {system.start: None}
    positions: PositionGraph = {}
    pending = [system.start]
    for position in pending:
        deadline.check()
        PROGRESS.count(len(pending), None, "positions")
        meter.spend(_STEPS_FOR_A_PROVED_POSITION + _STEPS_FOR_A_STATE * len(position.states))
        moves = positions[position] = []
        for edge, outcome in system.outcomes(position):
            move = WalkStep(position, edge, outcome)
            if isinstance(outcome, RoleFault):
                return _way_to(move, came_by)
            moves.append(move)
            if outcome not in came_by:
                came_by[outcome] = move
                pending.append(outcome)
    return positions


def _way_to(last: WalkStep, came_by: dict[Position, WalkStep | None]) -> list[WalkStep]:
    moves = [last]
    while earlier := came_by[moves[-1].source]:
        moves.append(earlier)
    return moves[::-1]


class _Walker:
    def __init__(self, question: Question, stops: Stops) -> None:
        self.protocol = question.protocol
        self.machines = question.machines
        self.network = question.network
        self.stops = stops
        self.place = {machine.role: place for place, machine in enumerate(self.machines)}
        self.start = start_of(question)

    def outcomes(self, at: Position) -> Iterator[tuple[Interaction | None, Position | RoleFault]]:
        for failure in self._failures_at(at):
            yield None, failure
        for edge in self.protocol.edges[at.subterm]:
            for outcome in self._take(at, edge):
                yield edge, outcome
            for watching in self._watches(at, edge):
                for outcome in self._take(watching, edge):
                    # Whatever fails here fails without the watch too.
                    if isinstance(outcome, Position):
                        yield edge, outcome

    def _failures_at(self, at: Position) -> Iterator[RoleFault]:
        if at is self.start:
            for machine in self.machines:
                if self._sends_wrongly(machine.role, machine.initial, at.subterm):
                    yield RoleFault(Condition.SEND_VALIDITY, machine.role)
        if FROZEN in at.states:
            return
        choice = self.protocol.edges[at.subterm]
        if not choice:
            for machine, state in zip(self.machines, at.states, strict=True):
                if state not in machine.finals:
                    yield RoleFault(Condition.FINAL_STATE, machine.role)
        elif not any(x.is_send for x in self._has(at, choice[0].sender)):
            yield RoleFault(Condition.SEND_PRESERVATION, choice[0].sender)

    def _watches(self, at: Position, edge: Interaction) -> Iterator[Position]:
        """Once on a walk, a role may freeze instead of taking its part, and watch one of its receives."""
        if at.watched:
            return
        for role in (edge.sender, edge.receiver):
            for x in self._has(at, role):
                if not x.is_send and x in self.protocol.alphabet(role):
                    states = list(at.states)
                    states[self.place[role]] = FROZEN
                    yield Position(at.subterm, tuple(states), (role, x), at.clogged)

    def _take(self, at: Position, edge: Interaction) -> Iterator[Position | RoleFault]:
        send, receive = Action(edge.receiver, SEND, edge.label), Action(edge.sender, RECEIVE, edge.label)
        is_sent = send in self._has(at, edge.sender)
        queue = self.network.queue_of(edge)
        if at.watched and at.watched[0] == edge.receiver and queue == self.network.queue_for(*at.watched):
            if is_sent and at.watched[1] == receive:
                yield RoleFault(Condition.RECEIVE_VALIDITY, edge.receiver)
            return

        def is_stuck(part: Blockable) -> bool:
            if part == edge.sender:
                return not is_sent
            return at.states[self.place[part]] is FROZEN if isinstance(part, str) else part in at.clogged

        states, clogged = list(at.states), at.clogged
        effect = effect_of(self.network, edge, is_stuck)
        if effect == queue:
            clogged |= {queue}
        for role, action in ((edge.sender, send), (edge.receiver, receive)):
            place = self.place[role]
            state = states[place]
            if state is FROZEN or is_stuck(role) or role == effect:
                states[place] = FROZEN
                continue
            step = self.machines[place].outgoing[state].get(action)
            if step is None:
                yield RoleFault(Condition.RECEIVE_EXHAUSTIVITY, role)
                return
            states[place] = step.target
            if self._sends_wrongly(role, step.target, edge.target):
                yield RoleFault(Condition.SEND_VALIDITY, role)
        after = Position(edge.target, tuple(states), at.watched, clogged)
        if self._can_still_fail(after):
            yield after

    def _can_still_fail(self, at: Position) -> bool:
        """Whether the position is worth keeping. With a watch, it is only while that message can come."""
        if not at.watched:
            return True
        role, receive = at.watched
        is_clogged = self.network.queue_for(role, receive) in at.clogged
        return at.states[self.place[receive.peer]] is not FROZEN and not is_clogged

    def _has(self, at: Position, role: str) -> Collection[Action]:
        state = at.states[self.place[role]]
        return () if state is FROZEN else self.machines[self.place[role]].outgoing[state]

    def _sends_wrongly(self, role: str, state: str, subterm: int) -> bool:
        sends = [x for x in self.machines[self.place[role]].outgoing[state] if x.is_send]
        return bool(sends) and any(map(self.stops.after(role, subterm).cannot_reach, sends))
