"""Which group to take at a position. Any is right: this decides only how large the graph is."""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple

from symcheck.search.engine.moves import Moves, queue_read_by
from symcheck.search.model.configurations import Configuration
from symcheck.search.model.system import EVERYONE, NOWHERE, Move

# A group with more members is not followed to its end just to see whether it is the better one.
_SMALL = 16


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

    def hint_after(self, move: Move, position: Configuration, untried: tuple[int, ...]) -> Hint:
        step = move[0]
        touched = [queue for queue in (step.lane, step.queue) if queue != NOWHERE]
        readers = [
            self.moves.reader(position, q) for q in touched if self.moves.positions.length(position, q)
        ]
        readers += (one.actor for one in move)
        return Hint(move[-1].actor, tuple(dict.fromkeys([*readers, *untried]))[:_SMALL])

    def choose(self, position: Configuration, hint: Hint) -> tuple[int | None, tuple[int, ...]]:
        """The actor whose group to take, or None if nobody can move; and the readers that were not tried."""
        for index, reader in enumerate(hint.readers):
            if self._only_receives(position, reader):
                return reader, hint.readers[index + 1 :]
        for awaited in self._awaited(position, hint):
            seed = self._within_the_group_of(position, awaited, hint)
            if seed is not None:
                return seed, ()
        awake = self.moves.awake(position)
        return next((actor for actor in awake if self.moves.possible(position, actor)), None), ()

    def _small_group(self, position: Configuration, seed: int) -> list[int] | None:
        """None also if a member waits on many queues, since just to list those would take long."""
        members = []
        for member in self.moves.members(position, seed):
            members.append(member)
            if len(members) == _SMALL or len(self.moves.choices(position, member).takes) > _SMALL:
                return None
        return members

    def _only_receives(self, position: Configuration, seed: int) -> bool:
        """Such a group makes queues shorter."""
        choices = self.moves.choices(position, seed)
        if len(choices.takes) > _SMALL or (choices.can_start and self.system.capacity is None):
            return False
        if not self.moves.possible(position, seed):
            return False
        group = self._small_group(position, seed)
        return group is not None and all(
            queue_read_by(move) is not None for move in self._moves(position, group)
        )

    def _moves(self, position: Configuration, group: list[int]) -> list[Move]:
        return [move for member in group for move in self.moves.possible(position, member)]

    def _awaited(self, position: Configuration, hint: Hint) -> list[int]:
        """The last to move comes last. Staying with it keeps independent parts from being interleaved."""
        run, (length, queue) = self.system.run, self.longest(position)
        awaited = [self.moves.reader(position, queue)] if length else []
        if run is not None:
            awaited.insert(0 if self.follows_the_run else len(awaited), run)
        return [*awaited, hint.last]

    def _within_the_group_of(self, position: Configuration, awaited: int, hint: Hint) -> int | None:
        """A member with a small group that writes only to empty queues, or else the actor itself."""
        group = self._small_group(position, awaited)
        if group is None:
            seed = self._without_a_look_at_all(position, awaited, hint)
            if seed is not None:
                return seed
        can_move = False
        for member in group or self.moves.members(position, awaited):
            if self.moves.possible(position, member):
                if member != awaited and self._harmless_moves(position, member, awaited):
                    return member
                can_move = True
        return awaited if can_move else None

    def _without_a_look_at_all(self, position: Configuration, awaited: int, hint: Hint) -> int | None:
        """For a large group, such as that of a server with all its clients."""
        awake = list(islice(self.moves.awake(position), _SMALL))
        if len(awake) < _SMALL:
            able = [actor for actor in dict.fromkeys(awake) if self.moves.possible(position, actor)]
            if len(able) == 1:
                return EVERYONE
        awaited_queues = self.moves.choices(position, awaited).takes
        for actor in dict.fromkeys([hint.last, *awake]):
            moves = self._harmless_moves(position, actor, awaited)
            # A choice that nobody waits for would only multiply the positions.
            if len(moves) == 1 or any(move[0].queue in awaited_queues for move in moves):
                return actor
        return None

    def _harmless_moves(self, position: Configuration, seed: int, awaited: int) -> list[Move]:
        """Those of the seed's group, if it is small, is another and writes only to empty queues."""
        group = self._small_group(position, seed)
        if group is None or awaited in group:
            return []
        moves = self._moves(position, group)
        return moves if self.moves.writes_only_to_empty_queues(position, moves) else []

    def longest(self, position: Configuration) -> tuple[int, int]:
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
