"""Clauses for the conditions on one machine, over the variables d[s,G]."""

from __future__ import annotations

from collections.abc import Iterator, Set

from symcheck.model.machine import Action, Machine
from symcheck.model.question import Condition, Fault, Question
from symcheck.symbolic.availability.messages import Messages, races_after, wanted
from symcheck.symbolic.decorations.horn import Horn
from symcheck.symbolic.decorations.regions import Region, Regions


def decorate(
    horn: Horn, machine: Machine, regions: Regions, kind: str = "d"
) -> dict[tuple[str, Region], int]:
    """d[s,G]: the initial pair holds, and pairs are closed under silent edges and shared actions."""

    outgoing = machine.outgoing

    def steps(cell: tuple[str, Region]) -> list[tuple[str, Region]]:
        state, region = cell
        following, has = [(state, after) for after in region.silent] if region.silent else [], outgoing[state]
        for action, edges in region.offers.items():
            if action in has:
                for edge in edges:
                    following.append((has[action].target, regions[edge.target]))
        return following

    axes = [machine.states, regions.values()]
    return horn.relation((kind, machine.role), (machine.initial, regions[0]), steps, axes)


def encode_machine(horn: Horn, question: Question, machine: Machine, regions: Regions) -> None:
    """C1 for `verify`, and C2' for `refine`."""
    role = machine.role
    sent = question.protocol.alphabet(role).keys()
    summaries: dict[str, tuple[list[Action], list[Messages]]] = {}
    for (state, region), d in decorate(horn, machine, regions).items():
        has = machine.outgoing[state]
        if len(has) == 1 and has.keys() == region.offers.keys():
            continue  # Each has the other's one step, and no other.
        if state not in summaries:
            summaries[state] = (
                [x for x in has if x.is_send],
                wanted(role, (x for x in has if x in sent), question.network),
            )
        sends, receives = summaries[state]
        if any(map(region.cannot_reach, sends)):
            horn.forbid(Fault(Condition.SEND_VALIDITY, role, state), d)
        for condition in _omissions(question, machine, state, region):
            horn.forbid(Fault(condition, role, state), d)
        if receives and len(has) > 1:
            races = (
                race
                for x, edges in region.offers.items()
                if x in has
                for edge in edges
                for race in races_after(role, x, edge.target, receives, question.rules)
            )
            horn.forbid_races(Fault(Condition.RECEIVE_VALIDITY, role, state), races, d)


def _omissions(question: Question, machine: Machine, state: str, region: Region) -> Iterator[Condition]:
    """The conditions that `state` violates by lacking something, if `region` decorates it."""
    has = machine.outgoing[state]
    if region.ends and state not in machine.finals:
        yield Condition.FINAL_STATE
    lacked = [x for x in region.offers if x not in has]
    if lacked and question.command == "verify":
        yield Condition.TRANSITION_EXHAUSTIVITY
    elif lacked:
        if not all(x.is_send for x in lacked):
            yield Condition.RECEIVE_EXHAUSTIVITY
        if any(x.is_send for x in lacked) and not any(x.is_send for x in has):
            yield Condition.SEND_PRESERVATION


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
        if any(x.is_send and x not in supertype.outgoing[t] for x in machine.outgoing[s]):
            horn.forbid(Fault(Condition.SEND_SUBTYPE_VALIDITY, machine.role, s), triple)


def encode_printed_subtype(
    horn: Horn, question: Question, supertype: Machine, regions: Regions, decorated: Set[str]
) -> None:
    """The paper's C2, over paired[s,t] and the supertype's decorations; `decorated` has each t with one."""
    role = supertype.role
    machine = question.machine(role)

    def steps(cell: tuple[str, str]) -> Iterator[tuple[str, str]]:
        for action, below in machine.outgoing[cell[0]].items():
            if above := supertype.outgoing[cell[1]].get(action):
                yield below.target, above.target

    d: dict[str, list[tuple[Region, int]]] = {t: [] for t in supertype.states}
    for (t, region), variable in decorate(horn, supertype, regions, "d_super").items():
        d[t].append((region, variable))
    initial, axes = (machine.initial, supertype.initial), [machine.states, supertype.states]
    for (s, t), paired in horn.relation(("paired", role), initial, steps, axes).items():
        if t not in decorated:
            continue
        horn.deadline.check()
        for region, variable in d[t]:
            for condition in _omissions(question, machine, s, region):
                horn.forbid(Fault(condition, role, s), paired, variable)
        receives = wanted(role, machine.outgoing[s], question.network)
        for x in machine.outgoing[s]:
            above = supertype.outgoing[t].get(x)
            if above and above.target in decorated:
                for region, variable in d[above.target]:
                    races = races_after(role, x, region.subterm, receives, "paper")
                    horn.forbid_races(Fault(Condition.RECEIVE_VALIDITY, role, s), races, paired, variable)
            elif x.is_send:
                horn.forbid(Fault(Condition.SEND_SUBTYPE_VALIDITY, role, s), paired)
