"""`project` and `repair` with data: they run on the expansion, and write its values as guards."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from symcheck.driver.expanded import expansion_for, in_the_time_left, time_left
from symcheck.driver.options import Keywords
from symcheck.driver.task import Task
from symcheck.formats.writing import format_protocol
from symcheck.mend.guarded import folded_machine, folded_protocol
from symcheck.mend.synthesis import Made, synthesis_of
from symcheck.model.additions import with_additions
from symcheck.model.binding import unbind
from symcheck.model.errors import Note
from symcheck.model.question import Question
from symcheck.model.result import Mend, Result, Synthesis


def machines(task: Task, command: str, run: Callable[[Question, Keywords], Synthesis]) -> Synthesis:
    """Those that `run` makes have a state for each value that they must remember, and no registers."""
    protocol = task.question.protocol
    expansion = expansion_for(task, command)
    if isinstance(expansion, Result):
        return synthesis_of(command, expansion, Made(), [], "")
    made = run(expansion.question, time_left(task, expansion))
    if made.precondition:
        return synthesis_of(command, in_the_time_left(task, expansion).run(), Made(), [], "")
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
    expansion = expansion_for(task, "repair")
    if isinstance(expansion, Result):
        return synthesis_of("repair", expansion, Made(), [], "")
    made, origin = run(expansion.question, time_left(task, expansion)), protocol.origin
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
