"""Lists what a walk's pairs violate, and which of its states may have a race."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from symcheck.model.limits import Deadline
from symcheck.model.machine import Action, Machine
from symcheck.model.question import Condition
from symcheck.symbolic.decorations.conditions import sends, violated
from symcheck.symbolic.decorations.regions import Region

Listed = dict[str, dict[Condition, Region]]
"""For a state, each condition that it violates, with a region of its decoration that shows it."""


def violations(
    machine: Machine,
    pairs: Mapping[str, Collection[Region]],
    required: Collection[Condition],
    deadline: Deadline,
) -> Listed:
    listed: Listed = {}
    for state, decoration in pairs.items():
        deadline.check()
        has = machine.outgoing[state]
        own_sends = None
        for region in decoration:
            if len(has) == 1 and has.keys() == region.offers.keys():
                continue  # The common case: the state and the region have the same single action.
            if own_sends is None:
                own_sends = sends(has)
            for condition in violated(machine, state, own_sends, region):
                if condition in required:
                    listed.setdefault(state, {}).setdefault(condition, region)
    return listed


def contested(machine: Machine, states: Collection[str]) -> dict[str, None]:
    """The states that have a receive and another action. Only they can have a race."""
    return {
        state: None
        for state in states
        if len(machine.outgoing[state]) > 1 and not all(x.is_send for x in machine.outgoing[state])
    }


def mixed(machine: Machine, states: Collection[str]) -> list[str]:
    """The states that have both a receive and a send."""
    return [state for state in contested(machine, states) if sends(machine.outgoing[state])]


def forbidden_sends(
    machine: Machine, allowed: Mapping[str, Collection[Action]], pairs: Collection[tuple[str, ...]]
) -> dict[str, tuple[str, ...]]:
    """Each s that is paired with a t that does not allow one of its sends, with that pair."""
    listed: dict[str, tuple[str, ...]] = {}
    for s, t in pairs:
        if any(send not in allowed[t] for send in sends(machine.outgoing[s])):
            listed.setdefault(s, (s, t))
    return listed
