"""Whole systems under full grounding, by *bounded model checking* with Z3.

The search is unrolled one step at a time, and an incremental solver is asked whether it fails at that depth.
Without a cycle the walks run out, which is a proof. With one, *Spacer* looks for an inductive invariant.
"""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter
from itertools import count
from typing import Any

import z3

from symcheck.model.meter import Z3_IS_SPENT, Meter, OverBudget
from symcheck.model.protocol import Protocol
from symcheck.model.question import Condition, FailingWalk, Question, Watch
from symcheck.solvers.arithmetic import any_of
from symcheck.solvers.z3_backend import Z3
from symcheck.symbolic.blocking import Blockable
from symcheck.symbolic.decorations.regions import Regions
from symcheck.symbolic.system.transition_system import Numbers, TransitionSystem

# Most failures are shallow, and bounded model checking finds those sooner than Spacer does.
_DEPTH_BEFORE_SPACER = 16
# Spacer gets only this share of the steps that are left, so that the rest can still find a deeper failure.
_SPACERS_SHARE = 0.75
# The input is charged by its length, so that the budget also bounds a formula that is large but easy.
_CHARACTERS_FOR_A_STEP = 4


class _MeteredZ3:
    """Z3, with its own steps and the characters of its input charged to one meter."""

    def __init__(self, backend: Z3, budget: int) -> None:
        self.backend = backend
        self.meter = Meter(budget)
        self._counted = 0

    def load(self, solver: Any, lines: list[str]) -> None:
        text = "\n".join(lines)
        self.meter.charge(len(text) // _CHARACTERS_FOR_A_STEP)
        if self.meter.left <= 0:  # Not even a step is left to solve it.
            raise OverBudget(Z3_IS_SPENT)
        self.backend.load(solver, text)

    def check(self, solver: Any, *names: str, share: float = 1) -> bool:
        assumptions = (z3.Bool(name, self.backend.context) for name in names)
        try:
            return self.backend.check(solver, *assumptions, effort=int(self.meter.left * share))
        finally:
            if self.backend.is_idle:
                counted = dict(iter(solver.statistics())).get("rlimit count", self._counted)
                self.meter.charge(counted - self._counted)
                self._counted = counted


def search(question: Question, views: dict[str, Regions], backend: Z3, budget: int) -> FailingWalk | None:
    """A walk that fails, or None if the system holds. Raises `OverBudget` past the budget."""
    metered = _MeteredZ3(backend, budget)
    checker = _BoundedModelChecker(TransitionSystem(question, views, bits=True), metered)
    for depth in count():
        if walk := checker.deepen():
            return walk
        if not checker.frontier:
            break
        if depth == _DEPTH_BEFORE_SPACER and _has_cycle(question.protocol):
            try:
                # Spacer generalises far better over integers than over bit vectors.
                if _spacer_proves(TransitionSystem(question, views, bits=False), metered):
                    break
            except OverBudget:
                pass  # What is left of the budget may still find a failure.
    return None


class _BoundedModelChecker:
    """Holds all walks of `depth` steps in one incremental solver."""

    def __init__(self, system: TransitionSystem, metered: _MeteredZ3) -> None:
        self.system = system
        self.metered = metered
        self.solver = metered.backend.solver("QF_FD")
        self.depth = 0
        self.frontier = {system.protocol.root: "true"}
        """The subterms that a walk of this length can be at, each with a term that says that it is."""
        self.position = system.initial()
        self.branch = Numbers(max(map(len, system.protocol.edges)))

    def deepen(self) -> FailingWalk | None:
        """Unroll one more step, and return a walk that fails there, if one does."""
        system, k, at = self.system, self.depth, self.position
        after, sorts = system.variables(f"_{k + 1}")
        sorts += [(f"branch_{k}", self.branch.sort), (f"pick_{k}", system.watch_sort.sort)]
        lines = [f"(declare-const {name} {sort})" for name, sort in sorts]

        def define(name: str, term: str) -> str:
            lines.append(f"(declare-const {name} Bool) (assert (= {name} {term}))")
            return name

        failures: dict[tuple[Condition, str], list[str]] = {}
        arrivals: dict[int, list[str]] = {}
        moved: dict[Blockable, list[str]] = {role: [] for role in at.states}
        for subterm, here in self.frontier.items():
            self.metered.backend.deadline.check()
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
        self.metered.load(self.solver, lines)
        if self.metered.check(self.solver, fails):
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


def _spacer_proves(system: TransitionSystem, metered: _MeteredZ3) -> bool:
    """Whether the walk's Horn clauses, with a predicate for each subterm, have a safe invariant."""
    at, sorts = system.variables("")
    bound = " ".join(f"({name} {sort})" for name, sort in [*sorts, ("pick", system.watch_sort.sort)])

    def reached(subterm: int, states: dict[Blockable, str], watch: str) -> str:
        return f"(G{subterm} {' '.join(states.values())} {watch})"

    solver = metered.backend.solver("HORN")
    signature = " ".join(sort for _, sort in sorts)
    metered.load(solver, [f"(declare-fun G{g} ({signature}) Bool)" for g in system.protocol.subterms])
    metered.load(solver, [f"(assert {reached(system.protocol.root, *system.initial())})"])
    for subterm, choice in enumerate(system.protocol.edges):
        here, failures = reached(subterm, *at), list(system.failures_at(subterm, at).values())
        rules = []
        for edge in choice:
            step = system.step(edge, at, "pick")
            failures += step.failures.values()
            after = reached(edge.target, at.states | step.states, system.watch_after(at, "pick"))
            rules.append((step.allowed, after))
        rules.append((any_of(failures), "false"))
        metered.load(solver, [f"(assert (forall ({bound}) (=> (and {here} {a}) {b})))" for a, b in rules])
    return metered.check(solver, share=_SPACERS_SHARE)


def _has_cycle(protocol: Protocol) -> bool:
    before = {g: [edge.source for edge in edges] for g, edges in enumerate(protocol.entering)}
    try:
        TopologicalSorter(before).prepare()
    except CycleError:
        return True
    return False
