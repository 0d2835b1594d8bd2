"""The transition relations of the protocol and of a machine, as clauses that meet only in does[x]."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import TypeVar

from symcheck.model.machine import Action, Machine
from symcheck.solvers.cnf import Cnf, Variables
from symcheck.symbolic.decorations.regions import Region, Regions
from symcheck.symbolic.proofs import formulas

Key = TypeVar("Key")
Successor = tuple[Action | None, Region]
"""What the role does, which is None on a silent edge, and where that leads."""
Row = tuple[Region, int, list[Successor]]
"""A region, with its steps from the one with this index on. A region with very many has several rows."""
RowsByKey = dict[Key, list[Row]]
"""Some states, each with some rows of its decoration."""


def steps_of(region: Region, regions: Regions) -> list[Successor]:
    steps: list[Successor] = []
    for after in region.silent:
        steps.append((None, after))
    for action, edges in region.offers.items():
        for edge in edges:
            steps.append((action, regions[edge.target]))
    return steps


def parts_of(decorations: Mapping[Key, Iterable[Region]], regions: Regions) -> Iterator[RowsByKey[Key]]:
    """Split the steps of all pairs into parts of about `PART` steps. There is always at least one part."""
    most = formulas.PART
    part: RowsByKey[Key] = {}
    size = 0
    for state, decoration in decorations.items():
        for region in decoration:
            steps = steps_of(region, regions)
            for index in range(0, len(steps), most):
                if size >= most:
                    yield part
                    part, size = {}, 0
                some = steps[index : index + most]
                part.setdefault(state, []).append((region, index, some))
                size += len(some)
    yield part


def common(one: Collection[Key], other: Collection[Key]) -> list[Key]:
    """The keys that both have, in a fixed order, and in time that is linear in the smaller collection."""
    if len(other) < len(one):
        one, other = other, one
    return [key for key in one if key in other]


class ProtocolRows:
    """in[G] → one of G's edges, and an edge → does[x] ∧ next_in[G']."""

    def __init__(self, cnf: Cnf, role: str) -> None:
        self.cnf = cnf
        self.role = role
        self.does: Variables[Action | None] = Variables(cnf, "does", role)
        self._inside: dict[tuple[Region, int], int] = {}
        self._ways_into: dict[Region, list[int]] = {}

    def inside(self, row: Row) -> int:
        region, index, steps = row
        if (region, index) in self._inside:
            return self._inside[region, index]
        cnf = self.cnf
        inside = self._inside[region, index] = cnf.new("in", self.role, region)
        if len(steps) == 1:
            edges = [inside]
        else:
            edges = [cnf.new("edge", self.role, region, *step) for step in steps]
            cnf.add(-inside, *edges)
        for edge, (action, after) in zip(edges, steps, strict=True):
            cnf.clauses.append((-edge, self.does[action]))
            self._ways_into.setdefault(after, []).append(edge)
        return inside

    def add_way_into(self, region: Region, variable: int) -> None:
        self._ways_into.setdefault(region, []).append(variable)

    def next_in(self) -> dict[Region, int]:
        """Each next_in[G], once all rows are added. A region with one way in goes by that way's variable."""
        next_in = {}
        for region, ways in self._ways_into.items():
            if len(ways) == 1:
                next_in[region] = ways[0]
            else:
                next_in[region] = self.cnf.new("next_in", self.role, region)
                self.cnf.clauses += [(-way, next_in[region]) for way in ways]
        return next_in


class MachineRows:
    """at[s] ∧ does[x] → next_at[s'] for a transition, and → lacks[x's direction] where s has none."""

    def __init__(self, cnf: Cnf, machine: Machine, prefix: str = "") -> None:
        self.cnf = cnf
        self.machine = machine
        self.at: Variables[str] = Variables(cnf, f"{prefix}at", machine.role)
        self.next_at: Variables[str] = Variables(cnf, f"{prefix}next_at", machine.role)
        self.lacks: Variables[str] = Variables(cnf, f"{prefix}lacks", machine.role)
        self.lacking: dict[str, None] = {}
        """The states for which `lacks` can follow."""

    def add_transitions(self, does: Mapping[Action | None, int]) -> None:
        """Add the transitions of each state that has a variable, on each action that has one."""
        clauses, next_at = self.cnf.clauses, self.next_at
        for state, at in self.at.items():
            has = self.machine.outgoing[state]
            for action in has if len(has) <= len(does) else does:
                if action in has and action in does:
                    clauses.append((-at, -does[action], next_at[has[action].target]))
            if None in does:
                clauses.append((-at, -does[None], next_at[state]))

    def add_gaps(self, state: str, rows: list[Row], does: Mapping[Action | None, int]) -> None:
        """Add clauses for the actions of these rows that the state lacks.

        The gaps for all actions would be a dense table. A gap that is left out can only make the proof fail.
        """
        has = self.machine.outgoing[state]
        for _, _, steps in rows:
            for action, _ in steps:
                if action not in has and action is not None:
                    self.cnf.add(-self.at[state], -does[action], self.lacks[action.direction])
                    self.lacking[state] = None
