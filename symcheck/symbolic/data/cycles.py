"""The cycles among rules, by breadth-first search, and what one round does, by symbolic execution."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping

from symcheck.model.errors import DataError
from symcheck.model.terms import Term, joined, named
from symcheck.solvers.terms import term_of
from symcheck.symbolic.data.boundaries import forced
from symcheck.symbolic.data.linear import conjuncts
from symcheck.symbolic.data.rules import Fact, Rule
from symcheck.symbolic.data.sides import Vocabulary, grouped

Cycle = tuple[Rule, ...]


def cycles(rules: list[Rule]) -> Iterator[Cycle]:
    """A shortest cycle through each rule that is on any. Each starts with its earliest rule."""
    rank = {rule: number for number, rule in enumerate(rules)}
    entering: dict[object, list[Rule]] = grouped(rules, lambda rule: rule.target)
    covered: set[Rule] = set()
    for rule in rules:
        if rule in covered or rule.source is None or not isinstance(rule.target, Fact):
            continue
        if cycle := _cycle_from(rule, entering):
            covered.update(cycle)
            first = cycle.index(min(cycle, key=rank.__getitem__))
            yield cycle[first:] + cycle[:first]


def _cycle_from(first: Rule, entering: Mapping[object, list[Rule]]) -> Cycle:
    onward: dict[object, Rule | None] = {first.source: None}
    pending: deque[object] = deque([first.source])
    while pending and first.target not in onward:
        for rule in entering.get(pending.popleft(), ()):
            if rule.source not in onward:
                onward[rule.source] = rule
                pending.append(rule.source)
    cycle = [first] if first.target in onward else []
    while cycle and (rule_after := onward[cycle[-1].target]):
        cycle.append(rule_after)
    return tuple(cycle)


class Round:
    """A cycle's guard and updates, over `head`'s variables and `chosen`. Raises `DataError` if too large."""

    def __init__(self, cycle: Cycle, vocabulary: Vocabulary) -> None:
        assert cycle[0].source is not None
        self.cycle, self.head = cycle, cycle[0].source
        self.chosen: list[str] = []
        """The values that no guard determines."""
        self.scopes: list[dict[str, Term]] = []
        """For each rule, the terms for its variables."""
        self.after = {name: named(name) for name in self.head.variables}
        guards: list[Term] = []
        for place, rule in enumerate(cycle):
            assert isinstance(rule.target, Fact)
            guard, scope = _term(rule.constraint), dict(self.after)
            for name in rule.values:
                if value := forced(guard, name, scope.keys()):
                    scope[name] = value.substituted(scope)
                else:
                    self.chosen.append(f"{name}~{place}")
                    vocabulary[self.chosen[-1]], scope[name] = vocabulary[name], named(self.chosen[-1])
            self.scopes.append(scope)
            guards += (part for part in conjuncts(guard.substituted(scope)) if not _is_trivial(part))
            arguments = (_term(text).substituted(scope) for text in rule.arguments)
            self.after = dict(zip(rule.target.variables, arguments, strict=True))
        self.guard = joined("and", guards)


def _is_trivial(term: Term) -> bool:
    return term.operator == "==" and term.operands[0] == term.operands[1]


def _term(text: str) -> Term:
    if (term := term_of(text)) is None:
        raise DataError("this formula is too large to accelerate")
    return term
