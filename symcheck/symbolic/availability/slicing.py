"""*Slicing*: cutting a protocol down to the part that a racing path can use, for pruned grounding.

A forward data-flow analysis finds the parts that are stuck on every way to each subterm, and stops where no
wanted sender is left. Then go the edges that lead to no goal, and the edges back to a dominator.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from symcheck.model.machine import RECEIVE
from symcheck.model.protocol import Interaction, Protocol
from symcheck.symbolic.availability.dominators import Dominators, reverse_postorder
from symcheck.symbolic.availability.liveness import Liveness
from symcheck.symbolic.availability.messages import Messages, Start
from symcheck.symbolic.blocking import Blockable, effect_of, holds_up_others, outlet

Edges = dict[int, list[Interaction]]


@dataclass
class Slice:
    edges: Edges
    """The edges that a path may pass. A subterm comes after its predecessors, unless it is one of `heads`."""
    goals: Edges
    """The edges that send one of the messages, and so can end a path."""
    heads: set[int]
    """The subterms at which an edge may close a cycle."""
    explored: int
    """How many subterms were looked at to make this slice."""


def whole(protocol: Protocol, messages: Messages) -> Slice:
    def hides_all(edge: Interaction) -> bool:
        """With one queue, any message in it ends the path, or else hides the wanted ones."""
        return edge.receiver == messages.receiver and messages.queues == {messages.network.queue_of(edge)}

    edges, goals = {}, {}
    for subterm, choice in enumerate(protocol.edges):
        edges[subterm] = [edge for edge in choice if not hides_all(edge)]
        goals[subterm] = [edge for edge in choice if _is_goal(edge, messages)]
    return Slice(edges, goals, set(edges), len(edges))


def pruned(protocol: Protocol, messages: Messages, starts: Sequence[Start], liveness: Liveness) -> Slice:
    """The edges of the simple paths from a start to a goal whose sender is not blocked for certain."""
    forward = _Forward(protocol, messages, liveness)
    forward.explore(starts)
    explored = len(forward.edges)
    liveness.count(explored)
    if not forward.goals:
        return Slice({}, {}, set(), explored)
    useful = _leading_to_goals(forward.edges, forward.goals)
    edges, heads = _without_detours(useful, [start.subterm for start in starts if start.subterm in useful])
    goals = {subterm: forward.goals[subterm] for subterm in edges if subterm in forward.goals}
    return Slice(edges, goals, heads, explored)


def _is_goal(edge: Interaction, messages: Messages) -> bool:
    return edge.receiver == messages.receiver and (edge.sender, RECEIVE, edge.label) in messages.receives


class _DataFlowFacts(NamedTuple):
    """What holds at a subterm, over all ways to it so far. Each is a set of parts, as bits."""

    stuck: int
    """The parts that are stuck on every way."""
    possible: int
    """The outlets of the wanted senders that, on some way, are neither stuck nor hidden."""


class _Forward:
    """The forward analysis. It follows every edge after which some wanted sender is still possible."""

    def __init__(self, protocol: Protocol, messages: Messages, liveness: Liveness) -> None:
        self.protocol = protocol
        self.messages = messages
        self.network = messages.network
        self.live = liveness.live
        self.edges: Edges = {}
        self.goals: Edges = {}
        self._bits: dict[Blockable, int] = {}
        self._all_senders = 0
        for sender in messages.senders:
            self._all_senders |= self._with(outlet(self.network, sender))
        self._known: dict[int, _DataFlowFacts] = {}
        self._pending: deque[int] = deque()
        self._is_pending: set[int] = set()

    def explore(self, starts: Sequence[Start]) -> None:
        for start in starts:
            stuck, possible = 0, self._all_senders
            for role in start.blocked:
                stuck |= self._with(role)
            for due in start.behind:
                possible &= ~self._hidden_by(due.peer)
                if holds_up_others(self.network):
                    stuck |= self._with(self.network.queue_for(self.messages.receiver, due))
            self._arrive(start.subterm, stuck, possible)
        while self._pending:
            subterm = self._pending.popleft()
            self._is_pending.remove(subterm)
            self._leave(subterm, *self._known[subterm])

    def _leave(self, subterm: int, stuck: int, possible: int) -> None:
        def is_stuck(part: Blockable) -> bool:
            return stuck & self._bits.get(part, 0) != 0

        onward = self.edges[subterm] = []
        if subterm in self.live and all(is_stuck(outlet(self.network, role)) for role in self.live[subterm]):
            return
        goals = []
        for edge in self.protocol.edges[subterm]:
            still_possible = possible
            if edge.receiver == self.messages.receiver:
                still_possible &= ~self._hidden_by(edge.sender)
                if _is_goal(edge, self.messages) and possible & self._bit_of_outlet(edge.sender):
                    goals.append(edge)
            effect = effect_of(self.network, edge, is_stuck)
            stuck_after = stuck if effect is None else stuck | self._with(effect)
            if self._arrive(edge.target, stuck_after, still_possible):
                onward.append(edge)
        if goals:
            self.goals[subterm] = goals

    def _arrive(self, subterm: int, stuck: int, possible: int) -> bool:
        """Join this way into what is known at the subterm. Says whether a wanted sender is still possible."""
        possible &= ~stuck
        if not possible:
            return False
        earlier = self._known.get(subterm)
        if earlier:
            stuck &= earlier.stuck
            possible |= earlier.possible
        if (stuck, possible) != earlier:
            self._known[subterm] = _DataFlowFacts(stuck, possible)
            if subterm not in self._is_pending:
                self._is_pending.add(subterm)
                self._pending.append(subterm)
        return True

    def _hidden_by(self, sender: str) -> int:
        """The senders all of whose wanted messages would be behind one from this sender."""
        if self.network.reorders:
            return 0
        return self._all_senders if self.network.mixes_senders else self._bit_of_outlet(sender)

    def _bit_of_outlet(self, role: str) -> int:
        return self._bits.get(outlet(self.network, role), 0)

    def _with(self, part: Blockable) -> int:
        """The bits that say that the part is stuck. A blocked role gets nothing through its outlet."""
        bits = 0
        for one in (part, outlet(self.network, part)) if isinstance(part, str) else (part,):
            if one not in self._bits:
                self._bits[one] = 1 << len(self._bits)
            bits |= self._bits[one]
        return bits


def _leading_to_goals(edges: Edges, goals: Edges) -> Edges:
    before: dict[int, list[int]] = {}
    for subterm, choice in edges.items():
        for edge in choice:
            before.setdefault(edge.target, []).append(subterm)
    useful, pending = set(), list(goals)
    while pending:
        subterm = pending.pop()
        if subterm not in useful:
            useful.add(subterm)
            pending += before.get(subterm, ())
    return {
        subterm: [edge for edge in choice if edge.target in useful]
        for subterm, choice in edges.items()
        if subterm in useful
    }


def _without_detours(edges: Edges, roots: list[int]) -> tuple[Edges, set[int]]:
    """The edges in reverse postorder, less those back to a dominator; and the heads of the cycles left."""
    after = {subterm: [edge.target for edge in choice] for subterm, choice in edges.items()}
    rank = {subterm: index for index, subterm in enumerate(reverse_postorder(roots, after))}
    dominators = None
    direct: Edges = {subterm: [] for subterm in rank}
    heads = set()
    for subterm in rank:
        for edge in edges[subterm]:
            if rank[edge.target] <= rank[subterm]:
                dominators = dominators or Dominators(roots, rank, after)
                if dominators.dominates(edge.target, subterm):
                    continue  # Every path to its source has been at its target.
                heads.add(edge.target)
            direct[subterm].append(edge)
    return direct, heads
