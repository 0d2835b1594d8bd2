"""Running a fault's evidence by evaluation, to see that it shows what it claims."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from symcheck.execution.data.solutions import Solutions, TooMany
from symcheck.execution.data.stepping import At, Step, Stepper, Values, of_machine, of_protocol, on_to_a_step
from symcheck.execution.queues import Queues, receive_of
from symcheck.model.errors import InternalError
from symcheck.model.machine import Action, Transition
from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition, Fault, Question
from symcheck.model.result import Evidence, Trace, Use, ValuedStep

ValuedAction = tuple[Action, Values]
# A guard may have endless values, so "no step is enabled" is tried on only so many.
_TRIES_OF_A_STEP, _SAMPLES_OF_A_STEP = 2_000, 32


class Standing(NamedTuple):
    """Where the way leaves the protocol, the other run of it, the machine and the supertype."""

    subterm: At
    other: At
    state: At | None
    above: At | None


def replay(question: Question, fault: Fault, evidence: Evidence, trace: Trace) -> Standing:
    """Raises `InternalError` unless every step is possible, and the end is wrong as the condition says.

    That a step is impossible is tried for all values where they are few, and otherwise for some.
    What a gap in the evidence does to the registers is taken on trust.
    """
    return _Replay(question, fault, evidence).run(trace)


class _Replay:
    def __init__(self, question: Question, fault: Fault, evidence: Evidence) -> None:
        self.question, self.fault, self.evidence, self.role = question, fault, evidence, fault.role
        self.protocol = of_protocol(question.protocol)
        has_machine = fault.state is not None
        self.machine = of_machine(question.machine(self.role), question.protocol) if has_machine else None

    def run(self, trace: Trace) -> Standing:
        way, other_way = self._edges("way"), self._edges("other-way")
        subterm, other = (self._walk(self.protocol.start, moves) for moves in (way, other_way))
        word, state, above = self._word(way), None, None
        if self.machine:
            state = self._read(self.machine, word, self.fault.state)
        if self.question.supertype and self.fault.condition == Condition.SEND_SUBTYPE_VALIDITY:
            above = self._read(of_machine(self.question.supertype, self.question.protocol), word, None)
        queues = Queues(self.question.network)
        self._require(queues.run(trace), "a message is taken out of its queue's order")
        if self.fault.condition == Condition.ARRIVAL_ORDER:
            due = receive_of(trace[-1])
            is_behind = due.role == self.role and queues.first_with(due).action.peer != due.action.peer
            self._require(is_behind, "nothing overtakes")
        standing = Standing(subterm, other, state, above)
        self._require(self._is_wrong(standing, word == self._word(other_way)), "its end is not wrong")
        return standing

    def _is_wrong(self, at: Standing, confused: bool) -> bool:
        condition, role, offered = self.fault.condition, self.role, self._edges("offered")
        offending = [move for move in self.evidence if move.item.use == "offending"]
        right, wrong = (next(iter(self._word(moves)), None) for moves in (offered, offending))
        path = [*offered, *self._edges("race")]
        if condition == Condition.ARRIVAL_ORDER:
            path += offending
        self._walk(at.subterm, path)
        choice = self.protocol.leaving.get(at.subterm.node, [])
        if condition == Condition.AMBIGUOUS_MESSAGE:
            results = {self._result(at, move) for move in offending}
            return None not in results and len(results) == 2 and len(set(self._word(offending))) == 1
        if condition == Condition.DEAD_END:
            is_owner = bool(choice) and choice[0].sender == role
            return is_owner and not _any_enabled(self.protocol, at.subterm, choice)
        if condition == Condition.ARRIVAL_ORDER:
            return True
        if condition == Condition.FINAL_STATE:
            return not choice and self.fault.state not in self.question.machine(role).finals
        if wrong is None:
            return right is not None and self._lacks(at, right)
        if self.machine and at.state:
            possible = any(self.machine.taking(at.state, *wrong))
        else:
            possible = confused and self._result(at._replace(subterm=at.other), offending[0]) is not None
        return possible and self._is_forbidden(at, wrong, right)

    def _is_forbidden(self, at: Standing, wrong: ValuedAction, right: ValuedAction | None) -> bool:
        if at.above and self.question.supertype:
            supertype = of_machine(self.question.supertype, self.question.protocol)
            return not any(supertype.taking(at.above, *wrong))
        if right is None:
            return wrong[0].is_send and not on_to_a_step(self.protocol, at.subterm, self.role, wrong)
        # The role owns the choice, and so must send; or the owner has chosen, and sent it another message.
        return not wrong[0].is_send if right[0].is_send else wrong != right

    def _lacks(self, at: Standing, right: ValuedAction) -> bool:
        if not (self.machine and at.state) or any(self.machine.taking(at.state, *right)):
            return False
        sends = [step for step in self.machine.leaving.get(at.state.node, ()) if step.action.is_send]
        needs_any_send = self.fault.condition == Condition.SEND_PRESERVATION
        return not (needs_any_send and _any_enabled(self.machine, at.state, sends))

    def _result(self, at: Standing, move: ValuedStep) -> At | None:
        step = move.item.element
        if isinstance(step, Interaction):
            return self.protocol.after(at.subterm, step, move.values)
        return self.machine.after(at.state, step, move.values) if self.machine and at.state else None

    def _edges(self, use: Use) -> list[ValuedStep]:
        return [m for m in self.evidence if m.item.use == use and isinstance(m.item.element, Interaction)]

    def _word(self, moves: Iterable[ValuedStep]) -> list[ValuedAction]:
        word = []
        for move in moves:
            step = move.item.element
            if action := step.action if isinstance(step, Transition) else step.seen_by(self.role):
                word.append((action, move.values))
        return word

    def _walk(self, at: At, moves: Iterable[ValuedStep]) -> At:
        for item, values, gap in moves:
            edge, at = item.element, self.protocol.past(at, gap)
            after = self.protocol.after(at, edge, values) if isinstance(edge, Interaction) else None
            if after is None:
                raise self._broken(f"the protocol cannot take {edge} with {values}")
            at = after
        return at

    def _read(self, machine: Stepper[Transition], word: list[ValuedAction], ending: str | None) -> At:
        """Where the word leads the machine, by the evidence's own steps, since it may be ambiguous."""
        at, is_above = machine.start, machine is not self.machine
        steps = (m for m in self.evidence if m.item.use == "way" and isinstance(m.item.element, Transition))
        own = [move for move in steps if move.item.of_supertype == is_above]
        self._require(len(own) == len(word), "the machine takes other steps than the protocol")
        for move, message in zip(own, word, strict=True):
            step, at = move.item.element, machine.past(at, move.gap)
            after = next((after for taken, after in machine.taking(at, *message) if taken == step), None)
            if after is None:
                raise self._broken(f"the machine cannot take {step} with {message[1]}")
            at = after
        self._require(ending in (None, at.node), "it ends in another state")
        return at

    def _require(self, claim: bool, otherwise: str) -> None:
        if not claim:
            raise self._broken(otherwise)

    def _broken(self, why: str) -> InternalError:
        return InternalError(f"the trace for {self.fault} does not replay: {why}")


def _any_enabled(stepper: Stepper[Step], at: At, steps: Iterable[Step]) -> bool:
    for step in steps:
        with suppress(TooMany):
            for _ in stepper.values(at, [step], Solutions(_TRIES_OF_A_STEP, _SAMPLES_OF_A_STEP)):
                return True
    return False
