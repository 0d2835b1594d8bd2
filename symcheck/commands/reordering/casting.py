"""From machines as they are written to the actors of a system."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from symcheck.execution.projection import canonical_machine
from symcheck.model.binding import bind
from symcheck.model.errors import Note
from symcheck.model.limits import Deadline, Limits
from symcheck.model.machine import Machine
from symcheck.model.protocol import Protocol
from symcheck.model.system import Actor, Message

if TYPE_CHECKING:
    from symcheck.model.terms import Value


@dataclass
class Cast:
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


def of_machines(
    machines: list[Machine], limits: Limits, deadline: Deadline, most_steps: int = 100_000
) -> Cast:
    """For `compatible`."""
    return Cast([Actor(machine) for machine in machines], None, machines)


def of_subtype(
    machine: Machine, supertype: Machine, limits: Limits, deadline: Deadline, most_steps: int = 100_000
) -> Cast:
    """The machine, and the mirror of its supertype."""
    return Cast([Actor(machine), Actor(supertype, is_mirror=True)], None, [machine, supertype])


def of_protocol(
    protocol: Protocol, machines: list[Machine], limits: Limits, deadline: Deadline, most_steps: int = 100_000
) -> Cast:
    """For `system --reorder`. A role with no machine is canonical."""
    bound = [bind(machine, protocol, limits) for machine in machines]
    given = [machine for machine, _ in bound]
    missing = [role for role in protocol.roles if role not in {machine.role for machine in given}]
    others = [canonical_machine(protocol, role, limits, deadline) for role in missing]
    notes = [note for _, some in bound for note in some]
    return Cast([Actor(machine) for machine in (*given, *others)], protocol, given, notes)
