"""From a flow graph with refinements to a protocol with registers.

Branches that open alike are not merged: their guards may tell them apart.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from symcheck.formats.scribble.expansion import END, START, Point
from symcheck.formats.scribble.merging import ends_and_goes_on, require_owner, require_progress
from symcheck.formats.scribble.scopes import INCOMING, Assignments, Effect, Scopes
from symcheck.formats.scribble.syntax import Kind, refinement
from symcheck.model.data import NO_DATA, Data, Variable
from symcheck.model.limits import Limits
from symcheck.model.protocol import Draft
from symcheck.model.terms import Term, Value, joined, named

_NOTHING = Effect({})


class _Way(NamedTuple):
    """Control has come to a point with no message since the way began."""

    point: int
    assigned: Assignments
    """In terms of the registers as they were when it began."""
    tests: tuple[Term, ...]
    passed: frozenset[int] = frozenset()


def with_registers(
    points: list[Point], scopes: Scopes, limits: Limits
) -> tuple[list[Draft], dict[str, Value]]:
    """The interactions, from subterm 0 on, and the registers that any of them reads."""
    require_progress(points)
    graph = _Graph(points, scopes, limits)
    first = graph.jumped(_Way(START, scopes.start.assignments, scopes.start.tests), in_advance=True)
    # A subterm is a point, with what its loops' variables must satisfy for it to go on.
    subterms = [(first.point, first.tests)]
    numbers, drafts = {subterms[0]: 0}, []
    for source, (index, tests) in enumerate(subterms):
        for way in graph.openings(_Way(index, {}, tests)):
            point = points[way.point]
            assert point.message is not None
            effect, assigned = scopes.effects[point.step], graph.assigned(way.assigned, point, 0)
            after = graph.jumped(_Way(point.next[0], assigned, ()), in_advance=True)
            if (target := (after.point, after.tests)) not in numbers:
                numbers[target] = len(subterms)
                subterms.append(target)
            guards = [*way.tests, *(test.substituted(way.assigned) for test in effect.tests)]
            place = next((term.location for term in (*effect.tests, *way.tests) if term.location), None)
            data = Data(
                effect.variables,
                joined("and", guards) if guards else None,
                tuple(after.assigned.items()),
                place,
            )
            payload = ", ".join(part for part in point.message[3].split(", ") if part != "unit")
            drafts.append(
                Draft(source, *point.message[:3], numbers[target], payload, point.step.location, data)
            )
            limits.enforce("size", len(drafts), point.step.location)
    return _tidied(drafts, first.assigned, scopes)


class _Graph:
    def __init__(self, points: list[Point], scopes: Scopes, limits: Limits) -> None:
        self.points = points
        self.limits = limits
        self.ways = 0
        self.scopes = scopes

    def assigned(self, before: Assignments, point: Point, branch: int) -> Assignments:
        """`before`, and then the point's own assignments and those on its way out."""
        own, onward = (
            self.scopes.effects.get(point.step, _NOTHING),
            self.scopes.joins.get((point.step, branch), {}),
        )
        # A call sees none of its caller's variables, so those can be joined before it.
        for assignments in (
            (onward, own.assignments) if point.step.kind is Kind.DO else (own.assignments, onward)
        ):
            before = before | {register: term.substituted(before) for register, term in assignments.items()}
        return before

    def jumped(self, way: _Way, in_advance: bool = False) -> _Way:
        """On to the next message, choice or end. `in_advance`, the tests are for after the assignments."""
        index, assigned, tests, passed = way
        while index != END and not ((point := self.points[index]).message or point.owner):
            if index in passed:
                raise refinement("this loop can come round with no message", point.step.location)
            passed, assigned = passed | {index}, self.assigned(assigned, point, 0)
            own = self.scopes.effects.get(point.step, _NOTHING).tests
            tests += own if in_advance else tuple(test.substituted(assigned) for test in own)
            index = point.next[0]
            if point.step.kind is Kind.CONTINUE:  # It passes over the loop's initial values.
                index = self.points[index].next[0]
        if index == END and tests:
            raise refinement(
                "no message follows this one, so it cannot be checked",
                tests[0].location or point.step.location,
            )
        return _Way(index, assigned, tests, passed)

    def openings(self, start: _Way) -> Iterator[_Way]:
        """The ways to each message that can come next."""
        pending: list[tuple[_Way, list[Point]]] = [(start, [])]
        sends, ending, seen = [], None, set[object]()
        while pending:
            way, choices = pending.pop()
            point = self.points[way.point]
            # Choices with empty branches meet again, and would otherwise double the ways each time.
            key = way.point, frozenset(way.assigned.items()), way.tests, frozenset(c.owner for c in choices)
            if key in seen:
                continue
            seen.add(key)
            self.ways += 1
            self.limits.enforce("size", self.ways, point.step.location, "the protocol, once expanded,")
            if way.point == END:
                ending = choices
            elif point.message:
                for choice in choices:
                    require_owner(choice, point)
                sends.append(point)
                yield way
            else:
                for branch, target in reversed(list(enumerate(point.next))):
                    onward = way._replace(point=target, assigned=self.assigned(way.assigned, point, branch))
                    pending.append((self.jumped(onward), [*choices, point]))
        if sends and ending is not None:
            raise ends_and_goes_on(sends[0], (), ending)


def _tidied(
    drafts: list[Draft], initial: Assignments, scopes: Scopes
) -> tuple[list[Draft], dict[str, Value]]:
    """With only the registers that some guard depends on, under names like those in the file."""
    steps = [draft.data or NO_DATA for draft in drafts]
    sources: dict[str, set[str]] = {}
    for register, term in (update for data in steps for update in data.updates):
        sources.setdefault(register, set()).update(term.names)
    needed = {name for data in steps if data.guard for name in data.guard.names}
    pending = list(needed)
    while pending:
        pending += (fresh := sources.get(pending.pop(), set()) - needed)
        needed |= fresh
    names: dict[str, str] = {}
    for register in (register for register in scopes.written if register in needed):
        names[register] = _unused(scopes.written[register], set(names.values()))

    def renamed(data: Data) -> Data | None:
        updates = [(r, term) for r, term in data.updates if r in names and term != named(r)]
        if not (data.guard or updates):
            return None
        data = replace(data, updates=tuple(updates))
        own = {name: names[name] for term in data.terms for name in term.names if name in names}
        for name in (variable.name for variable in data.variables if variable.name):
            own[name] = _unused(scopes.written[name.removeprefix(INCOMING)], set(own.values()))
        terms = {old: named(new) for old, new in own.items()}
        return Data(
            tuple(Variable(own.get(name, ""), type_) for name, type_ in data.variables),
            data.guard and data.guard.substituted(terms),
            tuple((names[register], term.substituted(terms)) for register, term in updates),
            data.location,
        )

    registers: dict[str, Value] = {
        name: initial[r].value({}) if r in initial else False if scopes.types[r] == "bool" else 0
        for r, name in names.items()
    }
    return [draft._replace(data=renamed(data)) for draft, data in zip(drafts, steps, strict=True)], registers


def _unused(stem: str, taken: set[str]) -> str:
    return next(name for n in count(1) if (name := stem if n == 1 else f"{stem}_{n}") not in taken)
