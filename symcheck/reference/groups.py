"""The messages that one search looks for, in groups. A set of groups is the bits of a number."""

from __future__ import annotations

from collections import defaultdict

from symcheck.model.machine import Action
from symcheck.model.network import Network, Queue


class Groups:
    """A search gives a group up as soon as one of its messages is hidden.

    That loses nothing if each message that is still visible is in some group with no hidden one.
    A sender with one queue is one group, since its messages are hidden together.

    On `bag`, a sender has a queue for each label. Its queues are numbered, and each binary digit gives two
    groups: the queues with a 0 there, and those with a 1. Any two numbers differ in some digit. So when the
    queue of the message that is due is hidden, every other is left in some group. A later message that hides
    a wanted queue is wanted itself, since that queue has one label, and so ends the search.
    """

    def __init__(self, role: str, wanted: frozenset[Action], network: Network) -> None:
        self.of_message: dict[Action, int] = {}
        self.of_sender: dict[str, int] = defaultdict(int)
        self.in_queue: dict[Queue, int] = defaultdict(int)
        queues_of: dict[str, dict[Queue, list[Action]]] = {}
        for action in sorted(wanted):
            queues = queues_of.setdefault(action.peer, {})
            queues.setdefault(network.queue_for(role, action), []).append(action)
        used = 0
        for sender, queues in queues_of.items():
            digits = max(1, (len(queues) - 1).bit_length())
            for number, (queue, actions) in enumerate(queues.items()):
                groups = _groups_of(number, digits) << used
                self.of_message.update(dict.fromkeys(actions, groups))
                self.of_sender[sender] |= groups
                self.in_queue[queue] |= groups
            used = self.of_sender[sender].bit_length()
        self.all = 0
        for groups in self.of_sender.values():
            self.all |= groups


def _groups_of(number: int, digits: int) -> int:
    groups = 0
    for place in range(digits):
        digit = (number >> place) & 1
        groups |= 1 << (2 * place + digit)
    return groups
