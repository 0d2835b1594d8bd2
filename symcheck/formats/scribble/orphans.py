"""Orphan messages: those from a free sender to a role that an endless loop holds up.

No run of a graph has such a send, so the graph leaves it out. That is sound only if the sender must make it
on another branch and cannot tell the two apart, which its subset construction shows: then graph and file are
unimplementable for the same reason. Otherwise the graph could hide a lost message, so the file is refused.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from symcheck.formats.scribble.inlining import TypedMessage, message_of
from symcheck.model.errors import InputError, Note
from symcheck.model.graphs import reachable, subset_moves
from symcheck.model.limits import Limits
from symcheck.model.meter import Meter
from symcheck.model.protocol import Interaction
from symcheck.model.source import Location


class Orphan(NamedTuple):
    message: TypedMessage
    location: Location
    cause: Location
    """The statement that holds up the receiver."""


def orphan_refusal(orphans: dict[TypedMessage, Orphan]) -> InputError:
    (sender, receiver, _, _), where, cause = next(iter(orphans.values()))
    return InputError(
        f"a message that is never received is not supported: {sender} sends this one, "
        f"but an endless loop holds up {receiver}",
        where,
        related=[cause],
        hint="move the message before the loop, or give the loop a way out",
    )


def excuse_orphans(
    orphans: dict[TypedMessage, Orphan], interactions: list[Interaction], limits: Limits
) -> list[Note]:
    """A note on the message that makes the graph unimplementable. With none, the orphans are refused."""
    if not orphans:
        return []
    search = _SubsetConstruction(interactions, limits.size)
    for sender in dict.fromkeys(message[0] for message in orphans):
        if orphan := search.blind_send(sender, orphans):
            text = f"where an endless loop holds up {orphan.message[1]}, this message can never be received"
            return [Note(f"{text}, so {sender} must not send it there", orphan.location)]
    raise orphan_refusal(orphans)


class _SubsetConstruction:
    """The sender's subset construction. It gives up when its budget is spent, which only costs a refusal."""

    def __init__(self, interactions: list[Interaction], budget: int) -> None:
        self.interactions = interactions
        # However low the limit, one sender gets a pass backwards over the graph, and one forwards.
        self.meter = Meter(budget + 2 * len(interactions))
        self.leaving: dict[int, list[Interaction]] = {}
        self.sources: dict[int, list[int]] = {}
        for edge in interactions:
            self.leaving.setdefault(edge.source, []).append(edge)
            self.sources.setdefault(edge.target, []).append(edge.source)

    def blind_send(self, role: str, orphans: dict[TypedMessage, Orphan]) -> Orphan | None:
        """An orphan that `role` sends in a state where, for all it knows, it may never act again."""
        if self.meter.is_spent:
            return None
        self.meter.charge(len(self.interactions))
        acting = {edge.source for edge in self.interactions if edge.seen_by(role)}
        will_act = set(reachable(acting, lambda subterm: self.sources.get(subterm, ())))

        def silent(subterm: int) -> Iterator[int]:
            return (edge.target for edge in self.leaving.get(subterm, ()) if not edge.seen_by(role))

        def visible(subterm: int) -> Iterator[tuple[TypedMessage, int]]:
            edges = self.leaving.get(subterm, ())
            self.meter.charge(len(edges))
            return ((message_of(edge), edge.target) for edge in edges if edge.seen_by(role))

        pending = [frozenset([0])]
        seen = set(pending)
        while pending and not self.meter.is_spent:
            subterms = reachable(sorted(pending.pop()), silent)
            moves = subset_moves(subterms, visible)
            sent = [orphans[message] for message in moves if message[0] == role and message in orphans]
            if sent and not will_act.issuperset(subterms):
                return sent[0]
            fresh = [targets for targets in map(frozenset, moves.values()) if targets not in seen]
            pending += fresh
            seen.update(fresh)
        return None
