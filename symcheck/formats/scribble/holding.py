"""The flow graph of a protocol in which some roles are *held up*: they never get past an endless loop.

This is an on-the-fly product of the inlined steps with the set of held-up roles: a step has a point for each
set that it is reached with. A message from a held-up role is never sent, and holds up its receiver in turn. A
call is followed only if a free role takes part in it. `tails` finds the loops, and asks for the points.
"""

from __future__ import annotations

from heapq import heappop, heappush
from typing import NamedTuple

from symcheck.formats.scribble.calls import ROLES_PER_STEP, Bodies, Body, enforce_size
from symcheck.formats.scribble.inlining import OUTSIDE, Copy, Inlining, Occurrence, TypedMessage
from symcheck.formats.scribble.modules import callee_of
from symcheck.formats.scribble.orphans import Orphan
from symcheck.formats.scribble.points import END, NOBODY, Point
from symcheck.formats.scribble.syntax import Declaration, Statement, StatementKind
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits
from symcheck.model.source import Location

BY_CALL = -1
# A set of roles counts as one step against the size limit for each so many bits of it.
_BITS_PER_STEP = 1024


class Jump(NamedTuple):
    """A step that can close a loop. Of the jumps in a cycle, the least closes its outermost loop."""

    depth: int
    loop: int
    """The index of the `rec`, or `BY_CALL`."""
    after: Occurrence
    """Where a role goes on that has no part in the loop."""


class _Held(NamedTuple):
    """A set of roles, as bits: those of an `earlier` set, and those that the statement at `cause` adds."""

    roles: int
    earlier: int
    cause: Location


class HeldGraph:
    """A point gets its number when a step leads to it, and only jumps to the end until `write` is called."""

    def __init__(self, inlining: Inlining, limits: Limits) -> None:
        main = inlining.main
        self.inlining = inlining
        self.copies = inlining.copies
        self.limits = limits
        self.bit = {role: 1 << number for number, role in enumerate(main.roles)}
        self.points = [Point(main.steps[-1], ())]
        self.states = [(OUTSIDE, 0)]
        self.numbers: dict[tuple[Occurrence, int], int] = {}
        self.held = [_Held(0, 0, main.location)]
        self.held_numbers = {0: 0}
        self.live: dict[Declaration, set[int]] = {main: set()}
        """The steps of each protocol that run, with some set of roles held up."""
        self.orphans: dict[TypedMessage, Orphan] = {}
        self.messages = 0
        self.overhead = len(main.roles) // ROLES_PER_STEP
        self.sends_in_a_tail = False
        self._point(inlining.start, 0)

    def write(self, number: int) -> tuple[int, Jump | None]:
        """Fill in a point. The result is the roles that act there, and its jump if it has one."""
        (at, index), held = self.states[number]
        copy, held_up = self.copies[at], self.held[held].roles
        step = copy.declaration.steps[index]
        places = _successors(copy, at, step)
        acting, runs = 0, True
        message = owner = jump = None
        if step.kind is StatementKind.MESSAGE:
            sender, receiver = (copy.role[role] for role in step.roles)
            if held_up & self.bit[sender]:
                runs, held = False, self._hold(held, self.bit[receiver], step.location)
            elif held_up & self.bit[receiver]:
                self._note_orphan(copy.message(step), step.location, held)
                held = self._hold(held, self.bit[sender], step.location)
            else:
                acting = self.bit[sender] | self.bit[receiver]
                message = copy.message(step)
                self.sends_in_a_tail |= bool(held_up)
        elif step.kind is StatementKind.CHOICE:
            runs = not held_up & self.bit[copy.role[step.roles[0]]]
            owner = copy.role[step.roles[0]] if runs else NOBODY
        elif step.kind is StatementKind.CONTINUE:
            loop = step.next[0]
            jump = Jump(copy.depth, loop, (at, copy.declaration.after[loop]))
        elif step.kind is StatementKind.DO:
            runs = not held_up or any(not held_up & self.bit[copy.role[role]] for role in step.roles)
            if runs:
                places = [self._call((at, index))]
                if copy.declaration.ends_with(step):
                    jump = Jump(copy.depth, BY_CALL, copy.then)
        if runs:
            self.live[copy.declaration].add(index)
        self.points[number] = Point(step, tuple(self._point(place, held) for place in places), message, owner)
        self.messages += bool(message)
        self._count_overhead(0 if message else len(places), step.location)
        return acting, jump

    def holds_up_any(self, number: int) -> bool:
        return self.states[number][1] != 0

    def beyond(self, member: int, jump: Jump, acting: int) -> int:
        """The point after the endless loop that `jump` closes, with the roles `acting` in it held up."""
        held = self._hold(self.states[member][1], acting, self.points[member].step.location)
        return self._point(jump.after, held)

    def is_silent(self, number: int) -> bool:
        """Whether surely nothing is sent from a point on.

        Choices that are never made can hold up exponentially many sets of roles. So this is a forward
        dataflow analysis that keeps one set for each step: the roles that are held up on every path to it.
        """
        start, held = self.states[number]
        always, queued = {start: self.held[held].roles}, {start}
        # Callees first and then the order of the file, so that branches meet before what follows them.
        pending = [(-start[0], start)]
        while pending:
            _, place = heappop(pending)
            queued.remove(place)
            if place == OUTSIDE:
                continue
            (at, index), held_up = place, always[place]
            copy = self.copies[at]
            step = copy.declaration.steps[index]
            bits = [self.bit[copy.role[role]] for role in step.roles]
            places = _successors(copy, at, step)
            if step.kind is StatementKind.MESSAGE:
                if not held_up & bits[0]:
                    return False
                held_up |= bits[1]
            elif step.kind is StatementKind.CONTINUE and step.next[0] in copy.declaration.sealed:
                places.append((at, copy.declaration.after[step.next[0]]))
            elif step.kind is StatementKind.DO and not all(held_up & bit for bit in bits):
                try:
                    entry = self._call(place)
                except InputError:
                    return False
                places = [entry, *places] if copy.declaration.ends_with(step) else [entry]
            for target in places:
                if target not in always or always[target] & ~held_up:
                    always[target] = always.get(target, held_up) & held_up
                    if target not in queued:
                        queued.add(target)
                        heappush(pending, (-target[0], target))
            self._count_overhead(1, step.location)
        return True

    def is_idle(self, number: int) -> bool:
        """Whether held-up roles keep the point's message, or every message of its loop or call, unsent."""
        point = self.points[number]
        if not self.holds_up_any(number) or point.step.kind in (StatementKind.CHOICE, StatementKind.RETURN):
            return False
        if point.step.kind is StatementKind.MESSAGE:
            return point.message is None
        at, index = self.states[number][0]
        copy = self.copies[at]
        if point.step.kind is StatementKind.DO:
            depth = copy.depth if copy.declaration.ends_with(point.step) else copy.depth + 1
            block = range(len(copy.declaration.steps))
        else:
            loop = index if point.step.kind is StatementKind.REC else point.step.next[0]
            depth, block = copy.depth, range(loop, copy.declaration.after[loop])
        pending, seen = list(point.next), {END}
        while pending:
            other = pending.pop()
            if other in seen:
                continue
            seen.add(other)
            other_at, other_index = self.states[other][0]
            if self.copies[other_at].depth < depth or (other_at == at and other_index not in block):
                continue
            if self.points[other].message:
                return False
            pending += self.points[other].next
            self._count_overhead(1, point.step.location)
        return True

    def bodies(self) -> Bodies:
        """The steps that control gets to, whether they then run or not, and the calls that it follows."""
        bodies: Bodies = {}
        for ((at, index), _), point in zip(self.states[1:], self.points[1:], strict=True):
            declaration = self.copies[at].declaration
            if point.step is not declaration.steps[index]:  # It was never written.
                continue
            body = bodies.setdefault(declaration, Body())
            body.live.add(index)
            if point.step.kind is StatementKind.DO and index in self.live[declaration]:
                body.callees[index] = callee_of(point.step, declaration)
        return bodies

    def _count_overhead(self, steps: int, where: Location) -> None:
        self.overhead += steps
        enforce_size(self.messages, self.overhead, where, self.limits)

    def _point(self, place: Occurrence, held: int) -> int:
        if place == OUTSIDE:
            return END
        number = self.numbers.setdefault((place, held), len(self.points))
        if number == len(self.points):
            self.states.append((place, held))
            self.points.append(Point(self.points[END].step, (END,)))
        return number

    def _hold(self, held: int, more: int, cause: Location) -> int:
        roles = self.held[held].roles | more
        number = self.held_numbers.setdefault(roles, len(self.held))
        if number == len(self.held):
            self.held.append(_Held(roles, held, cause))
            self.overhead += roles.bit_length() // _BITS_PER_STEP
        return number

    def _call(self, place: Occurrence) -> Occurrence:
        known = len(self.copies)
        entry = self.inlining.call(place)
        if len(self.copies) > known:
            callee = self.copies[-1].declaration
            self.live.setdefault(callee, set())
            self.overhead += len(callee.roles) // ROLES_PER_STEP
        return entry

    def _note_orphan(self, message: TypedMessage, where: Location, held: int) -> None:
        if message not in self.orphans:
            while self.held[self.held[held].earlier].roles & self.bit[message[1]]:
                held = self.held[held].earlier
            self.orphans[message] = Orphan(message, where, self.held[held].cause)


def _successors(copy: Copy, at: int, step: Statement) -> list[Occurrence]:
    return [copy.then] if step.kind is StatementKind.RETURN else [(at, target) for target in step.next]
