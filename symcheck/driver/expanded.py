"""Running a command with data on the expansion, in which each value is a message of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from symcheck.driver.data.cross_checker import LARGEST_EXPANSION, require_supported
from symcheck.driver.options import Keywords
from symcheck.driver.task import Task
from symcheck.execution.data.expansion import Expansion
from symcheck.execution.data.solutions import TooMany
from symcheck.model.errors import Undecided
from symcheck.model.limits import Deadline
from symcheck.model.question import Question
from symcheck.model.result import Result


def system(task: Task, run: Callable[[Question, Keywords], Result]) -> Result:
    """The answer of `system` with data. `run` answers for the expansion, given the options that are left."""
    expansion = expansion_for(task, "system")
    if isinstance(expansion, Result):
        return replace(expansion, command="system")
    result = run(expansion.question, time_left(task, expansion))
    if result.precondition:
        return replace(in_the_time_left(task, expansion).run(), command="system")
    violations = (
        replace(
            v,
            state=expansion.as_written(v.fault).state,
            fix=None,
            remedy=(),
            values=tuple(expansion.messages[event][1] for event in v.trace or ()),
        )
        for v in result.violations
    )
    result = replace(result, protocol=task.question.protocol, machines=task.question.machines, with_data=True)
    return replace(
        result, violations=tuple(violations), notes=tuple(dict.fromkeys([*task.notes, *result.notes]))
    )


def time_left(task: Task, expansion: Expansion) -> Keywords:
    """The option `timeout` for what follows the expansion, since the two share the user's time-out."""
    return {} if task.options.timeout is None else {"timeout": max(0.0, expansion.deadline.remaining())}


def in_the_time_left(task: Task, expansion: Expansion) -> Task:
    return replace(task, options=replace(task.options, **time_left(task, expansion)))


def expansion_for(task: Task, command: str) -> Expansion | Result:
    """The task's expansion; or the final result, if a condition of `ASKED_FIRST` fails or time runs out."""
    require_supported(task.options)
    try:
        expansion = Expansion(
            task.question, LARGEST_EXPANSION, Deadline(task.options.timeout), whole=command == "repair"
        )
    except TooMany as error:
        raise error.refusal(command) from None
    except Undecided as error:
        question = task.question
        return Result(
            command, "exact", "unknown", question.protocol, reason=str(error), network=question.network.name
        )
    return in_the_time_left(task, expansion).run() if expansion.first else expansion
