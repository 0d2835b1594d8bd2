"""A shortest derivation of a fault, and the execution that it describes."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from symcheck.explain.blocking import Blocked, events
from symcheck.explain.derivations import GOAL, Claim, Derivations
from symcheck.model.limits import Deadline
from symcheck.model.machine import SEND, Action, Transition
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.question import Condition, Fault, Question
from symcheck.model.result import CoreItem, Ending, Event, Runs, Trace, Use

# Finding a racing path is NP-hard, so the first attempt tries only so many blocked sets at a subterm.
_BEAM = 8
# Pairs of subterms are quadratic. Past so many facts, each offer is followed to its end before the next.
_PATIENCE = 100_000

_Link = tuple[Claim, tuple[CoreItem, ...]]
"""How a search first came to a fact: from which other, and by which items."""

Way = Sequence[tuple[Transition, Interaction]]
"""A machine's steps from its initial state, each with the interaction that it was."""


class Scene(NamedTuple):
    """How a machine came to a fault."""

    fault: Fault
    way: Way

    @property
    def cause(self) -> tuple[object, ...]:
        """However a state is wrong, it is one mistake if the same transition led there."""
        return self.fault.role, self.fault.state, *(step for step, _ in self.way[-1:])


@dataclass(frozen=True)
class Witness:
    """The items of one derivation, in the order of their use, with repeats."""

    question: Question
    fault: Fault
    items: list[CoreItem]

    def edges(self, use: Use) -> list[Interaction]:
        """The interactions that play this part, in order."""
        elements = (item.element for item in self.items if item.use == use)
        return [element for element in elements if isinstance(element, Interaction)]

    @property
    def scene(self) -> Scene:
        """For a fault of a machine."""
        steps = (item.element for item in self.items if item.use == "way" and not item.of_supertype)
        way = [(t, e) for e, t in pairwise(steps) if isinstance(t, Transition) and isinstance(e, Interaction)]
        return Scene(self.fault, way)

    @property
    def subterm(self) -> int:
        """Where the way ends."""
        way = self.edges("way")
        return way[-1].target if way else self.question.protocol.root

    @property
    def offered(self) -> Interaction | None:
        return next(iter(self.edges("offered")), None)

    @property
    def offending(self) -> Interaction | Transition | None:
        return next((item.element for item in self.items if item.use == "offending"), None)

    @property
    def wrong_action(self) -> Action | None:
        """The send or receive that should not happen."""
        element = self.offending
        if isinstance(element, Interaction):
            return element.seen_by(self.fault.role)
        return element.action if element else None

    @property
    def right_action(self) -> Action | None:
        """The send or receive that the protocol offers."""
        return self.offered.seen_by(self.fault.role) if self.offered else None

    @property
    def ending(self) -> Ending:
        if self.fault.condition == Condition.FINAL_STATE:
            return "not-final"
        if self.fault.condition == Condition.ARRIVAL_ORDER:
            return "overtaken"
        return "illegal-step" if self.offending else "missing-step"

    def runs(self) -> Runs:
        """For a role that cannot tell which branch was taken."""
        role, protocol = self.fault.role, self.question.protocol
        one = [*self.edges("other-way"), *self.edges("offending")]
        other = [*self.edges("way"), *self.edges("offered")]
        if not self.offered:
            other += _on_to_a_step(protocol, role, self.subterm)
        return Runs.parting(one, other)

    def trace(self) -> Trace:
        """The way runs in step. Then the role stands still, the others run on, and it takes a last step."""
        role, offered, network = self.fault.role, self.offered, self.question.network
        trace = list(events(self.edges("way"), network))
        if offered and self.ending == "overtaken":
            # The sender of the message that is due waits too, and sends it once the other is ahead.
            overtaking = [*self.edges("race"), *self.edges("offending")]
            trace += events(overtaking, network, waiting=[role, offered.sender])
            trace.append(Event(offered.sender, Action(role, SEND, offered.label)))
            return tuple(trace)
        if offered:
            trace += events([offered, *self.edges("race")], network, waiting=[role])
        if last := self.wrong_action or self.right_action:
            trace.append(Event(role, last))
        return tuple(trace)


def _on_to_a_step(protocol: Protocol, role: str, start: int) -> list[Interaction]:
    """A shortest way from a subterm to the role's next step, or else to the end. Empty if it has neither."""
    came_by: dict[int, Interaction | None] = {start: None}
    pending = deque([start])
    while pending:
        subterm = pending.popleft()
        for edge in protocol.edges[subterm]:
            if edge.seen_by(role):
                return [*_way_to(subterm, came_by), edge]
            if edge.target not in came_by:
                came_by[edge.target] = edge
                pending.append(edge.target)
    return [] if protocol.end is None else _way_to(protocol.end, came_by)


def _way_to(subterm: int, came_by: Mapping[int, Interaction | None]) -> list[Interaction]:
    """The way by which a search came to the subterm. Empty if it did not."""
    backwards = []
    while edge := came_by.get(subterm):
        backwards.append(edge)
        subterm = edge.source
    return backwards[::-1]


def find_witness(
    question: Question,
    fault: Fault,
    racing: Collection[Interaction],
    deadline: Deadline,
) -> Witness | None:
    """The same witness whichever engine ran, unless only the engine's `racing` path leads to one."""
    items = shortest(Derivations(question, fault), deadline, beam=_BEAM)
    if items is None and racing:
        items = shortest(Derivations(question, fault, frozenset(racing)), deadline)
    return None if items is None else Witness(question, fault, items)


def shortest(
    graph: Derivations, deadline: Deadline, within: set[CoreItem] | None = None, beam: int | None = None
) -> list[CoreItem] | None:
    """The items along a path to the goal with the fewest steps, using only those `within`.

    With a `beam`, a race tries only so many blocked sets at a subterm, and may miss a path that exists.
    """
    came_by: dict[Claim, _Link | None] = {graph.start: None}
    races = _Races(beam)
    pending = deque([graph.start])
    while pending and GOAL not in came_by:
        deadline.check()
        fact = pending.popleft()
        for after, items in graph.steps(fact):
            if after in came_by or (within is not None and not within.issuperset(items)):
                continue
            kind = after[0]
            if kind == "race" and not races.admit(after):
                continue
            came_by[after] = fact, items
            if kind == "right" and len(came_by) > _PATIENCE:
                pending.appendleft(after)
            else:
                pending.append(after)
    return _items_to_goal(came_by) if GOAL in came_by else None


def _items_to_goal(came_by: Mapping[Claim, _Link | None]) -> list[CoreItem]:
    backwards = []
    fact = GOAL
    while link := came_by[fact]:
        fact, items = link
        backwards.append(items)
    return [item for items in reversed(backwards) for item in items]


class _Races:
    """The blocked sets with which a search has looked for each message from each subterm."""

    def __init__(self, beam: int | None) -> None:
        self._beam = beam
        self._tried: dict[tuple[int, Action | None], list[Blocked]] = {}

    def admit(self, race: Claim) -> bool:
        """Records a race if it is worth trying. Blocking more roles never makes more available."""
        _, subterm, stuck, receive = race
        tried = self._tried.setdefault((subterm, receive), [])
        if len(tried) == self._beam or any(earlier <= stuck for earlier in tried):
            return False
        tried.append(stuck)
        return True
