"""Races: the messages that might come too early, and the places from which they are looked for."""

from __future__ import annotations

from collections.abc import Collection, Container, Iterable, Iterator, Mapping
from typing import NamedTuple

from symcheck.model.machine import Action
from symcheck.model.network import Network, Queue
from symcheck.model.protocol import Interaction
from symcheck.model.question import Question, Rules
from symcheck.symbolic.blocking import holds_up_others

# Races for the same messages share their queries. That is likelier if each sender has its own, but with
# many senders each would walk the same edges.
_MOST_SENDERS_APART = 4


class Messages(NamedTuple):
    """Any one of several messages to one role."""

    receiver: str
    receives: frozenset[Action]
    senders: frozenset[str]
    queues: frozenset[Queue]
    network: Network


class Start(NamedTuple):
    subterm: int
    blocked: tuple[str, ...]
    behind: tuple[Action, ...] = ()
    """The receive that is due, if it matters that its message is already in its queue."""


class Race(NamedTuple):
    """A race, which can happen if one of the messages is available from the start."""

    messages: Messages
    start: Start


def wanted(role: str, actions: Iterable[Action], network: Network) -> list[Messages]:
    """The receives among `actions`, in the sets that are each looked for by one query."""
    by_sender: dict[str, list[Action]] = {}
    for action in actions:
        if not action.is_send:
            by_sender.setdefault(action.peer, []).append(action)
    groups = list(by_sender.values())
    if len(groups) > _MOST_SENDERS_APART:
        groups = [[action for group in groups for action in group]]
    return [
        Messages(
            role,
            frozenset(group),
            frozenset([action.peer for action in group]),
            frozenset([network.queue_for(role, action) for action in group]),
            network,
        )
        for group in groups
    ]


def awaited(question: Question, role: str, has: Collection[Action]) -> list[Messages]:
    """The messages that might come too early for a state with these actions. It takes two to race."""
    if len(has) < 2:
        return []
    sent = question.protocol.alphabet(role)
    return wanted(role, (action for action in has if action in sent), question.network)


def races_from(
    role: str,
    offers: Mapping[Action, list[Interaction]],
    due: Container[Action],
    receives: list[Messages],
    rules: Rules,
) -> Iterator[Race]:
    """The races against each of the offers that is `due`."""
    if not receives:
        return
    for x, edges in offers.items():
        if x in due:
            for edge in edges:
                yield from races_after(role, x, edge.target, receives, rules)


def arrival_races(question: Question, role: str) -> Iterator[Race]:
    """The races of `arrival-order`: while a message to the role is held back, another enters its queue."""
    everything = wanted(role, question.protocol.alphabet(role), question.network)
    for edge in question.protocol.involving[role]:
        if edge.receiver == role:
            for messages in everything:
                if messages.senders != {edge.sender}:
                    yield Race(messages, Start(edge.target, (role, edge.sender)))


def races_after(role: str, x: Action, subterm: int, receives: list[Messages], rules: Rules) -> Iterator[Race]:
    """The races of the `receives` against the role's action x, where x leads to `subterm`."""
    for messages in receives:
        if x.is_send:
            # The role takes the early message instead of sending, so the receiver of x waits too.
            yield Race(messages, Start(subterm, (role, x.peer) if rules == "exact" else (role,)))
            continue
        queue = messages.network.queue_for(role, x)
        if messages.queues == {queue}:
            continue  # The message of x is ahead of them all.
        is_in_the_way = queue in messages.queues or holds_up_others(messages.network)
        yield Race(messages, Start(subterm, (role,), behind=(x,) if is_in_the_way else ()))
