"""Clauses for the conditions on one machine, over the variables d[s,G]."""

from __future__ import annotations

from collections.abc import Iterator, Set

from symcheck.model.machine import Machine
from symcheck.model.question import Condition, Fault, Question
from symcheck.symbolic.availability.messages import awaited, races_after, races_from, wanted
from symcheck.symbolic.decorations.conditions import OF_COMMAND, PRINTED_SUBTYPE, sends, violated
from symcheck.symbolic.decorations.regions import Region, Regions
from symcheck.symbolic.grid.horn import Horn


def decorate(
    horn: Horn, machine: Machine, regions: Regions, kind: str = "d"
) -> dict[tuple[str, Region], int]:
    """d[s,G]: the initial pair holds, and pairs are closed under silent edges and shared actions."""

    def steps(cell: tuple[str, Region]) -> Iterator[tuple[str, Region]]:
        state, region = cell
        has = machine.outgoing[state]
        for after in region.silent:
            yield state, after
        for action, edges in region.offers.items():
            if action in has:
                for edge in edges:
                    yield has[action].target, regions[edge.target]

    axes = [machine.states, regions.values()]
    return horn.relation((kind, machine.role), (machine.initial, regions[0]), steps, axes)


def encode_machine(horn: Horn, question: Question, machine: Machine, regions: Regions) -> None:
    """C1 for `verify`, and C2' for `refine`."""
    role, required = machine.role, OF_COMMAND[question.command]
    d = decorate(horn, machine, regions)
    for state, has in machine.outgoing.items():
        own_sends, receives = sends(has), awaited(question, role, has)
        for region in regions.values():
            for condition in violated(machine, state, own_sends, region):
                if condition in required:
                    horn.forbid(Fault(condition, role, state), d[state, region])
            races = races_from(role, region.offers, has, receives, question.rules)
            horn.forbid_races(Fault(Condition.RECEIVE_VALIDITY, role, state), races, d[state, region])


def encode_subtype(horn: Horn, machine: Machine, supertype: Machine, regions: Regions) -> None:
    """Send subtype validity, over triple[s,t,G]: one word leads to all three."""

    def steps(cell: tuple[str, str, Region]) -> Iterator[tuple[str, str, Region]]:
        s, t, region = cell
        for after in region.silent:
            yield s, t, after
        for action, edges in region.offers.items():
            below, above = machine.outgoing[s].get(action), supertype.outgoing[t].get(action)
            if below and above:
                for edge in edges:
                    yield below.target, above.target, regions[edge.target]

    initial = machine.initial, supertype.initial, regions[0]
    axes = [machine.states, supertype.states, regions.values()]
    for (s, t, _), triple in horn.relation(("triple", machine.role), initial, steps, axes).items():
        if any(send not in supertype.outgoing[t] for send in sends(machine.outgoing[s])):
            horn.forbid(Fault(Condition.SEND_SUBTYPE_VALIDITY, machine.role, s), triple)


def encode_printed_subtype(
    horn: Horn, question: Question, supertype: Machine, regions: Regions, decorated: Set[str]
) -> None:
    """The paper's C2, over paired[s,t] and the supertype's decorations; `decorated` has each t with one."""
    role = supertype.role
    machine = question.machine(role)

    def steps(cell: tuple[str, str]) -> Iterator[tuple[str, str]]:
        s, t = cell
        for action, below in machine.outgoing[s].items():
            if action in supertype.outgoing[t]:
                yield below.target, supertype.outgoing[t][action].target

    d = decorate(horn, supertype, regions, "d_super")
    initial, axes = (machine.initial, supertype.initial), [machine.states, supertype.states]
    for (s, t), paired in horn.relation(("paired", role), initial, steps, axes).items():
        if t not in decorated:
            continue
        horn.deadline.check()
        has = machine.outgoing[s]
        own_sends, receives = sends(has), wanted(role, has, question.network)
        for region in regions.values():
            for condition in violated(machine, s, own_sends, region):
                if condition in PRINTED_SUBTYPE:
                    horn.forbid(Fault(condition, role, s), paired, d[t, region])
        for x in has:
            above = supertype.outgoing[t].get(x)
            if above and above.target in decorated:
                for region in regions.values():
                    races = races_after(role, x, region.subterm, receives, "paper")
                    fault = Fault(Condition.RECEIVE_VALIDITY, role, s)
                    horn.forbid_races(fault, races, paired, d[above.target, region])
            elif x.is_send:
                horn.forbid(Fault(Condition.SEND_SUBTYPE_VALIDITY, role, s), paired)
