"""Abstract domains for `strengthening.py`: sets of values that grow a point at a time, finitely often.

A hull is the product of two. One is the domain of linear congruences, which includes affine equalities. The
other is template polyhedra, that is bounds on given sums, under widening with thresholds.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import gcd, lcm

from symcheck.solvers.arithmetic import all_of, literal

Vector = Sequence[int]
Equation = list[Fraction]
"""A factor for each variable, and last a constant."""


class Lattice:
    """The least set with the points that equalities and congruences can describe, such as `i - n` is even."""

    def __init__(self, first: Vector) -> None:
        places = range(len(first))
        self._zero = [[*(Fraction(i == j) for j in places), Fraction(-first[i])] for i in places]
        """The rows that are zero at every point."""
        self._whole: list[Equation] = []
        """The rows that are whole numbers at every point."""

    def include(self, point: Vector) -> None:
        if broken := [row for row in self._zero if _at(row, point)]:
            pivot = _times(broken[0], 1 / _at(broken[0], point))
            self._zero = [_less(row, pivot, _at(row, point)) for row in self._zero if row is not broken[0]]
            self._whole = [*(_less(row, pivot, _at(row, point)) for row in self._whole), pivot]
            return
        # Euclid's algorithm on the fractional parts leaves one row that is not whole at the point.
        rows = self._whole
        while True:
            parts = sorted((part, n) for n, row in enumerate(rows) if (part := _at(row, point) % 1))
            if len(parts) < 2:
                break
            (least, pivot_at), *others = parts
            for part, n in others:
                rows[n] = _less(rows[n], rows[pivot_at], Fraction(part // least))
        for part, n in parts:
            rows[n] = _times(rows[n], Fraction(part.denominator))

    def claims(self, variables: Sequence[str], period: int) -> list[str]:
        """The lattice as formulas. A modulus that does not divide `period` comes by chance, and is cut."""
        found = [f"(= {total(_scaled(row)[0], variables)} 0)" for row in self._zero]
        for factors, scale in map(_scaled, self._whole):
            modulus = gcd(scale, period)
            half = modulus // 2
            nearest = [half - (half - factor) % modulus for factor in factors]
            if any(nearest):
                found.append(f"(= (mod {total(nearest, variables)} {modulus}) 0)")
        return found


class Hull:
    """A lattice, and an upper bound on each of some sums. `variables` are terms for numbers."""

    def __init__(self, variables: Sequence[str], first: Vector, sums: Iterable[Vector], period: int) -> None:
        self._variables, self._period = variables, period
        self._lattice = Lattice(first)
        self._given_up: set[str] = set()
        self.bounds = {tuple(factors): _product(factors, first) for factors in sums}
        self.formula = all_of(self.claims())

    def include(self, point: Vector, thresholds: Sequence[int]) -> None:
        """A bound that the point passes goes up to the next of the thresholds, or else is dropped."""
        self._lattice.include(point)
        for factors, most in list(self.bounds.items()):
            if (value := _product(factors, point)) <= most:
                continue
            if (place := bisect_left(thresholds, value)) < len(thresholds):
                self.bounds[factors] = thresholds[place]
            else:
                del self.bounds[factors]
        self.formula = all_of(self.claims())

    def give_up(self, claim: str) -> None:
        self._given_up.add(claim)
        self.formula = all_of(self.claims())

    def claims(self) -> list[str]:
        found = self._lattice.claims(self._variables, self._period)
        for factors, most in self.bounds.items():
            found.append(f"(<= {total([*factors, 0], self._variables)} {literal(most)})")
        return [claim for claim in found if claim not in self._given_up]


def total(row: Sequence[int], variables: Sequence[str]) -> str:
    multiples = ((factor, name) for factor, name in zip(row, variables, strict=False) if factor)
    parts = [name if factor == 1 else f"(* {literal(factor)} {name})" for factor, name in multiples]
    return f"(+ {' '.join(parts)} {literal(row[-1])})" if parts else literal(row[-1])


def _product(factors: Vector, point: Vector) -> int:
    return sum(factor * value for factor, value in zip(factors, point, strict=True))


def _at(row: Equation, point: Vector) -> Fraction:
    return sum((factor * value for factor, value in zip(row, point, strict=False) if factor), row[-1])


def _times(row: Equation, by: Fraction) -> Equation:
    return [factor * by for factor in row]


def _less(row: Equation, other: Equation, times: Fraction) -> Equation:
    return [one - times * another for one, another in zip(row, other, strict=True)] if times else row


def _scaled(row: Equation) -> tuple[list[int], int]:
    """The row in whole numbers, and by what it was multiplied."""
    scale = lcm(*(factor.denominator for factor in row))
    return [int(factor * scale) for factor in row], scale
