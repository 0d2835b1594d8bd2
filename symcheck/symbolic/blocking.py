"""Who is blocked after an interaction: the rule of `docs/networks.md`, as data that every encoding reads."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from symcheck.model.network import Network, Queue
from symcheck.model.protocol import Interaction

Blockable = str | Queue
"""A *part*: a role or a queue. A part is *stuck* if it is a blocked role or a clogged queue."""


class Spread(NamedTuple):
    cause: Blockable
    effect: Blockable


def spreading(network: Network, edge: Interaction) -> list[Spread]:
    """What an interaction does: the first of these whose cause is stuck makes its effect stuck."""
    spreads = [Spread(edge.sender, edge.receiver)]
    queue = network.queue_of(edge)
    if holds_up_others(network):
        spreads += [Spread(queue, edge.receiver), Spread(edge.receiver, queue)]
    return spreads


def effect_of(network: Network, edge: Interaction, is_stuck: Callable[[Blockable], bool]) -> Blockable | None:
    for cause, effect in spreading(network, edge):
        if is_stuck(cause):
            return effect
    return None


def holds_up_others(network: Network) -> bool:
    """Whether clogged queues matter. One with a single receiver holds up only a role that is blocked."""
    return network.mixes_receivers


def outlet(network: Network, role: str) -> Blockable:
    """The part that all the role's messages pass. If that is stuck, none of them gets through."""
    return network.queue(role, receiver="", label="") if holds_up_others(network) else role
