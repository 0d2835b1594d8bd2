"""Who is held up while a role stands still. This is the rule of docs/networks.md, "The rules"."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Set

from symcheck.model.machine import RECEIVE, SEND, Action
from symcheck.model.network import Network, Queue
from symcheck.model.protocol import Interaction
from symcheck.model.result import Event

Blocked = frozenset[str | Queue]
"""The blocked roles, and those clogged queues that hold up other roles."""

_NOTHING: Blocked = frozenset()


def held_up_by(edge: Interaction, stuck: Set[str | Queue], network: Network) -> Blocked:
    """What an interaction adds to the roles and queues that are stuck.

    Its receiver is blocked if the message is never sent, or lies behind one that is never taken. Otherwise,
    a message for a blocked role stays at the front of its queue. With p blocked, `p->q:a` blocks q.
    `r->p:b` leaves r free but clogs its queue, so if r has one outbox, a later `r->s:c` blocks s.
    """
    if not stuck:
        return _NOTHING
    queue = network.queue_of(edge)
    if edge.sender in stuck or queue in stuck:
        return frozenset([edge.receiver])
    if edge.receiver in stuck:
        return clogged(queue, network)
    return _NOTHING


def clogged(queue: Queue, network: Network) -> Blocked:
    """A blocked role's queue, if it can hold up another role. Leaving out the rest keeps searches small."""
    return frozenset([queue]) if network.mixes_receivers else _NOTHING


def events(edges: Iterable[Interaction], network: Network, waiting: Iterable[str] = ()) -> Iterator[Event]:
    """Each interaction's send and receive, but for the roles that wait, or come to wait for one that does."""
    stuck: set[str | Queue] = set(waiting)
    for edge in edges:
        if edge.sender not in stuck:
            yield Event(edge.sender, Action(edge.receiver, SEND, edge.label))
        stuck |= held_up_by(edge, stuck, network)
        if edge.receiver not in stuck:
            yield Event(edge.receiver, Action(edge.sender, RECEIVE, edge.label))
