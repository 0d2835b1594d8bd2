"""Help for a protocol: messages to add, and on a mailbox the other way out."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from symcheck.driver.cross_checker import CrossChecker
from symcheck.explain import wording
from symcheck.formats.insertion import Editable, editable
from symcheck.mend.messages.judge import Share
from symcheck.mend.messages.search import Mender
from symcheck.model.additions import Relay
from symcheck.model.errors import Undecided
from symcheck.model.network import P2P
from symcheck.model.question import Condition, Fault, Question
from symcheck.model.result import Violation

_FOR_ALL_ROLES = Share(steps=200_000, checks=4)
_MOST_TO_LIST = 4
_STEPS_FOR_A_RACE = 60_000


class Adviser:
    def __init__(self, cross_checker: CrossChecker, question: Question, faults: Collection[Fault]) -> None:
        self.cross_checker = cross_checker
        self.question = question
        self.faults = faults
        self._mends: dict[str, list[Relay] | None] = {}

    def with_help(self, violation: Violation) -> Violation:
        lines = self._mend_for(violation.role)
        if lines and len(lines) <= _MOST_TO_LIST:
            lines = sorted(lines, key=lambda line: line[0].after.source)
            fix = wording.adding([(line[0], self._text.spelling(line[0])) for line in lines])
            violation = replace(violation, remedy=tuple(addition for line in lines for addition in line))
        else:
            command = self.question.network.asking("symcheck repair")
            fix = f"`{command}`, given the protocol alone, adds the messages that tell each role enough"
        if violation.condition == Condition.ARRIVAL_ORDER and violation.role in self.free_to_reorder:
            fix += f"; that makes the senders take turns. {wording.in_any_order(violation.role)}"
        return replace(violation, fix=fix)

    @cached_property
    def free_to_reorder(self) -> set[str]:
        """The roles whose mailbox is at fault, and that would have no fault with a queue for each sender."""
        overtaken = {fault.role for fault in self.faults if fault.condition == Condition.ARRIVAL_ORDER}
        if not overtaken:
            return set()
        with suppress(Undecided):
            engine = self.cross_checker.reference.with_budget(_STEPS_FOR_A_RACE)
            findings = engine.decide(replace(self.question, network=P2P))
            return overtaken - {fault.role for fault in (*findings.faults, *findings.undecided)}
        return set()

    def _mend_for(self, role: str) -> list[Relay] | None:
        if role not in self._mends:
            self._mends[role] = None
            with suppress(Undecided, MemoryError):
                self._mends[role] = self._mender.for_role(role, self.faults)
        return self._mends[role]

    @cached_property
    def _text(self) -> Editable:
        return editable(self.question.protocol)

    @cached_property
    def _mender(self) -> Mender:
        return Mender(self.question, self._text.place, self.cross_checker.deadline, _FOR_ALL_ROLES)
