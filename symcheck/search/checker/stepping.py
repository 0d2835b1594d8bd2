"""The checker's own transition relation and stubborn sets, by the tables of `docs/internals/search.md`."""

from __future__ import annotations

from itertools import pairwise

from symcheck.model.errors import InternalError
from symcheck.model.graphs import reachable
from symcheck.search.model.configurations import SUMMARY, WIDE, Certificate, Configuration, QueueEntry, Store
from symcheck.search.model.system import EVERYONE, NOWHERE, Move, Step, System


class SystemStepper:
    """Given a certificate, it steps that one's configurations, under its queue abstraction if it has one."""

    def __init__(self, system: System, certificate: Certificate | None = None) -> None:
        certificate = certificate or Certificate(Store(system), {})
        self.system = system
        self.store = certificate.store
        self.abstraction = certificate.abstraction
        self.follows = certificate.follows
        self._next: dict[tuple[int, QueueEntry], list[QueueEntry]] = {}
        for queue, pairs in self.follows.items():
            for one, other in pairs:
                self._next.setdefault((queue, one), []).append(other)
        self._later: dict[tuple[int, QueueEntry], set[QueueEntry]] = {}

    def steps(self, config: Configuration, actor: int) -> list[Step]:
        return self.system.choices[actor][self.store.state(config, actor)].steps()

    def possible(self, config: Configuration, actor: int) -> list[Move]:
        if actor == self.system.run:
            return self._placing(config, actor)
        choices = self.system.choices[actor][self.store.state(config, actor)]
        moves: list[Move] = [(step,) for step in choices.silent]
        if self.system.capacity == 0:
            return moves + [move for step in choices.steps() for move in self._meetings(config, step)]
        moves += [(step,) for step in choices.sends if not self._is_full(config, step.queue)]
        for queue in self.store.in_use(config) if len(choices.takes) > WIDE else choices.takes:
            first = self.store.first(config, queue)
            if first is not None and first in choices.takes.get(queue, {}):
                moves.append((choices.takes[queue][first],))
        return moves

    def _is_full(self, config: Configuration, queue: int) -> bool:
        return self.store.length(config, queue) == self.system.capacity

    def _meetings(self, config: Configuration, step: Step) -> list[Move]:
        if step.kind == "silent" or self._peer(step) == step.actor:
            return []
        others = [other for other in self.steps(config, self._peer(step)) if other.message == step.message]
        return [(step, other) if step.kind == "send" else (other, step) for other in others]

    def _peer(self, step: Step) -> int:
        return self.system.player(step.message.receiver if step.kind == "send" else step.message.sender)

    def _placing(self, config: Configuration, run: int) -> list[Move]:
        """The run places the oldest message that its choice offers and that is first for its receiver."""
        for lane, offered in self.system.choices[run][self.store.state(config, run)].takes.items():
            passed = set()
            for message, _ in self.store.sequences.entries(self.store.contents(config, lane)):
                if message in offered and message.receiver not in passed:
                    return [(offered[message],)]
                if lane not in self.system.mixed_lanes:
                    break
                passed.add(message.receiver)
        return []

    def _stubborn_set(self, config: Configuration, seed: int) -> list[int]:
        if seed == EVERYONE:
            # Any other actor has only receives, and nothing to receive.
            readers = (self._reader(config, queue) for queue in self.store.in_use(config))
            return list(dict.fromkeys([*self.store.starters(config), *readers]))
        members, pending = {seed: None}, [seed]
        while pending:
            for other in self._dependencies(config, pending.pop()):
                if other not in members:
                    members[other] = None
                    pending.append(other)
        return list(members)

    def _dependencies(self, config: Configuration, actor: int) -> list[int]:
        system = self.system
        choices = system.choices[actor][self.store.state(config, actor)]
        if actor == system.run:
            lanes = {} if self._placing(config, actor) else choices.takes
            return [writer for lane in lanes for writer in system.writers[lane]]
        if system.capacity == 0:
            return [self._peer(step) for step in choices.steps() if step.kind != "silent"]
        others: list[int] = []
        for queue in choices.takes:
            is_empty = self.store.length(config, queue) == 0
            others += system.writers[queue] if is_empty else [self._reader(config, queue)]
        for queue in dict.fromkeys(step.queue for step in choices.sends):
            others += system.writers[queue]
            if self._is_full(config, queue):
                others.append(self._reader(config, queue))
        return others

    def _reader(self, config: Configuration, queue: int) -> int:
        first = self.store.head(config, queue)
        return len(self.system.actors) if queue in self.system.lanes else self.system.player(first.receiver)

    def stubborn_moves(self, config: Configuration, seeds: list[int]) -> list[Move]:
        members = (actor for seed in seeds for actor in self._stubborn_set(config, seed))
        return list(dict.fromkeys(move for actor in members for move in self.possible(config, actor)))

    def writes(self, move: Move) -> list[int]:
        step = move[0]
        if step.kind != "send":
            return []
        return [queue for queue in (NOWHERE if len(move) == 2 else step.queue, step.lane) if queue != NOWHERE]

    def outcomes(self, config: Configuration, move: Move) -> list[Configuration]:
        store, step = self.store, move[0]
        for one in move:
            config = store.with_state(config, one.actor, one.target)
        for queue in self.writes(move):
            config = store.with_contents(config, queue, self._written(config, queue, step))
        if step.kind in ("send", "silent"):
            return [config]
        return [store.with_contents(config, step.queue, rest) for rest in self._taken(config, step)]

    def _written(self, config: Configuration, queue: int, send: Step) -> int:
        sequences = self.store.sequences
        is_bounded = self.system.capacity is not None and queue not in self.system.lanes
        if self.abstraction is None or is_bounded or queue in self.system.mixed_lanes:
            return sequences.append(self.store.contents(config, queue), QueueEntry(send.message))
        tag = config.states if self.abstraction.tags_all_states else send.target
        entries = [*self.store.entries(config, queue), QueueEntry(send.message, tag)]
        kept = self.abstraction.kept
        first, middle, last = entries[0], entries[1:-kept], entries[-kept:]
        if not middle:
            return sequences.make(entries)
        for pair in pairwise([first, *middle, last[0]]):
            if SUMMARY not in pair and pair not in self.follows.get(queue, ()):
                raise InternalError("the checker finds that the search put a message in a summary unrecorded")
        return sequences.make([first, SUMMARY, *last])

    def _taken(self, config: Configuration, step: Step) -> list[int]:
        sequences, queue = self.store.sequences, step.queue
        if self.store.first(config, queue) != step.message:
            entries = self.store.entries(config, queue)
            entries.remove(next(entry for entry in entries if entry.message == step.message))
            return [sequences.make(entries)]
        held = self.store.contents(config, queue)
        if sequences.first(sequences.rest(held)) != SUMMARY:
            return [sequences.rest(held)]
        first, _, *last = sequences.entries(held)
        rests = []
        for entry in self._next.get((queue, first), ()):
            following = self._next.get((queue, entry), ())
            if last[0] in following:
                rests.append([entry, *last])
            if any(last[0] in self._all_after(queue, other) for other in following):
                rests.append([entry, SUMMARY, *last])
        return [sequences.make(rest) for rest in rests]

    def _all_after(self, queue: int, entry: QueueEntry) -> set[QueueEntry]:
        if (queue, entry) not in self._later:
            following = self._next.get((queue, entry), ())
            self._later[queue, entry] = set(reachable(following, lambda e: self._next.get((queue, e), ())))
        return self._later[queue, entry]

    def settled(self, config: Configuration) -> Configuration:
        """The configuration after the run has placed all that it can."""
        while self.system.run is not None and self._placing(config, self.system.run):
            (config,) = self.outcomes(config, *self._placing(config, self.system.run))
        return config

    def replay(self, moves: list[Move]) -> Configuration | None:
        """Where the machines' moves lead, or None if one of them is not possible in its turn."""
        config = self.store.start
        for move in moves:
            if move not in self.possible(config, move[0].actor):
                return None
            config = self.settled(*self.outcomes(config, move))
        return config
