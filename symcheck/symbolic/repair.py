"""The fewest edits that make a machine pass, by MaxSAT: each soft clause says "this stays as it is"."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

import z3

from symcheck.model.machine import Machine, Transition
from symcheck.model.result import Edit
from symcheck.symbolic.cnf import smtlib_commands
from symcheck.symbolic.smallest import clique, find_conflicts
from symcheck.symbolic.synthesis import FreeMachine, Specification
from symcheck.symbolic.z3_backend import Z3


def ever_fewer(
    specification: Specification, machine: Machine, refine: bool, backend: Z3
) -> Iterator[list[Edit]]:
    """Repairs, each no longer than the one before. If it runs to its end, the last has the fewest edits."""
    # A machine that refines may leave branches out, so the bound on its states does not hold for it.
    least = 0 if refine else len(clique(find_conflicts(specification)))
    for spare in count(max(0, least - len(machine.states))):
        if (edits := _solve(specification, machine, refine, backend, spare)) is not None:
            yield edits
            break
    # A new state costs two edits at least, itself and a way into it, so only so many could do better.
    useful = (len(edits or ()) - 1) // 2
    if useful > spare and (edits := _solve(specification, machine, refine, backend, useful)) is not None:
        yield edits


def _solve(
    specification: Specification, machine: Machine, refine: bool, backend: Z3, spare: int
) -> list[Edit] | None:
    """The best repair with at most `spare` new states."""
    fresh = (name for n in count(1) if (name := f"new{n}") not in machine.outgoing)
    names = [*machine.states, *islice(fresh, spare)]
    number = {name: index for index, name in enumerate(names)}
    known = set(specification.actions)
    foreign = [[x for x in machine.outgoing[s] if x.is_send and x not in known] for s in machine.states]
    free = FreeMachine(specification, len(names), refine, foreign)
    cnf, new_states = free.cnf, range(len(machine.states), len(names))
    cnf.add(free.d[specification.root][number[machine.initial]])
    free.order(new_states)

    stays: list[int] = []
    for s, name in enumerate(names):
        if name not in machine.finals:
            stays.append(-free.final[s])
        for x, has in free.has[s].items():
            old = machine.outgoing.get(name, {}).get(x)
            stays.append(-has if old is None else free.go[s, x][number[old.target]] if x in known else has)
    used = {s: cnf.new("used", s) for s in new_states}
    for s, variable in used.items():
        cnf.clauses += [(-go[s], variable) for go in free.go.values()]

    # Among repairs of equal length, the weights prefer the one with fewer new states.
    soft = [(literal, spare + 1) for literal in stays] + [
        (-variable, spare + 2) for variable in used.values()
    ]
    optimizer = backend.optimizer()
    symbols = [f"v{variable}" for variable in range(1, len(cnf.names) + 1)]
    lines = list(smtlib_commands(symbols, cnf.clauses))
    lines += (f"(assert-soft {f'v{n}' if n > 0 else f'(not v{-n})'} :weight {weight})" for n, weight in soft)
    backend.load(optimizer, "\n".join(lines))
    if not backend.check(optimizer):
        return None
    model = optimizer.model()

    def true(variable: int) -> bool:
        return bool(z3.is_true(model.eval(z3.Bool(f"v{variable}", backend.context))))

    role = machine.role
    edits = [Edit("add-state", role, state=names[s]) for s, variable in used.items() if true(variable)]
    for s, name in enumerate(names):
        if name not in machine.finals and true(free.final[s]):
            edits.append(Edit("mark-final", role, state=name))
        for x, has in free.has[s].items():
            old = machine.outgoing.get(name, {}).get(x)
            if old and not true(has):
                edits.append(Edit("remove", role, old=old))
            elif true(has) and x in known and not (old and true(free.go[s, x][number[old.target]])):
                target = next(names[t] for t, go in free.go[s, x].items() if true(go))
                new = replace(old, target=target) if old else Transition(name, x, target)
                edits.append(Edit("redirect" if old else "add", role, old, new))
    return edits
