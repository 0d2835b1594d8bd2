"""What the walks for one question have claimed so far."""

from __future__ import annotations

from collections.abc import Collection

from symcheck.model.machine import Machine
from symcheck.model.question import Fault, Question
from symcheck.solvers.solver import Solver
from symcheck.symbolic.availability.messages import Race
from symcheck.symbolic.proofs.choices import prove_uncontested
from symcheck.symbolic.proofs.formulas import ALL_VIOLATED, NOTHING_ELSE, Formulas
from symcheck.symbolic.proofs.ways import WordClaim, prove_ways
from symcheck.symbolic.walks import listing

Guarded = tuple[Fault, Race, WordClaim | None]
"""A race that is the fault if it can happen, with the way to its pair unless that is proved already."""


class VerificationConditions:
    def __init__(self, question: Question, solver: Solver) -> None:
        self.question = question
        self.solver = solver
        self.deadline = solver.deadline
        self.faults: list[Fault] = []
        self.races: list[Guarded] = []
        self.proof = Formulas(solver, NOTHING_ELSE)
        """That there is no other fault or race."""
        self.shown = Formulas(solver, ALL_VIOLATED)
        """That each fault has a pair."""
        self.ways: list[WordClaim] = []
        """That those pairs are reached."""

    def contested(self, machine: Machine, states: Collection[str]) -> Collection[str]:
        """Those of the states that may have a race. The others are proved to have none."""
        contested = listing.contested(machine, states)
        others = (state for state in states if state not in contested)
        prove_uncontested(self.proof, machine, others, self.question.network)
        return contested

    def close(self) -> None:
        """Hand the solver what it has not yet been given."""
        self.proof.flush()
        self.shown.flush()
        prove_ways(self.solver, self.ways)
