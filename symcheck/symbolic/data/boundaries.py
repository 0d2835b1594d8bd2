"""Boundary values: where a formula changes its truth as one variable grows, as terms over its other names.

Each comparison is solved for the variable. `boundary_testing.py` and `elimination.py` try the results.
"""

from __future__ import annotations

from collections.abc import Mapping, Set
from itertools import permutations
from math import gcd

from symcheck.model.terms import Term, constant, named
from symcheck.symbolic.data.linear import Sum, comparisons, difference

# Callers try each boundary, and there are two more for every pair of a root and a remainder.
_MOST_BOUNDARIES = 200


def boundaries(formula: Term, name: str, sorts: Mapping[str, str]) -> list[Term]:
    """The terms to try. For y in `n <= y and y % 8 == 0`: n, its neighbours, and the next multiples of 8."""
    if sorts[name] == "Bool":
        return [constant(False), constant(True)]
    roots: list[Sum] = []
    residues: list[tuple[Sum, int]] = []
    for comparison in comparisons(formula, sorts):
        whole = difference(comparison)
        own = [part for part in whole.factors if name in part.names]
        if len(own) != 1:
            continue
        part = own[0]
        balance = _root(whole, part)
        if part.operator == "name":
            roots.append(balance)
        elif part.operator in ("/", "%") and _is_line(inner := Sum.of(part.operands[0]), name):
            divisor = part.operands[1].value({})
            for wanted in (balance, balance.shifted(1), balance.shifted(-1)):
                if part.operator == "/":
                    roots.append(_root(inner.plus(wanted.times(-divisor)), named(name)))
                else:
                    residues.append(_residue(inner.plus(wanted.times(-1)), named(name), divisor))
    bases = [*roots, *(root.shifted(by) for root in roots for by in (1, -1)), Sum({})]
    found = list(bases)
    for residue, period in residues:
        for base in bases:
            gap = residue.plus(base.times(-1))
            found.append(base.plus(_divided(gap, "%", period)))
            found.append(base.plus(_divided(gap.times(-1), "%", period).times(-1)))
    return list(dict.fromkeys(value.term() for value in found[:_MOST_BOUNDARIES]))


def forced(formula: Term, name: str, known: Set[str]) -> Term | None:
    """The value of `name` over the known names, if a conjunct such as `name == n + 1` fixes it."""
    conjuncts = [formula]
    for part in conjuncts:
        conjuncts += part.operands if part.operator == "and" else ()
        for one, other in permutations(part.operands, 2) if part.operator == "==" else ():
            if one == named(name) and other.names <= known:
                return other
    return None


def _is_line(whole: Sum, name: str) -> bool:
    return [part for part in whole.factors if name in part.names] == [named(name)]


def _root(whole: Sum, part: Term) -> Sum:
    """The value of the part at which the whole is zero, rounded down."""
    factor = whole.factors[part]
    return _divided(whole.without(part).times(-1 if factor > 0 else 1), "/", abs(factor))


def _residue(whole: Sum, part: Term, modulus: int) -> tuple[Sum, int]:
    """A value of the part for which the modulus divides the whole, if there is one; and its period."""
    factor = whole.factors[part]
    shared = gcd(factor, modulus)
    period = modulus // shared
    rest = _divided(whole.without(part).times(-1), "/", shared)
    return rest.times(pow(factor // shared, -1, period)), period


def _divided(whole: Sum, operator: str, by: int) -> Sum:
    if by == 1:
        return whole if operator == "/" else Sum({})
    return Sum.of(Term(operator, (whole.term(), constant(by))))
