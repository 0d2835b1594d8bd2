"""Queues whose middle is folded away, so that there are finitely many however long they grow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from symcheck.search.engine.moves import Moves
from symcheck.search.model.configurations import FOLD, Configuration, Follows, QueueAbstraction, QueueEntry
from symcheck.search.model.system import Step, System


class AbstractMoves(Moves):
    def __init__(self, system: System, folding: QueueAbstraction) -> None:
        super().__init__(system)
        self.folding = folding
        self.cost += folding.kept
        self.follows: Follows = defaultdict(set)
        self.grown: set[int] = set()
        """The queues whose record has gained a pair since this was last emptied."""
        self._after: dict[tuple[int, QueueEntry], list[QueueEntry]] = defaultdict(list)
        self._before: dict[tuple[int, QueueEntry], list[QueueEntry]] = defaultdict(list)
        self._leading_to: dict[int, dict[QueueEntry, set[QueueEntry]]] = defaultdict(dict)

    def is_folded(self, position: Configuration, queue: int) -> bool:
        return self._can_fold(queue) and FOLD in self.positions.entries(position, queue)

    def _can_fold(self, queue: int) -> bool:
        """A capacity needs a queue's length, and the run may take from the middle of a mixed lane."""
        if queue in self.system.lanes:
            return queue not in self.system.mixed_lanes
        return self.system.capacity is None

    def _after_writing(self, position: Configuration, queue: int, send: Step) -> int:
        if not self._can_fold(queue):
            return super()._after_writing(position, queue, send)
        assert send.message
        tag = position.states if self.folding.tags_all_states else send.target
        entries = [*self.positions.entries(position, queue), QueueEntry(send.message, tag)]
        kept = self.folding.kept
        if len(entries) > kept + 1:
            for one, other in pairwise(entries[: len(entries) - kept + 1]):
                if FOLD not in (one, other):
                    self._record(queue, one, other)
            entries = [entries[0], FOLD, *entries[-kept:]]
        return self.positions.sequences.make(entries)

    def _record(self, queue: int, one: QueueEntry, other: QueueEntry) -> None:
        if (one, other) not in self.follows[queue]:
            self.follows[queue].add((one, other))
            self._after[queue, one].append(other)
            self._before[queue, other].append(one)
            self._leading_to[queue].clear()
            self.grown.add(queue)

    def _after_taking(self, position: Configuration, step: Step) -> Iterable[int]:
        """One for each entry that may come next: as the last of the fold, and with more after it."""
        queue = step.queue
        if not self.is_folded(position, queue):
            return super()._after_taking(position, step)
        first, _, *last = self.positions.entries(position, queue)
        on_the_way = self._all_leading_to(queue, last[0])
        rests = []
        for entry in self._after[queue, first]:
            if (entry, last[0]) in self.follows[queue]:
                rests.append([entry, *last])
            if not on_the_way.isdisjoint(self._after[queue, entry]):
                rests.append([entry, FOLD, *last])
        return map(self.positions.sequences.make, rests)

    def _all_leading_to(self, queue: int, last: QueueEntry) -> set[QueueEntry]:
        if last not in self._leading_to[queue]:
            found = self._leading_to[queue][last] = set()
            pending = [last]
            while pending:
                for entry in self._before[queue, pending.pop()]:
                    if entry not in found:
                        found.add(entry)
                        pending.append(entry)
        return self._leading_to[queue][last]
