"""Which subterms can reach a send, by the definition and on the whole protocol."""

from __future__ import annotations

from symcheck.model.machine import Action
from symcheck.model.protocol import Protocol


class Reach:
    def __init__(self, protocol: Protocol, role: str) -> None:
        self.protocol = protocol
        self.role = role
        self._reaching: dict[Action, set[int]] = {}
        self._offering: dict[Action | None, list[int]] = {}

    def __getitem__(self, action: Action) -> set[int]:
        """The subterms from which silent edges lead to an offer of `action`."""
        if action not in self._reaching:
            role, entering = self.role, self.protocol.entering
            for edge in () if self._offering else self.protocol.involving[role]:
                self._offering.setdefault(edge.seen_by(role), []).append(edge.source)
            pending = list(self._offering.get(action, ()))
            reaching = self._reaching[action] = set(pending)
            while pending:
                for edge in entering[pending.pop()]:
                    if edge.sender != role != edge.receiver and edge.source not in reaching:
                        reaching.add(edge.source)
                        pending.append(edge.source)
        return self._reaching[action]
