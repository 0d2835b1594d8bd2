"""What `project` and `repair` share: a search for each role, whose result both engines then check."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, TypeVar

from symcheck.driver.cross_checker import CrossChecker
from symcheck.driver.options import Keywords, Options
from symcheck.model.errors import InputError, InternalError, Undecided, listing, why_undecided
from symcheck.model.limits import Deadline
from symcheck.model.machine import Machine
from symcheck.model.progress import PROGRESS
from symcheck.model.question import Question
from symcheck.model.result import Edit, Result, Synthesis

if TYPE_CHECKING:
    from symcheck.mend.specification import Specification
    from symcheck.solvers.z3_backend import Z3

Candidate = TypeVar("Candidate")


@dataclass
class Made:
    machines: list[Machine] = field(default_factory=list)
    edits: list[Edit] = field(default_factory=list)
    unproved: dict[str, str] = field(default_factory=dict)
    """The roles whose search was cut short, each with the cause."""


def settings_for(options: Keywords, needs_z3: bool) -> Options:
    settings = Options(**options)
    if settings.rules != "exact":
        raise InputError("machines are made by the exact rules only")
    if needs_z3 and (settings.engine != "both" or settings.solver):
        raise InputError(
            "this search runs on Z3, and both engines check its result",
            hint="leave out --engine and --solver",
        )
    return settings


def best_for_each(
    cross_checker: CrossChecker,
    roles: Sequence[str],
    search: Callable[[Specification, Z3], Iterator[Candidate]],
    made: Made,
    describe: Callable[[Candidate], str],
) -> Iterator[tuple[str, Candidate | None]]:
    """For each role, the last candidate that its search gave within an equal share of the time left."""
    from symcheck.mend.specification import Specification
    from symcheck.solvers.solver import Solver
    from symcheck.solvers.z3_backend import Z3
    from symcheck.symbolic.engine import SymbolicEngine

    for index, role in enumerate(roles):
        share = Deadline(cross_checker.deadline.remaining() / (len(roles) - index))
        best = None
        PROGRESS.begin(f"searching for {role} ({index + 1} of {len(roles)})")
        try:
            with cross_checker.timed("search"):
                specification = Specification(
                    SymbolicEngine(cross_checker.protocol, Solver(share)), role, cross_checker.network
                )
                for candidate in search(specification, Z3(share)):
                    best, PROGRESS.best = candidate, describe(candidate)
                    PROGRESS.has_an_answer = True
        except (Undecided, MemoryError) as error:
            made.unproved[role] = why_undecided(error)
        PROGRESS.best = ""
        yield role, best


def confirm(cross_checker: CrossChecker, question: Question) -> None:
    """Both engines check what was made, with time of their own, since the search may have used all."""
    PROGRESS.begin("checking the result")
    checker = CrossChecker(question.protocol, cross_checker.options)
    checker.deadline.heeds_interruption = False
    with cross_checker.timed("confirmation"):
        if faults := checker.decide(replace(question, network=cross_checker.network)).faults:
            raise InternalError(f"what symcheck made is wrong: {listing(map(str, faults))}")
    cross_checker.cross_checked &= checker.cross_checked
    cross_checker.notes += checker.notes


def synthesis_of(command: str, result: Result, made: Made, machines: list[Machine], best: str) -> Synthesis:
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
