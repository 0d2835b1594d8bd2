"""A fault with data as a violation: its sentence, its guards and its trace all have concrete values."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from symcheck.execution.data.replay import Standing, replay
from symcheck.execution.data.stepping import At, Step, Stepper, Values, of_machine, of_protocol, on_to_a_step
from symcheck.explain import wording
from symcheck.explain.core import core_of
from symcheck.explain.witness import Witness, events
from symcheck.model.data import NO_DATA, spelt_registers, with_values
from symcheck.model.errors import listing
from symcheck.model.machine import Action, Transition
from symcheck.model.protocol import Interaction
from symcheck.model.question import ASKED_FIRST, Condition, Fault, Question
from symcheck.model.result import CoreItem, Ending, Evidence, Move, Runs, Violation
from symcheck.model.source import Location
from symcheck.model.terms import spelt_value


def needed(evidence: Evidence, derive: Callable[[set[CoreItem]], Evidence | None]) -> Evidence:
    """Evidence from which no item can go. What is needed among some items is needed among fewer."""
    for item in reversed(dict.fromkeys(move.item for move in evidence)):
        if item in (items := {move.item for move in evidence}):
            evidence = derive(items - {item}) or evidence
    return evidence


def violation_of(question: Question, fault: Fault, evidence: Evidence) -> Violation:
    """Raises `InternalError` unless it replays."""
    witness = Witness(question, fault, [replace(move.item, element=_concrete(move)) for move in evidence])
    trace = (
        tuple(events(witness.edges("way"), question.network))
        if fault.condition in ASKED_FIRST
        else witness.trace()
    )
    scene = _Scene(question, fault, evidence, witness, replay(question, fault, evidence, trace))
    carried = {_label(_concrete(move)): move.values for move in evidence}
    endings: dict[Condition, Ending] = {Condition.DEAD_END: "stuck", Condition.AMBIGUOUS_MESSAGE: "ambiguous"}
    runs = scene.runs()
    return Violation(
        *fault, scene.sentence(runs), scene.location(), explained=True,
        ending=endings.get(fault.condition) or witness.ending, trace=trace,
        core=core_of(Witness(question, fault, [move.item for move in evidence])), runs=runs,
        cause=(fault.role, runs.one[0].source) if runs else None,
        values=tuple(carried[event.action.label] for event in trace), guards=tuple(scene.guards()),
    )  # fmt: skip


def _concrete(move: Move) -> Interaction | Transition:
    if isinstance(step := move.item.element, Interaction):
        return replace(step, label=with_values(step.label, move.values))
    return replace(step, action=step.action._replace(label=with_values(step.action.label, move.values)))


def _label(step: Interaction | Transition) -> str:
    return step.label if isinstance(step, Interaction) else step.action.label


class _Scene:
    def __init__(
        self, question: Question, fault: Fault, evidence: Evidence, witness: Witness, at: Standing
    ) -> None:
        self.question, self.fault, self.evidence, self.witness, self.at = (
            question,
            fault,
            evidence,
            witness,
            at,
        )
        self.protocol = of_protocol(question.protocol)
        self.machine = of_machine(question.machine(fault.role), question.protocol) if at.state else None
        self.offending = [move for move in evidence if move.item.use == "offending"]
        onward = (
            on_to_a_step(self.protocol, at.subterm, fault.role, None)
            if fault.condition == Condition.SEND_VALIDITY
            else []
        )
        self.instead = [replace(edge, label=with_values(edge.label, values)) for edge, values in onward]
        """For a wrong send, a way to a step that would be right."""

    def location(self) -> Location | None:
        if self.offending:
            return self.offending[0].item.location
        if self.fault.state is not None:
            return self.question.machine(self.fault.role).locate(self.fault.state)
        return self.question.protocol.locate(int(self.at.subterm.node))

    def runs(self) -> Runs | None:
        if self.fault.state is not None or self.fault.condition in (*ASKED_FIRST, Condition.ARRIVAL_ORDER):
            return None
        edges = self.witness.edges
        return Runs.parting(
            [*edges("other-way"), *edges("offending")], [*edges("way"), *edges("offered"), *self.instead]
        )

    def sentence(self, runs: Runs | None) -> str:
        condition, role, state = self.fault
        wrong, subject = self.witness.wrong_action, role if state is None else f"in state {state}, {role}"
        if condition == Condition.DEAD_END:
            return (
                f"the protocol can get stuck where {role} must send: no guard there can hold{self._where()}"
            )
        if condition == Condition.AMBIGUOUS_MESSAGE and wrong:
            return f"{subject} can {wording.doing(wrong)} in two ways, with different results{self._where()}"
        if condition == Condition.SEND_VALIDITY and wrong:
            right = self.instead[-1].seen_by(role) if self.instead else None
            example = f"; it could {wording.doing(right)}" if right else ""
            here = f"the protocol does not allow that{self._where()}{example}"
            if state is not None:
                return f"{subject} can {wording.doing(wrong)}, but {here}"
            text = f"{role} cannot tell whether to {wording.doing(wrong)}: on another run {here}"
        else:
            text = wording.specific(self.witness) + (self._where() if state is not None else "")
        unknown = runs and self._unknown_value(runs)
        return f"{role} cannot know that {unknown}, so it{text.removeprefix(role)}" if unknown else text

    def _where(self) -> str:
        """The registers that the guards at fault read."""
        parts = []
        for owner, stepper, at in (
            ("", self.protocol, self.at.subterm),
            (f"{self.fault.role}'s ", self.machine, self.at.state),
        ):
            if stepper and at:
                steps: list[Interaction | Transition] = [*stepper.leaving.get(at.node, ())]
                read = {
                    name
                    for s in steps
                    if s.data and s.data.guard
                    for name in s.data.guard.names - {*s.data.names}
                }
                parts += [
                    f"{owner}{n} = {spelt_value(value)}"
                    for n, value in stepper.registers(at).items()
                    if n in read
                ]
        return f" (with {listing(parts)})" if parts else ""

    def _unknown_value(self, runs: Runs) -> str | None:
        """If the runs part at one silent interaction, and only in a value."""
        index = len(runs.shared)
        ways = ([move for move in self.evidence if move.item.use == use] for use in ("way", "other-way"))
        for one, other in list(zip(*ways, strict=False))[index : index + 1]:
            if one.item == other.item and isinstance(edge := one.item.element, Interaction):
                names = (edge.data or NO_DATA).names or [""] * len(one.values)
                for name, value, rather in zip(names, one.values, other.values, strict=True):
                    if value != rather:
                        what = name or f"the value that {edge.sender} sent to {edge.receiver}"
                        return f"{what} was {spelt_value(value)} rather than {spelt_value(rather)}"
        return None

    def guards(self) -> Iterator[tuple[Location, str]]:
        """Those of the protocol, the machine and the supertype that bear on the last step."""
        condition, role, at = self.fault.condition, self.fault.role, self.at
        if condition == Condition.DEAD_END:
            yield from _verdicts(self.protocol, at.subterm, lambda edge: True, None)
        if condition == Condition.SEND_PRESERVATION and self.machine and at.state:
            yield from _verdicts(self.machine, at.state, lambda step: step.action.is_send, None)
            return
        for item, values in (
            self.offending or [move for move in self.evidence if move.item.use == "offered"]
        )[:1]:
            step = item.element
            action = step.action if isinstance(step, Transition) else step.seen_by(role)
            if condition != Condition.ARRIVAL_ORDER:
                yield from self._guards_on(action, values)

    def _guards_on(self, action: Action | None, values: Values) -> Iterator[tuple[Location, str]]:
        question, at = self.question, self.at
        if self.machine and at.state:
            yield from _verdicts(self.machine, at.state, lambda step: step.action == action, values)
        if question.supertype and at.above:
            above = of_machine(question.supertype, question.protocol)
            yield from _verdicts(above, at.above, lambda step: step.action == action, values)
            return
        subterm = at.subterm
        for edge, passed in on_to_a_step(self.protocol, subterm, self.fault.role, None)[:-1]:
            subterm = self.protocol.after(subterm, edge, passed) or subterm
        yield from _verdicts(
            self.protocol, subterm, lambda edge: edge.seen_by(self.fault.role) == action, values
        )


def _verdicts(
    stepper: Stepper[Step], at: At, bears: Callable[[Step], bool], values: Values | None
) -> Iterator[tuple[Location, str]]:
    """With no `values`, it is known that the guards hold for none."""
    for step in filter(bears, stepper.leaving.get(at.node, ())):
        if not ((data := step.data) and data.guard):
            continue
        scope = stepper.scope(at, step, values or ())
        if values is None:
            scope = {name: value for name, value in scope.items() if name not in data.names}
        conjuncts = data.guard.operands if data.guard.operator == "and" else ()
        false = (
            part
            for part in conjuncts
            if part.location and part.names <= scope.keys() and not part.value(scope)
        )
        term = next(false, data.guard)
        if place := term.location or data.location:
            shown = spelt_registers({name: value for name, value in scope.items() if name in term.names})
            truth = f"is {spelt_value(term.value(scope))}" if term.names <= scope.keys() else "cannot hold"
            yield place, f"this {truth}{f' for {shown}' if shown else ''}"
