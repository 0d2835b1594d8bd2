"""What is owed at a position."""

from __future__ import annotations

from collections.abc import Iterator

from symcheck.search.engine.graph import ReducedGraph
from symcheck.search.engine.moves import Moves, queue_read_by
from symcheck.search.model.configurations import Configuration
from symcheck.search.model.system import Message, Move, Obligation, System

_COST_OF_A_PLACING = 4


def debts_at(moves: Moves, position: Configuration) -> Iterator[Obligation]:
    """The receives and moves. Messages come first, since one that is unread is often why a role waits."""
    system, positions = moves.system, moves.positions
    for queue in positions.in_use(position):
        if queue not in system.lanes and _is_first_placed(moves, position, queue):
            yield Obligation("receive", queue)
    yield from (Obligation("move", actor) for actor in restless_at(moves, position))


def pays(system: System, debt: Obligation, move: Move) -> bool:
    """Whether the move does what is owed. A silent step counts as a move only if it ends in a final state."""
    if debt.kind == "receive":
        return queue_read_by(move) == debt.number
    return debt.kind == "move" and any(
        step.kind != "silent" or system.is_final(step.actor, step.target)
        for step in move
        if step.actor == debt.number
    )


def restless_at(moves: Moves, position: Configuration) -> list[int]:
    """The actors that must still be able to move. Until the run has ended, that is the run alone."""
    system = moves.system
    if system.run is not None and not system.is_final(
        system.run, moves.positions.state(position, system.run)
    ):
        return [system.run]
    states = moves.positions.states.values(position.states)
    return [actor for actor, state in enumerate(states) if not system.is_final(actor, state)]


def _is_first_placed(moves: Moves, position: Configuration, queue: int) -> bool:
    """The unplaced messages of a channel are its last ones. So the first is placed if more are under way."""
    system = moves.system
    if system.run is None:
        return True
    first = moves.positions.first(position, queue)
    assert first

    def is_alike(message: Message) -> bool:
        return message == first if system.network.reorders else message[:2] == first[:2]

    under_way, unplaced = (
        sum(is_alike(entry.message) for entry in moves.positions.entries(position, one))
        for one in (queue, system.lane_of(first))
    )
    return under_way > unplaced


def can_place_all(graph: ReducedGraph, position: Configuration) -> bool:
    """Whether some way on through the protocol would place all that has been sent."""
    moves, system = graph.moves, graph.system
    positions, run = moves.positions, system.run
    if run is None:
        return True
    unplaced = sum(
        positions.length(position, lane) for lane in positions.in_use(position) if lane in system.lanes
    )
    pending, seen = [(position, unplaced)], {position}
    while pending:
        graph.deadline.check()
        graph.work += _COST_OF_A_PLACING
        here, unplaced = pending.pop()
        if not unplaced:
            return True
        forced = moves.possible(here, run)
        if forced:
            onward = [(moves.outcomes(here, forced[0])[0], unplaced - 1)]
        else:
            onward = [(after, unplaced) for after in _by_later_sends(moves, here, run)]
        for after, left in onward:
            if after not in seen:
                seen.add(after)
                pending.append((after, left))
    return False


def _by_later_sends(moves: Moves, position: Configuration, run: int) -> Iterator[Configuration]:
    """A message that is yet to be sent can be placed only if none is waiting on its channel."""
    for lane, steps in moves.choices(position, run).takes.items():
        busy = {message.receiver for message in moves.next_for_each(position, lane)}
        for message, step in steps.items():
            if message.receiver not in busy:
                yield moves.positions.with_state(position, run, step.target)
