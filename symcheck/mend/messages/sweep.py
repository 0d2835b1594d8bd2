"""A mend that is built from the back of the protocol to its front, with a message for each fault in sight.

A message changes only what can go wrong from its own place or from an earlier one. So what lies behind the
sweep stays mended, but for loops and for faults that a glance misses. Those take another sweep.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from symcheck.mend.messages.announcements import Telling
from symcheck.mend.messages.draft import MendedProtocol
from symcheck.mend.messages.judge import Judge
from symcheck.mend.messages.local_check import Glance, Seen
from symcheck.model.additions import Addition, Relay


class Sweep:
    def __init__(self, judge: Judge, telling: Telling) -> None:
        self.judge = judge
        self.telling = telling
        self.draft = MendedProtocol(judge.protocol, ())
        self.glance = Glance(self.draft, judge)
        self._written: set[frozenset[Addition]] = set()

    def run(self, roles_at: Mapping[int, Sequence[str]], effort: int) -> list[Relay]:
        """The messages so far, with more for what the given roles cannot tell at each of these subterms."""
        for subterm in sorted(roles_at, reverse=True):
            if self.judge.protocol.edges[subterm][1:]:
                for role in roles_at[subterm]:
                    while self._add_for(self.glance.confusions(role, subterm, effort), subterm):
                        pass
            if self.judge.network.mixes_senders:
                self._hold_back(subterm, effort)
        return list(self.draft.slots)

    def _hold_back(self, subterm: int, effort: int) -> None:
        """An added message can be overtaken too, so the row grows as the loop goes."""
        for edge in self.judge.protocol.edges[subterm]:
            position = 0
            while position < self.draft.length(edge):
                due = self.draft.in_row(edge, position)
                if not self._add_for(self.glance.overtakings(due, effort), subterm):
                    position += 1

    def _add_for(self, faults: Iterable[Seen], subterm: int) -> bool:
        """Whether there was a new message for one of the faults."""
        for seen in faults:
            lines = self.telling.lines(self._against(seen, subterm))
            fresh = [line for line in lines if frozenset(line) not in self._written]
            for line in fresh:
                self._written.add(frozenset(line))
                self.draft.append(line)
            if fresh:
                return True
        return False

    def _against(self, seen: Seen, subterm: int) -> Iterator[Addition]:
        """In a race, the early sender waits until the message that is due has come. Else the role is told."""
        role = seen.fault.role
        if seen.due and seen.early:
            yield self.telling.message(self.draft.head_of(seen.due), role, seen.early.sender)
            return
        for edge in self.judge.protocol.edges[subterm]:
            yield from self.telling.from_an_acquaintance(edge, role)
