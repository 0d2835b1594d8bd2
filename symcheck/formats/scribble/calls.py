"""What can run: the statements that control reaches, and whether the calls among them stay finite."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

from symcheck.formats.scribble.modules import callee_of
from symcheck.formats.scribble.syntax import Declaration, Statement, StatementKind
from symcheck.model.errors import InputError, Note, counted, listing
from symcheck.model.graphs import components
from symcheck.model.limits import Limits
from symcheck.model.source import Location

_MOST_NOTES = 20
_Given = TypeVar("_Given")


@dataclass
class Body:
    """The part of a declaration that runs. Steps are known by their index."""

    live: set[int] = field(default_factory=set)
    callees: dict[int, Declaration] = field(default_factory=dict)
    messages: int = 0
    returns: bool = False
    waiting: list[tuple[Declaration, int]] = field(default_factory=list)
    """The steps after calls to it, which are live as soon as it is seen to return."""


Bodies = dict[Declaration, Body]


def trace_calls(main: Declaration, limits: Limits) -> Bodies:
    """Each protocol that `main` runs. Refuses non-tail recursion, and expansions sure to be too large."""
    bodies = _explore(main)
    group_of = require_tail_recursion(main, bodies)
    messages = _least_total(group_of, bodies, lambda body: body.messages)
    steps = _least_total(group_of, bodies, lambda body: len(body.live) - body.messages)
    enforce_expansion(messages, steps, main.location, limits)
    return bodies


def require_tail_recursion(main: Declaration, bodies: Bodies) -> dict[Declaration, int]:
    """Numbers the groups of protocols that call one another, with callees before their callers."""
    groups = components(main, lambda caller: bodies[caller].callees.values())
    group_of = {declaration: number for number, group in enumerate(groups) for declaration in group}
    for caller, body in bodies.items():
        for index, callee in sorted(body.callees.items()):
            call = caller.steps[index]
            if group_of[callee] == group_of[caller] and not is_tail_call(call, caller):
                raise non_tail_recursion(call, caller, callee)
    return group_of


def is_tail_call(call: Statement, caller: Declaration) -> bool:
    return caller.steps[call.next[0]].kind is StatementKind.RETURN


def non_tail_recursion(call: Statement, caller: Declaration, callee: Declaration) -> InputError:
    return InputError(
        f"non-tail recursion is not supported: this call of {callee.name} can lead back here, "
        "and statements follow it",
        call.location,
        related=[caller.steps[call.next[0]].location],
        hint="it needs a stack, which a finite machine lacks: make the call the last statement",
    )


def enforce_expansion(messages: int, other_steps: int, where: Location, limits: Limits) -> None:
    """Calls can multiply without a single message, so the other steps have a loose bound too."""
    limits.enforce("size", max(messages, other_steps // 4 - 100), where, "the protocol, once expanded,")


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
            called = enter(callee)
            if called.returns:
                pending.append((declaration, step.next[0]))
            else:
                called.waiting.append((declaration, step.next[0]))
        else:
            pending += [(declaration, target) for target in reversed(step.next)]
    return bodies


def checked_callee(call: Statement, caller: Declaration) -> Declaration:
    """What a call runs. Its faults, and those of the call, are raised here."""
    callee = callee_of(call, caller)
    if callee.problem:
        raise callee.problem
    _require_arguments(call, callee)
    return callee


def _require_arguments(call: Statement, callee: Declaration) -> None:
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


def _in_order(
    given: tuple[_Given, ...],
    parts: tuple[str | None, ...],
    wanted: tuple[str, ...],
    callee: Declaration,
    refuse: Callable[[str], InputError],
) -> tuple[_Given, ...]:
    """`A as B` gives A the callee's part B. What has no `as` takes the part at its own position."""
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


def _least_total(group_of: dict[Declaration, int], bodies: Bodies, weight: Callable[[Body], int]) -> int:
    """A lower bound on the weight of the expansion: calls that go on at different steps share nothing."""
    totals: dict[Declaration, int] = {}
    for caller in group_of:
        body = bodies[caller]
        largest: dict[int, int] = {}
        for index, callee in body.callees.items():
            if group_of[callee] != group_of[caller] and bodies[callee].returns:
                after = caller.steps[index].next[0]
                largest[after] = max(largest.get(after, 0), totals[callee])
        totals[caller] = min(weight(body) + sum(largest.values()), sys.maxsize)
    return max(totals.values())


def unreachable_statements(live: Mapping[Declaration, set[int]]) -> list[Note]:
    """A warning at the start of each stretch of statements that never runs."""
    return list(islice(_unreachable(live), _MOST_NOTES))


def _unreachable(live: Mapping[Declaration, set[int]]) -> Iterator[Note]:
    for declaration, running in live.items():
        after_live = True
        for index, step in enumerate(declaration.steps):
            if index in running:
                after_live = True
            elif after_live and step.kind not in (StatementKind.JOIN, StatementKind.RETURN):
                after_live = False
                yield Note("this statement can never be reached, so it is ignored", step.location)
