"""The channel state: the messages that are under way, each as the step that sent it."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Container, Iterator

from symcheck.model.machine import RECEIVE, Action
from symcheck.model.network import Network
from symcheck.monitoring.naming import Observation


class ChannelState:
    """The queues of one conversation. An empty queue is dropped, since on `bag` each value has its own."""

    def __init__(self, network: Network, by_sender: Counter[str]) -> None:
        """`by_sender` counts the messages under way, for several conversations together."""
        self.network, self._by_sender = network, by_sender
        self.count = 0
        self._queues: dict[object, deque[Observation]] = {}
        self._first_for: defaultdict[str, defaultdict[Action, dict[object, Observation]]] = defaultdict(
            lambda: defaultdict(dict)
        )
        """By receiver and receive, the sends that are first in their queues."""

    def add(self, send: Observation) -> None:
        self.count += 1
        self._by_sender[send.role] += 1
        if queue := self._queues.get(key := self._key(send)):
            queue.append(send)
        else:
            self._queues[key] = deque([send])
            self._alike(send)[key] = send

    def first_with(self, receive: Observation) -> Observation | None:
        """The first send in the queue from which this receive takes its message."""
        queue = self._queues.get(self._key(receive))
        return queue[0] if queue else None

    def remove(self, send: Observation) -> Observation | None:
        """Take out a send that is first in its queue, and return the one that is first then."""
        self.count -= 1
        self._by_sender[send.role] -= 1
        queue = self._queues[key := self._key(send)]
        queue.popleft()
        del self._alike(send)[key]
        if not queue:
            del self._queues[key]
            return None
        self._alike(queue[0])[key] = queue[0]
        return queue[0]

    def ready_for(self, role: str, receives: Container[Action]) -> Iterator[Observation]:
        """The sends that the role could take now, by one of these receives."""
        for receive, sends in self._first_for[role].items():
            if receive in receives:
                yield from sends.values()

    def __iter__(self) -> Iterator[Observation]:
        return (send for queue in self._queues.values() for send in queue)

    def _alike(self, send: Observation) -> dict[object, Observation]:
        return self._first_for[send.action.peer][Action(send.role, RECEIVE, send.action.label)]

    def _key(self, step: Observation) -> object:
        queue = self.network.queue(*step.message)
        return (queue, step.values) if self.network.reorders else queue


def receive_of(send: Observation) -> Observation:
    return Observation(send.action.peer, Action(send.role, RECEIVE, send.action.label), send.values, None)
