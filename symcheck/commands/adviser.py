"""The help for a violation: a change that has been tried, or else the command that finds one."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property

from symcheck.explain import wording
from symcheck.explain.mending import Mender
from symcheck.explain.remedies import Scene, Trial, remedy
from symcheck.formats.insertion import Editable, editable
from symcheck.model.additions import Line
from symcheck.model.errors import Undecided
from symcheck.model.limits import Deadline
from symcheck.model.machine import Machine
from symcheck.model.question import Condition, Fault, Question
from symcheck.model.result import Violation
from symcheck.reference.budget import Budget
from symcheck.reference.decorations import decorate
from symcheck.reference.engine import ReferenceEngine
from symcheck.reference.system import Search

# In interactions or transitions checked, for all of a result's violations together.
_WORK = 60_000
_MOST_TO_LIST = 4
_FOR_A_PROTOCOL = "`symcheck repair`, given the protocol alone, adds the messages that tell each role enough"
_FOR_A_MACHINE = "no one small change was found that mends this; `symcheck repair` finds the fewest edits"


class Adviser:
    def __init__(
        self, question: Question, faults: Collection[Fault], reference: ReferenceEngine, deadline: Deadline
    ) -> None:
        self.question = question
        self.faults = faults
        self.reference = reference
        self.deadline = deadline
        self._budget = Budget(_WORK + 3 * sum(len(machine.transitions) for machine in question.machines))
        self._mends: dict[str, list[Line] | None] = {}

    def on_protocol(self, violation: Violation) -> Violation:
        role = violation.role
        if role not in self._mends:
            try:
                small = 20 * len(self.question.protocol.interactions) <= _WORK
                self._mends[role] = self._mender.for_role(role, self.faults) if small else None
            except Undecided:
                self._mends[role] = None
        if not (lines := self._mends[role]) or len(lines) > _MOST_TO_LIST:
            return replace(violation, fix=_FOR_A_PROTOCOL)
        fix = wording.adding([(line[0], self._text.spelling(line[0])) for line in lines])
        return replace(violation, fix=fix, remedy=tuple(addition for line in lines for addition in line))

    def on_machine(self, violation: Violation, scene: Scene, in_a_system: bool = False) -> Violation:
        machine = self.question.machine(violation.role)
        attempt = self._bounded(self._try_together if in_a_system else self._try_alone)
        edits = remedy(self.question.protocol, machine, scene, attempt)
        fix = wording.changing(edits) if edits else _FOR_A_MACHINE
        if violation.condition == Condition.SEND_SUBTYPE_VALIDITY and not edits:
            fix = "no one small change was found that mends this; the machine needs a state without that send"
        elif (
            violation.condition == Condition.TRANSITION_EXHAUSTIVITY
            and scene.offered
            and scene.offered.sender == machine.role
        ):
            alone = self._bounded(lambda m: self._try_alone(m, refining=True))(machine)
            if alone and all(fault.state != violation.state for fault in alone.faults):
                fix += "; to leave out a choice on purpose, check with `refine`"
        return replace(violation, fix=fix, remedy=edits)

    @cached_property
    def _text(self) -> Editable:
        return editable(self.question.protocol)

    @cached_property
    def _mender(self) -> Mender:
        return Mender(self.question, self._text.place, self.deadline, _WORK)

    def _bounded(self, attempt: Callable[[Machine], Trial | None]) -> Callable[[Machine], Trial | None]:
        def bounded(machine: Machine) -> Trial | None:
            try:
                self._budget.spend(len(machine.transitions))
                return attempt(machine)
            except Undecided:
                return None

        return bounded

    def _try_alone(self, machine: Machine, refining: bool = False) -> Trial:
        question = replace(
            self.question, machines=(machine,), command="refine" if refining else self.question.command
        )
        findings = self.reference.with_budget(_WORK).decide(question)
        # A race that is too hard to rule out counts as still there.
        return Trial(findings.faults.keys() | findings.undecided, self._reached(machine))

    def _try_together(self, machine: Machine) -> Trial | None:
        """A system has one violation at a time, so only a change after which it holds is sure to help."""
        machines = tuple(machine if other.role == machine.role else other for other in self.question.machines)
        if (
            machine is not self.question.machine(machine.role)
            and Search(replace(self.question, machines=machines), Budget(_WORK * 10), self.deadline).run()
        ):
            return None
        return Trial(set(), self._reached(machine))

    def _reached(self, machine: Machine) -> set[str]:
        (view,) = self.reference.views_of([machine.role])
        return set(decorate(view, machine.initial, machine.outgoing, self.deadline))
