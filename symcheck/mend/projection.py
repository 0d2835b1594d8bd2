"""Correct machines for a protocol's roles: by the subset construction, or with the fewest states."""

from __future__ import annotations

from symcheck.driver.cross_checker import CrossChecker
from symcheck.driver.task import Task
from symcheck.execution.projection import canonical_machine, numbered_machine
from symcheck.mend.synthesis import Made, best_for_each, confirm, synthesis_of
from symcheck.model.binding import unbind
from symcheck.model.errors import Note, counted
from symcheck.model.limits import Deadline
from symcheck.model.question import Question
from symcheck.model.result import Synthesis, Violation

# In states times subterms. Beyond it, verifying a projection can take far longer than making it.
_MOST_TO_CONFIRM = 250_000


def projection(task: Task, wanted: list[str], smallest: bool) -> Synthesis:
    """A machine for each wanted role, once the protocol is found implementable."""
    protocol, settings, made = task.question.protocol, task.options, Made()

    def canonical(cross_checker: CrossChecker) -> list[Violation]:
        made.machines = [
            canonical_machine(protocol, role, settings.limits, cross_checker.deadline) for role in wanted
        ]
        if sum(len(machine.states) for machine in made.machines) * len(protocol.edges) <= _MOST_TO_CONFIRM:
            confirm(cross_checker, Question("verify", protocol, tuple(made.machines)))
        else:
            cross_checker.not_cross_checked(
                "machines this large are not verified unasked; `verify` does that"
            )
        return []

    def fewest_states(cross_checker: CrossChecker) -> list[Violation]:
        from symcheck.mend.smallest.search import ever_smaller

        for role, table in best_for_each(
            cross_checker, wanted, ever_smaller, made, lambda t: counted(len(t.moves), "state")
        ):
            if table:
                made.machines.append(numbered_machine(role, *table))
            else:
                afresh = Deadline(settings.timeout)
                afresh.heeds_interruption = False
                made.machines.append(canonical_machine(protocol, role, settings.limits, afresh))
                cross_checker.notes.append(
                    Note(f"the search found no machine for {role}; this is the canonical one")
                )
        confirm(cross_checker, Question("verify", protocol, tuple(made.machines)))
        return []

    result = task.run(fewest_states if smallest else canonical)
    machines = [unbind(machine, protocol) for machine in made.machines]
    return synthesis_of("project", result, made, machines, "smallest")
