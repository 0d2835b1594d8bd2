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
    engine = DataEngine(deadline, budget)

    def script(stage: str, topic: str, asks: str, lines: Iterable[str]) -> Script:
        is_horn = topic == "clauses"
        head = [f"; {asks}", f"(set-logic {'HORN' if is_horn else 'ALL'})"]
        text = "\n".join([*head, *lines, "(check-sat)\n"])
        return (
            Script(stage, topic, "condition", "sat", text)
            if is_horn
            else Script(stage, topic, "lemma", "unsat", text)
        )

    def one_of(formulas: Iterable[str]) -> list[str]:
        return ["(assert (or false", *(f"  {formula}" for formula in formulas), "  false))"]

    stage = ""
    for stage, question in stages:
        answer = engine.decide(question)
        unproved = ((program, None) for program in engine.programs(question))
        for program, invariant in answer.proofs if answer.passes else list(unproved):
            topic = " ".join(map(escape, program.topic.split(" ", 1)))
            asks = f"Have the Horn clauses for {topic} a model? If not, a condition is violated."
            if any(rule.doubt for rule in program.rules):
                asks += " Here one negates a formula that may be too small, so only sat is sure."
            yield script(stage, "clauses", asks, program.clauses(program.every_rule, self_contained=True))
            if invariant is not None:
                lines = [
                    *constants(engine.vocabulary),
                    *program.definitions(invariant),
                    *one_of(program.counterexamples()),
                ]
                yield script(
                    stage,
                    "invariant",
                    f"Is a clause for {topic} false under the invariant? Each is a line.",
                    lines,
                )
    if lemmas := engine.elimination.lemmas:
        asks = "Does a formula that the clauses use say more than the quantified one that it stands for?"
        yield script(stage, "formulas", asks, [*constants(engine.vocabulary), *one_of(lemmas)])
