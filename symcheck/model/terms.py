"""Expressions over unbounded integers and Booleans. Their depth is bounded, so these functions recurse."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from symcheck.model.errors import DataError, Undecided, nearest
from symcheck.model.source import Location

Value = int | bool
Sort = Literal["int", "bool"]

DEEPEST = 100
MOST_DIGITS = 100
_MOST_BITS = 10_000

BINDING = {"or": 1, "and": 2, "not": 3, **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), 4)}
BINDING |= {"+": 5, "-": 5, "*": 6, "/": 6, "%": 6, "minus": 7}
"""How tightly each operator binds."""
_MEANING: dict[str, Callable[..., Any]] = {
    "not": operator.not_, "minus": operator.neg,
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.floordiv, "%": operator.mod,
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt,
    ">=": operator.ge,
}  # fmt: skip


@dataclass(frozen=True, slots=True)
class Term:
    """An operator of `BINDING` with its operands; or `int`, `bool` or `name`, with an `atom`."""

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
        own = BINDING[self.operator]
        # Only arithmetic groups to the left without parentheses.
        first = own + 1 if own < 5 or self.operator == "minus" else own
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
        result: Value = _MEANING[self.operator](*(part.value(scope) for part in self.operands))
        if result.bit_length() > _MOST_BITS:
            raise Undecided(f"a value has more than {_MOST_BITS:,} bits")
        return result

    def substituted(self, terms: Mapping[str, Term]) -> Term:
        if self.names.isdisjoint(terms):
            return self
        if self.operator == "name":
            return terms[str(self.atom)]
        return Term(self.operator, tuple(part.substituted(terms) for part in self.operands), 0, self.location)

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
    elif term.operands:
        taken = "bool" if kind in ("and", "or", "not") else None if kind in ("==", "!=") else "int"
        for operand in term.operands:
            taken = require_sort(operand, taken, types, where)
        if kind in ("/", "%"):
            divisor = term.operands[1]
            if divisor.names or divisor.value({}) <= 0:
                raise DataError(f"`{kind}` is only by a positive constant", divisor.location or where)
        kind = "bool" if BINDING[kind] <= BINDING["=="] else "int"
    if expected not in (None, kind):
        raise DataError(f"`{str(term)[:60]}` has type {kind}, where {expected} is needed", where)
    return kind
