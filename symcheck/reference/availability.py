"""Available messages, as a fixpoint over (subterm, blocked set) that keeps minimal sets only.

Blocking fewer roles never makes a message less available, so a set that contains one already seen
at the same subterm adds nothing. That bounds the work by a polynomial for a fixed set of roles.
One search can answer for many messages, since hiding one changes nothing for another.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.model.machine import RECEIVE, Action
from symcheck.model.meter import Meter
from symcheck.model.network import Network
from symcheck.model.protocol import Interaction
from symcheck.reference.blocking import Blocking, is_subset
from symcheck.reference.groups import Groups
from symcheck.reference.shortcuts import waiting
from symcheck.reference.shortcuts.standstills import Standstills
from symcheck.reference.view import View, receives

Path = tuple[Interaction, ...]

# Up to this many incomparable sets at a subterm is ordinary polynomial work, and is never charged.
_FREE_SETS = 32


class Start(NamedTuple):
    """Where a search begins, who is blocked there, and the receive whose message is already in its queue."""

    subterm: int
    blocked: tuple[str, ...]
    expected: Action | None


class _Arrival(NamedTuple):
    """One way to a visit: the groups that can still be found, its last edge, and the visit before that."""

    sought: int
    edge: Interaction | None = None
    previous: _Node | None = None


class _Node(NamedTuple):
    subterm: int
    blocked: int
    arrivals: list[_Arrival]


class Availability:
    """Answers for the role of one view. `peers` has the views of other roles, where they are at hand."""

    def __init__(
        self,
        view: View,
        network: Network,
        peers: Mapping[str, View],
        standstills: Standstills,
        budget: Meter,
        deadline: Deadline,
    ) -> None:
        self.view = view
        self.network = network
        self.peers = peers
        self.standstills = standstills
        self.budget = budget
        self.deadline = deadline
        self.blocking = Blocking(network)
        # What a search that found nothing has visited, the next for the same messages can skip.
        self._fruitless: dict[frozenset[Action], _AvailabilitySearch] = {}

    def race(self, starts: list[Start], actions: Iterable[Action]) -> Path | None:
        """A path on which a receive in `actions` is available, from a start that does not expect it."""
        # A message that is never sent is never available.
        alphabet = self.view.protocol.alphabet(self.view.role)
        wanted = frozenset(action for action in receives(actions) if action in alphabet)
        if not wanted:
            return None
        search = self._fruitless.pop(wanted, None) or _AvailabilitySearch(self, wanted)
        for start in starts:
            search.add_start(start)
        path = search.run()
        if path is None and search.searched:
            self._fruitless[wanted] = search
        return path


class _AvailabilitySearch:
    def __init__(self, owner: Availability, wanted: frozenset[Action]) -> None:
        self.owner = owner
        self.role = owner.view.role
        self.network = owner.network
        self.blocking = owner.blocking
        self.groups = Groups(self.role, wanted, self.network)
        self.searched: dict[int, dict[int, int]] = {}
        """By subterm and blocked set, the groups that have been looked for from there."""
        self._pending: deque[_Node] = deque()
        self._by_place: dict[tuple[int, int], _Node] = {}
        """The pending visits, so that two ways to one place are followed on together."""

    def add_start(self, start: Start) -> None:
        blocked = hidden = 0
        for role in start.blocked:
            blocked |= self.blocking.blocked(role)
            hidden |= self.groups.of_sender[role]
        if start.expected:
            sender = start.expected.peer
            blocked |= self.blocking.clogged_by(sender)
            hidden |= self.groups.in_queue[self.network.queue_for(self.role, start.expected)]
            if self.network.reorders and self._waits_for_the_role(sender, start.subterm):
                hidden |= self.groups.of_sender[sender]
        self._arrive(start.subterm, blocked, _Arrival(self.groups.all & ~hidden))

    def run(self) -> Path | None:
        while self._pending:
            self.owner.deadline.check()
            visit = self._pending.popleft()
            del self._by_place[visit.subterm, visit.blocked]
            if self._stands_still(visit.subterm, visit.blocked, cost=1):
                continue
            sought = 0
            for arrival in visit.arrivals:
                sought |= arrival.sought
            for edge in self.owner.view.edges[visit.subterm]:
                blocked, muted = self.blocking.after(visit.blocked, edge)
                hidden = 0 if muted is None else self.groups.of_sender.get(muted, 0)
                if edge.receiver == self.role:
                    found = sought & self.groups.of_message.get(Action(edge.sender, RECEIVE, edge.label), 0)
                    if found:
                        return (*_path_to(visit, found), edge)
                    # The first message in a queue hides every later one.
                    hidden |= self.groups.in_queue[self.network.queue_of(edge)]
                self._arrive(edge.target, blocked, _Arrival(sought & ~hidden, edge, visit))
        return None

    def _arrive(self, subterm: int, blocked: int, arrival: _Arrival) -> None:
        if not arrival.sought:
            return
        known = self.searched.setdefault(subterm, {})
        if known and self._stands_still(subterm, blocked, cost=len(known)):
            return
        sought = self._unsearched(known, blocked, arrival.sought)
        if not sought:
            return
        _record(known, blocked, sought)
        if (subterm, blocked) not in self._by_place:
            visit = self._by_place[subterm, blocked] = _Node(subterm, blocked, [])
            self._pending.append(visit)
        self._by_place[subterm, blocked].arrivals.append(_Arrival(sought, arrival.edge, arrival.previous))

    def _unsearched(self, known: dict[int, int], blocked: int, sought: int) -> int:
        """Those of the groups that no search from this subterm with as few blocked has covered."""
        if len(known) > _FREE_SETS:
            self.owner.budget.spend(len(known))
        for other, covered in known.items():
            if is_subset(other, blocked):
                sought &= ~covered
                if not sought:
                    break
        return sought

    def _stands_still(self, subterm: int, blocked: int, cost: int) -> bool:
        starters = self.owner.standstills.starters(subterm, cost)
        return starters is not None and all(blocked & self.blocking.mute(role) for role in starters)

    def _waits_for_the_role(self, sender: str, subterm: int) -> bool:
        view = self.owner.peers.get(sender)
        return view is not None and waiting.waits_for(view, subterm, self.role)


def _record(known: dict[int, int], blocked: int, sought: int) -> None:
    """Note a search, and forget those that it makes needless."""
    needless = [other for other in known if is_subset(blocked, other) and is_subset(known[other], sought)]
    for other in needless:
        del known[other]
    known[blocked] = known.get(blocked, 0) | sought


def _path_to(visit: _Node, groups: int) -> list[Interaction]:
    """From a start, by a way on which one of the groups is sought throughout."""
    group = 1 << (groups.bit_length() - 1)
    edges: list[Interaction] = []
    while True:
        arrival = next(arrival for arrival in visit.arrivals if arrival.sought & group)
        if arrival.edge is None or arrival.previous is None:
            return edges[::-1]
        edges.append(arrival.edge)
        visit = arrival.previous
