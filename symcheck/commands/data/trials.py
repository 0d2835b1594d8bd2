"""Checks of changed machines with data."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace

from symcheck.commands.advice.trials import Trials
from symcheck.commands.data.referee import DataReferee
from symcheck.explain.slips.outline import Outline
from symcheck.explain.slips.search import Trial
from symcheck.explain.slips.slip import Scene
from symcheck.explain.witness import Witness
from symcheck.model.errors import Undecided
from symcheck.model.machine import Machine
from symcheck.model.question import Fault, Question
from symcheck.reference.budget import Budget

# A check with data costs what its values make it cost, so these count checks. An unknown counts for several.
_CHECKS, _FOR_AN_UNKNOWN = 24, 5


class TrialsWithData(Trials):
    referee: DataReferee

    def __init__(self, referee: DataReferee, question: Question) -> None:
        super().__init__(referee, question)
        self._checks = Budget(_CHECKS)

    def _check(self, question: Question, machine: Machine) -> Trial:
        asked = replace(question, machines=(machine,))
        self._checks.spend(1)
        try:
            found = self.referee.decide_briefly(asked)
        except Undecided:
            self._checks.spend(_FOR_AN_UNKNOWN)
            raise

        def scene_of(fault: Fault) -> Scene:
            return Witness(asked, fault, [move.item for move in found.evidence(fault)]).scene

        return Trial(machine, found.faults.keys(), self._reached(machine), scene_of)

    def _reached(self, machine: Machine) -> Set[str]:
        return Outline.of(machine).reached(self.question.protocol, machine.role, machine.initial)
