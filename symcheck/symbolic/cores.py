"""UNSAT cores over selector variables, which name the items that force a violation: `encodings/cores.md`."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from symcheck.model.errors import InternalError
from symcheck.solvers.cnf import Cnf
from symcheck.solvers.z3_backend import Z3


def unsat_core(
    z3: Z3, goal: int, rules: Iterable[tuple[int, int, Sequence[int]]], optional: Collection[int]
) -> set[int]:
    """The optional items that Z3 needs to refute "fact 0 holds, and the goal does not".

    A rule (premise, conclusion, items) is a Horn clause with a selector for each item. An item that is
    not optional is known to be needed, so its selector is true and is left out.
    """
    cnf = Cnf(horn=True)
    selectors = {item: cnf.new("selector", item) for item in sorted(optional)}
    facts: dict[int, int] = {}

    def fact(number: int) -> int:
        return facts.get(number) or facts.setdefault(number, cnf.new("fact", number))

    cnf.add(fact(0))
    cnf.add(-fact(goal))
    for premise, conclusion, items in rules:
        cnf.add(-fact(premise), *(-selectors[item] for item in items if item in selectors), fact(conclusion))
    session, assumptions = z3.open(cnf), list(selectors.values())
    if session.solve(assumptions):
        raise InternalError("Z3 finds that a core does not force its violation")
    used = set(session.core(assumptions))
    return {item for item, selector in selectors.items() if selector in used}
