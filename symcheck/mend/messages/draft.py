"""A protocol with added messages, of which one can be changed without building the rest again."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

from symcheck.model.additions import Relay
from symcheck.model.protocol import Interaction, Protocol


class MendedProtocol:
    """Each line has a slot. An interaction's *row* is itself, and then its messages in their slots' order."""

    def __init__(self, protocol: Protocol, lines: Sequence[Relay]) -> None:
        self.protocol = protocol
        self.slots: list[Relay] = []
        """An empty one has lost its line."""
        self._rows: dict[Interaction, list[tuple[int, int]]] = {}
        """For each added message, its slot and the subterm that it leaves."""
        self._edges: dict[int, list[Interaction]] = {}
        """Of the subterms that are new, or lead to a new one."""
        self._heads: dict[int, Interaction] = {}
        self._fresh = count(len(protocol.edges))
        for line in lines:
            self.append(line)

    def edges(self, subterm: int) -> Sequence[Interaction]:
        return self._edges.get(subterm) or self.protocol.edges[subterm]

    def length(self, head: Interaction) -> int:
        return 1 + len(self._rows.get(head, ()))

    def in_row(self, head: Interaction, position: int) -> Interaction:
        if position:
            _, subterm = self._rows[head][position - 1]
            return self._edges[subterm][0]
        return self.edges(head.source)[self.protocol.edges[head.source].index(head)]

    def head_of(self, edge: Interaction) -> Interaction:
        """The protocol's interaction in whose row an edge is."""
        if edge.source in self._heads:
            return self._heads[edge.source]
        return self.protocol.edges[edge.source][self.edges(edge.source).index(edge)]

    def append(self, line: Relay) -> None:
        self.slots.append(())
        self.put(len(self.slots) - 1, line)

    def put(self, slot: int, line: Relay) -> None:
        old, self.slots[slot] = self.slots[slot], line
        for head, *_ in old:
            position = self._position(head, slot)
            _, subterm = self._rows[head].pop(position)
            del self._heads[subterm]
            (gone,) = self._edges.pop(subterm)
            self._lead(head, position, gone.target)
        for head, sender, receiver, label in line:
            position, subterm = self._position(head, slot), next(self._fresh)
            onward = self.in_row(head, position).target
            self._edges[subterm] = [Interaction(subterm, sender, receiver, label, onward)]
            self._heads[subterm] = head
            insort(self._rows.setdefault(head, []), (slot, subterm))
            self._lead(head, position, subterm)

    def before(self, head: Interaction, slot: int) -> Iterator[Interaction]:
        """The edges from which the slot's place in a row can be reached, the nearest first."""
        yield from (self.in_row(head, n) for n in reversed(range(self._position(head, slot) + 1)))
        for subterm in backwards(self.protocol, [head.source]):
            for earlier in self.protocol.entering[subterm]:
                yield from (self.in_row(earlier, n) for n in reversed(range(self.length(earlier))))

    def _position(self, head: Interaction, slot: int) -> int:
        """That of the last edge in the row before the slot."""
        return bisect_left(self._rows.get(head, ()), (slot, 0))

    def _lead(self, head: Interaction, position: int, target: int) -> None:
        edge = self.in_row(head, position)
        choice = self._edges.setdefault(edge.source, list(self.edges(edge.source)))
        choice[choice.index(edge)] = Interaction(edge.source, edge.sender, edge.receiver, edge.label, target)


def backwards(protocol: Protocol, subterms: Iterable[int]) -> Iterator[int]:
    """These, and those that lead to them, the nearest first."""
    found = list(dict.fromkeys(subterms))
    seen = set(found)
    for subterm in found:
        yield subterm
        for edge in protocol.entering[subterm]:
            if edge.source not in seen:
                seen.add(edge.source)
                found.append(edge.source)
