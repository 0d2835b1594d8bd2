"""Machines and protocols over the messages of an expansion, written with guards in place of those."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby

from symcheck.execution.data.expansion import Expansion
from symcheck.execution.data.stepping import Values
from symcheck.model.data import Data, value_variables
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.protocol import Draft, Protocol
from symcheck.model.terms import Term, constant, joined, named, sort_of


def folded_machine(machine: Machine, expansion: Expansion, protocol: Protocol) -> Machine:
    alike: dict[tuple[str, Action, str], list[Values]] = {}
    for step in machine.transitions:
        action, values = expansion.messages[machine.role, step.action]
        alike.setdefault((step.source, action, step.target), []).append(values)
    alphabet = protocol.alphabet(machine.role)
    return machine.with_transitions(
        Transition(*key, data=_only(some, alphabet[key[1]].payload if key[1] in alphabet else None))
        for key, some in alike.items()
    )


def folded_protocol(expanded: Protocol, expansion: Expansion, protocol: Protocol) -> Protocol:
    """A message that the expansion lacks stays as it is."""
    drafts = []
    for edge in expanded.interactions:
        send = Action(edge.receiver, "!", edge.label)
        action, values = expansion.messages.get((edge.sender, send), (send, ()))
        written = protocol.alphabet(edge.sender).get(action)
        label, payload = (protocol.plain_label(written), written.payload) if written else (edge.label, "")
        drafts.append(
            Draft(
                edge.source,
                edge.sender,
                edge.receiver,
                label,
                edge.target,
                payload,
                None,
                _only([values], payload),
            )
        )
    return Protocol(drafts, roles=protocol.roles, name=protocol.name)


def _only(some: list[Values], payload: str | None) -> Data | None:
    """A guard that holds for just these values."""
    if not some[0]:
        return None
    data = Data(value_variables(payload or ", ".join(map(sort_of, some[0]))))
    *earlier, last = map(named, data.names)
    options: list[Term] = []
    for fixed, alike in groupby(sorted(some), key=lambda values: values[:-1]):
        same = [Term("==", (name, constant(value))) for name, value in zip(earlier, fixed, strict=True)]
        options += (joined("and", [*same, test]) for test in _runs(last, [values[-1] for values in alike]))
    return replace(data, guard=joined("or", options))


def _runs(name: Term, values: list[int]) -> Iterable[Term]:
    for _, run in groupby(enumerate(values), key=lambda pair: pair[1] - pair[0]):
        numbers = [value for _, value in run]
        if len(numbers) > 2:
            low, high = constant(numbers[0]), constant(numbers[-1])
            yield joined("and", [Term("<=", (low, name)), Term("<=", (name, high))])
        else:
            yield from (Term("==", (name, constant(value))) for value in numbers)
