"""Trials: checks of the machines that remedies would make, within a bound that grows with the input."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace
from typing import TYPE_CHECKING

from symcheck.driver.cross_checker import CrossChecker
from symcheck.explain.witness import Scene, Witness, find_witness
from symcheck.mend.help import STEPS_FOR_A_RACE
from symcheck.mend.slips.search import Trial
from symcheck.mend.slips.shape import MachineShape
from symcheck.model.errors import Undecided
from symcheck.model.machine import Machine
from symcheck.model.meter import Meter
from symcheck.model.question import Fault, Question
from symcheck.reference.decorations import decorate
from symcheck.reference.system import SystemSearch

if TYPE_CHECKING:
    from symcheck.driver.data.cross_checker import DataCrossChecker

# A trial costs a step for each transition and interaction of its role, and this many more to start.
_STEPS_TO_START_A_TRIAL = 10
# All trials together get a fixed number of steps, and as many more as a few checks of every machine take.
_STEPS_FOR_ALL_TRIALS, _CHECKS_FOR_ALL_TRIALS = 40_000, 4
# A trial of a system searches all its machines together, which their sizes do not bound.
_STEPS_FOR_A_SYSTEM = 600_000
# With data, the size says little of the cost, so whole trials are counted too. An unknown has used up its
# budget, and counts as several more.
_MOST_TRIALS_WITH_DATA, _TRIALS_FOR_AN_UNKNOWN = 24, 5


class Trials:
    """Checks one machine at a time, by the question's own command, on the fixpoint engine."""

    def __init__(self, cross_checker: CrossChecker, question: Question) -> None:
        self.cross_checker = cross_checker
        self.question = question
        self.deadline = cross_checker.deadline
        one_check = sum(map(self._cost, question.machines))
        self._meter = Meter(_STEPS_FOR_ALL_TRIALS + _CHECKS_FOR_ALL_TRIALS * one_check)

    def as_given(self, role: str, faults: Set[Fault]) -> Trial:
        machine = self.question.machine(role)
        own = {fault for fault in faults if fault.role == role}
        return Trial(machine, own, self._reached(machine), lambda fault: None)

    def attempt(self, machine: Machine, question: Question | None = None) -> Trial | None:
        """What a check of the machine finds. None if the share is spent, or the answer is unknown."""
        try:
            self._meter.spend(self._cost(machine))
            return self._check(question or self.question, machine)
        except Undecided:
            return None

    def _check(self, question: Question, machine: Machine) -> Trial | None:
        asked = replace(question, machines=(machine,))
        findings = self.cross_checker.reference.with_budget(STEPS_FOR_A_RACE).decide(asked)

        def scene_of(fault: Fault) -> Scene | None:
            witness = find_witness(asked, fault, findings.faults.get(fault, ()), self.deadline)
            return witness.scene if witness else None

        # A race that is too hard to rule out counts as still there.
        return Trial(machine, findings.faults.keys() | findings.undecided, self._reached(machine), scene_of)

    def _cost(self, machine: Machine) -> int:
        own = self.question.protocol.involving[machine.role]
        return _STEPS_TO_START_A_TRIAL + len(machine.transitions) + len(own)

    def _reached(self, machine: Machine) -> Set[str]:
        (view,) = self.cross_checker.reference.views_of([machine.role])
        return decorate(view, machine.initial, machine.outgoing, self.deadline).keys()


class TrialsTogether(Trials):
    """A system has one violation at a time, so only a change after which it holds is sure to help."""

    def _check(self, question: Question, machine: Machine) -> Trial | None:
        machines = tuple(machine if other.role == machine.role else other for other in question.machines)
        search = SystemSearch(replace(question, machines=machines), Meter(_STEPS_FOR_A_SYSTEM), self.deadline)
        return None if search.run() else Trial(machine, set(), self._reached(machine), lambda fault: None)


class TrialsWithData(Trials):
    cross_checker: DataCrossChecker

    def __init__(self, cross_checker: CrossChecker, question: Question) -> None:
        super().__init__(cross_checker, question)
        self._trials = Meter(_MOST_TRIALS_WITH_DATA)  # Its unit is the trial, not the step.

    def _check(self, question: Question, machine: Machine) -> Trial:
        asked = replace(question, machines=(machine,))
        self._trials.spend(1)
        try:
            found = self.cross_checker.decide_briefly(asked)
        except Undecided:
            self._trials.spend(_TRIALS_FOR_AN_UNKNOWN)
            raise

        def scene_of(fault: Fault) -> Scene:
            return Witness(asked, fault, [move.item for move in found.evidence(fault)]).scene

        return Trial(machine, found.faults.keys(), self._reached(machine), scene_of)

    def _reached(self, machine: Machine) -> Set[str]:
        return MachineShape.of(machine).reached(self.question.protocol, machine.role, machine.initial)
