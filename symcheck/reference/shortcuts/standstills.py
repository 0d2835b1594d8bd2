"""Where a few blocked roles hold up everything, so that a search for available messages can stop.

The *starters* of a subterm are the roles that, on some path from it, send before they receive. This is
*live-variable analysis*, with a send as a use and a receive as a definition. Suppose that no message of a
starter gets through, and take the first message on a path that does. Its sender is no starter, so it has
received earlier. That message did not get through, so the sender is blocked, which is a contradiction.
"""

from __future__ import annotations

from symcheck.model.meter import Meter
from symcheck.model.protocol import Protocol

# A cap on each subterm's set keeps the analysis linear in the protocol, however many roles there are.
_MOST_ROLES = 8

Starters = frozenset[str] | None
"""None if they are too many to be of use."""


class Standstills:
    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self._before_analysis = Meter(len(protocol.edges))
        self._starters: list[Starters] = []

    def starters(self, subterm: int, cost: int) -> Starters:
        """The starters, or None until the `cost` of the searches' steps adds up to that of the analysis."""
        self._before_analysis.charge(cost)
        if self._before_analysis.left > 0:
            return None
        if not self._starters:
            self._starters = starters_of(self.protocol)
        return self._starters[subterm]


def starters_of(protocol: Protocol) -> list[Starters]:
    """The least sets that have each subterm's sender, and each starter after an edge but its receiver."""
    found: list[Starters] = [frozenset(edge.sender for edge in choice) for choice in protocol.edges]
    pending = list(protocol.subterms)
    while pending:
        subterm = pending.pop()
        for edge in protocol.entering[subterm]:
            before = found[edge.source]
            after = _joined(before, found[subterm], edge.receiver)
            if after != before:
                found[edge.source] = after
                pending.append(edge.source)
    return found


def _joined(known: Starters, later: Starters, receiver: str) -> Starters:
    if known is None or later is None:
        return None
    more = known | (later - {receiver})
    return more if len(more) <= _MOST_ROLES else None
