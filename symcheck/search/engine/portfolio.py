"""The searches take turns, each turn twice as long as the last, until one of them answers."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.model.meter import OverBudget
from symcheck.model.progress import PROGRESS
from symcheck.search.engine.abstract import AbstractSearch
from symcheck.search.engine.exact import ExactSearch, Failure
from symcheck.search.engine.graph import ReducedGraph
from symcheck.search.model.configurations import Certificate, QueueAbstraction
from symcheck.search.model.system import Message, System

_FIRST_TURN = 2_000


class Proof(NamedTuple):
    certificate: Certificate
    graph: ReducedGraph
    """The one that the certificate is of."""


class Portfolio:
    def __init__(self, system: System, deadline: Deadline) -> None:
        self.system = system
        self.deadline = deadline
        self.exact = ExactSearch(system, True, deadline)
        self._second_try: ExactSearch | None = None
        self._foldings = self._foldings_to_try()
        self._folded: list[AbstractSearch] = []
        self._turn = 0
        self._spent_on_failed_folds = 0
        self._longest = 0, 0
        self._seen = 0
        self._is_growing = False

    @property
    def work(self) -> int:
        searches = filter(None, [self.exact, self._second_try, *self._folded])
        return self._spent_on_failed_folds + sum(search.graph.work for search in searches)

    def run(self, budget: int) -> Proof | Failure:
        """Raises `OverBudget` once so much is spent in all. It can then be run on with more."""
        while self.work < budget:
            self._turn = max(_FIRST_TURN, 2 * self._turn)
            for search, work in self._turns():
                PROGRESS.count(len(self.exact.graph.positions), None, "positions")
                answer = search.advance(min(work, search.graph.work + budget - self.work))
                if answer:
                    return Proof(answer, search.graph) if isinstance(answer, Certificate) else answer
        raise OverBudget("the search passed its work budget, which --budget raises")

    def _turns(self) -> Iterator[tuple[ExactSearch | AbstractSearch, int]]:
        yield self.exact, self._turn
        self._measure_growth()
        if self._longest[0] < 3:
            return
        if self.system.protocol:
            self._second_try = self._second_try or ExactSearch(self.system, False, self.deadline)
            yield self._second_try, self._turn // 4
        # A fold that has failed makes way for a finer one, at once if there is work left in this turn.
        allowance = self._turn // 2
        while allowance > 0:
            while len(self._folded) < (2 if self.system.protocol else 1):
                self._folded.append(AbstractSearch(self.system, *next(self._foldings), self.deadline))
            for search in list(self._folded):
                before = search.graph.work
                yield search, before + self._turn // 4
                allowance -= max(search.graph.work - before, self._turn // 64)
                if search.has_failed:
                    self._spent_on_failed_folds += search.graph.work
                    self._folded.remove(search)

    def _foldings_to_try(self) -> Iterator[tuple[QueueAbstraction, bool]]:
        for power in count():
            for tags_all_states in (False, True):
                for follows_the_run in (True, False) if self.system.protocol else (True,):
                    yield QueueAbstraction(2**power, tags_all_states), follows_the_run

    def _measure_growth(self) -> None:
        graph = self.exact.graph
        newest = max(map(graph.chooser.longest, graph.positions[self._seen :]), default=(0, 0))
        if len(graph.positions) > self._seen:
            self._is_growing = newest[0] > self._longest[0]
        self._seen, self._longest = len(graph.positions), max(self._longest, newest)

    def growth(self) -> str | None:
        """Which queue kept growing, if one did."""
        self._measure_growth()
        length, queue = self._longest
        if length < 2 or not self._is_growing:
            return None
        graph = self.exact.graph
        position = next(p for p in graph.positions if graph.chooser.longest(p) == self._longest)
        first = self.exact.moves.positions.first(position, queue)
        assert first
        return f"{self._name_of(queue, first)} kept growing, to {length:,} messages"

    def _name_of(self, queue: int, first: Message) -> str:
        """Of a shared queue, the first message tells only the end that all its messages have."""
        if queue in self.system.lanes:
            return f"what {first.sender} has sent ahead of the protocol"
        if self.system.network.mixes_senders:
            return f"the mailbox of {first.receiver}"
        if self.system.network.mixes_receivers:
            return f"the senderbox of {first.sender}"
        return f"the queue from {first.sender} to {first.receiver}"
