"""Available messages, as a fixpoint over (subterm, blocked set) that keeps minimal sets only.

Blocking fewer roles never makes a message less available, so a set that contains one already seen
at the same subterm adds nothing. That bounds the work by a polynomial for a fixed set of roles.
One search can answer for many senders, since hiding one's messages changes nothing for another.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable
from functools import reduce
from itertools import chain, count
from operator import or_
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.model.machine import RECEIVE, Action
from symcheck.model.protocol import Interaction
from symcheck.reference.budget import Budget
from symcheck.reference.standstills import Standstills
from symcheck.reference.view import View, receives

Path = tuple[Interaction, ...]

# Up to this many incomparable sets at a subterm is ordinary polynomial work, and is never charged.
_FREE_SETS = 32
# States share what was searched for the same messages, so a few senders get a search each.
_FEW_SENDERS = 4


class Start(NamedTuple):
    """Where a search begins, who is blocked there, and the peer whose messages cannot race from there."""

    subterm: int
    blocked: tuple[str, ...]
    expected: str | None


class _Visit(NamedTuple):
    subterm: int
    blocked: int
    arrivals: list[tuple[int, Interaction | None, _Visit | None]]
    """Each way here: the senders whose channels it left open, its last edge, and the visit before that."""

    def path(self, last: Interaction, sender: int) -> Path:
        edges, visit = [last], self
        while True:
            via, previous = next(way[1:] for way in visit.arrivals if way[0] & sender)
            if via is None or previous is None:
                return tuple(reversed(edges))
            edges.append(via)
            visit = previous


Searched = dict[int, dict[int, int]]
"""By subterm and blocked set, the senders whose messages have been looked for from there."""


class Availability:
    """Answers for the role of one view. A set of roles is a bit mask."""

    def __init__(self, view: View, standstills: Standstills, budget: Budget, deadline: Deadline) -> None:
        self.view = view
        self.standstills = standstills
        self.budget = budget
        self.deadline = deadline
        numbers = count()
        self._bits: defaultdict[str, int] = defaultdict(lambda: 1 << next(numbers))
        # What a search that found nothing has visited, the next for the same messages can skip.
        self._fruitless: dict[frozenset[Action], Searched] = {}

    def race(self, starts: list[Start], actions: Iterable[Action]) -> Path | None:
        """A path on which a receive in `actions` is available, from a start that does not expect it."""
        alphabet = self.view.protocol.alphabet(self.view.role)
        by_sender: dict[str, list[Action]] = {}
        for action in receives(actions):
            if action in alphabet:  # A message that is never sent is never available.
                by_sender.setdefault(action.peer, []).append(action)
        groups = [*by_sender.values()]
        for group in groups if len(groups) <= _FEW_SENDERS else [chain(*groups)]:
            searched = self._fruitless.pop(wanted := frozenset(group), {})
            if path := self._search(starts, wanted, searched):
                return path
            if searched:
                self._fruitless[wanted] = searched
        return None

    def _search(self, starts: list[Start], wanted: frozenset[Action], searched: Searched) -> Path | None:
        role, bits = self.view.role, self._bits
        waiting: dict[tuple[int, int], _Visit] = {}
        pending: deque[_Visit] = deque()

        def arrive(
            subterm: int, blocked: int, senders: int, via: Interaction | None, last: _Visit | None
        ) -> None:
            if senders & blocked:
                senders &= ~blocked
            if senders and (senders := self._unsearched(searched.setdefault(subterm, {}), blocked, senders)):
                if (subterm, blocked) not in waiting:
                    pending.append(waiting.setdefault((subterm, blocked), _Visit(subterm, blocked, [])))
                waiting[subterm, blocked].arrivals.append((senders, via, last))

        everyone = sum(bits[sender] for sender in sorted({action.peer for action in wanted}))
        for start in starts:
            unexpected = everyone if start.expected is None else everyone & ~bits[start.expected]
            arrive(start.subterm, sum(bits[name] for name in start.blocked), unexpected, None, None)
        while pending:
            self.deadline.check()
            subterm, blocked, arrivals = here = pending.popleft()
            del waiting[subterm, blocked]
            if (starters := self.standstills.starters(subterm)) and all(blocked & bits[r] for r in starters):
                continue
            senders = reduce(or_, (way[0] for way in arrivals)) if arrivals[1:] else arrivals[0][0]
            for edge in self.view.edges[subterm]:
                sender = bits[edge.sender]
                if blocked & sender:
                    arrive(edge.target, blocked | bits[edge.receiver], senders, edge, here)
                elif edge.receiver != role or not senders & sender:
                    arrive(edge.target, blocked, senders, edge, here)
                elif (edge.sender, RECEIVE, edge.label) in wanted:
                    return here.path(edge, sender)
                else:  # The first message on a channel hides every later one.
                    arrive(edge.target, blocked, senders ^ sender, edge, here)
        return None

    def _unsearched(self, known: dict[int, int], blocked: int, senders: int) -> int:
        """Those of the senders that no search from this subterm with as few blocked has covered."""
        if len(known) > _FREE_SETS:
            self.budget.spend(len(known))
        for other, covered in known.items():
            if not other & ~blocked and not (senders := senders & ~covered):
                return 0
        for other in [other for other in known if not blocked & ~other and not known[other] & ~senders]:
            del known[other]
        known[blocked] = known.get(blocked, 0) | senders
        return senders
