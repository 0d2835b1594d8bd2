"""Linear forms: a number as a sum of multiples. A part such as a remainder counts as a variable."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import reduce
from typing import NamedTuple

from symcheck.model.terms import COMPARISONS, Term, constant

_TRUTHS = ("bool", "=>", "or", "and", "not", *COMPARISONS)


class Sum(NamedTuple):
    factors: Mapping[Term, int]
    """The factor of each variable, which is never zero."""
    offset: int = 0

    @classmethod
    def of(cls, term: Term) -> Sum:
        if not term.names:
            return cls({}, term.value({}))
        parts = [cls.of(part) for part in term.operands] if term.operator in ("+", "-", "*", "minus") else []
        match term.operator, parts:
            case "minus", [one]:
                return one.times(-1)
            case "+", [one, other]:
                return one.plus(other)
            case "-", [one, other]:
                return one.plus(other.times(-1))
            case "*", [one, other] if not (one.factors and other.factors):
                return one.times(other.offset) if one.factors else other.times(one.offset)
        return cls({term: 1})

    def plus(self, other: Sum) -> Sum:
        factors = dict(self.factors)
        for part, factor in other.factors.items():
            factors[part] = factors.get(part, 0) + factor
        return Sum({part: factor for part, factor in factors.items() if factor}, self.offset + other.offset)

    def shifted(self, by: int) -> Sum:
        return Sum(self.factors, self.offset + by)

    def times(self, by: int) -> Sum:
        factors = {part: factor * by for part, factor in self.factors.items()} if by else {}
        return Sum(factors, self.offset * by)

    def without(self, left_out: Term) -> Sum:
        return Sum({part: factor for part, factor in self.factors.items() if part != left_out}, self.offset)

    def term(self) -> Term:
        """The sum as a term, in a normal form: equal sums give equal terms."""
        parts = [
            part if factor == 1 else Term("*", (constant(factor), part))
            for part, factor in sorted(self.factors.items(), key=lambda item: str(item[0]))
        ]
        if self.offset or not parts:
            parts.append(constant(self.offset))
        return reduce(lambda one, other: Term("+", (one, other)), parts)


def is_number(term: Term, sorts: Mapping[str, str]) -> bool:
    """`sorts` has each name's sort as SMT-LIB spells it."""
    while term.operator == "if":
        term = term.operands[1]
    return sorts[str(term.atom)] == "Int" if term.operator == "name" else term.operator not in _TRUTHS


def comparisons(formula: Term, sorts: Mapping[str, str]) -> Iterator[Term]:
    """The formula's comparisons of numbers, each once."""
    for part in dict.fromkeys(formula.subterms()):
        if part.operator in COMPARISONS and is_number(part.operands[0], sorts):
            yield part


def difference(comparison: Term) -> Sum:
    return Sum.of(Term("-", comparison.operands))


def conjuncts(term: Term) -> list[Term]:
    return [leaf for part in term.operands for leaf in conjuncts(part)] if term.operator == "and" else [term]
