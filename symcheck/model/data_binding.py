"""What reading a machine in the light of a protocol needs only if the machine has data."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from symcheck.model.data import NO_DATA, Data, sorts_of, value_variables
from symcheck.model.errors import InputError
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.protocol import Interaction
from symcheck.model.terms import Term, joined


def require_same_values(
    steps: Iterable[tuple[Action, Transition]], alphabet: Mapping[Action, Interaction], authority: str
) -> None:
    """Refuse a transition whose values are not those of its message. Each comes with its action."""
    strays: dict[Action, Transition] = {}
    for action, step in steps:
        sorts = (step.data or NO_DATA).sorts
        if edge := alphabet.get(action):
            if sorts not in ((), sorts_of(edge.payload)):
                message = f"{action} has the values ({', '.join(sorts)}) here, but carries ({edge.payload})"
                raise InputError(f"{message} in {authority}", step.location, related=[edge.location])
        else:
            earlier = strays.setdefault(action, step)
            if (earlier.data or NO_DATA).sorts != sorts:
                message = f"{authority} has no {action}, and these two transitions give it different values"
                raise InputError(message, step.location, related=[earlier.location])


def other_values(listed: list[Data], payload: str, machine: Machine) -> Data:
    """The data of a wildcard: a guard that holds just where no guard of the `listed` transitions does."""
    rest = Data(value_variables(payload, machine.registers))
    either = joined("or", filter(None, (data.guard_over(rest.names) for data in listed)))
    return replace(rest, guard=Term("not", (either,)))
