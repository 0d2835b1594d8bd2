"""The `mixed` family: small arbitrary protocols and mutated machines, to compare deciders on.

Nothing is guaranteed about these cases, so none has an expected verdict.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from random import Random

from symcheck.campaign.generators.families import Instance
from symcheck.campaign.generators.implementable import implementable_protocol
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


def arbitrary_protocol(size: int, rng: Random) -> Protocol:
    """A tree with edges back up, of at most `size` interactions. Few labels make roles confuse branches."""
    roles = "pqrs"[: rng.choice((2, 3, 3, 3, 4))]
    edges: list[Interaction] = []
    subterms = count(1)
    pending = [(0, rng.randint(min(size, 2), size), [0])]
    while pending:
        subterm, budget, above = pending.pop()
        sender = rng.choice(roles)
        messages = [(receiver, label) for receiver in roles if receiver != sender for label in "ab"]
        branches = rng.sample(messages, min(budget, len(messages), rng.choice((1, 1, 2, 2, 3))))
        budget -= len(branches)
        for index, (receiver, label) in enumerate(branches, 1):
            share = budget if index == len(branches) else rng.randint(0, budget)
            budget -= share
            target = next(subterms) if share else rng.choice(above) if rng.random() < 0.3 else -1
            edges.append(Interaction(subterm, sender, receiver, label, target))
            if share:
                pending.append((target, share, [*above[-5:], target]))
    return Protocol(edges)


def mixed_instance(size: int, rng: Random, commands: Sequence[str] = COMMANDS) -> Instance:
    command = rng.choice(commands)
    if command == "check":
        return Instance(command, write_gt(arbitrary_protocol(size, rng), bare=True), None, None)
    # The other commands presuppose an implementable protocol, and a supertype that refines it.
    candidates = (arbitrary_protocol(size, rng) for _ in range(20))
    protocol = next((p for p in candidates if check(p, engine="fixpoint", explain=0)), None)
    protocol = protocol or implementable_protocol(size, rng)

    def changed(machine: Machine, times: int) -> Machine:
        for _ in range(times):
            machine = mutated(machine, protocol, rng)
        return machine

    machines = [canonical_machine(protocol, role, DEFAULT_LIMITS, Deadline()) for role in protocol.roles]
    supertype = None
    if command == "refine":
        machines = [rng.choice(machines)]
        if rng.random() < 0.5:
            looser = (merged(changed(machines[0], rng.randrange(3)), rng) for _ in range(5))
            above = (m for m in looser if refine(protocol, m, engine="fixpoint", explain=0))
            supertype = format_machines([next(above, machines[0])])
    for _ in range(rng.choice((0, 1, 1, 2))):
        index = rng.randrange(len(machines))
        machines[index] = changed(machines[index], 1)
    return Instance(command, write_gt(protocol, bare=True), format_machines(machines), None, supertype)
