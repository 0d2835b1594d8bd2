"""Machines and protocols over the messages of an expansion, written with guards in place of those."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from symcheck.execution.data.expansion import Expansion
from symcheck.execution.data.stepping import Values
from symcheck.model.data import Data, value_variables
from symcheck.model.machine import SEND, Action, Machine, Transition
from symcheck.model.protocol import Draft, Protocol
from symcheck.model.terms import Term, constant, joined, named, sort_of


def folded_machine(machine: Machine, expansion: Expansion, protocol: Protocol) -> Machine:
    """Transitions that differ only in their values become one, whose guard holds for just those values."""
    values_of: dict[tuple[str, Action, str], list[Values]] = {}
    for step in machine.transitions:
        action, values = expansion.messages[machine.role, step.action]
        values_of.setdefault((step.source, action, step.target), []).append(values)
    alphabet = protocol.alphabet(machine.role)
    transitions = []
    for (source, action, target), allowed in values_of.items():
        payload = alphabet[action].payload if action in alphabet else None
        transitions.append(Transition(source, action, target, data=_only(allowed, payload)))
    return machine.with_transitions(transitions)


def folded_protocol(expanded: Protocol, expansion: Expansion, protocol: Protocol) -> Protocol:
    """Each message's values move from its label to a guard. One that the expansion lacks stays as it is."""
    drafts = []
    for edge in expanded.interactions:
        send = Action(edge.receiver, SEND, edge.label)
        action, values = expansion.messages.get((edge.sender, send), (send, ()))
        written = protocol.alphabet(edge.sender).get(action)
        label = protocol.plain_label(written) if written else edge.label
        payload = written.payload if written else ""
        data = _only([values], payload)
        drafts.append(Draft(edge.source, edge.sender, edge.receiver, label, edge.target, payload, None, data))
    return Protocol(drafts, roles=protocol.roles, name=protocol.name)


def _only(allowed: list[Values], payload: str | None) -> Data | None:
    """A guard that holds for just these values. None if the message carries none.

    Tuples that differ only in their last value are taken together. So (0, 1), (0, 2), (0, 3) and (4, 7) give
    `x == 0 and 1 <= y and y <= 3 or x == 4 and y == 7`.
    """
    if not allowed[0]:
        return None
    types = payload or ", ".join(map(sort_of, allowed[0]))
    data = Data(value_variables(types))
    *earlier_names, last_name = map(named, data.names)
    options: list[Term] = []
    for earlier_values, alike in groupby(sorted(allowed), key=lambda values: values[:-1]):
        fixed = [_equals(name, value) for name, value in zip(earlier_names, earlier_values, strict=True)]
        for test in _tests(last_name, [values[-1] for values in alike]):
            options.append(joined("and", [*fixed, test]))
    return replace(data, guard=joined("or", options))


def _tests(name: Term, values: list[int]) -> Iterator[Term]:
    """Tests that between them hold for just these values: a range for three or more in a row, else `==`."""
    for stretch in _stretches(values):
        if len(stretch) > 2:
            low, high = constant(stretch[0]), constant(stretch[-1])
            yield joined("and", [Term("<=", (low, name)), Term("<=", (name, high))])
        else:
            yield from (_equals(name, value) for value in stretch)


def _stretches(values: list[int]) -> list[list[int]]:
    """Sorted values, cut at each gap: 1, 2, 3, 7 gives [1, 2, 3] and [7]."""
    stretches: list[list[int]] = []
    for value in values:
        if stretches and stretches[-1][-1] + 1 == value:
            stretches[-1].append(value)
        else:
            stretches.append([value])
    return stretches


def _equals(name: Term, value: int) -> Term:
    return Term("==", (name, constant(value)))
