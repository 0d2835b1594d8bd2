"""Available messages, as a fixpoint over (subterm, blocked set) that keeps minimal sets only.

Blocking fewer roles never makes a message less available, so a set that contains one already seen
at the same subterm adds nothing. That bounds the work by a polynomial for a fixed set of roles.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction
from symcheck.reference.budget import Budget
from symcheck.reference.view import View

Path = tuple[Interaction, ...]

# Up to this many incomparable sets at a subterm is ordinary polynomial work, and is never charged.
_FREE_SETS = 32


class Start(NamedTuple):
    """Where a search begins, who is blocked there, and the peer whose messages cannot race from there."""

    subterm: int
    blocked: tuple[str, ...]
    expected: str | None


class _Visit(NamedTuple):
    subterm: int
    blocked: int
    via: Interaction | None = None
    previous: _Visit | None = None

    def path(self, last: Interaction) -> Path:
        edges, visit = [last], self
        while visit.via and visit.previous:
            edges.append(visit.via)
            visit = visit.previous
        return tuple(reversed(edges))


class Availability:
    """Answers for the role of one view. A blocked set is a bit mask."""

    def __init__(self, view: View, budget: Budget, deadline: Deadline) -> None:
        self.view = view
        self.budget = budget
        self.deadline = deadline
        self._bits: dict[str, int] = {}
        # What a search that found nothing has visited, the next for the same messages can skip.
        self._fruitless: dict[tuple[str, frozenset[str]], dict[int, list[int]]] = {}

    def race(self, starts: list[Start], actions: Iterable[Action]) -> Path | None:
        """A path on which a receive in `actions` is available, from a start that does not expect it."""
        labels: dict[str, set[str]] = {}
        for action in filter(self.view.can_receive, actions):
            labels.setdefault(action.peer, set()).add(action.label)
        for sender, wanted in labels.items():
            if unexpected := [start for start in starts if start.expected != sender]:
                key = sender, frozenset(wanted)
                minimal = self._fruitless.pop(key, {})
                if path := self._search(unexpected, sender, wanted, minimal):
                    return path
                self._fruitless[key] = minimal
        return None

    def _search(
        self, starts: list[Start], sender: str, labels: set[str], minimal: dict[int, list[int]]
    ) -> Path | None:
        bit = self._bit
        pending: deque[_Visit] = deque()

        def visit(new: _Visit) -> None:
            known = minimal.setdefault(new.subterm, [])
            if len(known) > _FREE_SETS:
                self.budget.spend(len(known))
            blocked = new.blocked
            if not blocked & bit(sender) and all(other & ~blocked for other in known):
                known[:] = [other for other in known if blocked & ~other]
                known.append(blocked)
                pending.append(new)

        for start in starts:
            visit(_Visit(start.subterm, sum(map(bit, start.blocked))))
        while pending:
            self.deadline.check()
            here = pending.popleft()
            for edge in self.view.edges[here.subterm]:
                if (edge.sender, edge.receiver) == (sender, self.view.role):
                    # The first message on the channel hides every later one.
                    if edge.label in labels:
                        return here.path(edge)
                elif here.blocked & bit(edge.sender):
                    visit(_Visit(edge.target, here.blocked | bit(edge.receiver), edge, here))
                else:
                    visit(_Visit(edge.target, here.blocked, edge, here))
        return None

    def _bit(self, role: str) -> int:
        return self._bits.get(role) or self._bits.setdefault(role, 1 << len(self._bits))
