"""Available messages, as a fixpoint over (subterm, blocked set) that keeps minimal sets only.

Blocking fewer roles never makes a message less available, so a set that contains one already seen
at the same subterm adds nothing. That bounds the work by a polynomial for a fixed set of roles.
One search can answer for many messages, since hiding one changes nothing for another.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from functools import reduce
from itertools import chain, count
from operator import or_
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.model.machine import RECEIVE, Action
from symcheck.model.network import Network, Queue
from symcheck.model.protocol import Interaction
from symcheck.reference.budget import Budget
from symcheck.reference.standstills import Standstills
from symcheck.reference.view import NOTHING, View, receives

Path = tuple[Interaction, ...]

# Up to this many incomparable sets at a subterm is ordinary polynomial work, and is never charged.
_FREE_SETS = 32
# States share what was searched for the same messages, so a few senders get a search each.
_FEW_SENDERS = 4
_FEW_STEPS = 16


class Start(NamedTuple):
    """Where a search begins, who is blocked there, and the receive whose message is already in its queue."""

    subterm: int
    blocked: tuple[str, ...]
    expected: Action | None


class _Visit(NamedTuple):
    subterm: int
    blocked: int
    arrivals: list[tuple[int, Interaction | None, _Visit | None]]
    """Each way here: the groups that can still be found, its last edge, and the visit before that."""

    def path(self, last: Interaction, group: int) -> Path:
        edges, visit = [last], self
        while True:
            via, previous = next(way[1:] for way in visit.arrivals if way[0] & group)
            if via is None or previous is None:
                return tuple(reversed(edges))
            edges.append(via)
            visit = previous


Searched = dict[int, dict[int, int]]
"""By subterm and blocked set, the groups that have been looked for from there."""


class _Groups:
    """The wanted messages in groups, each a bit. A group is looked for until one of its messages is hidden.

    A sender with one queue is one group. One with n queues gets 2 log n groups that overlap, so that for any
    two of its queues, some group has the one and not the other.
    """

    def __init__(self, role: str, wanted: frozenset[Action], network: Network) -> None:
        self.of_message: dict[tuple[str, str, str], int] = {}
        self.of_sender: dict[str, int] = {}
        self.in_queue: dict[Queue, int] = {}
        queues: dict[str, dict[Queue, list[Action]]] = {}
        for action in sorted(wanted):
            queues.setdefault(action.peer, {}).setdefault(network.queue_for(role, action), []).append(action)
        used = 0
        for sender, own in queues.items():
            digits = (len(own) - 1).bit_length()
            for number, (queue, actions) in enumerate(own.items()):
                code = (number << digits | (1 << digits) - 1 - number or 1) << used
                self.of_message.update(dict.fromkeys(actions, code))
                self.of_sender[sender] = self.of_sender.get(sender, 0) | code
                self.in_queue[queue] = self.in_queue.get(queue, 0) | code
            used += 2 * digits or 1
        self.all = (1 << used) - 1


class Availability:
    """Answers for the role of one view. A set of roles is a bit mask."""

    def __init__(
        self,
        view: View,
        network: Network,
        peers: Mapping[str, View],
        standstills: Standstills,
        budget: Budget,
        deadline: Deadline,
    ) -> None:
        self.view = view
        self.network = network
        self.peers = peers
        """The views of other roles, where they are at hand."""
        self.standstills = standstills
        self.budget = budget
        self.deadline = deadline
        numbers = count()
        self._mute: defaultdict[str, int] = defaultdict(lambda: 1 << next(numbers))
        """A role from which no message gets through: it is blocked, or its one queue is clogged."""
        self._blocked = self._mute if network.by_receiver else self._mute.copy()
        # What a search that found nothing has visited, the next for the same messages can skip.
        self._fruitless: dict[frozenset[Action], tuple[_Groups, Searched]] = {}

    def race(self, starts: list[Start], actions: Iterable[Action]) -> Path | None:
        """A path on which a receive in `actions` is available, from a start that does not expect it."""
        alphabet = self.view.protocol.alphabet(self.view.role)
        by_sender: dict[str, list[Action]] = {}
        for action in receives(actions):
            if action in alphabet:  # A message that is never sent is never available.
                by_sender.setdefault(action.peer, []).append(action)
        groups = [*by_sender.values()]
        for group in groups if len(groups) <= _FEW_SENDERS else [chain(*groups)]:
            known = self._fruitless.pop(wanted := frozenset(group), None)
            known = known or (_Groups(self.view.role, wanted, self.network), {})
            if path := self._search(starts, *known):
                return path
            if known[1]:
                self._fruitless[wanted] = known
        return None

    def _search(self, starts: list[Start], groups: _Groups, searched: Searched) -> Path | None:
        role, network, mute, stuck = self.view.role, self.network, self._mute, self._blocked
        waiting: dict[tuple[int, int], _Visit] = {}
        pending: deque[_Visit] = deque()

        def stands_still(subterm: int, blocked: int, cost: int = 1) -> bool:
            starters = self.standstills.starters(subterm, cost)
            return starters is not None and all(blocked & mute[starter] for starter in starters)

        def arrive(
            subterm: int, blocked: int, sought: int, via: Interaction | None, last: _Visit | None
        ) -> None:
            if not sought or (
                (known := searched.setdefault(subterm, {})) and stands_still(subterm, blocked, len(known))
            ):
                return
            if sought := self._unsearched(known, blocked, sought):
                if (subterm, blocked) not in waiting:
                    pending.append(waiting.setdefault((subterm, blocked), _Visit(subterm, blocked, [])))
                waiting[subterm, blocked].arrivals.append((sought, via, last))

        for subterm, roles, expected in starts:
            blocked = hidden = 0
            for name in roles:
                blocked, hidden = blocked | mute[name] | stuck[name], hidden | groups.of_sender.get(name, 0)
            if expected and network.by_label and self._waits_for_the_role(expected.peer, subterm):
                hidden |= groups.of_sender.get(expected.peer, 0)
            if expected:
                hidden |= groups.in_queue.get(network.queue_for(role, expected), 0)
                blocked |= 0 if network.by_receiver else mute[expected.peer]
            arrive(subterm, blocked, groups.all ^ hidden, None, None)
        while pending:
            self.deadline.check()
            subterm, blocked, arrivals = here = pending.popleft()
            del waiting[subterm, blocked]
            if stands_still(subterm, blocked):
                continue
            sought = reduce(or_, (way[0] for way in arrivals)) if arrivals[1:] else arrivals[0][0]
            for edge in self.view.edges[subterm]:
                sender, receiver, after, hidden = edge.sender, edge.receiver, blocked, 0
                if blocked & mute[sender]:
                    after, hidden = (
                        blocked | mute[receiver] | stuck[receiver],
                        groups.of_sender.get(receiver, 0),
                    )
                elif not network.by_receiver and blocked & stuck[receiver]:
                    after, hidden = blocked | mute[sender], groups.of_sender.get(sender, 0)
                if receiver == role:
                    if found := sought & groups.of_message.get((sender, RECEIVE, edge.label), 0):
                        return here.path(edge, found & -found)
                    # The first message in a queue hides every later one.
                    hidden |= groups.in_queue.get(network.queue_of(edge), 0)
                arrive(edge.target, after, sought & ~hidden if hidden else sought, edge, here)
        return None

    def _waits_for_the_role(self, sender: str, after_its_send: int) -> bool:
        """Whether the sender's own next steps show that it sends the role nothing before it hears from it.

        Then the search for its next message need not walk through all that others do meanwhile.
        """
        if (view := self.peers.get(sender)) is None:
            return False
        subterms = [view.at(after_its_send)]
        for subterm in subterms:
            offers, silent = view.offered.get(subterm, NOTHING), view.silent.get(subterm, ())
            if len(subterms) + len(silent) > _FEW_STEPS or len(offers) > _FEW_STEPS:
                return False
            if any(x.is_send and x.peer == self.view.role for x in offers):
                return False
            onward = (view.at(g) for x, after in offers.items() if x.peer != self.view.role for g in after)
            subterms += {*onward, *silent}.difference(subterms)
        return True

    def _unsearched(self, known: dict[int, int], blocked: int, sought: int) -> int:
        """Those of the groups that no search from this subterm with as few blocked has covered."""
        if len(known) > _FREE_SETS:
            self.budget.spend(len(known))
        for other, covered in known.items():
            if not other & ~blocked and not (sought := sought & ~covered):
                return 0
        for other in [other for other in known if not blocked & ~other and not known[other] & ~sought]:
            del known[other]
        known[blocked] = known.get(blocked, 0) | sought
        return sought
