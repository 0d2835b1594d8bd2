"""The `reordered` family: canonical machines with their steps moved about, to compare deciders on.

Nothing is guaranteed about these cases, so none has an expected verdict.
"""

from __future__ import annotations

from dataclasses import replace
from random import Random

from symcheck.campaign.case import REORDERING
from symcheck.campaign.generators.families import Instance
from symcheck.campaign.generators.mixed import TRIES, implementable_with_machines
from symcheck.formats import format_machines
from symcheck.formats.gt.writer import write_gt
from symcheck.model.graphs import reachable
from symcheck.model.machine import Machine, Transition

_KINDS_TRIED = 12  # A machine may have no place for any change, so the draws must end.


def reordered_instance(size: int, rng: Random, variant: str | None = None) -> Instance:
    command = variant or rng.choice(REORDERING)
    if command == "subtype":
        return _subtype_instance(size, rng)
    protocol, machines = implementable_with_machines(size, rng)
    changed = rng.choices(range(len(machines)), k=rng.choice((0, 1, 1, 1, 2)))
    for index in changed:
        machines[index] = with_steps_changed(machines[index], rng)
    capacity = rng.choice((0, 1, 1, 2, 3)) if rng.random() < 0.3 else None
    if command == "compatible":
        return Instance(command, None, format_machines(machines), None, capacity=capacity)
    if changed and rng.random() < 0.5:
        machines = [machines[index] for index in sorted(set(changed))]
    text = write_gt(protocol, bare=True)
    return Instance(command, text, format_machines(machines), None, reorder=True, capacity=capacity)


def _subtype_instance(size: int, rng: Random) -> Instance:
    suitable: list[Machine] = []
    while not suitable:
        suitable = list(filter(_is_directed, implementable_with_machines(size, rng)[1]))
    above = max(suitable, key=lambda machine: len(machine.transitions))
    candidates = (with_steps_changed(above, rng) for _ in range(TRIES))
    below = next(filter(_is_directed, candidates), above)
    return Instance("subtype", None, format_machines(below), None, format_machines(above))


def _is_directed(machine: Machine) -> bool:
    """Whether `subtype` takes the machine: each state only sends to one peer, receives from one, or ends."""
    for state, actions in machine.outgoing.items():
        channels = {(action.peer, action.direction) for action in actions}
        if len(channels) != (0 if state in machine.finals else 1):
            return False
    return True


def with_steps_changed(machine: Machine, rng: Random) -> Machine:
    """The machine with at most one change. A kind that finds no place in it gives way to another."""
    for _ in range(_KINDS_TRIED):
        (change,) = rng.choices((_swapped, _ahead, _dropped, _added), weights=(20, 6, 1, 1))
        if (other := change(machine, rng)) != machine:
            return other
    return machine


def _new_state(machine: Machine) -> str:
    return f"n{len(machine.states)}"


def _swapped(machine: Machine, rng: Random) -> Machine:
    """Two neighbouring steps change places. Each channel keeps its order."""
    pairs = [
        (first, second)
        for first in machine.transitions
        for second in machine.outgoing[first.target].values()
        if (first.action.peer, first.action.direction) != (second.action.peer, second.action.direction)
        and second.action not in machine.outgoing[first.source]
    ]
    if not pairs:
        return machine
    first, second = rng.choice(pairs)
    between = _new_state(machine)
    steps = [step for step in machine.transitions if step != first]
    steps.append(Transition(first.source, second.action, between))
    steps.append(Transition(between, first.action, second.target))
    return machine.with_transitions(steps)


def _ahead(machine: Machine, rng: Random) -> Machine:
    """A send of a loop is made once more at the start, so that the machine stays a round ahead."""
    sends = [step for step in machine.transitions if step.action.is_send and _is_on_a_loop(machine, step)]
    if not sends:
        return machine
    start = _new_state(machine)
    early = Transition(start, rng.choice(sends).action, machine.initial)
    return Machine(machine.role, start, sorted(machine.finals), [early, *machine.transitions])


def _is_on_a_loop(machine: Machine, step: Transition) -> bool:
    onward = reachable([step.target], lambda state: (t.target for t in machine.outgoing[state].values()))
    return step.source in onward


def _dropped(machine: Machine, rng: Random) -> Machine:
    if not machine.transitions:
        return machine
    victim = rng.choice(machine.transitions)
    return machine.with_transitions(step for step in machine.transitions if step != victim)


def _added(machine: Machine, rng: Random) -> Machine:
    """One of the machine's own actions, as another choice of some state, or else just after some step."""
    if not machine.transitions:
        return machine
    action, place = rng.choice(machine.transitions).action, rng.choice(machine.transitions)
    if action not in machine.outgoing[place.source]:
        return machine.with_transitions([*machine.transitions, replace(place, action=action)])
    between = _new_state(machine)
    steps = [replace(step, target=between) if step == place else step for step in machine.transitions]
    return machine.with_transitions([*steps, Transition(between, action, place.target)])
