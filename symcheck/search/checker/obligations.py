"""The conditions of `docs/reordering.md`: what a position owes, and which moves pay it."""

from __future__ import annotations

from collections import Counter

from symcheck.model.limits import Deadline
from symcheck.search.checker.stepping import SystemStepper
from symcheck.search.model.configurations import Configuration
from symcheck.search.model.system import Message, Move, Obligation, System


def moves_owed(stepper: SystemStepper, position: Configuration) -> list[Obligation]:
    system = stepper.system
    states = stepper.positions.states.values(position.states)
    unfinished = [actor for actor, state in enumerate(states) if not system.is_final(actor, state)]
    if system.run is not None and system.run in unfinished:
        return [Obligation("move", system.run)]
    return [Obligation("move", actor) for actor in unfinished]


def receives_owed(stepper: SystemStepper, position: Configuration) -> list[Obligation]:
    """For each queue whose first message is placed. With no protocol, all are."""
    system, positions = stepper.system, stepper.positions
    in_use = list(positions.in_use(position))

    def kind(message: Message) -> tuple[str, ...]:
        return message if system.network.reorders else (message.sender, message.receiver)

    placed_under_way: Counter[tuple[str, ...]] = Counter()
    for queue in in_use:
        for entry in positions.entries(position, queue):
            placed_under_way[kind(entry.message)] += -1 if queue in system.lanes else 1
    firsts = {queue: positions.first(position, queue) for queue in in_use if queue not in system.lanes}
    return [
        Obligation("receive", queue)
        for queue, first in firsts.items()
        if first and placed_under_way[kind(first)] > 0
    ]


def paid_by(system: System, move: Move) -> list[Obligation]:
    paid = [Obligation("receive", move[0].queue)] if move[0].kind in ("receive", "place") else []
    for step in move:
        if step.kind != "silent" or system.is_final(step.actor, step.target):
            paid.append(Obligation("move", step.actor))
    return paid


def is_placeable(stepper: SystemStepper, position: Configuration, deadline: Deadline) -> bool:
    """Whether the run can go on, by messages that are waiting or yet to be sent, until none is waiting."""
    system, positions, run = stepper.system, stepper.positions, stepper.system.run
    if run is None:
        return True
    start = stepper.settled(position)
    lanes = [queue for queue in positions.in_use(start) if queue in system.lanes]
    pending, seen = [start], {start}
    while pending:
        deadline.check()
        here = pending.pop()
        # No lane is written to here, and the last to be emptied is mostly the last in the list.
        if not any(positions.length(here, lane) for lane in reversed(lanes)):
            return True
        for step in stepper.steps(here, run):
            assert step.message
            waiting = positions.sequences.entries(positions.contents(here, step.queue))
            if all(entry.message.receiver != step.message.receiver for entry in waiting):
                after = stepper.settled(positions.with_state(here, run, step.target))
                if after not in seen:
                    seen.add(after)
                    pending.append(after)
    return False
