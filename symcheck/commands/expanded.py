"""`system`, `project` and `repair` with data: they run on the expansion, if that is finite and small."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from symcheck.commands.data.referee import require_supported
from symcheck.commands.options import Keywords
from symcheck.commands.synthesis import Made, synthesis_of
from symcheck.commands.task import Task
from symcheck.execution.data.expansion import Expansion
from symcheck.execution.data.solutions import TooMany
from symcheck.explain.folding import folded_machine, folded_protocol
from symcheck.formats.writing import format_protocol
from symcheck.model.additions import with_additions
from symcheck.model.binding import unbind
from symcheck.model.errors import Note, Undecided
from symcheck.model.limits import Deadline
from symcheck.model.question import Question
from symcheck.model.result import Mend, Result, Synthesis

_SMALL = 100_000


def system(task: Task, run: Callable[[Question, Keywords], Result]) -> Result:
    expansion = _expanded(task, "system")
    if isinstance(expansion, Result):
        return replace(expansion, command="system")
    result = run(expansion.question, _time_left(task, expansion))
    if result.precondition:
        return replace(_in_the_time_left(task, expansion).run(), command="system")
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


def machines(task: Task, command: str, run: Callable[[Question, Keywords], Synthesis]) -> Synthesis:
    """Those that `run` makes have a state for each value that they must remember, and no registers."""
    protocol = task.question.protocol
    expansion = _expanded(task, command)
    if isinstance(expansion, Result):
        return synthesis_of(command, expansion, Made(), [], "")
    made = run(expansion.question, _time_left(task, expansion))
    if made.precondition:
        return synthesis_of(command, _in_the_time_left(task, expansion).run(), Made(), [], "")
    kept = {m.role: m for m in task.question.machines if all(edit.role != m.role for edit in made.edits)}
    written = (kept.get(m.role) or folded_machine(m, expansion, protocol) for m in made.machines)
    notes = [*task.notes, *made.notes]
    if made.edits:
        notes.append(Note("a repaired machine has its registers' values written out as states"))
    made = replace(made, protocol=protocol, notes=tuple(dict.fromkeys(notes)), with_data=True)
    return replace(made, machines=tuple(unbind(machine, protocol) for machine in written))


def mend(task: Task, run: Callable[[Question, Keywords], Synthesis]) -> Synthesis:
    """A role may have to be told a value, which takes a branch for each. So the text is not kept."""
    protocol = task.question.protocol
    expansion = _expanded(task, "repair")
    if isinstance(expansion, Result):
        return synthesis_of("repair", expansion, Made(), [], "")
    made, origin = run(expansion.question, _time_left(task, expansion)), protocol.origin
    made = replace(
        made, protocol=protocol, notes=tuple(dict.fromkeys([*task.notes, *made.notes])), with_data=True
    )
    if not made.mend:
        return made
    original = (
        origin.source.text.replace("\n", origin.source.newline)
        if origin
        else format_protocol(protocol, "json")
    )
    mended = Mend(protocol, (), original, original, origin.source.name if origin else "<protocol>")
    if not made.mend.additions:
        return replace(made, mend=mended)
    folded = folded_protocol(
        with_additions(expansion.question.protocol, made.mend.additions), expansion, protocol
    )
    text = format_protocol(folded, origin.format if origin and origin.format in ("dot", "json") else "gt")
    note = Note("the mended protocol is written anew, with a branch for each value in place of registers")
    return replace(
        made,
        mend=replace(mended, protocol=folded, additions=made.mend.additions, text=text),
        notes=(*made.notes, note),
    )


def _time_left(task: Task, expansion: Expansion) -> Keywords:
    """The time-out is for the expansion and the rest together."""
    return {} if task.options.timeout is None else {"timeout": max(0.0, expansion.deadline.remaining())}


def _in_the_time_left(task: Task, expansion: Expansion) -> Task:
    return replace(task, options=replace(task.options, **_time_left(task, expansion)))


def _expanded(task: Task, command: str) -> Expansion | Result:
    """A result if a condition that comes first is violated, or if time runs out."""
    require_supported(task.options)
    try:
        expansion = Expansion(
            task.question, _SMALL, Deadline(task.options.timeout), whole=command == "repair"
        )
    except TooMany as error:
        raise error.refusal(command) from None
    except Undecided as error:
        question = task.question
        return Result(
            command, "exact", "unknown", question.protocol, reason=str(error), network=question.network.name
        )
    return _in_the_time_left(task, expansion).run() if expansion.first else expansion
