"""The canonical machines of many roles, by divide and conquer.

Projecting each role from the whole protocol would be quadratic. So the roles are halved again and again, and
each half gets a τ-contraction of the protocol, which leaves out interactions that it cannot see.
"""

from __future__ import annotations

from symcheck.execution.projection import canonical_machine
from symcheck.model.limits import Deadline, Limits
from symcheck.model.machine import Machine
from symcheck.model.protocol import Draft, Protocol

_FEW_ROLES = 8  # A contraction is a walk over the protocol too, so it saves little for a few roles.


def canonical_machines(
    protocol: Protocol, roles: list[str], limits: Limits, deadline: Deadline
) -> list[Machine]:
    if len(roles) <= _FEW_ROLES:
        return [canonical_machine(protocol, role, limits, deadline) for role in roles]
    machines = []
    for half in (roles[: len(roles) // 2], roles[len(roles) // 2 :]):
        deadline.check()
        machines += canonical_machines(_contracted(protocol, half), half, limits, deadline)
    return machines


def _contracted(protocol: Protocol, roles: list[str]) -> Protocol:
    """The protocol less each subterm whose only interaction has none of the roles. A loop keeps one."""
    watching = set(roles)
    skips = {
        choice[0].source: choice[0].target
        for choice in protocol.edges
        if len(choice) == 1 and watching.isdisjoint((choice[0].sender, choice[0].receiver))
    }
    onward: dict[int, int] = {}
    for subterm in protocol.subterms:
        passed = set()
        while subterm in skips and subterm not in onward and subterm not in passed:
            passed.add(subterm)
            subterm = skips[subterm]
        onward |= dict.fromkeys([*passed, subterm], onward.get(subterm, subterm))
    drafts = [
        Draft(edge.source, edge.sender, edge.receiver, edge.label, onward[edge.target], "", edge.location)
        for edge in protocol.interactions
        if onward[edge.source] == edge.source
    ]
    return Protocol(drafts, onward[protocol.root], roles=roles)
