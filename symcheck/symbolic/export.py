"""The queries of a check as files that any solver can answer, and the answers that give "holds"."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Literal
from urllib.parse import quote

from symcheck.model.limits import Deadline
from symcheck.model.protocol import Protocol
from symcheck.model.question import Grounding, Question
from symcheck.solvers.cnf import Clause, Cnf, Name
from symcheck.solvers.dimacs import dimacs
from symcheck.solvers.smtlib import assertions, declarations
from symcheck.solvers.solver import Solver
from symcheck.symbolic.availability import races
from symcheck.symbolic.availability.liveness import Liveness
from symcheck.symbolic.engine import SymbolicEngine


@dataclass(frozen=True)
class Query:
    stage: str
    topic: str
    kind: Literal["lemma", "condition"]
    """A lemma confirms a fact that later queries take as given. A condition decides."""
    passes_if: Literal["sat", "unsat"]
    asks: str
    names: list[Name]
    clauses: list[Clause]

    def smtlib(self) -> str:
        symbols = [f"|{name}|" for name in self._readable()]
        commands = [*declarations(symbols), *assertions(symbols, self.clauses)]
        return "\n".join([*self._header(";"), "(set-logic QF_UF)", *commands, "(check-sat)\n"])

    def dimacs(self) -> str:
        legend = (f"c {number} {name}" for number, name in enumerate(self._readable(), 1))
        return "\n".join([*self._header("c"), *legend, dimacs(len(self.names), self.clauses)])

    def _header(self, mark: str) -> list[str]:
        return [f"{mark} {self.asks}", f"{mark} This {self.kind} passes if the answer is {self.passes_if}."]

    def _readable(self) -> list[str]:
        spelt, seen = [], set()
        for number, (kind, *arguments) in enumerate(self.names, 1):
            name = f"{kind}[{','.join(map(escape, arguments))}]"
            spelt.append(f"{name}#{number}" if name in seen else name)
            seen.add(name)
        return spelt


def escape(part: object) -> str:
    """Printable ASCII that can end no symbol and no comment; anything else is percent-encoded."""
    return quote(str(part), safe="!?:>", errors="backslashreplace")


class _Recorder(Solver):
    """Z3, which also writes down the two lemmas that pin down each least model that it finds."""

    def __init__(self, deadline: Deadline) -> None:
        super().__init__(deadline)
        self.stage = ""
        self.queries: list[Query] = []

    def forced(self, horn: Cnf, candidates: Collection[int]) -> set[int]:
        names, clauses = list(horn.names), list(horn.clauses)
        forced = super().forced(horn, candidates)
        topic = "reach" if candidates and names[0][0] == "reach" else "decorations"
        if forced:
            asks = "Can a variable of the last clause be false? If not, the Horn clauses force them all."
            refuted = [*clauses, [-variable for variable in sorted(forced)]]
            self.queries.append(Query(self.stage, f"{topic}-forced", "lemma", "unsat", asks, names, refuted))
        if others := [(-variable,) for variable in candidates if variable not in forced]:
            asks = "Can the variables negated at the end all be false? If so, the Horn clauses force none."
            self.queries.append(
                Query(self.stage, f"{topic}-free", "lemma", "sat", asks, names, clauses + others)
            )
        return forced


def queries(
    protocol: Protocol, stages: Iterable[tuple[str, Question]], grounding: Grounding, deadline: Deadline
) -> list[Query]:
    """Only the lemmas are solved on the way, and they are Horn. No search for a path is run."""
    recorder = _Recorder(deadline)
    engine, found = SymbolicEngine(protocol, recorder, grounding), recorder.queries
    for stage, question in stages:
        recorder.stage, guarded = stage, []
        for horn in engine.programs(question):
            asks = "Can every bad variable be false? If not, the condition that one names is violated."
            clauses = [*horn.cnf.clauses, *((-bad,) for bad in horn.faults.values())]
            found.append(Query(stage, "conditions", "condition", "sat", asks, list(horn.cnf.names), clauses))
            forced = recorder.forced(horn.cnf, horn.races)
            guarded += [race for guard, some in horn.races.items() if guard in forced for race in some]
        liveness = None if engine.is_full(question) else Liveness(protocol)
        for messages, starts in races.group(guarded).items():
            sought = " or ".join(
                f"{escape(x.label)} from {escape(x.peer)}" for x in sorted(messages.receives)
            )
            violated = next(iter(next(iter(starts.values())))).condition.replace("-", " ")
            asks = (
                f"Is {sought} available to {escape(messages.receiver)} from one of the starts? "
                f"If so, {violated} is violated."
            )
            for _, path in races.queries(protocol, messages, sorted(starts), liveness):
                deadline.check()
                found.append(
                    Query(stage, "race", "condition", "unsat", asks, path.cnf.names, path.cnf.clauses)
                )
    return found
