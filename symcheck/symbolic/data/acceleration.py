"""Loop acceleration: any number of rounds of a loop as one rule, where each round adds the same amounts.

`[i < n] {i := i + 2}` becomes `i := i + 2 * rounds`, if the guard holds in the first round and in the last.
Z3 finds the amounts, and proves the lemma that every round between those two is then possible as well.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from symcheck.model.errors import DataError
from symcheck.model.meter import OverBudget
from symcheck.model.terms import Scope, Term, Value, constant
from symcheck.solvers.arithmetic import Arithmetic, all_of, any_of, constants, literal, negated, substituted
from symcheck.solvers.terms import smt
from symcheck.symbolic.data.cycles import Cycle, Round, cycles
from symcheck.symbolic.data.linear import comparisons
from symcheck.symbolic.data.rules import Known, Rule
from symcheck.symbolic.data.sides import VariableNames, Vocabulary

ROUNDS = "rounds.int1"
_SOME_ROUND = "round.int1"

# A cycle takes many brief queries, which do not count against the budget by themselves.
_MOST_CYCLES, _COST_OF_A_CYCLE = 24, 5_000
# A flag that alternates is back at its value only after two rounds.
_PERIODS = (1, 2, 3)
# The top of the bisection, since a guard such as `x > 0` puts no bound on a stride.
_LONGEST_STRIDE = 1_000


class Stride(NamedTuple):
    """What each round adds to the variables and the chosen values, and the moduli of those that wrap."""

    steps: Mapping[str, int]
    moduli: Mapping[str, int]

    def after(self, rounds: int, start: Scope) -> dict[str, Value]:
        grown = {name: start[name] + rounds * step for name, step in self.steps.items()}
        return {**start, **grown, **{name: grown[name] % modulus for name, modulus in self.moduli.items()}}

    def terms(self, rounds: str) -> dict[str, str]:
        added = {
            name: f"(* {literal(by)} {rounds})" if by != 1 else rounds for name, by in self.steps.items()
        }
        return _plus(added, self.moduli)


@dataclass(slots=True, eq=False, kw_only=True)
class Acceleration(Rule):
    """A rule for `ROUNDS` rounds of a loop. It chooses that number, and the values of the first round."""

    round: Round
    stride: Stride
    lemmas: list[str]
    """Formulas that Z3 has refuted. Each says that this loop, or one inside it, has an impossible round."""

    @property
    def values(self) -> VariableNames:
        return (ROUNDS, *self.round.chosen)

    def rules_of(self, number: int, start: Scope) -> Iterator[tuple[Rule, Scope]]:
        """The rules of the round with this number, each with the values of its variables."""
        held = self.stride.after(number, start)
        for rule, scope in zip(self.round.cycle, self.round.scopes, strict=True):
            yield rule, {name: term.value(held) for name, term in scope.items()}


def accelerations_over(
    rules: list[Rule], known: Known, solver: Arithmetic, vocabulary: Vocabulary
) -> list[Acceleration]:
    """Accelerate the shortest cycle through each rule, and then those cycles with accelerations inside."""
    vocabulary.update(dict.fromkeys([ROUNDS, _SOME_ROUND], "Int"))
    loops, found = list(islice(cycles(rules), _MOST_CYCLES)), list[Acceleration]()

    def over(cycle: Cycle) -> list[Acceleration]:
        solver.spend(_COST_OF_A_CYCLE)
        with suppress(DataError, OverBudget):
            one = Round(cycle, vocabulary)
            if all(term.is_linear for term in (one.guard, *one.after.values())):
                return _Loop(one, known.get(one.head, "true"), solver, vocabulary).accelerations()
        return []

    with suppress(OverBudget):
        for cycle in loops:
            found += next(filter(None, (over(cycle * period) for period in _PERIODS)), [])
        inner = list(found)
        for cycle in loops:
            nested = _nested(cycle, inner)
            found += over(nested) if nested != cycle else []
    return found


def _nested(cycle: Cycle, inner: list[Acceleration]) -> Cycle:
    """Before each rule, put an acceleration of another loop; or of this one, if it stops at a wrap."""
    own = [each for each in inner if set(each.round.cycle) == set(cycle)]
    others = [each for each in inner if each not in own]
    useful = others + [each for each in own if "(div " in each.constraint]
    first = {each.source: each for each in reversed(useful)}
    return tuple(step for rule in cycle for step in (first.get(rule.source), rule) if step)


class _Loop:
    """The search for the accelerations of one cycle. `known` holds whenever a round starts."""

    def __init__(self, one: Round, known: str, solver: Arithmetic, vocabulary: Vocabulary) -> None:
        self.round, self.known = one, known
        self.solver, self.vocabulary = solver, vocabulary
        self.moduli = {name: t.operands[1].value({}) for name, t in one.after.items() if t.operator == "%"}

    def accelerations(self) -> list[Acceleration]:
        return list(filter(None, map(self._accelerated, self._steps())))

    def _steps(self) -> list[dict[str, int]]:
        """Amounts that three rounds in a row can add: the least, the least to move a checksum, the most."""
        held, chosen = self.round.after, self.round.chosen
        steps = {name: f"step.{name}" for name in (*held, *chosen) if self.vocabulary[name] == "Int"}
        self.vocabulary.update(dict.fromkeys(steps.values(), "Int"))
        moving = [name for name in held if name in steps]
        onward = _plus(steps, self.moduli)
        possible = self._possible(onward)
        added = ({name: f"(* {n} {step})" for name, step in steps.items()} for n in (1, 2))
        possible_later = (substituted(_plus(amounts, self.moduli), possible) for amounts in added)
        moves = any_of(f"(distinct {name} {term})" for name, term in onward.items() if name in held)
        claim = all_of([self.known, moves, possible, *possible_later])
        if claim == "false" or not self.solver.is_possible(claim):
            return []
        sorts = {name: self.vocabulary[name] for name in (*held, *chosen, *steps.values())}

        def nearest(wish: str) -> dict[str, int]:
            script = [*constants(sorts), f"(assert (and {claim} {wish}))"]
            found = self.solver.smallest(script, sorts, steps.values())
            return {name: found[step] for name, step in steps.items() if found[step]} if found else {}

        options = [nearest("true")]
        for name in (name for name in self.moduli if name not in options[0]):
            turns = f"(< 0 {steps[name]} {self.moduli[name]})"
            if self.solver.is_possible(claim, turns):
                options.append(nearest(turns))
        for name in (name for name in moving if name not in self.moduli):
            another = f"(distinct {steps[name]} {literal(options[0].get(name, 0))})"
            if self.solver.is_possible(claim, another):
                for length in (steps[name], f"(- {steps[name]})"):
                    if most := self._longest(length, claim):
                        options.append(nearest(f"(>= {length} {most})"))
                break
        return [option for n, option in enumerate(options) if option and option not in options[:n]]

    def _longest(self, length: str, claim: str) -> int:
        """The most that `length` can be, or 0 if it is never positive. Z3's optimiser may climb in ones."""

        def is_too_long(least: int) -> bool:
            return not self.solver.is_possible(claim, f"(>= {length} {least})")

        return bisect_left(range(1, _LONGEST_STRIDE + 1), True, key=is_too_long)

    def _possible(self, next_values: Mapping[str, str]) -> str:
        """The formula that a round is possible and leads to these values. Other variables do not change."""
        onward = (f"(= {smt(term)} {next_values.get(name, name)})" for name, term in self.round.after.items())
        return all_of([smt(self.round.guard), *onward])

    def _strides(self, steps: dict[str, int]) -> Iterator[tuple[Stride, list[str]]]:
        """The strides to try, each with its side conditions. Later ones let fewer counters wrap round."""
        moduli = {name: modulus for name, modulus in self.moduli.items() if name in steps}
        for most in [*sorted(set(moduli.values()), reverse=True), 0]:
            wrapping = {name: modulus for name, modulus in moduli.items() if modulus <= most}
            stride = Stride(steps, wrapping)
            in_range = [f"(and (<= 0 {name}) (< {name} {modulus}))" for name, modulus in wrapping.items()]
            yield stride, in_range
            yield stride, [*in_range, *self._never_turning(stride)]

    def _accelerated(self, steps: dict[str, int]) -> Acceleration | None:
        """The acceleration by the first stride whose lemma holds, as it does where the guard is convex."""
        for stride, needs in self._strides(steps):
            possible = self._possible(stride.terms("1"))
            last, any_one = (substituted(stride.terms(n), possible) for n in (f"(- {ROUNDS} 1)", _SOME_ROUND))
            constraint = all_of([f"(>= {ROUNDS} 1)", possible, last, *needs])
            lemma = all_of([self.known, constraint, f"(< 0 {_SOME_ROUND} {ROUNDS})", negated(any_one)])
            with suppress(OverBudget):
                if not self.solver.is_possible(lemma):
                    return self._rule(constraint, stride, lemma)
        return None

    def _rule(self, constraint: str, stride: Stride, lemma: str) -> Acceleration:
        head, cycle = self.round.head, self.round.cycle
        after = {name: term for name, term in stride.terms(ROUNDS).items() if name in head.variables}
        used = [item for rule in cycle for item in rule.used]
        inner = [each for rule in cycle if isinstance(rule, Acceleration) for each in rule.lemmas]
        lemmas = [lemma, *inner]
        return Acceleration(
            head, constraint, after, used, source=head, round=self.round, stride=stride, lemmas=lemmas
        )

    def _never_turning(self, stride: Stride) -> Iterator[str]:
        """Conditions that make the guard convex: no comparison changes, and no remainder wraps round.

        They leave out the counters that the stride lets wrap.
        """
        second, last = stride.terms("1"), stride.terms(f"(- {ROUNDS} 1)")

        def is_straight(part: Term) -> bool:
            return not part.names.isdisjoint(last) and part.names.isdisjoint(stride.moduli)

        whole = Term("and", (self.round.guard, constant(True), *self.round.after.values()))
        for comparison in comparisons(whole, self.vocabulary):
            orders = ("<", ">") if comparison.operator in ("==", "!=") else (comparison.operator,)
            if is_straight(comparison):
                yield from (_stays(Term(order, comparison.operands), last) for order in orders)
        for part in dict.fromkeys(whole.subterms()):
            if part.operator in ("/", "%") and is_straight(part):
                quotient, remainder = (Term(operator, part.operands) for operator in "/%")
                yield any_of([_stays(quotient, last), _stays(remainder, second)])


def _stays(term: Term, later: Mapping[str, str]) -> str:
    return f"(= {smt(term)} {substituted(later, smt(term))})"


def _plus(amounts: Mapping[str, str], moduli: Mapping[str, int]) -> dict[str, str]:
    sums = {name: f"(+ {name} {amount})" for name, amount in amounts.items()}
    return sums | {name: f"(mod {sums[name]} {modulus})" for name, modulus in moduli.items()}
