"""Deciding a question with data: Spacer proves that no fault is derived, or unrolling derives one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from symcheck.model.errors import InternalError
from symcheck.model.limits import Deadline
from symcheck.model.progress import PROGRESS
from symcheck.model.question import ASKED_FIRST, Fault, Question
from symcheck.model.result import CoreItem, Evidence
from symcheck.solvers.arithmetic import Arithmetic, literal
from symcheck.solvers.z3_backend import Z3, OutOfEffort
from symcheck.symbolic.data.elimination import Elimination
from symcheck.symbolic.data.machines import Decorations
from symcheck.symbolic.data.pairs import Pairs
from symcheck.symbolic.data.program import Invariant, Program
from symcheck.symbolic.data.rules import Rule, towards
from symcheck.symbolic.data.runs import Runs
from symcheck.symbolic.data.sides import Vocabulary
from symcheck.symbolic.data.unrolling import Derivation, Unrolling

# Of a program's budget. The rest is for unrolling, which may find a failure where Spacer gives up.
_SPACER_SHARE = 0.75
_SHARE_FOR_A_CORE = 0.02


@dataclass
class Answer:
    faults: dict[Fault, Evidence] = field(default_factory=dict)
    undecided: set[Fault] = field(default_factory=set)
    unsettled: bool = False
    """Whether a fault is undecided because a formula may be too small."""
    proofs: list[tuple[Program, Invariant]] = field(default_factory=list)


class DataEngine:
    """Each program has `budget` of Z3's steps."""

    def __init__(self, deadline: Deadline, budget: int) -> None:
        self.vocabulary = Vocabulary()
        self.solver = Arithmetic(Z3(deadline), self.vocabulary, budget)
        self.elimination = Elimination(self.solver, self.vocabulary)
        self._program_of: dict[Fault, Program] = {}

    def programs(self, question: Question) -> Iterator[Program]:
        """One for the protocol alone and one for each role; or one for each machine and supertype."""
        runs = Runs(question, "R", self.elimination)
        starts: dict[str, Rule] = {}
        if question.command == "check":
            left = Runs(question, "L", self.elimination)
            starts["the protocol"] = runs.start()
            starts |= {f"role {role}": Pairs(role, left, runs).start() for role in question.protocol.roles}
        for machine in question.machines:
            starts[f"machine {machine.role}"] = Decorations(question, machine, None, runs).start()
            if question.supertype:
                starts[f"supertype {machine.role}"] = Decorations(
                    question, machine, question.supertype, runs
                ).start()
        for topic, start in starts.items():
            PROGRESS.turn_to(f"z3, {topic}")
            self.solver.renew()
            yield Program(topic, start, self.vocabulary, self.solver)

    def decide(self, question: Question) -> Answer:
        answer, programs = Answer(), []
        for program in self.programs(question):
            programs.append(
                (program, self._solve(program, lambda fault: fault.condition in ASKED_FIRST, answer))
            )
            if question.command == "check" and (answer.faults or answer.undecided):
                break
        for program, invariant in () if answer.faults or answer.undecided else programs:
            if program.has_goal(lambda fault: fault.condition not in ASKED_FIRST):
                invariant = self._solve(program, lambda fault: True, answer)
            answer.proofs += [] if invariant is None else [(program, invariant)]
        return answer

    def derives(self, fault: Fault, items: Collection[CoreItem]) -> Evidence | None:
        """A derivation of a fault that was found, from these items alone. None also if that is too hard."""
        program = self._program_of[fault]
        rules = towards((r for r in program.rules if all(item in items for item, _ in r.used)), fault.__eq__)
        self.solver.renew(_SHARE_FOR_A_CORE)
        with suppress(OutOfEffort):
            if rules and self.solver.invariant(program.clauses(rules), _SPACER_SHARE) is None:
                found = Unrolling(rules, self.solver).next(fault.__eq__)
                return found.evidence if found and self._is_sure(found) else None
        return None

    def _solve(self, program: Program, asked: Callable[[Fault], bool], answer: Answer) -> Invariant | None:
        """The invariant that excludes those of the faults that were not found, if there is one."""

        def is_open(fault: Fault) -> bool:
            return asked(fault) and fault not in answer.faults and fault not in answer.undecided

        PROGRESS.turn_to(f"z3, {program.topic}")
        self.solver.renew()
        unrolling = None
        while rules := towards(program.rules, is_open):
            derivable = False
            with suppress(OutOfEffort):
                if (invariant := self.solver.invariant(program.clauses(rules), _SPACER_SHARE)) is not None:
                    return invariant
                derivable = True
            try:
                unrolling = unrolling or Unrolling(rules, self.solver)
                if (found := unrolling.next(is_open)) is None and derivable:
                    raise InternalError(f"Spacer finds a fault of {program.topic}, and unrolling finds none")
                if found is None:
                    raise OutOfEffort
                while found:
                    if self._is_sure(found):
                        answer.faults[found.fault], self._program_of[found.fault] = found.evidence, program
                    else:
                        answer.undecided.add(found.fault)
                        answer.unsettled = True
                    found = unrolling.next(is_open, deeper=False)
            except OutOfEffort:
                answer.undecided.update(
                    [r.target for r in rules if isinstance(r.target, Fault) and is_open(r.target)]
                )
                return None
        return {}

    def _is_sure(self, found: Derivation) -> bool:
        """Where a formula may be too small, the values that were found are asked about by themselves."""
        if (doubt := found.last.doubt) is None:
            return True
        start = Rule(doubt, after={name: literal(found.values[name]) for name in doubt.variables})
        with suppress(OutOfEffort):
            program = Program("a doubt", start, self.vocabulary, self.solver)
            rules = towards(program.rules, lambda fault: True)
            return not rules or self.solver.invariant(program.clauses(rules), 0.25) is not None
        return False
