"""Checks of changed machines with data."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace

from symcheck.driver.data.cross_checker import DataCrossChecker
from symcheck.explain.witness import Scene, Witness
from symcheck.mend.help.trials import Trials
from symcheck.mend.slips.outline import MachineShape
from symcheck.mend.slips.search import Trial
from symcheck.model.errors import Undecided
from symcheck.model.machine import Machine
from symcheck.model.meter import Meter
from symcheck.model.question import Fault, Question

# A check with data costs what its values make it cost, so these count checks. An unknown counts for several.
_CHECKS, _FOR_AN_UNKNOWN = 24, 5


class TrialsWithData(Trials):
    cross_checker: DataCrossChecker

    def __init__(self, cross_checker: DataCrossChecker, question: Question) -> None:
        super().__init__(cross_checker, question)
        self._checks = Meter(_CHECKS)

    def _check(self, question: Question, machine: Machine) -> Trial:
        asked = replace(question, machines=(machine,))
        self._checks.spend(1)
        try:
            found = self.cross_checker.decide_briefly(asked)
        except Undecided:
            self._checks.spend(_FOR_AN_UNKNOWN)
            raise

        def scene_of(fault: Fault) -> Scene:
            return Witness(asked, fault, [move.item for move in found.evidence(fault)]).scene

        return Trial(machine, found.faults.keys(), self._reached(machine), scene_of)

    def _reached(self, machine: Machine) -> Set[str]:
        return MachineShape.of(machine).reached(self.question.protocol, machine.role, machine.initial)
