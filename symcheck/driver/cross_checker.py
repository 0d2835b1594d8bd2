"""The cross-checker runs each engine on a question by itself, and compares their answers.

This is differential testing on every run. The engines share only the model, so a bug in one shows as a
`Disagreement` (exit 4), and not as a wrong verdict.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from symcheck.driver.options import Options
from symcheck.driver.timing import timed
from symcheck.model.errors import Disagreement, Note, counted
from symcheck.model.limits import Deadline
from symcheck.model.network import NETWORKS
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.question import Decorations, Findings, Question
from symcheck.model.records import collector_paused
from symcheck.model.result import NO_SOLVER
from symcheck.reference.engine import ReferenceEngine

if TYPE_CHECKING:
    from symcheck.execution.data.expansion import Expansion
    from symcheck.symbolic.engine import SymbolicEngine

Answer = TypeVar("Answer")


class Expanded(NamedTuple):
    expansion: Expansion
    engine: ReferenceEngine
    """The engine that decided the expansion."""


class CrossChecker:
    """The engines for one protocol, with the record of what they have agreed on so far."""

    def __init__(self, protocol: Protocol, options: Options) -> None:
        self.protocol = protocol
        self.options = options
        self.network = NETWORKS[options.network]
        self.deadline = Deadline(options.timeout)
        self.solver_name = options.solver or "z3"
        self.cross_checked = options.engine == "both"
        self.notes: list[Note] = []
        self.timings: dict[str, float] = {}
        self.also_ran: list[str] = []
        self.reference = ReferenceEngine(
            protocol, self.deadline, options.budget if options.engine == "both" else None
        )

    @cached_property
    def symbolic(self) -> SymbolicEngine:
        from symcheck.solvers.solver import Solver
        from symcheck.symbolic.engine import SymbolicEngine

        return SymbolicEngine(
            self.protocol, Solver(self.deadline, self.options.solver), self.options.grounding
        )

    @property
    def engines(self) -> tuple[str, ...]:
        """The engines that have run. The symbolic one goes by its solver's name, if it has asked anything."""
        names = []
        if self.solver_name in self.timings:
            names.append(self.solver_name if self._has_asked_a_solver() else NO_SOLVER)
        if "fixpoint" in self.timings:
            names.append("fixpoint")
        return tuple(dict.fromkeys([*names, *self.also_ran]))

    def _has_asked_a_solver(self) -> bool:
        return "symbolic" in vars(self) and self.symbolic.solver.queries > 0

    def timed(self, part: str) -> AbstractContextManager[None]:
        return timed(self.timings, part)

    def decide(self, question: Question) -> Findings:
        answers = self._ask(lambda engine: engine.decide(question))
        symbolic, reference = answers[0], answers[-1]
        self.require_agreement(symbolic, reference)
        if reference.undecided:
            questions = counted(len(reference.undecided), "question")
            self.not_cross_checked(
                f"the fixpoint engine passed its work budget on {questions} "
                f"of availability, so {self.solver_name}'s answer stands alone"
            )
        return symbolic

    def require_agreement(self, symbolic: Findings, reference: Findings) -> None:
        """Raise `Disagreement` unless the engines agree on every fault that both have decided."""
        if symbolic.faults.keys() - reference.undecided != reference.faults.keys() - symbolic.undecided:
            raise self.disagreement(
                "the violations", [*map(str, symbolic.faults)], [*map(str, reference.faults)]
            )

    def certifier(self) -> str | None:
        """Confirm the proofs behind `holds` that are not yet confirmed, and name the solver that did."""
        return None

    def expansion(self, question: Question) -> Expanded | None:
        """The expansion of a decided question with data, if the fixpoint engine made one."""
        return None

    def never_taken(self, question: Question) -> list[Interaction]:
        """The interactions that the guards are known to rule out, in a protocol that has passed `check`."""
        return []

    def decorations(self, question: Question) -> Decorations | None:
        if not question.machines:
            return None
        answers = self._ask(lambda engine: engine.decorations(question))
        if answers[0] != answers[-1]:
            raise self.disagreement("the decorations", *map(_spelt, answers))
        return answers[0]

    def not_cross_checked(self, why: str) -> None:
        self.cross_checked = False
        self.notes.append(Note(f"not cross-checked: {why}"))

    def disagreement(self, subject: str, *answers: list[str]) -> Disagreement:
        names = self.solver_name, "fixpoint"
        by_engine = {engine: sorted(answer) for engine, answer in zip(names, answers, strict=True)}
        return Disagreement(f"the engines disagree on {subject}", by_engine)

    def _ask(self, ask: Callable[[SymbolicEngine | ReferenceEngine], Answer]) -> list[Answer]:
        """Each engine's answer. The solver works on the symbolic engine's proofs while the other runs."""
        answers = []
        with collector_paused(), ExitStack() as proofs:
            if self.options.engine != "fixpoint":
                with self.timed(self.solver_name):
                    proofs.enter_context(self.symbolic.solver.in_background())
                    answers.append(ask(self.symbolic))
            if self.options.engine != "z3":
                with self.timed("fixpoint"):
                    answers.append(ask(self.reference))
            if self.options.engine != "fixpoint":
                with self.timed(self.solver_name):
                    proofs.close()
        return answers


def _spelt(decorations: Decorations) -> list[str]:
    return [f"d({role}, {s}) = {sorted(d)}" for role, table in decorations.items() for s, d in table.items()]
