"""The conditions on a machine as Horn clauses, over the product of the machine and the protocol.

The fact `d[G,s]` says that one word of the role leads to subterm `G` and to state `s`, with these values.
"""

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
from symcheck.symbolic.data.sides import Side, VariableNames


class DecorationRules:
    """The rules for one machine. With a supertype, facts have its state too, for send subtype validity."""

    def __init__(self, question: Question, machine: Machine, above: Machine | None, runs: RunRules) -> None:
        self.command, self.machine, self.runs = question.command, machine, runs
        self.alphabet = question.protocol.alphabet(machine.role)
        # Two machines may have registers of one name and different sorts.
        number = question.protocol.roles.index(machine.role)
        owners = [(f"M{number}", machine), *([(f"S{number}", above)] if above else [])]
        self.sides = [Side(prefix, m.registers, m.transitions, runs.vocabulary) for prefix, m in owners]
        self._initial = tuple(m.initial for _, m in owners)

    def start(self) -> Rule:
        values = {name: value for side in self.sides for name, value in side.initial.items()}
        return Rule(self._fact(self._initial, self.runs.protocol.root), after=values | self.runs.side.initial)

    def _fact(self, states: tuple[str, ...], subterm: int) -> Fact:
        held = (name for side, state in zip(self.sides, states, strict=True) for name in side.live(state))
        kind = self._triple if states[1:] else self._d
        return Fact(kind, (subterm, *states), (*held, *self.runs.side.live(subterm)))

    def _steps(self, subterm: int, states: tuple[str, ...]) -> Iterator[Rule]:
        for edge in self.runs.side.leaving(subterm):
            if (action := edge.seen_by(self.machine.role)) is None:
                yield self.runs.step(edge, self._fact(states, edge.target))
                continue
            x = self.runs.values(edge)
            leaving = (side.leaving(state) for side, state in zip(self.sides, states, strict=True))
            for steps in product(*([t for t in some if t.action == action] for some in leaving)):
                guard = all_of(side.guard(t, x) for side, t in zip(self.sides, steps, strict=True))
                target = self._fact(tuple(t.target for t in steps), edge.target)
                rule = self.runs.step(edge, target, "way", guard)
                for side, t in zip(self.sides, steps, strict=True):
                    rule.after = {**rule.after, **side.updates(t, x)}
                    rule.used = [*rule.used, (CoreItem(t, side is not self.sides[0]), x)]
                yield rule

    def _triple(self, subterm: int, state: str, above: str) -> Iterator[Rule]:
        yield from self._steps(subterm, (state, above))
        for send in (t for t in self.sides[0].leaving(state) if t.action.is_send):
            x, fault = self._values(send), self._fault(Condition.SEND_SUBTYPE_VALIDITY, state)
            guard, allowed = self.sides[0].guard(send, x), _has(self.sides[1], above, send.action, x)
            yield Rule(fault, all_of([guard, negated(allowed)]), used=[(CoreItem(send, use="offending"), x)])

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
        if self.command == "verify":
            fault = self._fault(Condition.TRANSITION_EXHAUSTIVITY, state)
            yield runs.step(edge, fault, "offered", negated(has))
        elif not action.is_send:
            yield runs.step(edge, self._fault(Condition.RECEIVE_EXHAUSTIVITY, state), "offered", negated(has))
        else:
            sends = [(t, self._values(t, "u")) for t in side.leaving(state) if t.action.is_send]
            mute = runs.none_enabled(self._fault(Condition.SEND_PRESERVATION, state), side, sends)
            yield replace(runs.step(edge, mute.target, "offered", mute.constraint), doubt=mute.doubt)
        for receive in (t for t in side.leaving(state) if not t.action.is_send and t.action in self.alphabet):
            y, fault = self._values(receive, "y"), self._fault(Condition.RECEIVE_VALIDITY, state)
            used = CoreItem(receive, use="offending"), y
            yield from runs.race(fault, edge, receive.action, all_of([has, side.guard(receive, y)]), used)

    def _values(self, step: Transition, prefix: str = "x") -> VariableNames:
        if edge := self.alphabet.get(step.action):
            return self.runs.values(edge, prefix)
        return self.runs.vocabulary.message(prefix, (step.data or NO_DATA).sorts)

    def _fault(self, condition: Condition, state: str) -> Fault:
        return Fault(condition, self.machine.role, state)


def _has(side: Side[Transition], state: str, action: Action, values: VariableNames) -> str:
    """The formula that the state has the action. A step whose values have other sorts is another message."""
    sorts = tuple("bool" if ".bool" in name else "int" for name in values)
    steps = (step for step in side.leaving(state) if step.action == action)
    return any_of(side.guard(step, values) for step in steps if (step.data or NO_DATA).sorts in ((), sorts))
