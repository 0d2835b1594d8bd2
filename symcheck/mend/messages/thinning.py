"""Dropping the messages that a mend can do without, and replacing those between roles that never talk.

The dropping is greedy, and repeats until the mend is 1-minimal: no single message can go. A whole check for
each message would be quadratic. So local checks pick the changes that look harmless, and one whole check
confirms them all. If it does not, they look further; and at last, bisection finds a change that was wrong.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence, Set
from itertools import islice

from symcheck.mend.messages.announcements import Announcements
from symcheck.mend.messages.judge import Judge
from symcheck.mend.messages.local_check import LocalCheck, LocalFault
from symcheck.mend.messages.mended_protocol import MendedProtocol
from symcheck.model.additions import Relay
from symcheck.model.protocol import Interaction, Protocol

Change = tuple[int, Relay]
"""A slot, and the relay that takes its place: an empty one, for a drop."""
Propose = Callable[[LocalCheck, int], Relay | None]
"""The relay that a slot could have instead, or None if it should stay as it is."""

# The steps of a local check. They start few, and grow only when it has missed a fault.
_FIRST_EFFORT, _EFFORT_GROWTH = 64, 4
# Each time its effort has this many steps more, a local check looks at one more receiver after the change.
_STEPS_FOR_AN_INTERACTION = 16
# A message may be replaced by one after any of so many interactions, each of which costs local checks.
_INTERACTIONS_AHEAD = 4


class Thinning:
    def __init__(self, judge: Judge, announcements: Announcements) -> None:
        self.judge = judge
        self.announcements = announcements
        self._effort = _FIRST_EFFORT

    def dropping(self, relays: list[Relay]) -> Iterator[list[Relay]]:
        """The mend, and ever less of it. Dropping one can make another needless, so it goes round again."""
        yield relays
        missed: set[Relay] = set()
        count = None
        while len(relays) != count:
            count = len(relays)
            for relays in self._round(relays, self._nothing, missed):  # noqa: B020
                yield relays

    def among_acquaintances(self, relays: list[Relay]) -> Iterator[list[Relay]]:
        """Mends of as many messages, with ever fewer between roles that never talk."""
        return self._round(relays, self._between_acquaintances, set())

    def _round(self, relays: list[Relay], propose: Propose, missed: set[Relay]) -> Iterator[list[Relay]]:
        """Tries each relay once, from the back. `missed` has those whose need no local check showed."""
        slots, untried = list(relays), len(relays)
        most_effort = _EFFORT_GROWTH * (len(self.judge.protocol.interactions) + len(slots))
        while changes := self._proposed(slots, untried, propose, missed):
            if self._leave_a_mend(slots, changes):
                good, (untried, _) = len(changes), changes[-1]
            elif len(changes) > 1 and self._effort < most_effort:
                self._effort *= _EFFORT_GROWTH
                continue
            else:
                good = self._harmless(slots, changes)
                untried, _ = changes[good]
                missed.add(slots[untried])
            if good:
                slots = _with(slots, changes[:good])
                yield list(filter(None, slots))

    def _proposed(
        self, slots: list[Relay], untried: int, propose: Propose, missed: Set[Relay]
    ) -> list[Change]:
        """Changes to the first `untried` slots, the last first. One to a `missed` relay comes by itself."""
        local = LocalCheck(MendedProtocol(self.judge.protocol, slots), self.judge)
        changes: list[Change] = []
        for slot in reversed(range(untried)):
            other = propose(local, slot)
            if other is not None and slots[slot] in missed:
                return changes or [(slot, other)]
            if other is not None:
                changes.append((slot, other))
                local.mended.put(slot, other)
        return changes

    def _leave_a_mend(self, slots: list[Relay], changes: list[Change]) -> bool:
        return not self.judge.faults_left(list(filter(None, _with(slots, changes))))

    def _harmless(self, slots: list[Relay], changes: list[Change]) -> int:
        """By bisection, an n such that the first n changes leave a mend, and the first n + 1 do not."""
        good, bad = 0, len(changes)
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if self._leave_a_mend(slots, changes[:middle]) else (good, middle)
        return good

    def _nothing(self, local: LocalCheck, slot: int) -> Relay | None:
        return None if self._fault_with(local, slot, ()) else ()

    def _between_acquaintances(self, local: LocalCheck, slot: int) -> Relay | None:
        relay = local.mended.slots[slot]
        if self.announcements.are_acquainted(relay):
            return None
        found = self._fault_with(local, slot, ())
        receivers = [relay[0].receiver, *([found.early.sender] if found and found.early else [])]
        for edge in _ahead(self.judge.protocol, relay[0].after, _INTERACTIONS_AHEAD):
            for other in self.announcements.relays(self.announcements.from_either(edge, receivers)):
                if self.announcements.are_acquainted(other) and not self._fault_with(local, slot, other):
                    return other
        return None

    def _fault_with(self, local: LocalCheck, slot: int, other: Relay) -> LocalFault | None:
        """A fault that must go, if a local check shows one while the slot has the other relay."""
        relay = local.mended.slots[slot]
        local.mended.put(slot, other)
        found = None
        for addition in (*relay, *other):
            ahead = _ahead(self.judge.protocol, addition.after, self._effort // _STEPS_FOR_AN_INTERACTION)
            roles = dict.fromkeys([addition.receiver, addition.sender, *(edge.receiver for edge in ahead)])
            if found := next(local.around(addition.after, slot, list(roles), self._effort), None):
                break
        local.mended.put(slot, relay)
        return found


def _with(slots: Sequence[Relay], changes: Sequence[Change]) -> list[Relay]:
    changed = dict(changes)
    return [changed.get(slot, relay) for slot, relay in enumerate(slots)]


def _ahead(protocol: Protocol, edge: Interaction, most: int) -> list[Interaction]:
    """The interaction, and the nearest after it."""
    edges, seen = [edge], set()
    for earlier in islice(edges, most):
        if earlier.target not in seen and len(edges) < most:
            seen.add(earlier.target)
            edges += protocol.edges[earlier.target][:most]
    return edges[:most]
