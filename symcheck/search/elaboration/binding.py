"""Binding where there is no protocol: resolving wildcards and payloads against the other machines.

A *vocabulary* stands in: a protocol that lists the messages one after another, in no meaningful order.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice

from symcheck.model.binding import MOST_NOTES, channel, payload_doubt, resolve, unmentioned
from symcheck.model.errors import InputError, Note, listing, nearest
from symcheck.model.limits import Limits
from symcheck.model.machine import RECEIVE, Action, Machine, Transition
from symcheck.model.names import fresh_name
from symcheck.model.protocol import Draft, Protocol
from symcheck.model.source import Location
from symcheck.search.model.system import message_of

# Each doubt is compared with all that the role hears, so looking at every one would be quadratic.
_MOST_DOUBTS = 100


def bind_together(machines: list[Machine], limits: Limits) -> tuple[list[Machine], Protocol, list[Note]]:
    """The bound machines, their vocabulary, and notes. The senders say what the messages are."""
    roles = dict.fromkeys(machine.role for machine in machines)
    for machine in machines:
        _refuse_sends_to_itself(machine)
        _require_machines_for_peers(machine, roles)
    vocabulary = _vocabulary((m.role, t) for m in machines for t in m.transitions if t.action.is_send)
    bound, notes = [], []
    for machine in machines:
        resolved, remarks = _bind(machine, vocabulary, limits, "the sender")
        bound.append(resolved)
        notes += [*machine.notes, *remarks, *unmentioned(machine)]
        notes += islice(_receives_from_itself(machine), MOST_NOTES)
    return bound, vocabulary, notes


def stand_in_for(machine: Machine, supertype: Machine) -> str:
    """A label that neither machine has. Their wildcards treat all such labels alike, so one will do."""
    labels = {step.action.label for one in (machine, supertype) for step in one.transitions}
    return fresh_name("any_other", labels)


def bind_pair(
    machine: Machine, supertype: Machine, stand_in: str, limits: Limits
) -> tuple[list[Machine], Protocol, list[Note]]:
    """As `bind_together`, but the supertype says what the messages are. It gets the machine's role."""
    for one in (machine, supertype):
        _refuse_sends_to_itself(one)
        if slip := next(_receives_from_itself(one), None):
            raise InputError(f"{one.role} receives from itself", slip.location)
    for peer, location in _peers(supertype):
        if peer == machine.role:
            text = f"the supertype has {peer} as a peer, but the machine that is to replace it plays {peer}"
            raise InputError(text, location, related=[machine.location], hint="both must play one role")
    unnamed, doubts = _unnamed_messages(machine, supertype, stand_in)
    steps = [*supertype.transitions, *_additions(machine, supertype), *unnamed]
    vocabulary = _vocabulary((machine.role, step) for step in steps if not step.action.is_silent)
    below, remarks = _bind(machine, vocabulary, limits, "the supertype")
    above, _ = _bind(with_role(supertype, machine.role), vocabulary, limits, "the supertype")
    notes = [*machine.notes, *remarks, *unmentioned(machine), *supertype.notes, *unmentioned(supertype)]
    return [below, above], vocabulary, [*notes, *doubts]


def with_role(machine: Machine, role: str) -> Machine:
    if machine.role == role:
        return machine
    finals = [state for state in machine.states if state in machine.finals]
    return Machine(
        role, machine.initial, finals, machine.transitions,
        wildcards=machine.wildcards, location=machine.location, places=machine.places,
        notes=machine.notes, registers=machine.registers,
    )  # fmt: skip


def _additions(machine: Machine, supertype: Machine) -> Iterator[Transition]:
    """The machine's steps that a wildcard of the supertype stands for, or that only a payload tells apart."""
    named = {step.action for step in supertype.transitions}
    open_to = {wildcard.peer for wildcard in supertype.wildcards}
    payloads: dict[Action, set[str]] = {}
    for step in machine.transitions:
        payloads.setdefault(step.action, set()).add(_payload(step))
    for step in machine.transitions:
        action = step.action
        is_covered = not action.is_send and (None in open_to or action.peer in open_to)
        if (is_covered and action not in named) or len(payloads[action]) > 1:
            yield step


def _unnamed_messages(
    machine: Machine, supertype: Machine, label: str
) -> tuple[list[Transition], list[Note]]:
    """A receive of the stand-in from each peer that a wildcard of the supertype listens to."""
    named = list(dict.fromkeys(peer for one in (supertype, machine) for peer, _ in _peers(one)))
    peers = named or [fresh_name("peer", {machine.role})]
    receives = [
        Transition(wildcard.source, Action(peer, RECEIVE, label), wildcard.target, None, wildcard.location)
        for wildcard in supertype.wildcards
        for peer in (peers if wildcard.peer is None else [wildcard.peer])
    ]
    open_to_all = next((wildcard for wildcard in supertype.wildcards if wildcard.peer is None), None)
    if open_to_all is None or not named:
        return receives, []
    text = f"`_?_` is taken to hear only {listing(named)}, since the machines name no other peer"
    return receives, [Note(text, open_to_all.location)]


def _vocabulary(steps: Iterable[tuple[str, Transition]]) -> Protocol:
    """The vocabulary of these steps' messages. Each step comes with the role that takes it."""
    drafts: dict[tuple[str, Action, str], Draft] = {}
    for role, step in steps:
        action, payload, number = step.action, _payload(step), len(drafts)
        draft = Draft(number, *message_of(role, action), number + 1, payload, step.location)
        drafts.setdefault((role, action, payload), draft)
    return Protocol(drafts.values())


def _payload(step: Transition) -> str:
    """A step that is built in code may give its payload in its data alone."""
    if step.payload is None and step.data:
        return ", ".join(variable.type for variable in step.data.variables)
    return step.payload or ""


def _peers(machine: Machine) -> Iterator[tuple[str, Location | None]]:
    for step in machine.transitions:
        if not step.action.is_silent:
            yield step.action.peer, step.location
    for wildcard in machine.wildcards:
        if wildcard.peer is not None:
            yield wildcard.peer, wildcard.location


def _refuse_sends_to_itself(machine: Machine) -> None:
    for step in machine.transitions:
        if step.action.is_send and step.action.peer == machine.role:
            raise InputError(f"{machine.role} sends {step.action.label} to itself", step.location)


def _receives_from_itself(machine: Machine) -> Iterator[Note]:
    """A note for each such receive. Whether the machine can do without it is for the search to find."""
    for peer, location in _peers(machine):
        if peer == machine.role:
            yield Note(f"{peer} receives from itself here, which can never happen", location)


def _require_machines_for_peers(machine: Machine, roles: dict[str, None]) -> None:
    for peer, location in _peers(machine):
        if peer not in roles:
            hint = f"there are machines for {listing(roles)}"
            if guess := nearest(peer, roles.keys() - {machine.role}):
                hint += f"; the nearest is {guess}"
            raise InputError(f"there is no machine for {peer}", location, hint=hint)


def _bind(
    machine: Machine, vocabulary: Protocol, limits: Limits, authority: str
) -> tuple[Machine, list[Note]]:
    bound, doubts = resolve(machine, vocabulary, limits, authority)
    alphabet = vocabulary.alphabet(machine.role)
    notes = (
        payload_doubt(machine.role, alike, alphabet, authority)
        or _slip(machine, alike[0], alphabet, authority)
        for alike in doubts[:_MOST_DOUBTS]
    )
    return bound, list(islice(filter(None, notes), MOST_NOTES))


def _slip(machine: Machine, step: Transition, known: Iterable[Action], authority: str) -> Note | None:
    """A machine may be ready for more than ever comes, so only a likely slip is worth a note.

    A message that the state lists as well is not what was meant: `nack` beside `ack` is no slip.
    """
    action, listed = step.action, machine.outgoing[step.source]
    labels = [other.label for other in known if other[:2] == action[:2] and other not in listed]
    guess = nearest(action.label, labels) if labels else None
    if guess is None:
        return None
    text = f"{authority} has no message {action.label} {channel(machine.role, action)}"
    return Note(f"{text}; the nearest is {guess}", step.location)
