"""Any number of rounds of a loop as one rule, where each round adds the same to every variable."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from symcheck.model.errors import DataError
from symcheck.model.meter import OverBudget
from symcheck.model.terms import Term, Value, constant
from symcheck.solvers.arithmetic import Arithmetic, all_of, any_of, constants, literal, negated, substituted
from symcheck.solvers.terms import smt
from symcheck.symbolic.data.cycles import Cycle, Round, cycles
from symcheck.symbolic.data.linear import comparisons
from symcheck.symbolic.data.rules import Fact, Rule
from symcheck.symbolic.data.sides import Variables, Vocabulary

ROUNDS = "rounds.int1"
_ONE_OF_THEM = "round.int1"
Scope = Mapping[str, Value]

_MOST_CYCLES = 24
# A flag that alternates is back at its value only after two rounds.
_PERIODS = (1, 2, 3)
_FAR = 1_000
_COST_OF_A_TRY = 5_000


class Stride(NamedTuple):
    """What each round adds to the variables and the chosen values, and where those that wrap round do so."""

    steps: Mapping[str, int]
    moduli: Mapping[str, int]

    def after(self, rounds: int, start: Scope) -> dict[str, Value]:
        grown = {name: start[name] + rounds * step for name, step in self.steps.items()}
        return {**start, **grown, **{name: grown[name] % modulus for name, modulus in self.moduli.items()}}

    def terms(self, rounds: str) -> dict[str, str]:
        added = {
            name: rounds if by == 1 else f"(* {literal(by)} {rounds})" for name, by in self.steps.items()
        }
        return _plus(added, self.moduli)


@dataclass(slots=True, eq=False, kw_only=True)
class Acceleration(Rule):
    """Its values are the number of rounds, and those that the first round chooses."""

    round: Round
    stride: Stride
    lemmas: list[str]
    """Unsatisfiable, as Z3 has shown: this leap, or one inside it, has a round that is impossible."""

    @property
    def values(self) -> Variables:
        return (ROUNDS, *self.round.chosen)

    def rules_of(self, number: int, start: Scope) -> Iterator[tuple[Rule, Scope]]:
        """Those of one round, each with its variables and its values."""
        held = self.stride.after(number, start)
        for rule, scope in zip(self.round.cycle, self.round.scopes, strict=True):
            yield rule, {name: term.value(held) for name, term in scope.items()}


def leaps_over(
    rules: list[Rule], known: Mapping[Fact, str], solver: Arithmetic, vocabulary: Vocabulary
) -> list[Acceleration]:
    """Over the shortest cycle through each rule, and then over those cycles with the first leaps inside."""
    vocabulary.update(dict.fromkeys([ROUNDS, _ONE_OF_THEM], "Int"))
    loops, found = list(islice(cycles(rules), _MOST_CYCLES)), list[Acceleration]()

    def over(cycle: Cycle) -> list[Acceleration]:
        solver.spend(_COST_OF_A_TRY)
        with suppress(DataError, OverBudget):
            one = Round(cycle, vocabulary)
            if all(term.is_linear for term in (one.guard, *one.after.values())):
                return _Loop(one, known.get(one.head, "true"), solver, vocabulary).leaps()
        return []

    with suppress(OverBudget):
        for cycle in loops:
            found += next(filter(None, (over(cycle * period) for period in _PERIODS)), [])
        inner = list(found)
        for cycle in loops:
            nested = _with_leaps(cycle, inner)
            found += over(nested) if nested != cycle else []
    return found


def _with_leaps(cycle: Cycle, leaps: list[Acceleration]) -> Cycle:
    """Before each rule, a leap over another loop; or over this one, if that stops where a remainder wraps."""
    own = [leap for leap in leaps if set(leap.round.cycle) == set(cycle)]
    useful = [leap for leap in leaps if leap not in own] + [
        leap for leap in own if "(div " in leap.constraint
    ]
    first = {leap.source: leap for leap in reversed(useful)}
    return tuple(step for rule in cycle for step in (first.get(rule.source), rule) if step)


class _Loop:
    """`known` holds whenever a round starts."""

    def __init__(self, one: Round, known: str, solver: Arithmetic, vocabulary: Vocabulary) -> None:
        self.round, self.known = one, known
        self.solver, self.vocabulary = solver, vocabulary
        self.moduli = {name: t.operands[1].value({}) for name, t in one.after.items() if t.operator == "%"}

    def leaps(self) -> list[Acceleration]:
        return [leap for steps in self._steps() if (leap := self._leap(steps))]

    def _steps(self) -> list[dict[str, int]]:
        """The least that three rounds in a row can take; the least that moves a checksum; the longest."""
        held, chosen = self.round.after, self.round.chosen
        steps = {name: f"step.{name}" for name in (*held, *chosen) if self.vocabulary[name] == "Int"}
        self.vocabulary.update(dict.fromkeys(steps.values(), "Int"))
        moving = [name for name in held if name in steps]
        possible = self._possible(_plus(steps, self.moduli))
        later = (
            _plus({name: f"(* {n} {step})" for name, step in steps.items()}, self.moduli) for n in (1, 2)
        )
        moves = any_of(
            f"(distinct {name} {term})" for name, term in _plus(steps, self.moduli).items() if name in held
        )
        claim = all_of([self.known, moves, possible, *(substituted(start, possible) for start in later)])
        if claim == "false" or self.solver.example(claim, brief=True) is None:
            return []
        sorts = {name: self.vocabulary[name] for name in (*held, *chosen, *steps.values())}

        def nearest(wish: str) -> dict[str, int]:
            found = self.solver.smallest(
                [*constants(sorts), f"(assert (and {claim} {wish}))"], sorts, steps.values()
            )
            return {name: found[step] for name, step in steps.items() if found[step]} if found else {}

        options = [nearest("true")]
        for name in (name for name in self.moduli if name not in options[0]):
            turns = f"(< 0 {steps[name]} {self.moduli[name]})"
            if self.solver.example(all_of([claim, turns]), brief=True) is not None:
                options.append(nearest(turns))
        for name in (name for name in moving if name not in self.moduli):
            another = f"(distinct {steps[name]} {literal(options[0].get(name, 0))})"
            if self.solver.example(all_of([claim, another]), brief=True) is not None:
                for length in (steps[name], f"(- {steps[name]})"):
                    if most := self._longest(length, claim):
                        options.append(nearest(f"(>= {length} {most})"))
                break
        return [option for n, option in enumerate(options) if option and option not in options[:n]]

    def _longest(self, length: str, claim: str) -> int:
        """Up to `_FAR`, or 0. By bisection, since Z3's optimiser may climb in ones."""

        def is_too_long(least: int) -> bool:
            return self.solver.example(all_of([claim, f"(>= {length} {least})"]), brief=True) is None

        return bisect_left(range(1, _FAR + 1), True, key=is_too_long)

    def _possible(self, next_values: Mapping[str, str]) -> str:
        """That a round is possible, and leads to these values. Other variables stay as they are."""
        onward = (f"(= {smt(term)} {next_values.get(name, name)})" for name, term in self.round.after.items())
        return all_of([smt(self.round.guard), *onward])

    def _strides(self, steps: dict[str, int]) -> Iterator[tuple[Stride, list[str]]]:
        """Each with what it needs. The later ones stop sooner: where the longest counter wraps, and so on."""
        moduli = {name: modulus for name, modulus in self.moduli.items() if name in steps}
        for most in [*sorted(set(moduli.values()), reverse=True), 0]:
            wrapping = {name: modulus for name, modulus in moduli.items() if modulus <= most}
            stride = Stride(steps, wrapping)
            in_range = [f"(and (<= 0 {name}) (< {name} {modulus}))" for name, modulus in wrapping.items()]
            yield stride, in_range
            yield stride, [*in_range, *self._never_turning(stride)]

    def _leap(self, steps: dict[str, int]) -> Acceleration | None:
        """Where the guard is convex, the first round and the last speak for all. Otherwise it is made so."""
        for stride, needs in self._strides(steps):
            possible = self._possible(stride.terms("1"))
            last, any_one = (
                substituted(stride.terms(n), possible) for n in (f"(- {ROUNDS} 1)", _ONE_OF_THEM)
            )
            constraint = all_of([f"(>= {ROUNDS} 1)", possible, last, *needs])
            lemma = all_of([self.known, constraint, f"(< 0 {_ONE_OF_THEM} {ROUNDS})", negated(any_one)])
            with suppress(OverBudget):
                if self.solver.example(lemma, brief=True) is None:
                    return self._made(constraint, stride, lemma)
        return None

    def _made(self, constraint: str, stride: Stride, lemma: str) -> Acceleration:
        head, cycle = self.round.head, self.round.cycle
        return Acceleration(
            head,
            constraint,
            {name: term for name, term in stride.terms(ROUNDS).items() if name in head.variables},
            [item for rule in cycle for item in rule.used],
            source=head,
            round=self.round,
            stride=stride,
            lemmas=[
                lemma,
                *(inner for rule in cycle if isinstance(rule, Acceleration) for inner in rule.lemmas),
            ],
        )

    def _never_turning(self, stride: Stride) -> Iterator[str]:
        """No comparison changes from the first round to the last, and no remainder wraps round.

        That cannot be asked of the counters that the stride lets wrap.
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
