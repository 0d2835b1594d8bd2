"""A local check: a bounded search for a fault around one place. It under-approximates `check`.

Every subterm G is reached by some word of the role, and what the role cannot tell apart from G onwards it
cannot tell apart after that word either. So each condition can be tried by a subset construction that starts
at any G. What it finds is a fault of the whole. It may miss one, so it only shows that a message is needed.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import islice
from typing import NamedTuple

from symcheck.explain.blocking import Blocked, clogged, held_up_by
from symcheck.mend.messages.judge import Judge
from symcheck.mend.messages.mended_protocol import MendedProtocol, backwards
from symcheck.model.graphs import reachable
from symcheck.model.machine import Action
from symcheck.model.meter import Meter
from symcheck.model.network import Queue
from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition, Fault

# A start with fewer steps than this would hardly find anything, which bounds the number of starts.
_STEPS_FOR_A_START = 16

Offers = Mapping[Action, Sequence[Interaction]]


class LocalFault(NamedTuple):
    fault: Fault
    due: Interaction | None = None
    """In a race, the message that should come first."""
    early: Interaction | None = None


class LocalCheck:
    """Finds faults that a mend must remove, near one place. Its steps are charged to the judge's meter."""

    def __init__(self, mended: MendedProtocol, judge: Judge) -> None:
        self.mended = mended
        self.judge = judge
        self.network = judge.network
        self._meter = Meter(0)

    def around(self, edge: Interaction, slot: int, roles: Sequence[str], effort: int) -> Iterator[LocalFault]:
        """The faults around a slot's place after `edge`. The k-th start before it gets `effort / k` steps."""
        most, protocol = effort // _STEPS_FOR_A_START, self.mended.protocol
        if self.network.mixes_senders:
            for number, due in enumerate(islice(self.mended.before(edge, slot), most), 1):
                yield from self.overtakings(due, effort // number)
        choices = (g for g in islice(backwards(protocol, [edge.source]), most) if len(protocol.edges[g]) > 1)
        for number, choice in enumerate(choices, 1):
            for role in roles:
                yield from self.confusions(role, choice, effort // number)

    def overtakings(self, due: Interaction, effort: int) -> list[LocalFault]:
        """On a mailbox, the first message that is found to overtake `due`, if there is one."""
        fault = Fault(Condition.ARRIVAL_ORDER, due.receiver, None)
        if not self.judge.must_go(fault):
            return []
        self._meter = Meter(effort)
        stuck = frozenset([due.sender, due.receiver])
        early = self._early_message(due.receiver, due.target, stuck, None, frozenset())
        self.judge.spend(self._meter.spent)
        return [LocalFault(fault, due, early)] if early else []

    def confusions(self, role: str, choice: int, effort: int) -> list[LocalFault]:
        """The first fault, if there is one, that comes of the role's not seeing what is chosen."""
        self._meter = Meter(effort)
        faults = (found for found in self._confusions(role, choice) if self.judge.must_go(found.fault))
        first = list(islice(faults, 1))
        self.judge.spend(self._meter.spent)
        return first

    def _confusions(self, role: str, choice: int) -> Iterator[LocalFault]:
        """The subset construction from the choice, as long as the role cannot tell its branches apart."""
        subsets = [frozenset([choice])]
        for subset in subsets:
            stretch = self._stretch(role, subset)
            offers: dict[Action, list[Interaction]] = {}
            for edge in (edge for subterm in stretch for edge in self.mended.edges(subterm)):
                if action := edge.seen_by(role):
                    offers.setdefault(action, []).append(edge)
            yield from self._in_a_stretch(role, stretch, offers)
            if self._meter.left <= 0:
                return
            following = (frozenset(edge.target for edge in edges) for edges in offers.values())
            subsets += [after for after in following if len(after) > 1 and after not in subsets]

    def _stretch(self, role: str, subset: Set[int]) -> list[int]:
        """The subterms to which silent interactions lead from the subset, as far as the steps last."""
        found, seen = sorted(subset), set(subset)
        for subterm in found:
            for edge in self.mended.edges(subterm):
                self._meter.charge(1)
                if self._meter.is_spent:
                    return found
                if not edge.seen_by(role) and edge.target not in seen:
                    seen.add(edge.target)
                    found.append(edge.target)
        return found

    def _in_a_stretch(self, role: str, stretch: list[int], offers: Offers) -> Iterator[LocalFault]:
        sends = [action for action in offers if action.is_send]
        receives = frozenset(offers).difference(sends)
        if sends and receives:
            yield LocalFault(Fault(Condition.NO_MIXED_CHOICE, role, None))
        if sends and not self._all_may_reach(role, stretch, sends):
            yield LocalFault(Fault(Condition.SEND_VALIDITY, role, None))
        if len(receives) < 2 or self.network.mixes_senders:
            return
        for due in (edge for action in sorted(receives) for edge in offers[action]):
            queue = self.network.queue_of(due)
            stuck = clogged(queue, self.network) | {role}
            if early := self._early_message(role, due.target, stuck, receives, frozenset([queue])):
                yield LocalFault(Fault(Condition.RECEIVE_VALIDITY, role, None), due, early)

    def _all_may_reach(self, role: str, stretch: list[int], sends: list[Action]) -> bool:
        """Whether each subterm can reach the sends. One that leads out of the stretch is assumed to."""
        inside, reaching = set(stretch), set[int]()
        entering: dict[int, list[int]] = {}
        for subterm in stretch:
            edges = self.mended.edges(subterm)
            if edges and edges[0].sender == role:
                if not {edge.seen_by(role) for edge in edges}.issuperset(sends):
                    return False
                reaching.add(subterm)
            for edge in (edge for edge in edges if not edge.seen_by(role)):
                entering.setdefault(edge.target, []).append(subterm)
                if edge.target not in inside:
                    reaching.add(subterm)
        return len(reachable(reaching, lambda subterm: entering.get(subterm, ()))) == len(inside)

    def _early_message(
        self, role: str, start: int, stuck: Blocked, wanted: Set[Action] | None, hidden: frozenset[Queue]
    ) -> Interaction | None:
        """A message for the role that is available from `start`, and is among `wanted` if that is given."""
        visits = [(start, stuck, hidden)]
        seen = set(visits)
        for subterm, stuck, hidden in visits:
            for edge in self.mended.edges(subterm):
                self._meter.charge(1)
                if self._meter.is_spent:
                    return None
                onward = edge.target, stuck | held_up_by(edge, stuck, self.network), hidden
                if edge.receiver == role:
                    queue = self.network.queue_of(edge)
                    is_first = queue not in hidden and queue not in stuck and edge.sender not in stuck
                    if is_first and (wanted is None or edge.seen_by(role) in wanted):
                        return edge
                    if self.network.mixes_senders:
                        continue  # It hides all later ones.
                    onward = *onward[:2], hidden | {queue}
                if onward not in seen:
                    seen.add(onward)
                    visits.append(onward)
        return None
