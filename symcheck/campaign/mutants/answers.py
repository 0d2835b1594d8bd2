"""What each mutant answers on one case."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from symcheck.campaign.case import REORDERING, Case
from symcheck.campaign.mutants.conditions import faults
from symcheck.campaign.mutants.mistakes import Mistakes
from symcheck.campaign.mutants.searches import Changed, mutants_of
from symcheck.driver.options import Options
from symcheck.driver.task import Task
from symcheck.model.errors import InputError
from symcheck.model.question import Condition, Fault, Question

# The plain decider is exponential, and is run once for each mistake.
_MOST_INTERACTIONS, _MOST_ROLES, _MOST_TRANSITIONS = 40, 8, 150
_STEPS_FOR_A_SEARCH = 20_000  # A small case that takes more has a queue that grows, and is left undecided.


class Undecidable(Exception):
    """A mutant has no answer here: it refuses the question that it makes of the case, or cannot decide it."""


class MutantAnswers:
    """An answer is the first condition that a mutant finds violated, or None for *holds*."""

    def __init__(self, case: Case) -> None:
        self.case, self.inputs = case, case.read()

    @property
    def are_known(self) -> bool:
        """Whether the mutants can take the case. They take only small ones, with no data."""
        protocol, machines, supertype = self.inputs
        every = [*machines, *(supertype or ())]
        return (
            not (protocol.has_data or any(machine.has_data for machine in every))
            and (bool(protocol.interactions) or not self.case.has_protocol)
            and len(protocol.interactions) <= _MOST_INTERACTIONS
            and max(len(protocol.roles), len(machines)) <= _MOST_ROLES
            and sum(len(machine.transitions) for machine in every) <= _MOST_TRANSITIONS
        )

    @property
    def mistakes(self) -> list[str]:
        """The mistakes that could change the answer. Any other mutant is right on this case."""
        if self.case.command in REORDERING:
            return list(self._changes)
        return list(self._right[0].met)

    @property
    def faults(self) -> list[Fault]:
        """All that the decider with no mistake finds, for a case of `check`, `verify` or `refine`."""
        return self._right[1]

    def of(self, mistake: str | None) -> Condition | None:
        """The answer of one mutant, or for None that of the decider with no mistake. Raises `Undecidable`."""
        return next(self.violated(mistake), None)

    def violated(self, mistake: str | None) -> Iterator[Condition]:
        """All the conditions that one mutant finds violated, some more than once."""
        if self.case.command not in REORDERING:
            right, found = self._right
            mutant = faults(self.question, Mistakes(mistake, right)) if mistake in right.met else found
            return (fault.condition for fault in mutant)
        try:
            case, inputs = self._changes[mistake]() if mistake in self._changes else (self.case, self.inputs)
            result = case.run(inputs, engine="fixpoint", explain=0, budget=_STEPS_FOR_A_SEARCH)
        except InputError:
            raise Undecidable from None
        if result.verdict == "unknown":
            raise Undecidable
        return (violation.condition for violation in result.violations)

    @cached_property
    def question(self) -> Question:
        role, options = self.case.role, Options(**self.case.options)
        return Task.named(self.case.command, *self.inputs, None if role is None else [role], options).question

    @cached_property
    def _right(self) -> tuple[Mistakes, list[Fault]]:
        errs = Mistakes()
        return errs, list(faults(self.question, errs))

    @cached_property
    def _changes(self) -> dict[str, Changed]:
        return dict(mutants_of(self.case, self.inputs))
