"""The strongly connected components of a graph, by Tarjan's algorithm."""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def components(start: Node, successors: Callable[[Node], Iterable[Node]]) -> list[list[Node]]:
    """Each comes before those that lead to it, and opens with the node at which the search entered it."""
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
