"""The ways to make a case's machines smaller."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import combinations, product

from symcheck.campaign.case import Inputs, roles_named
from symcheck.campaign.generators.mutations import renamed
from symcheck.model.machine import Machine, Transition

Reductions = Iterator[Callable[[], Inputs]]
"""Each is made only when it is tried."""
_Message = tuple[str, str, str]
"""Sender, receiver and label."""


def all_machines(inputs: Inputs) -> list[Machine]:
    return [*inputs.machines, *(inputs.supertype or ())]


def each(inputs: Inputs, change: Callable[[Machine], Machine]) -> Inputs:
    supertype = inputs.supertype and list(map(change, inputs.supertype))
    return Inputs(inputs.protocol, list(map(change, inputs.machines)), supertype)


def contract(transitions: list[Transition], machine: Machine) -> Machine:
    return renamed(_without(transitions, machine), {t.target: t.source for t in transitions})


def message_of(role: str, step: Transition) -> _Message:
    peer, _, label = step.action
    return (role, peer, label) if step.action.is_send else (peer, role, label)


def single_steps(inputs: Inputs) -> Reductions:
    """Each changes one machine."""
    for machine in all_machines(inputs):
        for transition in machine.transitions:
            yield partial(_change, inputs, machine, partial(_without, [transition]))
            yield partial(_change, inputs, machine, partial(contract, [transition]))
        for state in machine.states:
            finals = [other for other in machine.states if other in machine.finals and other != state]
            yield partial(_change, inputs, machine, partial(_with_finals, finals))


def canonical_steps(inputs: Inputs) -> Reductions:
    """Each leaves one more role to its canonical machine."""
    for machine in inputs.machines:
        yield partial(_without_machine, inputs, machine.role)


def joint_steps(inputs: Inputs) -> Reductions:
    """With no protocol to follow, machines stay in step only if a change is made to them together."""
    machines = all_machines(inputs)
    for role in roles_named(machines):
        yield partial(_without_role, inputs, role)
    uses: dict[_Message, list[tuple[Machine, Transition]]] = {}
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
    """The machine ends where it could have taken one of these."""
    ends = {step.source for step in transitions}
    kept = (step for step in machine.transitions if step.source not in ends)
    return machine.with_transitions(kept, sorted(machine.finals | ends))


def _without(transitions: list[Transition], machine: Machine) -> Machine:
    dropped = set(transitions)
    return machine.with_transitions(t for t in machine.transitions if t not in dropped)


def _with_finals(finals: Iterable[str], machine: Machine) -> Machine:
    return machine.with_transitions(machine.transitions, finals)


def _change(inputs: Inputs, machine: Machine, change: Callable[[Machine], Machine]) -> Inputs:
    return each(inputs, lambda other: change(other) if other is machine else other)
