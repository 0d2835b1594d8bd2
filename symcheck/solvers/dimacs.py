"""Clauses as DIMACS text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from symcheck.solvers.cnf import Clause


def dimacs(variables: int, clauses: Sequence[Clause]) -> str:
    return f"p cnf {variables} {len(clauses)}\n" + "".join(map(_line, clauses))


def _line(clause: Iterable[int]) -> str:
    return " ".join([*map(str, clause), "0\n"])
