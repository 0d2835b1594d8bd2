"""The reductions that `shrinking.py` tries: each takes one piece out of a case's protocol or machines."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, product

from symcheck.campaign.case import Case, Inputs, roles_named
from symcheck.campaign.generators.implementable import END, Message
from symcheck.campaign.generators.mutations import renamed
from symcheck.model.data import Data
from symcheck.model.machine import Machine, Transition
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.terms import joined

Reductions = Iterator[Callable[[], Inputs]]
"""Each is a function that makes the smaller inputs, so that one which is skipped costs nothing."""


def reductions(case: Case, inputs: Inputs) -> Reductions:
    """The ways to make a case's inputs smaller, boldest first."""
    if case.reorder:  # A role with no machine then has its canonical one.
        yield from (partial(_without_machine, inputs, machine.role) for machine in inputs.machines)
    yield from _of_the_protocol(inputs) if case.has_protocol else _of_machines_together(inputs)
    yield from _of_one_machine(inputs)


def _of_the_protocol(inputs: Inputs) -> Reductions:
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


def _with_edges(inputs: Inputs, edges: Iterable[Interaction], root: int = 0) -> Inputs:
    return inputs._replace(protocol=Protocol(edges, root, registers=inputs.protocol.registers))


def _drop(inputs: Inputs, dropped: Interaction) -> Inputs:
    return _with_edges(inputs, (edge for edge in inputs.protocol.interactions if edge is not dropped))


def _cut_after(inputs: Inputs, last: Interaction) -> Inputs:
    edges = (replace(edge, target=END) if edge is last else edge for edge in inputs.protocol.interactions)
    return _with_edges(inputs, edges)


def _simpler(data: Data | None) -> Iterator[Data]:
    """The data without its updates, and then without each conjunct of its guard in turn."""
    if data and data.updates:
        yield replace(data, updates=())
    if data and data.guard:
        guard = data.guard
        tests = guard.operands if guard.operator == "and" else (guard,)
        yield from (replace(data, guard=joined("and", tests[:n] + tests[n + 1 :])) for n in range(len(tests)))


def _with_data(inputs: Inputs, changed: Interaction, data: Data) -> Inputs:
    edges = (replace(edge, data=data) if edge is changed else edge for edge in inputs.protocol.interactions)
    return _with_edges(inputs, edges)


def _relaxed(reduced: Callable[[], Inputs]) -> Inputs:
    """Reduce the protocol, and suit the machines to it: final anywhere, and with no send that it lacks."""
    inputs = reduced()

    def suit(machine: Machine) -> Machine:
        known = inputs.protocol.alphabet(machine.role)
        kept = (t for t in machine.transitions if t.action in known or not t.action.is_send)
        return machine.with_transitions(kept, machine.states)

    return each(inputs, suit)


def _skip(inputs: Inputs, skipped: list[Interaction], machines_too: bool) -> Inputs:
    """Put what follows each skipped interaction in the place of its choice. The machines may do likewise."""
    onward = {edge.source: edge.target for edge in skipped}

    def beyond(subterm: int) -> int:
        for _ in range(len(onward)):
            subterm = onward.get(subterm, subterm)
        return END if subterm in onward else subterm

    def follow(machine: Machine) -> Machine:
        same = [t for t in machine.transitions if t.action == skipped[0].seen_by(machine.role)]
        return _contracted(same if skipped[1:] else same[:1], machine)

    edges = [replace(edge, target=beyond(edge.target)) for edge in inputs.protocol.interactions]
    inputs = _with_edges(inputs, edges, beyond(0))
    return each(inputs, follow) if machines_too else inputs


def all_machines(inputs: Inputs) -> list[Machine]:
    return [*inputs.machines, *(inputs.supertype or ())]


def each(inputs: Inputs, change: Callable[[Machine], Machine]) -> Inputs:
    """The inputs with a change made to every machine, the supertype's too."""
    supertype = inputs.supertype and list(map(change, inputs.supertype))
    return Inputs(inputs.protocol, list(map(change, inputs.machines)), supertype)


def _contracted(transitions: list[Transition], machine: Machine) -> Machine:
    """The machine without these transitions, and with each one's target renamed to its source."""
    return renamed(_without(transitions, machine), {t.target: t.source for t in transitions})


def message_of(role: str, step: Transition) -> Message:
    peer, _, label = step.action
    return (role, peer, label) if step.action.is_send else (peer, role, label)


def _of_one_machine(inputs: Inputs) -> Reductions:
    for machine in all_machines(inputs):
        for transition in machine.transitions:
            yield partial(_change, inputs, machine, partial(_without, [transition]))
            yield partial(_change, inputs, machine, partial(_contracted, [transition]))
        for state in machine.states:
            finals = [other for other in machine.states if other in machine.finals and other != state]
            unmarked = partial(Machine.with_transitions, transitions=machine.transitions, finals=finals)
            yield partial(_change, inputs, machine, unmarked)


def _of_machines_together(inputs: Inputs) -> Reductions:
    """With no protocol to follow, machines stay in step only if a change is made to them together."""
    machines = all_machines(inputs)
    for role in roles_named(machines):
        yield partial(_without_role, inputs, role)
    uses: dict[Message, list[tuple[Machine, Transition]]] = {}
    for machine in machines:
        # A supertype may have another name for the role of the machine that replaces it.
        role = machines[0].role if inputs.supertype else machine.role
        for step in machine.transitions:
            uses.setdefault(message_of(role, step), []).append((machine, step))
    changes = (_bypassed, _without, _ended_at)
    for some, change in product(uses.values(), changes):
        yield partial(_together, inputs, some, change)
    for some in uses.values():
        for one, other in combinations(some, 2):
            if one[0] is not other[0]:
                yield from (partial(_together, inputs, [one, other], change) for change in changes)


def _together(
    inputs: Inputs,
    uses: list[tuple[Machine, Transition]],
    change: Callable[[list[Transition], Machine], Machine],
) -> Inputs:
    return each(inputs, lambda machine: change([step for user, step in uses if user is machine], machine))


def _without_machine(inputs: Inputs, role: str) -> Inputs:
    return inputs._replace(machines=[machine for machine in inputs.machines if machine.role != role])


def _without_role(inputs: Inputs, role: str) -> Inputs:
    def unaware(machine: Machine) -> Machine:
        return _bypassed([step for step in machine.transitions if step.action.peer == role], machine)

    return each(_without_machine(inputs, role), unaware)


def _bypassed(transitions: list[Transition], machine: Machine) -> Machine:
    """The two ends of each transition become one state, even where several are in a row."""
    merged_into: dict[str, str] = {}

    def name(state: str) -> str:
        while state in merged_into:
            state = merged_into[state]
        return state

    for step in transitions:
        if name(step.source) != name(step.target):
            merged_into[name(step.target)] = name(step.source)
    return renamed(_without(transitions, machine), {state: name(state) for state in merged_into})


def _ended_at(transitions: list[Transition], machine: Machine) -> Machine:
    """The machine ends in each state from which it could have taken one of the transitions."""
    ends = {step.source for step in transitions}
    kept = (step for step in machine.transitions if step.source not in ends)
    return machine.with_transitions(kept, sorted(machine.finals | ends))


def _without(transitions: list[Transition], machine: Machine) -> Machine:
    dropped = set(transitions)
    return machine.with_transitions(t for t in machine.transitions if t not in dropped)


def _change(inputs: Inputs, machine: Machine, change: Callable[[Machine], Machine]) -> Inputs:
    return each(inputs, lambda other: change(other) if other is machine else other)
