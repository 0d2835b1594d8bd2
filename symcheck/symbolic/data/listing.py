"""Explicit-state search: the values that can come to each fact, listed one by one, breadth first.

A short loop has few, whatever its rounds compute. A variable that takes too many values at a fact is left out
there, and may then be anything. So a length with no bound does not hide a checksum beside it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from math import prod
from typing import NamedTuple

from symcheck.model.errors import Undecided
from symcheck.model.meter import Z3_IS_SPENT, OverBudget
from symcheck.model.question import Fault
from symcheck.model.terms import Scope, Term, Value
from symcheck.solvers.arithmetic import (
    COST_OF_A_QUERY,
    Arithmetic,
    all_of,
    any_of,
    literal,
    negated,
    substituted,
)
from symcheck.solvers.terms import smt, term_of
from symcheck.symbolic.data.linear import conjuncts
from symcheck.symbolic.data.rules import Fact, Rule, variables_of
from symcheck.symbolic.data.sides import Vocabulary, grouped

Valuation = tuple[Value | None, ...]
"""A point: a value for each variable of a fact, or None for one that is left out."""

# A number that can reach this size is taken to have no bound, which one query shows.
_UNBOUNDED = 2**64
# What evaluating a rule costs, in steps of the budget.
_COST_OF_A_STEP = 25


class Size(NamedTuple):
    points: int
    """The most points at one fact."""
    choices: int
    """The most choices in one step. Each takes a query, and multiplies the work at every point."""
    goes_on: bool
    """What happens at too many points: True leaves a variable out, and False gives up."""


SHORT = Size(points=150, choices=8, goes_on=False)
"""Enough for some dozens of rounds. It costs a long loop less than a quick try by Spacer does."""
LONG = Size(points=4_000, choices=64, goes_on=True)
"""Enough for those rounds with a checksum of a hundred values. Z3 can still confirm such an invariant."""


class ListedState(NamedTuple):
    fact: Fact | None
    point: Valuation

    @property
    def scope(self) -> Scope:
        named_values = zip(variables_of(self.fact), self.point, strict=True)
        return {name: value for name, value in named_values if value is not None}

    @property
    def formula(self) -> str:
        return one_of(variables_of(self.fact), [self.point])


class Listing:
    """The `points` at every fact, found as the listing is made. That may raise `OverBudget`."""

    def __init__(self, rules: list[Rule], solver: Arithmetic, vocabulary: Vocabulary, size: Size) -> None:
        self.solver, self.vocabulary, self.size = solver, vocabulary, size
        targets = (rule.target for rule in rules if isinstance(rule.target, Fact))
        self.points: dict[Fact, dict[Valuation, None]] = {fact: {} for fact in targets}
        self.suspects: dict[Rule, ListedState] = {}
        """For each rule that may lead to its fault, the first state from which it may."""
        self.leaving = grouped(rules, lambda rule: rule.source)
        self._left_out: dict[Fact, set[int]] = {fact: set() for fact in self.points}
        self._came: dict[ListedState, tuple[ListedState, Rule]] = {}
        self._choices_of: dict[str, list[tuple[Value, ...]] | None] = {}
        self._pending = deque([ListedState(None, ())])
        while self._pending:
            state = self._pending.popleft()
            if state.fact is None or state.point in self.points[state.fact]:
                self._go_on_from(state)

    def invariants(self) -> dict[Fact, str]:
        return {fact: one_of(fact.variables, list(points)) for fact, points in self.points.items()}

    def way_to(self, goal: Rule) -> list[Rule]:
        """Rules that allow only the way by which a suspect was found. What was left out may bar it."""
        steps = [(self.suspects[goal], goal)]
        while steps[-1][0] in self._came:
            steps.append(self._came[steps[-1][0]])
        return [
            replace(
                rule,
                source=rule.source and rule.source.at_depth(depth),
                target=rule.target if isinstance(rule.target, Fault) else rule.target.at_depth(depth + 1),
                constraint=all_of([state.formula, rule.constraint]),
            )
            for depth, (state, rule) in enumerate(reversed(steps))
        ]

    def after(self, state: ListedState, rule: Rule) -> list[Valuation]:
        """Every point that the rule may lead to. The one point of a fault is the empty tuple."""
        self.solver.backend.deadline.check()
        self.solver.spend(_COST_OF_A_STEP)
        scope = state.scope
        if (constraint := _what_is_open(rule, scope)) == "false":
            return []
        left_out = self._left_out[rule.target] if isinstance(rule.target, Fact) else set()
        terms = [None if place in left_out else term_of(text) for place, text in enumerate(rule.arguments)]
        unknown = sorted({name for term in terms if term for name in term.names} - scope.keys())
        choices = self._choices(constraint, {name: self.vocabulary[name] for name in unknown})
        if choices is None:
            return self._by_results(constraint, rule, terms, scope)
        self.solver.spend(_COST_OF_A_STEP * len(choices))
        scopes = ({**scope, **dict(zip(unknown, choice, strict=True))} for choice in choices)
        return [tuple(_value(term, whole) for term in terms) for whole in scopes]

    def _by_results(self, guard: str, rule: Rule, terms: list[Term | None], scope: Scope) -> list[Valuation]:
        """The points, variable by variable. A step with many choices may have few results, as `x % 5` has."""
        columns: list[Sequence[Value | None]] = []
        for name, term in zip(variables_of(rule.target), terms, strict=True):
            if term is None or term.names <= scope.keys():
                columns.append([_value(term, scope)])
                continue
            (result,) = self.vocabulary.copies("after", [name])
            claim = all_of([guard, f"(= {result} {_given(term, scope)})"])
            found = self._choices(claim, {result: self.vocabulary[result]})
            columns.append([None] if found is None else [value for (value,) in found])
        self.solver.spend(_COST_OF_A_STEP * prod(map(len, columns)))
        return list(product(*columns))

    def _choices(self, constraint: str, sorts: Mapping[str, str]) -> list[tuple[Value, ...]] | None:
        """All the values of these names under the constraint, the smallest first. None if they are many."""
        if (key := f"{constraint} {' '.join(sorts)}") not in self._choices_of:
            self._choices_of[key] = self._asked(constraint, sorts) if sorts or constraint != "true" else [()]
        return self._choices_of[key]

    def _asked(self, constraint: str, sorts: Mapping[str, str]) -> list[tuple[Value, ...]] | None:
        far = any_of(f"(> (abs {name}) {_UNBOUNDED})" for name, sort in sorts.items() if sort == "Int")
        found: list[tuple[Value, ...]] = []
        with suppress(OverBudget):
            if self._example(all_of([constraint, far]), sorts) is not None:
                return None
            while len(found) <= self.size.choices:
                values = self._example(all_of([constraint, negated(one_of(list(sorts), found))]), sorts)
                if values is None:
                    return sorted(found, key=lambda choice: [(abs(value), -value) for value in choice])
                found.append(tuple(values.values()))
        return None

    def _example(self, formula: str, sorts: Mapping[str, str]) -> Scope | None:
        if formula == "false":
            return None
        self.solver.spend(COST_OF_A_QUERY)
        return self.solver.example(formula, sorts, brief=True)

    def _go_on_from(self, state: ListedState) -> None:
        for rule in self.leaving.get(state.fact, ()):
            if isinstance(rule.target, Fact):
                for point in self.after(state, rule):
                    self._arrive(rule.target, point, (state, rule))
            elif rule not in self.suspects and self.after(state, rule):
                self.suspects[rule] = state

    def _arrive(self, fact: Fact, point: Valuation, link: tuple[ListedState, Rule]) -> None:
        for place, value in enumerate(point):
            if value is None and place not in self._left_out[fact]:
                self._leave_out(fact, place)
        self._add(fact, point, link)
        if len(points := self.points[fact]) > self.size.points:
            if not self.size.goes_on:
                raise OverBudget(Z3_IS_SPENT)
            variety = [len(set(column)) for column in zip(*points, strict=True)]
            self._leave_out(fact, variety.index(max(variety)))

    def _leave_out(self, fact: Fact, place: int) -> None:
        self._left_out[fact].add(place)
        earlier, self.points[fact] = self.points[fact], {}
        for point in earlier:
            self._add(fact, point, self._came[ListedState(fact, point)])

    def _add(self, fact: Fact, point: Valuation, link: tuple[ListedState, Rule]) -> None:
        point = tuple(None if place in self._left_out[fact] else value for place, value in enumerate(point))
        if point not in self.points[fact]:
            self.points[fact][point] = None
            self._came[ListedState(fact, point)] = link
            self._pending.append(ListedState(fact, point))


def one_of(names: Sequence[str], points: Sequence[Valuation]) -> str:
    """The formula that the names have the values of one of the points. Common beginnings are shared."""
    endings: dict[tuple[str, ...], list[str]] = {}
    for point in points:
        pairs = zip(names, point, strict=True)
        start = tuple(f"(= {name} {literal(value)})" for name, value in pairs if value is not None)
        endings[start] = ["true"]
    while any(endings):
        longer, endings = endings, {}
        for start, rests in longer.items():
            endings.setdefault(start[:-1], []).append(all_of([start[-1], any_of(rests)]))
    return any_of(endings.get((), ()))


def _what_is_open(rule: Rule, scope: Scope) -> str:
    """The constraint at a point. It has only the values that it needs, so that points share queries."""
    if (term := term_of(rule.constraint)) is None:
        return substituted({name: literal(value) for name, value in scope.items()}, rule.constraint)
    # A test of a variable that was left out seldom bars a step, and would take a query at every point.
    tested = term.names if isinstance(rule.target, Fault) else {*scope, *rule.values}
    open_parts = []
    for part in (part for part in conjuncts(term) if part.names <= tested):
        if not part.names <= scope.keys():
            open_parts.append(part)
        elif _value(part, scope) is False:
            return "false"
    return all_of(_given(part, scope) for part in open_parts)


def _given(term: Term, scope: Scope) -> str:
    return smt(term, {name: literal(scope[name]) if name in scope else name for name in term.names})


def _value(term: Term | None, scope: Scope) -> Value | None:
    try:
        return None if term is None else term.value(scope)
    except Undecided:  # The value has grown too large.
        return None
