"""One flow graph for a whole protocol: each `do` becomes a jump into a copy of what it calls.

Calls that agree in roles, arguments and what follows them share a copy. That turns tail recursion
into a loop, which closes as soon as a permutation of the roles comes round.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from symcheck.formats.scribble.calls import Bodies, enforce_expansion, is_tail_call
from symcheck.formats.scribble.syntax import SELF, TYPE_WORD, Declaration, Kind, Signature, Step
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits
from symcheck.model.source import Location

END = 0
START = 1
NOBODY = "?"
"""The owner of a choice that is never made. No role can have this name."""

Message = tuple[str, str, str, str]
"""Sender, receiver, label and payload."""


class Point(NamedTuple):
    """A step in one copy. It sends `message`, lets `owner` choose among `next`, or only jumps."""

    step: Step
    next: tuple[int, ...]
    message: Message | None = None
    owner: str | None = None


class _Copy(NamedTuple):
    declaration: Declaration
    roles: tuple[str, ...]
    arguments: tuple[Signature, ...]
    then: int


def expand(main: Declaration, bodies: Bodies, limits: Limits, own: str | None = None) -> list[Point]:
    """The points of the protocol, with `END` and `START` among them. `own` is a local protocol's role."""
    return Expansion(bodies, limits, own).run(main)


class Expansion:
    def __init__(self, bodies: Bodies, limits: Limits, own: str | None) -> None:
        self.own = own
        self.bodies = bodies
        self.limits = limits
        # Within a copy, the live steps keep their order; the entry is always the first.
        self.offsets = {
            declaration: {index: offset for offset, index in enumerate(sorted(body.live))}
            for declaration, body in bodies.items()
        }
        self.starts: dict[_Copy, int] = {}
        self.copies: list[_Copy] = []
        self.size = START
        self.messages = self.overhead = 0

    def run(self, main: Declaration) -> list[Point]:
        points = [Point(main.steps[-1], ())]
        # With no caller, a parameter stands for itself.
        self._start_of(_Copy(main, main.roles, tuple(map(Signature, main.parameters)), END), main.location)
        for copy in self.copies:
            self._write(copy, points)
        return points

    def _start_of(self, copy: _Copy, where: Location) -> int:
        if copy not in self.starts:
            body = self.bodies[copy.declaration]
            self.starts[copy] = self.size
            self.copies.append(copy)
            self.size += len(body.live)
            self.messages += body.messages
            self.overhead += len(body.live) - body.messages + len(copy.roles) // 2
            enforce_expansion(self.messages, self.overhead, where, self.limits)
        return self.starts[copy]

    def _write(self, copy: _Copy, points: list[Point]) -> None:
        declaration, start = copy.declaration, len(points)
        offsets, callees = self.offsets[declaration], self.bodies[declaration].callees
        role = dict(zip(declaration.roles, copy.roles, strict=True))
        if self.own is not None:
            role[SELF] = role[declaration.own or SELF] = self.own
        bound = dict(zip(declaration.parameters, copy.arguments, strict=True))
        for index in offsets:
            step = declaration.steps[index]
            if step.kind is Kind.MESSAGE:
                message = message_of(step, role, bound)
                points.append(Point(step, (start + offsets[step.next[0]],), message))
            elif step.kind is Kind.DO:
                callee = callees[index]
                if not self.bodies[callee].returns:
                    then = END
                else:
                    then = copy.then if is_tail_call(step, declaration) else start + offsets[step.next[0]]
                roles = tuple(map(role.__getitem__, step.roles))
                if callee.own in callee.roles:
                    self._require_own(step, callee, roles)
                arguments = tuple(substitute(argument, bound) for argument in step.arguments)
                points.append(
                    Point(step, (self._start_of(_Copy(callee, roles, arguments, then), step.location),))
                )
            elif step.kind is Kind.RETURN:
                points.append(Point(step, (copy.then,)))
            else:
                owner = role[step.roles[0]] if step.kind is Kind.CHOICE else None
                points.append(Point(step, tuple(start + offsets[n] for n in step.next), None, owner))

    def _require_own(self, call: Step, callee: Declaration, roles: tuple[str, ...]) -> None:
        player = roles[callee.roles.index(callee.own)]
        if self.own not in (player, SELF):
            raise InputError(
                f"{callee.name} is the local protocol of {callee.own}, and this call gives that part "
                f"to {player}, not to {self.own}",
                call.location,
                related=[callee.location],
                hint=f"call the local protocol of the part that {self.own} is to play",
            )


def message_of(step: Step, role: dict[str, str], bound: dict[str, Signature]) -> Message:
    name, types, _ = substitute(step.signature, bound) if bound else step.signature
    # A `sig` is one message whether or not its module is named.
    return role[step.roles[0]], role[step.roles[1]], name.rpartition(".")[2], ", ".join(types or ())


def substitute(signature: Signature, bound: dict[str, Signature]) -> Signature:
    if signature.types is None:
        return bound.get(signature.name, signature)
    return Signature(signature.name, tuple(_type_with(name, bound) for name in signature.types))


def _type_with(name: str, bound: dict[str, Signature]) -> str:
    if name in bound:
        return bound[name].name
    if name.isidentifier():
        return name
    return re.sub(TYPE_WORD, lambda word: bound[word[0]].name if word[0] in bound else word[0], name)
