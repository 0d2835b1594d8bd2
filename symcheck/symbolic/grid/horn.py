"""Horn clauses whose least model holds the decorations, and the faults and races that follow."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import product
from math import prod
from typing import Any, TypeVar, cast

from symcheck.model.errors import Undecided
from symcheck.model.limits import Deadline
from symcheck.model.question import Fault
from symcheck.solvers.cnf import Cnf
from symcheck.symbolic.availability.messages import Race

Cell = TypeVar("Cell", bound=tuple[Any, ...])

# Z3 needs about 1 kB a clause, and a cell has a few.
_LARGEST_GRID = 2_000_000


class Horn:
    def __init__(self, deadline: Deadline) -> None:
        self.deadline = deadline
        self.cnf = Cnf(horn=True)
        self.faults: dict[Fault, int] = {}
        self.races: dict[int, list[tuple[Fault, Race]]] = {}
        """For a variable, the races that violate a condition if it is forced and they can happen."""

    def relation(
        self,
        name: tuple[str, str],
        initial: Cell,
        steps: Callable[[Cell], Iterable[Cell]],
        axes: Sequence[Collection[object]],
    ) -> dict[Cell, int]:
        """A variable for each cell that `axes` span: true for `initial`, and closed under `steps`."""
        size = prod(map(len, axes))
        if size > _LARGEST_GRID:
            raise Undecided(f"the full grid for {name[1]} has {size:,} cells; use --grounding pruned")
        cnf = self.cnf
        variables = {cast(Cell, cell): cnf.new(*name, *cell) for cell in product(*axes)}
        cnf.add(variables[initial])
        for cell, premise in variables.items():
            self.deadline.check()
            for after in steps(cell):
                if after != cell:
                    cnf.add(-premise, variables[after])
        return variables

    def forbid(self, fault: Fault, *premises: int) -> None:
        """The premises together are a violation."""
        self.cnf.add(*(-premise for premise in premises), self.bad(fault))

    def bad(self, fault: Fault) -> int:
        if fault not in self.faults:
            self.faults[fault] = self.cnf.new("bad", *(part for part in fault if part is not None))
        return self.faults[fault]

    def forbid_races(self, fault: Fault, races: Iterable[Race], *premises: int) -> None:
        """The premises together are a violation if one of the races can happen."""
        guarded = [(fault, race) for race in races]
        if not guarded:
            return
        guard = premises[0]
        if len(premises) > 1:
            guard = self.cnf.new("all_of", *premises)
            self.cnf.add(*(-premise for premise in premises), guard)
        self.races.setdefault(guard, []).extend(guarded)
