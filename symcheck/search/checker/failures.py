"""Confirming a failure: at the end of its trace something is owed, and can never happen."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator

from symcheck.model.limits import Deadline
from symcheck.search.checker.obligations import is_placeable, moves_owed, paid_by, receives_owed
from symcheck.search.checker.stepping import SystemStepper
from symcheck.search.model.configurations import Configuration
from symcheck.search.model.system import Obligation, Step

_CUT_OFF = "cut off"
Implication = tuple[list[Hashable], list[Hashable]]
"""If all of the first facts may come about, so may the second."""


def is_stuck_for_good(
    stepper: SystemStepper, position: Configuration, debt: Obligation, most: int, deadline: Deadline
) -> bool:
    """False also if it takes more than so many positions to see.

    Nothing outside the debtor's group can bring it nearer to paying. So only that group's moves are tried.
    """
    if debt.kind == "place":
        return not is_placeable(stepper, position, deadline)
    owed = receives_owed if debt.kind == "receive" else moves_owed
    if debt not in owed(stepper, position):
        return False
    system, debtor = stepper.system, debtor_of(stepper, position, debt)
    pending, seen = deque([position]), {position}
    while pending:
        deadline.check()
        here = pending.popleft()
        moves = stepper.moves_of_groups(here, [debtor])
        if any(debt in paid_by(system, move) for move in moves):
            return False
        if not moves or not _might_be_paid(stepper, here, debt):
            continue
        for move in moves:
            if any(system.is_cut_off(step.actor, step.target) for step in move):
                return False
            (after,) = stepper.outcomes(here, move)
            if after not in seen:
                seen.add(after)
                pending.append(after)
        if len(seen) > most:
            return False
    return True


def debtor_of(stepper: SystemStepper, position: Configuration, debt: Obligation) -> int:
    if debt.kind == "move":
        return debt.number
    first = stepper.positions.first(position, debt.number)
    assert first
    return stepper.system.player(first.receiver)


def _might_be_paid(stepper: SystemStepper, position: Configuration, debt: Obligation) -> bool:
    """By the least model of rules that forget the order of steps, but for each queue's first message."""
    rules = list(_rules(stepper, position))
    missing = [len(needs) for needs, _ in rules]
    needed_by = defaultdict(list)
    for number, (needs, _) in enumerate(rules):
        for fact in needs:
            needed_by[fact].append(number)
    known = set()
    pending = [fact for needs, gives in rules if not needs for fact in gives]
    while pending:
        fact = pending.pop()
        if fact not in known:
            known.add(fact)
            for number in needed_by[fact]:
                missing[number] -= 1
                if not missing[number]:
                    pending += rules[number][1]
    return debt in known or _CUT_OFF in known


def _rules(stepper: SystemStepper, position: Configuration) -> Iterator[Implication]:
    system, positions = stepper.system, stepper.positions
    for queue in positions.in_use(position):
        yield [], [("in", queue, entry.message) for entry in positions.entries(position, queue)]
    for actor, table in enumerate(system.choices):
        yield [], [("at", actor, positions.state(position, actor))]
        for state, choices in table.items():
            here = "at", actor, state
            if system.is_cut_off(actor, state):
                yield [here], [_CUT_OFF]
            for step in choices.steps():
                yield [here], [("ready", step.kind, step.message)]
                gives: list[Hashable] = [("at", actor, step.target), *paid_by(system, (step,))]
                if step.kind == "send":
                    gives += [("in", step.queue, step.message), ("in", step.lane, step.message)]
                yield [here, *_needs(stepper, position, step)], gives


def _needs(stepper: SystemStepper, position: Configuration, step: Step) -> list[Hashable]:
    system, first_is_taken = stepper.system, Obligation("receive", step.queue)
    if step.kind == "silent":
        return []
    if system.capacity == 0 and step.kind != "place":
        return [("ready", "send", step.message), ("ready", "receive", step.message)]
    if step.kind == "send":
        return [first_is_taken] if stepper.positions.length(position, step.queue) == system.capacity else []
    is_behind = stepper.positions.first(position, step.queue) not in (None, step.message)
    if is_behind and step.queue not in system.mixed_lanes:
        return [first_is_taken, ("in", step.queue, step.message)]
    return [("in", step.queue, step.message)]
