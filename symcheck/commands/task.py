"""The course of every check: the preconditions, then the question, then its explanation."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

from symcheck.commands.options import Options
from symcheck.commands.referee import Referee
from symcheck.commands.selection import Machines, select, select_one
from symcheck.explain import hazards
from symcheck.model.arguments import require_protocol
from symcheck.model.binding import bind
from symcheck.model.errors import InputError, Note, Undecided, why_undecided
from symcheck.model.limits import Deadline
from symcheck.model.machine import Machine
from symcheck.model.network import NETWORKS
from symcheck.model.progress import PROGRESS
from symcheck.model.protocol import Protocol
from symcheck.model.question import Findings, Question
from symcheck.model.records import collector_paused
from symcheck.model.result import Result, Violation
from symcheck.reference.decorations import decorated_states

Precondition = Literal["implementable", "supertype"]
_NO_PRINTED_RULES = "the paper prints no conditions for whole systems, so the exact rules apply"


@dataclass
class Task:
    """A question with its options, and the notes that reading its input gave."""

    question: Question
    options: Options
    notes: list[Note] = field(default_factory=list)

    @classmethod
    def named(
        cls,
        command: str,
        protocol: Protocol,
        machines: Machines,
        supertype: Machines | None,
        roles: Iterable[str] | None,
        options: Options,
    ) -> Task:
        require_protocol(protocol)
        if command == "check":
            return cls.bound(Question("check", protocol), options)
        if command == "verify":
            chosen = select(protocol, machines, roles, "add one, or pick the roles to check with --role")
            return cls.bound(Question("verify", protocol, tuple(chosen)), options)
        if command == "refine":
            machine, above = select_one(protocol, machines, supertype, roles)
            return cls.bound(Question("refine", protocol, (machine,), above), options)
        if command == "system":
            chosen = select(protocol, machines, None, "a system has a machine for every role")
            task = cls.bound(Question("refine", protocol, tuple(chosen)), replace(options, rules="exact"))
            if options.rules == "paper":
                task.notes.append(Note(_NO_PRINTED_RULES))
            return task
        raise InputError(f"expected check, verify, refine or system, but found {command}")

    @classmethod
    def bound(cls, question: Question, options: Options) -> Task:
        protocol, notes = question.protocol, [*question.protocol.notes, *hazards.slips(question.protocol)]
        options.limits.enforce("size", len(protocol.interactions), subject="the protocol")
        options.limits.enforce("roles", len(protocol.roles), subject="the protocol")

        def resolved(machine: Machine) -> Machine:
            machine, remarks = bind(machine, protocol, options.limits)
            notes.extend(remarks)
            return machine

        machines = tuple(map(resolved, question.machines))
        supertype = question.supertype and resolved(question.supertype)
        return cls(
            replace(
                question,
                machines=machines,
                supertype=supertype,
                rules=options.rules,
                network=NETWORKS[options.network],
            ),
            options,
            notes,
        )

    def preconditions(self) -> Iterator[tuple[Precondition, Question]]:
        """What must hold before the question makes sense. Always by the exact rules."""
        question = self.question
        if question.command != "check":
            yield "implementable", Question("check", question.protocol, network=question.network)
        if question.supertype:
            yield (
                "supertype",
                Question("refine", question.protocol, (question.supertype,), network=question.network),
            )

    def run(self, decide: Callable[[Referee], list[Violation]] | None = None) -> Result:
        """The result. `decide` answers in the question's place, once the preconditions hold."""
        question = self.question
        if question.has_data:
            from symcheck.commands.data.decide import decide as with_data

            return with_data(self)
        referee = Referee(question.protocol, self.options)
        result = Result(
            question.command, question.rules, "unknown", question.protocol, network=question.network.name
        )
        result = replace(result, machines=question.machines, supertype=question.supertype)
        try:
            result = self._answer(referee, result, decide)
        except (Undecided, MemoryError) as error:
            result = replace(result, reason=why_undecided(error))
        notes = tuple(dict.fromkeys([*self.notes, *referee.notes]))
        return replace(result, notes=notes, engines=referee.engines, timings=referee.timings)

    def _answer(
        self, referee: Referee, result: Result, decide: Callable[[Referee], list[Violation]] | None
    ) -> Result:
        question = self.question
        if self.options.decorations and question.machines:
            result = replace(result, decorations=referee.decorations(question))
        for precondition, asked in self.preconditions():
            PROGRESS.begin(f"checking the {'supertype' if precondition == 'supertype' else 'protocol'}")
            if violations := _violations(referee, asked, referee.decide(asked)):
                result = replace(result, precondition=precondition)
                break
        else:
            PROGRESS.begin(f"checking the {'machines' if question.machines else 'protocol'}")
            referee.notes += _restless_finals(question, referee.deadline)
            violations = (
                decide(referee) if decide else _violations(referee, question, referee.decide(question))
            )
            if (
                question.command == "check"
                and not (violations or decide)
                and hazards.has_choice(question.protocol)
            ):
                with suppress(Undecided), collector_paused():  # The verdict stands without these notes.
                    views = referee.reference.views_of(list(question.protocol.roles))
                    referee.notes += hazards.endless_waits(views, referee.deadline)
        verdict: Literal["holds", "fails"] = "fails" if violations else "holds"
        return replace(
            result, verdict=verdict, violations=tuple(violations), cross_checked=referee.cross_checked
        )


def _violations(referee: Referee, question: Question, findings: Findings) -> list[Violation]:
    if not findings.faults:
        return []
    from symcheck.commands.explainer import Explainer

    return Explainer(referee, question, findings).violations()


def _restless_finals(question: Question, deadline: Deadline, most: int = 20) -> list[Note]:
    """A final state that also sends is no violation, but is worth a second look."""
    sending = {
        machine.role: {
            state: transition
            for state in machine.states
            if state in machine.finals
            for transition in machine.outgoing[state].values()
            if transition.action.is_send
        }
        for machine in question.machines
    }
    restless = [machine for machine in question.machines if sending[machine.role]]
    reachable = decorated_states(question.protocol, restless, deadline)
    notes = [
        Note(
            f"state {state} of {role} is final but also sends; the check assumes that "
            f"{role} goes on there, since stopping would leave the others waiting",
            transition.location,
        )
        for role, transitions in sending.items()
        for state, transition in transitions.items()
        if state in reachable[role]
    ]
    return notes[:most]
