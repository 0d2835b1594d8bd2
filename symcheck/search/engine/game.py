""" "Can still" on a folded graph: some move must work for every outcome."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from symcheck.search.engine.graph import ReducedGraph
from symcheck.search.engine.moves import queue_read_by
from symcheck.search.model.system import Move


class _GameEdge(NamedTuple):
    node: int
    move: Move
    outcomes: list[int]
    reads: int | None
    writes: list[int]


class Game:
    """The player picks a move, and cannot pick its outcome. Nor can it pick among an `opponent`'s moves."""

    def __init__(
        self, graph: ReducedGraph, folded_queues: Iterable[int], opponent: int | None = None
    ) -> None:
        self.graph = graph
        self.folded_queues = list(folded_queues)
        self.edges = [edge for node in range(len(graph.edges)) for edge in self._edges_at(node, opponent)]
        self._entering: list[list[int]] = [[] for _ in graph.edges]
        for number, edge in enumerate(self.edges):
            for outcome in edge.outcomes:
                self._entering[outcome].append(number)

    def _edges_at(self, node: int, opponent: int | None) -> list[_GameEdge]:
        """The opponent's moves are one edge, which has all their outcomes."""
        edges = [
            _GameEdge(node, move, outcomes, queue_read_by(move), self.graph.moves.written_by(move))
            for move, outcomes in self.graph.edges[node].items()
        ]
        theirs = [edge for edge in edges if edge.move[0].actor == opponent]
        if not theirs:
            return edges
        outcomes = [outcome for edge in theirs for outcome in edge.outcomes]
        writes = [queue for edge in theirs for queue in edge.writes]
        own = [edge for edge in edges if edge.move[0].actor != opponent]
        return [*own, theirs[0]._replace(outcomes=outcomes, writes=writes)]

    def won(self, is_goal: Callable[[Move], bool]) -> set[int]:
        """The nodes from which a goal move can be forced."""
        return self.reaching({edge.node for edge in self.edges if is_goal(edge.move)})

    def reaching(self, targets: set[int]) -> set[int]:
        """The nodes from which the player can force the play into the targets."""
        won = self._forced(targets, None)
        size = -1
        while size < len(won) < len(self.graph.edges):
            size = len(won)
            for queue in self.folded_queues:
                won = self._forced(self._draining(won, queue), None)
        return won

    def _draining(self, won: set[int], queue: int) -> set[int]:
        """From where the player can force a win, or else read the queue for ever without writing to it.

        A real queue is finite, so the second cannot happen.
        """
        reads = [edge for edge in self.edges if edge.reads == queue]
        hopeful = set(range(len(self.graph.edges)))
        while True:
            staying = {edge.node for edge in reads if hopeful.issuperset(edge.outcomes)}
            fewer = self._forced(won | staying, queue)
            if len(fewer) == len(hopeful):
                return hopeful
            hopeful = fewer

    def _forced(self, targets: set[int], unwritten: int | None) -> set[int]:
        """From where the targets can be forced, by moves that do not write to that queue."""
        self.graph.deadline.check()
        self.graph.work += len(self.edges)
        reached = targets | {edge.node for edge in self.edges if not edge.outcomes}
        left = [len(edge.outcomes) for edge in self.edges]
        pending = list(reached)
        while pending:
            for number in self._entering[pending.pop()]:
                edge = self.edges[number]
                left[number] -= 1
                if not left[number] and edge.node not in reached and unwritten not in edge.writes:
                    reached.add(edge.node)
                    pending.append(edge.node)
        return reached
