"""What an actor can do at a position, whom that depends on, and where it leads."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from symcheck.model.positions import EMPTY, Entry, Position, Positions
from symcheck.model.system import NOWHERE, Choices, Message, Move, Step, System


class Outlook(NamedTuple):
    moves: list[Move]
    """The actor's possible moves."""
    brings: list[int]
    """The actors that its steps bring into its group."""


class Moves:
    """Over exact queues."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.positions = Positions(system)

    def choices(self, position: Position, actor: int) -> Choices:
        return self.system.choices[actor][self.positions.state(position, actor)]

    def outlook(self, position: Position, actor: int) -> Outlook:
        choices = self.choices(position, actor)
        outlook = Outlook([(step,) for step in choices.silent], [])
        if actor == self.system.run:
            self._add_placing(position, choices, outlook)
        elif self.system.capacity == 0:
            self._add_meetings(position, actor, choices, outlook)
        else:
            self._add_sends(position, choices, outlook)
            self._add_receives(position, choices, outlook)
        return outlook

    def _add_sends(self, position: Position, choices: Choices, outlook: Outlook) -> None:
        system = self.system
        for step in choices.sends:
            if len(system.writers[step.queue]) > 1:
                outlook.brings.extend(system.writers[step.queue])
            if system.capacity is None or self.positions.length(position, step.queue) < system.capacity:
                outlook.moves.append((step,))
            else:
                outlook.brings.append(self.reader(position, step.queue))

    def _add_receives(self, position: Position, choices: Choices, outlook: Outlook) -> None:
        for queue, steps in choices.takes.items():
            first = self.positions.first(position, queue)
            if first is None:
                outlook.brings.extend(self.system.writers[queue])
            elif first in steps:
                outlook.moves.append((steps[first],))
            else:
                outlook.brings.append(self.system.player(first.receiver))

    def _add_meetings(self, position: Position, actor: int, choices: Choices, outlook: Outlook) -> None:
        """A meeting is a move of both its actors."""
        for send in choices.sends:
            assert send.message
            peer = self.system.player(send.message.receiver)
            outlook.brings.append(peer)
            receive = self.choices(position, peer).takes.get(send.queue, {}).get(send.message)
            if receive and peer != actor:
                outlook.moves.append((send, receive))
        for steps in choices.takes.values():
            for peer in dict.fromkeys(self.system.player(message.sender) for message in steps):
                outlook.brings.append(peer)
                for send in self.choices(position, peer).sends:
                    if send.message in steps and peer != actor:
                        outlook.moves.append((send, steps[send.message]))

    def _add_placing(self, position: Position, choices: Choices, outlook: Outlook) -> None:
        for lane, steps in choices.takes.items():
            step = next((steps[m] for m in self.next_for_each(position, lane) if m in steps), None)
            if step:
                outlook.moves.append((step,))
            else:
                outlook.brings.extend(self.system.writers[lane])

    def next_for_each(self, position: Position, lane: int) -> Iterator[Message]:
        """The first unplaced message for each receiver, oldest first."""
        receivers = set()
        for entry in self.positions.sequences.entries(self.positions.contents(position, lane)):
            if entry.message.receiver not in receivers:
                receivers.add(entry.message.receiver)
                yield entry.message
            if lane not in self.system.mixed_lanes:
                return

    def reader(self, position: Position, queue: int) -> int:
        """The actor that a queue, which is not empty, waits for."""
        if self.system.run is not None and queue in self.system.lanes:
            return self.system.run
        first = self.positions.first(position, queue)
        assert first
        return self.system.player(first.receiver)

    def members(self, position: Position, seed: int) -> Iterator[tuple[int, list[Move]]]:
        """The seed's group, nearest first, each with its possible moves."""
        group, known = [seed], {seed}
        # The list grows as the loop goes.
        for actor in group:
            moves, brings = self.outlook(position, actor)
            yield actor, moves
            for other in brings:
                if other not in known:
                    known.add(other)
                    group.append(other)

    def outcomes(self, position: Position, move: Move) -> list[Position]:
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

    def _after_writing(self, position: Position, queue: int, send: Step) -> int:
        assert send.message
        return self.positions.sequences.append(self.positions.contents(position, queue), Entry(send.message))

    def _after_taking(self, position: Position, step: Step) -> Iterable[int]:
        sequences = self.positions.sequences
        if self.positions.first(position, step.queue) == step.message:
            return [sequences.rest(self.positions.contents(position, step.queue))]
        entries = self.positions.entries(position, step.queue)
        entries.remove(next(entry for entry in entries if entry.message == step.message))
        return [sequences.make(entries)]

    def writes_only_to_empty_queues(self, position: Position, moves: Iterable[Move]) -> bool:
        written = (queue for move in moves for queue in self.written_by(move))
        return all(self.positions.contents(position, queue) == EMPTY for queue in written)


def queue_read_by(move: Move) -> int | None:
    return move[0].queue if move[0].kind in ("receive", "place") else None
