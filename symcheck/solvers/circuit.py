"""The Tseitin transformation: gates as clauses. A gate's literal equals its formula, so it may be negated."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from symcheck.solvers.cnf import Cnf, Key


class Circuit:
    """Adds gates to a formula. A gate whose inputs settle it costs no variable."""

    def __init__(self, cnf: Cnf) -> None:
        self.cnf = cnf
        self.true = cnf.new("true")
        self.false = -self.true
        cnf.add(self.true)

    def any_of(self, literals: Iterable[int]) -> int:
        inputs = dict.fromkeys(literals)
        inputs.pop(self.false, None)
        if self.true in inputs:
            return self.true
        if len(inputs) < 2:
            return next(iter(inputs), self.false)
        gate = self.cnf.new("gate", len(self.cnf.names) + 1)
        self.cnf.clauses += [(-literal, gate) for literal in inputs]
        self.cnf.add(-gate, *inputs)
        return gate

    def all_of(self, literals: Iterable[int]) -> int:
        return -self.any_of([-literal for literal in literals])

    def either(self, *literals: int) -> int:
        return self.any_of(literals)

    def both(self, *literals: int) -> int:
        return self.all_of(literals)

    def one_of(self, count: int, *name: object) -> list[int]:
        """Literals of which exactly one is true."""
        if count == 1:
            return [self.true]
        picks = [self.cnf.new(*name, number) for number in range(count)]
        self.cnf.add(*picks)
        self.cnf.at_most_one(picks)
        return picks

    def picked(self, picks: Sequence[int], values: Iterable[Key]) -> dict[Key, int]:
        """For each value, whether it stands beside the one pick that is true."""
        groups: dict[Key, list[int]] = {}
        for pick, value in zip(picks, values, strict=True):
            groups.setdefault(value, []).append(pick)
        commonest = max(groups, key=lambda value: len(groups[value]))
        literals = {value: self.any_of(group) for value, group in groups.items() if value != commonest}
        return literals | {commonest: -self.any_of(literals.values())}
