"""From machines as they are written to the actors of a system."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from symcheck.driver.selection import require_role
from symcheck.explain import hazards
from symcheck.model.arguments import require_protocol
from symcheck.model.binding import bind
from symcheck.model.errors import InputError, Note
from symcheck.model.limits import Deadline, Limits
from symcheck.model.machine import SILENT, Action, Machine, Transition
from symcheck.model.names import fresh_name
from symcheck.model.protocol import Protocol
from symcheck.search.elaboration.binding import bind_pair, bind_together, stand_in_for, with_role
from symcheck.search.elaboration.canonical import canonical_machines
from symcheck.search.model.system import Actor, Message

if TYPE_CHECKING:
    from symcheck.model.terms import Value

MOST_STEPS = 100_000
"""With data: about how far the machines are expanded, in all."""
_STOP = Action("", SILENT, "stops")


@dataclass
class Elaboration:
    """Every role that an actor or the protocol names has an actor, unless a mirror plays it."""

    actors: list[Actor]
    """The given machines first, in their order. None has a wildcard, a payload or data."""
    protocol: Protocol | None
    """Without data."""
    given: list[Machine]
    """The given machines, for the report: with their wildcards expanded, and their data."""
    notes: list[Note] = field(default_factory=list)
    with_data: bool = False
    written_states: dict[tuple[int, str], str] = field(default_factory=dict)
    """With data: for an actor's number and a state of its expansion, the state as it is written."""
    values: dict[Message, tuple[Value, ...]] = field(default_factory=dict)
    """With data: the values that a message of the expansion carries."""
    stand_in: str | None = None
    """For `subtype`: the label that stands for every message which neither machine names."""


def of_machines(
    machines: list[Machine], limits: Limits, deadline: Deadline, most_steps: int = MOST_STEPS
) -> Elaboration:
    """For `compatible`."""
    _enforce_limits(machines, limits)
    given, vocabulary, notes = bind_together(machines, limits)
    cast = Elaboration([Actor(machine) for machine in given], None, given, notes)
    if any(machine.has_data for machine in given):
        return _expanded(cast, "compatible", vocabulary, most_steps, deadline)
    return cast


def of_subtype(
    machine: Machine, supertype: Machine, limits: Limits, deadline: Deadline, most_steps: int = MOST_STEPS
) -> Elaboration:
    """The machine, and the mirror of its supertype."""
    _enforce_limits([machine], limits)
    _enforce_limits([supertype], limits)
    stand_in = stand_in_for(machine, supertype)
    (below, above), vocabulary, notes = bind_pair(machine, supertype, stand_in, limits)
    _require_directed(below, "the machine")
    _require_directed(above, "the supertype")
    given = [below, with_role(above, supertype.role)]
    cast = Elaboration([Actor(below), Actor(above, is_mirror=True)], None, given, notes)
    cast.stand_in = stand_in
    if below.has_data or above.has_data:
        cast = _expanded(cast, "subtype", vocabulary, most_steps, deadline)
    return _with_peers_that_may_stop(cast)


def _with_peers_that_may_stop(cast: Elaboration) -> Elaboration:
    """A final state of the supertype means something else to its peers than to itself.

    If it receives, the peers may stop there for good, by a silent step. If it sends, they still wait for that
    send, since a role moves whenever it can.
    """
    machine, mirror = cast.actors
    above = mirror.machine
    finals, stops = [], []
    for state in (state for state in above.states if state in above.finals):
        actions = above.outgoing[state]
        if not actions:
            finals.append(state)
        elif not next(iter(actions)).is_send:
            stopped = fresh_name(f"{state} (stopped)", above.outgoing)
            stops.append(
                Transition(state, _STOP, stopped, None, above.places.get(state, above.locate(state)))
            )
            cast.written_states[1, stopped] = cast.written_states.get((1, state), state)
    stopped_states = [stop.target for stop in stops]
    above = above.with_transitions([*above.transitions, *stops], [*finals, *stopped_states])
    return replace(cast, actors=[machine, mirror._replace(machine=above, stops=frozenset(stopped_states))])


def of_protocol(
    protocol: Protocol,
    machines: list[Machine],
    limits: Limits,
    deadline: Deadline,
    most_steps: int = MOST_STEPS,
) -> Elaboration:
    """For `system --reorder`. A role with no machine is canonical."""
    require_protocol(protocol)
    limits.enforce("size", len(protocol.interactions), subject="the protocol")
    limits.enforce("roles", len(protocol.roles), subject="the protocol")
    for machine in machines:
        require_role(protocol, machine.role, machine.location)
    _enforce_limits(machines, limits)
    given, notes = [], [*protocol.notes, *hazards.slips(protocol)]
    for machine in machines:
        bound, remarks = bind(machine, protocol, limits)
        given.append(bound)
        notes += remarks
    cast = Elaboration([Actor(machine) for machine in given], protocol, given, notes)
    if protocol.has_data or any(machine.has_data for machine in given):
        cast = _expanded(cast, "system", protocol, most_steps, deadline)

    played = {machine.role for machine in given}
    missing = [role for role in protocol.roles if role not in played]
    others = canonical_machines(cast.protocol or protocol, missing, limits, deadline)
    others += [Machine(role, "s0", ["s0"]) for role in _roles_of(given) if role not in protocol.involving]
    for other in others:
        if cast.with_data:
            cast.written_states |= {(len(cast.actors), state): state for state in other.states}
        cast.actors.append(Actor(other))
    return cast


def _expanded(
    cast: Elaboration, command: str, vocabulary: Protocol, most_steps: int, deadline: Deadline
) -> Elaboration:
    from symcheck.search.elaboration import with_data

    protocol, offers = with_data.expanded_protocol(cast.protocol, deadline) if cast.protocol else (None, [])
    unfolding = with_data.unfolded(command, cast.actors, vocabulary, offers, most_steps, deadline)
    return replace(
        cast,
        actors=unfolding.actors,
        protocol=protocol,
        with_data=True,
        written_states=unfolding.written_states,
        values=unfolding.values,
    )


def _roles_of(machines: list[Machine]) -> list[str]:
    """Their own, and their peers."""
    roles = [machine.role for machine in machines]
    peers = [t.action.peer for machine in machines for t in machine.transitions if not t.action.is_silent]
    return list(dict.fromkeys(roles + peers))


def _enforce_limits(machines: list[Machine], limits: Limits) -> None:
    for machine in machines:
        subject = f"the machine for {machine.role}"
        limits.enforce("size", len(machine.transitions), machine.location, subject)
    limits.enforce("roles", len(_roles_of(machines)), subject="the system")


def _require_directed(machine: Machine, whose: str) -> None:
    """Each state only sends to one peer, or only receives from one."""
    first: dict[str, Transition] = {}
    for step in machine.transitions:
        earlier = first.setdefault(step.source, step)
        action, other = step.action, earlier.action
        if action.is_silent:
            fault = f"has the silent step {action.label}"
        elif action.direction != other.direction:
            fault = "both sends and receives"
        elif action.peer != other.peer:
            fault = f"{'sends to' if action.is_send else 'receives from'} both {other.peer} and {action.peer}"
        else:
            continue
        raise InputError(
            f"state {step.source} of {whose} {fault}, "
            "but `subtype` needs each state to only send to one peer, or only receive from one",
            step.location,
            related=[] if earlier is step else [earlier.location],
            hint="for such a state the answer depends on the protocol: give it to `refine`",
        )
