"""Which statements of a Scribble file can run, and whether its calls can be inlined.

This is interprocedural reachability: the step after a `do` is live once the callee is seen to return. Within
a strongly connected component (SCC) of the call graph, every call must be a tail call.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from symcheck.formats.scribble.modules import callee_of
from symcheck.formats.scribble.syntax import Declaration, Statement, StatementKind
from symcheck.model.errors import InputError, Note, counted, listing
from symcheck.model.graphs import components
from symcheck.model.limits import SLACK, Limits
from symcheck.model.source import Location

_MOST_UNREACHABLE = 20  # Warnings about dead statements, of which a generated file may have any number.
# The size limit is on messages, but calls can multiply without one. So other steps count too, at this rate.
_STEPS_PER_MESSAGE = 4
ROLES_PER_STEP = 2  # Each copy of a protocol keeps a table of its roles, which counts as steps.
_Given = TypeVar("_Given")


@dataclass
class Body:
    """The part of a declaration that runs. Steps are known by their index."""

    live: set[int] = field(default_factory=set)
    callees: dict[int, Declaration] = field(default_factory=dict)
    messages: int = 0
    returns: bool = False
    waiting: list[tuple[Declaration, int]] = field(default_factory=list)
    """The steps after calls of this protocol, which are live as soon as it is seen to return."""


Bodies = dict[Declaration, Body]


def trace_calls(main: Declaration, limits: Limits) -> Bodies:
    """What runs of each protocol that `main` calls. Refuses non-tail recursion, and a sure excess of size."""
    bodies = _explore(main)
    scc_of = require_tail_recursion(main, bodies)
    messages = _least_total(scc_of, bodies, lambda body: body.messages)
    steps = _least_total(scc_of, bodies, lambda body: len(body.live) - body.messages)
    enforce_size(messages, steps, main.location, limits)
    return bodies


def require_tail_recursion(main: Declaration, bodies: Bodies) -> dict[Declaration, int]:
    """Refuse non-tail recursion. The result numbers the SCCs of the call graph, callees first."""
    sccs = components(main, lambda caller: bodies[caller].callees.values())
    scc_of = {declaration: number for number, scc in enumerate(sccs) for declaration in scc}
    for caller, body in bodies.items():
        for index, callee in sorted(body.callees.items()):
            call = caller.steps[index]
            if scc_of[callee] == scc_of[caller] and not caller.ends_with(call):
                raise non_tail_recursion(call, caller, callee)
    return scc_of


def non_tail_recursion(call: Statement, caller: Declaration, callee: Declaration) -> InputError:
    return InputError(
        f"non-tail recursion is not supported: this call of {callee.name} can lead back here, "
        "and statements follow it",
        call.location,
        related=[caller.steps[call.next[0]].location],
        hint="it needs a stack, which a finite machine lacks: make the call the last statement",
    )


def enforce_size(messages: int, other_steps: int, where: Location, limits: Limits) -> None:
    size = max(messages, other_steps // _STEPS_PER_MESSAGE - SLACK)
    limits.enforce("size", size, where, "the protocol, once expanded,")


def _explore(main: Declaration) -> Bodies:
    bodies: Bodies = {}
    pending: list[tuple[Declaration, int]] = []

    def enter(declaration: Declaration) -> Body:
        if declaration not in bodies:
            bodies[declaration] = Body()
            pending.append((declaration, declaration.entry))
        return bodies[declaration]

    if main.problem:
        raise main.problem
    enter(main)
    while pending:
        declaration, index = pending.pop()
        body, step = bodies[declaration], declaration.steps[index]
        while step.kind is StatementKind.MESSAGE and index not in body.live:
            body.live.add(index)
            body.messages += 1
            index = step.next[0]
            step = declaration.steps[index]
        if index in body.live:
            continue
        body.live.add(index)
        if step.kind is StatementKind.RETURN:
            body.returns = True
            pending += body.waiting
        elif step.kind is StatementKind.DO:
            callee = body.callees[index] = checked_callee(step, declaration)
            if enter(callee).returns:
                pending.append((declaration, step.next[0]))
            else:
                bodies[callee].waiting.append((declaration, step.next[0]))
        else:
            pending += [(declaration, target) for target in reversed(step.next)]
    return bodies


def checked_callee(call: Statement, caller: Declaration) -> Declaration:
    """The protocol that a call runs. Its deferred faults, and those of the call, are raised here."""
    callee = callee_of(call, caller)
    if callee.problem:
        raise callee.problem

    def refuse(problem: str) -> InputError:
        return InputError(problem, call.location, related=[callee.location])

    for noun, wanted, given in (
        ("role", len(callee.roles), len(call.roles)),
        ("argument", len(callee.parameters), len(call.arguments)),
    ):
        if wanted != given:
            raise refuse(f"{callee.name} takes {counted(wanted, noun)}, but this call gives {given}")
    if call.parts:
        count = len(call.arguments)
        call.arguments = _in_order(
            call.arguments, call.parts[:count], tuple(callee.parameters), callee, refuse
        )
        call.roles = _in_order(call.roles, call.parts[count:], callee.roles, callee, refuse)
        call.parts = ()
    if len(set(call.roles)) < len(call.roles):
        raise refuse(f"this call gives one role two parts in {callee.name}")
    for (parameter, kind), argument in zip(callee.parameters.items(), call.arguments, strict=True):
        if kind != "sig" and argument.types is not None:
            raise refuse(
                f"the parameter {parameter} of {callee.name} is a type, but this call gives a message"
            )
    return callee


def _in_order(
    given: tuple[_Given, ...],
    parts: tuple[str | None, ...],
    wanted: tuple[str, ...],
    callee: Declaration,
    refuse: Callable[[str], InputError],
) -> tuple[_Given, ...]:
    """Put a call's roles or arguments in the callee's order. `A as B` gives A the callee's part B."""
    placed: dict[str, _Given] = {}
    known = set(wanted)
    for value, part, positional in zip(given, parts, wanted, strict=True):
        name = positional if part is None else callee.aliases.get(part, part)
        if name not in known:
            raise refuse(f"{callee.name} has no part {name}: after `as` comes {listing(wanted, last='or')}")
        if name in placed:
            raise refuse(f"this call fills the part {name} of {callee.name} twice")
        placed[name] = value
    return tuple(placed[name] for name in wanted)


def _least_total(scc_of: dict[Declaration, int], bodies: Bodies, weight: Callable[[Body], int]) -> int:
    """A lower bound on the weight of the inlining: calls that go on at different steps share nothing."""
    totals: dict[Declaration, int] = {}
    for caller in scc_of:
        body = bodies[caller]
        largest: dict[int, int] = {}
        for index, callee in body.callees.items():
            if scc_of[callee] != scc_of[caller] and bodies[callee].returns:
                after = caller.steps[index].next[0]
                largest[after] = max(largest.get(after, 0), totals[callee])
        totals[caller] = min(weight(body) + sum(largest.values()), sys.maxsize)
    return max(totals.values())


def notes_on(live: Mapping[Declaration, set[int]]) -> list[Note]:
    """The protocols' own notes, and a warning at the start of each stretch of statements that never runs."""
    warnings = []
    for declaration, running in live.items():
        after_live = True
        for index, step in enumerate(declaration.steps):
            if index in running:
                after_live = True
            elif after_live and step.kind not in (StatementKind.JOIN, StatementKind.RETURN):
                after_live = False
                warnings.append(Note("this statement can never be reached, so it is ignored", step.location))
    return [note for declaration in live for note in declaration.notes] + warnings[:_MOST_UNREACHABLE]
