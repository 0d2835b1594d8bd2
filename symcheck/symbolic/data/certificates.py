"""Confirming a proof: every clause under the invariant, and every eliminated quantifier, by a plain query."""

from __future__ import annotations

from collections.abc import Iterable

from symcheck.model.errors import InternalError
from symcheck.solvers.arithmetic import constants
from symcheck.symbolic.data.engine import DataEngine
from symcheck.symbolic.data.program import Invariant, Program


def certify(engine: DataEngine, proofs: Iterable[tuple[Program, Invariant]], solver: str) -> int:
    """Return the number of queries. Raises `InternalError` if one is satisfiable, `Undecided` if unknown."""
    queries = 0
    parts = [(p.topic, list(p.definitions(invariant)), list(p.counterexamples())) for p, invariant in proofs]
    parts.append(("a formula without quantifiers", [], list(engine.elimination.lemmas)))
    for topic, definitions, formulas in parts:
        formulas = list(dict.fromkeys(formula for formula in formulas if formula != "false"))
        queries += len(formulas)
        if solver == "z3":
            refuted: Iterable[bool] = engine.solver.refutes(definitions, formulas)
        else:
            from symcheck.solvers.portable import Portable

            other = Portable(solver, engine.solver.backend.deadline)
            refuted = other.refutes([*constants(engine.vocabulary), *definitions], formulas)
        if not all(refuted):
            raise InternalError(f"{solver} finds that the proof for {topic} is wrong")
    return queries
