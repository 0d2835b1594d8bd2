"""`project` and `repair`: the operations whose answer is a machine."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, TypeVar, Unpack

from symcheck.checks import Task
from symcheck.model.binding import unbind
from symcheck.model.errors import InputError, InternalError, Note, Undecided, listing, why_undecided
from symcheck.model.limits import Deadline
from symcheck.model.machine import Machine
from symcheck.model.protocol import Protocol
from symcheck.model.question import Question
from symcheck.model.result import Edit, Result, Synthesis, Violation
from symcheck.options import Keywords, Options
from symcheck.projection import canonical_machine, numbered_machine
from symcheck.referee import Referee
from symcheck.selection import Machines, by_role, named_roles, require_role, select

if TYPE_CHECKING:
    from symcheck.symbolic.synthesis import Specification
    from symcheck.symbolic.z3_backend import Z3

Candidate = TypeVar("Candidate")
# In states times subterms. Beyond it, verifying a projection can take far longer than making it.
_MOST_TO_CONFIRM = 250_000


@dataclass
class _Made:
    machines: list[Machine] = field(default_factory=list)
    edits: list[Edit] = field(default_factory=list)
    unproved: dict[str, str] = field(default_factory=dict)
    """The roles whose search was cut short, each with the cause."""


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
    settings, made = _settings(options, needs_z3=smallest), _Made()

    def canonical(referee: Referee) -> list[Violation]:
        made.machines = [
            canonical_machine(protocol, role, settings.limits, referee.deadline) for role in wanted
        ]
        if sum(len(machine.states) for machine in made.machines) * len(protocol.edges) <= _MOST_TO_CONFIRM:
            _confirm(referee, Question("verify", protocol, tuple(made.machines)))
        else:
            referee.not_cross_checked("machines this large are not verified unasked; `verify` does that")
        return []

    def fewest_states(referee: Referee) -> list[Violation]:
        from symcheck.symbolic.smallest import ever_smaller

        for role, table in _best(referee, wanted, ever_smaller, made):
            if table:
                made.machines.append(numbered_machine(role, *table))
            else:
                made.machines.append(
                    canonical_machine(protocol, role, settings.limits, Deadline(settings.timeout))
                )
                referee.notes.append(
                    Note(f"the search found no machine for {role}; this is the canonical one")
                )
        _confirm(referee, Question("verify", protocol, tuple(made.machines)))
        return []

    result = Task.bound(Question("verify", protocol), settings).run(fewest_states if smallest else canonical)
    machines = [unbind(machine, protocol) for machine in made.machines]
    return _synthesis("project", result, made, machines, "smallest")


def repair(
    protocol: Protocol,
    machines: Machines,
    roles: Iterable[str] | None = None,
    *,
    refine: bool = False,
    **options: Unpack[Keywords],
) -> Synthesis:
    """The given machines with the fewest edits that make them pass `verify`, or with `refine` that check."""
    given = by_role(machines)
    chosen = select(protocol, given.values(), list(given) if roles is None else roles)
    asked = Question("refine" if refine else "verify", protocol, tuple(chosen))
    task, made = Task.bound(asked, _settings(options, needs_z3=True)), _Made()
    question = task.question

    def fewest_edits(referee: Referee) -> list[Violation]:
        from symcheck.symbolic.repair import ever_fewer

        def search(specification: Specification, z3: Z3) -> Iterator[list[Edit]]:
            return ever_fewer(specification, question.machine(specification.role), refine, z3)

        wrong = {fault.role for fault in referee.decide(question).faults}
        for role, edits in _best(referee, [m.role for m in chosen if m.role in wrong], search, made):
            if edits is None:
                raise Undecided(f"{made.unproved[role]} before any repair of {role} was found")
            made.edits += edits
        made.machines = [_edited(machine, made.edits) for machine in question.machines]
        _confirm(referee, replace(question, machines=tuple(made.machines)))
        return []

    result = task.run(fewest_edits)
    changed = {edit.role for edit in made.edits}
    mended = [
        unbind(m, protocol, given[m.role]) if m.role in changed else given[m.role] for m in made.machines
    ]
    return _synthesis("repair", result, made, mended, "nearest")


def _settings(options: Keywords, needs_z3: bool) -> Options:
    settings = Options(**options)
    if settings.rules != "exact":
        raise InputError("machines are made by the exact rules only")
    if needs_z3 and (settings.engine != "both" or settings.solver):
        raise InputError(
            "this search runs on Z3, and both engines check its result",
            hint="leave out --engine and --solver",
        )
    return settings


def _best(
    referee: Referee,
    roles: Sequence[str],
    search: Callable[[Specification, Z3], Iterator[Candidate]],
    made: _Made,
) -> Iterator[tuple[str, Candidate | None]]:
    """For each role, the last candidate that its search gave within an equal share of the time left."""
    from symcheck.symbolic.engine import SymbolicEngine
    from symcheck.symbolic.solver import Solver
    from symcheck.symbolic.synthesis import Specification
    from symcheck.symbolic.z3_backend import Z3

    for index, role in enumerate(roles):
        share = Deadline(referee.deadline.remaining() / (len(roles) - index))
        best = None
        try:
            with referee.timed("search"):
                specification = Specification(SymbolicEngine(referee.protocol, Solver(share)), role)
                for candidate in search(specification, Z3(share)):
                    best = candidate
        except (Undecided, MemoryError) as error:
            made.unproved[role] = why_undecided(error)
        yield role, best


def _confirm(referee: Referee, question: Question) -> None:
    """Both engines check what was made, with time of their own, since the search may have used all."""
    checker = Referee(referee.protocol, referee.options)
    with referee.timed("confirmation"):
        if faults := checker.decide(question).faults:
            raise InternalError(f"a machine that symcheck made is wrong: {listing(map(str, faults))}")
    referee.cross_checked &= checker.cross_checked
    referee.notes += checker.notes


def _edited(machine: Machine, all_edits: list[Edit]) -> Machine:
    edits = [edit for edit in all_edits if edit.role == machine.role]
    replaced = {edit.old: edit.new for edit in edits if edit.old}
    kept = (replaced.get(transition, transition) for transition in machine.transitions)
    added = (edit.new for edit in edits if not edit.old)
    finals = [state for state in machine.states if state in machine.finals]
    finals += (edit.state for edit in edits if edit.kind == "mark-final" and edit.state is not None)
    return machine.with_transitions(filter(None, [*kept, *added]), finals)


def _synthesis(command: str, result: Result, made: _Made, machines: list[Machine], best: str) -> Synthesis:
    values = {part.name: getattr(result, part.name) for part in fields(Result)}
    answer = replace(Synthesis(**values), command=command, machines=())
    if not result.holds:
        return answer
    answer = replace(answer, machines=tuple(machines), edits=tuple(made.edits))
    if made.unproved:
        causes = listing(dict.fromkeys(made.unproved.values()))
        reason = f"{causes}: correct, but not proved {best}, for {listing(made.unproved)}"
        return replace(answer, verdict="unknown", reason=reason, cross_checked=False)
    return answer
