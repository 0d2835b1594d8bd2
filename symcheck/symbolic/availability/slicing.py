"""The part of a protocol that a racing path can use. Only pruned grounding cuts anything away."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from symcheck.model.protocol import Interaction, Protocol


@dataclass
class Slice:
    edges: dict[int, list[Interaction]]
    """The edges to go on by, goals included. A subterm outside `heads` comes after its predecessors."""
    heads: set[int]
    explored: int
    """How many subterms were looked at, to cut it out."""


def whole(protocol: Protocol, usable: Callable[[Interaction], bool]) -> Slice:
    edges = {subterm: list(filter(usable, protocol.edges[subterm])) for subterm in protocol.subterms}
    return Slice(edges, set(edges), len(edges))


def pruned(
    protocol: Protocol,
    starts: Iterable[tuple[int, Iterable[str]]],
    sender: str,
    usable: Callable[[Interaction], bool],
    is_goal: Callable[[Interaction], bool],
) -> Slice:
    """The edges that lead from a start to a goal, with `sender` not blocked for certain, and no detour."""
    starts = list(starts)
    edges = _forward(protocol, starts, sender, usable, is_goal)
    explored = len(edges)
    edges = _backward(edges, is_goal)
    after = {node: [e.target for e in choice if not is_goal(e)] for node, choice in edges.items()}
    roots = [subterm for subterm, _ in starts if subterm in edges]
    order = _reverse_postorder(roots, after)
    rank = {node: index for index, node in enumerate(order)}
    backward = [e for node in order for e in edges[node] if not is_goal(e) and rank[e.target] <= rank[node]]
    heads = set()
    if backward:
        dominator = _dominators(roots, order, rank, after)
        for edge in backward:
            above = rank[edge.source]
            while above > rank[edge.target]:
                above = dominator[above]
            if above == rank[edge.target]:
                edges[edge.source].remove(edge)  # Every path to its source has been at its target.
            else:
                heads.add(edge.target)
    return Slice({node: edges[node] for node in order}, heads, explored)


def _forward(
    protocol: Protocol,
    starts: list[tuple[int, Iterable[str]]],
    sender: str,
    usable: Callable[[Interaction], bool],
    is_goal: Callable[[Interaction], bool],
) -> dict[int, list[Interaction]]:
    certain: dict[int, frozenset[str]] = {}
    """The roles that are blocked on every way to a subterm."""
    pending: deque[int] = deque()
    edges: dict[int, list[Interaction]] = {}

    def arrive(subterm: int, blocked: frozenset[str]) -> bool:
        if sender in blocked:
            return False
        known = certain.get(subterm)
        if known is None or not known <= blocked:
            certain[subterm] = blocked if known is None else known & blocked
            pending.append(subterm)
        return True

    for subterm, waiting in starts:
        arrive(subterm, frozenset(waiting))
    while pending:
        subterm = pending.popleft()
        blocked = certain[subterm]
        edges[subterm] = []
        for edge in filter(usable, protocol.edges[subterm]):
            spreads = edge.sender in blocked and edge.receiver not in blocked
            if is_goal(edge) or arrive(edge.target, blocked | {edge.receiver} if spreads else blocked):
                edges[subterm].append(edge)
    return edges


def _backward(
    edges: dict[int, list[Interaction]], is_goal: Callable[[Interaction], bool]
) -> dict[int, list[Interaction]]:
    before: dict[int, list[int]] = {}
    pending: list[int] = []
    for subterm, choice in edges.items():
        for edge in choice:
            (pending if is_goal(edge) else before.setdefault(edge.target, [])).append(subterm)
    useful = set()
    while pending:
        if (subterm := pending.pop()) not in useful:
            useful.add(subterm)
            pending += before.get(subterm, ())
    return {
        subterm: [edge for edge in choice if is_goal(edge) or edge.target in useful]
        for subterm, choice in edges.items()
        if subterm in useful
    }


def _reverse_postorder(roots: list[int], after: dict[int, list[int]]) -> list[int]:
    order, seen = [], set()
    path = [(-1, iter(roots))]
    while path:
        for node in path[-1][1]:
            if node not in seen:
                seen.add(node)
                path.append((node, iter(after[node])))
                break
        else:
            order.append(path.pop()[0])
    return order[-2::-1]


def _dominators(
    roots: list[int], order: list[int], rank: dict[int, int], after: dict[int, list[int]]
) -> dict[int, int]:
    """Each rank's immediate dominator; -1 stands above all roots (Cooper, Harvey and Kennedy's iteration)."""
    before: list[list[int]] = [[] for _ in order]
    for root in roots:
        before[rank[root]].append(-1)
    for node in order:
        for target in after[node]:
            before[rank[target]].append(rank[node])
    dominator = {-1: -1}
    changed = True
    while changed:
        changed = False
        for index, predecessors in enumerate(before):
            common, *others = (p for p in predecessors if p in dominator)
            for other in others:
                while other != common:
                    other, common = dominator[max(other, common)], min(other, common)
            changed |= dominator.get(index) != common
            dominator[index] = common
    return dominator
