"""The exact search. Every failure is for good, so it shows in a terminal component, if the graph has one."""

from __future__ import annotations

from dataclasses import dataclass

from symcheck.model.limits import Deadline
from symcheck.search.engine.graph import ReducedGraph, terminal_components
from symcheck.search.engine.moves import Moves, queue_read_by
from symcheck.search.engine.obligations import can_place_all, debts_at
from symcheck.search.engine.over_approximation import OverApproximation
from symcheck.search.model.configurations import Certificate
from symcheck.search.model.system import Move, Obligation, System


@dataclass
class Failure:
    """After these moves something is owed that can never happen."""

    moves: list[Move]
    debt: Obligation
    component: Certificate | None = None
    """The terminal component that shows it, where no quicker reason does."""


class ExactSearch:
    def __init__(self, system: System, follows_the_run: bool, deadline: Deadline) -> None:
        self.system = system
        self.moves = Moves(system)
        self.graph = ReducedGraph(self.moves, follows_the_run, deadline)
        self._changed: list[int] = []
        """The nodes whose edges are new since the components were last looked at."""
        self._widened: dict[int, int] = {}
        """For a node, how many groups of idle actors were last added there."""

    def advance(self, work: int) -> Certificate | Failure | None:
        """Go on until the graph has cost so much in all. None if there is no answer yet."""
        graph, start = self.graph, self.graph.work
        while graph.work < work:
            while graph.pending and graph.work < work:
                self._changed.append(graph.expand_next())
            failure = self._look_at_components()
            if failure:
                return failure
            if not graph.pending and not self._changed:
                return Certificate(self.moves.positions, graph.seeds_at(range(len(graph.positions))))
        return self._look_at_the_frontier(graph.work - start)

    def _look_at_components(self) -> Failure | None:
        graph, roots = self.graph, self._changed
        self._changed = []
        found = [
            sorted(some)
            for some in terminal_components(roots, self._successors)
            if some[0] not in graph.pending
        ]
        for component in sorted(found):
            graph.deadline.check()
            graph.work += len(self.system.choices)
            if not self._takes_idle_actors(component):
                debt = self._unpaid(component)
                if debt:
                    certificate = Certificate(self.moves.positions, graph.seeds_at(component))
                    return Failure(graph.way_to(component[0]), debt, certificate)
        return None

    def _successors(self, node: int) -> list[int]:
        self.graph.work += 1
        return self.graph.successors(node)

    def _takes_idle_actors(self, component: list[int]) -> bool:
        """If the component never moves an actor that could move, take its group too, and say so.

        One at a time, since all at once would interleave them. But where they keep coming back to the same
        position, they are loops of their own, and twice as many are taken each time.
        """
        graph = self.graph
        moved = {step.actor for node in component for move in graph.edges[node] for step in move}
        node = min(component, key=lambda node: graph.chooser.longest(graph.positions[node])[0])
        wanted, taken = 2 * self._widened.get(node, 0) or 1, 0
        for actor in range(len(self.system.choices)):
            if taken < wanted and actor not in moved and self.moves.possible(graph.positions[node], actor):
                graph.take_group(node, actor)
                moved.update(step.actor for move in graph.edges[node] for step in move)
                taken += 1
        if taken:
            self._widened[node] = taken
            self._changed.append(node)
        return taken > 0

    def _unpaid(self, component: list[int]) -> Obligation | None:
        """All positions of a component lead to one another, so it is enough to ask what one of them owes."""
        graph, paid = self.graph, set()
        for node in component:
            for move in graph.edges[node]:
                queue = queue_read_by(move)
                if queue is not None:
                    paid.add(Obligation("receive", queue))
                for step in move:
                    if step.kind != "silent" or self.system.is_final(step.actor, step.target):
                        paid.add(Obligation("move", step.actor))
        position = graph.positions[component[0]]
        if not can_place_all(graph, position):
            return Obligation("place")
        return next((debt for debt in debts_at(self.moves, position) if debt not in paid), None)

    def _look_at_the_frontier(self, allowance: int) -> Failure | None:
        """The graph may be infinite. A failure lasts, so a few of the newest positions will do."""
        graph, frontier = self.graph, list(self.graph.pending)
        if not frontier:
            return None
        longest = graph.chooser.longest(graph.positions[frontier[-1]])[0]
        looks = allowance // (4 * (self.system.size + longest))
        if not looks:
            return None
        for node in frontier[:: max(1, len(frontier) // looks)]:
            graph.deadline.check()
            position = graph.positions[node]
            if not can_place_all(graph, position):
                return Failure(graph.way_to(node), Obligation("place"))
            hopes = OverApproximation(self.moves, position)
            for debt in debts_at(self.moves, position):
                if hopes.rules_out(debt):
                    return Failure(graph.way_to(node), debt)
        return None
