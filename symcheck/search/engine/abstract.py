"""The search over folded queues. It over-approximates, so it can only prove that a system holds."""

from __future__ import annotations

from collections import defaultdict
from functools import partial

from symcheck.model.limits import Deadline
from symcheck.search.engine.game import Game
from symcheck.search.engine.graph import CutOff, ReducedGraph, terminal_components
from symcheck.search.engine.moves import queue_read_by
from symcheck.search.engine.obligations import can_place_all, pays, restless_at
from symcheck.search.engine.queue_abstraction import AbstractMoves
from symcheck.search.model.configurations import Certificate, Configuration, QueueAbstraction
from symcheck.search.model.system import Move, Obligation, System


class AbstractSearch:
    def __init__(
        self, system: System, folding: QueueAbstraction, follows_the_run: bool, deadline: Deadline
    ) -> None:
        self.system = system
        self.moves = AbstractMoves(system, folding)
        self.graph = ReducedGraph(self.moves, follows_the_run, deadline)
        self.has_failed = False

    def advance(self, work: int) -> Certificate | None:
        """Go on until the graph has cost so much in all. None if there is no proof yet, or will be none."""
        graph = self.graph
        try:
            while graph.work < work and not self.has_failed:
                if graph.pending:
                    graph.expand_next()
                elif self.moves.grown:
                    self._read_the_folds_again()
                elif self._is_won():
                    seeds = graph.seeds_at(range(len(graph.positions)))
                    return Certificate(
                        self.moves.positions, seeds, self.moves.folding, dict(self.moves.follows)
                    )
        except CutOff:
            self.has_failed = True
        return None

    def _read_the_folds_again(self) -> None:
        grown, self.moves.grown = self.moves.grown, set()
        for node, moves in enumerate(self.graph.edges[:]):
            self.graph.work += 1
            for move in moves:
                queue = queue_read_by(move)
                if queue in grown and self.moves.is_folded(self.graph.positions[node], queue):
                    self.graph.follow(node, move)

    def _is_won(self) -> bool:
        """If not, the graph has been made larger, or else the search has failed."""
        game = Game(self.graph, self.moves.follows)
        if self._takes_idle_actors(game):
            return False
        owing: dict[Obligation, set[int]] = defaultdict(set)
        for node, position in enumerate(self.graph.positions):
            for debt in self._debts_at(position):
                owing[debt].add(node)
        self.has_failed = not all(
            nodes <= game.won(partial(pays, self.system, debt)) for debt, nodes in owing.items()
        )
        return not self.has_failed

    def _takes_idle_actors(self, game: Game) -> bool:
        """Wherever an actor could move, a move of it must be within reach. If not, take its group too."""
        graph = self.graph
        for actor in range(len(self.system.choices)):
            won = game.won(partial(_moves, actor))
            lost = (node for node in range(len(graph.positions)) if node not in won)
            idle = {node for node in lost if self.moves.possible(graph.positions[node], actor)}
            if idle:
                found = list(terminal_components(sorted(idle), partial(self._successors_among, idle)))
                for component in found:
                    graph.take_group(min(component), actor)
                return True
        return False

    def _successors_among(self, nodes: set[int], node: int) -> list[int]:
        return [after for after in self.graph.successors(node) if after in nodes]

    def _debts_at(self, position: Configuration) -> list[Obligation]:
        """More than the definition asks, where a fold hides what it needs to know.

        Every first message must be receivable, placed or not. And if a lane is folded, each lane's first
        message must be placeable by the machines themselves, and not only by some way through the protocol.
        """
        in_use = list(self.moves.positions.in_use(position))
        lanes = [queue for queue in in_use if queue in self.system.lanes]
        debts = [Obligation("receive", queue) for queue in in_use if queue not in self.system.lanes]
        debts += (Obligation("move", actor) for actor in restless_at(self.moves, position))
        if any(self.moves.is_folded(position, lane) for lane in lanes):
            # Taking from the middle of a mixed lane says nothing of its first message.
            is_mixed = not self.system.mixed_lanes.isdisjoint(lanes)
            debts += [Obligation("place")] if is_mixed else [Obligation("receive", lane) for lane in lanes]
        elif lanes and not can_place_all(self.graph, position):
            debts.append(Obligation("place"))
        return debts


def _moves(actor: int, move: Move) -> bool:
    return any(step.actor == actor for step in move)
