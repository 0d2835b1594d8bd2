"""The process behind `portable.py`: it answers requests until its input ends."""

from __future__ import annotations

import json
import sys
from functools import cache
from typing import Any

from pysmt.environment import Environment, get_env
from pysmt.logics import QF_BOOL

from symcheck.solvers.lifeline import end_with


@cache
def _installed() -> list[str]:
    return sorted(get_env().factory.all_solvers(logic=QF_BOOL))


def _model(name: str, clauses: list[list[int]]) -> list[int] | None:
    # An environment keeps every node that it ever made, so each query gets its own.
    with Environment() as environment:
        terms = environment.formula_manager
        symbols = {v: terms.Symbol(f"v{v}") for v in sorted({abs(n) for clause in clauses for n in clause})}
        with environment.factory.Solver(name=name, logic=QF_BOOL) as solver:
            solver.add_assertion(
                terms.And(
                    terms.Or(symbols[n] if n > 0 else terms.Not(symbols[-n]) for n in c) for c in clauses
                )
            )
            if not solver.solve():
                return None
            return [variable for variable, symbol in symbols.items() if solver.get_py_value(symbol)]


def _answer(request: dict[str, Any]) -> dict[str, Any]:
    if not request:
        return {"installed": _installed()}
    try:
        return {"model": _model(request["solver"], request["clauses"])}
    except Exception as error:
        return {"failure": f"{type(error).__name__}: {error}"}


if __name__ == "__main__":
    end_with(int(sys.argv[1]))
    for line in sys.stdin:
        print(json.dumps(_answer(json.loads(line))), flush=True)
