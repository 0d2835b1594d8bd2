"""Bounded model checking: the shortest derivation of a fault, with the smallest values.

The rules are unrolled into one incremental solver, a layer at a time. `x@3` is a variable after three rules,
and `take5@3` says that rule 5 comes next. Each layer is asked whether it can end in a fault.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from itertools import count

from symcheck.model.meter import OverBudget
from symcheck.model.progress import PROGRESS
from symcheck.model.question import Fault
from symcheck.solvers.arithmetic import Arithmetic, all_of, any_of, applied, constants, sorted_variables
from symcheck.symbolic.data.acceleration import ROUNDS
from symcheck.symbolic.data.derivations import Derivation
from symcheck.symbolic.data.rules import Fact, Rule, variables_of
from symcheck.symbolic.data.sides import grouped

# Z3 does not count the steps that it takes to read a formula.
_COST_TO_UNROLL_A_RULE = 100
# A trace with more rounds is worth a second query, for a shorter one.
_FEW_ROUNDS = 2_000


class BoundedModelChecking:
    def __init__(self, rules: list[Rule], solver: Arithmetic) -> None:
        self.arithmetic = solver
        self.solver = solver.incremental()
        self.number = {rule: number for number, rule in enumerate(rules)}
        self.leaving = grouped(rules, lambda rule: rule.source)
        names = (name for rule in rules for name in (*rule.variables, *variables_of(rule.target)))
        self.sorts = {name: solver.sorts[name] for name in names}
        self._numbers = count()
        self.layers: list[list[Rule]] = []
        """The rules that can be the first, the second, and so on."""
        solver.backend.load(self.solver, "\n".join([*map(self._definition, rules), *constants(self._at(0))]))

    def next(self, wanted: Callable[[Fault], bool], deeper: bool = True) -> Derivation | None:
        """A derivation of a wanted fault. None if the rules run out, or this depth does and not `deeper`."""
        while True:
            depth = len(self.layers) - 1
            goals = [r for r in (self.layers or [[]])[-1] if isinstance(r.target, Fault) and wanted(r.target)]
            claim = any_of(self._taken(rule, depth) for rule in goals)
            if goals and self._is_possible(claim):
                return self._with_few_rounds(claim, goals)
            if not (deeper and self._deepen()):
                return None

    def _is_possible(self, claim: str) -> bool:
        asked = f"asked{next(self._numbers)}"
        self.arithmetic.backend.load(
            self.solver, f"(declare-const {asked} Bool)(assert (=> {asked} {claim}))"
        )
        return self.arithmetic.check(self.solver, asked)

    def _with_few_rounds(self, claim: str, goals: list[Rule]) -> Derivation:
        """The model's derivation; or one with longer strides, whose trace is short enough to be listed."""
        found = self._derivation(goals)
        if len(found.evidence) > _FEW_ROUNDS or any(move.gap for move in found.evidence):
            few = (f"(<= {ROUNDS}@{depth} {_FEW_ROUNDS})" for depth in range(len(self.layers)))
            with suppress(OverBudget):
                if ROUNDS in self.sorts and self._is_possible(all_of([claim, *few])):
                    return self._derivation(goals)
        return found

    def _deepen(self) -> bool:
        depth, ways = len(self.layers), dict[Fact | None, list[str]]()
        for rule in self.layers[-1] if self.layers else ():
            if isinstance(rule.target, Fact):
                ways.setdefault(rule.target, []).append(self._taken(rule, depth - 1))
        lines, layer = constants(self._at(depth + 1)), []
        for fact, arrivals in ways.items() if self.layers else [(None, ["true"])]:
            for rule in self.leaving.get(fact, ()):
                layer.append(rule)
                taken = self._taken(rule, depth)
                needs = all_of([any_of(arrivals), self._instance(rule, depth)])
                lines.append(f"(declare-const {taken} Bool)(assert (=> {taken} {needs}))")
        self.arithmetic.spend(_COST_TO_UNROLL_A_RULE * len(layer))
        self.layers.append(layer)
        PROGRESS.count(depth, None, "steps deep")
        self.arithmetic.backend.load(self.solver, "\n".join(lines))
        return bool(layer)

    def _derivation(self, goals: list[Rule]) -> Derivation:
        model, path = self.solver.model(), list[Rule]()
        for depth in reversed(range(len(self.layers))):
            options = [r for r in self.layers[depth] if r.target == path[-1].source] if path else goals
            flags = self.arithmetic.values(model, {self._taken(rule, depth): "Bool" for rule in options})
            path.append(next(rule for rule, taken in zip(options, flags.values(), strict=True) if taken))
        path.reverse()
        sorts = {f"{name}@{k}": self.sorts[name] for k, rule in enumerate(path) for name in rule.variables}
        script = [*map(self._definition, dict.fromkeys(path)), *constants(sorts)]
        script += (f"(assert {self._instance(rule, k)})" for k, rule in enumerate(path))
        chosen = {f"{name}@{k}" for k, rule in enumerate(path) for name in rule.values}
        values = self.arithmetic.smallest(script, sorts, chosen) or self.arithmetic.values(model, sorts)
        scopes = ({name: values[f"{name}@{k}"] for name in rule.variables} for k, rule in enumerate(path))
        return Derivation.along(list(zip(path, scopes, strict=True)))

    def _at(self, depth: int) -> dict[str, str]:
        return {f"{name}@{depth}": sort for name, sort in self.sorts.items()}

    def _taken(self, rule: Rule, depth: int) -> str:
        return f"take{self.number[rule]}@{depth}"

    def _definition(self, rule: Rule) -> str:
        after = [f"{name}+" for name in variables_of(rule.target)]
        sorts = {name: self.sorts[name.removesuffix("+")] for name in (*rule.variables, *after)}
        onward = (f"(= {name} {term})" for name, term in zip(after, rule.arguments, strict=True))
        body = all_of([rule.constraint, *onward])
        return f"(define-fun rule{self.number[rule]} {sorted_variables(sorts, sorts)} Bool {body})"

    def _instance(self, rule: Rule, depth: int) -> str:
        before = (f"{name}@{depth}" for name in rule.variables)
        after = (f"{name}@{depth + 1}" for name in variables_of(rule.target))
        return applied(f"rule{self.number[rule]}", [*before, *after])
