"""The queues of a network, with the messages that are under way in a trace."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable

from symcheck.model.machine import RECEIVE, Action
from symcheck.model.network import Network, Queue
from symcheck.model.result import Event


class Queues:
    """Each message stands as the receive that would take it."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.held: defaultdict[Queue, deque[Event]] = defaultdict(deque)

    def run(self, events: Iterable[Event]) -> bool:
        """Take the events in turn. False if a receive does not find its message first in its queue."""
        for event in events:
            message = receive_of(event)
            queue = self.held[self.network.queue_for(*message)]
            if event.action.is_send:
                queue.append(message)
            elif not queue or queue.popleft() != message:
                return False
        return True

    def first_with(self, message: Event) -> Event:
        """The message at the head of the queue that this one is in."""
        return self.held[self.network.queue_for(*message)][0]


def receive_of(event: Event) -> Event:
    role, (peer, direction, label) = event
    return event if direction == RECEIVE else Event(peer, Action(role, RECEIVE, label))
