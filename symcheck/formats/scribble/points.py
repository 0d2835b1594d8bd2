"""The inlined protocol as one flow graph: a numbered *point* for each live step of each copy."""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple

from symcheck.formats.scribble.calls import ROLES_PER_STEP, enforce_size
from symcheck.formats.scribble.inlining import OUTSIDE, Copy, Inlining, Occurrence, TypedMessage
from symcheck.formats.scribble.syntax import Statement, StatementKind
from symcheck.model.limits import Limits
from symcheck.model.source import Location

END = 0
START = 1
NOBODY = "?"
"""The owner of a choice that is never made. No role can have this name."""


class Point(NamedTuple):
    """A step in one copy. It sends `message`, lets `owner` choose among `next`, or only jumps."""

    step: Statement
    next: tuple[int, ...]
    message: TypedMessage | None = None
    owner: str | None = None


class PointNumbering:
    """Writes `points`, with `END` and `START` among them. The points of one copy are in the file's order."""

    def __init__(self, inlining: Inlining, limits: Limits) -> None:
        self.inlining = inlining
        self.limits = limits
        self.points = [Point(inlining.main.steps[-1], ())]
        self._offsets = {
            declaration: {index: offset for offset, index in enumerate(sorted(body.live))}
            for declaration, body in inlining.bodies.items()
        }
        self._copies: list[int] = []
        self._starts: dict[int, int] = {}
        self._size = START
        self._messages = self._overhead = 0
        self._reach(inlining.start, inlining.main.location)
        for at in self._copies:
            self._write(at)

    def copy_at(self, point: int) -> Copy:
        position = bisect_right(self._copies, point, key=self._starts.__getitem__) - 1
        return self.inlining.copies[self._copies[position]]

    def _reach(self, entry: Occurrence, where: Location) -> int:
        """The first point of a copy. Room is made for all its points at once."""
        at = entry[0]
        if at not in self._starts:
            declaration = self.inlining.copies[at].declaration
            body = self.inlining.bodies[declaration]
            self._starts[at] = self._size
            self._copies.append(at)
            self._size += len(body.live)
            self._messages += body.messages
            self._overhead += len(body.live) - body.messages + len(declaration.roles) // ROLES_PER_STEP
            enforce_size(self._messages, self._overhead, where, self.limits)
        return self._starts[at]

    def _write(self, at: int) -> None:
        points, bodies = self.points, self.inlining.bodies
        copy, start = self.inlining.copies[at], self._starts[at]
        declaration = copy.declaration
        offsets = self._offsets[declaration]
        for index in offsets:
            step = declaration.steps[index]
            if step.kind is StatementKind.MESSAGE:
                points.append(Point(step, (start + offsets[step.next[0]],), copy.message(step)))
            elif step.kind is StatementKind.DO:
                callee = bodies[declaration].callees[index]
                entry = self.inlining.call((at, index), bodies[callee].returns)
                points.append(Point(step, (self._reach(entry, step.location),)))
            elif step.kind is StatementKind.RETURN:
                points.append(Point(step, (self._number(copy.then),)))
            else:
                owner = copy.role[step.roles[0]] if step.kind is StatementKind.CHOICE else None
                points.append(Point(step, tuple(start + offsets[n] for n in step.next), None, owner))

    def _number(self, place: Occurrence) -> int:
        if place == OUTSIDE:
            return END
        at, index = place
        return self._starts[at] + self._offsets[self.inlining.copies[at].declaration][index]
