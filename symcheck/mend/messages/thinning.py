"""Dropping the messages that a mend can do without, and replacing those between strangers.

A check of the whole for each message would be quadratic. So a glance picks the changes that look harmless,
and one check confirms them all. If it does not, the glances look further; and at last, halving finds
the first that was wrong.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence, Set
from itertools import islice

from symcheck.mend.messages.announcements import Telling
from symcheck.mend.messages.draft import MendedProtocol
from symcheck.mend.messages.judge import Judge
from symcheck.mend.messages.local_check import Glance, Seen
from symcheck.model.additions import Relay
from symcheck.model.protocol import Interaction, Protocol

Change = tuple[int, Relay]
"""A slot, and the line that takes its place: none, for a drop."""
Propose = Callable[[Glance, int], Relay | None]
"""What a slot could have instead, or None."""

_FIRST_EFFORT, _GROWTH = 64, 4
_STEPS_FOR_AN_INTERACTION = 16
_INTERACTIONS_AHEAD = 4


class Thinning:
    def __init__(self, judge: Judge, telling: Telling) -> None:
        self.judge = judge
        self.telling = telling
        self._effort = _FIRST_EFFORT

    def dropping(self, lines: list[Relay]) -> Iterator[list[Relay]]:
        """The mend, and ever less of it. Dropping one can make another needless, so it goes round again."""
        yield lines
        missed: set[Relay] = set()
        count = None
        while len(lines) != count:
            count = len(lines)
            for lines in self._round(lines, self._nothing, missed):  # noqa: B020
                yield lines

    def among_acquaintances(self, lines: list[Relay]) -> Iterator[list[Relay]]:
        """Mends of as many messages, with ever fewer between roles that never talk."""
        return self._round(lines, self._between_acquaintances, set())

    def _round(self, lines: list[Relay], propose: Propose, missed: set[Relay]) -> Iterator[list[Relay]]:
        """Each line gets one try, from the back. A glance has `missed` why some were needed."""
        slots, untried = list(lines), len(lines)
        while changes := self._proposed(slots, untried, propose, missed):
            if self._leave_a_mend(slots, changes):
                good, (untried, _) = len(changes), changes[-1]
            elif len(changes) > 1 and self._effort < _GROWTH * (
                len(self.judge.protocol.interactions) + len(slots)
            ):
                self._effort *= _GROWTH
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
        """For the first so many slots, the last first. One that was missed before comes by itself."""
        glance = Glance(MendedProtocol(self.judge.protocol, slots), self.judge)
        changes: list[Change] = []
        for slot in reversed(range(untried)):
            other = propose(glance, slot)
            if other is not None and slots[slot] in missed:
                return changes or [(slot, other)]
            if other is not None:
                changes.append((slot, other))
                glance.draft.put(slot, other)
        return changes

    def _leave_a_mend(self, slots: list[Relay], changes: list[Change]) -> bool:
        return not self.judge.faults_left(list(filter(None, _with(slots, changes))))

    def _harmless(self, slots: list[Relay], changes: list[Change]) -> int:
        """All of them leave no mend. This many of the first do, and one more does not."""
        good, bad = 0, len(changes)
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if self._leave_a_mend(slots, changes[:middle]) else (good, middle)
        return good

    def _nothing(self, glance: Glance, slot: int) -> Relay | None:
        return None if self._fault_with(glance, slot, ()) else ()

    def _between_acquaintances(self, glance: Glance, slot: int) -> Relay | None:
        line = glance.draft.slots[slot]
        if self.telling.are_acquainted(line):
            return None
        seen = self._fault_with(glance, slot, ())
        receivers = [line[0].receiver, *([seen.early.sender] if seen and seen.early else [])]
        for edge in _ahead(self.judge.protocol, line[0].after, _INTERACTIONS_AHEAD):
            for other in self.telling.lines(self.telling.from_either(edge, receivers)):
                if self.telling.are_acquainted(other) and not self._fault_with(glance, slot, other):
                    return other
        return None

    def _fault_with(self, glance: Glance, slot: int, other: Relay) -> Seen | None:
        """One that must go, if a glance shows it while the slot has the other line."""
        line = glance.draft.slots[slot]
        glance.draft.put(slot, other)
        seen = None
        for addition in (*line, *other):
            ahead = _ahead(self.judge.protocol, addition.after, self._effort // _STEPS_FOR_AN_INTERACTION)
            roles = dict.fromkeys([addition.receiver, addition.sender, *(edge.receiver for edge in ahead)])
            if seen := next(glance.around(addition.after, slot, list(roles), self._effort), None):
                break
        glance.draft.put(slot, line)
        return seen


def _with(slots: Sequence[Relay], changes: Sequence[Change]) -> list[Relay]:
    changed = dict(changes)
    return [changed.get(slot, line) for slot, line in enumerate(slots)]


def _ahead(protocol: Protocol, edge: Interaction, most: int) -> list[Interaction]:
    """The interaction, and the nearest after it."""
    edges, seen = [edge], set()
    for earlier in islice(edges, most):
        if earlier.target not in seen and len(edges) < most:
            seen.add(earlier.target)
            edges += protocol.edges[earlier.target][:most]
    return edges[:most]
