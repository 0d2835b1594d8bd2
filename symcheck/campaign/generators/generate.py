"""`generate`: the table of families, and the seeded cases of one.

A seed gives the same case in every release, so no family may change its draws, their order or their odds.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from random import Random
from typing import Literal, NamedTuple, get_args

from symcheck.campaign.case import REORDERING, Case
from symcheck.campaign.generators import eager, families
from symcheck.campaign.generators.counting import counting_instance
from symcheck.campaign.generators.directed import directed_instance
from symcheck.campaign.generators.distinguishing import distinguishing, near_misses, up_to
from symcheck.campaign.generators.families import Instance
from symcheck.campaign.generators.guarded import auction, guarded_instance
from symcheck.campaign.generators.implementable import Variant, random_instance
from symcheck.campaign.generators.mixed import COMMANDS, mixed_instance
from symcheck.campaign.generators.reordered import reordered_instance
from symcheck.model.errors import InputError, listing
from symcheck.model.limits import DEFAULT_LIMITS, Limits
from symcheck.model.network import NetworkName, network_named

Asked = Literal["check", "verify", "refine", "system", "compatible", "subtype"]


class Family(NamedTuple):
    make: Callable[..., Instance] | None
    """Takes the size, a source of randomness, and any `variant`. None if built on stored cases."""
    smallest: int
    interactions: int
    """The most interactions for each unit of size, to hold against the limits. Likewise `roles`."""
    roles: int = 0
    networks: tuple[NetworkName, ...] = ("p2p",)
    """The networks on which the expected verdicts of its cases are right."""
    variants: tuple[str, ...] = ()
    commands: tuple[str, ...] = ()
    """The commands of its cases, if they do not all have the same."""


_ANY: tuple[NetworkName, ...] = ("p2p", "mailbox", "senderbox", "bag")
_IN_ORDER: tuple[NetworkName, ...] = ("p2p", "mailbox", "senderbox")
_SENDERS_APART: tuple[NetworkName, ...] = ("p2p", "senderbox", "bag")
_WITH_OR_WITHOUT_PROTOCOL = ("system", "compatible")
_STORED = (*COMMANDS, *REORDERING)

FAMILIES = {
    "ring": Family(families.ring, 2, 2, 1, _ANY),
    "workers": Family(families.workers, 1, 2, 1, _SENDERS_APART),
    "votes": Family(families.votes, 1, 3, 1, _SENDERS_APART),
    "chain": Family(families.chain, 1, 1, 0, _ANY),
    "fanin": Family(families.fanin, 1, 3, 1, _ANY),
    "api": Family(families.api, 1, 8, 0, _IN_ORDER),
    "stages": Family(families.stages, 1, 5, 0, _IN_ORDER),
    "exponential": Family(families.exponential, 1, 4, 0, _IN_ORDER),
    "sat": Family(families.sat, 3, 50, 2),
    "random": Family(random_instance, 1, 1, variants=get_args(Variant)),
    "mixed": Family(mixed_instance, 1, 1, commands=COMMANDS),
    "directed": Family(directed_instance, 1, 1),
    "auction": Family(auction, 2, 2, 1, _ANY),
    "guarded": Family(guarded_instance, 1, 1, commands=("check", "refine")),
    "counting": Family(counting_instance, 1, 0, commands=("check", "refine")),
    "eager-ring": Family(eager.eager_ring, 2, 2, 1, _ANY, _WITH_OR_WITHOUT_PROTOCOL),
    "relay": Family(eager.relay, 1, 1, 0, _SENDERS_APART, _WITH_OR_WITHOUT_PROTOCOL),
    "gather": Family(eager.gather, 1, 2, 1, _ANY, _WITH_OR_WITHOUT_PROTOCOL),
    "reordered": Family(reordered_instance, 1, 1, 0, (), REORDERING, commands=REORDERING),
    "distinguishing": Family(None, 1, 0, 0, (), _STORED, _STORED),
    "near-miss": Family(None, 4, 0, 0, (), _STORED, _STORED),
}


def generate(
    family: str,
    size: int | Iterable[int],
    *,
    seed: int = 0,
    count: int | None = 1,
    variant: Variant | Asked | None = None,
    limits: Limits = DEFAULT_LIMITS,
    network: NetworkName = "p2p",
) -> Iterator[Case]:
    """`count` cases of a family for each size. The same arguments always give the same cases.

    A `count` of None is all the cases of `distinguishing`, and one of any other. `variant` fixes the kind
    of machines for `random`, and for another family the command.
    """
    if isinstance(size, Iterable):
        size = list(size)
        if family == "distinguishing" and len(size) > 1:
            hint = "give the largest, which has the cases of all the smaller ones"
            raise InputError("several sizes of distinguishing would repeat its cases", hint=hint)
        sweep = partial(generate, seed=seed, count=count, variant=variant, limits=limits, network=network)
        # A list, so that a wrong size is refused before any case is made.
        return chain.from_iterable([sweep(family, one) for one in size])
    if family not in FAMILIES:
        raise InputError(f"there is no family {family}", hint=f"the families are {listing(FAMILIES)}")
    make, smallest, interactions, roles, networks, variants, _ = FAMILIES[family]
    network_named(network)
    if size < smallest:
        raise InputError(f"the size of {family} is at least {smallest}")
    if variant and variant not in variants:
        hint = f"its variants are {listing(variants)}" if variants else "leave out --variant"
        raise InputError(f"the family {family} has no variant {variant}", hint=hint)
    limits.enforce("size", size * interactions, subject=f"{family} {size}")
    limits.enforce("roles", size * roles, subject=f"{family} {size}")
    if family == "gather":
        # Its hub has a state for each set of workers.
        limits.enforce("size", size * 2 ** (size - 1), subject=f"{family} {size}")
    if make is None:
        return _from_stored(family, size, seed, count, [variant] if variant else COMMANDS, network)
    if variant:
        make = partial(make, variant=variant)

    def case(index: int) -> Case:
        # A generator of its own for each case, so that none depends on how many are asked for.
        name = f"{family}-{size}-{seed}-{index}"
        made = make(size, Random(name))
        return Case(
            name,
            made.command,
            made.protocol,
            made.machines,
            made.supertype,
            verdict=made.verdict if network in networks else None,
            extra=made.extra or {},
            network=None if network == "p2p" or made.command == "subtype" else network,
            reorder=made.reorder,
            capacity=made.capacity,
            family=family,
            size=size,
        )

    return map(case, range(1 if count is None else count))


def _from_stored(
    family: str, size: int, seed: int, count: int | None, commands: Collection[str], network: NetworkName
) -> Iterator[Case]:
    stored = distinguishing(commands, network)
    if family == "distinguishing":
        cases = islice(up_to(size, stored), count)
    else:
        cases = islice(near_misses(stored, size, seed), 1 if count is None else count)
    return (replace(case, family=family, size=size) for case in cases)


def _of_the_stored(commands: Collection[str]) -> Collection[str]:
    return [command for command in _STORED if command in commands] if commands else COMMANDS


def questions(
    family: str, size: int, seed: int, count: int, commands: Collection[str], network: NetworkName = "p2p"
) -> Iterator[Case]:
    """`count` cases, each with one of `commands` if any are given. Any protocol can be asked `check`.

    Only the families that are built on stored cases depend on the network.
    """
    if family in FAMILIES and FAMILIES[family].make is None:
        generate(family, size, count=0)  # Refuses a wrong size.
        return _from_stored(family, size, seed, count, _of_the_stored(commands), network)
    cases = generate(family, size, seed=seed, count=sys.maxsize)
    own = set(FAMILIES[family].commands) or {next(generate(family, FAMILIES[family].smallest)).command}
    if not commands or own.intersection(commands):
        return islice((case for case in cases if not commands or case.command in commands), count)
    if "compatible" in commands and "compatible" in FAMILIES[family].variants:
        return generate(family, size, seed=seed, count=count, variant="compatible")
    if "check" not in commands:
        raise InputError(f"the family {family} has no case for {listing(commands, last='or')}")
    return islice((Case(case.id, "check", case.protocol) for case in cases if case.protocol), count)
