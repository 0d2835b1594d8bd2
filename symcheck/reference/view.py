"""The protocol as one role sees it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from symcheck.model.limits import Deadline
from symcheck.model.machine import SEND, Action
from symcheck.model.protocol import Interaction, Protocol
from symcheck.reference.reach import Reach
from symcheck.reference.sketches import Silent, Sketch, closure, predecessors, sketches

Edges = Sequence[Sequence[Interaction]] | Mapping[int, Sequence[Interaction]]
Offers = dict[Action, tuple[int, ...]]
"""Each action that is offered, with the subterms that it leads to."""
NOTHING: Offers = {}


class View:
    is_whole = True

    def __init__(self, protocol: Protocol, role: str, sketch: Sketch) -> None:
        self.protocol = protocol
        self.role = role
        self.edges: Edges = protocol.edges
        """The interactions that a racing path may use."""
        self.silent = sketch.silent
        self.stand_ins = sketch.stand_ins
        self.root = self.at(protocol.root)
        self.size = len(sketch.edges) + len(sketch.silent)
        self.offered: dict[int, Offers] = {}
        actions = (
            protocol.actions(role) if self.is_whole else [x for e in sketch.edges if (x := e.seen_by(role))]
        )
        for edge, action in zip(sketch.edges, actions, strict=True):
            if edge.source in self.offered:
                self.offered[edge.source][action] = (edge.target,)
            else:
                self.offered[edge.source] = {action: (edge.target,)}

    def at(self, subterm: int) -> int:
        """What stands for a subterm that an action leads to."""
        return self.stand_ins.get(subterm, subterm)

    def offers(self, subterms: Collection[int]) -> Offers:
        if len(subterms) == 1:
            return self.offered.get(next(iter(subterms)), NOTHING)
        targets: dict[Action, list[int]] = defaultdict(list)
        for subterm in subterms:
            for action, after in self.offered.get(subterm, NOTHING).items():
                targets[action] += after
        return {action: tuple(after) for action, after in targets.items()}

    def all_reach(self, subterms: set[int], sends: list[Action]) -> bool:
        """Whether each of the subterms, which are closed under silent edges, can reach each of the sends.

        No silent edge leaves a choice of the role. So each must lead to one, and each must offer them all.
        """
        return subterms <= self._can_choose and all(
            send in self.offered[subterm] for subterm in subterms & self._choices for send in sends
        )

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

    is_whole = False

    def __init__(self, reach: Reach, edges: Iterable[Interaction]) -> None:
        own: list[Interaction] = []
        silent: Silent = defaultdict(set)
        leaving: dict[int, list[Interaction]] = defaultdict(list)
        for edge in edges:
            leaving[edge.source].append(edge)
            if reach.role in (edge.sender, edge.receiver):
                own.append(edge)
            else:
                silent[edge.source].add(edge.target)
        super().__init__(reach.protocol, reach.role, Sketch(own, silent, {}))
        self.edges = leaving
        self._reach = reach

    def all_reach(self, subterms: set[int], sends: list[Action]) -> bool:
        return all(subterms <= self._reach[send] for send in sends)


def views(protocol: Protocol, roles: Sequence[str], deadline: Deadline) -> Iterator[View]:
    """In no fixed order."""
    return (View(protocol, role, sketch) for role, sketch in sketches(protocol, roles, deadline))


def sends(actions: Iterable[Action]) -> list[Action]:
    return [action for action in actions if action.direction == SEND]


def receives(actions: Iterable[Action]) -> list[Action]:
    return [action for action in actions if action.direction != SEND]
