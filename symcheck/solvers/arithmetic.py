"""Queries over integers and Booleans, as SMT-LIB text."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

import z3

from symcheck.model.errors import InternalError
from symcheck.model.meter import Z3_IS_SPENT, OverBudget
from symcheck.solvers.z3_backend import Z3

Sorts = Mapping[str, str]
# A plain query that needs more than this is non-linear, and will hardly end.
_EFFORT_FOR_A_PLAIN_QUERY = 2_000_000
_EFFORT_FOR_A_BRIEF_QUERY = 200_000
# Most eliminations take under 5,000 steps. One that lists remainders gets slower as it goes, and has by
# then taken a second or two. One over a product seldom ends at all.
_EFFORT_TO_ELIMINATE, _EFFORT_IF_NOT_LINEAR = 400_000, 150_000
_COST_OF_AN_ELIMINATION = 100_000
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
    """And their other words, in order."""
    return dict.fromkeys(word for formula in formulas for word in _WORD.findall(formula))


def constants_in(formulas: Iterable[str], sorts: Sorts) -> list[str]:
    return constants({name: sorts[name] for name in names_in(formulas) if name in sorts})


def _asserting(formula: str, sorts: Sorts) -> str:
    return "".join([*constants_in([formula], sorts), f"(assert {formula})"])


def literal(value: int | bool) -> str:
    return str(value).lower() if value >= 0 else f"(- {-value})"


class Arithmetic:
    """Z3, with one budget of its own steps for all that is asked. `sorts` may grow between calls."""

    def __init__(self, backend: Z3, sorts: Sorts, budget: int) -> None:
        self.backend = backend
        self.sorts = sorts
        self.budget = self.left = budget
        self._plain = self.incremental()
        self._declared = 0

    def incremental(self) -> Any:
        solver = z3.SimpleSolver(ctx=self.backend.context)
        solver.set(ctrl_c=False)
        return solver

    def renew(self) -> None:
        self.left = self.budget

    @contextmanager
    def within(self, share: float) -> Iterator[None]:
        """Inside, at most this share of the budget is left."""
        held_back = max(0, self.left - int(self.budget * share))
        self.left -= held_back
        try:
            yield
        finally:
            self.left += held_back

    @contextmanager
    def apart(self, share: float) -> Iterator[None]:
        """Inside, this share of the budget is left, and what is spent of it does not count."""
        before, self.left = self.left, int(self.budget * share)
        try:
            yield
        finally:
            self.left = before

    def spend(self, steps: int) -> None:
        self.left -= steps
        if self.left <= 0:
            raise OverBudget(Z3_IS_SPENT)

    def check(self, solver: Any, *names: str, share: float = 1) -> bool:
        """Raises `OverBudget` if there is no answer within this share of what is left."""
        self.spend(0)
        self.backend.require_idle()
        before = _steps(self._plain)
        try:
            assumptions = (z3.Bool(name, self.backend.context) for name in names)
            return self.backend.check(solver, *assumptions, effort=int(self.left * share))
        finally:
            if self.backend.is_idle:
                self.left -= max(_steps(self._plain) - before, 0)

    def example(
        self, formula: str, shown: Iterable[str] = (), brief: bool = False
    ) -> dict[str, int | bool] | None:
        """The values of some constants in a model, or None if there is none. Raises `OverBudget`.

        A `brief` query is one that can be done without.
        """
        self.backend.require_idle()
        solver, effort = self._plain, _EFFORT_FOR_A_BRIEF_QUERY if brief else _EFFORT_FOR_A_PLAIN_QUERY
        fresh = (
            dict(islice(self.sorts.items(), self._declared, None)) if len(self.sorts) > self._declared else {}
        )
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

    def values(self, model: Any, sorts: Sorts) -> dict[str, int | bool]:
        def value(name: str, sort: str) -> int | bool:
            constant = (z3.Int if sort == "Int" else z3.Bool)(name, self.backend.context)
            found = model.eval(constant, model_completion=True)
            return int(found.as_long()) if sort == "Int" else bool(z3.is_true(found))

        return {name: value(name, sort) for name, sort in sorts.items()}

    def smallest(
        self, script: Iterable[str], sorts: Sorts, chosen: Container[str]
    ) -> dict[str, int | bool] | None:
        """A model whose chosen values are nearest to zero, the positive first. None if that is too hard."""
        optimizer = z3.Optimize(ctx=self.backend.context)
        optimizer.set(ctrl_c=False)
        costs = (
            f"(ite (< {n} 0) (- 1 (* 2 {n})) (* 2 {n}))" if sort == "Int" else f"(ite {n} 1 0)"
            for n, sort in sorts.items()
            if n in chosen
        )
        self.backend.load(optimizer, "\n".join([*script, f"(minimize (+ 0 0 {' '.join(costs)}))"]))
        try:
            if not self.backend.check(optimizer, effort=_EFFORT_FOR_A_PLAIN_QUERY // 4):
                raise InternalError("Z3 finds no values for a path that it has found")
        except OverBudget:
            return None
        return self.values(optimizer.model(), sorts)

    def invariant(self, clauses: Iterable[str], brief: bool = False) -> dict[str, str] | None:
        """Each predicate's formula over a0, a1 and so on; or None if the Horn clauses have no model.

        It may take all that is left of the budget. If `brief`, that goes to one attempt.
        """
        text, effort = "\n".join(clauses), self.left
        for options, part in [(_NO_INLINING, 1.0)] if brief else _ATTEMPTS:
            solver = self.backend.solver("HORN")
            for option, value in ({"xform.slice": False} | options).items():
                solver.set(option, value)
            self.backend.load(solver, text)
            with suppress(OverBudget):
                if not self.check(solver, share=effort * part / max(self.left, 1)):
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
        if (
            plain := self.without_quantifiers(text, {name: str(sort) for name, sort in sorts.items()})
        ) is None:
            raise OverBudget(Z3_IS_SPENT)
        return plain

    def without_quantifiers(self, formula: str, sorts: Sorts | None = None) -> str | None:
        """An equivalent formula, if Z3 finds one."""
        context, effort = self.backend.context, _EFFORT_TO_ELIMINATE
        term = z3.parse_smt2_string(_asserting(formula, sorts or self.sorts), ctx=context)
        for tactics in (("simplify", "qe-light"), ("qe2", "simplify"), ("qe", "simplify")):
            if (result := self._rewritten(term, tactics, effort)) is None:
                self.left -= _COST_OF_AN_ELIMINATION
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
        solver = z3.Then(*tactics, ctx=context).solver()
        solver.set(ctrl_c=False)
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
                own = z3.Solver(ctx=self.backend.context)
                own.set(ctrl_c=False)
                self.backend.load(own, _asserting(formula, self.sorts))
                yield not self.backend.check(own, effort=5 * _EFFORT_FOR_A_PLAIN_QUERY)
                continue
            solver.push()
            self.backend.load(solver, f"(assert {formula})")
            yield not self.backend.check(
                solver, effort=5 * _EFFORT_FOR_A_PLAIN_QUERY, brief=_is_easy(formula)
            )
            solver.pop()


def _has_quantifiers(formula: str) -> bool:
    return "(exists " in formula or "(forall " in formula


def _is_easy(formula: str) -> bool:
    """Such a query ends within its effort, so it needs no thread to keep Ctrl-C working."""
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
    """Z3 counts them for the whole context."""
    statistics = solver.statistics()
    return int(statistics.get_key_value("rlimit count")) if "rlimit count" in statistics.keys() else 0  # noqa: SIM118
