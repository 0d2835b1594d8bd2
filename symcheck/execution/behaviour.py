"""What a role can do next: by its given machine, or by its canonical one."""

from __future__ import annotations

import typing
from collections.abc import Iterable, Mapping
from typing import Any

from symcheck.model.machine import Action, Machine
from symcheck.model.protocol import Protocol


class Behaviour(typing.Protocol):
    @property
    def initial(self) -> Any: ...

    def moves(self, state: Any) -> Mapping[Action, Any]: ...

    def is_final(self, state: Any) -> bool: ...


class Given:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.initial = machine.initial

    def moves(self, state: str) -> dict[Action, str]:
        return {action: step.target for action, step in self.machine.outgoing[state].items()}

    def is_final(self, state: str) -> bool:
        return state in self.machine.finals


class Canonical:
    """The subset construction, unfolded only as far as it is run.

    A state is the set of subterms in which the role's last action can have left the protocol.
    """

    def __init__(self, protocol: Protocol, role: str) -> None:
        self.protocol = protocol
        self.role = role
        self.initial = frozenset([protocol.root])
        self._known: dict[frozenset[int], tuple[dict[Action, frozenset[int]], bool]] = {}

    def moves(self, state: frozenset[int]) -> dict[Action, frozenset[int]]:
        return self._unfold(state)[0]

    def is_final(self, state: frozenset[int]) -> bool:
        return self._unfold(state)[1]

    def _unfold(self, state: frozenset[int]) -> tuple[dict[Action, frozenset[int]], bool]:
        if state not in self._known:
            targets: dict[Action, list[int]] = {}
            subterms, seen = sorted(state), set(state)
            for subterm in subterms:
                for edge in self.protocol.edges[subterm]:
                    if action := edge.seen_by(self.role):
                        targets.setdefault(action, []).append(edge.target)
                    elif edge.target not in seen:
                        seen.add(edge.target)
                        subterms.append(edge.target)
            moves = {action: frozenset(after) for action, after in targets.items()}
            self._known[state] = moves, self.protocol.end in seen
        return self._known[state]


def cast(protocol: Protocol, machines: Iterable[Machine]) -> dict[str, Behaviour]:
    """The given machines, among the canonical machines of the other roles."""
    given = {machine.role: machine for machine in machines}
    return {
        role: Given(given[role]) if role in given else Canonical(protocol, role) for role in protocol.roles
    }
