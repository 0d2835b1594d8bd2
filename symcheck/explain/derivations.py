"""All the ways to derive one fault, as a graph: nodes are facts, and each step uses some items.

A set of items forces the fault exactly if the steps that use no other item lead from `start` to `GOAL`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cached_property
from typing import Any

from symcheck.model.limits import Deadline
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.network import Queue
from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition, Fault, Question
from symcheck.model.result import CoreItem, Use
from symcheck.reference.decorations import decorated_states
from symcheck.reference.reach import Reach

Fact = tuple[Any, ...]
"""A kind, then the arguments of the method of `Derivations` that gives the steps for that kind."""
Step = tuple[Fact, tuple[CoreItem, ...]]
GOAL: Fact = ("goal",)
Stuck = frozenset[str | Queue]
"""The blocked roles, and those clogged queues that hold up other roles."""


class Derivations:
    def __init__(
        self, question: Question, fault: Fault, racing: Collection[Interaction] | None = None
    ) -> None:
        """With `racing`, a race uses no other interaction."""
        self.question = question
        self.protocol = question.protocol
        self.network = question.network
        self.condition, self.role, self.state = fault
        self.racing = racing
        self._reach = Reach(self.protocol, self.role)
        self._rules: dict[str, Callable[..., Iterable[Step]]] = {
            "at": self._at,
            "violations": self._violations,
            "race": self._race,
            "reached": self._reached,
            "left": self._left,
            "right": self._right,
            "paired": self._paired,
            "decorates": self._decorates,
        }
        root, supertype = self.protocol.root, question.supertype
        self.start: Fact = (
            ("reached", root) if self.condition == Condition.ARRIVAL_ORDER else ("left", root, root)
        )
        if question.command != "check":
            self.machine = question.machine(self.role)
            if supertype and question.rules == "paper":
                self.start = "paired", self.machine.initial, supertype.initial
            elif supertype and self.condition == Condition.SEND_SUBTYPE_VALIDITY:
                self.start = "at", self.machine.initial, supertype.initial, root
            else:
                self.start = "at", self.machine.initial, None, root

    def steps(self, fact: Fact) -> Iterable[Step]:
        return () if fact == GOAL else self._rules[fact[0]](*fact[1:])

    # One machine.

    def _at(self, s: str, t: str | None, subterm: int) -> Iterator[Step]:
        """One word leads to s and the subterm, and to t in the supertype if that matters."""
        if s == self.state and t is None:
            yield from self._violations(subterm)
        elif s == self.state and t is not None:
            for send in self._sends():
                if send.action not in self._supertype.outgoing[t]:
                    yield GOAL, (CoreItem(send, use="offending"),)
        for edge in self.protocol.edges[subterm]:
            if (action := edge.seen_by(self.role)) is None:
                yield ("at", s, t, edge.target), (CoreItem(edge),)
            elif below := self.machine.outgoing[s].get(action):
                items = CoreItem(edge), CoreItem(below)
                if t is None:
                    yield ("at", below.target, None, edge.target), items
                elif above := self._supertype.outgoing[t].get(action):
                    yield ("at", below.target, above.target, edge.target), (*items, CoreItem(above, True))

    def _violations(self, subterm: int) -> Iterator[Step]:
        """The last steps, given that the subterm decorates the state at fault."""
        has, condition = self._has, self.condition
        if condition == Condition.SEND_VALIDITY:
            for send in self._sends():
                if not self._can_reach(subterm, send.action):
                    yield GOAL, (CoreItem(send, use="offending"),)
        if condition == Condition.FINAL_STATE and subterm == self.protocol.end:
            yield GOAL, ()
        for edge, x in self._offers(subterm):
            offered = CoreItem(edge, use="offered")
            if condition == Condition.RECEIVE_VALIDITY and x in has:
                for receive in self._rivals(x):
                    fact = "race", edge.target, self._stuck_after(x), receive.action
                    yield fact, (offered, CoreItem(receive, use="offending"))
            elif x not in has and (
                condition == Condition.TRANSITION_EXHAUSTIVITY
                or (condition == Condition.RECEIVE_EXHAUSTIVITY and not x.is_send)
                or (condition == Condition.SEND_PRESERVATION and x.is_send and not self._sends())
            ):
                yield GOAL, (offered,)

    def _race(self, subterm: int, stuck: Stuck, receive: Action | None) -> Iterator[Step]:
        """The message of `receive`, or any for the role, is looked for from the subterm on."""
        wanted = receive and self.network.queue_for(self.role, receive)
        if receive and (receive.peer in stuck or wanted in stuck):
            return
        for edge in self.protocol.edges[subterm]:
            if self.racing is not None and edge not in self.racing:
                continue
            queue, items = self.network.queue_of(edge), (CoreItem(edge, use="race"),)
            if edge.receiver == self.role and wanted in (None, queue):
                if edge.seen_by(self.role) == receive:
                    yield GOAL, items
                elif receive is None and edge.sender not in stuck:
                    yield GOAL, (CoreItem(edge, use="offending"),)
            elif edge.sender in stuck or queue in stuck:
                yield ("race", edge.target, stuck | {edge.receiver}, receive), items
            else:
                clogs = edge.receiver in stuck and not self.network.by_receiver
                yield ("race", edge.target, stuck | {queue} if clogs else stuck, receive), items

    # The protocol alone.

    def _reached(self, subterm: int) -> Iterator[Step]:
        """For arrival order: a message to the role may be held back."""
        for edge in self.protocol.edges[subterm]:
            if edge.receiver == self.role:
                held = frozenset([self.role, edge.sender])
                yield ("race", edge.target, held, None), (CoreItem(edge, use="offered"),)
            yield ("reached", edge.target), (CoreItem(edge),)

    # The two sides take turns, so that silent stretches are not interleaved.

    def _left(self, g: int, h: int) -> Iterator[Step]:
        """One word leads to G and H; G goes on to an action."""
        for edge in self.protocol.edges[g]:
            if edge.seen_by(self.role) is None:
                yield ("left", edge.target, h), (CoreItem(edge, use=self._sides[0]),)
            else:
                yield ("right", edge, h), ()

    def _right(self, offer: Interaction, h: int) -> Iterator[Step]:
        """One word leads to H and to the source of `offer`."""
        x, (left, right) = offer.seen_by(self.role), self._sides
        assert x is not None
        racing = self.condition == Condition.RECEIVE_VALIDITY
        chosen = CoreItem(offer, use="offered" if racing else "offending")
        if self.condition == Condition.SEND_VALIDITY and x.is_send and not self._can_reach(h, x):
            yield GOAL, (chosen,)
        for edge in self.protocol.edges[h]:
            if (y := edge.seen_by(self.role)) is None:
                yield ("right", offer, edge.target), (CoreItem(edge, use=right),)
            elif y == x:
                yield (
                    ("left", offer.target, edge.target),
                    (CoreItem(offer, use=left), CoreItem(edge, use=right)),
                )
            elif self.condition == Condition.NO_MIXED_CHOICE and x.is_send and not y.is_send:
                yield GOAL, (chosen, CoreItem(edge, use="offered"))
            elif racing and not x.is_send and not y.is_send and self._can_overtake(y, x):
                yield (
                    ("race", offer.target, self._stuck_after(x), y),
                    (chosen, CoreItem(edge, use="offending")),
                )

    @property
    def _sides(self) -> tuple[Use, Use]:
        """The trace follows G's side to a race, and H's side to a wrong send."""
        return ("way", "other-way") if self.condition == Condition.RECEIVE_VALIDITY else ("other-way", "way")

    # The printed C2, whose two words need not be the same.

    def _paired(self, s: str, t: str) -> Iterator[Step]:
        """One word leads to s, and to t in the supertype."""
        supertype, root = self._supertype, self.protocol.root

        def decorates(target: str, then: Fact) -> Fact:
            return "decorates", supertype.initial, root, target, then

        if s == self.state and self.condition == Condition.SEND_SUBTYPE_VALIDITY:
            for send in self._sends():
                step = supertype.outgoing[t].get(send.action)
                if step is None or step.target not in self._decorated:
                    yield decorates(t, GOAL), (CoreItem(send, use="offending"),)
        elif s == self.state and self.condition == Condition.RECEIVE_VALIDITY:
            for x, step in supertype.outgoing[t].items():
                for receive in self._rivals(x) if x in self._has else ():
                    items = CoreItem(step, True, "offered"), CoreItem(receive, use="offending")
                    yield decorates(t, decorates(step.target, ("race", receive.action))), items
        elif s == self.state:
            yield decorates(t, ("violations",)), ()
        for action, below in self.machine.outgoing[s].items():
            if above := supertype.outgoing[t].get(action):
                yield ("paired", below.target, above.target), (CoreItem(below), CoreItem(above, True))

    def _decorates(self, t: str, subterm: int, target: str, then: Fact) -> Iterator[Step]:
        """One word leads to t and the subterm. At `target`, go on with `then`, from that subterm."""
        if t == target:
            if then[0] == "race":
                yield ("race", subterm, frozenset([self.role]), then[1]), ()
            else:
                yield (("violations", subterm) if then[0] == "violations" else then), ()
        for edge in self.protocol.edges[subterm]:
            if (action := edge.seen_by(self.role)) is None:
                yield ("decorates", t, edge.target, target, then), (CoreItem(edge),)
            elif step := self._supertype.outgoing[t].get(action):
                yield (
                    ("decorates", step.target, edge.target, target, then),
                    (CoreItem(edge), CoreItem(step, True)),
                )

    # What is read from the whole input, whatever the core.

    @cached_property
    def _has(self) -> dict[Action, Transition]:
        assert self.state is not None
        return self.machine.outgoing[self.state]

    @property
    def _supertype(self) -> Machine:
        assert self.question.supertype is not None
        return self.question.supertype

    @cached_property
    def _decorated(self) -> set[str]:
        return decorated_states(self.protocol, [self._supertype], Deadline())[self.role]

    def _sends(self) -> list[Transition]:
        return [step for action, step in self._has.items() if action.is_send]

    def _rivals(self, x: Action) -> list[Transition]:
        """The receives of the state at fault that could overtake x."""
        return [step for y, step in self._has.items() if not y.is_send and self._can_overtake(y, x)]

    def _can_overtake(self, receive: Action, x: Action) -> bool:
        return x.is_send or self.network.queue_for(self.role, receive) != self.network.queue_for(self.role, x)

    def _stuck_after(self, x: Action) -> Stuck:
        if x.is_send:
            return frozenset([self.role, x.peer] if self.question.rules == "exact" else [self.role])
        return frozenset(
            [self.role, *[self.network.queue_for(self.role, x)] * (not self.network.by_receiver)]
        )

    def _offers(self, subterm: int) -> list[tuple[Interaction, Action]]:
        return [(edge, x) for edge in self.protocol.edges[subterm] if (x := edge.seen_by(self.role))]

    def _can_reach(self, subterm: int, send: Action) -> bool:
        return subterm in self._reach[send]
