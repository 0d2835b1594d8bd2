"""Quantifier elimination, for what a Horn clause uses negated, such as "some guard can hold".

Z3's tactics do most of it. Under `%`, `/` or `*` they may list every remainder, so the body is first tried at
test points: for each model that the instances so far miss, a boundary is added that covers it.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from symcheck.model.errors import DataError
from symcheck.model.meter import OverBudget
from symcheck.model.terms import Term
from symcheck.solvers.arithmetic import Arithmetic, all_of, any_of, literal, negated, quantified, substituted
from symcheck.solvers.terms import smt, term_of
from symcheck.symbolic.data.boundaries import boundaries
from symcheck.symbolic.data.linear import Sum, comparisons, difference
from symcheck.symbolic.data.sides import VariableNames, Vocabulary

# Each instance is a copy of the body, and each bounded sum takes a query for every limit.
_MOST_INSTANCES, _MOST_BOUNDED = 8, 12
# Z3's tactics are not tried on more characters than this, since each remainder multiplies their cases.
_LONGEST_WITH_REMAINDERS = 1_000


class Formula(NamedTuple):
    text: str
    exact: bool
    """If False, the text is an under-approximation: it only implies what it stands for."""


class Elimination:
    def __init__(self, solver: Arithmetic, vocabulary: Vocabulary) -> None:
        self.solver, self.vocabulary = solver, vocabulary
        self.lemmas: dict[str, None] = {}
        """The formulas that a proof takes to be unsatisfiable. `certify` confirms each."""
        self._known: dict[str, Formula] = {}
        self._simplest: dict[str, str] = {"true": "true", "false": "false"}

    def some(self, options: Iterable[tuple[VariableNames, str]]) -> Formula:
        """The formula that one of the bodies holds, for some values of its variables."""
        parts = [self._exists(names, body) for names, body in options]
        return Formula(any_of(part.text for part in parts), all(part.exact for part in parts))

    def _exists(self, names: VariableNames, body: str) -> Formula:
        if not any(name in body for name in names):
            return Formula(body, True)
        if (claim := quantified("exists", names, self.vocabulary, body)) not in self._known:
            # Where the body divides or multiplies, Z3 may list a case for each remainder.
            has_remainders = any(operator in body for operator in ("(mod ", "(div ", "(* "))
            found = self._by_instances(names, body) if has_remainders else Formula("false", False)
            is_worth_it = not found.exact and (not has_remainders or len(body) <= _LONGEST_WITH_REMAINDERS)
            if is_worth_it and (text := self.solver.without_quantifiers(claim)) is not None:
                found = Formula(text, True)
                self.lemmas[all_of([text, negated(claim)])] = None
            self._known[claim] = found
        return self._known[claim]

    def _by_instances(self, names: VariableNames, body: str) -> Formula:
        """The body at a few of its boundaries. That needs no lemma, since each instance is a witness."""
        exact = True
        for name in reversed(names):
            term, instances, is_whole = term_of(body), list[str](), False
            if term is not None and name not in term.names:
                body = smt(term)
                continue
            with suppress(OverBudget, DataError):
                is_whole = term is not None and self._add_instances(term, name, instances)
            body, exact = any_of(instances), exact and is_whole
        return Formula(body, exact)

    def _add_instances(self, term: Term, name: str, instances: list[str]) -> bool:
        """Add instances of the term. True if they come to hold wherever some value of `name` satisfies it."""
        body, options = smt(term), boundaries(term, name, self.vocabulary)
        example = self.solver.example
        while missed := example(all_of([body, negated(any_of(instances))]), term.names, brief=True):
            fitting = (o for o in options if term.value({**missed, name: o.value(missed)}))
            if len(instances) == _MOST_INSTANCES or (value := next(fitting, None)) is None:
                return False
            instances.append(substituted({name: smt(value)}, body))
        return True

    def simplest(self, text: str) -> str:
        """The formula simplified. Formulas nest, and would otherwise double at every choice."""
        if text not in self._simplest:
            simple = "true" if not self.adds("true", text) else self.solver.without_quantifiers(text) or text
            self._simplest[text] = self._implying(simple, text)
        return self._simplest[text]

    def as_bounds(self, text: str) -> str:
        """The same formula as bounds on the sums that it compares, if it can be said so."""
        if (term := term_of(text)) is None:
            return text
        limits: dict[Term, set[int]] = {}
        for whole in map(difference, comparisons(term, self.vocabulary)):
            for side in (whole, whole.times(-1)):
                limits.setdefault(Sum(side.factors).term(), set()).update((-side.offset - 1, -side.offset))
        if len(limits) > 2 * _MOST_BOUNDED:
            return text
        truths = [name for name in sorted(term.names) if self.vocabulary[name] == "Bool"]
        ladders = [[f"(<= {smt(total)} {literal(n)})" for n in sorted(ns)] for total, ns in limits.items()]
        ladders += [[name, negated(name)] for name in truths]
        bounds = all_of(next((b for b in ladder if not self.adds(text, b)), "true") for ladder in ladders)
        return text if self.adds(bounds, text) else self._implying(bounds, text)

    def _implying(self, new: str, old: str) -> str:
        if new != old:
            self.lemmas[all_of([new, negated(old)])] = None
        return new

    def adds(self, new: str, old: str) -> bool:
        """Whether `new` may hold somewhere that `old` does not."""
        return not self._refutes(all_of([new, negated(old)]))

    def proves_impossible(self, *parts: str) -> bool:
        """Whether Z3 shows that the parts cannot all hold. If so, that becomes a lemma."""
        if is_refuted := self._refutes(lemma := all_of(parts)):
            self.lemmas[lemma] = None
        return is_refuted

    def _refutes(self, formula: str) -> bool:
        with suppress(OverBudget):
            return not self.solver.is_possible(formula)
        return False
