"""The conditions on a machine, over d[s,G]: one word leads to both, with these values."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from symcheck.model.data import NO_DATA
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition, Fault, Question
from symcheck.model.result import CoreItem
from symcheck.solvers.arithmetic import all_of, any_of, negated
from symcheck.symbolic.data.rules import Fact, Rule
from symcheck.symbolic.data.runs import RunRules, ambiguities
from symcheck.symbolic.data.sides import Side, Variables


class DecorationRules:
    """With a supertype, the facts have its state too, and the one condition is send subtype validity."""

    def __init__(
        self, question: Question, machine: Machine, supertype: Machine | None, runs: RunRules
    ) -> None:
        self.command = question.command
        self.machine = machine
        self.runs = runs
        self.alphabet = question.protocol.alphabet(machine.role)
        # Two machines may have registers of one name and different sorts.
        number = question.protocol.roles.index(machine.role)
        owners = [(f"M{number}", machine), *([(f"S{number}", supertype)] if supertype else [])]
        self.sides = [Side(prefix, m.registers, m.transitions, runs.vocabulary) for prefix, m in owners]
        self._initial = tuple(m.initial for _, m in owners)

    def start(self) -> Rule:
        values = {
            name: value for side in self.sides for name, value in side.initial.items()
        } | self.runs.side.initial
        return Rule(self._fact(self._initial, self.runs.protocol.root), after=values)

    def _fact(self, states: tuple[str, ...], subterm: int) -> Fact:
        held = (name for side, state in zip(self.sides, states, strict=True) for name in side.live(state))
        return Fact(
            self._triple if states[1:] else self._d,
            (subterm, *states),
            (*held, *self.runs.side.live(subterm)),
        )

    def _steps(self, subterm: int, states: tuple[str, ...]) -> Iterator[Rule]:
        for edge in self.runs.side.leaving(subterm):
            if (action := edge.seen_by(self.machine.role)) is None:
                yield self.runs.step(edge, self._fact(states, edge.target))
                continue
            x = self.runs.values(edge)
            options = (
                [t for t in side.leaving(s) if t.action == action]
                for side, s in zip(self.sides, states, strict=True)
            )
            for steps in product(*options):
                guard = all_of(side.guard(t, x) for side, t in zip(self.sides, steps, strict=True))
                rule = self.runs.step(
                    edge, self._fact(tuple(t.target for t in steps), edge.target), "way", guard
                )
                for side, t in zip(self.sides, steps, strict=True):
                    rule.after = {**rule.after, **side.updates(t, x)}
                    rule.used = [*rule.used, (CoreItem(t, side is not self.sides[0]), x)]
                yield rule

    def _triple(self, subterm: int, state: str, above: str) -> Iterator[Rule]:
        yield from self._steps(subterm, (state, above))
        for send in (t for t in self.sides[0].leaving(state) if t.action.is_send):
            x = self._values(send)
            constraint = all_of(
                [self.sides[0].guard(send, x), negated(_has(self.sides[1], above, send.action, x))]
            )
            yield Rule(
                self._fault(Condition.SEND_SUBTYPE_VALIDITY, state),
                constraint,
                {},
                [(CoreItem(send, use="offending"), x)],
            )

    def _d(self, subterm: int, state: str) -> Iterator[Rule]:
        side, runs = self.sides[0], self.runs
        yield from self._steps(subterm, (state,))
        own = [(t, self._values(t)) for t in side.leaving(state)]
        yield from ambiguities(self._fault(Condition.AMBIGUOUS_MESSAGE, state), side, own)
        for send, x in (step for step in own if step[0].action.is_send):
            fault, used = self._fault(Condition.SEND_VALIDITY, state), (CoreItem(send, use="offending"), x)
            yield runs.cannot_reach(fault, subterm, send.action, side.guard(send, x), used)
        if subterm == runs.protocol.end and state not in self.machine.finals:
            yield Rule(self._fault(Condition.FINAL_STATE, state))
        for edge in runs.side.leaving(subterm):
            if action := edge.seen_by(self.machine.role):
                yield from self._with_offer(state, edge, action)

    def _with_offer(self, state: str, edge: Interaction, action: Action) -> Iterator[Rule]:
        side, runs = self.sides[0], self.runs
        has = _has(side, state, action, runs.values(edge))
        if self.command == "verify" or not action.is_send:
            condition = (
                Condition.TRANSITION_EXHAUSTIVITY
                if self.command == "verify"
                else Condition.RECEIVE_EXHAUSTIVITY
            )
            yield runs.step(edge, self._fault(condition, state), "offered", negated(has))
        else:
            sends = [(t, self._values(t, "u")) for t in side.leaving(state) if t.action.is_send]
            mute = runs.none_enabled(self._fault(Condition.SEND_PRESERVATION, state), side, sends)
            yield replace(runs.step(edge, mute.target, "offered", mute.constraint), doubt=mute.doubt)
        for receive in (t for t in side.leaving(state) if not t.action.is_send and t.action in self.alphabet):
            y, fault = self._values(receive, "y"), self._fault(Condition.RECEIVE_VALIDITY, state)
            used = CoreItem(receive, use="offending"), y
            yield from runs.race(fault, edge, receive.action, all_of([has, side.guard(receive, y)]), used)

    def _values(self, step: Transition, prefix: str = "x") -> Variables:
        if edge := self.alphabet.get(step.action):
            return self.runs.values(edge, prefix)
        return self.runs.vocabulary.message(prefix, (step.data or NO_DATA).sorts)

    def _fault(self, condition: Condition, state: str) -> Fault:
        return Fault(condition, self.machine.role, state)


def _has(side: Side[Transition], state: str, action: Action, values: Variables) -> str:
    """A step whose values have other sorts is for another message."""
    sorts = tuple("bool" if ".bool" in name else "int" for name in values)
    steps = (
        t for t in side.leaving(state) if t.action == action and (t.data or NO_DATA).sorts in ((), sorts)
    )
    return any_of(side.guard(step, values) for step in steps)
