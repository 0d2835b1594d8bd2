"""The values for which a guard holds. Its comparisons give the candidates, and evaluation decides."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Mapping
from itertools import count, islice

from symcheck.model.errors import InputError, Undecided
from symcheck.model.limits import Deadline
from symcheck.model.source import Location
from symcheck.model.terms import FUNCTIONS, Sort, Term, Value, constant

Ranges = list[tuple[float, float]]
"""Disjoint and ascending, with both ends included. An end is an int, or infinite."""
Scope = Mapping[str, Value]

_ALL: Ranges = [(-math.inf, math.inf)]
_MOST_CASES = 4
"""Of `if`, `min`, `max` and `abs` in one comparison, since each doubles the work."""
_OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


class TooMany(Undecided):
    """The values are unbounded, or more than were allowed for."""

    def __init__(self, message: str, location: Location | None = None) -> None:
        super().__init__(message)
        self.location = location

    def refusal(self, command: str) -> InputError:
        """For a command that cannot do without the expansion."""
        return InputError(
            f"`{command}` with data needs a finite and small expansion, but {self}",
            self.location,
            hint="bound the values with guards; `check`, `verify` and `refine` need no bound",
        )


class Solutions:
    """`most` bounds the candidates tried in all. Of a range that passes it, `samples` are tried first."""

    def __init__(self, most: int, samples: int = 0, deadline: Deadline | None = None) -> None:
        self.most = self.left = most
        self.samples = samples
        self.deadline = deadline

    def spend(self) -> None:
        if (left := self.left - 1) < 0:
            raise TooMany(f"the values make more than {self.most:,} steps")
        self.left = left
        if self.deadline:
            self.deadline.check()

    def of(
        self, guard: Term | None, unknown: Mapping[str, Sort], known: Scope, where: Location | None
    ) -> Iterator[Scope]:
        """`known` with each solution added, the nearest to zero first. `TooMany` ends an incomplete list."""
        if not unknown:
            self.spend()
            yield from [known] if guard is None or guard.value(known) else []
            return
        options: dict[str, Ranges] = {
            name: [(0, 1)] if sort == "bool" else _ranges(guard, name, known, True) if guard else _ALL
            for name, sort in unknown.items()
        }
        sizes = {name: sum(map(_size, ranges)) for name, ranges in options.items()}
        name = min(sizes, key=sizes.__getitem__)
        rest, too_many = (
            {other: sort for other, sort in unknown.items() if other != name},
            sizes[name] > self.left,
        )
        for value in islice(_outwards(options[name]), self.samples if too_many else None):
            yield from self.of(
                guard, rest, {**known, name: bool(value) if unknown[name] == "bool" else value}, where
            )
        if too_many:
            how = "any number of" if sizes[name] == math.inf else f"{sizes[name]:,}"
            raise TooMany(f"this step can carry {how} values", where)


def _size(span: tuple[float, float]) -> float:
    return math.inf if math.inf in map(abs, span) else span[1] - span[0] + 1


def _outwards(ranges: Ranges) -> Iterator[int]:
    def run(first: float, last: float, step: int) -> Iterator[int]:
        return (
            count(int(first), step)
            if abs(last) == math.inf
            else iter(range(int(first), int(last) + step, step))
        )

    runs = [run(max(low, 0), high, 1) for low, high in ranges if high >= 0]
    return heapq.merge(*runs, *(run(min(high, -1), low, -1) for low, high in ranges if low < 0), key=abs)


def _ranges(term: Term, name: str, known: Scope, truth: bool) -> Ranges:
    """They hold every value of `name` for which the term can have this truth, and perhaps more."""
    if term.names <= known.keys():
        return _ALL if term.value(known) == truth else []
    if term.operator == "not":
        return _ranges(term.operands[0], name, known, not truth)
    if term.operator == "=>":
        premise, conclusion = term.operands
        return _ranges(Term("or", (Term("not", (premise,)), conclusion)), name, known, truth)
    if term.operator in ("and", "or"):
        parts = [_ranges(part, name, known, truth) for part in term.operands]
        return _covered(parts, len(parts) if (term.operator == "and") == truth else 1)
    if cases := _cases(term, known):
        condition, one, other = cases
        if_so = _covered([_ranges(condition, name, known, True), _ranges(one, name, known, truth)], 2)
        if_not = _covered([_ranges(condition, name, known, False), _ranges(other, name, known, truth)], 2)
        return _covered([if_so, if_not], 1)
    line = _line(Term("-", term.operands), name, known) if term.operator in _OPPOSITE else None
    if not line:
        return _ALL
    operator, (slope, offset) = term.operator if truth else _OPPOSITE[term.operator], line
    below, above = _at_most(slope, -offset - 1), _at_most(-slope, offset - 1)
    up_to, from_on = _at_most(slope, -offset), _at_most(-slope, offset)
    if operator in ("==", "!="):
        return _covered([up_to, from_on], 2) if operator == "==" else _covered([below, above], 1)
    return {"<": below, "<=": up_to, ">": above, ">=": from_on}[operator]


def _cases(term: Term, known: Scope) -> tuple[Term, Term, Term] | None:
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
            (one, other), condition = (
                part.operands,
                Term("<=" if part.operator == "min" else ">=", part.operands),
            )
    return condition, _replaced(term, part, one), _replaced(term, part, other)


def _replaced(term: Term, old: Term, new: Term) -> Term:
    if term is old or not term.operands:
        return new if term is old else term
    return Term(term.operator, tuple(_replaced(part, old, new) for part in term.operands))


def _at_most(slope: int, bound: int) -> Ranges:
    """Where slope * x <= bound."""
    if slope == 0:
        return _ALL if bound >= 0 else []
    return [(-math.inf, bound // slope)] if slope > 0 else [(-(bound // -slope), math.inf)]


def _covered(parts: list[Ranges], needed: int) -> Ranges:
    """The values that are in so many of the parts."""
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
