"""Test-case reduction: making a case smaller while it keeps some property, such as a disagreement.

The method is greedy shrinking, as in property-based testing. It tries each reduction of `reductions.py` in
turn, and takes any that makes the case smaller and keeps the property. It ends at a local minimum, where no
single reduction does. Each candidate is written out and read back, so it is what a decider would be given.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from symcheck.campaign.case import Case, Inputs
from symcheck.campaign.crosschecking.reductions import all_machines, each, message_of, reductions
from symcheck.formats import format_machines
from symcheck.formats.gt.writer import write_gt
from symcheck.model.binding import bind
from symcheck.model.commands import TAKES
from symcheck.model.errors import InputError
from symcheck.model.graphs import reachable
from symcheck.model.limits import Deadline
from symcheck.model.machine import Machine
from symcheck.model.protocol import Interaction, Protocol


def shrink(case: Case, keeps: Callable[[Case], bool], deadline: Deadline) -> Case:
    """A case that `keeps` accepts and no one reduction makes smaller, unless the deadline comes first."""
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
    # After a success, go on from the same place among the reductions. A whole round without one is the end.
    skip = 0
    while True:
        for index, reduced in enumerate(reductions(case, best)):
            if deadline.remaining() <= 0:
                return case
            if index < skip:
                continue
            try:
                candidate = _written(case, _tidied(case, reduced()))
                inputs = candidate.read()
            except InputError:
                continue
            is_complete = all(getattr(candidate, part) is not None for part in TAKES[case.command].needs)
            if is_complete and candidate not in tried and size_of(inputs) < size_of(best):
                tried.add(candidate)
                if keeps(candidate):
                    case, best, skip = candidate, inputs, max(index, 1)
                    break
        else:
            if not skip:
                return case
            skip = 0


def _spelt_out(case: Case) -> Inputs:
    """The case's inputs with the wildcards of its machines expanded, since no reduction would keep them."""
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


def size_of(inputs: Inputs) -> tuple[int, ...]:
    """What shrinking lowers, in lexicographic order: interactions, loops, transitions, data, and states."""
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


def _tidied(case: Case, inputs: Inputs) -> Inputs:
    """The inputs without the machines of roles that are gone, and without unreachable states."""

    def trimmed(machine: Machine) -> Machine:
        states = reachable([machine.initial], lambda s: (t.target for t in machine.outgoing[s].values()))
        seen = set(states)
        kept = (transition for transition in machine.transitions if transition.source in seen)
        return machine.with_transitions(kept, (state for state in states if state in machine.finals))

    if case.has_protocol:
        machines = [machine for machine in inputs.machines if machine.role in inputs.protocol.roles]
        inputs = inputs._replace(machines=machines)
    return each(inputs, trimmed)
