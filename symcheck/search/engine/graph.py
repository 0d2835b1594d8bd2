"""The positions that are reached by taking one group at each."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator

from symcheck.model.errors import Undecided
from symcheck.model.limits import Deadline
from symcheck.search.engine.moves import Moves
from symcheck.search.engine.stubborn_sets import Chooser, Hint
from symcheck.search.model.configurations import Configuration
from symcheck.search.model.system import Move

# In steps of `--budget`, which are all meant to take about as long.
_COST_OF_A_POSITION = 10


class CutOff(Undecided):
    """The search has come to a state that the expansion left out."""

    def __init__(self, role: str) -> None:
        super().__init__(f"the registers of {role} take more values than were expanded")


class ReducedGraph:
    """A node is the number of a position. They are numbered as they are met, so the start is 0."""

    def __init__(self, moves: Moves, follows_the_run: bool, deadline: Deadline) -> None:
        self.moves = moves
        self.system = moves.system
        self.deadline = deadline
        self.chooser = Chooser(moves, follows_the_run)
        self.work = 0
        self.positions: list[Configuration] = []
        self.seeds: list[list[int]] = []
        self.edges: list[dict[Move, list[int]]] = []
        """For each node, the moves that are taken, each with its outcomes."""
        self.came_by: list[tuple[int, Move] | None] = []
        self.pending: dict[int, Hint] = {}
        self._order: deque[int] = deque()
        self._nodes: dict[Configuration, int] = {}
        self._add(moves.positions.start, None, Hint(0, ()))

    def expand_next(self) -> int:
        self.deadline.check()
        node = self._order.popleft()
        seed, untried = self.chooser.choose(self.positions[node], self.pending.pop(node))
        self.work += _COST_OF_A_POSITION
        if seed is not None:
            self.take_group(node, seed, untried)
        return node

    def take_group(self, node: int, seed: int, untried: tuple[int, ...] = ()) -> None:
        self.seeds[node].append(seed)
        for member in self.moves.members(self.positions[node], seed):
            self.work += 1
            for move in self.moves.possible(self.positions[node], member):
                if move not in self.edges[node]:
                    self.follow(node, move, untried)

    def follow(self, node: int, move: Move, untried: tuple[int, ...] = ()) -> None:
        for step in move:
            if self.system.is_cut_off(step.actor, step.target):
                raise CutOff(self.system.actors[step.actor].machine.role)
        outcomes = self.edges[node][move] = []
        for position in self.moves.outcomes(self.positions[node], move):
            self.work += self.moves.cost
            if position not in self._nodes:
                self._add(position, (node, move), self.chooser.hint_after(move, position, untried))
            outcomes.append(self._nodes[position])

    def _add(self, position: Configuration, came_by: tuple[int, Move] | None, hint: Hint) -> None:
        node = self._nodes[position] = len(self.positions)
        self.positions.append(position)
        self.seeds.append([])
        self.edges.append({})
        self.came_by.append(came_by)
        self.pending[node] = hint
        self._order.append(node)

    def successors(self, node: int) -> list[int]:
        return [after for outcomes in self.edges[node].values() for after in outcomes]

    def way_to(self, node: int) -> list[Move]:
        moves = []
        link = self.came_by[node]
        while link:
            moves.append(link[1])
            link = self.came_by[link[0]]
        return moves[::-1]

    def seeds_at(self, nodes: Iterable[int]) -> dict[Configuration, list[int]]:
        return {self.positions[node]: self.seeds[node] for node in nodes}


def components(roots: Iterable[int], successors: Callable[[int], Iterable[int]]) -> Iterator[list[int]]:
    """The strongly connected components that the roots lead to, by the path-based search."""
    depth_of: dict[int, int] = {}
    done: set[int] = set()
    stack: list[int] = []
    boundaries: list[int] = []
    path: list[tuple[int, Iterator[int]]] = []

    def enter(node: int) -> None:
        depth_of[node] = len(stack)
        boundaries.append(len(stack))
        stack.append(node)
        path.append((node, iter(successors(node))))

    for root in roots:
        if root not in depth_of:
            enter(root)
        while path:
            node, rest = path[-1]
            for after in rest:
                if after not in depth_of:
                    enter(after)
                    break
                while after not in done and boundaries[-1] > depth_of[after]:
                    boundaries.pop()
            else:
                path.pop()
                if boundaries[-1] == depth_of[node]:
                    component = stack[boundaries[-1] :]
                    del stack[boundaries.pop() :]
                    done.update(component)
                    yield component


def terminal_components(
    roots: Iterable[int], successors: Callable[[int], Iterable[int]]
) -> Iterator[list[int]]:
    for component in components(roots, successors):
        members = set(component)
        if all(members.issuperset(successors(node)) for node in component):
            yield component
