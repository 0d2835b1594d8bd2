"""Breadth-first search, the subset construction and Tarjan's algorithm, for the readers and `execution/`.

The engines must not use these: each has its own, so that one mistake cannot mislead both.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeVar

Node = TypeVar("Node", bound=Hashable)
Label = TypeVar("Label", bound=Hashable)
Target = TypeVar("Target")


class Numbering(Generic[Node]):
    """Numbers nodes as they are met. A loop over `nodes` also gets those that are met during it."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}

    def number(self, node: Node) -> int:
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number


def reachable(starts: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """The starts, which must differ, and all that they lead to, breadth first."""
    found = list(starts)
    seen = set(found)
    for node in found:
        for target in successors(node):
            if target not in seen:
                seen.add(target)
                found.append(target)
    return found


def subset_moves(
    members: Iterable[Node], edges: Callable[[Node], Iterable[tuple[Label, Target]]]
) -> dict[Label, list[Target]]:
    """The step of the subset construction: where the members' edges lead, with equal labels made one.

    The whole of it is to close a subset under silent edges with `reachable`, to take this step, and to
    go on through a `Numbering` of the subsets that come of it.
    """
    moves: dict[Label, list[Target]] = {}
    for member in members:
        for label, target in edges(member):
            moves.setdefault(label, []).append(target)
    return moves


def components(start: Node, successors: Callable[[Node], Iterable[Node]]) -> list[list[Node]]:
    """The strongly connected components, by Tarjan's algorithm.

    Each comes before those that lead to it, and opens with the node at which the search entered it.
    """
    groups: list[list[Node]] = []
    unplaced, low = [start], {start: 0}
    path = [(start, 0, iter(successors(start)))]
    while path:
        node, height, targets = path[-1]
        target = next(targets, None)
        if target is None:
            path.pop()
            if low[node] == height:
                groups.append(unplaced[height:])
                del unplaced[height:]
                low.update(dict.fromkeys(groups[-1], sys.maxsize))
            else:
                low[path[-1][0]] = min(low[path[-1][0]], low[node])
        elif target in low:
            low[node] = min(low[node], low[target])
        else:
            low[target] = len(unplaced)
            path.append((target, len(unplaced), iter(successors(target))))
            unplaced.append(target)
    return groups
