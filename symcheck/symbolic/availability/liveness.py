"""Which roles' sends need no earlier message: a compiler's live variables, with a receive as a definition."""

from __future__ import annotations

from symcheck.model.protocol import Protocol

_WIDEST = 8


class Liveness:
    """Where every live role is blocked, nothing is sent any more, and a slice can end.

    Any other role receives before it sends. The first to do so hears from a blocked role, and so on.
    """

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.live: dict[int, set[str]] = {}
        """Empty until it pays. A subterm with many live roles is left out."""
        self._explored = 0

    def count(self, explored: int) -> None:
        """Slices have looked at so many more subterms. It pays once that is more than there are."""
        was_paid = self._explored > len(self.protocol.edges)
        self._explored += explored
        if self._explored > len(self.protocol.edges) and not was_paid:
            self._solve()

    def _solve(self) -> None:
        protocol, live = self.protocol, self.live
        live.update((subterm, set()) for subterm in protocol.subterms)
        # A role of None stands for too many.
        facts: list[tuple[int, str | None]] = [(edge.source, edge.sender) for edge in protocol.interactions]
        while facts:
            subterm, role = facts.pop()
            if subterm not in live or role in live[subterm]:
                continue
            if role is None or len(live[subterm]) == _WIDEST:
                role = None
                del live[subterm]
            else:
                live[subterm].add(role)
            for edge in protocol.entering[subterm]:
                if edge.receiver != role:
                    facts.append((edge.source, role))
