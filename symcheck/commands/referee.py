"""Runs the engines on a question, each by itself, and compares what they say."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from symcheck.commands.options import Options
from symcheck.model.errors import Disagreement, Note, counted
from symcheck.model.limits import Deadline
from symcheck.model.network import NETWORKS
from symcheck.model.progress import PROGRESS
from symcheck.model.protocol import Protocol
from symcheck.model.question import Decorations, Findings, Question
from symcheck.model.records import collector_paused
from symcheck.reference.engine import ReferenceEngine

if TYPE_CHECKING:
    from symcheck.symbolic.engine import SymbolicEngine

Answer = TypeVar("Answer")


class Referee:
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
        both = self.solver_name, "fixpoint"
        return {"both": both, "z3": both[:1], "fixpoint": both[1:]}[self.options.engine]

    @contextmanager
    def timed(self, part: str) -> Iterator[None]:
        start = time.perf_counter()
        PROGRESS.turn_to(part)
        try:
            yield
        finally:
            self.timings[part] = self.timings.get(part, 0.0) + time.perf_counter() - start

    def decide(self, question: Question) -> Findings:
        answers = self._ask(lambda engine: engine.decide(question))
        first, last = answers[0], answers[-1]
        if first.faults.keys() - last.undecided != last.faults.keys():
            raise self.disagreement("the violations", *([*map(str, answer.faults)] for answer in answers))
        if last.undecided:
            self.not_cross_checked(
                f"the fixpoint engine passed its work budget on {counted(len(last.undecided), 'question')} "
                f"of availability, so {self.solver_name}'s answer stands alone"
            )
        return first

    def decorations(self, question: Question) -> Decorations:
        answers = self._ask(lambda engine: engine.decorations(question))
        if answers[0] != answers[-1]:
            texts = (
                [f"d({role}, {s}) = {sorted(d)}" for role, table in answer.items() for s, d in table.items()]
                for answer in answers
            )
            raise self.disagreement("the decorations", *texts)
        return answers[0]

    def not_cross_checked(self, why: str) -> None:
        self.cross_checked = False
        self.notes.append(Note(f"not cross-checked: {why}"))

    def disagreement(self, subject: str, *answers: list[str]) -> Disagreement:
        by_engine = {engine: sorted(answer) for engine, answer in zip(self.engines, answers, strict=True)}
        return Disagreement(f"the engines disagree on {subject}", by_engine)

    def _ask(self, ask: Callable[[SymbolicEngine | ReferenceEngine], Answer]) -> list[Answer]:
        answers = []
        if self.options.engine != "fixpoint":
            with self.timed(self.solver_name), collector_paused():
                answers.append(ask(self.symbolic))
        if self.options.engine != "z3":
            with self.timed("fixpoint"), collector_paused():
                answers.append(ask(self.reference))
        return answers
