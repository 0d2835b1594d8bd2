"""Making a case smaller while it keeps some property."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from symcheck.campaign.case import Case, Inputs
from symcheck.campaign.crosschecking.machine_steps import (
    Reductions,
    all_machines,
    canonical_steps,
    contract,
    each,
    joint_steps,
    message_of,
    single_steps,
)
from symcheck.formats import format_machines
from symcheck.formats.gt.writer import write_gt
from symcheck.model.binding import bind
from symcheck.model.commands import TAKES
from symcheck.model.data import Data
from symcheck.model.errors import InputError
from symcheck.model.graphs import reachable
from symcheck.model.limits import Deadline
from symcheck.model.machine import Machine
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.terms import joined

_END = -1


def shrink(case: Case, keeps: Callable[[Case], bool], deadline: Deadline) -> Case:
    """A case that `keeps`, and that no single step makes smaller, unless the deadline comes first."""
    case = _with_less_capacity(case, keeps, deadline)
    while True:
        smaller = _with_smaller_parts(case, keeps, deadline)
        case = _with_less_capacity(smaller, keeps, deadline)
        if case == smaller:
            return case


def _with_less_capacity(case: Case, keeps: Callable[[Case], bool], deadline: Deadline) -> Case:
    while capacity := case.capacity:
        lower = sorted({0, 1, 2, capacity // 2, capacity - 1})
        candidates = (replace(case, capacity=less) for less in lower if less < capacity)
        kept = next((other for other in candidates if deadline.remaining() > 0 and keeps(other)), None)
        if kept is None:
            break
        case = kept
    return case


def _with_smaller_parts(case: Case, keeps: Callable[[Case], bool], deadline: Deadline) -> Case:
    best = _spelt_out(case)
    tried: set[Case] = set()
    # After a success, carry on from the same place in the list of steps, and end after a whole idle round.
    skip = 0
    while True:
        for index, step in enumerate(_steps(case, best)):
            if deadline.remaining() <= 0:
                return case
            if index < skip:
                continue
            try:
                candidate = _written(case, _tidied(case, step()))
                inputs = candidate.read()
            except InputError:
                continue
            if _is_complete(candidate) and candidate not in tried and _size(inputs) < _size(best):
                tried.add(candidate)
                if keeps(candidate):
                    case, best, skip = candidate, inputs, max(index, 1)
                    break
        else:
            if not skip:
                return case
            skip = 0


def _spelt_out(case: Case) -> Inputs:
    """Without wildcards, which no step would keep."""
    given = case.read()
    if case.has_protocol:
        return each(given, lambda machine: bind(machine, given.protocol)[0])

    def expanded(machine: Machine) -> Machine:
        if not machine.wildcards or machine.has_data:
            return machine
        return bind(machine, _all_in_a_row(all_machines(given)))[0]

    return each(given, expanded)


def _all_in_a_row(machines: list[Machine]) -> Protocol:
    """A protocol with every message that the machines name, for a wildcard to stand for."""
    messages = dict.fromkeys(
        message_of(machine.role, step)
        for machine in machines
        for step in machine.transitions
        if not step.action.is_silent and step.action.peer != machine.role
    )
    return Protocol(Interaction(n, *message, n + 1) for n, message in enumerate(messages))


def _is_complete(case: Case) -> bool:
    return all(getattr(case, part) is not None for part in TAKES[case.command].needs)


def _size(inputs: Inputs) -> tuple[int, ...]:
    edges, machines = inputs.protocol.interactions, all_machines(inputs)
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
        protocol=write_gt(inputs.protocol, bare=True) if case.has_protocol else None,
        machines=format_machines(inputs.machines) if inputs.machines else None,
        super=format_machines(inputs.supertype) if inputs.supertype else None,
        verdict=None,
    )


def _steps(case: Case, inputs: Inputs) -> Reductions:
    """The ways to make it smaller, boldest first."""
    if case.reorder:
        yield from canonical_steps(inputs)
    yield from _protocol_steps(inputs) if case.has_protocol else joint_steps(inputs)
    yield from single_steps(inputs)


def _protocol_steps(inputs: Inputs) -> Reductions:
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

    return each(inputs, suit)


def _skip(inputs: Inputs, skipped: list[Interaction], machines_too: bool) -> Inputs:
    """What follows each interaction takes the place of its choice; likewise for the machines' steps."""
    onward = {edge.source: edge.target for edge in skipped}

    def beyond(subterm: int) -> int:
        for _ in range(len(onward)):
            subterm = onward.get(subterm, subterm)
        return _END if subterm in onward else subterm

    def follow(machine: Machine) -> Machine:
        same = [t for t in machine.transitions if t.action == skipped[0].seen_by(machine.role)]
        return contract(same if skipped[1:] else same[:1], machine)

    edges = [replace(edge, target=beyond(edge.target)) for edge in inputs.protocol.interactions]
    inputs = _with_edges(inputs, edges, beyond(0))
    return each(inputs, follow) if machines_too else inputs


def _tidied(case: Case, inputs: Inputs) -> Inputs:
    """Without the machines of roles that are gone, and without unreachable states."""

    def trimmed(machine: Machine) -> Machine:
        states = reachable([machine.initial], lambda s: (t.target for t in machine.outgoing[s].values()))
        seen = set(states)
        kept = (transition for transition in machine.transitions if transition.source in seen)
        return machine.with_transitions(kept, (state for state in states if state in machine.finals))

    if case.has_protocol:
        machines = [machine for machine in inputs.machines if machine.role in inputs.protocol.roles]
        inputs = inputs._replace(machines=machines)
    return each(inputs, trimmed)
