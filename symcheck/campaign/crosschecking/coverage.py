"""What a cross-check covered: for each condition, the compared cases on either side of it.

A decider that lacks a condition is caught only by a case that fails that condition *alone*. One that reads a
condition too strictly is caught only by a *near miss*: a case that holds, but would not under a stricter
reading.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from symcheck.campaign.case import REORDERING, Case
from symcheck.campaign.mutants.answers import MutantAnswers, Undecidable
from symcheck.model.question import Condition

_OF_A_MACHINE = (Condition.SEND_VALIDITY, Condition.RECEIVE_VALIDITY, Condition.FINAL_STATE)
_OF_A_SEARCH = (Condition.EVENTUAL_RECEPTION, Condition.PROGRESS)
_CONDITIONS = {
    "check": (Condition.SEND_VALIDITY, Condition.RECEIVE_VALIDITY, Condition.NO_MIXED_CHOICE),
    "verify": (*_OF_A_MACHINE, Condition.TRANSITION_EXHAUSTIVITY),
    "refine": (
        *_OF_A_MACHINE,
        Condition.RECEIVE_EXHAUSTIVITY,
        Condition.SEND_PRESERVATION,
        Condition.SEND_SUBTYPE_VALIDITY,
    ),
    "system": (Condition.SEND_VALIDITY, *_OF_A_SEARCH),
    "compatible": _OF_A_SEARCH,
}
"""Those that can fail alone with no data."""

# Each is a mutant that is too strict. All the mutants would take ten times as long to run.
_STRICTER_READINGS = (
    "a blocked role could still send",
    "a message could overtake one in its queue",
    "no role could wait for two peers at once",
    "no state could both send and receive",
    "a send had to be offered at once, with no silent step before it",
    "the search for confusable subterms ignored the label",
    "the search for decorations ignored the label",
    "a final state could have no transitions",
    "a state could be final only where the protocol can end",
    "a send to each receiver had to stay",
    "each receive of the supertype had to be in the other",
    "each send of the supertype had to be in the other",
    "queues had the capacity 0",
)


class Tested(NamedTuple):
    """What one compared case tests."""

    alone: Condition | None
    near: frozenset[Condition]
    interactions: int
    has_data: bool


def tested_by(case: Case, violated: frozenset[str]) -> Tested:
    """`violated` has the conditions that symcheck finds the case to fail."""
    answers = MutantAnswers(case)
    alone = Condition(min(violated)) if len(violated) == 1 else None
    near = _under_stricter_readings(answers) if answers.are_known and not violated else ()
    protocol = answers.inputs.protocol
    return Tested(alone, frozenset(near), len(protocol.interactions), protocol.has_data)


def _under_stricter_readings(answers: MutantAnswers) -> Iterator[Condition]:
    for mistake in set(answers.mistakes).intersection(_STRICTER_READINGS):
        with suppress(Undecidable):
            yield from answers.violated(mistake)


@dataclass
class Coverage:
    cases: Counter[str] = field(default_factory=Counter)
    """How many cases were compared, by command."""
    alone: Counter[tuple[str, str]] = field(default_factory=Counter)
    """By command and condition, the cases that fail this condition and no other."""
    near: Counter[tuple[str, str]] = field(default_factory=Counter)
    """By command and condition, the cases that hold, but fail a stricter reading of this condition."""
    networks: set[str] = field(default_factory=set)
    largest: int = 0
    """The most interactions in a protocol."""
    has_data: bool = False

    def add(self, case: Case, tested: Tested) -> None:
        self.cases[case.command] += 1
        self.largest = max(self.largest, tested.interactions)
        self.has_data |= tested.has_data
        if case.command != "subtype":
            self.networks.add(case.network or "p2p")
        if tested.alone:
            self.alone[case.command, tested.alone] += 1
        self.near.update((case.command, condition) for condition in tested.near)

    def conditions(self, command: str) -> list[str]:
        """Those that a run of this command should cover, and any others that it did."""
        expected = list(_CONDITIONS.get(command, ()))
        if command == "check" and "mailbox" in self.networks:
            expected.append(Condition.ARRIVAL_ORDER)
        met = sorted(condition for asked, condition in self.alone if asked == command)
        return list(dict.fromkeys([*expected, *met]))

    @staticmethod
    def has_near_misses(command: str, condition: str) -> bool:
        """Whether the condition has a stricter reading, so that its near misses can be counted."""
        return command not in REORDERING and condition in _CONDITIONS[command]
