"""Who is blocked after an interaction, by the rule of `docs/networks.md`; and blocked sets as bit masks."""

from __future__ import annotations

from enum import Enum, auto

from symcheck.model.network import Network
from symcheck.model.protocol import Interaction


class Effect(Enum):
    NONE = auto()
    BLOCKS_THE_RECEIVER = auto()
    CLOGS_THE_QUEUE = auto()


def effect_of(network: Network, is_held_up: bool, receiver_is_blocked: bool) -> Effect:
    """What an interaction does. It is held up if its sender is blocked, or its queue is clogged."""
    if is_held_up:
        return Effect.BLOCKS_THE_RECEIVER
    # A clogged queue with one receiver holds up nobody who is not blocked already.
    if receiver_is_blocked and network.mixes_receivers:
        return Effect.CLOGS_THE_QUEUE
    return Effect.NONE


class Blocking:
    """The blocked roles and the clogged queues together, as the bits of one number, for quick comparison.

    Where receivers share a queue, each sender has just one. So one bit can say that a role is *mute*: it is
    blocked, or its queue is clogged. A second bit then says that it is blocked.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self._bits: dict[tuple[str, str], int] = {}

    def mute(self, role: str) -> int:
        return self._bit("mute", role)

    def blocked(self, role: str) -> int:
        if self.network.mixes_receivers:
            return self.mute(role) | self._bit("blocked", role)
        return self.mute(role)

    def clogged_by(self, sender: str) -> int:
        """The bits that are set while a message of this sender waits for a role that is blocked."""
        effect = effect_of(self.network, is_held_up=False, receiver_is_blocked=True)
        return self.mute(sender) if effect is Effect.CLOGS_THE_QUEUE else 0

    def after(self, before: int, edge: Interaction) -> tuple[int, str | None]:
        """The set after an interaction, and the role that it makes mute, if any."""
        is_held_up = before & self.mute(edge.sender) != 0
        receiver = self.blocked(edge.receiver)
        effect = effect_of(self.network, is_held_up, receiver_is_blocked=is_subset(receiver, before))
        if effect is Effect.BLOCKS_THE_RECEIVER:
            return before | receiver, edge.receiver
        if effect is Effect.CLOGS_THE_QUEUE:
            return before | self.mute(edge.sender), edge.sender
        return before, None

    def _bit(self, kind: str, role: str) -> int:
        if (kind, role) not in self._bits:
            self._bits[kind, role] = 1 << len(self._bits)
        return self._bits[kind, role]


def is_subset(smaller: int, larger: int) -> bool:
    return smaller & larger == smaller
