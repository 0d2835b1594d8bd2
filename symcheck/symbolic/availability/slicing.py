"""The part of a protocol that a racing path can use. Only pruned grounding cuts anything away."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from symcheck.model.machine import RECEIVE
from symcheck.model.protocol import Interaction, Protocol
from symcheck.symbolic.availability.liveness import Liveness
from symcheck.symbolic.availability.messages import Messages, Start

Edges = dict[int, list[Interaction]]


@dataclass
class Slice:
    edges: Edges
    """The edges to go on by. A subterm outside `heads` comes after its predecessors."""
    goals: Edges
    """The edges that send one of the messages, and so can end a path."""
    heads: set[int]
    explored: int
    """How many subterms were looked at, to cut it out."""


def whole(protocol: Protocol, messages: Messages) -> Slice:
    edges, goals = {}, {}
    for subterm, choice in enumerate(protocol.edges):
        # With one queue, any message in it ends the path, or else hides the wanted ones.
        edges[subterm] = [
            e
            for e in choice
            if e.receiver != messages.receiver or {messages.network.queue_of(e)} != messages.queues
        ]
        goals[subterm] = [e for e in choice if _is_goal(e, messages)]
    return Slice(edges, goals, set(edges), len(edges))


def pruned(protocol: Protocol, messages: Messages, starts: Sequence[Start], liveness: Liveness) -> Slice:
    """The edges that lead from a start to a goal, whose sender is not blocked for certain, with no detour."""
    edges, goals = _forward(protocol, messages, starts, liveness.live)
    liveness.count(explored := len(edges))
    if not goals:
        return Slice({}, {}, set(), explored)
    edges = _backward(edges, goals)
    after = {node: [edge.target for edge in choice] for node, choice in edges.items()}
    roots = [start.subterm for start in starts if start.subterm in edges]
    order = _reverse_postorder(roots, after)
    rank = {node: index for index, node in enumerate(order)}
    heads, detours = set(), set()
    if backward := [edge for node in order for edge in edges[node] if rank[edge.target] <= rank[node]]:
        dominates = _dominance(_dominators(roots, order, rank, after))
        for edge in backward:
            if dominates(rank[edge.target], rank[edge.source]):
                detours.add(id(edge))  # Every path to its source has been at its target.
            else:
                heads.add(edge.target)
    direct = {node: [edge for edge in edges[node] if id(edge) not in detours] for node in order}
    return Slice(direct, {node: goals[node] for node in order if node in goals}, heads, explored)


def _is_goal(edge: Interaction, messages: Messages) -> bool:
    return edge.receiver == messages.receiver and (edge.sender, RECEIVE, edge.label) in messages.receives


def _forward(
    protocol: Protocol, messages: Messages, starts: Sequence[Start], live: dict[int, set[str]]
) -> tuple[Edges, Edges]:
    """Sets of roles are bit masks. A role's bit says that nothing from it gets through.

    Where that may be for a clogged queue, a second bit says that the role itself is blocked.
    """
    network = messages.network
    bits: dict[str | tuple[str], int] = {sender: 1 << place for place, sender in enumerate(messages.senders)}
    everyone = (1 << len(bits)) - 1
    known: dict[int, tuple[int, int]] = {}
    """The roles that are blocked on every way to a subterm, and the senders still possible on some way."""
    pending: deque[int] = deque()
    stale: set[int] = set()
    edges: Edges = {}
    goals: Edges = {}

    def bit(key: str | tuple[str]) -> int:
        return bits.get(key) or bits.setdefault(key, 1 << len(bits))

    def blocking(role: str) -> int:
        return bit(role) if network.by_receiver else bit(role) | bit((role,))

    def hidden_by(sender: str) -> int:
        """The senders all of whose wanted messages would be behind one from this sender."""
        return 0 if network.by_label else bits.get(sender, 0) if network.by_sender else everyone

    def arrive(subterm: int, blocked: int, possible: int) -> bool:
        if not (possible := possible & ~blocked if possible & blocked else possible):
            return False
        if earlier := known.get(subterm):
            blocked, possible = blocked & earlier[0], possible | earlier[1]
        if (blocked, possible) != earlier:
            known[subterm] = blocked, possible
            if subterm not in stale:
                stale.add(subterm)
                pending.append(subterm)
        return True

    for start in starts:
        clogged = 0 if network.by_receiver else sum(bit(x.peer) for x in start.behind)
        hidden = sum(hidden_by(x.peer) for x in start.behind)
        arrive(start.subterm, sum(map(blocking, start.blocked)) | clogged, everyone & ~hidden)
    while pending:
        stale.remove(subterm := pending.popleft())
        blocked, possible = known[subterm]
        onward = edges[subterm] = []
        if subterm in live and all(blocked & bits.get(role, 0) for role in live[subterm]):
            continue
        ends: list[Interaction] = []
        for edge in protocol.edges[subterm]:
            sender, left, after = bits.get(edge.sender, 0), possible, blocked
            if edge.receiver == messages.receiver:
                left &= ~hidden_by(edge.sender)
                ends += [edge] * bool(possible & sender and _is_goal(edge, messages))
            if blocked & sender:
                after |= blocking(edge.receiver)
            elif not network.by_receiver and blocked & bits.get((edge.receiver,), 0):
                after |= bit(edge.sender)
            if arrive(edge.target, after, left):
                onward.append(edge)
        if ends:
            goals[subterm] = ends
    return edges, goals


def _backward(edges: Edges, goals: Edges) -> Edges:
    before: dict[int, list[int]] = {}
    for subterm, choice in edges.items():
        for edge in choice:
            before.setdefault(edge.target, []).append(subterm)
    useful, pending = set(), list(goals)
    while pending:
        if (subterm := pending.pop()) not in useful:
            useful.add(subterm)
            pending += before.get(subterm, ())
    return {
        subterm: [edge for edge in choice if edge.target in useful]
        for subterm, choice in edges.items()
        if subterm in useful
    }


def _dominance(dominator: dict[int, int]) -> Callable[[int, int], bool]:
    """Whether one rank dominates another. Each gets an interval that holds those of all that it dominates."""
    ranks = range(len(dominator) - 1)
    size = dict.fromkeys(dominator, 1)
    for rank in reversed(ranks):
        size[dominator[rank]] += size[rank]
    first, free = {-1: 0}, {-1: 1}
    for rank in ranks:
        first[rank] = free[dominator[rank]]
        free[dominator[rank]] += size[rank]
        free[rank] = first[rank] + 1
    return lambda upper, lower: 0 <= first[lower] - first[upper] < size[upper]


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
