"""`project`: correct machines for a protocol's roles."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Unpack

from symcheck.commands.options import Keywords
from symcheck.commands.referee import Referee
from symcheck.commands.selection import named_roles, require_role
from symcheck.commands.synthesis import Made, best_for_each, confirm, settings_for, synthesis_of
from symcheck.commands.task import Task
from symcheck.execution.projection import canonical_machine, numbered_machine
from symcheck.model.binding import unbind
from symcheck.model.errors import Note, counted
from symcheck.model.limits import Deadline
from symcheck.model.protocol import Protocol
from symcheck.model.question import Question
from symcheck.model.result import Synthesis, Violation

# In states times subterms. Beyond it, verifying a projection can take far longer than making it.
_MOST_TO_CONFIRM = 250_000


def project(
    protocol: Protocol,
    roles: Iterable[str] | None = None,
    *,
    smallest: bool = False,
    **options: Unpack[Keywords],
) -> Synthesis:
    """Correct machines for the roles: the canonical ones, or with `smallest` those with the fewest states."""
    wanted = named_roles(protocol, roles)
    for role in wanted:
        require_role(protocol, role)
    settings, made = settings_for(options, needs_z3=smallest), Made()
    task = Task.bound(Question("verify", protocol), settings)
    if protocol.has_data:
        from symcheck.commands import expanded

        return expanded.machines(
            task, "project", lambda q, left: project(q.protocol, wanted, smallest=smallest, **options | left)
        )

    def canonical(referee: Referee) -> list[Violation]:
        made.machines = [
            canonical_machine(protocol, role, settings.limits, referee.deadline) for role in wanted
        ]
        if sum(len(machine.states) for machine in made.machines) * len(protocol.edges) <= _MOST_TO_CONFIRM:
            confirm(referee, Question("verify", protocol, tuple(made.machines)))
        else:
            referee.not_cross_checked("machines this large are not verified unasked; `verify` does that")
        return []

    def fewest_states(referee: Referee) -> list[Violation]:
        from symcheck.symbolic.smallest.search import ever_smaller

        for role, table in best_for_each(
            referee, wanted, ever_smaller, made, lambda t: counted(len(t.moves), "state")
        ):
            if table:
                made.machines.append(numbered_machine(role, *table))
            else:
                afresh = Deadline(settings.timeout)
                afresh.heeds_interruption = False
                made.machines.append(canonical_machine(protocol, role, settings.limits, afresh))
                referee.notes.append(
                    Note(f"the search found no machine for {role}; this is the canonical one")
                )
        confirm(referee, Question("verify", protocol, tuple(made.machines)))
        return []

    result = task.run(fewest_states if smallest else canonical)
    machines = [unbind(machine, protocol) for machine in made.machines]
    return synthesis_of("project", result, made, machines, "smallest")
