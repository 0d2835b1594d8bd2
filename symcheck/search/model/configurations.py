"""The positions of a system, stored so that each costs about as much as the step that led to it.

A system may have thousands of roles, and a queue thousands of messages. So both are trees, and equal subtrees
are one node with one number. Two positions are then equal exactly if their numbers are.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from symcheck.search.model.system import Message, State, System

EMPTY = 0
_BITS = 4
_WIDTH = 1 << _BITS


class Configuration(NamedTuple):
    states: int
    queues: int


class QueueEntry(NamedTuple):
    """A message in a queue. Only a folded search tags it."""

    message: Message
    tag: Hashable = None


FOLD = QueueEntry(Message("", "", ""), "fold")
"""Second in a queue, it stands for one or more entries that were folded away."""


class QueueAbstraction(NamedTuple):
    """Of a long queue, only the first entry and the last few are kept."""

    kept: int
    tags_all_states: bool
    """If not, a message's tag is its sender's state after the send."""


Follows = dict[int, set[tuple[QueueEntry, QueueEntry]]]
"""For each queue, which entry may follow which, from its first entry to the one after its fold."""


class Vectors:
    """Tuples of one length, each a number."""

    def __init__(self, length: int) -> None:
        levels = max(1, -(-(length - 1).bit_length() // _BITS))
        self.shifts = [_BITS * level for level in reversed(range(levels))]
        self.nodes: list[tuple[Any, ...]] = []
        self._numbers: dict[tuple[Any, ...], int] = {}

    def make(self, values: Sequence[Any]) -> int:
        row = list(values)
        for _ in self.shifts:
            row = [self._node(tuple(row[at : at + _WIDTH])) for at in range(0, len(row) or 1, _WIDTH)]
        return int(row[0])

    def get(self, vector: int, index: int) -> Any:
        value: Any = vector
        for shift in self.shifts:
            value = self.nodes[value][(index >> shift) % _WIDTH]
        return value

    def set(self, vector: int, index: int, value: Any) -> int:
        path = []
        for shift in self.shifts:
            node, place = self.nodes[vector], (index >> shift) % _WIDTH
            path.append((node, place))
            vector = node[place]
        for node, place in reversed(path):
            value = self._node((*node[:place], value, *node[place + 1 :]))
        return int(value)

    def values(self, vector: int) -> list[Any]:
        row = [vector]
        for _ in self.shifts:
            row = [child for node in row for child in self.nodes[node]]
        return row

    def _node(self, children: tuple[Any, ...]) -> int:
        number = self._numbers.setdefault(children, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(children)
        return number


class _Finder:
    """Lists the places of a vector that pass a test, without a look at the subtrees that have none."""

    def __init__(self, vectors: Vectors, passes: Callable[[int, Any], bool]) -> None:
        self.vectors = vectors
        self.passes = passes
        self._useful: dict[tuple[int, int, int], list[tuple[int, Any]]] = {}

    def places(self, vector: int) -> Iterator[int]:
        pending: list[tuple[int, int, Any]] = [(0, 0, vector)]
        while pending:
            level, first, node = pending.pop()
            if level == len(self.vectors.shifts):
                yield first
            else:
                for start, child in reversed(self._children(level, first, node)):
                    pending.append((level + 1, start, child))

    def _children(self, level: int, first: int, node: int) -> list[tuple[int, Any]]:
        """Those with a place that passes, each with its first place."""
        if (level, first, node) not in self._useful:
            shift, useful = self.vectors.shifts[level], []
            for number, child in enumerate(self.vectors.nodes[node]):
                place = first + (number << shift)
                if self._children(level + 1, place, child) if shift else self.passes(place, child):
                    useful.append((place, child))
            self._useful[level, first, node] = useful
        return self._useful[level, first, node]


class _Tree(NamedTuple):
    first: QueueEntry
    odd: int
    even: int
    length: int


class Sequences:
    """Queues of entries, each a number, as Braun trees.

    A tree has its first entry, the tree of the entries at odd places, and that of those at the other even
    ones. So its shape follows from its length, and both ends are reached in logarithmic time.
    """

    def __init__(self) -> None:
        self._trees = [_Tree(FOLD, EMPTY, EMPTY, 0)]
        self._numbers: dict[_Tree, int] = {}
        self._appended: dict[tuple[int, QueueEntry], int] = {}
        self._rests: dict[int, int] = {}

    def length(self, sequence: int) -> int:
        return self._trees[sequence].length

    def first(self, sequence: int) -> QueueEntry | None:
        return None if sequence == EMPTY else self._trees[sequence].first

    def append(self, sequence: int, entry: QueueEntry) -> int:
        if (sequence, entry) not in self._appended:
            first, odd, even, length = self._trees[sequence]
            if length == 0:
                first = entry
            elif length % 2:
                odd = self.append(odd, entry)
            else:
                even = self.append(even, entry)
            self._appended[sequence, entry] = self._number(_Tree(first, odd, even, length + 1))
        return self._appended[sequence, entry]

    def rest(self, sequence: int) -> int:
        if sequence not in self._rests:
            _, odd, even, length = self._trees[sequence]
            if length == 1:
                return EMPTY
            self._rests[sequence] = self._number(
                _Tree(self._trees[odd].first, even, self.rest(odd), length - 1)
            )
        return self._rests[sequence]

    def make(self, entries: Iterable[QueueEntry]) -> int:
        sequence = EMPTY
        for entry in entries:
            sequence = self.append(sequence, entry)
        return sequence

    def entries(self, sequence: int) -> Iterator[QueueEntry]:
        while sequence != EMPTY:
            yield self._trees[sequence].first
            sequence = self.rest(sequence)

    def _number(self, tree: _Tree) -> int:
        number = self._numbers.setdefault(tree, len(self._trees))
        if number == len(self._trees):
            self._trees.append(tree)
        return number


class Configurations:
    def __init__(self, system: System) -> None:
        self.states = Vectors(len(system.initial))
        self.queues = Vectors(len(system.writers))
        self.sequences = Sequences()
        self._in_use = _Finder(self.queues, lambda _, held: held != EMPTY)
        self._starters = _Finder(self.states, lambda actor, state: system.choices[actor][state].can_start)
        self.start = Configuration(
            self.states.make(system.initial), self.queues.make([EMPTY] * len(system.writers))
        )

    def state(self, position: Configuration, actor: int) -> State:
        state: State = self.states.get(position.states, actor)
        return state

    def contents(self, position: Configuration, queue: int) -> int:
        """As one of the `sequences`."""
        sequence: int = self.queues.get(position.queues, queue)
        return sequence

    def first(self, position: Configuration, queue: int) -> Message | None:
        entry = self.sequences.first(self.contents(position, queue))
        return entry and entry.message

    def length(self, position: Configuration, queue: int) -> int:
        return self.sequences.length(self.contents(position, queue))

    def entries(self, position: Configuration, queue: int) -> list[QueueEntry]:
        return list(self.sequences.entries(self.contents(position, queue)))

    def in_use(self, position: Configuration) -> Iterator[int]:
        """The queues and lanes that are not empty."""
        return self._in_use.places(position.queues)

    def starters(self, position: Configuration) -> Iterator[int]:
        """The actors whose state has a send or a silent step."""
        return self._starters.places(position.states)

    def with_state(self, position: Configuration, actor: int, state: State) -> Configuration:
        return Configuration(self.states.set(position.states, actor, state), position.queues)

    def with_contents(self, position: Configuration, queue: int, sequence: int) -> Configuration:
        return Configuration(position.states, self.queues.set(position.queues, queue, sequence))


@dataclass
class Certificate:
    """What a search hands the checker: positions, and at each the actors whose groups it took."""

    positions: Configurations
    seeds: dict[Configuration, list[int]]
    folding: QueueAbstraction | None = None
    follows: Follows = field(default_factory=dict)
