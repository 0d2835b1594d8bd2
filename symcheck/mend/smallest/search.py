"""A machine with the fewest states that passes `verify`, by one SAT query for each size that is tried.

As in graph colouring, a greedy clique gives a lower bound and breaks symmetry: regions that all conflict with
one another are pinned to a state each. The size rises from there in doubling strides until there is a
machine, and then falls by one until there is none.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from symcheck.mend.smallest.free_machine import FreeMachine
from symcheck.mend.specification import Specification
from symcheck.model.graphs import reachable
from symcheck.model.machine import Action
from symcheck.model.meter import OverBudget
from symcheck.solvers.z3_backend import Z3
from symcheck.symbolic.decorations.regions import Region, closure, joined

# Conflicts are quadratic to find, and any subset of the entries gives a sound bound.
_MOST_ENTRIES = 1_000
# Until there is some machine to show, no one size may take more than a second or so.
_EFFORT_FOR_A_FIRST_MACHINE = 5_000_000

Conflicts = dict[Region, set[Region]]
"""For each entry of the specification, the entries that no correct machine lets decorate the same state."""


class MachineTable(NamedTuple):
    initial: int
    moves: dict[int, dict[Action, int]]
    finals: set[int]


def ever_smaller(specification: Specification, z3: Z3) -> Iterator[MachineTable]:
    """Correct machines, each smaller than the one before. If it runs to its end, the last is the smallest."""
    conflicts = find_conflicts(specification)
    pinned = clique(conflicts)

    def attempt(size: int, effort: int | None = None) -> MachineTable | None:
        return _solve(_Pinned(specification, size, pinned, conflicts), z3, effort)

    least = size = len(pinned)
    best, stride = None, 1
    while best is None:
        with suppress(OverBudget):
            if (best := attempt(size, _EFFORT_FOR_A_FIRST_MACHINE * stride)) is None:
                least = size + 1
        size, stride = size + stride, stride * 2
    while best is not None:
        yield best
        best = attempt(len(best.moves) - 1) if len(best.moves) > least else None


def find_conflicts(specification: Specification) -> Conflicts:
    """The conflicts from a send or a race, passed backwards as in table-filling minimisation of a DFA."""
    entries = {entry: joined(closure([entry])) for entry in specification.entries[:_MOST_ENTRIES]}
    offering: dict[Action, list[Region]] = {}
    before: dict[Region, dict[Action, list[Region]]] = {entry: {} for entry in entries}
    for entry, whole in entries.items():
        for x, edges in whole.offers.items():
            offering.setdefault(x, []).append(entry)
            for after in specification.after(edges):
                if after in before:
                    before[after].setdefault(x, []).append(entry)

    conflicts: Conflicts = {entry: set() for entry in entries}
    pending: list[tuple[Region, Region]] = []
    overtakers = specification.overtakers(specification.interactions, set(specification.actions))

    def separate(one: Region, others: list[Region]) -> None:
        for other in others:
            if other not in conflicts[one]:
                conflicts[one].add(other)
                conflicts[other].add(one)
                pending.append((one, other))

    for entry, whole in entries.items():
        specification.deadline.check()
        early = {y for edges in whole.offers.values() for e in edges for y in overtakers[e]}
        for x, others in offering.items():
            if x in early or (x.is_send and whole.cannot_reach(x)):
                separate(entry, others)
    # A machine is deterministic, so two entries that one action leads into a conflict have one too.
    while pending:
        specification.deadline.check()
        one, other = pending.pop()
        for x, earlier in before[one].items():
            for entry in earlier:
                separate(entry, before[other].get(x, []))
    return conflicts


def clique(conflicts: Conflicts) -> list[Region]:
    """Entries that all conflict with one another, chosen greedily. Each needs a state of its own."""
    chosen: list[Region] = []
    for entry in sorted(conflicts, key=lambda entry: -len(conflicts[entry])):
        if conflicts[entry].issuperset(chosen):
            chosen.append(entry)
    return chosen


class _Pinned(FreeMachine):
    """State i is decorated by the clique's ith entry, and so by none that conflicts with it."""

    def __init__(
        self, specification: Specification, size: int, pinned: list[Region], conflicts: Conflicts
    ) -> None:
        self._excluded = [conflicts[region] for region in pinned]
        super().__init__(specification, size)
        for state, region in enumerate(pinned):
            self.cnf.add(self.d[region][state])
        self.order(range(len(pinned), size))

    def may_decorate(self, state: int, region: Region) -> bool:
        return state >= len(self._excluded) or region not in self._excluded[state]


def _solve(free: FreeMachine, z3: Z3, effort: int | None) -> MachineTable | None:
    specification = free.specification
    initial = free.d[specification.root]
    free.cnf.add(*initial.values())
    session = z3.open(free.cnf)
    if not session.solve(effort=effort):
        return None

    def chosen(options: dict[int, int]) -> int:
        return next(state for state, variable in options.items() if variable in true)

    def following(pair: tuple[int, Region]) -> Iterator[tuple[int, Region]]:
        state, region = pair
        yield from ((state, after) for after in region.silent)
        for x, edges in region.offers.items():
            yield from ((chosen(free.go[state, x]), after) for after in specification.after(edges))

    true = session.true_among([*initial.values(), *(v for go in free.go.values() for v in go.values())])
    # Only what the real decorations call for is kept, so no transition or final mark is needless.
    table = MachineTable(chosen(initial), {}, set())
    for state, region in reachable([(table.initial, specification.root)], following):
        table.moves.setdefault(state, {}).update((x, chosen(free.go[state, x])) for x in region.offers)
        if region.ends:
            table.finals.add(state)
    return table
