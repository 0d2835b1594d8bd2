"""Boundary-value testing: a search for faults that runs the rules on numbers, with no solver.

A value that a guard fixes is computed, and any other is tried at the guard's boundaries. It is a beam search,
so it comes to faults that lie thousands of rounds deep, also where the rounds differ. It proves nothing.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from symcheck.model.errors import DataError, Undecided
from symcheck.model.question import Fault
from symcheck.model.terms import Scope, Term, Value, constant
from symcheck.solvers.arithmetic import Arithmetic, names_in
from symcheck.solvers.terms import term_of
from symcheck.symbolic.data.boundaries import boundaries, forced
from symcheck.symbolic.data.derivations import Application, Derivation
from symcheck.symbolic.data.rules import Fact, Rule, variables_of

# A rule's tries are a product over its values, so they are cut off. Each is charged, since Z3 counts none.
_MOST_TRIES_OF_A_RULE, _COST_OF_A_TRY = 40, 25
# Of the states that come to a fact in one step, so many go on at once, beside the extreme ones.
_BEAM_WIDTH = 2
# A number with so many bits is still well within what a term may evaluate to.
_MOST_HALVINGS = 2_000


class _Concrete(NamedTuple):
    fact: Fact | None
    values: tuple[Value, ...]


class _RuleTerms:
    """A rule as terms. `options` has the values to try for each variable, each over the earlier ones."""

    def __init__(
        self, rule: Rule, guard: Term, arguments: list[Term], sorts: Mapping[str, str], far: list[Term]
    ) -> None:
        self.rule, self.guard, self.arguments = rule, guard, arguments
        self.options: list[tuple[str, list[Term]]] = []
        known = set(variables_of(rule.source))
        open_ = {name: boundaries(guard, name, sorts) for name in rule.values}
        for name in (name for name in rule.values if sorts[name] == "Int"):
            open_[name] += far
        while open_:
            usable = {name: [term for term in terms if term.names <= known] for name, terms in open_.items()}
            name = max(usable, key=lambda name: len(usable[name]))
            only = forced(guard, name, known)
            self.options.append((name, [only] if only else usable[name]))
            known.add(name)
            del open_[name]

    def tries(self, scope: Scope, chosen: int = 0) -> Iterator[Scope]:
        if chosen == len(self.options):
            yield scope
            return
        name, terms = self.options[chosen]
        for value in sorted({term.value(scope) for term in terms}, key=lambda value: (abs(value), -value)):
            yield from self.tries({**scope, name: value}, chosen + 1)


class BoundaryTesting:
    """A search that can be resumed. `taken` has the rules that it has been able to apply."""

    def __init__(self, rules: list[Rule], solver: Arithmetic) -> None:
        self.solver = solver
        self.taken: set[Rule] = set()
        self._leaving: dict[Fact | None, list[_RuleTerms]] = {}
        far = _past_every_number(rules)
        for rule in rules:
            guard, arguments = term_of(rule.constraint), list(filter(None, map(term_of, rule.arguments)))
            if guard and len(arguments) == len(rule.arguments):
                with suppress(DataError):  # A boundary is too deep for a term.
                    terms = _RuleTerms(rule, guard, arguments, solver.sorts, far)
                    self._leaving.setdefault(rule.source, []).append(terms)
        start = _Concrete(None, ())
        self._came: dict[_Concrete, tuple[_Concrete, Application] | None] = {start: None}
        self._front = deque([start])
        self._arrived: dict[Fact, list[_Concrete]] = {}
        self._put_off: deque[_Concrete] = deque()

    def next(self, wanted: Callable[[Fault], bool]) -> Derivation | None:
        """The next wanted fault, or None if all is tried. After `OverBudget` it may be called again."""
        while self._front or self._advance():
            self.solver.backend.deadline.check()
            self.solver.spend(0)
            state = self._front[0]
            for step in self._leaving.get(state.fact, ()):
                target = step.rule.target
                if isinstance(target, Fault) and not wanted(target):
                    continue
                for scope, after in self._possible(state, step):
                    self.taken.add(step.rule)
                    if isinstance(target, Fault):
                        return Derivation.along([*self._way_to(state), (step.rule, scope)])
                    if (onward := _Concrete(target, after)) not in self._came:
                        self._came[onward] = state, (step.rule, scope)
                        self._arrived.setdefault(target, []).append(onward)
            self._front.popleft()
        return None

    def _possible(self, state: _Concrete, step: _RuleTerms) -> list[tuple[Scope, tuple[Value, ...]]]:
        held, found = dict(zip(variables_of(state.fact), state.values, strict=True)), []
        with suppress(Undecided):  # A value has grown too large.
            for scope in islice(step.tries(held), _MOST_TRIES_OF_A_RULE):
                self.solver.meter.charge(_COST_OF_A_TRY)
                if step.guard.value(scope):
                    found.append((scope, tuple(term.value(scope) for term in step.arguments)))
        return found

    def _advance(self) -> bool:
        """Go a step deeper with a few states. The extremes stay, since deep faults are mostly there."""
        for fact, states in self._arrived.items():
            kept = dict.fromkeys(states[:_BEAM_WIDTH])
            for place in range(len(fact.variables)) if len(states) > _BEAM_WIDTH else ():
                ordered = sorted(states, key=lambda state, place=place: state.values[place])  # type: ignore[misc]
                kept |= dict.fromkeys([ordered[0], ordered[-1]])
            self._front += kept
            self._put_off += (state for state in states if state not in kept)
        self._arrived = {}
        if not self._front and self._put_off:
            self._front.append(self._put_off.popleft())
        return bool(self._front)

    def _way_to(self, state: _Concrete) -> list[Application]:
        backwards = []
        while link := self._came[state]:
            state, taken = link
            backwards.append(taken)
        return backwards[::-1]


def _past_every_number(rules: list[Rule]) -> list[Term]:
    """Values to try for a length that nothing bounds: enough for each counter to reach its limit."""
    words = names_in(text for rule in rules for text in (rule.constraint, *rule.after.values()))
    far = 2 * max((int(word) for word in words if word.isdigit()), default=1)
    # A length that is halved lasts only for as many rounds as it has bits.
    lasting = [constant(2**far)] if far <= _MOST_HALVINGS and "div" in words else []
    return [constant(far), constant(-far), *lasting]
