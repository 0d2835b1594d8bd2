"""Adds messages greedily, from the back of the protocol to its front: one for each fault that is in sight.

A message changes only what can go wrong from its own place or from an earlier one. So what lies behind the
sweep stays mended, but for loops and for faults that a local check misses. Those take another sweep.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from symcheck.mend.messages.announcements import Announcements
from symcheck.mend.messages.judge import Judge
from symcheck.mend.messages.local_check import LocalCheck, LocalFault
from symcheck.mend.messages.mended_protocol import MendedProtocol
from symcheck.model.additions import Addition, Relay


class Sweep:
    def __init__(self, judge: Judge, announcements: Announcements) -> None:
        self.judge = judge
        self.announcements = announcements
        self.mended = MendedProtocol(judge.protocol, ())
        self.local = LocalCheck(self.mended, judge)
        self._written: set[frozenset[Addition]] = set()

    def run(self, roles_at: Mapping[int, Sequence[str]], effort: int) -> list[Relay]:
        """The messages so far, with more for what the given roles cannot tell at each of these subterms."""
        for subterm in sorted(roles_at, reverse=True):
            if self.judge.protocol.edges[subterm][1:]:
                for role in roles_at[subterm]:
                    while self._add_for(self.local.confusions(role, subterm, effort), subterm):
                        pass
            if self.judge.network.mixes_senders:
                self._hold_back(subterm, effort)
        return list(self.mended.slots)

    def _hold_back(self, subterm: int, effort: int) -> None:
        """Add messages against each race at the subterm, also where an added message can be overtaken."""
        for edge in self.judge.protocol.edges[subterm]:
            index = 0
            while index < self.mended.length(edge):
                due = self.mended.in_row(edge, index)
                if not self._add_for(self.local.overtakings(due, effort), subterm):
                    index += 1

    def _add_for(self, faults: Iterable[LocalFault], subterm: int) -> bool:
        """Whether there was a new message for one of the faults."""
        for found in faults:
            relays = self.announcements.relays(self._against(found, subterm))
            fresh = [relay for relay in relays if frozenset(relay) not in self._written]
            for relay in fresh:
                self._written.add(frozenset(relay))
                self.mended.append(relay)
            if fresh:
                return True
        return False

    def _against(self, found: LocalFault, subterm: int) -> Iterator[Addition]:
        """The messages against a fault: in a race, to make the early sender wait; else, to tell the role."""
        role = found.fault.role
        if found.due and found.early:
            yield self.announcements.message(self.mended.head_of(found.due), role, found.early.sender)
            return
        for edge in self.judge.protocol.edges[subterm]:
            yield from self.announcements.from_an_acquaintance(edge, role)
