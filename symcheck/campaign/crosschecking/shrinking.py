"""Making a case smaller while it keeps some property."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from symcheck.campaign.case import Case, Inputs
from symcheck.campaign.generators.mutations import renamed
from symcheck.formats import format_machines
from symcheck.formats.gt.writer import write_gt
from symcheck.model.binding import bind
from symcheck.model.data import Data
from symcheck.model.errors import InputError
from symcheck.model.graphs import reachable
from symcheck.model.limits import Deadline
from symcheck.model.machine import Machine, Transition
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.terms import joined

_END = -1


def shrink(case: Case, keeps: Callable[[Case], bool], deadline: Deadline) -> Case:
    """A case that `keeps`, and that no single step makes smaller, unless the deadline comes first."""
    given = case.read()
    best = _each(given, lambda machine: bind(machine, given.protocol)[0])
    tried: set[Case] = set()
    # After a success, carry on from the same place in the list of steps, and end after a whole idle round.
    skip = 0
    while True:
        for index, step in enumerate(_steps(best)):
            if deadline.remaining() <= 0:
                return case
            if index < skip:
                continue
            try:
                candidate = _written(case, _tidied(step()))
                inputs = candidate.read()
            except InputError:
                continue
            if candidate not in tried and _size(inputs) < _size(best):
                tried.add(candidate)
                if keeps(candidate):
                    case, best, skip = candidate, inputs, max(index, 1)
                    break
        else:
            if not skip:
                return case
            skip = 0


def _size(inputs: Inputs) -> tuple[int, ...]:
    edges, machines = inputs.protocol.interactions, [*inputs.machines, *(inputs.supertype or ())]
    return (
        len(edges),
        sum(edge.target <= edge.source for edge in edges),
        sum(len(machine.transitions) for machine in machines),
        sum(len(str(edge.data or "")) for edge in edges),
        sum(len(machine.states) + len(machine.finals) for machine in machines),
    )


def _written(case: Case, inputs: Inputs) -> Case:
    return replace(
        case,
        protocol=write_gt(inputs.protocol, bare=True),
        machines=format_machines(inputs.machines) if inputs.machines else None,
        super=format_machines(inputs.supertype) if inputs.supertype else None,
        verdict=None,
    )


def _steps(inputs: Inputs) -> Iterator[Callable[[], Inputs]]:
    """The ways to make it smaller, boldest first. Each is made only when it is tried."""
    edges = inputs.protocol.interactions
    for edge in edges:
        yield partial(_relaxed, partial(_cut_after, inputs, edge))
        yield partial(_relaxed, partial(_drop, inputs, edge))
        yield partial(_skip, inputs, [edge], True)
    for edge in {str(edge): edge for edge in edges}.values():
        yield partial(_skip, inputs, [other for other in edges if str(other) == str(edge)], True)
    for edge in edges:
        yield partial(_drop, inputs, edge)
        yield partial(_cut_after, inputs, edge)
        yield partial(_skip, inputs, [edge], False)
    for edge in edges:
        yield from (partial(_with_data, inputs, edge, data) for data in _simpler(edge.data))
    for machine in [*inputs.machines, *(inputs.supertype or ())]:
        for transition in machine.transitions:
            yield partial(_change, inputs, machine, partial(_without, [transition]))
            yield partial(_change, inputs, machine, partial(_contract, [transition]))
        for state in machine.states:
            finals = [other for other in machine.states if other in machine.finals and other != state]
            yield partial(_change, inputs, machine, partial(_with_finals, finals))


def _with_edges(inputs: Inputs, edges: Iterable[Interaction], root: int) -> Inputs:
    return inputs._replace(protocol=Protocol(edges, root, registers=inputs.protocol.registers))


def _drop(inputs: Inputs, dropped: Interaction) -> Inputs:
    return _with_edges(inputs, (edge for edge in inputs.protocol.interactions if edge is not dropped), 0)


def _cut_after(inputs: Inputs, last: Interaction) -> Inputs:
    edges = (replace(edge, target=_END) if edge is last else edge for edge in inputs.protocol.interactions)
    return _with_edges(inputs, edges, 0)


def _simpler(data: Data | None) -> Iterator[Data]:
    """With no updates, or with one test fewer."""
    if data and data.updates:
        yield replace(data, updates=())
    if data and data.guard:
        guard = data.guard
        tests = guard.operands if guard.operator == "and" else (guard,)
        yield from (replace(data, guard=joined("and", tests[:n] + tests[n + 1 :])) for n in range(len(tests)))


def _with_data(inputs: Inputs, changed: Interaction, data: Data) -> Inputs:
    return _with_edges(
        inputs, (replace(e, data=data) if e is changed else e for e in inputs.protocol.interactions), 0
    )


def _relaxed(step: Callable[[], Inputs]) -> Inputs:
    """A step on the protocol, with machines made to suit it: final anywhere, and with no needless send."""
    inputs = step()

    def suit(machine: Machine) -> Machine:
        known = inputs.protocol.alphabet(machine.role)
        kept = (t for t in machine.transitions if t.action in known or not t.action.is_send)
        return machine.with_transitions(kept, machine.states)

    return _each(inputs, suit)


def _skip(inputs: Inputs, skipped: list[Interaction], machines_too: bool) -> Inputs:
    """What follows each interaction takes the place of its choice; likewise for the machines' steps."""
    onward = {edge.source: edge.target for edge in skipped}

    def beyond(subterm: int) -> int:
        for _ in range(len(onward)):
            subterm = onward.get(subterm, subterm)
        return _END if subterm in onward else subterm

    def follow(machine: Machine) -> Machine:
        same = [t for t in machine.transitions if t.action == skipped[0].seen_by(machine.role)]
        return _contract(same if skipped[1:] else same[:1], machine)

    edges = [replace(edge, target=beyond(edge.target)) for edge in inputs.protocol.interactions]
    inputs = _with_edges(inputs, edges, beyond(0))
    return _each(inputs, follow) if machines_too else inputs


def _without(transitions: list[Transition], machine: Machine) -> Machine:
    return machine.with_transitions(t for t in machine.transitions if t not in transitions)


def _contract(transitions: list[Transition], machine: Machine) -> Machine:
    return renamed(_without(transitions, machine), {t.target: t.source for t in transitions})


def _with_finals(finals: Iterable[str], machine: Machine) -> Machine:
    return machine.with_transitions(machine.transitions, finals)


def _each(inputs: Inputs, change: Callable[[Machine], Machine]) -> Inputs:
    supertype = inputs.supertype and list(map(change, inputs.supertype))
    return Inputs(inputs.protocol, list(map(change, inputs.machines)), supertype)


def _change(inputs: Inputs, machine: Machine, change: Callable[[Machine], Machine]) -> Inputs:
    return _each(inputs, lambda other: change(other) if other is machine else other)


def _tidied(inputs: Inputs) -> Inputs:
    """Without the machines of roles that are gone, and without unreachable states."""

    def trimmed(machine: Machine) -> Machine:
        states = reachable([machine.initial], lambda s: (t.target for t in machine.outgoing[s].values()))
        seen = set(states)
        kept = (transition for transition in machine.transitions if transition.source in seen)
        return machine.with_transitions(kept, (state for state in states if state in machine.finals))

    machines = [machine for machine in inputs.machines if machine.role in inputs.protocol.roles]
    return _each(inputs._replace(machines=machines), trimmed)
