"""*Live-variable analysis* of roles, with a send as a use and a receive as a definition.

A role is live at a subterm if, on some path from there, it sends before it receives. Where every live role is
blocked, a slice can end: any other role receives first, and the first to do so hears from a blocked one.
"""

from __future__ import annotations

from symcheck.model.meter import Meter
from symcheck.model.protocol import Protocol

# A cap on each subterm's set keeps the analysis linear in the protocol, however many roles there are.
_WIDEST = 8


class Liveness:
    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.live: dict[int, set[str]] = {}
        """The live roles of each subterm that has few. Empty until the analysis is worth its cost."""
        self._before_analysis = Meter(len(protocol.edges))

    def count(self, explored: int) -> None:
        """Count the subterms that a slice has looked at. Once they outnumber the protocol's, analyse it."""
        self._before_analysis.charge(explored)
        if self._before_analysis.is_spent:
            self._before_analysis = Meter()  # The analysis is made only once.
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
