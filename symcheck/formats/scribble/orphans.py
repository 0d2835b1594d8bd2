"""Messages from a free sender to a role that an endless loop holds up. No run of a graph has such a send.

The graph leaves the send out. That is sound only if the sender must make it on another branch and cannot tell
the two apart: then the graph is unimplementable, as is the file, and for the same reason. Otherwise the graph
could pass a protocol that loses a message, so the file is refused.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from symcheck.formats.scribble.expansion import TypedMessage
from symcheck.model.errors import InputError, Note
from symcheck.model.limits import Limits
from symcheck.model.protocol import Interaction
from symcheck.model.source import Location


class Orphan(NamedTuple):
    message: TypedMessage
    location: Location
    cause: Location
    """The statement that holds up the receiver."""

    def refusal(self) -> InputError:
        return InputError(
            f"a message that is never received is not supported: {self.message[0]} sends this one, "
            f"but an endless loop holds up {self.message[1]}",
            self.location,
            related=[self.cause],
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
    raise next(iter(orphans.values())).refusal()


class _SubsetConstruction:
    """The sender's subset construction. It gives up when its budget is spent, which only costs a refusal."""

    def __init__(self, interactions: list[Interaction], budget: int) -> None:
        self.interactions = interactions
        self.budget = budget + 2 * len(interactions)
        self.leaving: dict[int, list[Interaction]] = {}
        self.sources: dict[int, list[int]] = {}
        for edge in interactions:
            self.leaving.setdefault(edge.source, []).append(edge)
            self.sources.setdefault(edge.target, []).append(edge.source)

    def blind_send(self, role: str, orphans: dict[TypedMessage, Orphan]) -> Orphan | None:
        """An orphan that `role` sends after a word that can also lead to where it never acts again."""
        if self.budget < 0:
            return None
        active = self._active(role)
        pending = [frozenset([0])]
        seen = set(pending)
        while pending and self.budget >= 0:
            subterms = self._silently(pending.pop(), role)
            may_be_idle = not active.issuperset(subterms)
            targets: dict[TypedMessage, set[int]] = {}
            for edge in (edge for subterm in subterms for edge in self.leaving.get(subterm, ())):
                self.budget -= 1
                message = edge.sender, edge.receiver, edge.label, edge.payload
                if may_be_idle and edge.sender == role and message in orphans:
                    return orphans[message]
                if role in message[:2]:
                    targets.setdefault(message, set()).add(edge.target)
            fresh = [found for found in map(frozenset, targets.values()) if found not in seen]
            pending += fresh
            seen.update(fresh)
        return None

    def _active(self, role: str) -> set[int]:
        self.budget -= len(self.interactions)
        active = {edge.source for edge in self.interactions if role in (edge.sender, edge.receiver)}
        pending = list(active)
        while pending:
            fresh = set(self.sources.get(pending.pop(), ())) - active
            pending += fresh
            active |= fresh
        return active

    def _silently(self, starts: Iterable[int], role: str) -> list[int]:
        found = sorted(starts)
        seen = set(found)
        for subterm in found:
            for edge in self.leaving.get(subterm, ()):
                if role not in (edge.sender, edge.receiver) and edge.target not in seen:
                    seen.add(edge.target)
                    found.append(edge.target)
        return found
