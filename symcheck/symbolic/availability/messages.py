"""Races: the messages that might come too early, and the places from which they are looked for."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from symcheck.model.machine import Action
from symcheck.model.question import Rules

# Races for the same messages share their queries. That is likelier if each sender has its own, but with
# many senders each would walk the same edges.
_MOST_SENDERS_APART = 4


class Messages(NamedTuple):
    """Any one of several messages to one role."""

    receiver: str
    receives: frozenset[Action]
    senders: frozenset[str]


class Start(NamedTuple):
    subterm: int
    blocked: tuple[str, ...]
    behind: tuple[str, ...] = ()
    """The sender, if any, whose channel already holds the message that is due."""


class Race(NamedTuple):
    """It can happen if one of the messages is available from the start."""

    messages: Messages
    start: Start


def wanted(role: str, actions: Iterable[Action]) -> list[Messages]:
    """The receives among `actions`."""
    channels: dict[str, list[Action]] = {}
    for action in actions:
        if not action.is_send:
            channels.setdefault(action.peer, []).append(action)
    if len(channels) > _MOST_SENDERS_APART:
        return [Messages(role, frozenset().union(*channels.values()), frozenset(channels))]
    return [Messages(role, frozenset(group), frozenset([sender])) for sender, group in channels.items()]


def races_after(role: str, x: Action, subterm: int, receives: list[Messages], rules: Rules) -> Iterator[Race]:
    """The races against x, where x leads to `subterm`."""
    waiting = (role, x.peer) if x.is_send and rules == "exact" else (role,)
    for messages in receives:
        if x.is_send or x.peer not in messages.senders:
            yield Race(messages, Start(subterm, waiting))
        elif len(messages.senders) > 1:
            yield Race(messages, Start(subterm, waiting, (x.peer,)))
