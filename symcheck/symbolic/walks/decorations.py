"""Decorations, by a breadth-first search of the *synchronous product* of machines and a role's regions.

Each pair that is found keeps the word that leads to it, so that the solver can confirm it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from symcheck.model.limits import Deadline
from symcheck.model.machine import Action, Machine
from symcheck.symbolic.decorations.regions import Region, Regions

State = TypeVar("State", str, tuple[str, ...])


@dataclass(slots=True, eq=False)
class Visit:
    """A word of the role: that of `parent`, and then `action`. The empty word has neither."""

    parent: Visit | None
    action: Action | None
    state: str | tuple[str, ...]
    """Where the word takes the machine, or each of several."""
    regions: list[Region]
    """Where the word can take the protocol. A region that an earlier word has shown may be left out."""

    @property
    def states(self) -> tuple[str, ...]:
        return (self.state,) if isinstance(self.state, str) else self.state


VisitsByState = dict[State, dict[Region, Visit]]
"""For each state, the regions of its decoration, each with the word that shows it."""


def decorate(machine: Machine, regions: Regions, deadline: Deadline) -> VisitsByState[str]:
    def follow(state: str, action: Action) -> str | None:
        step = machine.outgoing[state].get(action)
        return step.target if step else None

    return _walk(machine.initial, follow, regions, deadline)


def triples(
    machine: Machine, supertype: Machine, regions: Regions, deadline: Deadline
) -> VisitsByState[tuple[str, ...]]:
    """For each state of the machine and of the supertype, the regions that share a word with both."""

    def follow(states: tuple[str, ...], action: Action) -> tuple[str, ...] | None:
        s, t = states
        below, above = machine.outgoing[s].get(action), supertype.outgoing[t].get(action)
        return (below.target, above.target) if below and above else None

    return _walk((machine.initial, supertype.initial), follow, regions, deadline)


def _walk(
    initial: State, follow: Callable[[State, Action], State | None], regions: Regions, deadline: Deadline
) -> VisitsByState[State]:
    empty_word = Visit(None, None, initial, [regions[0]])
    d = {initial: {regions[0]: empty_word}}
    pending = deque([(initial, empty_word)])
    while pending:
        deadline.check()
        state, visit = pending.popleft()
        longer: dict[Action, Visit] = {}
        # The list grows as the loop goes, until it is closed under silent edges.
        for region in visit.regions:
            for after in region.silent:
                if after not in d[state]:
                    d[state][after] = visit
                    visit.regions.append(after)
            for action, edges in region.offers.items():
                target = follow(state, action)
                if target is None:
                    continue
                decoration = d.setdefault(target, {})
                for edge in edges:
                    after = regions[edge.target]
                    if after in decoration:
                        continue
                    if action not in longer:
                        longer[action] = Visit(visit, action, target, [])
                        pending.append((target, longer[action]))
                    decoration[after] = longer[action]
                    longer[action].regions.append(after)
    return d
