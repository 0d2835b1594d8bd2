"""Full grounding: the conditions as *Horn clauses*, whose *least model* the solver finds.

Each cell of a grid, such as d[s,G] for a state and a subterm, gets a variable, and each step from one cell to
another is a clause. So the least model holds the cells that are reached, and the faults that they imply. See
`encodings/decorations.md` and `encodings/implementability.md`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import product
from math import prod
from typing import Any, TypeVar, cast

from symcheck.model.errors import Undecided
from symcheck.model.limits import Deadline
from symcheck.model.machine import Machine
from symcheck.model.progress import PROGRESS
from symcheck.model.question import Condition, Fault, Question
from symcheck.solvers.cnf import Cnf
from symcheck.solvers.solver import Solver
from symcheck.symbolic.availability.messages import Race, awaited, races_after, races_from, wanted
from symcheck.symbolic.decorations.conditions import OF_COMMAND, PRINTED_SUBTYPE, sends, violated
from symcheck.symbolic.decorations.regions import Region, Regions

Cell = TypeVar("Cell", bound=tuple[Any, ...])

# Z3 needs about 1 kB a clause, and a cell has a few.
_LARGEST_GRID = 2_000_000
# Small roles share a solver call; past this many clauses a new one starts, to bound Z3's memory.
_BATCH = 20_000


class Horn:
    def __init__(self, deadline: Deadline) -> None:
        self.deadline = deadline
        self.cnf = Cnf(horn=True)
        self.faults: dict[Fault, int] = {}
        self.races: dict[int, list[tuple[Fault, Race]]] = {}
        """For a variable, the races that violate a condition if it is forced and they can happen."""

    def relation(
        self,
        name: tuple[str, str],
        initial: Cell,
        steps: Callable[[Cell], Iterable[Cell]],
        axes: Sequence[Collection[object]],
    ) -> dict[Cell, int]:
        """A variable for each cell that `axes` span: true for `initial`, and closed under `steps`."""
        size = prod(map(len, axes))
        if size > _LARGEST_GRID:
            raise Undecided(f"the full grid for {name[1]} has {size:,} cells; use --grounding pruned")
        cnf = self.cnf
        variables = {cast(Cell, cell): cnf.new(*name, *cell) for cell in product(*axes)}
        cnf.add(variables[initial])
        for cell, premise in variables.items():
            self.deadline.check()
            for after in steps(cell):
                if after != cell:
                    cnf.add(-premise, variables[after])
        return variables

    def forbid(self, fault: Fault, *premises: int) -> None:
        """The premises together are a violation."""
        if fault not in self.faults:
            self.faults[fault] = self.cnf.new("bad", *(part for part in fault if part is not None))
        self.cnf.add(*(-premise for premise in premises), self.faults[fault])

    def forbid_races(self, fault: Fault, races: Iterable[Race], *premises: int) -> None:
        """The premises together are a violation if one of the races can happen."""
        guarded = [(fault, race) for race in races]
        if not guarded:
            return
        guard = premises[0]
        if len(premises) > 1:
            guard = self.cnf.new("all_of", *premises)
            self.cnf.add(*(-premise for premise in premises), guard)
        self.races.setdefault(guard, []).extend(guarded)


def programs(question: Question, views: dict[str, Regions], solver: Solver) -> Iterator[Horn]:
    """The Horn clauses of a question, a few roles at a time."""
    horn = Horn(solver.deadline)
    for done, (role, regions) in enumerate(views.items()):
        PROGRESS.count(done, len(views), "roles")
        _encode(horn, question, role, regions, solver)
        if len(horn.cnf.clauses) > _BATCH or done + 1 == len(views):
            yield horn
            horn = Horn(solver.deadline)


def _encode(horn: Horn, question: Question, role: str, regions: Regions, solver: Solver) -> None:
    supertype = question.supertype
    if question.command == "check":
        _encode_protocol(horn, question, role, regions)
    elif supertype and question.rules == "paper":
        _encode_printed_subtype(horn, question, supertype, regions, solver)
    else:
        _encode_machine(horn, question, question.machine(role), regions)
        if supertype:
            _encode_subtype(horn, question.machine(role), supertype, regions)


def consequences(
    question: Question, views: dict[str, Regions], solver: Solver
) -> tuple[list[Fault], list[tuple[Fault, Race]]]:
    """The faults that are forced, and the races that are a fault if they can happen."""
    faults: list[Fault] = []
    races: list[tuple[Fault, Race]] = []
    for horn in programs(question, views, solver):
        forced = solver.forced(horn.cnf, [*horn.faults.values(), *horn.races])
        faults += (fault for fault, bad in horn.faults.items() if bad in forced)
        for guard, guarded in horn.races.items():
            if guard in forced:
                races += guarded
    return faults, races


def least_decorations(machine: Machine, regions: Regions, solver: Solver) -> dict[str, set[int]]:
    horn = Horn(solver.deadline)
    variables = _decorate(horn, machine, regions, "d")
    forced = solver.forced(horn.cnf, variables.values())
    d: dict[str, set[int]] = {}
    for (state, region), variable in variables.items():
        if variable in forced:
            d.setdefault(state, set()).add(region.subterm)
    return d


def _decorate(horn: Horn, machine: Machine, regions: Regions, kind: str) -> dict[tuple[str, Region], int]:
    """d[s,G]: the initial pair holds, and pairs are closed under silent edges and shared actions."""

    def steps(cell: tuple[str, Region]) -> Iterator[tuple[str, Region]]:
        state, region = cell
        has = machine.outgoing[state]
        for after in region.silent:
            yield state, after
        for action, edges in region.offers.items():
            if action in has:
                for edge in edges:
                    yield has[action].target, regions[edge.target]

    axes = [machine.states, regions.values()]
    return horn.relation((kind, machine.role), (machine.initial, regions[0]), steps, axes)


def _encode_machine(horn: Horn, question: Question, machine: Machine, regions: Regions) -> None:
    """The conditions on one machine: the paper's C1 for `verify`, and its C2' for `refine`."""
    role, required = machine.role, OF_COMMAND[question.command]
    d = _decorate(horn, machine, regions, "d")
    for state, has in machine.outgoing.items():
        own_sends, receives = sends(has), awaited(question, role, has)
        for region in regions.values():
            for condition in violated(machine, state, own_sends, region):
                if condition in required:
                    horn.forbid(Fault(condition, role, state), d[state, region])
            races = races_from(role, region.offers, has, receives, question.rules)
            horn.forbid_races(Fault(Condition.RECEIVE_VALIDITY, role, state), races, d[state, region])


def _encode_subtype(horn: Horn, machine: Machine, supertype: Machine, regions: Regions) -> None:
    """Send subtype validity, over triple[s,t,G]: one word leads to all three."""

    def steps(cell: tuple[str, str, Region]) -> Iterator[tuple[str, str, Region]]:
        s, t, region = cell
        for after in region.silent:
            yield s, t, after
        for action, edges in region.offers.items():
            below, above = machine.outgoing[s].get(action), supertype.outgoing[t].get(action)
            if below and above:
                for edge in edges:
                    yield below.target, above.target, regions[edge.target]

    initial = machine.initial, supertype.initial, regions[0]
    axes = [machine.states, supertype.states, regions.values()]
    for (s, t, _), triple in horn.relation(("triple", machine.role), initial, steps, axes).items():
        if any(send not in supertype.outgoing[t] for send in sends(machine.outgoing[s])):
            horn.forbid(Fault(Condition.SEND_SUBTYPE_VALIDITY, machine.role, s), triple)


def _encode_printed_subtype(
    horn: Horn, question: Question, supertype: Machine, regions: Regions, solver: Solver
) -> None:
    """The paper's C2, over paired[s,t] and the supertype's decorations."""
    role, machine = supertype.role, question.machine(supertype.role)
    decorated = least_decorations(supertype, regions, solver)

    def steps(cell: tuple[str, str]) -> Iterator[tuple[str, str]]:
        s, t = cell
        for action, below in machine.outgoing[s].items():
            if action in supertype.outgoing[t]:
                yield below.target, supertype.outgoing[t][action].target

    d = _decorate(horn, supertype, regions, "d_super")
    initial, axes = (machine.initial, supertype.initial), [machine.states, supertype.states]
    for (s, t), paired in horn.relation(("paired", role), initial, steps, axes).items():
        if t not in decorated:
            continue
        horn.deadline.check()
        has = machine.outgoing[s]
        own_sends, receives = sends(has), wanted(role, has, question.network)
        for region in regions.values():
            for condition in violated(machine, s, own_sends, region):
                if condition in PRINTED_SUBTYPE:
                    horn.forbid(Fault(condition, role, s), paired, d[t, region])
        for x in has:
            above = supertype.outgoing[t].get(x)
            if above and above.target in decorated:
                for region in regions.values():
                    races = races_after(role, x, region.subterm, receives, "paper")
                    fault = Fault(Condition.RECEIVE_VALIDITY, role, s)
                    horn.forbid_races(fault, races, paired, d[above.target, region])
            elif x.is_send:
                horn.forbid(Fault(Condition.SEND_SUBTYPE_VALIDITY, role, s), paired)


def _encode_protocol(horn: Horn, question: Question, role: str, regions: Regions) -> None:
    """The conditions of `check`, over pair[G,H]: one word of the role can lead to both."""

    def steps(pair: tuple[Region, Region]) -> Iterator[tuple[Region, Region]]:
        g, h = pair
        for after in g.silent:
            yield after, h
        for after in h.silent:
            yield g, after
        for action, (left,) in g.offers.items():
            for right in h.offers.get(action, ()):
                yield regions[left.target], regions[right.target]

    pairs = horn.relation(("pair", role), (regions[0], regions[0]), steps, [regions.values()] * 2)
    receives_of = {h: wanted(role, h.offers, question.network) for h in regions.values()}
    for g in regions.values():
        horn.deadline.check()
        sends_of_g = sends(g.offers)
        for h, receives_of_h in receives_of.items():
            if any(map(h.cannot_reach, sends_of_g)):
                horn.forbid(Fault(Condition.SEND_VALIDITY, role, None), pairs[g, h])
            if sends_of_g and receives_of_h and question.rules == "exact":
                horn.forbid(Fault(Condition.NO_MIXED_CHOICE, role, None), pairs[g, h])
            # A subterm's offers are all sends or all receives.
            if receives_of_h and not sends_of_g:
                races = races_from(role, g.offers, g.offers, receives_of_h, question.rules)
                horn.forbid_races(Fault(Condition.RECEIVE_VALIDITY, role, None), races, pairs[g, h])
