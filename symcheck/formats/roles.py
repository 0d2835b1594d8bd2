"""Which role a machine plays, where only the name of its file or declaration says so, and its peers."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from symcheck.formats.names import is_name, unescaped_name
from symcheck.model.errors import InputError, listing
from symcheck.model.machine import SILENT, Machine
from symcheck.model.source import Location

NAME_THE_ROLE = "name it with --role R or ROLE=FILE"
SELF, PEER = "self", "peer"
"""The two ends of a binary type, where nothing else names them."""


class UnknownRole(InputError):
    """Nothing in a file says whose machine it holds. Other files may."""


def peers_of(machine: Machine) -> set[str]:
    peers = {step.action.peer for step in machine.transitions if step.action.direction != SILENT}
    return peers | {wildcard.peer for wildcard in machine.wildcards if wildcard.peer is not None}


def renamed(machine: Machine, role: str, peers: Mapping[str, str]) -> Machine:
    """The machine for another role, and with other names for some of its peers."""
    if role == machine.role and all(old == new for old, new in peers.items()):
        return machine
    transitions = (
        replace(step, action=step.action._replace(peer=peers.get(step.action.peer, step.action.peer)))
        for step in machine.transitions
    )
    wildcards = [
        replace(any_, peer=any_.peer and peers.get(any_.peer, any_.peer)) for any_ in machine.wildcards
    ]
    return Machine(
        role, machine.initial, [state for state in machine.states if state in machine.finals], transitions,
        wildcards=wildcards, location=machine.location, places=machine.places, notes=machine.notes,
        registers=machine.registers,
    )  # fmt: skip


def under_first_names(machine: Machine, aliases: Mapping[str, str]) -> Machine:
    used = {name: aliases[name] for name in peers_of(machine) if name in aliases} if aliases else {}
    return renamed(machine, aliases.get(machine.role, machine.role), used)


def picked(machines: list[Machine], role: str | None, path: str) -> list[Machine]:
    """Those of a file's machines that `ROLE=FILE` asks for. With no role, that is all."""
    if chosen := [machine for machine in machines if role in (None, machine.role)]:
        return chosen
    hint = f"it has machines for {listing(machine.role for machine in machines)}"
    raise InputError(f"{path} has no machine for {role}", machines[0].location, hint=hint)


def file_stem(path: str) -> str:
    """A file's name without folder or extension; empty for what is no file, such as `<stdin>`."""
    file = os.path.splitext(os.path.basename(path))[0]
    return unescaped_name(file) if file.isprintable() and not file.startswith("<") else ""


def role_of_stem(stem: str) -> str | None:
    """With no roles to choose among, the whole name counts: `R`, `Protocol__R` or `R@Protocol`."""
    name = stem.partition("@")[0].rpartition("__")[2]
    return name if is_name(name) else None


def role_named(names: Sequence[str | None], roles: Sequence[str], peers: Collection[str]) -> str | None:
    """The role in the first name that has just one. No role sends to itself, so it is never a peer."""
    candidates = [role for role in roles if role not in peers]
    for name in filter(None, names):
        for matches in _matches(name, candidates):
            if len(matches) == 1:
                return matches[0]
    return None


def unknown_role(clues: str, where: Location, hint: str, roles: Sequence[str]) -> UnknownRole:
    return UnknownRole(
        f"cannot tell which role this machine plays from the name of {clues}",
        where,
        hint=f"{hint}; the roles are {listing(roles)}" if roles else hint,
    )


def _matches(name: str, roles: list[str]) -> Iterator[list[str]]:
    """The roles that a name may stand for, from the strictest reading to the loosest."""
    for fold in (str, str.casefold):
        whole = fold(name)
        yield [role for role in roles if fold(role) in (whole, whole.rpartition("__")[2])]
        # nuScr spells a projection `Role@Protocol`, and the protocol may be named after another role.
        yield [role for role in roles if fold(role) == whole.partition("@")[0]]
        words = f"_{re.sub(r'[-. @]', '_', whole)}_"
        inside = [role for role in roles if f"_{fold(role)}_" in words]
        yield [role for role in inside if not any(role != other and role in other for other in inside)]
