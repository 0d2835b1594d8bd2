"""Whole systems, pruned: a Horn variable for each position that a forward walk meets."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from symcheck.model.errors import InternalError
from symcheck.model.machine import RECEIVE, SEND, Action
from symcheck.model.network import Queue
from symcheck.model.progress import PROGRESS
from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition, FailingWalk, Question, Watch
from symcheck.solvers.cnf import Cnf
from symcheck.solvers.solver import Solver
from symcheck.solvers.z3_backend import OutOfEffort
from symcheck.symbolic.decorations.regions import Region, Regions

_FROZEN = None


class _Position(NamedTuple):
    subterm: int
    states: tuple[str | None, ...]
    watcher: str | None = None
    receive: Action | None = None
    clogged: frozenset[Queue] = frozenset()


class _Failure(NamedTuple):
    condition: Condition
    role: str


def search(question: Question, views: dict[str, Regions], solver: Solver, budget: int) -> FailingWalk | None:
    """A walk that fails, or None if the system holds. Raises `OutOfEffort` past the budget."""
    system, cnf = _System(question, views), Cnf(horn=True)
    reasons: dict[_Position | _Failure, tuple[_Position, Interaction | None] | None] = {system.start: None}
    variables: dict[_Position | _Failure, int] = {system.start: cnf.new("at", *system.start)}
    cnf.add(variables[system.start])
    positions, failures = [system.start], list[_Failure]()
    for position in positions:
        solver.deadline.check()
        PROGRESS.count(len(positions), None, "positions")
        if (budget := budget - 2 * (10 + len(position.states))) < 0:
            raise OutOfEffort
        for edge, outcome in system.outcomes(position):
            if outcome not in variables:
                variables[outcome] = cnf.new("at" if isinstance(outcome, _Position) else "bad", *outcome)
                reasons[outcome] = position, edge
                positions.append(outcome) if isinstance(outcome, _Position) else failures.append(outcome)
            cnf.add(-variables[position], variables[outcome])
        if failures:
            break  # These clauses are some of all, so whatever they force is forced.
    if not failures:
        return None
    if variables[failures[0]] not in solver.forced(cnf, [variables[failures[0]]]):
        raise InternalError("Z3 finds that a walk does not force its failure")
    steps, watch, reason = [], None, reasons[failures[0]]
    last = reason[0] if reason else system.start
    while reason:
        position, edge = reason
        steps += [(position, edge)] if edge else []
        reason = reasons[position]
    steps.reverse()
    if last.watcher and last.receive:
        watch = Watch(sum(not position.watcher for position, _ in steps) - 1, last.watcher, last.receive)
    return FailingWalk(*failures[0], tuple(edge for _, edge in steps), watch)


class _System:
    def __init__(self, question: Question, views: dict[str, Regions]) -> None:
        self.protocol = question.protocol
        self.machines = question.machines
        self.network = question.network
        self.views = views
        self.place = {machine.role: place for place, machine in enumerate(self.machines)}
        self.start = _Position(self.protocol.root, tuple(machine.initial for machine in self.machines))
        self._last_regions: dict[Region, Region] = {}

    def outcomes(self, at: _Position) -> Iterator[tuple[Interaction | None, _Position | _Failure]]:
        """What follows from a position: by which edge, if by any."""
        choice = self.protocol.edges[at.subterm]
        for machine in self.machines if at is self.start else ():
            if self._sends_wrongly(machine.role, machine.initial, at.subterm):
                yield None, _Failure(Condition.SEND_VALIDITY, machine.role)
        if _FROZEN not in at.states:
            if choice and not any(x.is_send for x in self._has(at, choice[0].sender)):
                yield None, _Failure(Condition.SEND_PRESERVATION, choice[0].sender)
            for machine, state in () if choice else zip(self.machines, at.states, strict=True):
                if state not in machine.finals:
                    yield None, _Failure(Condition.FINAL_STATE, machine.role)
        for edge in choice:
            yield from ((edge, outcome) for outcome in self._take(at, edge))
            for role in () if at.watcher else (edge.sender, edge.receiver):
                for x in self._has(at, role):
                    if not x.is_send and x in self.protocol.alphabet(role):
                        states = list(at.states)
                        states[self.place[role]] = _FROZEN
                        watching = _Position(at.subterm, tuple(states), role, x, at.clogged)
                        yield from ((edge, p) for p in self._take(watching, edge) if isinstance(p, _Position))

    def _take(self, at: _Position, edge: Interaction) -> Iterator[_Position | _Failure]:
        send, receive = Action(edge.receiver, SEND, edge.label), Action(edge.sender, RECEIVE, edge.label)
        states, sent = list(at.states), send in self._has(at, edge.sender)
        queue, clogged = self.network.queue_of(edge), at.clogged
        watched = at.receive and self.network.queue_for(at.watcher or "", at.receive)
        if edge.receiver == at.watcher and queue == watched:
            if sent and receive == at.receive:
                yield _Failure(Condition.RECEIVE_VALIDITY, edge.receiver)
            return
        if (
            sent
            and not self.network.by_receiver
            and (queue in clogged or states[self.place[edge.receiver]] is _FROZEN)
        ):
            states[self.place[edge.receiver]], clogged = _FROZEN, clogged | {queue}
        for role, action in ((edge.sender, send), (edge.receiver, receive)):
            place = self.place[role]
            if not sent or (state := states[place]) is _FROZEN:
                states[place] = _FROZEN
            elif step := self.machines[place].outgoing[state].get(action):
                states[place] = step.target
                if self._sends_wrongly(role, step.target, edge.target):
                    yield _Failure(Condition.SEND_VALIDITY, role)
            else:
                yield _Failure(Condition.RECEIVE_EXHAUSTIVITY, role)
                return
        if not at.receive or (states[self.place[at.receive.peer]] is not _FROZEN and watched not in clogged):
            yield _Position(edge.target, tuple(states), at.watcher, at.receive, clogged)

    def _has(self, at: _Position, role: str) -> Collection[Action]:
        state = at.states[self.place[role]]
        return () if state is _FROZEN else self.machines[self.place[role]].outgoing[state]

    def _sends_wrongly(self, role: str, state: str, subterm: int) -> bool:
        """The protocol is implementable, so all that silent edges lead to can reach the same sends."""
        sends = [x for x in self.machines[self.place[role]].outgoing[state] if x.is_send]
        passed, region = [], self.views[role][subterm]
        while sends and region.silent:
            passed.append(region)
            region = self._last_regions.get(region, region.silent[0])
        self._last_regions |= dict.fromkeys(passed, region)
        return any(map(region.cannot_reach, sends))
