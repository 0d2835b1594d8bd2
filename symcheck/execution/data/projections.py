"""Fourier-Motzkin elimination: the values that a guard leaves for a name whose bounds go through others.

The guard is split into cases that are linear inequalities, and the other unknowns are eliminated from each:
`x <= y and y <= 3` gives `x <= 3`. What is too hard is left out of a case, which can only leave more values.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import islice, product
from typing import NamedTuple

from symcheck.execution.data.ranges import ALL, OPPOSITE, Ranges, at_most, cases_of, covered, size_of
from symcheck.model.errors import DataError
from symcheck.model.meter import Meter
from symcheck.model.terms import Scope, Term, constant, named

FEW = 16
"""A range of at most this many values is not narrowed further, since it is quicker to try each value."""
# Each case takes an elimination. These are enough for eight disjunctions that bear on one another.
_MOST_DISJUNCTS = 512
# An elimination may square the number of inequalities. Guards as people write them stay far below this.
_MOST_INEQUALITIES = 400


class _Sum(NamedTuple):
    """A linear sum: each variable times its factor, plus `offset`. As an inequality, it means `sum <= 0`.

    A variable is a name, a quotient, or a term that is not linear.
    """

    factors: dict[Term, int]
    offset: int

    def plus(self, other: _Sum, times: int = 1) -> _Sum:
        factors = dict(self.factors)
        for variable, factor in other.factors.items():
            factors[variable] = factors.get(variable, 0) + times * factor
        kept = {variable: factor for variable, factor in factors.items() if factor}
        return _Sum(kept, self.offset + times * other.offset)

    def times(self, by: int) -> _Sum:
        return _Sum({}, 0).plus(self, by)


class _Disjunct(NamedTuple):
    inequalities: list[_Sum]
    choices: list[list[Term]]
    """The disjunctions that are not yet split into cases, each as the list of its alternatives."""


def projected(guard: Term, name: str, known: Scope) -> Ranges:
    """Ranges that hold every value of `name` in a solution of the guard, and perhaps more."""
    try:
        return _by_cases(guard, name, known)
    except DataError:  # A case is a little deeper than its guard, which may be at the limit.
        return ALL


def _by_cases(guard: Term, name: str, known: Scope) -> Ranges:
    pending, found, splits = [_with(_Disjunct([], []), guard, known)], list[Ranges](), Meter(_MOST_DISJUNCTS)
    while pending:
        inequalities, choices = pending.pop()
        ranges = _range_in(inequalities, named(name))
        if not choices or size_of(ranges) <= FEW or splits.left <= 0:
            found.append(ranges)
            continue
        first, *others = sorted(choices, key=lambda options: _promise(options, name))
        splits.charge(len(first))
        pending += (_with(_Disjunct(inequalities, others), option, known) for option in first)
    return covered(found, 1)


def _promise(options: list[Term], name: str) -> tuple[bool, bool]:
    """A sort key for the disjunction to split next: first any whose every option has `name`.

    A `!=`, which is split into `<` or `>`, comes last, since it seldom bounds anything.
    """
    is_a_disequality = [option.operator for option in options] == ["<", ">"]
    return is_a_disequality, not all(name in option.names for option in options)


def _with(case: _Disjunct, term: Term, known: Scope) -> _Disjunct:
    """The case in which the term holds too."""
    inequalities, choices = list(case.inequalities), list(case.choices)
    pending = [(term, True)]
    while pending:
        term, truth = pending.pop()
        if term.names <= known.keys():
            if term.value(known) != truth:
                return _Disjunct([_Sum({}, 1)], [])
        elif term.operator == "not":
            pending.append((term.operands[0], not truth))
        elif term.operator == "=>":
            pending.append((Term("or", (_is(term.operands[0], False), term.operands[1])), truth))
        elif term.operator == ("and" if truth else "or"):
            pending += ((part, truth) for part in term.operands)
        elif term.operator in ("and", "or"):
            choices.append([_is(part, truth) for part in term.operands])
        elif split := _split(term, known):
            condition, one, other = split
            ways = ((condition, _is(one, truth)), (_is(condition, False), _is(other, truth)))
            choices.append([Term("and", way) for way in ways])
        elif term.operator in OPPOSITE:
            operator = term.operator if truth else OPPOSITE[term.operator]
            if operator == "!=":
                choices.append([Term("<", term.operands), Term(">", term.operands)])
            else:
                inequalities += _inequalities(operator, Term("-", term.operands), known)
    return _Disjunct(inequalities, choices)


def _is(term: Term, truth: bool) -> Term:
    return term if truth else Term("not", (term,))


def _split(term: Term, known: Scope) -> tuple[Term, Term, Term] | None:
    """As `cases_of`, and also for an equality of two truths."""
    if term.operator in ("==", "!="):
        one, other = term.operands
        if any(part.operator in ("bool", "not", "and", "or", "=>", *OPPOSITE) for part in term.operands):
            return one, _is(other, term.operator == "=="), _is(other, term.operator == "!=")
    return cases_of(term, known)


def _inequalities(operator: str, difference: Term, known: Scope) -> list[_Sum]:
    """The inequalities that compare the difference with zero, and those that define its quotients."""
    found: list[_Sum] = []
    excess = _sum_of(difference, known, found)
    margin = _Sum({}, 1 if operator in ("<", ">") else 0)
    if operator in ("<", "<=", "=="):
        found.append(margin.plus(excess))
    if operator in (">", ">=", "=="):
        found.append(margin.plus(excess, -1))
    return found


def _sum_of(term: Term, known: Scope, definitions: list[_Sum]) -> _Sum:
    if term.names <= known.keys():
        return _Sum({}, term.value(known))
    is_arithmetic = term.operator in ("minus", "+", "-", "*", "/", "%")
    match term.operator, [_sum_of(part, known, definitions) for part in term.operands if is_arithmetic]:
        case "minus", [one]:
            return one.times(-1)
        case "+" | "-", [one, other]:
            return one.plus(other, 1 if term.operator == "+" else -1)
        case "*", [one, other] if not (one.factors and other.factors):
            return one.times(other.offset) if one.factors else other.times(one.offset)
        case "/" | "%", [one, _Sum(_, divisor)]:
            quotient = _Sum({Term("/", (term.operands[0], constant(divisor))): 1}, 0)
            remainder = one.plus(quotient, -divisor)
            definitions += [remainder.times(-1), remainder.plus(_Sum({}, 1 - divisor))]
            return quotient if term.operator == "/" else remainder
    return _Sum({term: 1}, 0)


def _range_in(inequalities: list[_Sum], wanted: Term) -> Ranges:
    rows = _tightest(inequalities)
    while others := dict.fromkeys(v for row in rows for v in row.factors if v != wanted):
        variable = min(others, key=lambda variable: math.prod(map(len, _bounds_on(variable, rows))))
        kept = [row for row in rows if variable not in row.factors]
        rows = _tightest([*kept, *islice(_without(variable, rows), _MOST_INEQUALITIES)])
    return covered([ALL, *(at_most(row.factors.get(wanted, 0), -row.offset) for row in rows)], len(rows) + 1)


def _bounds_on(variable: Term, rows: list[_Sum]) -> tuple[list[_Sum], list[_Sum]]:
    """The rows that bound the variable from below, and those that bound it from above."""
    lower = [row for row in rows if row.factors.get(variable, 0) < 0]
    return lower, [row for row in rows if row.factors.get(variable, 0) > 0]


def _without(variable: Term, rows: list[_Sum]) -> Iterator[_Sum]:
    """The rows that say that each lower bound on the variable is below each upper one."""
    for lower, upper in product(*_bounds_on(variable, rows)):
        yield lower.times(upper.factors[variable]).plus(upper, -lower.factors[variable])


def _tightest(rows: Iterable[_Sum]) -> list[_Sum]:
    """The values are whole, so a row can be divided and rounded. Of rows that are alike, one is kept."""
    best: dict[frozenset[tuple[Term, int]], _Sum] = {}
    for factors, offset in rows:
        common = math.gcd(*factors.values()) or 1
        row = _Sum({variable: factor // common for variable, factor in factors.items()}, -(-offset // common))
        key = frozenset(row.factors.items())
        if key not in best or row.offset > best[key].offset:
            best[key] = row
    return list(best.values())
