"""A shortest derivation of a fault, and the execution that it describes."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

from symcheck.explain.derivations import GOAL, Derivations, Fact, Stuck
from symcheck.model.limits import Deadline
from symcheck.model.machine import RECEIVE, SEND, Action, Transition
from symcheck.model.network import Network, Queue
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.question import Condition, Fault, Question
from symcheck.model.result import CoreItem, Ending, Event, Runs, Trace, Use

# Finding a racing path is NP-hard, so the first attempt tries only so many blocked sets at a subterm.
_BEAM = 8
# Pairs of subterms are quadratic. Past so many facts, each offer is followed to its end before the next.
_PATIENCE = 100_000


@dataclass(frozen=True)
class Witness:
    """The items of one derivation, in the order of their use, with repeats."""

    question: Question
    fault: Fault
    items: list[CoreItem]

    def edges(self, use: Use) -> list[Interaction]:
        return [i.element for i in self.items if i.use == use and isinstance(i.element, Interaction)]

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
        one, other = (
            [*self.edges("other-way"), *self.edges("offending")],
            [*self.edges("way"), *self.edges("offered")],
        )
        if not self.offered:
            other += _on_to_a_step(protocol, role, self.subterm)
        return Runs.parting(one, other)

    def trace(self) -> Trace:
        """The way runs in step. Then the role stands still, the others run on, and it takes a last step."""
        role, offered, network = self.fault.role, self.offered, self.question.network
        way = events(self.edges("way"), network)
        if offered and self.ending == "overtaken":
            early = events([*self.edges("race"), *self.edges("offending")], network, [role, offered.sender])
            return *way, *early, Event(offered.sender, Action(role, SEND, offered.label))
        onward = [offered, *self.edges("race")] if offered else []
        last = self.wrong_action or self.right_action
        return (*way, *events(onward, network, [role]), *([Event(role, last)] if last else []))


def _on_to_a_step(protocol: Protocol, role: str, start: int) -> list[Interaction]:
    """A shortest way from a subterm to the role's next step, or else to the end."""
    came: dict[int, Interaction | None] = {start: None}
    subterms, last = [start], None
    for subterm in subterms:
        if last := next((edge for edge in protocol.edges[subterm] if edge.seen_by(role)), None):
            break
        for edge in protocol.edges[subterm]:
            if came.setdefault(edge.target, edge) is edge:
                subterms.append(edge.target)
    way, last = [], last or (None if protocol.end is None else came.get(protocol.end))
    while last:
        way.append(last)
        last = came[last.source]
    return way[::-1]


def events(edges: Iterable[Interaction], network: Network, waiting: Iterable[str] = ()) -> Iterator[Event]:
    """Each interaction's send and receive, but for the roles that wait, or come to wait for one that does."""
    blocked, clogged = set(waiting), set[Queue]()
    for edge in edges:
        if edge.sender in blocked:
            blocked.add(edge.receiver)
            continue
        yield Event(edge.sender, Action(edge.receiver, SEND, edge.label))
        if edge.receiver in blocked or (clogged and network.queue_of(edge) in clogged):
            blocked.add(edge.receiver)
            clogged.add(network.queue_of(edge))
        else:
            yield Event(edge.receiver, Action(edge.sender, RECEIVE, edge.label))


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
    """The items along a path to the goal with the fewest steps, using only those `within`."""
    came: dict[Fact, tuple[Fact, tuple[CoreItem, ...]] | None] = {graph.start: None}
    blocked_sets: dict[tuple[int, Action], list[Stuck]] = {}
    pending = deque([graph.start])
    while pending and GOAL not in came:
        deadline.check()
        fact = pending.popleft()
        for after, items in graph.steps(fact):
            if after in came or (within is not None and not within.issuperset(items)):
                continue
            if after[0] == "race":
                tried = blocked_sets.setdefault((after[1], after[3]), [])
                if len(tried) == beam or any(other <= after[2] for other in tried):
                    continue
                tried.append(after[2])
            came[after] = fact, items
            hurried = after[0] == "right" and len(came) > _PATIENCE
            (pending.appendleft if hurried else pending.append)(after)
    if GOAL not in came:
        return None
    steps, link = [], came[GOAL]
    while link:
        steps.append(link[1])
        link = came[link[0]]
    return [item for items in reversed(steps) for item in items]
