"""What the encodings ask of a SAT solver, whichever it is."""

from __future__ import annotations

import typing
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from symcheck.model.errors import InternalError
from symcheck.model.limits import Deadline
from symcheck.solvers.cnf import Cnf
from symcheck.solvers.z3_backend import Z3

if typing.TYPE_CHECKING:
    from symcheck.solvers.portable import Portable


class Session(typing.Protocol):
    """One formula in one solver. Clauses added to the formula count from the next `solve` on."""

    def solve(self, assumptions: Sequence[int] = ()) -> bool:
        """Whether it is satisfiable. Raises `Undecided` if the solver cannot say."""

    def true_among(self, variables: Iterable[int]) -> set[int]:
        """Those of the variables that the last model makes true."""


class Solver:
    """Z3 through its own interface, or the solver that pySMT knows as `name`."""

    def __init__(self, deadline: Deadline, name: str | None = None) -> None:
        self.deadline = deadline
        self._backend: Z3 | Portable
        if name is None:
            self._backend = Z3(deadline)
        else:
            from symcheck.solvers import portable

            self._backend = portable.Portable(name, deadline)

    @cached_property
    def z3(self) -> Z3:
        """For what only Z3 is asked, whichever solver decides: cores."""
        return self._backend if isinstance(self._backend, Z3) else Z3(self.deadline)

    def open(self, cnf: Cnf) -> Session:
        return self._backend.open(cnf)

    def forced(self, horn: Cnf, candidates: Collection[int]) -> set[int]:
        """Those of the candidates that are true in the least model of definite Horn clauses.

        Any model only over-approximates the least one, so each answer rests on a refutation.
        """
        if not candidates:
            return set()
        session = self.open(horn)
        none = horn.new("assume_none")
        horn.clauses.extend((-none, -candidate) for candidate in candidates)
        if session.solve([none]):
            return set()
        if not session.solve():
            raise InternalError("the solver found no model of definite Horn clauses")
        forced = session.true_among(candidates)
        while forced:
            not_all = horn.new("assume_not_all", len(forced))
            horn.add(-not_all, *(-candidate for candidate in sorted(forced)))
            if not session.solve([not_all]):
                return forced
            forced = session.true_among(forced)
        raise InternalError("the solver says that a variable is forced, and then that none is")
