"""What casting needs only if there is data: the expansions, and the reasons why there may be none."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from symcheck.execution.data.expansion import Expansion
from symcheck.execution.data.solutions import TooMany
from symcheck.execution.data.stepping import At, Values
from symcheck.model.errors import InputError
from symcheck.model.limits import Deadline
from symcheck.model.protocol import Protocol
from symcheck.model.question import Condition, Question
from symcheck.search.elaboration.unfolding import MOST_VALUES, Unfolding
from symcheck.search.model.system import Actor, Message

OfferedValues = list[tuple[Message, Values]]


def expanded_protocol(protocol: Protocol, deadline: Deadline) -> tuple[Protocol, OfferedValues]:
    """With the values that it sends, under their labels as written."""
    with _refusing_too_many("system"):
        expansion = Expansion(Question("check", protocol), MOST_VALUES, deadline)
    for fault, nodes in expansion.first.items():
        at = next(iter(nodes))
        assert isinstance(at, At)
        if fault.condition == Condition.DEAD_END:
            message = "the protocol has a dead-end: it can reach this choice when no guard can hold"
        else:
            message = "the protocol has an ambiguous-message: here one message can have two results"
        raise InputError(message, protocol.locate(int(at.node)), hint="`check` shows how it gets there")
    offers = [
        (Message(role, action.peer, action.label), values)
        for (role, _), (action, values) in expansion.messages.items()
        if action.is_send
    ]
    return expansion.question.protocol, offers


def unfolded(
    command: str,
    actors: list[Actor],
    vocabulary: Protocol,
    offers: OfferedValues,
    most: int,
    deadline: Deadline,
) -> Unfolding:
    with _refusing_too_many(command):
        return Unfolding(actors, vocabulary, offers, most, deadline)


@contextmanager
def _refusing_too_many(command: str) -> Iterator[None]:
    try:
        yield
    except TooMany as error:
        raise error.refusal(command) from None
