"""The `mixed` family: small arbitrary protocols and mutated machines, to compare deciders on.

Nothing is guaranteed about these cases, so none has an expected verdict.
"""

from __future__ import annotations

from itertools import count
from random import Random

from symcheck.campaign.generators.families import Instance
from symcheck.campaign.generators.implementable import END, implementable_protocol
from symcheck.campaign.generators.mutations import merged, mutated
from symcheck.commands.check import check
from symcheck.commands.refine import refine
from symcheck.execution.projection import canonical_machine
from symcheck.formats import format_machines
from symcheck.formats.gt.writer import write_gt
from symcheck.model.limits import DEFAULT_LIMITS, Deadline
from symcheck.model.machine import Machine
from symcheck.model.protocol import Interaction, Protocol

COMMANDS = ("check", "verify", "refine", "refine")
TRIES = 20  # Random candidates that are drawn for one with some property, before a safe one is taken.
_SUPERTYPES_TRIED = 5  # Likewise, and then the canonical machine is the supertype.


def arbitrary_protocol(size: int, rng: Random) -> Protocol:
    """A tree with edges back up, of at most `size` interactions. Few labels make roles confuse branches."""
    roles = "pqrs"[: rng.choice((2, 3, 3, 3, 4))]
    edges: list[Interaction] = []
    subterms = count(1)
    pending = [(0, rng.randint(min(size, 2), size), [0])]
    while pending:
        subterm, remaining, above = pending.pop()
        sender = rng.choice(roles)
        messages = [(receiver, label) for receiver in roles if receiver != sender for label in "ab"]
        branches = rng.sample(messages, min(remaining, len(messages), rng.choice((1, 1, 2, 2, 3))))
        remaining -= len(branches)
        for index, (receiver, label) in enumerate(branches, 1):
            share = remaining if index == len(branches) else rng.randint(0, remaining)
            remaining -= share
            target = next(subterms) if share else rng.choice(above) if rng.random() < 0.3 else END
            edges.append(Interaction(subterm, sender, receiver, label, target))
            if share:
                pending.append((target, share, [*above[-5:], target]))
    return Protocol(edges)


def implementable_with_machines(size: int, rng: Random) -> tuple[Protocol, list[Machine]]:
    """An implementable protocol, arbitrary if one is soon found, and its canonical machines."""
    candidates = (arbitrary_protocol(size, rng) for _ in range(TRIES))
    protocol = next((p for p in candidates if check(p, engine="fixpoint", explain=0)), None)
    protocol = protocol or implementable_protocol(size, rng)
    return protocol, [canonical_machine(protocol, r, DEFAULT_LIMITS, Deadline()) for r in protocol.roles]


def mixed_instance(size: int, rng: Random) -> Instance:
    command = rng.choice(COMMANDS)
    if command == "check":
        return Instance(command, write_gt(arbitrary_protocol(size, rng), bare=True), None, None)
    # The other commands presuppose an implementable protocol, and a supertype that refines it.
    protocol, machines = implementable_with_machines(size, rng)

    def changed(machine: Machine, times: int) -> Machine:
        for _ in range(times):
            machine = mutated(machine, protocol, rng)
        return machine

    supertype = None
    if command == "refine":
        machines = [rng.choice(machines)]
        if rng.random() < 0.5:
            looser = (merged(changed(machines[0], rng.randrange(3)), rng) for _ in range(_SUPERTYPES_TRIED))
            above = (m for m in looser if refine(protocol, m, engine="fixpoint", explain=0))
            supertype = format_machines([next(above, machines[0])])
    for _ in range(rng.choice((0, 1, 1, 2))):
        index = rng.randrange(len(machines))
        machines[index] = changed(machines[index], 1)
    return Instance(command, write_gt(protocol, bare=True), format_machines(machines), None, supertype)
