"""Checks of changed machines, within a share of work that follows the size of the question."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace

from symcheck.driver.cross_checker import CrossChecker
from symcheck.explain.witness import Scene, find_witness
from symcheck.mend.slips.search import Trial
from symcheck.model.errors import Undecided
from symcheck.model.machine import Machine
from symcheck.model.meter import Meter
from symcheck.model.question import Fault, Question
from symcheck.reference.decorations import decorate
from symcheck.reference.system import SystemSearch

# In transitions and interactions checked: so many, and as much as so many checks of every machine.
_WORK, _CHECKS = 40_000, 4
# What any check costs, in the same unit, however small its machine.
_WORK_TO_START_A_CHECK = 10
_STEPS_FOR_A_RACE = 60_000
_STEPS_FOR_A_SYSTEM = 600_000


class Trials:
    """Of one machine at a time, by the question's own command."""

    def __init__(self, cross_checker: CrossChecker, question: Question) -> None:
        self.cross_checker = cross_checker
        self.question = question
        self.deadline = cross_checker.deadline
        self._budget = Meter(_WORK + _CHECKS * sum(map(self._cost, question.machines)))

    def as_given(self, role: str, faults: Set[Fault]) -> Trial:
        machine = self.question.machine(role)
        own = {fault for fault in faults if fault.role == role}
        return Trial(machine, own, self._reached(machine), lambda fault: None)

    def attempt(self, machine: Machine, question: Question | None = None) -> Trial | None:
        """None if the share is spent, or the answer is unknown."""
        try:
            self._budget.spend(self._cost(machine))
            return self._check(question or self.question, machine)
        except Undecided:
            return None

    def _check(self, question: Question, machine: Machine) -> Trial | None:
        asked = replace(question, machines=(machine,))
        findings = self.cross_checker.reference.with_budget(_STEPS_FOR_A_RACE).decide(asked)

        def scene_of(fault: Fault) -> Scene | None:
            witness = find_witness(asked, fault, findings.faults.get(fault, ()), self.deadline)
            return witness.scene if witness else None

        # A race that is too hard to rule out counts as still there.
        return Trial(machine, findings.faults.keys() | findings.undecided, self._reached(machine), scene_of)

    def _cost(self, machine: Machine) -> int:
        own = self.question.protocol.involving[machine.role]
        return _WORK_TO_START_A_CHECK + len(machine.transitions) + len(own)

    def _reached(self, machine: Machine) -> Set[str]:
        (view,) = self.cross_checker.reference.views_of([machine.role])
        return decorate(view, machine.initial, machine.outgoing, self.deadline).keys()


class TrialsTogether(Trials):
    """A system has one violation at a time, so only a change after which it holds is sure to help."""

    def _check(self, question: Question, machine: Machine) -> Trial | None:
        machines = tuple(machine if other.role == machine.role else other for other in question.machines)
        if SystemSearch(
            replace(question, machines=machines), Meter(_STEPS_FOR_A_SYSTEM), self.deadline
        ).run():
            return None
        return Trial(machine, set(), self._reached(machine), lambda fault: None)
