"""Whole systems with Z3: unrolling finds a failure; it or Spacer proves that there is none."""

from __future__ import annotations

from itertools import count
from typing import Any

import z3

from symcheck.model.meter import Z3_IS_SPENT, OverBudget
from symcheck.model.network import Queue
from symcheck.model.protocol import Protocol
from symcheck.model.question import Condition, FailingWalk, Question, Watch
from symcheck.solvers.arithmetic import any_of
from symcheck.solvers.z3_backend import Z3
from symcheck.symbolic.decorations.regions import Regions
from symcheck.symbolic.system.transition_system import Numbers, TransitionSystem

# Most failures are shallow, and unrolling finds those sooner than Spacer does.
_DEPTH_BEFORE_SPACER = 16


class _Effort:
    """A budget that Z3's steps and the characters of its input both draw on."""

    def __init__(self, backend: Z3, budget: int) -> None:
        self.backend = backend
        self.left = budget
        self._counted = 0

    def load(self, solver: Any, lines: list[str]) -> None:
        text = "\n".join(lines)
        self._spend(len(text) // 4)
        self.backend.load(solver, text)

    def check(self, solver: Any, *names: str, share: float = 1) -> bool:
        assumptions = (z3.Bool(name, self.backend.context) for name in names)
        try:
            return self.backend.check(solver, *assumptions, effort=int(self.left * share))
        finally:
            if self.backend.is_idle:
                counted = dict(iter(solver.statistics())).get("rlimit count", self._counted)
                self.left -= counted - self._counted
                self._counted = counted

    def _spend(self, steps: int) -> None:
        self.left -= steps
        if self.left <= 0:
            raise OverBudget(Z3_IS_SPENT)


def search(question: Question, views: dict[str, Regions], backend: Z3, budget: int) -> FailingWalk | None:
    """A walk that fails, or None if the system holds. Raises `OverBudget` past the budget."""
    effort = _Effort(backend, budget)
    unrolling = _Unrolling(TransitionSystem(question, views, bits=True), effort)
    for depth in count():
        if walk := unrolling.deepen():
            return walk
        if not unrolling.frontier:
            break
        if depth == _DEPTH_BEFORE_SPACER and _has_cycle(question.protocol):
            try:
                # Spacer generalises far better over integers than over bit vectors.
                if _spacer_proves(TransitionSystem(question, views, bits=False), effort):
                    break
            except OverBudget:
                pass  # What is left of the budget may still find a failure.
    return None


class _Unrolling:
    """All walks, one more step at a time."""

    def __init__(self, system: TransitionSystem, effort: _Effort) -> None:
        self.system = system
        self.effort = effort
        self.solver = effort.backend.solver("QF_FD")
        self.depth = 0
        self.frontier = {system.protocol.root: "true"}
        """The subterms that a walk of this length can be at, each with a term that says that it is."""
        self.position = system.initial()
        self.branch = Numbers(max(map(len, system.protocol.edges)))

    def deepen(self) -> FailingWalk | None:
        system, k, at = self.system, self.depth, self.position
        after, sorts = system.variables(f"_{k + 1}")
        sorts += [(f"branch_{k}", self.branch.sort), (f"pick_{k}", system.watch_sort.sort)]
        lines = [f"(declare-const {name} {sort})" for name, sort in sorts]

        def define(name: str, term: str) -> str:
            lines.append(f"(declare-const {name} Bool) (assert (= {name} {term}))")
            return name

        failures: dict[tuple[Condition, str], list[str]] = {}
        arrivals: dict[int, list[str]] = {}
        moved: dict[str | Queue, list[str]] = {role: [] for role in at.states}
        for subterm, here in self.frontier.items():
            self.effort.backend.deadline.check()
            for kind, term in system.failures_at(subterm, at).items():
                failures.setdefault(kind, []).append(f"(and {here} {term})")
            for index, edge in enumerate(system.protocol.edges[subterm]):
                step, chosen = system.step(edge, at, f"pick_{k}"), self.branch.among(f"branch_{k}", [index])
                for kind, term in step.failures.items():
                    failures.setdefault(kind, []).append(f"(and {here} {chosen} {term})")
                taken = define(f"take_{k}_{subterm}_{index}", f"(and {here} {chosen} {step.allowed})")
                arrivals.setdefault(edge.target, []).append(taken)
                for role, term in step.states.items():
                    moved[role].append(taken)
                    lines.append(f"(assert (=> {taken} (= {after.states[role]} {term})))")
        lines += (f"(assert (or {any_of(moved[r])} (= {after.states[r]} {at.states[r]})))" for r in moved)
        lines.append(f"(assert (= {after.watch} {system.watch_after(at, f'pick_{k}')}))")
        flags = {
            kind: define(f"fails_{k}_{n}", any_of(terms)) for n, (kind, terms) in enumerate(failures.items())
        }
        fails = define(f"fails_{k}", any_of(flags.values()))
        self.frontier = {g: define(f"at_{k + 1}_{g}", any_of(ways)) for g, ways in arrivals.items()}
        self.effort.load(self.solver, lines)
        if self.effort.check(self.solver, fails):
            return self._walk(flags)
        self.depth, self.position = k + 1, after
        return None

    def _walk(self, flags: dict[tuple[Condition, str], str]) -> FailingWalk:
        model = self.solver.model()
        values = {declaration.name(): model[declaration] for declaration in model.decls()}

        def number(name: str) -> int:
            return int(values[name].as_long()) if name in values else 0

        condition, role = next(kind for kind, flag in flags.items() if z3.is_true(values.get(flag)))
        on_an_edge = condition in (Condition.RECEIVE_EXHAUSTIVITY, Condition.RECEIVE_VALIDITY)
        edges, watch, subterm = [], None, self.system.protocol.root
        for k in range(self.depth + on_an_edge):
            edges.append(self.system.protocol.edges[subterm][number(f"branch_{k}")])
            subterm = edges[-1].target
            if k < self.depth and (pick := number(f"pick_{k}")):
                watch = Watch(k, *self.system.watches[pick])
        return FailingWalk(condition, role, tuple(edges), watch)


def _spacer_proves(system: TransitionSystem, effort: _Effort) -> bool:
    """Whether the walk's Horn clauses, with a predicate for each subterm, have a safe invariant."""
    at, sorts = system.variables("")
    bound = " ".join(f"({name} {sort})" for name, sort in [*sorts, ("pick", system.watch_sort.sort)])

    def reached(subterm: int, states: dict[str | Queue, str], watch: str) -> str:
        return f"(G{subterm} {' '.join(states.values())} {watch})"

    solver = effort.backend.solver("HORN")
    signature = " ".join(sort for _, sort in sorts)
    effort.load(solver, [f"(declare-fun G{g} ({signature}) Bool)" for g in system.protocol.subterms])
    effort.load(solver, [f"(assert {reached(system.protocol.root, *system.initial())})"])
    for subterm, choice in enumerate(system.protocol.edges):
        here, failures = reached(subterm, *at), list(system.failures_at(subterm, at).values())
        rules = []
        for edge in choice:
            step = system.step(edge, at, "pick")
            failures += step.failures.values()
            rules.append(
                (step.allowed, reached(edge.target, at.states | step.states, system.watch_after(at, "pick")))
            )
        rules.append((any_of(failures), "false"))
        effort.load(solver, [f"(assert (forall ({bound}) (=> (and {here} {a}) {b})))" for a, b in rules])
    return effort.check(solver, share=0.75)


def _has_cycle(protocol: Protocol) -> bool:
    """Without one, unrolling ends by itself, and is a proof."""
    waiting = [len(edges) for edges in protocol.entering]
    free = [subterm for subterm, ways in enumerate(waiting) if not ways]
    for subterm in free:
        for edge in protocol.edges[subterm]:
            waiting[edge.target] -= 1
            if not waiting[edge.target]:
                free.append(edge.target)
    return len(free) < len(waiting)
