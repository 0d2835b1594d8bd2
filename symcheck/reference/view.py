"""The protocol as one role sees it: a graph whose edges are the role's actions, or else are silent."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from symcheck.model.machine import SEND, Action
from symcheck.model.protocol import Interaction, Protocol
from symcheck.reference.reach import Reach

Edges = Sequence[Sequence[Interaction]] | Mapping[int, Sequence[Interaction]]
Silent = dict[int, set[int]]
"""For each subterm, the subterms that its silent edges lead to."""
TargetsByAction = dict[Action, tuple[int, ...]]
"""Each action that is offered, with the subterms that it leads to."""
NOTHING: TargetsByAction = {}


class Contraction(NamedTuple):
    """A τ-contraction: the interactions of some roles, and the silent edges that are left between them."""

    edges: Sequence[Interaction]
    silent: Silent
    stand_ins: dict[int, int]
    """For the root and the targets of `edges`, the subterm that takes their place, if another does."""


class View:
    def __init__(self, protocol: Protocol, role: str, graph: Contraction, actions: Iterable[Action]) -> None:
        """`actions` has the role's action for each edge of the graph, in the same order."""
        self.protocol = protocol
        self.role = role
        self.edges: Edges = protocol.edges
        """The interactions that a racing path may use."""
        self.silent = graph.silent
        self.stand_ins = graph.stand_ins
        self.root = self.at(protocol.root)
        self.size = len(graph.edges) + len(graph.silent)
        self.offered: dict[int, TargetsByAction] = {}
        for edge, action in zip(graph.edges, actions, strict=True):
            # Only where there are guards can one subterm offer an action twice.
            offers = self.offered.setdefault(edge.source, {})
            offers[action] = (*offers.get(action, ()), edge.target)

    def at(self, subterm: int) -> int:
        """The subterm that stands in the view for the root, or for a subterm that an action leads to."""
        return self.stand_ins.get(subterm, subterm)

    def offers(self, subterms: Collection[int]) -> TargetsByAction:
        if len(subterms) == 1:
            (subterm,) = subterms
            return self.offered.get(subterm, NOTHING)
        targets: dict[Action, list[int]] = defaultdict(list)
        for subterm in subterms:
            for action, after in self.offered.get(subterm, NOTHING).items():
                targets[action] += after
        return {action: tuple(after) for action, after in targets.items()}

    def reachable_offers(self) -> list[int]:
        """The subterms that offer the role something, and that the root leads to: in a protocol, all."""
        return list(self.offered)

    def all_reach(self, subterms: set[int], sends: list[Action]) -> bool:
        """Whether each of the subterms, which are closed under silent edges, can reach each of the sends.

        No silent edge leaves a subterm where the role chooses. So each of the subterms must lead to such a
        choice, and each such choice among them must offer all the sends.
        """
        if not sends:
            return True
        if not subterms <= self._can_choose:
            return False
        return all(send in self.offered[choice] for choice in subterms & self._choices for send in sends)

    @cached_property
    def _choices(self) -> set[int]:
        return {g for g in self.offered if self.protocol.edges[g][0].sender == self.role}

    @cached_property
    def _can_choose(self) -> set[int]:
        return closure(predecessors(self.silent), self._choices)


class PlainView(View):
    """A view that contracts nothing, and in which only `edges` count as present: all, or those of a core.

    What is absent, such as a send that a subterm cannot reach, is always read from the whole protocol.
    """

    def __init__(self, reach: Reach, edges: Iterable[Interaction]) -> None:
        own: dict[Interaction, Action] = {}
        silent: Silent = defaultdict(set)
        leaving: dict[int, list[Interaction]] = defaultdict(list)
        for edge in edges:
            leaving[edge.source].append(edge)
            action = edge.seen_by(reach.role)
            if action:
                own[edge] = action
            else:
                silent[edge.source].add(edge.target)
        super().__init__(reach.protocol, reach.role, Contraction(list(own), silent, {}), own.values())
        self.edges = leaving
        self._reach = reach

    def reachable_offers(self) -> list[int]:
        onward = {g: {edge.target for edge in self.edges[g]} for g in (*self.offered, *self.silent)}
        reached = closure(onward, [self.root])
        return [g for g in self.offered if g in reached]

    def all_reach(self, subterms: set[int], sends: list[Action]) -> bool:
        return all(subterms <= self._reach[send] for send in sends)


def sends(actions: Iterable[Action]) -> list[Action]:
    return [action for action in actions if action.direction == SEND]


def receives(actions: Iterable[Action]) -> list[Action]:
    return [action for action in actions if action.direction != SEND]


def predecessors(silent: Silent) -> Silent:
    before: Silent = defaultdict(set)
    for g, after in silent.items():
        for h in after:
            before[h].add(g)
    return before


def closure(silent: Silent, subterms: Iterable[int]) -> set[int]:
    """The given subterms, and all that silent edges lead to from them."""
    reached = set(subterms)
    pending = list(reached)
    while pending:
        for h in silent.get(pending.pop(), ()):
            if h not in reached:
                reached.add(h)
                pending.append(h)
    return reached
