"""The guards that decide a fault with data: the registers that they read, and what they come to."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from symcheck.execution.data.replay import Standing
from symcheck.execution.data.stepping import At, Step, Stepper, Values, of_machine, of_protocol, on_to_a_step
from symcheck.model.data import spelt_registers
from symcheck.model.errors import listing
from symcheck.model.machine import Action, Transition
from symcheck.model.question import Condition, Fault, Question
from symcheck.model.result import Evidence, ValuedStep
from symcheck.model.source import Location
from symcheck.model.terms import Term, Value, spelt_value

GuardVerdict = tuple[Location, str]
"""The place of a guard, and words such as "this is false for best = 0, y = 1"."""


class Guards:
    """The guards at the place where the replay of a fault left the protocol and the machines."""

    def __init__(self, question: Question, fault: Fault, standing: Standing) -> None:
        self.question = question
        self.fault = fault
        self.standing = standing
        self.protocol = of_protocol(question.protocol)
        self.machine = of_machine(question.machine(fault.role), question.protocol) if standing.state else None

    def registers_read(self) -> str:
        """Words such as " (with best = 0 and seller's top = 0)". Empty if the guards read no register."""
        parts = _registers_read(self.protocol, self.standing.subterm)
        if self.machine and self.standing.state:
            own = _registers_read(self.machine, self.standing.state)
            parts += [f"{self.fault.role}'s {register}" for register in own]
        return f" (with {listing(parts)})" if parts else ""

    def verdicts(self, evidence: Evidence) -> Iterator[GuardVerdict]:
        """A verdict on each guard of the protocol, machine or supertype that bears on the last step."""
        condition, standing = self.fault.condition, self.standing
        if condition == Condition.DEAD_END:
            yield from _verdicts(self.protocol, standing.subterm, lambda edge: True, None)
        if condition == Condition.SEND_PRESERVATION and self.machine and standing.state:
            yield from _verdicts(self.machine, standing.state, lambda step: step.action.is_send, None)
            return
        move = _move_at_fault(evidence)
        if move and condition != Condition.ARRIVAL_ORDER:
            step = move.item.element
            action = step.action if isinstance(step, Transition) else step.seen_by(self.fault.role)
            yield from self._verdicts_on(action, move.values)

    def _verdicts_on(self, action: Action | None, values: Values) -> Iterator[GuardVerdict]:
        """Verdicts on the machine's guards for an action, then on the supertype's or else the protocol's."""
        question, standing, role = self.question, self.standing, self.fault.role
        if self.machine and standing.state:
            yield from _verdicts(self.machine, standing.state, lambda step: step.action == action, values)
        if question.supertype and standing.above:
            supertype = of_machine(question.supertype, question.protocol)
            yield from _verdicts(supertype, standing.above, lambda step: step.action == action, values)
        else:
            subterm = self._past_silence()
            yield from _verdicts(self.protocol, subterm, lambda edge: edge.seen_by(role) == action, values)

    def _past_silence(self) -> At:
        """Where the protocol is when it comes to the role's next step."""
        subterm = self.standing.subterm
        silent = on_to_a_step(self.protocol, subterm, self.fault.role, None)[:-1]
        for edge, values in silent:
            subterm = self.protocol.after(subterm, edge, values) or subterm
        return subterm


def _move_at_fault(evidence: Evidence) -> ValuedStep | None:
    """The step that should not happen, or else the one that should."""
    return next((move for use in ("offending", "offered") for move in evidence if move.item.use == use), None)


def _registers_read(stepper: Stepper[Step], at: At) -> list[str]:
    """`name = value`, for each register that a guard there reads."""
    read: set[str] = set()
    for step in stepper.leaving.get(at.node, ()):
        if step.data and step.data.guard:
            # A payload variable hides a register of its name.
            read |= step.data.guard.names - set(step.data.names)
    registers = stepper.registers(at)
    return [f"{name} = {spelt_value(value)}" for name, value in registers.items() if name in read]


def _verdicts(
    stepper: Stepper[Step], at: At, bears: Callable[[Step], bool], values: Values | None
) -> Iterator[GuardVerdict]:
    """A verdict on the guard of each step that `bears` picks. With no `values`, they all fail."""
    for step in filter(bears, stepper.leaving.get(at.node, ())):
        data = step.data
        if not data or not data.guard:
            continue
        scope = stepper.scope(at, step, values or ())
        if values is None:
            scope = {name: value for name, value in scope.items() if name not in data.names}
        term = _deciding_part(data.guard, scope)
        if place := term.location or data.location:
            yield place, _comes_to(term, scope)


def _deciding_part(guard: Term, scope: Mapping[str, Value]) -> Term:
    """The first conjunct that is false and can be pointed at, or else the whole guard."""
    if guard.operator == "and":
        for conjunct in guard.operands:
            if conjunct.location and conjunct.names <= scope.keys() and not conjunct.value(scope):
                return conjunct
    return guard


def _comes_to(term: Term, scope: Mapping[str, Value]) -> str:
    truth = f"is {spelt_value(term.value(scope))}" if term.names <= scope.keys() else "cannot hold"
    shown = spelt_registers({name: value for name, value in scope.items() if name in term.names})
    return f"this {truth} for {shown}" if shown else f"this {truth}"
