"""The canonical machines of many roles, without a walk over the whole protocol for each."""

from __future__ import annotations

from symcheck.execution.projection import canonical_machine
from symcheck.model.limits import Deadline, Limits
from symcheck.model.machine import Machine
from symcheck.model.protocol import Draft, Protocol

_FEW_ROLES = 8


def canonical_machines(
    protocol: Protocol, roles: list[str], limits: Limits, deadline: Deadline
) -> list[Machine]:
    """Each half of the roles is projected from a protocol that leaves out what it cannot notice."""
    if len(roles) <= _FEW_ROLES:
        return [canonical_machine(protocol, role, limits, deadline) for role in roles]
    machines = []
    for half in (roles[: len(roles) // 2], roles[len(roles) // 2 :]):
        deadline.check()
        machines += canonical_machines(_shortened(protocol, half), half, limits, deadline)
    return machines


def _shortened(protocol: Protocol, roles: list[str]) -> Protocol:
    """Without the subterms whose only interaction involves none of the roles. A loop of them keeps one."""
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
