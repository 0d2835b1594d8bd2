"""A failure's trace, confirmed by the checker, and with no step to spare."""

from __future__ import annotations

from typing import NamedTuple

from symcheck.model.errors import InternalError, Note, Undecided
from symcheck.model.limits import Deadline
from symcheck.model.machine import Transition
from symcheck.search.checker.failures import debtor_of, is_stuck_for_good
from symcheck.search.checker.passes import unpaid_in
from symcheck.search.checker.stepping import SystemStepper
from symcheck.search.engine.exact import Failure
from symcheck.search.model.configurations import Configuration
from symcheck.search.model.system import Move, Obligation, Step, System

# In positions, to see that a shorter trace is stuck for good too.
_LOOK_AHEAD = 200
# In steps replayed and transitions looked at, for all tries together.
_WORK = 2_000_000


class Counterexample(NamedTuple):
    """After the machines' moves, the debt can never be paid."""

    stepper: SystemStepper
    moves: list[Move]
    position: Configuration
    debt: Obligation


def confirmed(system: System, failure: Failure, deadline: Deadline) -> Counterexample:
    """Raises `InternalError` unless the checker finds the same."""
    component = failure.component
    stepper = SystemStepper(system, component.positions if component else None)
    moves = [move for move in failure.moves if move[0].kind != "place"]
    position = stepper.replay(moves)
    if position is None:
        raise InternalError("the search's trace does not replay")
    if component:
        first = next(iter(component.seeds))
        is_right = stepper.settled(first) == position and failure.debt in unpaid_in(
            system, component, deadline
        )
    else:
        is_right = is_stuck_for_good(stepper, position, failure.debt, _LOOK_AHEAD, deadline)
    if not is_right:
        raise InternalError("the checker finds that the search's trace does not fail for good")
    return Counterexample(stepper, moves, position, failure.debt)


def shortened(stuck: Counterexample, deadline: Deadline) -> tuple[Counterexample, Note | None]:
    """The shortest trace that was found, with a note if the time ran out before the work was done.

    Whole stretches go first, so that a long trace is short before its work runs out.
    """
    trial = _Shortener(stuck, deadline)
    try:
        trial.cut_the_end()
        trial.keep(_causes(trial.best))
        length = len(trial.best.moves) + 1
        while len(trial.best.moves) < length:
            length = len(trial.best.moves)
            trial.keep(_without_loops(trial.best, deadline))
            for index in _perhaps_spare(trial.best):
                trial.drop(index)
    except Undecided as error:
        return trial.best, Note(f"the trace may have steps to spare, and there is no help: {error}")
    return trial.best, None


class _Shortener:
    def __init__(self, stuck: Counterexample, deadline: Deadline) -> None:
        self.best = stuck
        self.deadline = deadline
        self.work = _WORK + 50 * (len(stuck.moves) + stuck.stepper.system.size)

    def keep(self, moves: list[Move]) -> bool:
        """These moves, if they are fewer and fail in the same way."""
        stepper, _, before, debt = self.best
        if len(moves) == len(self.best.moves) or self.work < 0:
            return False
        self.work -= 10 * len(moves)
        rerun = _rerun(stepper, moves, self.deadline)
        if rerun is None:
            return False
        moves, position = rerun
        first = stepper.positions.first
        if debt.kind == "receive" and first(position, debt.number) != first(before, debt.number):
            return False
        self.work -= 5 * stepper.system.size
        most = min(_LOOK_AHEAD, _WORK // (20 * stepper.system.size))
        if not is_stuck_for_good(stepper, position, debt, most, self.deadline):
            return False
        self.best = Counterexample(stepper, moves, position, debt)
        return True

    def cut_the_end(self) -> None:
        """A failure lasts, so the shortest beginning that has it can be found by halving."""
        too_short = -1
        while too_short + 1 < len(self.best.moves):
            middle = (too_short + len(self.best.moves)) // 2
            if not self.keep(self.best.moves[:middle]):
                too_short = middle

    def drop(self, index: int) -> None:
        if self.work >= 0:
            self.keep(self.best.moves[:index] + self.best.moves[index + 1 :])


def _rerun(
    stepper: SystemStepper, moves: list[Move], deadline: Deadline
) -> tuple[list[Move], Configuration] | None:
    """The same events, by whichever transitions have them now that others are left out."""
    position, taken = stepper.positions.start, []
    for move in moves:
        deadline.check()
        event = stepper.system.event(move[0])
        possible = stepper.possible(position, move[0].actor)
        alike = next((other for other in possible if stepper.system.event(other[0]) == event), None)
        if alike is None or any(stepper.system.is_cut_off(step.actor, step.target) for step in alike):
            return None
        taken.append(alike)
        position = stepper.settled(*stepper.outcomes(position, alike))
    return taken, position


def _perhaps_spare(stuck: Counterexample) -> list[int]:
    """The moves, last first, but for those that a receive or their actor's next step needs."""
    stepper, moves, position, _ = stuck
    following: dict[int, Step] = {}
    spare = []
    for index in reversed(range(len(moves))):
        send = moves[index][0] if len(moves[index]) == 1 and moves[index][0].kind == "send" else None
        is_needed = send is not None and stepper.positions.length(position, send.queue) == 0
        for step in moves[index]:
            if step.actor in following and not _could_come_instead(
                stepper.system, step, following[step.actor]
            ):
                is_needed = True
            following[step.actor] = step
        if not is_needed:
            spare.append(index)
    return spare


def _could_come_instead(system: System, step: Step, following: Step) -> bool:
    assert isinstance(step.written, Transition) and isinstance(following.written, Transition)
    return following.written.action in system.actors[step.actor].machine.outgoing[step.written.source]


def _causes(stuck: Counterexample) -> list[Move]:
    """The last move, the debtor's, and all that had to come before those."""
    stepper, moves, position, debt = stuck
    actors = {step.actor for move in moves[-1:] for step in move}
    if debt.kind != "place":
        actors.add(debtor_of(stepper, position, debt))
    queues = {debt.number} if debt.kind == "receive" else set()
    kept = []
    for move in reversed(moves):
        if any(step.actor in actors or (step.message and step.queue in queues) for step in move):
            kept.append(move)
            actors.update(step.actor for step in move)
            queues.update(step.queue for step in move)
    return kept[::-1]


def _without_loops(stuck: Counterexample, deadline: Deadline) -> list[Move]:
    stepper = stuck.stepper
    position = stepper.positions.start
    kept: list[Move] = []
    passed = {position: 0}
    for move in stuck.moves:
        deadline.check()
        position = stepper.settled(*stepper.outcomes(position, move))
        kept.append(move)
        del kept[passed.setdefault(position, len(kept)) :]
        while len(passed) > len(kept) + 1:
            passed.popitem()
    return kept
