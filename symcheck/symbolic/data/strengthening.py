"""Abstract interpretation, for the congruences, equalities and bounds that Spacer seldom finds by itself.

Each fact has a hull. Z3 is asked for a point that a rule leads to and that is outside its target's hull, and
the hull is widened to take it in. When there is no such point, the hulls are an invariant.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from math import lcm

from symcheck.model.meter import OverBudget
from symcheck.model.terms import Term, named
from symcheck.solvers.arithmetic import COST_OF_A_QUERY, Arithmetic, all_of, any_of, negated, substituted
from symcheck.solvers.terms import term_of
from symcheck.symbolic.data.hulls import Hull, Vector
from symcheck.symbolic.data.linear import Sum, comparisons, difference
from symcheck.symbolic.data.rules import Fact, Known, Rule
from symcheck.symbolic.data.sides import Vocabulary, grouped

# Each bound may climb through each threshold, at a query a time. These two keep both few.
_MOST_PAIRED, _MOST_INCREMENTS = 6, 4
# A congruence may have these moduli, beside those that the rules name. Others come by chance.
_SMALL_MODULI = range(2, 25)
# A claim is asked by itself only after the whole hull has used up a query's effort.
_COST_OF_A_HARD_QUERY = 10_000
# Enough for a round of three steps to halve 2^64.
_DEEPEST = 200


class Strengthening:
    """The hulls for some rules. Unless it `relates`, it bounds each number by itself, which is cheaper."""

    def __init__(
        self, rules: list[Rule], known: Known, solver: Arithmetic, sorts: Vocabulary, relates: bool = True
    ) -> None:
        self.rules, self.known, self.relates = rules, known, relates
        self.solver, self.vocabulary = solver, sorts
        self._hulls: dict[Fact, Hull] = {}
        self._rank: dict[Fact, int] = {}
        guards = [term for rule in rules if (term := term_of(rule.constraint))]
        updates = [term for rule in rules for text in rule.after.values() if (term := term_of(text))]
        terms = dict.fromkeys([*guards, *updates])
        self._compared = [difference(part) for term in terms for part in comparisons(term, sorts)]
        self._thresholds = _thresholds(guards, updates)
        self._period = lcm(*_SMALL_MODULI, *_numbers([*updates, *_divisors(terms)]) - {0})

    def invariants(self) -> dict[Fact, str]:
        """A formula for the target of every rule. Raises `OverBudget`, since a hull is no use half grown."""
        steps = [rule for rule in self.rules if isinstance(rule.target, Fact)]
        leaving: dict[object, list[Rule]] = grouped(steps, lambda rule: rule.source)
        pending = deque(leaving.get(None, ()))
        while pending:
            rule = pending.popleft()
            if self._widens(rule):
                pending += (onward for onward in leaving.get(rule.target, ()) if onward not in pending)
        found = {rule.target: "false" for rule in steps if isinstance(rule.target, Fact)}
        return found | {fact: self._tidied(fact, hull) for fact, hull in self._hulls.items()}

    def _widens(self, rule: Rule) -> bool:
        target = rule.target
        assert isinstance(target, Fact)
        before = self._hulls[target].formula if target in self._hulls else None
        if before is None:
            if (first := self._point_outside("false", rule, target)) is None:
                return False
            self._rank[target] = len(self._rank)
            self._hulls[target] = Hull(self._numbers_of(target), first, self._sums(target), self._period)
        hull = self._hulls[target]
        while (point := self._next_point(hull, rule, target)) is not None:
            hull.include(point, self._thresholds_for(rule, target))
        return hull.formula != before

    def _next_point(self, hull: Hull, rule: Rule, target: Fact) -> Vector | None:
        """A point outside the hull. If remainders make that too hard, each claim is asked, or given up."""
        with suppress(OverBudget):
            return self._point_outside(hull.formula, rule, target)
        while True:
            asked = hull.formula
            for claim in hull.claims():
                self.solver.spend(_COST_OF_A_HARD_QUERY)
                try:
                    if (point := self._point_outside(claim, rule, target)) is not None:
                        return point
                except OverBudget:
                    hull.give_up(claim)
            # A loop's earlier claims may have been shown from one that has gone since.
            if hull.formula == asked:
                return None

    def _point_outside(self, claim: str, rule: Rule, target: Fact) -> Vector | None:
        numbers = self._numbers_of(target)
        shown = self.vocabulary.message("after", ["int"] * len(numbers))
        showing = (f"(= {new} {number})" for new, number in zip(shown, numbers, strict=True))
        outside = substituted(rule.after, all_of([*showing, negated(claim)]))
        before = [self.known[rule.source], self._hulls[rule.source].formula] if rule.source else []
        self.solver.spend(COST_OF_A_QUERY)
        values = self.solver.example(all_of([*before, rule.constraint, outside]), shown, brief=True)
        return None if values is None else list(values.values())

    def _numbers_of(self, fact: Fact) -> list[str]:
        return [name if self.vocabulary[name] == "Int" else f"(ite {name} 1 0)" for name in fact.variables]

    def _thresholds_for(self, rule: Rule, target: Fact) -> list[int]:
        """The numbers to which a bound may be widened.

        A rule to a later fact also offers its source's bounds, as it moves them. Every loop has a rule that
        leads back, which offers only the fixed thresholds, and so the widening ends.
        """
        if rule.source is None or self._rank[rule.source] >= self._rank[target]:
            return self._thresholds
        shifts = _numbers(filter(None, map(term_of, [rule.constraint, *rule.after.values()])))
        bounds = set(self._hulls[rule.source].bounds.values())
        moved = {bound + sign * shift for bound in bounds for shift in shifts for sign in (1, -1)}
        for update in filter(None, map(term_of, rule.after.values())):
            moved |= _scaled(update, bounds | shifts | {-shift for shift in shifts})
        return sorted(moved.union(self._thresholds))

    def _sums(self, fact: Fact) -> Iterator[Vector]:
        """The sums to bound from both sides: each number, their differences, and what the guards compare."""
        numbers = [named(name) for name in fact.variables if self.vocabulary[name] == "Int"]
        sums = [Sum({number: 1}) for number in numbers]
        if self.relates and len(numbers) <= _MOST_PAIRED:
            sums += (Sum({one: 1, other: -1}) for one, other in combinations(numbers, 2))
        compared = self._compared if self.relates else []
        sums += (whole for whole in compared if whole.factors and whole.factors.keys() <= set(numbers))
        for whole in sums:
            for sign in (1, -1):
                yield [sign * whole.factors.get(named(name), 0) for name in fact.variables]

    def _tidied(self, fact: Fact, hull: Hull) -> str:
        """The hull's formula, less the congruences that the rest implies, which are costly for Spacer."""
        claims = hull.claims()
        for claim in [claim for claim in claims if "(mod " in claim]:
            rest = [other for other in claims if other != claim]
            with suppress(OverBudget):
                if not self.solver.is_possible(self.known[fact], *rest, negated(claim)):
                    claims = rest
        return all_of(claims)


def _thresholds(guards: list[Term], updates: list[Term]) -> list[int]:
    """The numbers near those in the rules, and a step past: `i < 100` with steps of 7 ends below 107."""
    steps = sorted(_numbers(updates))[:_MOST_INCREMENTS]
    near = {number + off for number in _numbers([*guards, *updates]) for off in (-1, 1, *steps)}
    near |= {number + step - 1 for number in _numbers(guards) for step in steps}
    return sorted({sign * number for number in near for sign in (1, -1)})


def _scaled(update: Term, bounds: set[int]) -> set[int]:
    """What the update's factors and divisors make of the bounds."""
    factors = _numbers(part for part in update.subterms() if part.operator == "*") - {0}
    divisors = _numbers(_divisors([update])) - {0}
    return {b * by for b in bounds for by in factors} | {b // by for b in bounds for by in divisors}


def _divisors(terms: Iterable[Term]) -> list[Term]:
    return [part.operands[1] for term in terms for part in term.subterms() if part.operator in ("/", "%")]


def _numbers(terms: Iterable[Term]) -> set[int]:
    parts = (part for term in terms for part in term.subterms())
    return {0} | {abs(int(part.atom)) for part in parts if part.operator == "int"}


def scales(rule: Rule) -> bool:
    """Whether the rule multiplies or divides a variable's own value."""
    return any(name in term and ("(div " in term or "(* " in term) for name, term in rule.after.items())


def by_depth(rules: list[Rule], known: Known, solver: Arithmetic, vocabulary: Vocabulary) -> dict[Fact, str]:
    """Loop peeling: a hull for each fact at each depth. Empty unless every derivation is short.

    A loop that halves or doubles has few rounds, but no one hull for them all. Raises `OverBudget`.
    """
    steps = [(rule, rule.target) for rule in rules if isinstance(rule.target, Fact)]
    facts = dict.fromkeys(target for _, target in steps)
    peeled = [replace(rule, target=target.at_depth(0)) for rule, target in steps if rule.source is None]
    for depth in range(_DEEPEST):
        solver.spend(len(steps))
        for rule, target in steps:
            if rule.source:
                source = rule.source.at_depth(depth)
                peeled.append(replace(rule, source=source, target=target.at_depth(depth + 1)))
    depths = range(_DEEPEST + 1)
    known_at = {fact.at_depth(depth): known[fact] for fact in facts for depth in depths}
    found = Strengthening(peeled, known_at, solver, vocabulary, relates=False).invariants()
    if any(found.get(fact.at_depth(_DEEPEST), "false") != "false" for fact in facts):
        return {}
    return {fact: any_of(found.get(fact.at_depth(depth), "false") for depth in depths) for fact in facts}
