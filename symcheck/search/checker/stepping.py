"""The steps of a system and its groups, by the tables of `docs/reordering.md`."""

from __future__ import annotations

from itertools import pairwise

from symcheck.model.errors import InternalError
from symcheck.search.model.configurations import (
    FOLD,
    Configuration,
    Configurations,
    Follows,
    QueueAbstraction,
    QueueEntry,
)
from symcheck.search.model.system import EVERYONE, NOWHERE, Move, Step, System

_MANY = 16


class SystemStepper:
    def __init__(
        self,
        system: System,
        positions: Configurations | None = None,
        folding: QueueAbstraction | None = None,
        follows: Follows | None = None,
    ) -> None:
        self.system = system
        self.positions = positions or Configurations(system)
        self.folding = folding
        self.follows = follows or {}
        self._next: dict[tuple[int, QueueEntry], list[QueueEntry]] = {}
        for queue, pairs in self.follows.items():
            for one, other in pairs:
                self._next.setdefault((queue, one), []).append(other)
        self._later: dict[tuple[int, QueueEntry], set[QueueEntry]] = {}

    def steps(self, position: Configuration, actor: int) -> list[Step]:
        return self.system.choices[actor][self.positions.state(position, actor)].steps()

    def possible(self, position: Configuration, actor: int) -> list[Move]:
        if actor == self.system.run:
            return self._placing(position, actor)
        choices = self.system.choices[actor][self.positions.state(position, actor)]
        moves: list[Move] = [(step,) for step in choices.silent]
        if self.system.capacity == 0:
            return moves + [move for step in choices.steps() for move in self._meetings(position, step)]
        moves += [(step,) for step in choices.sends if not self._is_full(position, step.queue)]
        for queue in self.positions.in_use(position) if len(choices.takes) > _MANY else choices.takes:
            first = self.positions.first(position, queue)
            if first is not None and first in choices.takes.get(queue, {}):
                moves.append((choices.takes[queue][first],))
        return moves

    def _is_full(self, position: Configuration, queue: int) -> bool:
        return self.positions.length(position, queue) == self.system.capacity

    def _meetings(self, position: Configuration, step: Step) -> list[Move]:
        if step.message is None or self._peer(step) == step.actor:
            return []
        others = [other for other in self.steps(position, self._peer(step)) if other.message == step.message]
        return [(step, other) if step.kind == "send" else (other, step) for other in others]

    def _peer(self, step: Step) -> int:
        assert step.message
        return self.system.player(step.message.receiver if step.kind == "send" else step.message.sender)

    def _placing(self, position: Configuration, run: int) -> list[Move]:
        """The oldest unplaced message that the choice offers, and that is the first for its receiver."""
        for lane, offered in self.system.choices[run][self.positions.state(position, run)].takes.items():
            passed = set()
            for message, _ in self.positions.sequences.entries(self.positions.contents(position, lane)):
                if message in offered and message.receiver not in passed:
                    return [(offered[message],)]
                if lane not in self.system.mixed_lanes:
                    break
                passed.add(message.receiver)
        return []

    def group(self, position: Configuration, seed: int) -> list[int]:
        if seed == EVERYONE:
            # Any other has only receives, and nothing to receive.
            readers = (self._reader(position, queue) for queue in self.positions.in_use(position))
            return list(dict.fromkeys([*self.positions.starters(position), *readers]))
        members, pending = {seed: None}, [seed]
        while pending:
            for other in self._brought_in(position, pending.pop()):
                if other not in members:
                    members[other] = None
                    pending.append(other)
        return list(members)

    def _brought_in(self, position: Configuration, actor: int) -> list[int]:
        system = self.system
        choices = system.choices[actor][self.positions.state(position, actor)]
        if actor == system.run:
            lanes = {} if self._placing(position, actor) else choices.takes
            return [writer for lane in lanes for writer in system.writers[lane]]
        if system.capacity == 0:
            return [self._peer(step) for step in choices.steps() if step.message]
        others: list[int] = []
        for queue in choices.takes:
            is_empty = self.positions.length(position, queue) == 0
            others += system.writers[queue] if is_empty else [self._reader(position, queue)]
        for queue in dict.fromkeys(step.queue for step in choices.sends):
            others += system.writers[queue]
            if self._is_full(position, queue):
                others.append(self._reader(position, queue))
        return others

    def _reader(self, position: Configuration, queue: int) -> int:
        first = self.positions.first(position, queue)
        assert first
        return len(self.system.actors) if queue in self.system.lanes else self.system.player(first.receiver)

    def moves_of_groups(self, position: Configuration, seeds: list[int]) -> list[Move]:
        members = (actor for seed in seeds for actor in self.group(position, seed))
        return list(dict.fromkeys(move for actor in members for move in self.possible(position, actor)))

    def writes(self, move: Move) -> list[int]:
        step = move[0]
        if step.kind != "send":
            return []
        return [queue for queue in (NOWHERE if len(move) == 2 else step.queue, step.lane) if queue != NOWHERE]

    def outcomes(self, position: Configuration, move: Move) -> list[Configuration]:
        positions, step = self.positions, move[0]
        for one in move:
            position = positions.with_state(position, one.actor, one.target)
        for queue in self.writes(move):
            position = positions.with_contents(position, queue, self._written(position, queue, step))
        if step.kind in ("send", "silent"):
            return [position]
        return [positions.with_contents(position, step.queue, rest) for rest in self._taken(position, step)]

    def folds(self, queue: int) -> bool:
        if self.folding is None or queue in self.system.mixed_lanes:
            return False
        return queue in self.system.lanes or self.system.capacity is None

    def _written(self, position: Configuration, queue: int, send: Step) -> int:
        assert send.message
        sequences = self.positions.sequences
        if not (self.folding and self.folds(queue)):
            return sequences.append(self.positions.contents(position, queue), QueueEntry(send.message))
        tag = position.states if self.folding.tags_all_states else send.target
        entries = [*self.positions.entries(position, queue), QueueEntry(send.message, tag)]
        first, middle, last = entries[0], entries[1 : -self.folding.kept], entries[-self.folding.kept :]
        if not middle:
            return sequences.make(entries)
        for pair in pairwise([first, *middle, last[0]]):
            if FOLD not in pair and pair not in self.follows.get(queue, ()):
                raise InternalError("the checker finds that the search folded a message away unrecorded")
        return sequences.make([first, FOLD, *last])

    def _taken(self, position: Configuration, step: Step) -> list[int]:
        sequences, queue = self.positions.sequences, step.queue
        if self.positions.first(position, queue) != step.message:
            entries = self.positions.entries(position, queue)
            entries.remove(next(entry for entry in entries if entry.message == step.message))
            return [sequences.make(entries)]
        held = self.positions.contents(position, queue)
        if sequences.first(sequences.rest(held)) != FOLD:
            return [sequences.rest(held)]
        first, _, *last = sequences.entries(held)
        rests = []
        for entry in self._next.get((queue, first), ()):
            following = self._next.get((queue, entry), ())
            if last[0] in following:
                rests.append([entry, *last])
            if any(last[0] in self._all_after(queue, other) for other in following):
                rests.append([entry, FOLD, *last])
        return [sequences.make(rest) for rest in rests]

    def _all_after(self, queue: int, entry: QueueEntry) -> set[QueueEntry]:
        if (queue, entry) not in self._later:
            found: set[QueueEntry] = set()
            pending = [entry]
            while pending:
                fresh = set(self._next.get((queue, pending.pop()), ())) - found
                found |= fresh
                pending += fresh
            self._later[queue, entry] = found
        return self._later[queue, entry]

    def settled(self, position: Configuration) -> Configuration:
        """After the run has placed all that it can."""
        while self.system.run is not None and self._placing(position, self.system.run):
            (position,) = self.outcomes(position, *self._placing(position, self.system.run))
        return position

    def replay(self, moves: list[Move]) -> Configuration | None:
        """Where the machines' moves lead, or None if one of them is not possible in its turn."""
        position = self.positions.start
        for move in moves:
            if move not in self.possible(position, move[0].actor):
                return None
            (position,) = self.outcomes(position, move)
            position = self.settled(position)
        return position
