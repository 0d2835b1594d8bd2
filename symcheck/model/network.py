"""A network is a set of unbounded FIFO queues. Networks differ only in which messages share one."""

from __future__ import annotations

from itertools import compress
from typing import Literal, NamedTuple

from symcheck.model.errors import InputError, listing
from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction

NetworkName = Literal["p2p", "mailbox", "senderbox", "bag"]
Queue = tuple[str, ...]


class Network(NamedTuple):
    """Two messages share a queue unless they differ in one of the parts that are marked."""

    name: NetworkName
    by_sender: bool
    """If not, a message can be stuck behind another sender's."""
    by_receiver: bool
    """If not, a role that waits holds up messages for others. Each sender then has one queue."""
    by_label: bool

    @property
    def mixes_senders(self) -> bool:
        """Whether a message can be stuck behind another sender's."""
        return not self.by_sender

    @property
    def mixes_receivers(self) -> bool:
        """Whether a role that waits holds up messages for others. Each sender then has one queue."""
        return not self.by_receiver

    @property
    def reorders(self) -> bool:
        """Whether a message can overtake an earlier one between the same two roles."""
        return self.by_label

    def queue(self, sender: str, receiver: str, label: str) -> Queue:
        return tuple(compress((sender, receiver, label), self[1:]))

    def queue_of(self, edge: Interaction) -> Queue:
        return self.queue(edge.sender, edge.receiver, edge.label)

    def queue_for(self, role: str, receive: Action) -> Queue:
        return self.queue(receive.peer, role, receive.label)


P2P = Network("p2p", by_sender=True, by_receiver=True, by_label=False)
NETWORKS: dict[str, Network] = {
    "p2p": P2P,
    "mailbox": Network("mailbox", by_sender=False, by_receiver=True, by_label=False),
    "senderbox": Network("senderbox", by_sender=True, by_receiver=False, by_label=False),
    "bag": Network("bag", by_sender=True, by_receiver=True, by_label=True),
}


def network_named(name: str) -> Network:
    if name not in NETWORKS:
        raise InputError(f"network is {name!r}, but must be {listing(NETWORKS, last='or')}")
    return NETWORKS[name]
