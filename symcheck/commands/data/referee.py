"""`check`, `verify` and `refine` with data: Z3 decides, and each answer is confirmed as far as it can be."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from symcheck.commands.data.found import Found, from_expansion
from symcheck.commands.explainer import in_order
from symcheck.commands.referee import Referee
from symcheck.commands.task import Task
from symcheck.execution.data.expansion import Expansion
from symcheck.execution.data.solutions import TooMany
from symcheck.explain import values
from symcheck.model.errors import InputError, Note, Undecided, listing, why_undecided
from symcheck.model.machine import Transition
from symcheck.model.progress import PROGRESS
from symcheck.model.protocol import Interaction
from symcheck.model.question import Findings, Question
from symcheck.model.result import Result, Violation
from symcheck.reference.engine import ReferenceEngine

if TYPE_CHECKING:
    from symcheck.symbolic.data.engine import Answer, DataEngine
    from symcheck.symbolic.data.program import Invariant, Program

_SMALL = 5_000
"""The steps of an expansion that is made beside Z3's work."""


def require_supported(task: Task) -> None:
    if task.options.rules == "paper":
        raise InputError("the paper's conditions know no registers or guards", hint="leave out --rules")
    if task.options.solver not in (None, "z3", "cvc5"):
        raise InputError(f"with data, only z3 and cvc5 can confirm a proof, and not {task.options.solver}")


def decide(task: Task) -> Result:
    require_supported(task)
    question, judge = task.question, _Judge(task)
    result = Result(
        question.command, question.rules, "unknown", question.protocol, question.machines, question.supertype,
        network=question.network.name, with_data=True,
    )  # fmt: skip
    if task.options.decorations:
        judge.notes.append(
            Note("with data, a decoration is a set of values for each subterm, and is not shown")
        )
    try:
        for precondition, asked in [*task.preconditions(), (None, question)]:
            PROGRESS.begin(f"checking the {'machines' if asked.machines else 'protocol'}")
            if violations := judge.violations(asked):
                result = replace(
                    result, verdict="fails", precondition=precondition, violations=tuple(violations)
                )
                break
        else:
            result = replace(result, verdict="holds", certifier=judge.certifier())
        result = replace(result, cross_checked=judge.cross_checked)
    except (Undecided, MemoryError) as error:
        result = replace(result, reason=why_undecided(error))
    notes = tuple(dict.fromkeys([*task.notes, *judge.notes]))
    return replace(result, notes=notes, engines=judge.engines, timings=judge.timings)


class _Judge(Referee):
    def __init__(self, task: Task) -> None:
        super().__init__(task.question.protocol, replace(task.options, solver=None))
        self.certifying = task.options.solver or "z3"
        self.finished = {"z3", "fixpoint"} if task.options.engine == "both" else {task.options.engine}
        """The engines that have answered every question so far."""
        self.proofs: list[tuple[Program, Invariant]] = []

    @cached_property
    def data_engine(self) -> DataEngine:
        from symcheck.symbolic.data.engine import DataEngine

        return DataEngine(self.deadline, self.options.budget)

    @property
    def engines(self) -> tuple[str, ...]:
        """One that gave up on a question has no part in the answer."""
        ran = super().engines
        finished = [name for name in ran if ("fixpoint" if name == "fixpoint" else "z3") in self.finished]
        return tuple(finished) or ran

    def _has_asked_a_solver(self) -> bool:
        return "data_engine" in vars(self) and self.data_engine.solver.backend.answered > 0

    def violations(self, question: Question) -> list[Violation]:
        expanded = self._on_the_expansion(question) if "fixpoint" in self.finished else None
        by_z3 = self._by_z3(question, expanded) if self.options.engine != "fixpoint" else None
        self.cross_checked = len(self.finished) == 2
        found, violations = by_z3 or expanded, []
        assert found is not None
        with self.timed("explanation"):
            for index, fault in enumerate(in_order(question, found.faults)):
                evidence, explained = (
                    found.evidence(fault),
                    self.options.explain is None or index < self.options.explain,
                )
                if explained:
                    with suppress(Undecided):  # The verdict stands with a larger core.
                        evidence = values.needed(evidence, partial(found.derive, fault))
                violation = values.violation_of(question, fault, evidence)
                violations.append(
                    violation if explained else Violation(*fault, violation.message, violation.location)
                )
        return violations

    def certifier(self) -> str | None:
        if "z3" not in self.finished:
            return None
        from symcheck.symbolic.data.certificates import certify

        try:
            with self.timed("certificate"):
                queries = certify(self.data_engine, self.proofs, self.certifying)
        except Undecided as error:
            why = f"{self.certifying} could not confirm the proof: {error}"
            if "fixpoint" not in self.finished:
                raise Undecided(why) from None
            self.notes.append(Note(why))
            return None
        return self.certifying if queries else None

    def _on_the_expansion(self, question: Question) -> Found | None:
        alone = self.options.engine == "fixpoint"
        try:
            with self.timed("fixpoint"):
                expansion = Expansion(question, self.options.limits.size if alone else _SMALL, self.deadline)
                finite, findings = expansion.question, Findings()
                if not expansion.first:
                    findings = ReferenceEngine(
                        finite.protocol, self.deadline, None if alone else self.options.budget
                    ).decide(finite)
                if findings.undecided:
                    raise Undecided("the fixpoint engine passed its work budget")
                return from_expansion(expansion, findings, self.options.timeout)
        except Undecided as error:
            if alone and isinstance(error, TooMany):
                raise Undecided(
                    f"the fixpoint engine must try every value, but {Note(str(error), error.location)}"
                ) from None
            if alone:
                raise
            self.finished.discard("fixpoint")
            return None

    def _by_z3(self, question: Question, expanded: Found | None) -> Found | None:
        """None if it leaves something open that the expansion settles."""
        try:
            with self.timed("z3"):
                answer = self.data_engine.decide(question)
            if answer.undecided and (expanded or not answer.faults):
                if expanded and not answer.faults.keys() <= set(expanded.faults):
                    raise self.disagreement(
                        "the violations", [*map(str, answer.faults)], [*map(str, expanded.faults)]
                    )
                raise Undecided(_left_open(question, answer))
        except Undecided as error:
            if not expanded:
                raise
            self.finished.discard("z3")
            self.notes.append(
                Note(f"not cross-checked: {error}, so the fixpoint engine's answer stands alone")
            )
            return None
        if expanded and answer.faults.keys() != set(expanded.faults):
            raise self.disagreement(
                "the violations", [*map(str, answer.faults)], [*map(str, expanded.faults)]
            )
        if answer.undecided:
            self.notes.append(Note(f"there may be more violations: {_left_open(question, answer)}"))
        self.proofs += answer.proofs
        return Found(list(answer.faults), answer.faults.__getitem__, self.data_engine.derives)


def _left_open(question: Question, answer: Answer) -> str:
    machines = filter(None, (*question.machines, question.supertype))
    steps: list[Interaction | Transition] = [
        *question.protocol.interactions,
        *(step for machine in machines for step in machine.transitions),
    ]
    linear = all(term.is_linear for step in steps if step.data for term in step.data.terms)
    why = (
        "within its work budget, which --budget raises"
        if linear
        else "perhaps since a guard or an update is not linear"
    )
    if linear and answer.unsettled:
        why = "since it cannot tell from which values a silent loop leads on to the send"
    return f"z3 could not decide {listing(sorted(map(str, answer.undecided)), most=3)}, {why}"
