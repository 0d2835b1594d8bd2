"""Available messages: which can reach a role while it stands still. See `docs/semantics.md`.

A breadth-first search over (subterm, blocked set) that keeps an *antichain* of minimal sets at each subterm.
Blocking more roles never makes more available, so a set that contains one already seen there adds nothing.
One search answers for many messages, since hiding one changes nothing for another.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.model.machine import RECEIVE, Action
from symcheck.model.meter import Meter
from symcheck.model.network import Network, Queue
from symcheck.model.protocol import Interaction
from symcheck.reference.blocking import Blocking, is_subset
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
    """One way to a node: the groups that can still be found, its last edge, and the node before that."""

    sought: int
    edge: Interaction | None = None
    previous: _BlockedAt | None = None


class _BlockedAt(NamedTuple):
    subterm: int
    blocked: int
    arrivals: list[_Arrival]


class _Groups:
    """The messages that one search looks for, in groups. A set of groups is the bits of a number.

    A search gives a group up as soon as one of its messages is hidden. That loses nothing if each visible
    message is in some group with no hidden one. So a sender with one queue is one group.

    On `bag`, a sender has a queue for each label. Its queues are numbered, and each binary digit gives two
    groups: the queues with a 0 there, and those with a 1. Any two numbers differ in some digit. So when the
    queue of the message that is due is hidden, every other is left in some group. A later message that hides
    a wanted queue is wanted itself, since that queue has one label, and so ends the search.
    """

    def __init__(self, role: str, wanted: frozenset[Action], network: Network) -> None:
        self.of_message: dict[Action, int] = {}
        self.of_sender: dict[str, int] = defaultdict(int)
        self.in_queue: dict[Queue, int] = defaultdict(int)
        queues_of: dict[str, dict[Queue, list[Action]]] = {}
        for action in sorted(wanted):
            queues = queues_of.setdefault(action.peer, {})
            queues.setdefault(network.queue_for(role, action), []).append(action)
        used = 0
        for sender, queues in queues_of.items():
            digits = max(1, (len(queues) - 1).bit_length())
            for number, (queue, actions) in enumerate(queues.items()):
                groups = _groups_of(number, digits) << used
                self.of_message.update(dict.fromkeys(actions, groups))
                self.of_sender[sender] |= groups
                self.in_queue[queue] |= groups
            used = self.of_sender[sender].bit_length()
        self.all = (1 << used) - 1


def _groups_of(number: int, digits: int) -> int:
    return sum(1 << (2 * place + (number >> place) % 2) for place in range(digits))


class Availability:
    """Finds races for the role of one view. `peers` has the views of other roles, where they are at hand."""

    def __init__(
        self,
        view: View,
        network: Network,
        peers: Mapping[str, View],
        standstills: Standstills,
        meter: Meter,
        deadline: Deadline,
    ) -> None:
        self.view = view
        self.network = network
        self.peers = peers
        self.standstills = standstills
        self.meter = meter
        self.deadline = deadline
        self.blocking = Blocking(network)
        # A search that found nothing is kept: the next for the same messages can skip what it has visited.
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
        self.groups = _Groups(self.role, wanted, self.network)
        self.searched: dict[int, dict[int, int]] = {}
        """By subterm and blocked set, the groups that have been looked for from there."""
        self._pending: deque[_BlockedAt] = deque()
        self._by_place: dict[tuple[int, int], _BlockedAt] = {}
        """The pending nodes, so that two ways to one subterm and blocked set are followed on together."""

    def add_start(self, start: Start) -> None:
        blocked = hidden = 0
        for role in start.blocked:
            blocked |= self.blocking.blocked(role)
            hidden |= self.groups.of_sender[role]
        if start.expected:
            sender = start.expected.peer
            blocked |= self.blocking.clogged_by(sender)
            hidden |= self.groups.in_queue[self.network.queue_for(self.role, start.expected)]
            view = self.owner.peers.get(sender)
            if self.network.reorders and view and waiting.waits_for(view, start.subterm, self.role):
                hidden |= self.groups.of_sender[sender]
        self._arrive(start.subterm, blocked, _Arrival(self.groups.all & ~hidden))

    def run(self) -> Path | None:
        while self._pending:
            self.owner.deadline.check()
            node = self._pending.popleft()
            del self._by_place[node.subterm, node.blocked]
            if self._stands_still(node.subterm, node.blocked, cost=1):
                continue
            sought = 0
            for arrival in node.arrivals:
                sought |= arrival.sought
            for edge in self.owner.view.edges[node.subterm]:
                blocked, muted = self.blocking.after(node.blocked, edge)
                hidden = 0 if muted is None else self.groups.of_sender.get(muted, 0)
                if edge.receiver == self.role:
                    found = sought & self.groups.of_message.get(Action(edge.sender, RECEIVE, edge.label), 0)
                    if found:
                        return (*_path_to(node, found), edge)
                    # The first message in a queue hides every later one.
                    hidden |= self.groups.in_queue[self.network.queue_of(edge)]
                self._arrive(edge.target, blocked, _Arrival(sought & ~hidden, edge, node))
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
            node = self._by_place[subterm, blocked] = _BlockedAt(subterm, blocked, [])
            self._pending.append(node)
        self._by_place[subterm, blocked].arrivals.append(_Arrival(sought, arrival.edge, arrival.previous))

    def _unsearched(self, known: dict[int, int], blocked: int, sought: int) -> int:
        """The groups of `sought` that no search from this subterm with a subset of `blocked` has covered."""
        if len(known) > _FREE_SETS:
            self.owner.meter.spend(len(known))
        for other, covered in known.items():
            if is_subset(other, blocked):
                sought &= ~covered
                if not sought:
                    break
        return sought

    def _stands_still(self, subterm: int, blocked: int, cost: int) -> bool:
        starters = self.owner.standstills.starters(subterm, cost)
        return starters is not None and all(blocked & self.blocking.mute(role) for role in starters)


def _record(known: dict[int, int], blocked: int, sought: int) -> None:
    """Add a search to a subterm's antichain, and remove the searches that it subsumes."""
    needless = [other for other in known if is_subset(blocked, other) and is_subset(known[other], sought)]
    for other in needless:
        del known[other]
    known[blocked] = known.get(blocked, 0) | sought


def _path_to(node: _BlockedAt, groups: int) -> list[Interaction]:
    """The edges from a start to the node, by a way on which one of the groups is sought throughout."""
    group = 1 << (groups.bit_length() - 1)
    edges: list[Interaction] = []
    while True:
        arrival = next(arrival for arrival in node.arrivals if arrival.sought & group)
        if arrival.edge is None or arrival.previous is None:
            return edges[::-1]
        edges.append(arrival.edge)
        node = arrival.previous
