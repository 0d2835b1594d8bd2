"""Deciding on the full grid: ground the clauses, and ask what they force."""

from __future__ import annotations

from collections.abc import Iterator

from symcheck.model.machine import Machine
from symcheck.model.progress import PROGRESS
from symcheck.model.question import Fault, Question
from symcheck.solvers.solver import Solver
from symcheck.symbolic.availability.messages import Race
from symcheck.symbolic.decorations.regions import Regions
from symcheck.symbolic.grid import machines
from symcheck.symbolic.grid.horn import Horn
from symcheck.symbolic.grid.protocol import encode_protocol

# Small roles share a solver call; past this many clauses a new one starts, to bound Z3's memory.
_BATCH = 20_000


def programs(question: Question, views: dict[str, Regions], solver: Solver) -> Iterator[Horn]:
    """The Horn clauses of a question, a few roles at a time."""
    horn = Horn(solver.deadline)
    for done, (role, regions) in enumerate(views.items()):
        PROGRESS.count(done, len(views), "roles")
        _encode(horn, question, role, regions, solver)
        if len(horn.cnf.clauses) > _BATCH or done + 1 == len(views):
            yield horn
            horn = Horn(solver.deadline)


def _encode(horn: Horn, question: Question, role: str, regions: Regions, solver: Solver) -> None:
    supertype = question.supertype
    if question.command == "check":
        encode_protocol(horn, question, role, regions)
    elif supertype and question.rules == "paper":
        decorated = least_decorations(supertype, regions, solver).keys()
        machines.encode_printed_subtype(horn, question, supertype, regions, decorated)
    else:
        machines.encode_machine(horn, question, question.machine(role), regions)
        if supertype:
            machines.encode_subtype(horn, question.machine(role), supertype, regions)


def consequences(
    question: Question, views: dict[str, Regions], solver: Solver
) -> tuple[list[Fault], list[tuple[Fault, Race]]]:
    """The faults that are forced, and the races that are a fault if they can happen."""
    faults: list[Fault] = []
    races: list[tuple[Fault, Race]] = []
    for horn in programs(question, views, solver):
        forced = solver.forced(horn.cnf, [*horn.faults.values(), *horn.races])
        faults += (fault for fault, bad in horn.faults.items() if bad in forced)
        for guard, guarded in horn.races.items():
            if guard in forced:
                races += guarded
    return faults, races


def least_decorations(machine: Machine, regions: Regions, solver: Solver) -> dict[str, set[int]]:
    horn = Horn(solver.deadline)
    variables = machines.decorate(horn, machine, regions)
    forced = solver.forced(horn.cnf, variables.values())
    d: dict[str, set[int]] = {}
    for (state, region), variable in variables.items():
        if variable in forced:
            d.setdefault(state, set()).add(region.subterm)
    return d
