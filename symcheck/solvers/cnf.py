"""Formulas in conjunctive normal form. A literal is a variable's number, negative if negated."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import combinations
from typing import TypeVar

Name = tuple[object, ...]
"""What a variable stands for: a kind, then its arguments."""
Clause = Sequence[int]
Key = TypeVar("Key", bound=Hashable)
# So many literals have at most 10 pairs, which is fewer clauses than a ladder takes.
_MOST_PAIRWISE = 5


class Cnf:
    def __init__(self, horn: bool = False) -> None:
        self.horn = horn
        """A promise that no clause has two positive literals, so that solving is linear."""
        self.names: list[Name] = []
        self.clauses: list[Clause] = []

    def new(self, *name: object) -> int:
        self.names.append(name)
        return len(self.names)

    def add(self, *literals: int) -> None:
        self.clauses.append(literals)

    def at_most_one(self, literals: Sequence[int]) -> None:
        if len(literals) <= _MOST_PAIRWISE:
            self.clauses.extend((-a, -b) for a, b in combinations(literals, 2))
            return
        # The ladder encoding keeps the size linear: each rung says that some literal up to it is true.
        below = literals[0]
        for literal in literals[1:]:
            rung = self.new("rung", len(self.names) + 1)
            self.clauses += [(-below, -literal), (-below, rung), (-literal, rung)]
            below = rung


class Variables(dict[Key, int]):
    """A family such as at[s], with a variable for each key. A variable is made when it is first used."""

    def __init__(self, cnf: Cnf, *name: object) -> None:
        self._names = cnf.names
        self._name = name

    def __missing__(self, key: Key) -> int:
        self._names.append((*self._name, key))
        variable = self[key] = len(self._names)
        return variable
