"""Contracting what is silent, for all roles together.

A skeleton for a group of roles keeps the group's interactions, and contracts the others. The groups are
split again and again, each part starting from the skeleton of the whole. A skeleton is about as large as
what it keeps, so all roles together cost the protocol's size times the logarithm of their number.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.model.protocol import Interaction, Protocol

Graph = dict[int, list[int]]
_FAN_OUT = 4
_WIDEST_TO_INLINE = 16


class Skeleton(NamedTuple):
    """A node is named by one of its subterms. Its silent edges form no cycle."""

    edges: Sequence[Interaction]
    silent: Graph
    node_of: dict[int, int]
    """For the root, and the ends of `edges`. A subterm that is left out names its node."""


def skeletons(protocol: Protocol, roles: Sequence[str], deadline: Deadline) -> Iterator[tuple[str, Skeleton]]:
    def split(whole: Skeleton, group: Sequence[str]) -> Iterator[tuple[str, Skeleton]]:
        size = -(-len(group) // _FAN_OUT) or 1
        for start in range(0, len(group), size):
            deadline.check()
            part = group[start : start + size]
            skeleton = _contract(whole, frozenset(part), protocol.root)
            yield from split(skeleton, part) if part[1:] else [(part[0], skeleton)]

    return split(Skeleton(protocol.interactions, {}, {}), roles)


def _contract(whole: Skeleton, roles: Container[str], root: int) -> Skeleton:
    kept, before = [], whole.node_of.get
    silent = {node: after[:] for node, after in whole.silent.items()}
    for edge in whole.edges:
        if edge.sender in roles or edge.receiver in roles:
            kept.append(edge)
        else:
            silent.setdefault(before(edge.source, edge.source), []).append(before(edge.target, edge.target))
    if len(kept) == len(whole.edges):
        return whole
    sources = {edge.source: before(edge.source, edge.source) for edge in kept}
    name, onward = _condense(silent, set(sources.values()))
    ends = (
        {root: before(root, root)}
        | sources
        | {edge.target: before(edge.target, edge.target) for edge in kept}
    )
    node_of = {subterm: node for subterm, old in ends.items() if (node := name.get(old, old)) != subterm}
    needed: Graph = {}
    pending = (
        [node for subterm in ends if (node := node_of.get(subterm, subterm)) in onward] if onward else []
    )
    while pending:
        if (node := pending.pop()) in onward and node not in needed:
            needed[node] = onward[node]
            pending += onward[node]
    return Skeleton(kept, needed, node_of)


def _condense(silent: Graph, active: set[int]) -> tuple[dict[int, int], Graph]:
    """Each node's new name, and the silent edges between those. Only `active` nodes have other edges."""
    name: dict[int, int] = {}
    onward: Graph = {}
    passive: dict[frozenset[int], int] = {}
    narrow: Graph = {}

    def settle(cycle: list[int]) -> None:
        after = {
            name.get(t, t): None for member in cycle for t in silent[member] if t in name or t not in silent
        }
        node = min(cycle)
        if active.isdisjoint(cycle):
            # It is no more than where it leads, so nodes that lead to the same places are one.
            if len(after) > 1:
                after = {beyond: None for other in after for beyond in narrow.get(other) or (other,)}
            node = next(iter(after)) if len(after) == 1 else passive.setdefault(frozenset(after), node)
            if node == min(cycle) and len(after) <= _WIDEST_TO_INLINE:
                narrow[node] = list(after)
        if node == min(cycle):
            onward[node] = list(after)
        name.update(dict.fromkeys(cycle, node))

    # Edges mostly lead to later subterms, so from the back most nodes are done at once.
    for node in sorted(silent, reverse=True):
        if node not in name:
            after = silent[node]
            if len(after) == 1 and node not in active and (after[0] in name or after[0] not in silent):
                name[node] = name.get(after[0], after[0])
            else:
                for cycle in _components(node, silent, name):
                    settle(cycle)
    return name, onward


def _components(start: int, silent: Graph, done: Container[int]) -> Iterator[list[int]]:
    """Strongly connected components, each after those that it leads to (Tarjan's, without recursion).

    Each must be `done` before the next is asked for.
    """
    open_nodes, low = [start], {start: 0}
    path = [(start, 0, iter(silent[start]))]
    while path:
        node, number, rest = path[-1]
        for after in rest:
            if after in silent and after not in done:
                if after not in low:
                    low[after] = len(open_nodes)
                    path.append((after, len(open_nodes), iter(silent[after])))
                    open_nodes.append(after)
                    break
                low[node] = min(low[node], low[after])
        else:
            path.pop()
            if low[node] == number:
                yield open_nodes[number:]
                del open_nodes[number:]
            else:
                low[path[-1][0]] = min(low[path[-1][0]], low[node])
