"""Where each step of a trace is written: in its role's machine, or else in the protocol."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

from symcheck.execution.behaviour import Canonical
from symcheck.model.data import with_values
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.result import Result, Violation
from symcheck.model.source import Location

_Step = TypeVar("_Step", Interaction, Transition)


def places_of(violation: Violation, result: Result) -> list[Location | None]:
    """Where several steps are alike, it is one of the core, or else the first."""
    if violation.places:
        return list(violation.places)
    trace, core = violation.trace or (), {item.location for item in violation.core or ()}
    machines = [] if result.precondition else list(result.machines)
    machines += [result.supertype] if result.precondition == "supertype" and result.supertype else []
    words: dict[str, list[Action]] = {}
    for (role, action), values in zip(trace, violation.values or [()] * len(trace), strict=True):
        label = action.label.removesuffix(with_values("", values))
        words.setdefault(role, []).append(action._replace(label=label))
    given = {machine.role: machine for machine in machines}
    places = {
        role: iter(
            _in_machine(given[role], word, core)
            if role in given
            else _in_protocol(result.protocol, role, word, core)
        )
        for role, word in words.items()
    }
    return [next(places[role], None) for role, _ in trace]


def _in_machine(machine: Machine, word: list[Action], core: set[Location | None]) -> list[Location | None]:
    leaving: dict[tuple[str, Action], list[Transition]] = {}
    for transition in machine.transitions:
        leaving.setdefault((transition.source, transition.action), []).append(transition)
    state, places = machine.initial, []
    for action in word:
        if (step := _likeliest(leaving.get((state, action), ()), core)) is None:
            break
        state = step.target
        places.append(step.location)
    return places


def _in_protocol(
    protocol: Protocol, role: str, word: list[Action], core: set[Location | None]
) -> list[Location | None]:
    canonical, places = Canonical(protocol, role), []
    state = canonical.initial
    for action in word:
        if (
            edge := _likeliest((e for e in canonical.offers(state) if e.seen_by(role) == action), core)
        ) is None:
            break
        state = canonical.moves(state)[action]
        places.append(edge.location)
    return places


def _likeliest(steps: Iterable[_Step], core: set[Location | None]) -> _Step | None:
    return min(steps, key=lambda step: step.location not in core, default=None)
