"""The `random` family: protocols that are implementable by construction, at any size.

After each choice, every other role's next step is to receive a label that names the branch, so each
role always knows where the protocol is. The news spreads along a random tree for each branch. Where
that makes a role hear it from different senders, the role then answers the chooser, who cannot come
round to the choice again before that; so no later announcement can overtake this one.
"""

from __future__ import annotations

from itertools import count
from random import Random
from typing import Literal, get_args

from symcheck.campaign.generators import mutations
from symcheck.campaign.generators.families import Instance
from symcheck.execution.projection import canonical_machine
from symcheck.formats import format_machines
from symcheck.formats.gt.writer import write_gt
from symcheck.model.limits import Deadline, Limits
from symcheck.model.protocol import Interaction, Protocol

Variant = Literal["plain", "merged", "loosened", "faulty"]
Message = tuple[str, str, str]
"""A sender, a receiver and a label."""
END = -1  # No interaction starts at this subterm, so `Protocol` takes it for the end.


def random_instance(size: int, rng: Random, variant: Variant | None = None) -> Instance:
    protocol = implementable_protocol(size, rng)
    limits = Limits(size=size, states=size + 1)
    machines = [canonical_machine(protocol, role, limits, Deadline()) for role in protocol.roles]
    variant = variant or rng.choice(get_args(Variant))
    if variant == "merged":
        machines = [mutations.merged(machine, rng) for machine in machines]
    elif variant == "loosened":
        machines = [mutations.loosened(machine, protocol, rng) for machine in machines]
    elif variant == "faulty":
        index = rng.randrange(len(machines))
        machines[index] = mutations.with_fault(machines[index], rng)
    text, verdict = write_gt(protocol, bare=True), "fails" if variant == "faulty" else "holds"
    return Instance("verify", text, format_machines(machines), verdict, extra={"variant": variant})


def implementable_protocol(size: int, rng: Random) -> Protocol:
    """A tree with edges back up, of exactly `size` interactions."""
    roles = list("pqrst"[: 3 if size < 40 else 4 if size < 200 else 5])
    edges: list[Interaction] = []
    subterms, choices = count(1), count()
    # A subterm, how many interactions to put from it on, and the earlier choices that it may loop to.
    pending: list[tuple[int, int, list[int]]] = [(0, size, [])]

    def lay(subterm: int, messages: list[Message], remaining: int, loops: list[int]) -> None:
        for index, (sender, receiver, label) in enumerate(messages, 1):
            target = next(subterms)
            if index == len(messages) and not remaining:
                target = rng.choice(loops) if loops and rng.random() < 0.8 else END
            edges.append(Interaction(subterm, sender, receiver, label, target))
            subterm = target
        if remaining:
            pending.append((subterm, remaining, loops))

    while pending:
        subterm, remaining, loops = pending.pop()
        branches = _announcements(roles, f"c{next(choices)}", rng) if rng.random() < 0.3 else []
        spare = remaining - sum(map(len, branches))
        if not branches or spare < 0:
            sender, receiver = rng.sample(roles, 2)
            lay(subterm, [(sender, receiver, f"m{rng.randrange(8)}")], remaining - 1, loops)
            continue
        for index, branch in enumerate(branches, 1):
            is_last = index == len(branches)
            share = spare if is_last else rng.randint(0, rng.choice((spare // 2, min(spare, 8))))
            lay(subterm, branch, share, [*loops[-5:], subterm])
            spare -= share
    return Protocol(edges)


def _announcements(roles: list[str], name: str, rng: Random) -> list[list[Message]]:
    """For each branch of one choice, the messages that tell every role which branch it is."""
    owner = rng.choice(roles)
    branches: list[list[Message]] = []
    senders: dict[str, set[str]] = {}
    for index in range(rng.choice((2, 2, 3))):
        informed = [owner]
        branches.append([])
        for role in rng.sample([other for other in roles if other != owner], len(roles) - 1):
            sender = rng.choice(informed)
            branches[-1].append((sender, role, f"{name}_{index}"))
            senders.setdefault(role, set()).add(sender)
            informed.append(role)
    answers = [(role, owner, "ack") for role in roles if len(senders.get(role, ())) > 1]
    return [branch + answers for branch in branches]
