"""A protocol with refinements as one with registers.

`scopes` makes the registers and `refinements` the interactions. Here dead-code elimination then keeps only
the registers that a guard depends on, and gives them names like those in the file.
"""

from __future__ import annotations

from dataclasses import replace

from symcheck.formats.scribble.calls import require_tail_recursion
from symcheck.formats.scribble.inlining import Inlining
from symcheck.formats.scribble.orphans import orphan_refusal
from symcheck.formats.scribble.parallel_components import ParallelComponents
from symcheck.formats.scribble.points import Point
from symcheck.formats.scribble.refinements import Refiner
from symcheck.formats.scribble.refusals import refinement
from symcheck.formats.scribble.scopes import INCOMING, UNSET, Assignments, Scopes
from symcheck.formats.scribble.tails import Tails
from symcheck.model.data import NO_DATA, Data, Variable
from symcheck.model.graphs import reachable
from symcheck.model.limits import Limits
from symcheck.model.names import fresh_name
from symcheck.model.protocol import Draft
from symcheck.model.terms import Value, named


def with_registers(
    inlining: Inlining, points: list[Point], tails: Tails | None, limits: Limits
) -> tuple[list[Draft], dict[str, Value]]:
    """The interactions, from subterm 0 on, and the registers that any of them reads."""
    if tails is None:
        scopes = Scopes(inlining.main, inlining.bodies, ())
        refiner = Refiner(points, scopes, None, limits)
        return _tidied(refiner.explore(), refiner.initial, scopes)
    if tails.graph.orphans:
        # The excuse for an orphan rests on labels alone, and a guard may rule out the send that it needs.
        raise orphan_refusal(tails.graph.orphans)
    bodies = tails.graph.bodies()
    # A protocol that waited for itself would need its registers twice.
    require_tail_recursion(inlining.main, bodies)
    scopes = Scopes(inlining.main, bodies, tails.passed)
    refiner = Refiner(points, scopes, tails.graph, limits)
    components = ParallelComponents(refiner, tails.starts, limits)
    drafts = components.run()
    _require_values(drafts)
    return _tidied(drafts, components.initial, scopes)


def _require_values(drafts: list[Draft]) -> None:
    """Refuse a guard that can depend on `UNSET`, by following the unset registers forwards."""
    leaving: dict[int, list[Draft]] = {}
    for draft in drafts:
        leaving.setdefault(draft.source, []).append(draft)
    unset = {0: {UNSET}}
    pending = [0]
    while pending:
        source = pending.pop()
        for draft in leaving.get(source, ()):
            data, before = draft.data or NO_DATA, unset[source]
            if data.guard and not before.isdisjoint(data.guard.names):
                where = data.location or draft.location
                assert where is not None
                raise refinement("this one needs a value that an endless loop holds up", where)
            after = before - {register for register, _ in data.updates}
            after |= {register for register, term in data.updates if not before.isdisjoint(term.names)}
            known = unset.get(draft.target, set())
            if not after <= known:
                unset[draft.target] = known | after
                pending.append(draft.target)


def _tidied(
    drafts: list[Draft], initial: Assignments, scopes: Scopes
) -> tuple[list[Draft], dict[str, Value]]:
    """The interactions with only the registers that matter, renamed, and the initial values of those."""
    steps = [draft.data or NO_DATA for draft in drafts]
    sources: dict[str, set[str]] = {}
    for register, term in (update for data in steps for update in data.updates):
        sources.setdefault(register, set()).update(term.names)
    tested = {name for data in steps if data.guard for name in data.guard.names}
    needed = set(reachable(tested, lambda register: sources.get(register, ())))
    names: dict[str, str] = {}
    for register, written in scopes.written.items():
        if register in needed:
            names[register] = fresh_name(written, set(names.values()))

    def renamed(data: Data) -> Data | None:
        updates = [(r, term) for r, term in data.updates if r in names and term != named(r)]
        # No guard reads such a value, so the register may as well keep the one that it has.
        updates = [(r, term) for r, term in updates if UNSET not in term.names]
        if not (data.guard or updates):
            return None
        data = replace(data, updates=tuple(updates))
        own = {name: names[name] for term in data.terms for name in term.names if name in names}
        for name in (variable.name for variable in data.variables if variable.name):
            own[name] = fresh_name(scopes.written[name.removeprefix(INCOMING)], set(own.values()))
        terms = {old: named(new) for old, new in own.items()}
        return Data(
            tuple(Variable(own.get(name, ""), type_) for name, type_ in data.variables),
            data.guard and data.guard.substituted(terms),
            tuple((names[register], term.substituted(terms)) for register, term in updates),
            data.location,
        )

    registers: dict[str, Value] = {}
    for register, name in names.items():
        if register in initial:
            registers[name] = initial[register].value({})
        else:
            # No guard reads the register before it is set, so any value of its type will do.
            registers[name] = False if scopes.types[register] == "bool" else 0
    return [draft._replace(data=renamed(data)) for draft, data in zip(drafts, steps, strict=True)], registers
