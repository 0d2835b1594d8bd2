"""Formulas that look for a state with two actions that could conflict, as in a race or a mixed choice."""

from __future__ import annotations

from collections.abc import Iterable

from symcheck.model.machine import Machine
from symcheck.model.network import Network, Queue
from symcheck.solvers.cnf import Cnf, Variables
from symcheck.symbolic.proofs.formulas import Formulas, in_parts


def prove_uncontested(
    formulas: Formulas, machine: Machine, states: Iterable[str], network: Network | None
) -> None:
    """No state has a receive beside a send or, if there is a network, beside a receive from another queue."""
    for part in in_parts(state for state in states if len(machine.outgoing[state]) > 1):
        formulas.end_part(_two_actions(formulas.cnf, machine, part, network))


def show_mixed(formulas: Formulas, machine: Machine, state: str) -> None:
    formulas.end_part(_two_actions(formulas.cnf, machine, [state], None))


def _two_actions(cnf: Cnf, machine: Machine, states: list[str], network: Network | None) -> list[int]:
    """A state has a receive, and another action: a send, or with `network` a receive from another queue."""
    role = machine.role
    other_sends = cnf.new("other_sends", role)
    at: Variables[str] = Variables(cnf, "at", role)
    ready_for: Variables[Queue] = Variables(cnf, "ready_for", role)
    other_takes_from: Variables[Queue] = Variables(cnf, "other_takes_from", role)
    for state in states:
        receives: list[int] = []
        others: list[int] = []
        for action in machine.outgoing[state]:
            if action.is_send:
                others.append(other_sends)
            elif network is None:
                receives.append(ready_for[()])
            else:
                queue = network.queue_for(role, action)
                receives.append(ready_for[queue])
                others.append(other_takes_from[queue])
        cnf.add(-at[state], *dict.fromkeys(receives))
        cnf.add(-at[state], *dict.fromkeys(others))
    for queue in other_takes_from:
        cnf.add(-ready_for[queue], -other_takes_from[queue])
    return list(at.values())
