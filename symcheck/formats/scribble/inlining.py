"""Inlining, with tail-call elimination: each `do` becomes a jump into a copy of the protocol that it calls.

Calls that agree in roles, arguments and what follows them share a copy. That turns tail recursion
into a loop, which closes as soon as a permutation of the roles comes round. A copy is made when it is
first asked for, so a fault in a call that never runs does no harm.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from symcheck.formats.scribble.calls import Bodies, checked_callee, non_tail_recursion
from symcheck.formats.scribble.modules import callee_of
from symcheck.formats.scribble.syntax import SELF, TYPE_WORD, Declaration, Signature, Statement
from symcheck.model.errors import InputError
from symcheck.model.protocol import Interaction

TypedMessage = tuple[str, str, str, str]
"""Sender, receiver, label and payload."""
Occurrence = tuple[int, int]
"""The number of a copy, and the index of a step in it."""

OUTSIDE: Occurrence = (-1, -1)
"""Where the main protocol returns to."""


def message_of(edge: Interaction) -> TypedMessage:
    return edge.sender, edge.receiver, edge.label, edge.payload


class Copy(NamedTuple):
    declaration: Declaration
    role: dict[str, str]
    """Who plays each role of the declaration."""
    bound: dict[str, Signature]
    then: Occurrence
    depth: int
    """How many calls wait for this copy to return to `then`; `call` is the last of them."""
    call: Statement | None

    def message(self, step: Statement) -> TypedMessage:
        name, types, _ = _substitute(step.signature, self.bound) if self.bound else step.signature
        sender, receiver = step.roles
        # A `sig` is one message whether or not its module is named.
        return self.role[sender], self.role[receiver], name.rpartition(".")[2], ", ".join(types or ())


class Inlining:
    """The copies that are made so far. In a local protocol, `own` is the role whose machine it is."""

    def __init__(self, main: Declaration, bodies: Bodies, own: str | None = None) -> None:
        self.main = main
        self.bodies = bodies
        self.own = own
        self.copies: list[Copy] = []
        self._numbers: dict[tuple[Declaration, tuple[str, ...], tuple[Signature, ...], Occurrence], int] = {}
        self._copied: set[Declaration] = set()
        # With no caller, a parameter stands for itself.
        self.start = self._enter(main, main.roles, tuple(map(Signature, main.parameters)), OUTSIDE, None)

    def call(self, place: Occurrence, comes_back: bool = True) -> Occurrence:
        """Where the `do` at `place` leads. Calls that nobody `comes_back` from can share a copy."""
        at, index = place
        copy = self.copies[at]
        call = copy.declaration.steps[index]
        callee = self._callee(copy.declaration, index)
        roles = tuple(map(copy.role.__getitem__, call.roles))
        if callee.own in callee.roles:
            self._require_own(call, callee, roles)
        arguments = tuple(_substitute(argument, copy.bound) for argument in call.arguments)
        if not comes_back:
            return self._enter(callee, roles, arguments, OUTSIDE, None)
        if copy.declaration.ends_with(call):
            return self._enter(callee, roles, arguments, copy.then, copy.call)
        # With more waiting calls than protocols, some protocol waits for itself.
        if copy.depth > len(self._copied):
            raise self._recursion(copy)
        return self._enter(callee, roles, arguments, (at, call.next[0]), call)

    def _callee(self, caller: Declaration, index: int) -> Declaration:
        """The protocol that a step calls. `bodies` knows every call but those after an endless loop."""
        body = self.bodies.get(caller)
        if body and index in body.callees:
            return body.callees[index]
        return checked_callee(caller.steps[index], caller)

    def _enter(
        self,
        declaration: Declaration,
        roles: tuple[str, ...],
        arguments: tuple[Signature, ...],
        then: Occurrence,
        call: Statement | None,
    ) -> Occurrence:
        number = self._numbers.setdefault((declaration, roles, arguments, then), len(self.copies))
        if number == len(self.copies):
            role = dict(zip(declaration.roles, roles, strict=True))
            if self.own is not None:
                role[SELF] = role[declaration.own or SELF] = self.own
            bound = dict(zip(declaration.parameters, arguments, strict=True))
            depth = self.copies[then[0]].depth + 1 if call else 0
            self.copies.append(Copy(declaration, role, bound, then, depth, call))
            self._copied.add(declaration)
        return number, declaration.entry

    def _recursion(self, copy: Copy) -> InputError:
        waiting: set[Declaration] = set()
        while True:
            call, copy = copy.call, self.copies[copy.then[0]]
            if call and copy.declaration in waiting:
                return non_tail_recursion(call, copy.declaration, callee_of(call, copy.declaration))
            waiting.add(copy.declaration)

    def _require_own(self, call: Statement, callee: Declaration, roles: tuple[str, ...]) -> None:
        player = roles[callee.roles.index(callee.own)]
        if self.own not in (player, SELF):
            raise InputError(
                f"{callee.name} is the local protocol of {callee.own}, and this call gives that part "
                f"to {player}, not to {self.own}",
                call.location,
                related=[callee.location],
                hint=f"call the local protocol of the part that {self.own} is to play",
            )


def _substitute(signature: Signature, bound: dict[str, Signature]) -> Signature:
    if signature.types is None:
        return bound.get(signature.name, signature)
    return Signature(signature.name, tuple(_type_with(name, bound) for name in signature.types))


def _type_with(name: str, bound: dict[str, Signature]) -> str:
    if name in bound:
        return bound[name].name
    if name.isidentifier():
        return name
    return re.sub(TYPE_WORD, lambda word: bound[word[0]].name if word[0] in bound else word[0], name)
