"""From a flow graph with refinements to subterms whose interactions have guards and updates.

Only a message can carry data, so the jumps and choices between messages are removed by symbolic execution:
along each silent path, assignments are composed by substitution, and tests gather into the next guard.
Branches that open alike are not merged, since their guards may tell them apart.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from symcheck.formats.scribble.holding import HeldGraph
from symcheck.formats.scribble.merging import ends_and_goes_on, require_owner
from symcheck.formats.scribble.points import END, START, Point
from symcheck.formats.scribble.refusals import refinement
from symcheck.formats.scribble.scopes import UNSET, Assignments, RegisterChange, Scopes
from symcheck.formats.scribble.syntax import StatementKind
from symcheck.model.data import Data
from symcheck.model.graphs import Numbering
from symcheck.model.limits import Limits
from symcheck.model.protocol import Draft
from symcheck.model.terms import Term, joined, named

_NO_CHANGE = RegisterChange({})


class _SilentPath(NamedTuple):
    """A path to `point` that sends no message, with what it has assigned and must test."""

    point: int
    assigned: Assignments
    """The new values, in terms of the registers as they were when the path began."""
    tests: tuple[Term, ...]
    passed: frozenset[int] = frozenset()


class _Subterm(NamedTuple):
    points: tuple[int, ...]
    """One, or after a choice that is never made, those of one statement with different roles held up."""
    tests: tuple[Term, ...]
    """What the variables of its loops must satisfy for it to go on."""


class _Send(NamedTuple):
    """A message that can come next."""

    point: Point
    data: Data
    target: _Subterm


class Refiner:
    """Numbers subterms as it meets them. Subterm 0 is the start."""

    def __init__(self, points: list[Point], scopes: Scopes, held: HeldGraph | None, limits: Limits) -> None:
        self.points = points
        self.scopes = scopes
        self.held = held
        self.limits = limits
        self.is_idle: Callable[[int], bool] = cache(held.is_idle) if held else lambda _: False
        self.paths = self.size = 0
        self.numbering = Numbering[_Subterm]()
        self.subterms = self.numbering.nodes
        first = self.jumped(_SilentPath(START, scopes.start.assignments, scopes.start.tests), in_advance=True)
        self.initial = first.assigned
        self.enter((first.point,), first.tests)

    def enter(self, points: tuple[int, ...], tests: tuple[Term, ...] = ()) -> int:
        return self.numbering.number(_Subterm(points, tests))

    def explore(self) -> list[Draft]:
        """Every interaction that subterm 0 leads to."""
        return [draft for source, _ in enumerate(self.subterms) for draft in self.leaving(source)]

    def leaving(self, source: int) -> Iterator[Draft]:
        points, tests = self.subterms[source]
        starts = [self.jumped(_SilentPath(index, {}, tests)) for index in points]
        sends: Iterable[_Send] = map(self.send, self.openings(starts))
        if self.held:
            sends = _one_for_each_statement(sends)
        for point, data, target in sends:
            assert point.message is not None
            sender, receiver, label, written = point.message
            payload = ", ".join(part for part in written.split(", ") if part != "unit")
            where = point.step.location
            self.size += 1
            self.limits.enforce("size", self.size, where)
            yield Draft(source, sender, receiver, label, self.numbering.number(target), payload, where, data)

    def send(self, path: _SilentPath) -> _Send:
        point, change = self.points[path.point], self.change(path.point)
        onward = _SilentPath(point.next[0], self.assigned(path.assigned, path.point, 0), ())
        after = self.jumped(onward, in_advance=True)
        guards = [*path.tests, *(test.substituted(path.assigned) for test in change.tests)]
        guard = joined("and", guards) if guards else None
        place = next((term.location for term in (*change.tests, *path.tests) if term.location), None)
        data = Data(change.variables, guard, tuple(after.assigned.items()), place)
        return _Send(point, data, _Subterm((after.point,), after.tests))

    def change(self, index: int) -> RegisterChange:
        """What a point does. One that held-up roles leave idle tests nothing, and unsets its variables."""
        change = self.scopes.changes.get(self.points[index].step, _NO_CHANGE)
        if self.is_idle(index):
            return RegisterChange(dict.fromkeys(change.assignments, named(UNSET)))
        return change

    def assigned(self, before: Assignments, index: int, branch: int) -> Assignments:
        """Compose `before` with the point's own assignments, and with those on its way out by `branch`."""
        step = self.points[index].step
        own = self.change(index).assignments
        # The way out of an idle loop is a further branch of a step that has only one in the file.
        onward = self.scopes.joins.get((step, branch if step.kind is StatementKind.CHOICE else 0), {})
        # A call sees none of its caller's variables, so those can be joined before it.
        in_order = (onward, own) if step.kind is StatementKind.DO else (own, onward)
        for assignments in in_order:
            before = before | {register: term.substituted(before) for register, term in assignments.items()}
        return before

    def jumped(self, path: _SilentPath, in_advance: bool = False) -> _SilentPath:
        """Extend a path to the next message, choice or end.

        Its tests speak of the registers as they were at its start; or with `in_advance`, as they will be.
        """
        index, assigned, tests, passed = path
        while index != END:
            point = self.points[index]
            if point.message or point.owner:
                break
            if index in passed and not self.may_come_round(index):
                raise refinement("this loop can come round with no message", point.step.location)
            passed, assigned = passed | {index}, self.assigned(assigned, index, 0)
            own = self.change(index).tests
            tests += own if in_advance else tuple(test.substituted(assigned) for test in own)
            index = point.next[0]
            # A `continue` passes over the loop's initial values, but not over the way out of an idle loop.
            if point.step.kind is StatementKind.CONTINUE and not self.points[index].owner:
                index = self.points[index].next[0]
        if index == END and tests:
            where = tests[0].location or point.step.location
            raise refinement("no message follows this one, so it cannot be checked", where)
        return _SilentPath(index, assigned, tests, passed)

    def may_come_round(self, index: int) -> bool:
        """Whether a silent path may pass a point twice: in an idle loop, or at the return of a call."""
        if self.is_idle(index):
            return True
        return self.held is not None and self.points[index].step.kind is StatementKind.RETURN

    def openings(self, starts: list[_SilentPath]) -> Iterator[_SilentPath]:
        """The paths to each message that can come next."""
        pending: list[tuple[_SilentPath, list[Point]]] = [(start, []) for start in reversed(starts)]
        sends: list[Point] = []
        ending: list[Point] | None = None
        seen: set[object] = set()
        while pending:
            path, choices = pending.pop()
            point = self.points[path.point]
            # Choices with empty branches meet again, and would otherwise double the paths each time.
            owners = frozenset(choice.owner for choice in choices)
            key = path.point, frozenset(path.assigned.items()), path.tests, owners
            if key in seen:
                continue
            seen.add(key)
            self.paths += 1
            self.limits.enforce("size", self.paths, point.step.location, "the protocol, once expanded,")
            if path.point == END:
                ending = choices
            elif point.message:
                for choice in choices:
                    require_owner(choice, point)
                sends.append(point)
                yield path
            else:
                for branch, target in reversed(list(enumerate(point.next))):
                    assigned = self.assigned(path.assigned, path.point, branch)
                    onward = path._replace(point=target, assigned=assigned)
                    pending.append((self.jumped(onward), [*choices, point]))
        if sends and ending is not None:
            raise ends_and_goes_on(sends[0], (), ending)


def _one_for_each_statement(sends: Iterable[_Send]) -> Iterable[_Send]:
    """Unite the sends of one statement, which each branch of a choice that is never made leads to.

    A register that the branches set differently has no value.
    """
    found: dict[object, _Send] = {}
    for send in sends:
        key = send.point.step, send.point.message, send.data.guard, send.target.tests
        earlier = found.setdefault(key, send)
        if earlier is send:
            continue
        one, other = dict(earlier.data.updates), dict(send.data.updates)
        updates = one | other
        for register in updates:
            if one.get(register) != other.get(register):
                updates[register] = named(UNSET)
        points = tuple(sorted({*earlier.target.points, *send.target.points}))
        data = replace(send.data, updates=tuple(updates.items()))
        found[key] = _Send(send.point, data, _Subterm(points, send.target.tests))
    return found.values()
