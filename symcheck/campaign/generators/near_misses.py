"""Near misses: cases one edit away from another, and so often on the other side of a verdict.

The edits aim at what tells deciders apart: a branch that a role cannot tell from its sibling, a chain of
roles that wait for one another, a message behind another in its queue, a loop, and a receive that may come
early. Every case that comes out has an implementable protocol, unless it is for `check`, and a supertype that
refines it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from random import Random

from symcheck.campaign.case import Case, Inputs
from symcheck.campaign.generators.implementable import END
from symcheck.campaign.generators.mutations import merged, mutated
from symcheck.campaign.generators.reordered import with_steps_changed
from symcheck.campaign.mutants.conditions import faults
from symcheck.campaign.mutants.mistakes import Mistakes
from symcheck.execution.projection import canonical_machine
from symcheck.formats import format_machines, parse_protocol
from symcheck.formats.gt.writer import write_gt
from symcheck.model.errors import InputError
from symcheck.model.limits import DEFAULT_LIMITS, Deadline
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.names import fresh_name
from symcheck.model.network import NETWORKS
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.question import Question

Edges = list[Interaction]
_ROLES, _LABELS = "pqrstuv", "aabbc"
_MOST_STATES_TO_UNROLL = 7
_NEW = 10**6  # A subterm that no small protocol has.


def near_miss(case: Case, rng: Random, most: int) -> Case | None:
    """The case after an edit. None if that breaks a precondition, or makes more than `most` interactions."""
    protocol, machines, supertype = case.read()
    network = NETWORKS[case.network or "p2p"]
    try:
        if case.command == "check" or (case.has_protocol and rng.random() < 0.45):
            protocol = _edited(protocol, rng)
            if not 0 < len(protocol.interactions) <= most:
                return None
            if case.command != "check":
                if not _holds(Question("check", protocol, network=network)):
                    return None
                machines, supertype = _refitted(case, Inputs(protocol, machines, supertype), rng)
        elif supertype and rng.random() < 0.4:
            supertype = [_machine_edited(case, supertype[0], protocol, rng)]
        else:
            index = rng.randrange(len(machines))
            machines[index] = _machine_edited(case, machines[index], protocol, rng)
    except InputError:
        return None
    has_a_precondition = case.command == "refine" and supertype
    if has_a_precondition and not _holds(
        Question("refine", protocol, tuple(supertype or ()), network=network)
    ):
        return None
    return case.asking(
        case.id,
        protocol=write_gt(protocol, bare=True) if case.has_protocol else None,
        machines=format_machines(machines) if machines else None,
        super=format_machines(supertype) if supertype else None,
    )


def _holds(question: Question) -> bool:
    return next(faults(question, Mistakes()), None) is None


def _refitted(case: Case, inputs: Inputs, rng: Random) -> tuple[list[Machine], list[Machine] | None]:
    """Machines for an edited protocol. One is kept, so that an edit far from it can make or undo a race."""
    protocol, machines, supertype = inputs
    canonical = {
        role: canonical_machine(protocol, role, DEFAULT_LIMITS, Deadline()) for role in protocol.roles
    }
    kept = [machine for machine in machines if machine.role in canonical and rng.random() < 0.7]
    if case.command == "refine":
        if kept:
            return kept, supertype
        own = canonical[rng.choice(protocol.roles)]
        return [_machine_edited(case, own, protocol, rng)], supertype and [merged(own, rng)]
    unusual = [machine for machine in kept if machine != canonical[machine.role]]
    if unusual:
        largest = max(unusual, key=lambda m: len(m.transitions) - len(canonical[m.role].transitions))
        canonical[largest.role] = largest
    return list(canonical.values()), None


def _machine_edited(case: Case, machine: Machine, protocol: Protocol, rng: Random) -> Machine:
    if case.command in ("compatible", "subtype") or case.reorder:
        edits = [with_steps_changed, with_steps_changed, _with_a_state_split, _with_a_label_changed]
        return rng.choice([*edits, _with_a_final_mark_changed])(machine, rng)
    if rng.random() < 0.55:
        return mutated(machine, protocol, rng)
    edits = [_with_a_state_split, _with_a_label_changed, _with_a_peer_changed, _with_a_final_mark_changed]
    return rng.choice([*edits, unrolled, *[_with_a_receive_from_elsewhere] * 2])(machine, rng)


def _with_a_state_split(machine: Machine, rng: Random) -> Machine:
    """One transition gets a copy of its target. That matters once an edit changes one of the two."""
    if not machine.transitions:
        return machine
    step, copy = rng.choice(machine.transitions), fresh_name("x", machine.outgoing)
    steps = [replace(other, target=copy) if other is step else other for other in machine.transitions]
    steps += (replace(other, source=copy) for other in machine.outgoing[step.target].values())
    finals = machine.finals | {copy} if step.target in machine.finals else machine.finals
    return machine.with_transitions(steps, sorted(finals))


def unrolled(machine: Machine, _: Random) -> Machine:
    """Each loop goes on in a copy of the machine, so that a later edit may show only in round two."""
    order = {state: index for index, state in enumerate(machine.states)}
    if len(order) > _MOST_STATES_TO_UNROLL or all(
        order[t.target] > order[t.source] for t in machine.transitions
    ):
        return machine
    again = {state: fresh_name(f"again_{state}", order) for state in order}
    first = (
        replace(step, target=again[step.target]) if order[step.target] <= order[step.source] else step
        for step in machine.transitions
    )
    second = (replace(t, source=again[t.source], target=again[t.target]) for t in machine.transitions)
    finals = sorted(machine.finals)
    return machine.with_transitions([*first, *second], [*finals, *map(again.__getitem__, finals)])


def _with_an_action_changed(machine: Machine, rng: Random, change: Callable[[Action], Action]) -> Machine:
    """One transition has the changed action in place of its own, or beside it."""
    if not machine.transitions:
        return machine
    step, is_kept = rng.choice(machine.transitions), rng.random() < 0.5
    steps = [other for other in machine.transitions if is_kept or other is not step]
    return machine.with_transitions([*steps, replace(step, action=change(step.action))])


def _with_a_label_changed(machine: Machine, rng: Random) -> Machine:
    return _with_an_action_changed(machine, rng, lambda x: x._replace(label=rng.choice(_LABELS)))


def _with_a_peer_changed(machine: Machine, rng: Random) -> Machine:
    return _with_an_action_changed(
        machine, rng, lambda x: x._replace(peer=rng.choice(machine.transitions).action.peer)
    )


def _with_a_final_mark_changed(machine: Machine, rng: Random) -> Machine:
    return machine.with_transitions(
        machine.transitions, sorted(machine.finals ^ {rng.choice(machine.states)})
    )


def _with_a_receive_from_elsewhere(machine: Machine, rng: Random) -> Machine:
    """Some state also has a receive of another state, which is a race if its message can be there already."""
    receives = [step for step in machine.transitions if not step.action.is_send]
    if not receives:
        return machine
    step, state = rng.choice(receives), rng.choice(machine.transitions).source
    early = Transition(state, step.action, rng.choice([step.target, step.target, state]))
    return machine.with_transitions([*machine.transitions, early])


def _edited(protocol: Protocol, rng: Random) -> Protocol:
    """The protocol after one or two edits, read back. Raises `InputError` if it is ill-formed."""
    for _ in range(rng.choice((1, 1, 2))):
        spare = next((role for role in _ROLES if role not in protocol.roles), protocol.roles[0])
        edit, edge = rng.choice(_EDITS), rng.choice(protocol.interactions)
        roles = [*protocol.roles, *protocol.roles, spare]
        protocol = parse_protocol(
            write_gt(Protocol(edit(list(protocol.interactions), edge, roles, rng)), bare=True)
        )
        if not protocol.interactions:
            break
    return protocol


def _replaced(edges: Edges, old: Interaction, *new: Interaction) -> Edges:
    index = edges.index(old)
    return [*edges[:index], *new, *edges[index + 1 :]]


def _inserted(edges: Edges, edge: Interaction, roles: list[str], rng: Random) -> Edges:
    """A message follows the edge. Often its receiver passes the news on, or its sender sends again."""
    sender = rng.choice([edge.receiver, edge.receiver, edge.sender, rng.choice(roles)])
    added = Interaction(_NEW, sender, rng.choice(roles), rng.choice(_LABELS), edge.target)
    return _replaced(edges, edge, replace(edge, target=_NEW), added)


def _relayed(edges: Edges, edge: Interaction, roles: list[str], rng: Random) -> Edges:
    """The message goes by way of a third role, which makes a chain of waiting roles longer."""
    between = rng.choice([roles[-1], rng.choice(roles)])
    first, second = replace(edge, receiver=between, target=_NEW), replace(edge, source=_NEW, sender=between)
    return _replaced(edges, edge, first, second)


def _prefixed(edges: Edges, _: Interaction, roles: list[str], rng: Random) -> Edges:
    """A message comes before all else, so that the roles have another order, and loops start later."""
    later = [replace(e, source=e.source or _NEW, target=e.target or _NEW) for e in edges]
    return [Interaction(0, rng.choice(roles), rng.choice(roles), rng.choice(_LABELS), _NEW), *later]


def _branched(edges: Edges, edge: Interaction, roles: list[str], rng: Random) -> Edges:
    """The edge gets a sibling. With the same continuation, no third role can tell the two apart."""
    target = rng.choice([edge.target, edge.target, END, rng.choice(edges).source, rng.choice(edges).target])
    receiver = rng.choice([edge.receiver, edge.receiver, rng.choice(roles)])
    sibling = replace(edge, receiver=receiver, label=rng.choice("abcd"), target=target)
    return _replaced(edges, edge, *rng.sample([edge, sibling], 2))


def _skipped(edges: Edges, edge: Interaction, _: list[str], rng: Random) -> Edges:
    if sum(other.source == edge.source for other in edges) > 1:
        return _replaced(edges, edge)
    return [replace(other, target=edge.target) if other.target == edge.source else other for other in edges]


def _retargeted(edges: Edges, edge: Interaction, _: list[str], rng: Random) -> Edges:
    """The last edge of a branch ends the protocol, or loops back."""
    last = rng.choice([other for other in edges if other.target <= other.source] or edges[-1:])
    sources = {other.source for other in edges}
    edge = rng.choice([last, *(other for other in edges if other.target not in sources)])
    return _replaced(edges, edge, replace(edge, target=rng.choice([END, 0, rng.randint(0, edge.source)])))


def _renamed(edges: Edges, edge: Interaction, roles: list[str], rng: Random) -> Edges:
    """The edge has another label, receiver, sender or direction."""
    label, role = rng.choice(_LABELS), rng.choice(roles)
    turned = replace(edge, sender=edge.receiver, receiver=edge.sender)
    options = [replace(edge, label=label), replace(edge, receiver=role), replace(edge, sender=role), turned]
    return _replaced(edges, edge, rng.choice(options))


def _moved_last(edges: Edges, edge: Interaction, _: list[str], rng: Random) -> Edges:
    return [*_replaced(edges, edge), edge]


_EDITS = [
    *[_inserted, _renamed, _branched, _skipped] * 2,
    _relayed,
    _prefixed,
    _retargeted,
    _retargeted,
    _moved_last,
]
