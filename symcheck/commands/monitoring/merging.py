"""Several logs as one execution. Each keeps its own order, and there is none between them.

A step that is allowed stays so whatever other roles do first. So any log may go on whenever it can, and the
logs are wrong only if none can. That needs each role's steps to be in one log.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from symcheck.commands.monitoring.conversation import Objection
from symcheck.commands.monitoring.following import Following
from symcheck.commands.monitoring.naming import Step
from symcheck.model.errors import InputError

_FIRST_LEAD = 64


class Stuck(NamedTuple):
    step: Step
    objection: Objection


def first_objection(logs: Sequence[Iterator[Step]], following: Following) -> Stuck | None:
    if len(logs) == 1:
        return next((Stuck(step, objection) for step in logs[0] if (objection := following.take(step))), None)
    stuck = _until_all_are_stuck([log for log in map(_Log, logs) if log.upcoming], following)
    _require_one_log_for_a_role(stuck, following)
    waiting = {step.role for step, _ in stuck}
    # A message that a stuck role has not sent is an effect, and not the cause.
    return min(stuck, key=lambda one: (one.objection, one.step.action.peer in waiting), default=None)


def _require_one_log_for_a_role(stuck: list[Stuck], following: Following) -> None:
    """Otherwise another order of the logs might have been allowed."""
    for step, _ in stuck:
        if split := following.conversation_of(step).split:
            raise InputError(
                f"{split[0].role} has steps in two logs, and the order that was tried for them fails",
                split[1].location,
                related=[split[0].location],
                hint="join the parts of one role's log in their order, as with `cat`",
            )


class _Log:
    def __init__(self, steps: Iterator[Step]) -> None:
        self.steps = steps
        self.upcoming = next(steps, None)

    def go_on(self, following: Following, lead: int) -> Stuck | None:
        """Until it ends, is stuck, or would have more than `lead` messages of one role under way."""
        while step := self.upcoming:
            if step.action.is_send and following.under_way[step.role] >= lead:
                break
            objection = following.take(step)
            if step.entry and (conversation := following.open.get(step.entry.conversation)):
                conversation.note_the_log_of(step.role, step.entry)
            if objection:
                return Stuck(step, objection)
            self.upcoming = next(self.steps, None)
        return None


def _until_all_are_stuck(logs: list[_Log], following: Following) -> list[Stuck]:
    """A sender is held back while others can go on, or its whole log would be under way at once."""
    lead = _FIRST_LEAD
    while logs:
        before = following.events
        stuck = [found for log in logs if (found := log.go_on(following, lead))]
        if following.events == before:
            if len(stuck) == len(logs):
                return stuck
            lead *= 2
        logs = [log for log in logs if log.upcoming]
    return []
