"""Where a few blocked roles hold up everything, so that no role's search needs to go on.

The *starters* of a subterm are the roles that, on some path from it, send before they receive. Suppose that
no message of a starter gets through, and take the first message on a path that does. Its sender is no
starter, so it has received earlier on the path. That message did not get through, so the sender is blocked,
and this one does not either. So nothing is available from there.
"""

from __future__ import annotations

from symcheck.model.protocol import Protocol

_MOST_ROLES = 8

Starters = frozenset[str] | None
"""None if they are too many to be of use."""


class Standstills:
    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self._unpaid = len(protocol.edges)
        self._starters: list[Starters] = []

    def starters(self, subterm: int, cost: int) -> Starters:
        """Also None until the searches, which tell each step's `cost`, have cost as much as this does."""
        self._unpaid -= cost
        if self._unpaid > 0:
            return None
        if not self._starters:
            self._starters = starters_of(self.protocol)
        return self._starters[subterm]


def starters_of(protocol: Protocol) -> list[Starters]:
    """The least sets with each subterm's sender, and each starter after an edge but that edge's receiver."""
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
