"""The protocol as one role sees it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from symcheck.model.machine import SEND, Action
from symcheck.model.protocol import Interaction, Protocol
from symcheck.reference.graphs import Silent, closure, predecessors
from symcheck.reference.reach import Reach

Edges = Sequence[Sequence[Interaction]] | Mapping[int, Sequence[Interaction]]
TargetsByAction = dict[Action, tuple[int, ...]]
"""Each action that is offered, with the subterms that it leads to."""
NOTHING: TargetsByAction = {}


class Contraction(NamedTuple):
    """The interactions of some roles, and silent edges between them."""

    edges: Sequence[Interaction]
    silent: Silent
    stand_ins: dict[int, int]
    """For the root and the targets of `edges`, the subterm that takes their place, if another does."""


class View:
    def __init__(self, protocol: Protocol, role: str, sketch: Contraction, actions: Iterable[Action]) -> None:
        """`actions` are what the sketch's edges are to the role."""
        self.protocol = protocol
        self.role = role
        self.edges: Edges = protocol.edges
        """The interactions that a racing path may use."""
        self.silent = sketch.silent
        self.stand_ins = sketch.stand_ins
        self.root = self.at(protocol.root)
        self.size = len(sketch.edges) + len(sketch.silent)
        self.offered: dict[int, TargetsByAction] = {}
        for edge, action in zip(sketch.edges, actions, strict=True):
            # Only where there are guards can one subterm offer an action twice.
            offers = self.offered.setdefault(edge.source, {})
            offers[action] = (*offers.get(action, ()), edge.target)

    def at(self, subterm: int) -> int:
        """What stands for a subterm that an action leads to."""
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

        No silent edge leaves a choice of the role. So each must lead to one, and each must offer them all.
        """
        if not sends:
            return True
        if not subterms <= self._can_choose:
            return False
        for choice in subterms & self._choices:
            for send in sends:
                if send not in self.offered[choice]:
                    return False
        return True

    @cached_property
    def _choices(self) -> set[int]:
        return {g for g in self.offered if self.protocol.edges[g][0].sender == self.role}

    @cached_property
    def _can_choose(self) -> set[int]:
        return closure(predecessors(self.silent), self._choices)


class PlainView(View):
    """Every subterm stands for itself, and only `edges` count as present: all of them, or those of a core.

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
