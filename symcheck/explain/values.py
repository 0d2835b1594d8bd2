"""A fault with data as a violation: its sentence, its guards and its trace all have concrete values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from symcheck.execution.data.replay import Standing, replay
from symcheck.execution.data.stepping import on_to_a_step
from symcheck.explain import wording
from symcheck.explain.blocking import events
from symcheck.explain.core import core_of
from symcheck.explain.guards import Guards
from symcheck.explain.witness import Witness
from symcheck.model.data import NO_DATA, with_values
from symcheck.model.machine import Transition
from symcheck.model.protocol import Interaction
from symcheck.model.question import ASKED_FIRST, Condition, Fault, Question
from symcheck.model.result import CoreItem, Ending, Evidence, Runs, ValuedStep, Violation
from symcheck.model.source import Location
from symcheck.model.terms import spelt_value

_ENDINGS: dict[Condition, Ending] = {Condition.DEAD_END: "stuck", Condition.AMBIGUOUS_MESSAGE: "ambiguous"}


def needed(evidence: Evidence, derive: Callable[[set[CoreItem]], Evidence | None]) -> Evidence:
    """Evidence from which no item can go. `derive` gives evidence from only some items, if there is any.

    This is a deletion filter. One try for each item is enough: what is needed among some is needed among
    fewer.
    """
    candidates = dict.fromkeys(move.item for move in evidence)
    for item in reversed(candidates):
        items = {move.item for move in evidence}
        if item in items:
            evidence = derive(items - {item}) or evidence
    return evidence


def violation_of(question: Question, fault: Fault, evidence: Evidence) -> Violation:
    """The violation that the evidence shows. Raises `InternalError` unless its trace replays."""
    # The core shows the steps as they are written; the sentence and the trace show them with their values.
    as_written = Witness(question, fault, [move.item for move in evidence])
    witness = Witness(question, fault, [replace(move.item, element=_concrete(move)) for move in evidence])
    if fault.condition in ASKED_FIRST:
        trace = tuple(events(witness.edges("way"), question.network))
    else:
        trace = witness.trace()
    standing = replay(question, fault, evidence, trace)
    standpoint = _Standpoint(witness, evidence, standing)
    values_by_label = {_label(_concrete(move)): move.values for move in evidence}
    runs = standpoint.runs()
    violation = Violation(
        *fault,
        standpoint.sentence(runs),
        standpoint.location(),
        explained=True,
        ending=_ENDINGS.get(fault.condition) or witness.ending,
        trace=trace,
        core=core_of(as_written),
        runs=runs,
        cause=(fault.role, runs.one[0].source) if runs else None,
        values=tuple(values_by_label[event.action.label] for event in trace),
        guards=tuple(standpoint.guards.verdicts(evidence)),
    )
    return _abridged(violation, evidence) if any(move.gap for move in evidence) else violation


def _abridged(violation: Violation, evidence: Evidence) -> Violation:
    """The violation with a length in place of its trace, which would have gaps and so be no execution."""
    one_run = [m for m in evidence if isinstance(m.item.element, Interaction) and m.item.use != "other-way"]
    other_run = [move for move in evidence if move.item.use == "other-way"]
    length = max(sum(1 + (m.gap.steps if m.gap else 0) for m in run) for run in (one_run, other_run))
    message = f"{violation.message}; this takes {length:,} interactions, too many to list"
    return replace(violation, message=message, trace=None, values=None, runs=None, is_abridged=True)


def _concrete(move: ValuedStep) -> Interaction | Transition:
    """The step with its values in its label, as in `bid(3)`."""
    step = move.item.element
    if isinstance(step, Interaction):
        return replace(step, label=with_values(step.label, move.values))
    label = with_values(step.action.label, move.values)
    return replace(step, action=step.action._replace(label=label))


def _label(step: Interaction | Transition) -> str:
    return step.label if isinstance(step, Interaction) else step.action.label


class _Standpoint:
    """A fault, seen from where its replay left the protocol and the machines."""

    def __init__(self, witness: Witness, evidence: Evidence, standing: Standing) -> None:
        self.question = witness.question
        self.fault = witness.fault
        self.witness = witness
        self.evidence = evidence
        self.standing = standing
        self.guards = Guards(self.question, self.fault, standing)
        self.instead: list[Interaction] = []
        """For a wrong send, a way to a step that would be right."""
        if self.fault.condition == Condition.SEND_VALIDITY:
            onward = on_to_a_step(self.guards.protocol, standing.subterm, self.fault.role, None)
            self.instead = [replace(edge, label=with_values(edge.label, values)) for edge, values in onward]

    def location(self) -> Location | None:
        """The step at fault, or else the state or the subterm that lacks something."""
        for move in self.evidence:
            if move.item.use == "offending":
                return move.item.location
        if self.fault.state is not None:
            return self.question.machine(self.fault.role).locate(self.fault.state)
        return self.question.protocol.locate(int(self.standing.subterm.node))

    def runs(self) -> Runs | None:
        """The two runs that the role cannot tell apart, if that is the fault."""
        if self.fault.state is not None or self.fault.condition in (*ASKED_FIRST, Condition.ARRIVAL_ORDER):
            return None
        return self.witness.runs(self.instead)

    def sentence(self, runs: Runs | None) -> str:
        """What goes wrong, after the value that the role cannot know if that is why."""
        role, text = self.fault.role, self._what_goes_wrong()
        unknown = self._unknown_value(runs) if runs else None
        return f"{role} cannot know that {unknown}, so it{text.removeprefix(role)}" if unknown else text

    def _what_goes_wrong(self) -> str:
        condition, role, state = self.fault
        wrong = self.witness.wrong_action
        subject = role if state is None else f"in state {state}, {role}"
        registers = self.guards.registers_read()
        if condition == Condition.DEAD_END:
            return f"the protocol can get stuck where {role} must send: no guard there can hold{registers}"
        if condition == Condition.AMBIGUOUS_MESSAGE and wrong:
            return f"{subject} can {wording.doing(wrong)} in two ways, with different results{registers}"
        if condition == Condition.SEND_VALIDITY and wrong:
            right = self.instead[-1].seen_by(role) if self.instead else None
            example = f"; it could {wording.doing(right)}" if right else ""
            forbidden = f"the protocol does not allow that{registers}{example}"
            if state is None:
                return f"{role} cannot tell whether to {wording.doing(wrong)}: on another run {forbidden}"
            return f"{subject} can {wording.doing(wrong)}, but {forbidden}"
        text = wording.specific(self.witness)
        return text if state is None else text + registers

    def _unknown_value(self, runs: Runs) -> str | None:
        """Words such as "x was 6 rather than 5", if the runs part only in a value of one interaction."""
        way = [move for move in self.evidence if move.item.use == "way"]
        other_way = [move for move in self.evidence if move.item.use == "other-way"]
        parting = len(runs.shared)
        if parting >= min(len(way), len(other_way)):
            return None
        one, other = way[parting], other_way[parting]
        edge = one.item.element
        if one.item != other.item or not isinstance(edge, Interaction):
            return None
        names = (edge.data or NO_DATA).names or ["" for _ in one.values]
        for name, value, other_value in zip(names, one.values, other.values, strict=True):
            if value != other_value:
                what = name or f"the value that {edge.sender} sent to {edge.receiver}"
                return f"{what} was {spelt_value(value)} rather than {spelt_value(other_value)}"
        return None
