"""The `directed` family: protocols of the kind that Scribble and nuScr are built for.

Every choice has one receiver, and a sender has usually heard of the last choice, so that these tools do
not reject them out of hand. By rejection sampling, each case aims at a set of violated conditions and at a
subtlety, but no verdict is promised.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from random import Random
from typing import NamedTuple

from symcheck.campaign.generators.families import Instance
from symcheck.campaign.generators.implementable import END
from symcheck.formats.gt.writer import write_gt
from symcheck.model.limits import Deadline
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.question import Condition, Question
from symcheck.reference.engine import ReferenceEngine

_SEND, _RECEIVE, _MIXED = Condition.SEND_VALIDITY, Condition.RECEIVE_VALIDITY, Condition.NO_MIXED_CHOICE
# A subterm that offers a receive has no silent edge here, so a mixed choice violates send validity too.
_AIMS = [*[set[Condition]()] * 8, *[{_RECEIVE}] * 5, *[{_SEND}] * 4, *[{_SEND, _MIXED}] * 3]
_MOST_INTERACTIONS_TRIED = 4_000  # In all the candidates for one case, since an aim may be out of reach.


class _Branch(NamedTuple):
    subterm: int
    remaining: int
    """How many interactions to put from here on."""
    above: list[int]
    """The earlier subterms that the branch may loop to."""
    informed: list[str]
    """The roles that have heard of the last choice."""
    news: str | None
    """The label that was chosen at the last choice."""


def directed_instance(size: int, rng: Random) -> Instance:
    # Subtlety 1 asks for a protocol that `_looks_right`, and 2 also that each of its races `_is_deep`.
    aim, subtlety = rng.choice(_AIMS), rng.choice((0, 1, 2, 2))
    best: tuple[int, Protocol] | None = None
    for _ in range(max(1, _MOST_INTERACTIONS_TRIED // size)):
        protocol = _protocol(size, rng)
        best = best or (-1, protocol)
        looks_right = _looks_right(protocol)
        if len(protocol.roles) < min(3, size + 1) or (best[0] >= 0 and not looks_right):
            continue
        faults = ReferenceEngine(protocol, Deadline()).decide(Question("check", protocol)).faults
        if {fault.condition for fault in faults} == aim:
            deep = all(_is_deep(protocol, race) for fault, race in faults.items() if race)
            best = max(best, (looks_right * (1 + deep), protocol), key=lambda pair: pair[0])
            if best[0] >= subtlety:
                break
    assert best is not None
    return Instance("check", write_gt(best[1], bare=True), None, None)


def _looks_right(protocol: Protocol) -> bool:
    """Within the branches of each choice, as they are written, each other role first hears from one peer."""
    first: dict[int, dict[str, set[str]]] = {}
    for subterm in reversed(protocol.subterms):
        here: dict[str, set[str]] = {}
        for edge in protocol.edges[subterm]:
            later = first.get(edge.target, {}) | {edge.sender: {edge.sender}, edge.receiver: {edge.sender}}
            here |= {role: here.get(role, set()) | senders for role, senders in later.items()}
        choice = protocol.edges[subterm]
        if len(choice) > 1 and any(
            len(senders) > 1 or (role in senders and role != choice[0].sender)
            for role, senders in here.items()
        ):
            return False
        first[subterm] = here
    return True


def _is_deep(protocol: Protocol, race: Sequence[Interaction]) -> bool:
    """Whether the race puts a second message behind the overtaken one, which bounded channels may hide."""
    channels = {(edge.sender, edge.receiver) for edge in protocol.entering[race[0].source]}
    return any((edge.sender, edge.receiver) in channels for edge in race[:-1])


def _protocol(size: int, rng: Random) -> Protocol:
    """A tree with edges back up, of at most `size` interactions."""
    roles = list("pqrs"[: rng.choice((3, 3, 4))])
    edges: list[Interaction] = []
    subterms = count(1)
    # Most protocols tell every role of every branch, as people's do, and so have only subtle faults.
    care = rng.choice((0, 0.3, 0.9, 1))
    bursts, ways_in = rng.choice((0, 0.4)), dict[int, Interaction]()
    pending = [_Branch(0, rng.randint((2 * size + 2) // 3, size), [0], roles, None)]
    while pending:
        subterm, remaining, above, informed, news = pending.pop()
        last = ways_in.get(subterm)
        sender = rng.choice(informed if rng.random() < 0.97 else roles)
        uninformed = [role for role in roles if role not in informed and role != sender]
        informs = bool(uninformed) and rng.random() < care
        receiver = rng.choice(uninformed if informs else [role for role in roles if role != sender])
        room = remaining // (len(roles) - 1 if rng.random() < care else 1)
        width = 1 if informs else max(1, min(room, rng.choice((1, 1, 2, 2, 2, 3))))
        if last and not informs and rng.random() < bursts:
            sender, receiver, width = last.sender, last.receiver, 1
        labels = rng.sample("abc"[: max(2, width)], width)
        if informs and news and rng.random() < 0.7:
            labels = [news]
        informed = [sender, receiver] if width > 1 else list(dict.fromkeys([*informed, receiver]))
        remaining -= width
        least = min(len(roles) - 2, remaining // width) if rng.random() < care else 0
        for later, label in reversed(list(enumerate(labels))):
            share = rng.randint(least, remaining - later * least) if later else remaining
            remaining -= share
            target = next(subterms) if share else rng.choice(above) if rng.random() < 0.5 else END
            edges.append(Interaction(subterm, sender, receiver, label, target))
            if share:
                ways_in[target] = edges[-1]
                loops = [*above[-5:], target]
                pending.append(_Branch(target, share, loops, informed, label if width > 1 else news))
    return Protocol(edges)
