"""Where a few blocked roles hold up everything, so that no role's search needs to go on."""

from __future__ import annotations

from symcheck.model.protocol import Protocol

_MOST_ROLES = 8


class Standstills:
    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self._unpaid = len(protocol.edges)
        self._starters: list[frozenset[str] | None] = []

    def starters(self, subterm: int, cost: int = 1) -> frozenset[str] | None:
        """The roles that can send before they receive, on some path from here. If they are blocked, all are.

        None if they are many. They are worked out only once searches have cost as much as that does.
        """
        self._unpaid -= cost
        if self._unpaid > 0:
            return None
        self._starters = self._starters or self._least_sets()
        return self._starters[subterm]

    def _least_sets(self) -> list[frozenset[str] | None]:
        found: list[frozenset[str] | None] = [
            frozenset(edge.sender for edge in choice[:1]) for choice in self.protocol.edges
        ]
        pending = list(self.protocol.subterms)
        while pending:
            later = found[subterm := pending.pop()]
            for edge in self.protocol.entering[subterm]:
                if (known := found[edge.source]) is not None:
                    more = None if later is None else known | (later - {edge.receiver})
                    if more != known:
                        found[edge.source] = more if more and len(more) <= _MOST_ROLES else None
                        pending.append(edge.source)
        return found
