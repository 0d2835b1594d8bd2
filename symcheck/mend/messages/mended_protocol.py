"""A protocol with added messages, of which one can be changed without building the rest again."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

from symcheck.model.additions import Relay
from symcheck.model.protocol import Interaction, Protocol


class MendedProtocol:
    """A protocol with *relays*, which are added messages as they are written.

    Each relay has a slot. An interaction *heads* a *row*: itself, then its messages by their slots.
    """

    def __init__(self, protocol: Protocol, relays: Sequence[Relay]) -> None:
        self.protocol = protocol
        self.slots: list[Relay] = []
        """A slot is empty if its relay has been dropped."""
        self._rows: dict[Interaction, list[tuple[int, int]]] = {}
        """For each added message, its slot and the subterm that it leaves."""
        self._edges: dict[int, list[Interaction]] = {}
        """The edges of the subterms that are new, or that lead to a new one."""
        self._heads: dict[int, Interaction] = {}
        self._fresh = count(len(protocol.edges))
        for relay in relays:
            self.append(relay)

    def edges(self, subterm: int) -> Sequence[Interaction]:
        return self._edges.get(subterm) or self.protocol.edges[subterm]

    def length(self, head: Interaction) -> int:
        return 1 + len(self._rows.get(head, ()))

    def in_row(self, head: Interaction, index: int) -> Interaction:
        if index:
            _, subterm = self._rows[head][index - 1]
            return self._edges[subterm][0]
        return self.edges(head.source)[self.protocol.edges[head.source].index(head)]

    def head_of(self, edge: Interaction) -> Interaction:
        """The protocol's interaction in whose row an edge is."""
        if edge.source in self._heads:
            return self._heads[edge.source]
        return self.protocol.edges[edge.source][self.edges(edge.source).index(edge)]

    def append(self, relay: Relay) -> None:
        self.slots.append(())
        self.put(len(self.slots) - 1, relay)

    def put(self, slot: int, relay: Relay) -> None:
        old, self.slots[slot] = self.slots[slot], relay
        for head, *_ in old:
            index = self._index(head, slot)
            _, subterm = self._rows[head].pop(index)
            del self._heads[subterm]
            (gone,) = self._edges.pop(subterm)
            self._lead(head, index, gone.target)
        for head, sender, receiver, label in relay:
            index, subterm = self._index(head, slot), next(self._fresh)
            onward = self.in_row(head, index).target
            self._edges[subterm] = [Interaction(subterm, sender, receiver, label, onward)]
            self._heads[subterm] = head
            insort(self._rows.setdefault(head, []), (slot, subterm))
            self._lead(head, index, subterm)

    def before(self, head: Interaction, slot: int) -> Iterator[Interaction]:
        """The edges from which the slot's place in a row can be reached, the nearest first."""
        yield from (self.in_row(head, n) for n in reversed(range(self._index(head, slot) + 1)))
        for subterm in backwards(self.protocol, [head.source]):
            for earlier in self.protocol.entering[subterm]:
                yield from (self.in_row(earlier, n) for n in reversed(range(self.length(earlier))))

    def _index(self, head: Interaction, slot: int) -> int:
        """The index in the row of the last edge before the slot."""
        return bisect_left(self._rows.get(head, ()), (slot, 0))

    def _lead(self, head: Interaction, index: int, target: int) -> None:
        edge = self.in_row(head, index)
        choice = self._edges.setdefault(edge.source, list(self.edges(edge.source)))
        choice[choice.index(edge)] = Interaction(edge.source, edge.sender, edge.receiver, edge.label, target)


def backwards(protocol: Protocol, subterms: Iterable[int]) -> Iterator[int]:
    """The subterms and all that lead to them, breadth first. It is lazy, since callers take only a few."""
    found = list(dict.fromkeys(subterms))
    seen = set(found)
    for subterm in found:
        yield subterm
        for edge in protocol.entering[subterm]:
            if edge.source not in seen:
                seen.add(edge.source)
                found.append(edge.source)
