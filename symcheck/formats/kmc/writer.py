"""Writes machines as k-MC's `.outputs` blocks."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence

from symcheck.formats.kmc import NAMES_WARNING, ROLES_COMMENT
from symcheck.formats.names import is_name, would_read_back
from symcheck.model.errors import InputError
from symcheck.model.machine import Machine
from symcheck.model.source import Location

# The other reserved words of the blocks start with a dot, and those of local types are free here.
_KEYWORD = "graph"


def write_kmc(machines: Iterable[Machine], roles: Sequence[str] = ()) -> str:
    """The machines as blocks. k-MC numbers a role by its block's place, so any with no machine come last."""
    place = {role: index for index, role in enumerate(roles)}
    ordered = sorted(machines, key=lambda machine: place.get(machine.role, len(place)))
    peers = (transition.action.peer for machine in ordered for transition in machine.transitions)
    names = list(dict.fromkeys([*(machine.role for machine in ordered), *roles, *peers]))
    numbers = {role: number for number, role in enumerate(names)}
    blocks = [_block(machine, numbers) for machine in ordered]
    listed = json.dumps(names, ensure_ascii=not "".join(names).isprintable())
    return "\n".join([f"{ROLES_COMMENT}{listed}\n{_warnings(ordered)}", *blocks])


def _warnings(machines: list[Machine]) -> str:
    """Comments on what symcheck reads back, but k-MC would refuse."""
    words = {word for machine in machines for word in _words(machine)}
    warnings = ""
    if not (all(machine.transitions for machine in machines) and all(map(str.isalnum, words))):
        warnings += f"{NAMES_WARNING}, and no machine without transitions.\n"
    if _KEYWORD in words:
        reserved = f"no state, label or payload named {_KEYWORD}"
        warnings += f"-- k-MC itself takes {reserved}, which is a keyword there.\n"
    return warnings


def _block(machine: Machine, numbers: dict[str, int]) -> str:
    _require_expressible(machine)
    lines = [".outputs", ".state graph"]
    for transition in machine.transitions:
        peer, direction, label = transition.action
        payload = f"<{transition.payload}>" if transition.payload else ""
        lines.append(f"{transition.source} {numbers[peer]} {direction} {label}{payload} {transition.target}")
    return "\n".join([*lines, f".marking {machine.initial}", ".end", ""])


def _words(machine: Machine) -> set[str]:
    labels = {word for t in machine.transitions for word in (t.action.label, t.payload) if word}
    return {*machine.states, *labels}


def _require_expressible(machine: Machine) -> None:
    def refuse(reason: str, where: Location | None = None) -> InputError:
        message = f"k-MC's format cannot express the machine for {machine.role}: {reason}"
        return InputError(message, where or machine.location, hint="use csm, dot or json")

    if machine.wildcards:
        raise refuse("it has no wildcards")
    for step in machine.transitions:
        if step.action.is_silent:
            raise refuse(f"it has no silent steps, such as {step.action.label}", step.location)
    sources = {transition.source for transition in machine.transitions}
    entered = {machine.initial, *(transition.target for transition in machine.transitions)}
    rule = "there a state is final exactly if it has no transition"
    for state in machine.states:
        if not is_name(state):
            raise refuse(f"{state!r} is no name for a state there")
        if state in machine.finals and state in sources:
            raise refuse(f"{rule}, and the final state {state} has one")
        if state not in machine.finals and state not in sources:
            raise refuse(f"{rule}, and {state} has none but is not final")
        if state not in sources and state not in entered:
            raise refuse(f"no transition names the state {state}")
    for label, payload in dict.fromkeys((t.action.label, t.payload) for t in machine.transitions):
        if not is_name(label):
            raise refuse(f"{label!r} is no label there" if label else "every message there has a label")
        if payload and not would_read_back(payload, "<>!?"):
            raise refuse(f"{payload!r} is no payload there")
