"""Help for a protocol: the messages to add, from `messages/`; and on a mailbox, to receive in any order."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from symcheck.driver.cross_checker import CrossChecker
from symcheck.formats.insertion import Editable, editable
from symcheck.mend.help import STEPS_FOR_A_RACE
from symcheck.mend.messages.judge import Share
from symcheck.mend.messages.search import Mender
from symcheck.model.additions import Addition, Relay
from symcheck.model.errors import Undecided, listing
from symcheck.model.network import P2P
from symcheck.model.question import Condition, Fault, Question
from symcheck.model.result import Violation

# Help comes unasked with a failing check, so its cost must stay near that of the check.
_FOR_ALL_ROLES = Share(steps=200_000, checks=4)
# A longer mend reads better as the diff that `repair` prints.
_MOST_TO_LIST = 4


def in_any_order(role: str) -> str:
    """The way out of a fault of arrival order that leaves the protocol as it is."""
    command = "`symcheck system --reorder --network mailbox`"
    return f"Or let {role} take its messages in any order: write its machine so, and check it with {command}"


class Adviser:
    def __init__(self, cross_checker: CrossChecker, question: Question, faults: Collection[Fault]) -> None:
        self.cross_checker = cross_checker
        self.question = question
        self.faults = faults
        self._mends: dict[str, list[Relay] | None] = {}

    def with_help(self, violation: Violation) -> Violation:
        relays = self._mend_for(violation.role)
        if relays and len(relays) <= _MOST_TO_LIST:
            relays = sorted(relays, key=lambda relay: relay[0].after.source)
            fix = f"add {listing(self._described(relay[0]) for relay in relays)}"
            violation = replace(violation, remedy=tuple(addition for relay in relays for addition in relay))
        else:
            command = self.question.network.asking("symcheck repair")
            fix = f"`{command}`, given the protocol alone, adds the messages that tell each role enough"
        if violation.condition == Condition.ARRIVAL_ORDER and violation.role in self.free_to_reorder:
            fix += f"; that makes the senders take turns. {in_any_order(violation.role)}"
        return replace(violation, fix=fix)

    @cached_property
    def free_to_reorder(self) -> set[str]:
        """The roles whose mailbox is at fault, and that would have no fault with a queue for each sender."""
        overtaken = {fault.role for fault in self.faults if fault.condition == Condition.ARRIVAL_ORDER}
        if not overtaken:
            return set()
        with suppress(Undecided):
            engine = self.cross_checker.reference.with_budget(STEPS_FOR_A_RACE)
            findings = engine.decide(replace(self.question, network=P2P))
            return overtaken - {fault.role for fault in (*findings.faults, *findings.undecided)}
        return set()

    def _described(self, addition: Addition) -> str:
        """The message as the protocol's format spells it, and where it goes."""
        line = f" (line {addition.after.location.line})" if addition.after.location else ""
        return f"`{self._text.spelling(addition)}` after {addition.after}{line}"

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
