"""Reads a machine and its supertype, for `subtype`: two files for one role."""

from __future__ import annotations

from symcheck.formats.roles import NAME_THE_PEERS, SELF, UnknownRole, peers_of, renamed
from symcheck.formats.together.file import MachineFile
from symcheck.model.errors import InputError, listing
from symcheck.model.machine import Machine


def read_pair(
    sub: MachineFile, supertype: MachineFile, role: str | None = None
) -> tuple[list[Machine], list[Machine]]:
    """The machines of both files. One that leaves the role open takes the other's; if both do, `self`."""
    role = role or sub.role or supertype.role
    role = role or _own_role(sub) or _own_role(supertype) or SELF
    below, above = sub.read(role), supertype.read(role)
    if len(below) == len(above) == 1:
        for machine in (*below, *above):
            if machine.role in peers_of(machine):
                message = f"this cannot be a machine for {machine.role}, since it talks to {machine.role}"
                hint = "a machine and its supertype play one role; for two peers, use `compatible`"
                raise InputError(message, machine.location, hint=hint)
        return [_facing(sub, below[0], above[0])], [_facing(supertype, above[0], below[0])]
    return below, above


def _own_role(file: MachineFile) -> str | None:
    """The role that a file gives its one machine, unless the file is just named after a peer."""
    try:
        first, *others = file.read()
    except UnknownRole:
        return None
    return None if others or first.role == SELF or first.role in peers_of(first) else first.role


def _facing(file: MachineFile, machine: Machine, other: Machine) -> Machine:
    """The machine, with the other machine's one peer for its own if it is a binary type."""
    peers = sorted(peers_of(other))
    if not (peers and file.is_binary(machine)):
        return machine
    if len(peers) > 1:
        message = f"this binary type names no peer, but the other machine has several: {listing(peers)}"
        raise InputError(message, machine.location, hint=NAME_THE_PEERS, related=[other.location])
    return renamed(machine, machine.role, dict.fromkeys(peers_of(machine), peers[0]))
