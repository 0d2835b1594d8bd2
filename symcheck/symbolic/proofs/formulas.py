"""Gathering the parts of a proof into formulas of a size that suits the solver."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

from symcheck.solvers.claim import Claim
from symcheck.solvers.cnf import Cnf
from symcheck.solvers.solver import Solver

Item = TypeVar("Item")

PART = 128
"""The steps in one part. The solver's time for each step grows with the size of the part."""
_CLAUSES = 3_000
"""Parts share a solver call up to this many clauses, since each call has a fixed cost."""

NOTHING_ELSE = Claim(
    "proof",
    "Has a listed pair a step that leaves the list, or a violation or a race that is not listed?",
    satisfiable=False,
)
ALL_VIOLATED = Claim("violations", "Does each listed violation have its pair?", satisfiable=True)


class Formulas:
    """The formulas of one claim, in parts. A part has its own variables, and its *ways* say that it is wrong.

    For a claim of "unsatisfiable", the solver proves that no part has a true way. Otherwise each must have
    one.
    """

    def __init__(self, solver: Solver, claim: Claim) -> None:
        self.solver = solver
        self.claim = claim
        self.cnf = Cnf()
        self._parts: list[list[int]] = []

    def end_part(self, ways: list[int]) -> None:
        """End the current part. This may replace `cnf`, so the next part must read it again."""
        self.solver.deadline.check()
        self._parts.append(ways)
        if len(self.cnf.clauses) >= _CLAUSES:
            self.flush()

    def flush(self) -> None:
        if not self._parts:
            return
        if self.claim.satisfiable:
            self.cnf.clauses += self._parts
        else:
            self.cnf.clauses.append([way for ways in self._parts for way in ways])
        self.solver.prove(self.claim, self.cnf)
        self.cnf, self._parts = Cnf(), []


def in_parts(items: Iterable[Item], size: int | None = None) -> Iterator[list[Item]]:
    rest = iter(items)
    while part := list(islice(rest, size or PART)):
        yield part
