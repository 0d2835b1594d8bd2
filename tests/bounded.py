"""A third opinion: try every execution, up to a bound on how far roles run ahead of one another."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from symcheck.execution.behaviour import Behaviour, Canonical, Given
from symcheck.execution.conformance import allows, settle
from symcheck.execution.queues import Queues
from symcheck.model.limits import Deadline
from symcheck.model.machine import Action, Machine
from symcheck.model.network import P2P, Network, Queue
from symcheck.model.protocol import Protocol
from symcheck.model.result import Ending, Event, Trace

Ahead = tuple[tuple[Action, ...], ...]
"""For each role, what it has done beyond the interactions that are settled."""
Contents = tuple[tuple[Queue, tuple[Event, ...]], ...]
"""The queues in a form that can be hashed."""


def behaviours_of(protocol: Protocol, machines: Iterable[Machine]) -> dict[str, Behaviour]:
    """The given machines, among the canonical machines of the other roles."""
    given = {machine.role: machine for machine in machines}
    return {
        role: Given(given[role]) if role in given else Canonical(protocol, role) for role in protocol.roles
    }


def queues_with(network: Network, contents: Contents) -> Queues:
    queues = Queues(network)
    queues.held.update((queue, deque(messages)) for queue, messages in contents)
    return queues


def contents_of(queues: Queues) -> Contents:
    return tuple(sorted((queue, tuple(messages)) for queue, messages in queues.held.items() if messages))


class Failure(NamedTuple):
    role: str
    state: Any
    ending: Ending
    trace: Trace


class _Configuration(NamedTuple):
    states: tuple[Any, ...]
    subterm: int
    ahead: Ahead
    queued: Contents


def failures(
    protocol: Protocol,
    machines: Iterable[Machine] = (),
    *,
    bound: int = 6,
    every_send: bool = False,
    supertype: Machine | None = None,
    deadline: Deadline | None = None,
    network: Network = P2P,
) -> Iterator[Failure]:
    """The ways to go wrong, shortest first, for the machines among the canonical ones of the other roles.

    At most `bound` events are ahead of the settled interactions, which bounds every queue too.
    With `every_send`, a machine must have all sends that the protocol allows, not just one.
    """
    behaviours = behaviours_of(protocol, machines)
    roles, clock = protocol.roles, deadline or Deadline()
    above = behaviours_of(protocol, [supertype])[supertype.role] if supertype else None

    @cache
    def allowed(subterm: int, ahead: Ahead) -> bool:
        return allows(protocol, subterm, dict(zip(roles, ahead, strict=True)), clock)

    @cache
    def settled(subterm: int, ahead: Ahead) -> tuple[int, Ahead]:
        reached, left = settle(protocol, subterm, dict(zip(roles, ahead, strict=True)))
        return reached, tuple(left.get(role, ()) for role in roles)

    @cache
    def passed(queued: Contents, event: Event) -> Contents:
        queues = queues_with(network, queued)
        queues.run([event])
        return contents_of(queues)

    start = _Configuration(
        tuple(behaviours[role].initial for role in roles), protocol.root, ((),) * len(roles), ()
    )
    pending: deque[tuple[_Configuration, Any, Trace]] = deque([(start, above and above.initial, ())])
    seen = {pending[0][:2]}
    while pending:
        (states, subterm, ahead, queued), mirror, trace = pending.popleft()
        for index, (role, state) in enumerate(zip(roles, states, strict=True)):
            moves = behaviours[role].moves(state)
            sends = [action for action in moves if action.is_send]
            wanted = []
            if not any(ahead):
                if subterm == protocol.end and not behaviours[role].is_final(state):
                    yield Failure(role, state, "not-final", trace)
                if every_send or not sends:
                    own = (edge.seen_by(role) for edge in protocol.edges[subterm] if edge.sender == role)
                    wanted = [action for action in own if action]
            heads = {messages[0].action: messages for _, messages in queued if messages[0].role == role}
            for head, messages in heads.items():
                # However long the others go on, the role will never get at the message that it needs.
                behind = (x for other, x in messages if other == role and x.peer != head.peer)
                if not allowed(subterm, _longer(ahead, index, head)) and any(
                    allowed(subterm, _longer(ahead, index, x)) for x in behind
                ):
                    yield Failure(role, state, "overtaken", trace)
            for action in dict.fromkeys([*sends, *wanted, *heads]):
                longer = _longer(ahead, index, action)
                extended = (*trace, Event(role, action))
                legal, after = allowed(subterm, longer), mirror
                if action not in moves:
                    if legal:
                        yield Failure(role, state, "missing-step", extended)
                    continue
                if above and supertype and role == supertype.role:
                    after = above.moves(mirror).get(action)
                    legal = legal and after is not None
                if not legal:
                    yield Failure(role, state, "illegal-step", extended)
                    continue
                reached, left = settled(subterm, longer)
                moved = (*states[:index], moves[action], *states[index + 1 :])
                following = _Configuration(moved, reached, left, passed(queued, extended[-1]))
                if sum(map(len, left)) <= bound and (following, after) not in seen:
                    seen.add((following, after))
                    pending.append((following, after, extended))


def _longer(ahead: Ahead, index: int, action: Action) -> Ahead:
    return *ahead[:index], (*ahead[index], action), *ahead[index + 1 :]
