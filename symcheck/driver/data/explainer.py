"""Turning the findings for a question with data into violations, each replayed with its values."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

from symcheck.driver.data.found import Found
from symcheck.explain import values
from symcheck.explain.witness import Scene, Witness
from symcheck.model.errors import InternalError, Undecided
from symcheck.model.question import Fault, Findings, Question
from symcheck.model.result import Evidence, Violation


class DataExplainer:
    def __init__(self, question: Question, findings: Findings) -> None:
        if not isinstance(findings, Found):
            raise InternalError("a fault with data comes without its values")
        self.question = question
        self.found = findings
        self._evidence: dict[Fault, Evidence] = {}
        self.scenes: dict[Fault, Scene] = {}
        """How the machine came to each of its faults that has been explained."""

    def listed(self, fault: Fault) -> Violation:
        """The violation with no trace or core. Its evidence is replayed, as there may be no second engine."""
        self._evidence[fault] = self.found.evidence(fault)
        violation = values.violation_of(self.question, fault, self._evidence[fault])
        return Violation(*fault, violation.message, violation.location, is_abridged=violation.is_abridged)

    def explained(self, listed: Violation) -> Violation:
        fault = listed.fault
        evidence = self._evidence[fault]
        with suppress(Undecided):  # The explanation stands with a larger core.
            evidence = values.needed(evidence, partial(self.found.derive, fault))
        if fault.state is not None:
            self.scenes[fault] = Witness(self.question, fault, [move.item for move in evidence]).scene
        return values.violation_of(self.question, fault, evidence)
