"""Dominators in a graph with several roots, by Cooper, Harvey and Kennedy's iterative algorithm.

One node dominates another if every path from a root to the other passes it. A node's immediate dominator is
where the ways up the tree from all its predecessors meet, which is repeated until nothing changes.
"""

from __future__ import annotations

Successors = dict[int, list[int]]
_VIRTUAL_ROOT = -1
"""The rank of a node that stands above all roots."""


def reverse_postorder(roots: list[int], after: Successors) -> list[int]:
    """The nodes, each after its predecessors, but for the predecessors that close a cycle."""
    finished, seen = [], set()
    for root in roots:
        if root in seen:
            continue
        seen.add(root)
        path = [(root, iter(after[root]))]
        while path:
            node, rest = path[-1]
            fresh = next((other for other in rest if other not in seen), None)
            if fresh is None:
                finished.append(node)
                path.pop()
            else:
                seen.add(fresh)
                path.append((fresh, iter(after[fresh])))
    return finished[::-1]


class Dominators:
    """Nodes go by their rank in reverse postorder, in which a dominator precedes all that it dominates."""

    def __init__(self, roots: list[int], rank: dict[int, int], after: Successors) -> None:
        self.rank = rank
        before: list[list[int]] = [[] for _ in rank]
        for root in roots:
            before[rank[root]].append(_VIRTUAL_ROOT)
        for node in rank:
            for target in after[node]:
                before[rank[target]].append(rank[node])
        self._number_the_tree(_immediate_dominators(before))

    def dominates(self, upper: int, lower: int) -> bool:
        first, size = self._first[self.rank[upper]], self._size[self.rank[upper]]
        return first <= self._first[self.rank[lower]] < first + size

    def _number_the_tree(self, parent: dict[int, int]) -> None:
        """Each rank gets an interval of numbers, which holds the intervals of all that it dominates."""
        ranks = range(len(self.rank))
        self._size = dict.fromkeys(parent, 1)
        for rank in reversed(ranks):
            self._size[parent[rank]] += self._size[rank]
        self._first = {_VIRTUAL_ROOT: 0}
        next_free = {_VIRTUAL_ROOT: 1}
        for rank in ranks:
            self._first[rank] = next_free[parent[rank]]
            next_free[parent[rank]] += self._size[rank]
            next_free[rank] = self._first[rank] + 1


def _immediate_dominators(before: list[list[int]]) -> dict[int, int]:
    """Each rank's parent in the dominator tree, from the ranks of its predecessors."""
    parent = {_VIRTUAL_ROOT: _VIRTUAL_ROOT}

    def meeting_point(one: int, other: int) -> int:
        while one != other:
            if one > other:
                one = parent[one]
            else:
                other = parent[other]
        return one

    has_changed = True
    while has_changed:
        has_changed = False
        for rank, predecessors in enumerate(before):
            common, *others = (p for p in predecessors if p in parent)
            for other in others:
                common = meeting_point(common, other)
            if parent.get(rank) != common:
                parent[rank] = common
                has_changed = True
    return parent
