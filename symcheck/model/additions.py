"""Messages added to a protocol."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from symcheck.model.protocol import Draft, Interaction, Protocol
from symcheck.model.source import Location

if TYPE_CHECKING:
    from symcheck.model.data import Data


class Addition(NamedTuple):
    """`sender->receiver:label`, straight after an interaction and after any earlier addition there."""

    after: Interaction
    sender: str
    receiver: str
    label: str

    def __str__(self) -> str:
        return f"{self.sender}->{self.receiver}:{self.label}"


Relay = tuple[Addition, ...]
"""One added message as it is written. A statement that runs in several places has an addition in each."""


def with_additions(protocol: Protocol, additions: Iterable[Addition]) -> Protocol:
    """The protocol with the added messages, each on a new subterm after its interaction."""
    following: dict[Interaction, list[Addition]] = {}
    for addition in additions:
        following.setdefault(addition.after, []).append(addition)
    fresh, edges = count(len(protocol.edges)), []
    for edge in protocol.interactions:
        source, message = edge.source, (edge.sender, edge.receiver, protocol.plain_label(edge))
        rest: tuple[str, Location | None, Data | None] = edge.payload, edge.location, edge.data
        for addition in following.get(edge, ()):
            between = next(fresh)
            edges.append(Draft(source, *message, between, *rest))
            source, message, rest = between, addition[1:], ("", None, None)
        edges.append(Draft(source, *message, edge.target, *rest))
    return Protocol(edges, roles=protocol.roles, name=protocol.name, registers=protocol.registers)
