"""`repair`: the nearest correct machines."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from symcheck.commands.options import Keywords
from symcheck.commands.referee import Referee
from symcheck.commands.selection import Machines, by_role, select
from symcheck.commands.synthesis import Made, best_for_each, confirm, settings_for, synthesis_of
from symcheck.commands.task import Task
from symcheck.model.arguments import require_protocol
from symcheck.model.binding import unbind
from symcheck.model.errors import InputError, Undecided, counted
from symcheck.model.protocol import Protocol
from symcheck.model.question import Question
from symcheck.model.result import Edit, Synthesis, Violation, edited

if TYPE_CHECKING:
    from symcheck.solvers.z3_backend import Z3
    from symcheck.symbolic.smallest.specification import Specification


def repair(
    protocol: Protocol,
    machines: Machines | None = None,
    roles: Iterable[str] | None = None,
    *,
    refine: bool = False,
    **options: Unpack[Keywords],
) -> Synthesis:
    """The given machines with the fewest edits that make them pass `verify`, or with `refine` that check.

    With no machines, the protocol itself is mended, by adding messages.
    """
    require_protocol(protocol)
    if machines is None:
        if roles is not None or refine:
            raise InputError("--role and --refine are about machines, but there is only a protocol to mend")
        from symcheck.commands.mend import mend

        task = Task.bound(Question("check", protocol), settings_for(options, needs_z3=False))
        if protocol.has_data:
            from symcheck.commands import expanded

            return expanded.mend(task, lambda finite, left: repair(finite.protocol, **options | left))
        return mend(task)
    given = by_role(machines, protocol)
    chosen = select(protocol, given.values(), list(given) if roles is None else roles)
    asked = Question("refine" if refine else "verify", protocol, tuple(chosen))
    task, made = Task.bound(asked, settings_for(options, needs_z3=True)), Made()
    question = task.question
    if question.has_data:
        from symcheck.commands import expanded

        return expanded.machines(
            task, "repair", lambda q, left: repair(q.protocol, q.machines, refine=refine, **options | left)
        )

    def fewest_edits(referee: Referee) -> list[Violation]:
        from symcheck.commands.advice.machines import slips_undone
        from symcheck.commands.advice.trials import Trials
        from symcheck.symbolic.repair.search import ever_fewer

        def search(specification: Specification, z3: Z3) -> Iterator[list[Edit]]:
            role = specification.role
            return ever_fewer(specification, question.machine(role), refine, z3, likely[role])

        wrong = {fault.role for fault in referee.decide(question).faults}
        roles = [machine.role for machine in chosen if machine.role in wrong]
        with referee.timed("search"):
            trials = Trials(referee, question)
            likely = {role: slips_undone(question.machine(role), trials) for role in roles}
        for role, best in best_for_each(referee, roles, search, made, lambda e: counted(len(e), "edit")):
            if (edits := best or likely[role]) is None:
                raise Undecided(f"{made.unproved[role]} before any repair of {role} was found")
            made.edits += edits
        made.machines = [edited(m, made.edits) if m.role in wrong else m for m in question.machines]
        confirm(referee, replace(question, machines=tuple(m for m in made.machines if m.role in wrong)))
        return []

    result = task.run(fewest_edits)
    changed = {edit.role for edit in made.edits}
    mended = [
        unbind(m, protocol, given[m.role]) if m.role in changed else given[m.role] for m in made.machines
    ]
    return synthesis_of("repair", result, made, mended, "nearest")
