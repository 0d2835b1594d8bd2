"""One graph for endless loops and their tails, where they have guards and registers.

This is a product of parallel components under a round-robin schedule. A component runs until it is in an
endless loop. It stays there, and a new one starts at the loop's tail. Components share no role, so any order
of their messages allows the same executions, if each gets its turns.

`interleaving` lets a tail finish first, and a loop finish its lap. With guards, neither may ever happen. So
here a component gives up its turn whenever it jumps back, and a state says where each one is. Two of them may
run the same statements, so each has its own registers, which start as copies of its predecessor's.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from symcheck.formats.scribble.refinements import Refiner
from symcheck.formats.scribble.scopes import Assignments
from symcheck.formats.scribble.tails import SIDE_BY_SIDE
from symcheck.model.data import Data
from symcheck.model.graphs import Numbering
from symcheck.model.limits import Limits
from symcheck.model.protocol import Draft
from symcheck.model.terms import Term, named

# A state counts as one more interaction against the size limit for each so many components in it.
_COMPONENTS_PER_UNIT = 100


class _ProductState(NamedTuple):
    subterms: tuple[int, ...]
    """Where each component is. Only the last can be outside an endless loop, or at its end."""
    turn: int


class ParallelComponents:
    def __init__(self, refiner: Refiner, tails: dict[int, int], limits: Limits) -> None:
        self.refiner = refiner
        self.limits = limits
        self.edges: list[list[Draft]] = []
        self.tails: dict[int, int] = {}
        """For each subterm in an endless loop, the subterm at which the next component starts."""
        for subterm, (points, _) in enumerate(refiner.subterms):
            self.edges.append(list(refiner.leaving(subterm)))
            # A component that starts at a jump has yet to make that jump's assignments, so it cannot hand on.
            has_begun = all(refiner.points[point].message or refiner.points[point].owner for point in points)
            if has_begun and all(point in tails for point in points):
                self.tails[subterm] = refiner.enter(tuple(sorted({tails[point] for point in points})))
        self._registers = set(refiner.scopes.written)
        self._copies: dict[tuple[str, int], str] = {}
        self._live = self._live_registers()
        self.initial: Assignments = dict(refiner.initial)

    def run(self) -> list[Draft]:
        """The interactions of the protocol. Subterm 0 is the start."""
        subterms, handed = self._started((0,), self.refiner.initial)
        # A register that nothing has set yet has nothing to hand on.
        self.initial |= {register: term for register, term in handed.items() if not term.names}
        states = Numbering[_ProductState]()
        states.number(_ProductState(subterms, 0))
        drafts: list[Draft] = []
        size = 0
        for source, state in enumerate(states.nodes):
            for edge in self.edges[state.subterms[state.turn]]:
                after, data = self._step(state, edge)
                drafts.append(edge._replace(source=source, target=states.number(after), data=data))
                size += 1 + len(after.subterms) // _COMPONENTS_PER_UNIT
                self.limits.enforce("size", size, edge.location, SIDE_BY_SIDE)
        return drafts

    def _step(self, state: _ProductState, edge: Draft) -> tuple[_ProductState, Data]:
        assert edge.data is not None
        subterms, turn = state
        subterms = (*subterms[:turn], edge.target, *subterms[turn + 1 :])
        guard = edge.data.guard and self._term_in(turn, edge.data.guard)
        updates = {
            self._register_in(turn, name): self._term_in(turn, term) for name, term in edge.data.updates
        }
        if turn == len(subterms) - 1:
            subterms, handed = self._started(subterms, updates)
            updates |= handed
        # Every cycle has an edge that leads to no higher number, so no component keeps its turn for ever.
        if edge.target <= edge.source or not self.edges[edge.target]:
            turn += 1
            if turn == len(subterms) or not self.edges[subterms[turn]]:
                turn = 0
        return _ProductState(subterms, turn), replace(edge.data, guard=guard, updates=tuple(updates.items()))

    def _started(
        self, subterms: tuple[int, ...], updates: Assignments
    ) -> tuple[tuple[int, ...], Assignments]:
        """Start a new component while the last is in an endless loop. Also gives its registers' values."""
        handed: Assignments = {}
        while subterms[-1] in self.tails:
            tail, component = self.tails[subterms[-1]], len(subterms)
            for register in sorted(self._live[tail]):
                earlier = self._register_in(component - 1, register)
                value = handed.get(earlier) or updates.get(earlier) or named(earlier)
                handed[self._register_in(component, register)] = value
            subterms = (*subterms, tail)
        return subterms, handed

    def _live_registers(self) -> list[set[str]]:
        """Live-variable analysis: for each subterm, the registers that can be read before they are set."""
        live: list[set[str]] = [set() for _ in self.edges]
        before: list[list[tuple[int, set[str]]]] = [[] for _ in self.edges]
        for subterm, tail in self.tails.items():
            before[tail].append((subterm, set()))
        for source, edges in enumerate(self.edges):
            for edge in edges:
                assert edge.data is not None
                live[source] |= {name for term in edge.data.terms for name in term.names} & self._registers
                before[edge.target].append((source, {register for register, _ in edge.data.updates}))
        pending = [(subterm, register) for subterm, registers in enumerate(live) for register in registers]
        while pending:
            subterm, register = pending.pop()
            for source, updated in before[subterm]:
                if register not in updated and register not in live[source]:
                    live[source].add(register)
                    pending.append((source, register))
        return live

    def _register_in(self, component: int, register: str) -> str:
        if component == 0:
            return register
        if (register, component) not in self._copies:
            self._copies[register, component] = self.refiner.scopes.another(register)
        return self._copies[register, component]

    def _term_in(self, component: int, term: Term) -> Term:
        registers = sorted(name for name in term.names if name in self._registers)
        return term.substituted(
            {register: named(self._register_in(component, register)) for register in registers}
        )
