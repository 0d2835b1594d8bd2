"""The clauses of a question with data as SMT-LIB files, and for a pass the queries that confirm it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from symcheck.model.limits import Deadline
from symcheck.model.question import Question
from symcheck.solvers.arithmetic import constants
from symcheck.symbolic.data.engine import DataEngine
from symcheck.symbolic.export import escape


class Script(NamedTuple):
    stage: str
    topic: str
    kind: Literal["lemma", "condition"]
    passes_if: Literal["sat", "unsat"]
    text: str

    def smtlib(self) -> str:
        return self.text


def scripts(stages: Iterable[tuple[str, Question]], deadline: Deadline, budget: int) -> Iterator[Script]:
    engine, stage = DataEngine(deadline, budget), ""
    for stage, question in stages:
        answer = engine.decide(question)
        unproved = ((program, None) for program in engine.programs(question))
        for program, invariant in answer.proofs if answer.passes else list(unproved):
            topic = " ".join(map(escape, program.topic.split(" ", 1)))
            asks = f"Have the Horn clauses for {topic} a model? If not, a condition is violated."
            if any(rule.doubt for rule in program.rules):
                asks += " Here one negates a formula that may be too small, so only sat is sure."
            clauses = program.clauses(program.every_rule, self_contained=True)
            yield Script(stage, "clauses", "condition", "sat", _text(asks, "HORN", clauses))
            if invariant is not None:
                asks = f"Is a clause for {topic} false under the invariant? Each is a line."
                lines = [*constants(engine.vocabulary), *program.definitions(invariant)]
                yield _lemma(stage, "invariant", asks, lines, program.counterexamples())
    if lemmas := engine.elimination.lemmas:
        asks = "Does a formula that the clauses use say more than the quantified one that it stands for?"
        yield _lemma(stage, "formulas", asks, constants(engine.vocabulary), lemmas)


def _lemma(stage: str, topic: str, asks: str, definitions: list[str], formulas: Iterable[str]) -> Script:
    lines = [*definitions, "(assert (or false", *(f"  {formula}" for formula in formulas), "  false))"]
    return Script(stage, topic, "lemma", "unsat", _text(asks, "ALL", lines))


def _text(asks: str, logic: str, lines: Iterable[str]) -> str:
    return "\n".join([f"; {asks}", f"(set-logic {logic})", *lines, "(check-sat)\n"])
