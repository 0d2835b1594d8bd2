"""A window: the regions of a protocol near a machine's faults, and the states that could matter there.

It spreads by breadth-first search from each fault, both ways. It is the abstraction that `search.py` refines.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import islice

from symcheck.mend.specification import Specification
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.protocol import Interaction
from symcheck.symbolic.decorations.regions import Region

Cell = tuple[str, Region]
"""A state, and a region that decorates it."""
Ways = dict[Cell, tuple[Cell, Transition | None] | None]
"""Each cell of a machine, nearest first, with the cell and the transition before it on a shortest way."""
_RegionEdge = tuple[Region, Action | None, Region]

# How many steps a window first takes in on each side of a fault. It is small, since widening doubles it.
_FIRST_STEPS = 4
# A state with no steps can serve as the end. Such states are much alike, so a few of each kind take part.
_RESTING_STATES = 3
# Once the role's view is no more than so many times the window, the window saves too little.
_LEAST_SAVING = 3


class Window:
    def __init__(self, specification: Specification, machine: Machine) -> None:
        self.specification = specification
        self.machine = machine
        self.ways = self._decorate(machine)
        self.part: dict[Region, dict[Action, list[Interaction]]] = {}
        self.actions: set[Action] = set()
        self.near: set[str] = set()
        """The states that decorate the window, in the machine or in a repair that was tried."""
        self._centres: dict[Cell, list[Action]] = {}
        self._tried = [self.ways]
        self.steps = _FIRST_STEPS

    def take_in(self, machine: Machine, faulty: Collection[str]) -> None:
        """Add what is around the faulty states of a machine. If that is nothing new, look further."""
        ways = self.ways if machine is self.machine else self._decorate(machine)
        self._tried = [self.ways, ways]
        size, met = self._size, dict.fromkeys(faulty, 0)
        for state, region in ways:
            if state in met:
                has = machine.outgoing[state]
                lacked = [x for x in region.offers if x not in has]
                sends_wrongly = any(x.is_send and region.cannot_reach(x) for x in has)
                met[state] += 1
                if lacked or region.ends or sends_wrongly or met[state] <= self.steps:
                    self._centres[state, region] = lacked
        self._spread()
        if self._size == size:
            self.widen()

    def widen(self) -> None:
        self.steps *= 2
        self._spread()

    @property
    def is_narrow(self) -> bool:
        whole = len(self.specification.regions) + len(self.specification.interactions)
        return _LEAST_SAVING * max(self._size, self.steps) < whole

    def states(self, every: bool) -> list[str]:
        """The states near the faults or that nothing leads to, and where the window's actions take them.

        With `every`, all states that have one of those actions, so that any other needs an edit to serve.
        """
        machine, outgoing = self.machine, self.machine.outgoing
        entered = set() if every else {t.target for t in machine.transitions if t.target != t.source}
        chosen = self.near | {
            s for s in outgoing if s not in entered and not self.actions.isdisjoint(outgoing[s])
        }
        resting = [state for state in machine.states if not outgoing[state]]
        chosen.update(islice((s for s in resting if s not in self.decorated), _RESTING_STATES))
        chosen.update(islice((s for s in resting if s in machine.finals), _RESTING_STATES))
        pending, alphabet = list(chosen), set(self.specification.actions)
        while pending:
            for action, transition in outgoing[pending.pop()].items():
                # An action that the protocol lacks may be a slip for one of the window's.
                if (action in self.actions or action not in alphabet) and transition.target not in chosen:
                    chosen.add(transition.target)
                    pending.append(transition.target)
        return [state for state in machine.states if state in chosen]

    @cached_property
    def decorated(self) -> set[str]:
        return {state for state, _ in self.ways}

    @property
    def _size(self) -> int:
        return len(self.part) + sum(map(len, self.part.values()))

    def _spread(self) -> None:
        for (_, centre), lacked in self._centres.items():
            self.part.setdefault(centre, {})
            for forwards in (True, False):
                steps = self._around(centre, lacked, forwards)
                for region, action, after in islice(steps, self.steps + len(lacked)):
                    self.part.setdefault(after, {})
                    offers = self.part.setdefault(region, {})
                    if action:
                        offers[action] = region.offers[action]
                        self.actions.add(action)
        met = (state for ways in self._tried for state, region in ways if region in self.part)
        self.near.update(filter(self.machine.outgoing.__contains__, met))

    def _around(self, centre: Region, lacked: list[Action], forwards: bool) -> Iterator[_RegionEdge]:
        """The steps after or before a region, nearest first. A wide choice takes turns with what follows."""

        def neighbours(region: Region) -> Iterator[_RegionEdge]:
            return self.leaving(region) if forwards else iter(self._entering.get(region, ()))

        seen, pending = {centre}, deque([neighbours(centre)])
        if forwards:
            pending.extendleft(self.leaving(centre, [action]) for action in lacked)
        while pending:
            if step := next(pending[0], None):
                yield step
                if (other := step[2] if forwards else step[0]) not in seen:
                    seen.add(other)
                    pending.append(neighbours(other))
                pending.rotate(-1)
            else:
                pending.popleft()

    def leaving(self, region: Region, actions: Collection[Action] = ()) -> Iterator[_RegionEdge]:
        for action in actions or region.offers:
            for edge in region.offers[action]:
                yield region, action, self.specification.region_of[edge.target]
        for after in () if actions else region.silent:
            yield region, None, after

    @cached_property
    def _entering(self) -> dict[Region, list[_RegionEdge]]:
        table: dict[Region, list[_RegionEdge]] = {}
        for region in self.specification.regions:
            for step in self.leaving(region):
                table.setdefault(step[2], []).append(step)
        return table

    def _decorate(self, machine: Machine) -> Ways:
        cells = [(machine.initial, self.specification.root)]
        ways: Ways = {cells[0]: None}
        for cell in cells:
            self.specification.deadline.check()
            has = machine.outgoing[cell[0]]
            for _, action, region in self.leaving(cell[1]):
                transition = has.get(action) if action else None
                after = transition.target if transition else cell[0], region
                if (transition or not action) and after not in ways:
                    ways[after] = cell, transition
                    cells.append(after)
        return ways
