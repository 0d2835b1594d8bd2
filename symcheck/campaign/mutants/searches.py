"""The mutants of `system`, `compatible` and `subtype`: deciders that answer another question than was asked.

Each changes the question, by bounding the queues or ignoring a part of the machines, and has symcheck decide
that. These are the slips of a model checker's front end, and are fewer than the mutants of `conditions.py`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from symcheck.campaign.case import Case, Inputs
from symcheck.model.machine import Machine, Transition
from symcheck.model.network import NETWORKS

Changed = Callable[[], tuple[Case, Inputs]]
"""Makes the question that a mutant really answers."""
_CAPACITIES = (0, 1, 2, 3, 4)  # Those that model checkers are usually run with.


def mutants_of(case: Case, inputs: Inputs) -> Iterator[tuple[str, Changed]]:
    def asking(**options: Any) -> Changed:
        return lambda: (replace(case, **options), inputs)

    def with_machines(change: Callable[[Machine], Machine]) -> Changed:
        above = inputs.supertype
        return lambda: (
            case,
            Inputs(inputs.protocol, list(map(change, inputs.machines)), above and list(map(change, above))),
        )

    for mistake, change in _CHANGES.items():
        yield mistake, with_machines(change)
    if case.command == "subtype":
        assert inputs.supertype
        swapped = Inputs(inputs.protocol, inputs.supertype, inputs.machines)
        yield "the machine and the supertype had changed places", lambda: (case, swapped)
        return
    for network in (name for name in NETWORKS if name != (case.network or "p2p")):
        yield f"the network were {network}", asking(network=network)
    if case.command == "system":
        yield "the protocol did not matter", asking(command="compatible", reorder=None)
        yield (
            f"steps {'had to' if case.reorder else 'need not'} keep the protocol's order",
            asking(reorder=not case.reorder, capacity=None),
        )
        yield "each machine had to pass `verify`", asking(command="verify", reorder=None, capacity=None)
    if case.command == "compatible" or case.reorder:
        for capacity in _CAPACITIES:
            yield f"queues had the capacity {capacity}", asking(capacity=capacity)


def _with_finals(are_final: Callable[[Machine, str], bool], machine: Machine) -> Machine:
    return machine.with_transitions(machine.transitions, (s for s in machine.states if are_final(machine, s)))


def _keeping(is_kept: Callable[[Machine, Transition], bool], machine: Machine) -> Machine:
    return machine.with_transitions(step for step in machine.transitions if is_kept(machine, step))


def _is_first(count: int, machine: Machine, step: Transition) -> bool:
    """Whether the step is a receive, or among the first so many sends of its state."""
    sends = [action for action in machine.outgoing[step.source] if action.is_send]
    return not step.action.is_send or step.action in sends[:count]


def _prefers(sends: bool, machine: Machine, step: Transition) -> bool:
    """Whether the step is of the preferred kind, or its state has none of that kind."""
    return step.action.is_send == sends or all(x.is_send != sends for x in machine.outgoing[step.source])


def _without_labels(machine: Machine) -> Machine:
    steps = {
        (t.source, t.action[:2]): replace(t, action=t.action._replace(label="m")) for t in machine.transitions
    }
    return machine.with_transitions(steps.values())


_CHANGES: dict[str, Callable[[Machine], Machine]] = {
    "every state were final": partial(_with_finals, lambda *_: True),
    "just the states with no transitions were final": partial(_with_finals, lambda m, s: not m.outgoing[s]),
    "a state with no transitions were final": partial(
        _with_finals, lambda m, s: s in m.finals or not m.outgoing[s]
    ),
    "a final state could have no transitions": partial(_keeping, lambda m, t: t.source not in m.finals),
    "a final state never sent": partial(
        _keeping, lambda m, t: t.source not in m.finals or not t.action.is_send
    ),
    "only a state's first send were tried": partial(_keeping, partial(_is_first, 1)),
    "only a state's first two sends were tried": partial(_keeping, partial(_is_first, 2)),
    "a state that can send never received": partial(_keeping, partial(_prefers, True)),
    "a state that can receive never sent": partial(_keeping, partial(_prefers, False)),
    "a transition to the same state did not count": partial(_keeping, lambda _, t: t.source != t.target),
    "labels did not matter": _without_labels,
}
