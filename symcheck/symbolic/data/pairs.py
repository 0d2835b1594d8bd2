"""The conditions on a protocol as Horn clauses, by self-composition: two runs that a role cannot tell apart.

The fact `pair[G,H]` says that one word of the role leads to both subterms, with these values.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition, Fault
from symcheck.model.result import CoreItem
from symcheck.solvers.arithmetic import all_of
from symcheck.symbolic.data.rules import Fact, Rule
from symcheck.symbolic.data.runs import RunRules


class PairRules:
    """The rules for one role. A trace follows the right run, and the left is the one it is confused with."""

    def __init__(self, role: str, left: RunRules, right: RunRules) -> None:
        self.role, self.left, self.right = role, left, right

    def start(self) -> Rule:
        root = self.left.protocol.root
        return Rule(self._fact(root, root), after=self.left.side.initial | self.right.side.initial)

    def _fact(self, g: int, h: int) -> Fact:
        return Fact(self._pair, (self.role, g, h), self.left.side.live(g) + self.right.side.live(h))

    def _pair(self, role: str, g: int, h: int) -> Iterator[Rule]:
        choice = self.left.side.leaving(g)
        if g == h and not any(edge.seen_by(role) for edge in choice):
            # Neither run can stop here. Taking their steps together keeps their registers equal.
            yield from (self._both(one, other, "y") for one, other in product(choice, repeat=2))
            return
        offers = []
        for edge in choice:
            if action := edge.seen_by(role):
                offers.append((edge, action))
            else:
                yield self.left.step(edge, self._fact(edge.target, h), "other-way")
        # Every condition needs an offer on the left, so the right run can wait for one.
        for edge in self.right.side.leaving(h) if offers else ():
            if not edge.seen_by(role):
                yield self.right.step(edge, self._fact(g, edge.target))
        for offer, action in offers:
            yield from self._with_offer(offer, action, h)

    def _both(self, one: Interaction, other: Interaction, prefix: str) -> Rule:
        """A step of both runs. The right's values have the prefix, which is `x` if they are the left's."""
        target = self._fact(one.target, other.target)
        left, right = self.left.step(one, target, "other-way"), self.right.step(other, target, prefix=prefix)
        constraint = all_of([left.constraint, right.constraint])
        return Rule(target, constraint, {**left.after, **right.after}, [*left.used, *right.used])

    def _with_offer(self, offer: Interaction, action: Action, h: int) -> Iterator[Rule]:
        role, left, right = self.role, self.left, self.right
        x, y, offending = left.values(offer), left.values(offer, "y"), CoreItem(offer, use="offending")
        guard = left.side.guard(offer, y)
        if action.is_send:
            fault = Fault(Condition.SEND_VALIDITY, role, None)
            yield right.cannot_reach(fault, h, action, left.side.guard(offer, x), (offending, x))
        for edge in right.side.leaving(h):
            if (other := edge.seen_by(role)) == action:
                yield self._both(offer, edge, "x")
            if other is None or other.is_send:
                continue
            if action.is_send:
                mixed = right.step(edge, Fault(Condition.NO_MIXED_CHOICE, role, None), "offered", guard)
                yield Rule(mixed.target, mixed.constraint, {}, [*mixed.used, (offending, y)])
            else:
                fault = Fault(Condition.RECEIVE_VALIDITY, role, None)
                yield from right.race(fault, edge, action, guard, (offending, y))
