"""Clauses as SMT-LIB text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from symcheck.solvers.cnf import Clause


def declarations(symbols: Iterable[str]) -> Iterator[str]:
    return (f"(declare-const {symbol} Bool)" for symbol in symbols)


def assertions(symbols: Sequence[str], clauses: Iterable[Clause]) -> Iterator[str]:
    """The clauses in SMT-LIB; `symbols` are those of the variables from 1 on."""
    for clause in clauses:
        terms = " ".join(term(symbols, literal) for literal in clause)
        yield f"(assert (or {terms}))" if len(clause) > 1 else f"(assert {terms or 'false'})"


def term(symbols: Sequence[str], literal: int) -> str:
    return symbols[literal - 1] if literal > 0 else f"(not {symbols[-literal - 1]})"
