"""Which group to take at a position. Any is right: this decides only how large the graph is."""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple

from symcheck.model.positions import Position
from symcheck.model.system import NOWHERE, Move
from symcheck.reordering.moves import Moves

# A group with more members is not followed to its end just to see whether it is the better one.
_SMALL = 16
_LONG_CHAIN = 64


class Hint(NamedTuple):
    """What is known from the way by which a position was first reached, to spare a look at every actor."""

    last: int
    """The actor that moved last."""
    readers: tuple[int, ...]
    """Those that may have come to be able to receive."""


class Chooser:
    def __init__(self, moves: Moves, follows_the_run: bool) -> None:
        self.moves = moves
        self.system = moves.system
        self.follows_the_run = follows_the_run
        self._longest: list[dict[int, tuple[int, int]]] = [{} for _ in moves.positions.queues.shifts]

    def hint_after(self, move: Move, position: Position, untried: tuple[int, ...]) -> Hint:
        step = move[0]
        touched = [queue for queue in (step.lane, step.queue) if queue != NOWHERE]
        readers = [
            self.moves.reader(position, q) for q in touched if self.moves.positions.length(position, q)
        ]
        readers += (one.actor for one in move)
        return Hint(move[-1].actor, tuple(dict.fromkeys([*readers, *untried]))[:_SMALL])

    def choose(self, position: Position, hint: Hint) -> tuple[int | None, tuple[int, ...]]:
        """The actor whose group to take, or None if nobody can move; and the readers that were not tried."""
        for index, reader in enumerate(hint.readers):
            if self._only_receives(position, reader):
                return reader, hint.readers[index + 1 :]
        for awaited in self._awaited(position, hint):
            seed = self._within_the_group_of(position, awaited, hint)
            if seed is not None:
                return seed, ()
        count = len(self.system.choices)
        everyone = ((hint.last + offset) % count for offset in range(count))
        mover = next((actor for actor in everyone if self.moves.outlook(position, actor).moves), None)
        return mover, ()

    def _only_receives(self, position: Position, seed: int) -> bool:
        """Such a group makes queues shorter."""
        for count, (_, moves) in enumerate(self.moves.members(position, seed)):
            if count == _SMALL or (count == 0 and not moves):
                return False
            if any(move[0].kind not in ("receive", "place") for move in moves):
                return False
        return True

    def _awaited(self, position: Position, hint: Hint) -> list[int]:
        """The last to move comes last. Staying with it keeps independent parts from being interleaved."""
        run, (length, queue) = self.system.run, self.longest(position)
        awaited = [self.moves.reader(position, queue)] if length else []
        if run is not None:
            awaited.insert(0 if self.follows_the_run else len(awaited), run)
        return [*awaited, hint.last]

    def _within_the_group_of(self, position: Position, awaited: int, hint: Hint) -> int | None:
        """A member with a small group that writes only to empty queues, or else the actor itself."""
        can_move = False
        for count, (member, moves) in enumerate(self.moves.members(position, awaited)):
            if moves and member != awaited and self._is_harmless(position, member, awaited):
                return member
            if count == _LONG_CHAIN and self._is_harmless(position, hint.last, awaited):
                return hint.last
            can_move = can_move or bool(moves)
        return awaited if can_move else None

    def _is_harmless(self, position: Position, seed: int, awaited: int) -> bool:
        members = dict(islice(self.moves.members(position, seed), _SMALL))
        if len(members) == _SMALL or awaited in members:
            return False
        moves = [move for some in members.values() for move in some]
        return bool(moves) and self.moves.writes_only_to_empty_queues(position, moves)

    def longest(self, position: Position) -> tuple[int, int]:
        """The greatest length, and the first queue that has it."""
        return self._longest_below(0, position.queues)

    def _longest_below(self, level: int, node: int) -> tuple[int, int]:
        positions = self.moves.positions
        if level == len(self._longest):
            return positions.sequences.length(node), 0
        if node not in self._longest[level]:
            best = 0, 0
            for place, child in enumerate(positions.queues.nodes[node]):
                length, queue = self._longest_below(level + 1, child)
                if length > best[0]:
                    best = length, queue + (place << positions.queues.shifts[level])
            self._longest[level][node] = best
        return self._longest[level][node]
