"""The protocol as one role sees it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction, Protocol

Edges = Sequence[Sequence[Interaction]]
Offers = dict[Action, list[Interaction]]


class View:
    """`edges` are the interactions that count as present: all of them, or those of a core.

    What is absent, such as a send that a subterm cannot reach, is always read from the whole protocol.
    """

    def __init__(self, protocol: Protocol, role: str, edges: Edges | None = None) -> None:
        self.protocol = protocol
        self.role = role
        self.edges = protocol.edges if edges is None else edges
        self._reaching: dict[Action, set[int]] = {}
        self._offering: dict[Action | None, list[int]] = {}
        self._active: set[int] = set()
        for edge in protocol.involving[role]:
            self._offering.setdefault(edge.seen_by(role), []).append(edge.source)
            self._active.add(edge.source)

    def closure(self, subterm: int) -> set[int]:
        """The subterms that silent edges lead to, `subterm` included."""
        role, reached, pending = self.role, {subterm}, [subterm]
        while pending:
            for edge in self.edges[pending.pop()]:
                if edge.sender != role != edge.receiver and edge.target not in reached:
                    reached.add(edge.target)
                    pending.append(edge.target)
        return reached

    def offers(self, subterms: set[int]) -> Offers:
        """Each action that one of the subterms offers, with the edges that offer it."""
        offers: Offers = {}
        for subterm in subterms & self._active:
            for edge in self.edges[subterm]:
                if action := edge.seen_by(self.role):
                    offers.setdefault(action, []).append(edge)
        return offers

    def can_reach(self, action: Action) -> set[int]:
        """The subterms from which silent edges lead to an offer of `action`."""
        if action not in self._reaching:
            role, entering = self.role, self.protocol.entering
            pending = list(self._offering.get(action, ()))
            reaching = self._reaching[action] = set(pending)
            while pending:
                for edge in entering[pending.pop()]:
                    if edge.sender != role != edge.receiver and edge.source not in reaching:
                        reaching.add(edge.source)
                        pending.append(edge.source)
        return self._reaching[action]

    def can_receive(self, action: Action) -> bool:
        """Whether any subterm offers this receive. A message that is never sent is never available."""
        return not action.is_send and action in self._offering


def sends(actions: Iterable[Action]) -> list[Action]:
    return [action for action in actions if action.is_send]


def receives(actions: Iterable[Action]) -> list[Action]:
    return [action for action in actions if not action.is_send]
