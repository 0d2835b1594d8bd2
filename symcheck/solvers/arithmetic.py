"""Formulas over integers and Booleans as SMT-LIB text, and what Z3 is asked about them.

That is: models, smallest models, invariants of Horn clauses (by Spacer), and quantifier elimination.
"""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

import z3

from symcheck.model.errors import InternalError
from symcheck.model.meter import Z3_IS_SPENT, Meter, OverBudget
from symcheck.model.terms import Value
from symcheck.solvers.z3_backend import Z3, without_ctrl_c

Sorts = Mapping[str, str]
# An effort bounds one call, in Z3's steps. A plain query that needs more is non-linear, and will hardly end.
_EFFORT_FOR_A_PLAIN_QUERY = 2_000_000
# An answer can do without a brief query or the smallest values, but a certificate needs each of its queries.
_EFFORT_FOR_A_BRIEF_QUERY, _EFFORT_TO_MINIMISE, _EFFORT_TO_CERTIFY = 200_000, 500_000, 10_000_000
# Most eliminations take under 5,000 steps. One that lists remainders gets slower as it goes, and has by
# then taken a second or two. One over a product seldom ends at all.
_EFFORT_TO_ELIMINATE, _EFFORT_IF_NOT_LINEAR = 400_000, 150_000
# Neither a plain query nor a tactic counts against the budget by itself, so those that add up are charged.
COST_OF_A_QUERY, _COST_OF_AN_ELIMINATION = 600, 100_000
_WORD = re.compile(r"[^\s()|]+")
_PRODUCT = re.compile(r"\(\* (?!\d|\(- \d+\))")
_NO_INLINING = {"xform.inline_linear": False, "xform.inline_eager": False}
# Spacer's options, each with its part of the effort. Where one search goes astray, another often does not.
# Inlining comes second, since it leaves quantifiers in the invariant that must then be eliminated.
_ATTEMPTS = [(_NO_INLINING, 0.2), ({}, 0.4), (_NO_INLINING | {"spacer.global": True}, 0.4)]


def all_of(terms: Iterable[str]) -> str:
    return _connected("and", "true", "false", terms)


def any_of(terms: Iterable[str]) -> str:
    return _connected("or", "false", "true", terms)


def _connected(connective: str, neutral: str, decisive: str, terms: Iterable[str]) -> str:
    parts = [term for term in terms if term != neutral]
    if decisive in parts:
        return decisive
    return f"({connective} {' '.join(parts)})" if parts[1:] else parts[0] if parts else neutral


def negated(term: str) -> str:
    return {"true": "false", "false": "true"}.get(term) or f"(not {term})"


def equations(pairs: Iterable[tuple[str, str]]) -> str:
    return all_of(f"(= {a} {b})" for a, b in pairs)


def applied(function: str, arguments: Iterable[str]) -> str:
    return f"({function} {words})" if (words := " ".join(arguments)) else function


def substituted(terms: Mapping[str, str], body: str) -> str:
    bindings = " ".join(f"({name} {term})" for name, term in terms.items())
    return f"(let ({bindings}) {body})" if bindings and body not in ("true", "false") else body


def sorted_variables(names: Iterable[str], sorts: Sorts) -> str:
    return f"({' '.join(f'({name} {sorts[name]})' for name in names)})"


def quantified(quantifier: str, names: Sequence[str], sorts: Sorts, body: str) -> str:
    return f"({quantifier} {sorted_variables(names, sorts)} {body})" if names else body


def constants(sorts: Sorts) -> list[str]:
    return [f"(declare-const {name} {sort})" for name, sort in sorts.items()]


def names_in(formulas: Iterable[str]) -> dict[str, None]:
    """The names in the formulas, and their other words too, in order."""
    return dict.fromkeys(word for formula in formulas for word in _WORD.findall(formula))


def constants_in(formulas: Iterable[str], sorts: Sorts) -> list[str]:
    return constants({name: sorts[name] for name in names_in(formulas) if name in sorts})


def _asserting(formula: str, sorts: Sorts) -> str:
    return "".join([*constants_in([formula], sorts), f"(assert {formula})"])


def literal(value: Value) -> str:
    return str(value).lower() if value >= 0 else f"(- {-value})"


class Arithmetic:
    """Z3, with one budget of its own steps for all that is asked. `sorts` may grow between calls."""

    def __init__(self, backend: Z3, sorts: Sorts, budget: int) -> None:
        self.backend, self.sorts, self.budget = backend, sorts, budget
        self.meter = Meter(budget)
        self._plain = self.incremental()
        self._declared = 0

    def incremental(self) -> Any:
        return without_ctrl_c(z3.SimpleSolver(ctx=self.backend.context))

    def renew(self) -> None:
        self.meter = Meter(self.budget)

    @contextmanager
    def within(self, share: float) -> Iterator[None]:
        """Inside, at most this share of the budget is left."""
        held_back = max(0, int(self.meter.left) - int(self.budget * share))
        self.meter.charge(held_back)
        try:
            yield
        finally:
            self.meter.charge(-held_back)

    @contextmanager
    def apart(self, share: float) -> Iterator[None]:
        """Inside, this share of the budget is left, and what is spent of it does not count."""
        outer, self.meter = self.meter, Meter(int(self.budget * share))
        try:
            yield
        finally:
            self.meter = outer

    def spend(self, steps: int) -> None:
        """Unlike `Meter.spend`, this also raises if exactly nothing is left, since a query needs a step."""
        self.meter.charge(steps)
        if self.meter.left <= 0:
            raise OverBudget(Z3_IS_SPENT)

    def check(self, solver: Any, *names: str, share: float = 1) -> bool:
        """Solve with these names true. Raises `OverBudget` if that takes over this share of what is left."""
        self.spend(0)
        self.backend.require_idle()
        before = _steps(self._plain)
        try:
            assumptions = (z3.Bool(name, self.backend.context) for name in names)
            return self.backend.check(solver, *assumptions, effort=int(self.meter.left * share))
        finally:
            if self.backend.is_idle:
                self.meter.charge(max(_steps(self._plain) - before, 0))

    def is_possible(self, *parts: str) -> bool:
        """Whether the parts can all hold, by a brief query. Raises `OverBudget`."""
        return self.example(all_of(parts), brief=True) is not None

    def example(
        self, formula: str, shown: Iterable[str] = (), brief: bool = False
    ) -> dict[str, Value] | None:
        """The values of some constants in a model, or None if there is none. Raises `OverBudget`.

        A `brief` query is one that can be done without.
        """
        self.backend.require_idle()
        solver, effort = self._plain, _EFFORT_FOR_A_BRIEF_QUERY if brief else _EFFORT_FOR_A_PLAIN_QUERY
        has_grown = len(self.sorts) > self._declared
        fresh = dict(islice(self.sorts.items(), self._declared, None)) if has_grown else {}
        self._declared = len(self.sorts)
        solver.push()
        try:
            self.backend.load(solver, "".join([*constants(fresh), f"(assert {formula})"]))
            if not self.backend.check(solver, effort=effort, brief=_is_easy(formula)):
                return None
            return self.values(solver.model(), {name: self.sorts[name] for name in shown})
        finally:
            if self.backend.is_idle:
                solver.pop()

    def values(self, model: Any, sorts: Sorts) -> dict[str, Value]:
        def value(name: str, sort: str) -> Value:
            constant = (z3.Int if sort == "Int" else z3.Bool)(name, self.backend.context)
            found = model.eval(constant, model_completion=True)
            return int(found.as_long()) if sort == "Int" else bool(z3.is_true(found))

        return {name: value(name, sort) for name, sort in sorts.items()}

    def smallest(
        self, script: Iterable[str], sorts: Sorts, chosen: Container[str]
    ) -> dict[str, Value] | None:
        """A model whose chosen values are nearest to zero, the positive first. None if that is too hard."""
        optimizer = without_ctrl_c(z3.Optimize(ctx=self.backend.context))
        costs = (
            f"(ite (< {n} 0) (- 1 (* 2 {n})) (* 2 {n}))" if sort == "Int" else f"(ite {n} 1 0)"
            for n, sort in sorts.items()
            if n in chosen
        )
        self.backend.load(optimizer, "\n".join([*script, f"(minimize (+ 0 0 {' '.join(costs)}))"]))
        try:
            if not self.backend.check(optimizer, effort=_EFFORT_TO_MINIMISE):
                raise InternalError("Z3 finds no values for a path that it has found")
        except OverBudget:
            return None
        return self.values(optimizer.model(), sorts)

    def invariant(self, clauses: Iterable[str], brief: bool = False) -> dict[str, str] | None:
        """Each predicate's formula over a0, a1 and so on; or None if the Horn clauses have no model.

        It may take all that is left of the budget. If `brief`, that goes to one attempt.
        """
        text, effort = "\n".join(clauses), self.meter.left
        for options, part in [(_NO_INLINING, 1.0)] if brief else _ATTEMPTS:
            solver = self.backend.solver("HORN")
            for option, value in ({"xform.slice": False} | options).items():
                solver.set(option, value)
            self.backend.load(solver, text)
            with suppress(OverBudget):
                if not self.check(solver, share=effort * part / max(self.meter.left, 1)):
                    return None
                model = solver.model()
                return {predicate.name(): self._formula(model, predicate) for predicate in model.decls()}
        raise OverBudget(Z3_IS_SPENT)

    def _formula(self, model: Any, predicate: Any) -> str:
        sorts = {f"a{n}": predicate.domain(n) for n in range(predicate.arity())}
        text = " ".join(model.eval(predicate(*map(z3.Const, sorts, sorts.values()))).sexpr().split())
        if not _has_quantifiers(text):
            return text
        self.spend(_COST_OF_AN_ELIMINATION)
        plain = self.without_quantifiers(text, {name: str(sort) for name, sort in sorts.items()})
        if plain is None:
            raise OverBudget(Z3_IS_SPENT)
        return plain

    def without_quantifiers(self, formula: str, sorts: Sorts | None = None) -> str | None:
        """An equivalent formula, if Z3 finds one."""
        context, effort = self.backend.context, _EFFORT_TO_ELIMINATE
        term = z3.parse_smt2_string(_asserting(formula, sorts or self.sorts), ctx=context)
        for tactics in (("simplify", "qe-light"), ("qe2", "simplify"), ("qe", "simplify")):
            if (result := self._rewritten(term, tactics, effort)) is None:
                self.meter.charge(_COST_OF_AN_ELIMINATION)
                continue
            term, text = result, " ".join(result.sexpr().split())
            if not _has_quantifiers(text):
                return text
            effort = _EFFORT_IF_NOT_LINEAR if _multiplies(term) else effort
        return None

    def _rewritten(self, term: Any, tactics: Sequence[str], effort: int) -> Any:
        """What the tactics make of the term, or None if they need more effort.

        Only the clock can stop a tactic by itself. So they run as a solver, which counts its steps, and
        which holds the rewritten formulas if it comes to no answer.
        """
        context = self.backend.context
        solver = without_ctrl_c(z3.Then(*tactics, ctx=context).solver())
        solver.add(term)
        before = _steps(self._plain)
        with suppress(OverBudget):
            return z3.BoolVal(self.backend.check(solver, effort=effort), context)
        if _steps(self._plain) - before >= effort:
            return None
        parts = list(solver.assertions())
        return parts[0] if len(parts) == 1 else z3.And(*parts, context)

    def refutes(self, definitions: Sequence[str], formulas: Sequence[str]) -> Iterator[bool]:
        """Whether each formula is unsatisfiable, by a solver that has been asked nothing else."""
        solver = self.incremental()
        self.backend.load(solver, "\n".join([*constants_in(formulas, self.sorts), *definitions]))
        for formula in formulas:
            if "(exists " in formula:
                own = without_ctrl_c(z3.Solver(ctx=self.backend.context))
                self.backend.load(own, _asserting(formula, self.sorts))
                yield not self.backend.check(own, effort=_EFFORT_TO_CERTIFY)
                continue
            solver.push()
            self.backend.load(solver, f"(assert {formula})")
            yield not self.backend.check(solver, effort=_EFFORT_TO_CERTIFY, brief=_is_easy(formula))
            solver.pop()


def _has_quantifiers(formula: str) -> bool:
    return "(exists " in formula or "(forall " in formula


def _is_easy(formula: str) -> bool:
    """Whether the formula is linear. Its query then ends within its effort, so Ctrl-C needs no thread."""
    return not _PRODUCT.search(formula)


def _multiplies(formula: Any) -> bool:
    pending, seen = [formula], set()
    while pending:
        if (term := pending.pop()).get_id() not in seen:
            seen.add(term.get_id())
            if z3.is_mul(term) and sum(not z3.is_int_value(part) for part in term.children()) > 1:
                return True
            pending += term.children()
    return False


def _steps(solver: Any) -> int:
    """The steps that Z3 has taken so far, in the solver's whole context."""
    statistics = solver.statistics()
    return int(statistics.get_key_value("rlimit count")) if "rlimit count" in statistics.keys() else 0  # noqa: SIM118
