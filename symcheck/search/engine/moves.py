"""What an actor can do at a position, whom that depends on, and where it leads."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from symcheck.search.model.configurations import EMPTY, Configuration, Configurations, QueueEntry
from symcheck.search.model.system import EVERYONE, NOWHERE, Choices, Message, Move, Step, System

WIDE = 16
"""With more queues than this in a state, it is quicker to go by those that are in use."""


class Moves:
    """Over exact queues."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.positions = Configurations(system)
        self.cost = 10
        """Of making one outcome, in steps of `--budget`."""

    def choices(self, position: Configuration, actor: int) -> Choices:
        return self.system.choices[actor][self.positions.state(position, actor)]

    def possible(self, position: Configuration, actor: int) -> list[Move]:
        choices = self.choices(position, actor)
        if actor == self.system.run:
            return self._placings(position, choices)
        moves: list[Move] = [(step,) for step in choices.silent]
        if self.system.capacity == 0:
            return moves + self._meetings(position, actor, choices)
        moves += ((step,) for step in choices.sends if not self._is_full(position, step.queue))
        for queue in self.positions.in_use(position) if len(choices.takes) > WIDE else choices.takes:
            first = self.positions.first(position, queue)
            if first and first in choices.takes.get(queue, ()):
                moves.append((choices.takes[queue][first],))
        return moves

    def brought_in(self, position: Configuration, actor: int) -> Iterator[int]:
        """The actors that this one's steps bring into its group."""
        system, choices = self.system, self.choices(position, actor)
        if actor == system.run:
            for lane in () if self._placings(position, choices) else choices.takes:
                yield from system.writers[lane]
        elif system.capacity == 0:
            yield from (system.player(send.message.receiver) for send in choices.sends if send.message)
            yield from self._senders_to(choices)
        else:
            for queue in dict.fromkeys(send.queue for send in choices.sends):
                yield from system.writers[queue]
                if self._is_full(position, queue):
                    yield self.reader(position, queue)
            for queue in choices.takes:
                if self.positions.contents(position, queue) == EMPTY:
                    yield from system.writers[queue]
                else:
                    yield self.reader(position, queue)

    def _is_full(self, position: Configuration, queue: int) -> bool:
        capacity = self.system.capacity
        return capacity is not None and self.positions.length(position, queue) >= capacity

    def _senders_to(self, choices: Choices) -> Iterator[int]:
        return (self.system.player(message.sender) for steps in choices.takes.values() for message in steps)

    def _meetings(self, position: Configuration, actor: int, choices: Choices) -> list[Move]:
        """A meeting is a move of both its actors."""
        meetings: list[Move] = []
        for send in choices.sends:
            assert send.message
            peer = self.system.player(send.message.receiver)
            receive = self.choices(position, peer).takes.get(send.queue, {}).get(send.message)
            if receive and peer != actor:
                meetings.append((send, receive))
        for peer in dict.fromkeys(self._senders_to(choices)):
            for send in self.choices(position, peer).sends:
                assert send.message
                receive = choices.takes.get(send.queue, {}).get(send.message)
                if receive and peer != actor:
                    meetings.append((send, receive))
        return meetings

    def _placings(self, position: Configuration, choices: Choices) -> list[Move]:
        for lane, steps in choices.takes.items():
            for message in self.next_for_each(position, lane):
                if message in steps:
                    return [(steps[message],)]
        return []

    def next_for_each(self, position: Configuration, lane: int) -> Iterator[Message]:
        """The first unplaced message for each receiver, oldest first."""
        receivers = set()
        for entry in self.positions.sequences.entries(self.positions.contents(position, lane)):
            if entry.message.receiver not in receivers:
                receivers.add(entry.message.receiver)
                yield entry.message
            if lane not in self.system.mixed_lanes:
                return

    def reader(self, position: Configuration, queue: int) -> int:
        """The actor that a queue, which is not empty, waits for."""
        if self.system.run is not None and queue in self.system.lanes:
            return self.system.run
        first = self.positions.first(position, queue)
        assert first
        return self.system.player(first.receiver)

    def members(self, position: Configuration, seed: int) -> Iterator[int]:
        """The seed's group, nearest first. Of `EVERYONE`, only those that may be able to move."""
        if seed == EVERYONE:
            yield from dict.fromkeys(self.awake(position))
            return
        group, known = [seed], {seed}
        yield seed
        # The list grows as the loop goes.
        for actor in group:
            for other in self.brought_in(position, actor):
                if other not in known:
                    known.add(other)
                    group.append(other)
                    yield other

    def awake(self, position: Configuration) -> Iterator[int]:
        """Every actor that can move, among some that cannot, and some more than once."""
        yield from self.positions.starters(position)
        yield from (self.reader(position, queue) for queue in self.positions.in_use(position))

    def outcomes(self, position: Configuration, move: Move) -> list[Configuration]:
        for step in move:
            position = self.positions.with_state(position, step.actor, step.target)
        step = move[0]
        for queue in self.written_by(move):
            position = self.positions.with_contents(
                position, queue, self._after_writing(position, queue, step)
            )
        if step.kind not in ("receive", "place"):
            return [position]
        return [
            self.positions.with_contents(position, step.queue, s) for s in self._after_taking(position, step)
        ]

    def written_by(self, move: Move) -> list[int]:
        step = move[0]
        if step.kind != "send":
            return []
        queues = [step.queue] if len(move) == 1 else []
        return queues if step.lane == NOWHERE else [*queues, step.lane]

    def _after_writing(self, position: Configuration, queue: int, send: Step) -> int:
        assert send.message
        return self.positions.sequences.append(
            self.positions.contents(position, queue), QueueEntry(send.message)
        )

    def _after_taking(self, position: Configuration, step: Step) -> Iterable[int]:
        sequences = self.positions.sequences
        if self.positions.first(position, step.queue) == step.message:
            return [sequences.rest(self.positions.contents(position, step.queue))]
        entries = self.positions.entries(position, step.queue)
        entries.remove(next(entry for entry in entries if entry.message == step.message))
        return [sequences.make(entries)]

    def writes_only_to_empty_queues(self, position: Configuration, moves: Iterable[Move]) -> bool:
        written = (queue for move in moves for queue in self.written_by(move))
        return all(self.positions.contents(position, queue) == EMPTY for queue in written)


def queue_read_by(move: Move) -> int | None:
    return move[0].queue if move[0].kind in ("receive", "place") else None
