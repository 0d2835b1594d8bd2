"""A flow graph, made on demand, whose points know which roles are held up.

A message from a held-up role is never sent, and holds up its receiver in turn. Calls are copied only
when a free role takes part in them, so a fault in one that never runs does no harm.
"""

from __future__ import annotations

from heapq import heappop, heappush
from typing import NamedTuple

from symcheck.formats.scribble.calls import (
    enforce_expansion,
    is_tail_call,
    non_tail_recursion,
    require_arguments,
)
from symcheck.formats.scribble.expansion import END, NOBODY, Message, Point, message_of, substitute
from symcheck.formats.scribble.modules import callee_of
from symcheck.formats.scribble.orphans import Orphan
from symcheck.formats.scribble.syntax import Declaration, Kind, Signature, Step
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits
from symcheck.model.source import Location

Place = tuple[int, int]
"""A copy, and the index of a step in it."""

_OUTSIDE: Place = (-1, -1)
# A set of roles counts as one step against the size limit for each so many bits of it.
_BITS_IN_A_STEP = 1024


class Jump(NamedTuple):
    """A step that can close a loop. The least one in a cycle closes its outermost loop."""

    depth: int
    loop: int
    after: Place
    """Where a role goes on that has no part in the loop."""


class _Copy(NamedTuple):
    declaration: Declaration
    role: dict[str, str]
    bound: dict[str, Signature]
    then: Place
    depth: int
    """How many calls wait for it to return; `call` is the last of them."""
    call: Step | None


class _Held(NamedTuple):
    """A set of roles, as bits: those of an `earlier` set, and those that the statement at `cause` adds."""

    roles: int
    earlier: int
    cause: Location


class HeldGraph:
    """A point gets its number when a step leads to it, and only jumps to the end until `write` is called."""

    def __init__(self, main: Declaration, limits: Limits) -> None:
        self.limits = limits
        self.bit = {role: 1 << number for number, role in enumerate(main.roles)}
        self.points = [Point(main.steps[-1], ())]
        self.states = [(_OUTSIDE, 0)]
        self.numbers: dict[tuple[Place, int], int] = {}
        self.copies: list[_Copy] = []
        self.copy_numbers: dict[tuple[Declaration, tuple[str, ...], tuple[Signature, ...], Place], int] = {}
        self.held = [_Held(0, 0, main.location)]
        self.held_numbers = {0: 0}
        self.live: dict[Declaration, set[int]] = {}
        self.orphans: dict[Message, Orphan] = {}
        self.messages = self.overhead = 0
        self.sends_in_a_tail = False
        self._point(self._enter(main, main.roles, tuple(map(Signature, main.parameters)), _OUTSIDE, None), 0)

    def write(self, number: int) -> tuple[int, Jump | None]:
        """Fill in a point. The result is the roles that act there, and its jump if it has one."""
        (at, index), held = self.states[number]
        copy, stuck = self.copies[at], self.held[held].roles
        step = copy.declaration.steps[index]
        places = [(at, target) for target in step.next]
        acting, runs = 0, True
        message = owner = jump = None
        if step.kind is Kind.MESSAGE:
            sender, receiver = (copy.role[role] for role in step.roles)
            if stuck & self.bit[sender]:
                runs, held = False, self._hold(held, self.bit[receiver], step.location)
            elif stuck & self.bit[receiver]:
                self._note_orphan(message_of(step, copy.role, copy.bound), step.location, held)
                held = self._hold(held, self.bit[sender], step.location)
            else:
                acting = self.bit[sender] | self.bit[receiver]
                message = message_of(step, copy.role, copy.bound)
                self.sends_in_a_tail |= bool(stuck)
        elif step.kind is Kind.CHOICE:
            runs = not stuck & self.bit[copy.role[step.roles[0]]]
            owner = copy.role[step.roles[0]] if runs else NOBODY
        elif step.kind is Kind.CONTINUE:
            jump = Jump(copy.depth, step.next[0], (at, copy.declaration.after[step.next[0]]))
        elif step.kind is Kind.RETURN:
            places = [copy.then]
        elif step.kind is Kind.DO:
            runs = not stuck or any(not stuck & self.bit[copy.role[role]] for role in step.roles)
            if runs:
                places = [self._call(step, at)]
                jump = Jump(copy.depth, -1, copy.then) if is_tail_call(step, copy.declaration) else None
        if runs:
            self.live[copy.declaration].add(index)
        self.points[number] = Point(step, tuple(self._point(place, held) for place in places), message, owner)
        self.messages += bool(message)
        self.overhead += 0 if message else len(places)
        enforce_expansion(self.messages, self.overhead, step.location, self.limits)
        return acting, jump

    def holds_up_any(self, number: int) -> bool:
        return self.states[number][1] != 0

    def beyond(self, member: int, jump: Jump, acting: int) -> int:
        """The point after the endless loop that `jump` closes, with the roles `acting` in it held up."""
        return self._point(
            jump.after, self._hold(self.states[member][1], acting, self.points[member].step.location)
        )

    def is_silent(self, number: int) -> bool:
        """Whether surely nothing is sent from a point on.

        Choices that are never made can hold up exponentially many sets of roles. This keeps one set for each
        place: the roles held up on every way there.
        """
        start, held = self.states[number]
        always, queued = {start: self.held[held].roles}, {start}
        # Callees first and then the order of the file, so that branches meet before what follows them.
        pending = [(-start[0], start)]
        while pending:
            queued.remove(place := heappop(pending)[1])
            if place == _OUTSIDE:
                continue
            (at, index), stuck = place, always[place]
            copy = self.copies[at]
            step = copy.declaration.steps[index]
            bits = [self.bit[copy.role[role]] for role in step.roles]
            places = [copy.then] if step.kind is Kind.RETURN else [(at, target) for target in step.next]
            if step.kind is Kind.MESSAGE:
                if not stuck & bits[0]:
                    return False
                stuck |= bits[1]
            elif step.kind is Kind.CONTINUE and step.next[0] in copy.declaration.sealed:
                places.append((at, copy.declaration.after[step.next[0]]))
            elif step.kind is Kind.DO and not all(stuck & bit for bit in bits):
                try:
                    places = [self._call(step, at), *(places if is_tail_call(step, copy.declaration) else ())]
                except InputError:
                    return False
            for target in places:
                if target not in always or always[target] & ~stuck:
                    always[target] = always.get(target, stuck) & stuck
                    if target not in queued:
                        queued.add(target)
                        heappush(pending, (-target[0], target))
            self.overhead += 1
            enforce_expansion(self.messages, self.overhead, step.location, self.limits)
        return True

    def _point(self, place: Place, held: int) -> int:
        if place == _OUTSIDE:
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
            self.overhead += roles.bit_length() // _BITS_IN_A_STEP
        return number

    def _call(self, call: Step, at: int) -> Place:
        copy = self.copies[at]
        callee = callee_of(call, copy.declaration)
        if callee.problem:
            raise callee.problem
        require_arguments(call, callee)
        roles = tuple(copy.role[role] for role in call.roles)
        arguments = tuple(substitute(argument, copy.bound) for argument in call.arguments)
        if is_tail_call(call, copy.declaration):
            return self._enter(callee, roles, arguments, copy.then, copy.call)
        # With more waiting calls than protocols, some protocol waits for itself.
        if copy.depth > len(self.live):
            raise self._recursion(copy)
        return self._enter(callee, roles, arguments, (at, call.next[0]), call)

    def _enter(
        self,
        declaration: Declaration,
        roles: tuple[str, ...],
        arguments: tuple[Signature, ...],
        then: Place,
        call: Step | None,
    ) -> Place:
        number = self.copy_numbers.setdefault((declaration, roles, arguments, then), len(self.copies))
        if number == len(self.copies):
            role = dict(zip(declaration.roles, roles, strict=True))
            bound = dict(zip(declaration.parameters, arguments, strict=True))
            depth = self.copies[then[0]].depth + 1 if call else 0
            self.copies.append(_Copy(declaration, role, bound, then, depth, call))
            self.live.setdefault(declaration, set())
            self.overhead += len(roles) // 2
        return number, declaration.entry

    def _recursion(self, copy: _Copy) -> InputError:
        waiting: set[Declaration] = set()
        while True:
            call, copy = copy.call, self.copies[copy.then[0]]
            if call and copy.declaration in waiting:
                return non_tail_recursion(call, copy.declaration, callee_of(call, copy.declaration))
            waiting.add(copy.declaration)

    def _note_orphan(self, message: Message, where: Location, held: int) -> None:
        if message not in self.orphans:
            while self.held[self.held[held].earlier].roles & self.bit[message[1]]:
                held = self.held[held].earlier
            self.orphans[message] = Orphan(message, where, self.held[held].cause)
