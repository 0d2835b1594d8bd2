"""Expressions over unbounded integers and Booleans. Their depth is bounded, so these functions recurse."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from symcheck.model.errors import DataError, Undecided, nearest
from symcheck.model.source import Location

Value = int | bool
Scope = Mapping[str, Value]
Sort = Literal["int", "bool"]

DEEPEST = 100
"""The depth of an expression, kept well below Python's limit on recursion."""
# No protocol needs a longer literal or value, and a register that is squared in a loop would fill the memory.
MOST_DIGITS, MOST_BITS = 100, 10_000

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
BINDING = {"if": 0, "=>": 1, "or": 2, "and": 3, "not": 4, **dict.fromkeys(COMPARISONS, 5)}
BINDING |= {"+": 6, "-": 6, "*": 7, "/": 7, "%": 7, "minus": 8}
"""How tightly each operator binds."""
FUNCTIONS = ("min", "max", "abs")
_CONNECTIVES = ("=>", "or", "and", "not")
_MEANING: dict[str, Callable[..., Any]] = {
    "not": operator.not_, "minus": operator.neg,
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.floordiv, "%": operator.mod,
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt,
    ">=": operator.ge, "min": min, "max": max, "abs": abs,
}  # fmt: skip


@dataclass(frozen=True, slots=True)
class Term:
    """An expression: an operator of `BINDING` or `FUNCTIONS` with its operands, or a leaf.

    A leaf has the operator `int`, `bool` or `name`, and its value or name is the `atom`.
    """

    operator: str
    operands: tuple[Term, ...] = ()
    atom: Value | str = 0
    location: Location | None = field(default=None, compare=False, repr=False)
    names: frozenset[str] = field(init=False, compare=False, repr=False)
    depth: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        own = frozenset([str(self.atom)] if self.operator == "name" else [])
        object.__setattr__(self, "names", own.union(*(operand.names for operand in self.operands)))
        object.__setattr__(self, "depth", 1 + max((operand.depth for operand in self.operands), default=0))
        if self.depth > DEEPEST:
            raise too_deep(self.location)

    def __str__(self) -> str:
        if not self.operands:
            return self.atom if isinstance(self.atom, str) else spelt_value(self.atom)
        if self.operator in FUNCTIONS:
            return f"{self.operator}({', '.join(map(str, self.operands))})"
        if self.operator == "if":
            return "if {} then {} else {}".format(*self.operands)
        own = BINDING[self.operator]
        # Only arithmetic groups to the left without parentheses.
        first = own + 1 if own < BINDING["+"] or self.operator == "minus" else own
        needed = [first, *(own + 1 for _ in self.operands[1:])]
        parts = [
            f"({part})" if BINDING.get(part.operator, 9) < least or (part.operands and self.operator == "not")
            else str(part)
            for part, least in zip(self.operands, needed, strict=True)
        ]  # fmt: skip
        prefix = {"not": "not ", "minus": "-"}.get(self.operator)
        return prefix + parts[0] if prefix else f" {self.operator} ".join(parts)

    def value(self, scope: Mapping[str, Value]) -> Value:
        if not self.operands:
            return scope[self.atom] if isinstance(self.atom, str) else self.atom
        if self.operator in ("and", "or"):
            return (all if self.operator == "and" else any)(part.value(scope) for part in self.operands)
        if self.operator == "=>":
            return not self.operands[0].value(scope) or self.operands[1].value(scope)
        if self.operator == "if":
            return self.operands[1 if self.operands[0].value(scope) else 2].value(scope)
        result: Value = _MEANING[self.operator](*[part.value(scope) for part in self.operands])
        if result.bit_length() > MOST_BITS:
            raise Undecided(f"a value has more than {MOST_BITS:,} bits")
        return result

    def substituted(self, terms: Mapping[str, Term]) -> Term:
        if self.names.isdisjoint(terms):
            return self
        if self.operator == "name":
            return terms[str(self.atom)]
        return Term(self.operator, tuple(part.substituted(terms) for part in self.operands), 0, self.location)

    def subterms(self) -> list[Term]:
        """The term and all its parts, each before its own parts."""
        found = [self]
        for term in found:
            found += term.operands
        return found

    @property
    def is_linear(self) -> bool:
        multiplies = self.operator == "*" and all(part.names for part in self.operands)
        return not multiplies and all(part.is_linear for part in self.operands)


def too_deep(location: Location | None) -> DataError:
    return DataError(f"this expression passes the limit of {DEEPEST} levels of depth", location)


def constant(value: Value, location: Location | None = None) -> Term:
    return Term(sort_of(value), (), value, location)


def named(name: str, location: Location | None = None) -> Term:
    return Term("name", (), name, location)


def joined(connective: Literal["and", "or"], terms: Iterable[Term]) -> Term:
    parts = tuple(
        part for term in terms for part in (term.operands if term.operator == connective else [term])
    )
    return Term(connective, parts) if parts[1:] else parts[0] if parts else constant(connective == "and")


def sort_of(value: Value) -> Sort:
    return "bool" if isinstance(value, bool) else "int"


def spelt_value(value: Value) -> str:
    return str(value).lower()


def require_sort(term: Term, expected: str | None, types: Mapping[str, str], where: Location | None) -> str:
    """The term's sort, which must be the expected one if there is one. `types` has the names in scope."""
    where, kind = term.location or where, term.operator
    if kind == "name":
        if (name := str(term.atom)) not in types:
            guess = nearest(name, types)
            hint = (
                f"did you mean {guess}?" if guess else "only registers and this step's payload are in scope"
            )
            raise DataError(f"the name {name} is not bound", where, hint=hint)
        if (kind := types[name]) not in ("int", "bool"):
            message = f"values of type {kind} are not supported in an expression: {name} is one"
            raise DataError(message, where, hint="the types are int and bool")
    elif kind == "if":
        condition, one, other = term.operands
        require_sort(condition, "bool", types, where)
        kind = require_sort(other, require_sort(one, expected, types, where), types, where)
    elif term.operands:
        taken = "bool" if kind in _CONNECTIVES else None if kind in ("==", "!=") else "int"
        for operand in term.operands:
            taken = require_sort(operand, taken, types, where)
        kind = "bool" if kind in _CONNECTIVES or kind in COMPARISONS else "int"
    if expected not in (None, kind):
        raise DataError(f"`{str(term)[:60]}` has type {kind}, where {expected} is needed", where)
    return kind


def require_divisors(term: Term, constants: Mapping[str, Value], where: Location | None) -> None:
    """Refuse a divisor that is not a positive constant. Inner ones go first, so each can be evaluated."""
    for part in reversed(term.subterms()):
        if part.operator in ("/", "%"):
            divisor = part.operands[1]
            if not divisor.names <= constants.keys() or divisor.value(constants) <= 0:
                message = f"`{part.operator}` is only by a positive constant"
                hint = "a register that no step updates is a constant" if divisor.names else None
                raise DataError(message, divisor.location or where, hint=hint)
