"""A program: the Horn clauses that can apply, with what is known to hold at each fact.

The rules are made as their facts are reached. Meanwhile the Houdini algorithm finds equalities: it guesses
them all at each fact, and drops those that a rule breaks, until no rule breaks any.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import combinations
from urllib.parse import quote

from symcheck.model.meter import OverBudget
from symcheck.model.progress import PROGRESS
from symcheck.model.question import Fault
from symcheck.solvers.arithmetic import (
    Arithmetic,
    all_of,
    applied,
    equations,
    literal,
    negated,
    quantified,
    sorted_variables,
    substituted,
)
from symcheck.symbolic.data.rules import Fact, FaultFilter, Known, Rule
from symcheck.symbolic.data.sides import Vocabulary
from symcheck.symbolic.data.strengthening import Strengthening

Equalities = list[tuple[str, str]]
Invariant = Mapping[str, str]
"""By a predicate's name, a formula over a0, a1 and so on. One that is left out is true."""

# The pairs of variables grow with the square of the registers, and every rule is asked about each.
_MOST_GUESSES = 200
# What making a rule costs in time and memory, in steps of the budget.
_COST_TO_MAKE_A_RULE = 200


class Program:
    def __init__(self, topic: str, start: Rule, vocabulary: Vocabulary, solver: Arithmetic) -> None:
        self.topic, self.vocabulary, self.solver = topic, vocabulary, solver
        self.equal: dict[Fact, Equalities] = {}
        self.known: dict[Fact, str] = {}
        """What holds at each fact whatever Spacer finds: the equalities, and perhaps more."""
        self.names: dict[Fact, str] = {}
        self.every_rule = [start]
        self._possible: set[Rule] = set()
        self._explore(start)
        self.rules = [rule for rule in self.every_rule if rule in self._possible]
        """The rules whose constraint can hold."""

    def strengthen(self, rules: list[Rule]) -> None:
        """Add to what is known at the facts of these rules, which are all that lead to those facts."""
        self.assume(Strengthening(rules, self.known, self.solver, self.vocabulary).invariants(), rules)

    def assume(self, invariants: Known, rules: list[Rule]) -> None:
        """Add the invariants to what is known, and drop those of `rules` that then cannot apply."""
        for fact, formula in invariants.items():
            self.known[fact] = all_of([self.known[fact], formula])
        ruled_out = {rule for rule in rules if not self._can_apply(rule)}
        self.rules = [rule for rule in self.rules if rule not in ruled_out]

    def clauses(self, rules: Iterable[Rule], self_contained: bool = False) -> Iterator[str]:
        """The rules as SMT-LIB. They assume what is known, and if `self_contained`, demand it too."""
        rules = list(rules)
        for fact in dict.fromkeys(f for rule in rules for f in (rule.source, rule.target) if f in self.names):
            assert isinstance(fact, Fact)
            sorts = " ".join(self.vocabulary[name] for name in fact.variables)
            yield f"(declare-fun |{self.names[fact]}| ({sorts}) Bool)"
        for rule in rules:
            premise, (predicate, known) = self._premise(rule), self._conclusion(rule)
            heads = [(premise, predicate)]
            if self_contained and known != "true":
                heads.append((all_of([premise, negated(known)]), "false"))
            for body, head in heads:
                clause = quantified("forall", rule.variables, self.vocabulary, f"(=> {body} {head})")
                yield f"(assert {clause})"

    def definitions(self, invariant: Invariant) -> Iterator[str]:
        for fact, name in self.names.items():
            sorts = {f"a{n}": self.vocabulary[variable] for n, variable in enumerate(fact.variables)}
            yield f"(define-fun |{name}| {sorted_variables(sorts, sorts)} Bool {invariant.get(name, 'true')})"

    def counterexamples(self) -> Iterator[str]:
        """For each clause, that it is false. With the definitions of an invariant, none is satisfiable."""
        for rule in self.every_rule:
            yield all_of([self._premise(rule), negated(all_of(self._conclusion(rule)))])

    def breaches(self) -> Iterator[str]:
        """For each clause, that it leads outside what is known. With no goals, none is satisfiable."""
        for rule in self.every_rule:
            known = self.known.get(rule.target, "false") if isinstance(rule.target, Fact) else "false"
            yield all_of([self._assumed(rule), negated(substituted(rule.after, known))])

    def has_goal(self, wanted: FaultFilter) -> bool:
        return any(isinstance(rule.target, Fault) and wanted(rule.target) for rule in self.rules)

    def _premise(self, rule: Rule) -> str:
        if rule.source is None:
            return rule.constraint
        predicate = applied(f"|{self.names[rule.source]}|", rule.source.variables)
        return all_of([predicate, self.known[rule.source], rule.constraint])

    def _conclusion(self, rule: Rule) -> tuple[str, str]:
        if not isinstance(rule.target, Fact) or rule.target not in self.names:
            return "false", "true"
        known = substituted(rule.after, self.known[rule.target])
        return applied(f"|{self.names[rule.target]}|", rule.arguments), known

    def _explore(self, start: Rule) -> None:
        """Make the rules of every fact that is reached, and go on until the equalities are stable."""
        leaving: dict[Fact | None, list[Rule]] = {None: [start]}
        pending: deque[Fact | None] = deque([None])
        while pending:
            if (fact := pending.popleft()) is not None and fact not in leaving:
                leaving[fact] = [rule for rule in fact.kind(*fact.place) if rule.constraint != "false"]
                for rule in leaving[fact]:
                    rule.source = fact
                self.every_rule += leaving[fact]
                PROGRESS.count(len(self.every_rule), None, "clauses")
                self.solver.spend(_COST_TO_MAKE_A_RULE * len(leaving[fact]))
            for rule in leaving[fact]:
                self.solver.backend.deadline.check()
                target = rule.target
                if isinstance(target, Fact) and self._weakens(rule, target) and target not in pending:
                    pending.append(target)
        goals = (rule for rule in self.every_rule if isinstance(rule.target, Fault))
        self._possible.update(filter(self._can_apply, goals))

    def _weakens(self, rule: Rule, target: Fact) -> bool:
        """Whether the rule reaches its target for the first time, or breaks one of its equalities."""
        if rule not in self._possible and not self._can_apply(rule):
            return False
        self._possible.add(rule)
        before, known = self.equal.get(target), self.equal[rule.source] if rule.source else []
        if before is None:
            parts = (str(part) for part in target.place if isinstance(part, str | int))
            place = ",".join(quote(part, safe="!?") for part in parts)
            self.names[target] = f"{target.kind.__name__.strip('_')}[{place}]#{len(self.names)}"
        kept = self._guesses(target) + self._constants(rule, target) if before is None else before
        terms = {pair: (rule.after.get(pair[0], pair[0]), rule.after.get(pair[1], pair[1])) for pair in kept}
        unequal = ((pair, a, b) for pair, (a, b) in terms.items() if a != b)
        doubtful = [pair for pair, a, b in unequal if (a, b) not in known and (b, a) not in known]
        broken: set[tuple[str, str]] = set()
        while doubtful:
            flags = self.vocabulary.message("kept", ["bool"] * len(doubtful))
            claims = (f"(= {f} {equations([terms[pair]])})" for f, pair in zip(flags, doubtful, strict=True))
            some_breaks = all_of([self._assumed(rule), *claims, negated(all_of(flags))])
            try:
                found = self.solver.example(some_breaks, flags)
            except OverBudget:
                found = dict.fromkeys(flags, False)
            if found is None:
                break
            broken.update(pair for flag, pair in zip(flags, doubtful, strict=True) if not found[flag])
            doubtful = [pair for pair in doubtful if pair not in broken]
        self.equal[target] = [pair for pair in kept if pair not in broken]
        self.known[target] = equations(self.equal[target])
        return before is None or bool(broken)

    def _guesses(self, fact: Fact) -> Equalities:
        """The equalities of variables of one sort from different sides. If they are many, only namesakes."""
        across = ((a, b) for a, b in combinations(fact.variables, 2) if a[0] != b[0])
        pairs = [(a, b) for a, b in across if self.vocabulary[a] == self.vocabulary[b]]
        return pairs if len(pairs) <= _MOST_GUESSES else [(a, b) for a, b in pairs if a[1:] == b[1:]]

    def _constants(self, rule: Rule, target: Fact) -> Equalities:
        """The guesses that each variable always has a value that it can have after this rule."""
        equal = self.equal[rule.source] if rule.source else []
        known = {name: value for name, value in equal if value not in self.vocabulary}
        guesses = [
            (name, known[name]) for name in target.variables if name in known and name not in rule.after
        ]
        if changed := [name for name in target.variables if name in rule.after]:
            shown = self.vocabulary.copies("after", changed)
            claims = equations((new, rule.after[name]) for new, name in zip(shown, changed, strict=True))
            with suppress(OverBudget):
                values = self.solver.example(all_of([self._assumed(rule), claims]), shown) or {}
                guesses += zip(changed, map(literal, values.values()), strict=False)
        return guesses

    def _assumed(self, rule: Rule) -> str:
        return all_of([self.known[rule.source] if rule.source else "true", rule.constraint])

    def _can_apply(self, rule: Rule) -> bool:
        try:
            return rule.constraint == "true" or self.solver.example(self._assumed(rule)) is not None
        except OverBudget:
            return True
