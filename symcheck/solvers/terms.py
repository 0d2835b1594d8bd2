"""Terms as SMT-LIB text, and back."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache, reduce
from typing import Any

from symcheck.model.errors import DataError
from symcheck.model.terms import Term, constant, named
from symcheck.solvers.arithmetic import applied, literal

_WRITTEN = {"==": "=", "!=": "distinct", "/": "div", "%": "mod", "minus": "-", "if": "ite"}
_READ = {"=": "==", "distinct": "!=", "xor": "!=", "div": "/", "mod": "%", "ite": "if"}
_READ |= {same: same for same in ("and", "or", "not", "=>", "<", "<=", ">", ">=", "+", "-", "*", "abs")}
_TOKEN = re.compile(r"[()]|\|[^|]*\||[^\s()]+")
# With `let`, a short text can stand for a huge term.
_LARGEST_TERM = 3_000


def smt(term: Term, scope: Mapping[str, str] | None = None) -> str:
    """`scope` gives the text for each name. With none, the names stand as they are."""
    if not term.names:
        return literal(term.value({}))
    if term.operator == "name":
        return str(term.atom) if scope is None else scope[str(term.atom)]
    parts = [smt(part, scope) for part in term.operands]
    if term.operator == "abs":
        return f"(let ((one {parts[0]})) (ite (>= one 0) one (- one)))"
    if term.operator in ("min", "max"):
        order = "<=" if term.operator == "min" else ">="
        return f"(let ((one {parts[0]}) (other {parts[1]})) (ite ({order} one other) one other))"
    return applied(_WRITTEN.get(term.operator, term.operator), parts)


@lru_cache(maxsize=4096)
def term_of(text: str) -> Term | None:
    """The term that an SMT-LIB text spells. None if it has a quantifier, or is too deep or too large."""
    lists: list[list[Any]] = [[]]
    for token in _TOKEN.findall(text):
        if token == "(":
            lists.append([])
        else:
            finished = lists.pop() if token == ")" else token.strip("|")
            lists[-1].append(finished)
    try:
        return _read(lists[0][0], {})[0]
    except (DataError, RecursionError):
        return None


def _read(tree: Any, bound: Mapping[str, tuple[Term, int]]) -> tuple[Term, int]:
    """The term, and how many parts it has."""
    if isinstance(tree, str):
        if tree in ("true", "false"):
            return constant(tree == "true"), 1
        return bound.get(tree) or (constant(int(tree)) if tree.isdigit() else named(tree), 1)
    head, *rest = tree
    if head == "let":
        return _read(rest[1], {**bound, **{name: _read(value, bound) for name, value in rest[0]}})
    if not isinstance(head, str) or head not in _READ:
        raise DataError("a term has no such operator")
    parts = [_read(part, bound) for part in rest]
    if (size := 1 + sum(count for _, count in parts)) > _LARGEST_TERM:
        raise DataError("this is too large for a term")
    operator, operands = _READ[head], tuple(term for term, _ in parts)
    if operator == "-" and len(operands) == 1:
        term = Term("minus", operands)
    elif operator in ("+", "-", "*"):
        term = reduce(lambda one, other: Term(operator, (one, other)), operands)
    else:
        term = Term(operator, operands)
    return (term, size) if term.names else (constant(term.value({})), 1)
