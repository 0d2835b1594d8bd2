"""Interval analysis: the values that a guard allows for one variable, given the values that are known.

For x, `0 < x and x < n` with n = 4 gives [(1, 3)]. A comparison that has a second unknown rules nothing out
here; `projections.py` handles those.
"""

from __future__ import annotations

import math

from symcheck.model.terms import FUNCTIONS, Scope, Term, constant

Ranges = list[tuple[float, float]]
"""Intervals that are disjoint and ascending, with both ends included. An end is an int, or infinite."""

ALL: Ranges = [(-math.inf, math.inf)]
_MOST_CASES = 4
"""The most uses of `if`, `min`, `max` and `abs` to split a comparison on, since each doubles the work."""
OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


def size_of(ranges: Ranges) -> float:
    return sum(math.inf if math.inf in (-low, high) else high - low + 1 for low, high in ranges)


def ranges_of(term: Term, name: str, known: Scope, truth: bool) -> Ranges:
    """Ranges that hold every value of `name` for which the term can have this truth, and perhaps more."""
    if term.names <= known.keys():
        return ALL if term.value(known) == truth else []
    if term.operator == "not":
        return ranges_of(term.operands[0], name, known, not truth)
    if term.operator == "=>":
        premise, conclusion = term.operands
        return ranges_of(Term("or", (Term("not", (premise,)), conclusion)), name, known, truth)
    if term.operator in ("and", "or"):
        parts = [ranges_of(part, name, known, truth) for part in term.operands]
        return covered(parts, len(parts) if (term.operator == "and") == truth else 1)
    if cases := cases_of(term, known):
        condition, one, other = cases
        if_so = covered([ranges_of(condition, name, known, True), ranges_of(one, name, known, truth)], 2)
        if_not = covered([ranges_of(condition, name, known, False), ranges_of(other, name, known, truth)], 2)
        return covered([if_so, if_not], 1)
    line = _line(Term("-", term.operands), name, known) if term.operator in OPPOSITE else None
    if not line:
        return ALL
    operator, (slope, offset) = term.operator if truth else OPPOSITE[term.operator], line
    below, above = at_most(slope, -offset - 1), at_most(-slope, offset - 1)
    up_to, from_on = at_most(slope, -offset), at_most(-slope, offset)
    if operator in ("==", "!="):
        return covered([up_to, from_on], 2) if operator == "==" else covered([below, above], 1)
    return {"<": below, "<=": up_to, ">": above, ">=": from_on}[operator]


def cases_of(term: Term, known: Scope) -> tuple[Term, Term, Term] | None:
    """If a part of the term is one thing or another: the condition, and the term in either case."""
    if term.operator == "if":
        return term.operands[0], term.operands[1], term.operands[2]
    choices = [p for p in term.subterms() if p.operator in ("if", *FUNCTIONS) and not p.names <= known.keys()]
    if not 0 < len(choices) <= _MOST_CASES:
        return None
    part = choices[0]
    match part.operator, part.operands:
        case "if", (condition, one, other):
            pass
        case "abs", (one,):
            condition, other = Term(">=", (one, constant(0))), Term("minus", (one,))
        case _:
            one, other = part.operands
            condition = Term("<=" if part.operator == "min" else ">=", part.operands)
    return condition, _replaced(term, part, one), _replaced(term, part, other)


def _replaced(term: Term, old: Term, new: Term) -> Term:
    if term is old or not term.operands:
        return new if term is old else term
    return Term(term.operator, tuple(_replaced(part, old, new) for part in term.operands))


def at_most(slope: int, bound: int) -> Ranges:
    """The values of x for which slope * x <= bound."""
    if slope == 0:
        return ALL if bound >= 0 else []
    return [(-math.inf, bound // slope)] if slope > 0 else [(-(bound // -slope), math.inf)]


def covered(parts: list[Ranges], needed: int) -> Ranges:
    """The values that are in `needed` of the parts: 1 gives their union, and `len(parts)` their intersection.

    A sweep line passes the intervals' ends in ascending order, and `depth` counts the intervals that are
    open.
    """
    marks = sorted((end, closes) for part in parts for span in part for closes, end in enumerate(span))
    found: Ranges = []
    depth, low = 0, -math.inf
    for end, closes in marks:
        if depth == needed - 1 and not closes:
            low = end
        elif depth == needed and closes:
            found.append((low, end))
        depth += -1 if closes else 1
    return found


def _line(term: Term, name: str, known: Scope) -> tuple[int, int] | None:
    """The slope and offset of the term as a function of `name` alone, if it is a line."""
    if term.names <= known.keys():
        return 0, term.value(known)
    if term.operator == "name":
        return (1, 0) if term.atom == name else None
    lines = list(filter(None, (_line(part, name, known) for part in term.operands)))
    match term.operator, len(lines) == len(term.operands) and lines:
        case "minus", [(a, b)]:
            return -a, -b
        case "+", [(a, b), (c, d)]:
            return a + c, b + d
        case "-", [(a, b), (c, d)]:
            return a - c, b - d
        case "*", [(a, b), (c, d)] if not (a and c):
            return a * d + b * c, b * d
    return None
