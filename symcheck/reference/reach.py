"""Which subterms can reach a send, by a backward search over the silent edges of the whole protocol."""

from __future__ import annotations

from functools import cached_property

from symcheck.model.machine import Action
from symcheck.model.protocol import Protocol


class Reach:
    def __init__(self, protocol: Protocol, role: str) -> None:
        self.protocol = protocol
        self.role = role
        self._reaching: dict[Action, set[int]] = {}

    @cached_property
    def _offering(self) -> dict[Action | None, list[int]]:
        offering: dict[Action | None, list[int]] = {}
        for edge in self.protocol.involving[self.role]:
            offering.setdefault(edge.seen_by(self.role), []).append(edge.source)
        return offering

    def __getitem__(self, action: Action) -> set[int]:
        """The subterms from which silent edges lead to an offer of `action`."""
        if action not in self._reaching:
            pending = list(self._offering.get(action, ()))
            reaching = self._reaching[action] = set(pending)
            while pending:
                for edge in self.protocol.entering[pending.pop()]:
                    is_silent = self.role not in (edge.sender, edge.receiver)
                    if is_silent and edge.source not in reaching:
                        reaching.add(edge.source)
                        pending.append(edge.source)
        return self._reaching[action]
