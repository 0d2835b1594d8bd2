"""Parses a local type straight into the flow graph that `subsets.py` takes, with an explicit stack."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from symcheck.formats.local.lexer import DIRECTIONS, FORM, Lexer
from symcheck.formats.local.subsets import END, Spot
from symcheck.formats.mpstk import Spellings, delegation
from symcheck.formats.roles import PEER
from symcheck.model.errors import InputError, Note
from symcheck.model.limits import Limits
from symcheck.model.machine import SEND, Action
from symcheck.model.source import Location

_Channel = tuple[str, Literal["!", "?"]]
_THEN = (".", ";", "·")
_CLOSINGS = {"(": ")", "{": "}", "[": "]"}
_LIST_CLOSINGS = ("}", "]")


@dataclass(slots=True)
class _Group:
    """A pair of brackets, or the whole type. Commas part the items of a list, and `+` an item's branches."""

    opening: Location
    closing: str
    fork: int
    binders: int
    """How many binders were in scope at the opening."""
    actions: int
    """How many actions lie on the way to it."""
    channel: _Channel | None = None
    """The peer and direction of every item, if each opens with a bare label, as in `A&{…}`."""
    sum: int = -1
    """Where the branches of the current item part; negative until its leading binders are read."""
    sum_binders: int = 0
    sum_actions: int = 0
    sends: bool | None = None
    """Whether the item's first branch opens with a send."""


class Terms:
    """The parser, and the graph of all the types that it has read.

    `free` holds the variables that no `rec` binds, each with the spot that is to lead to its equation.
    `unnamed` is the first action or choice that names no peer, as in a binary type. Its peer is `PEER`.
    """

    def __init__(self, lexer: Lexer, limits: Limits) -> None:
        self.lexer = lexer
        self.limits = limits
        self.spots = [Spot(lexer.source.at(0), ())]
        self.free: list[tuple[str, Location, int]] = []
        self.notes: list[Note] = []
        self.unnamed: Location | None = None
        self.spellings: Spellings | None = None
        """Set in a context of mpstk's, whose payloads are read as mpstk reads them."""
        self._named: Location | None = None
        self._targets: list[list[int]] = [[]]
        self._groups: list[_Group] = []
        self._scope: dict[str, list[tuple[int, int]]] = {}
        self._bound: list[tuple[str, Location]] = []
        self._last = self._actions = self._size = 0

    def read(self) -> int:
        """Read one type, and give the spot at which it starts."""
        self._last, self._actions, self.notes = END, 0, []
        start = len(self.spots)
        self._open(self.lexer.here(), "")
        while self._groups:
            while self._prefix():
                pass
            self._next_branch()
        return start

    def link(self, source: int, target: int) -> None:
        if source != END:
            self._targets[source].append(target)

    def _add(self, where: Location, action: Action | None = None, payload: str | None = None) -> int:
        self.link(self._last, len(self.spots))
        self._last = len(self.spots)
        self._targets.append([])
        self.spots.append(Spot(where, self._targets[-1], action, payload))
        return self._last

    def _open(self, where: Location, closing: str, channel: _Channel | None = None) -> None:
        fork = self._add(where)
        self._groups.append(_Group(where, closing, fork, len(self._bound), self._actions, channel))

    def _prefix(self) -> bool:
        """Read an action, a binder or an opening. False once the branch has ended."""
        lexer, group = self.lexer, self._groups[-1]
        where, word = lexer.here(), lexer.token
        if group.channel and self._last == group.fork:
            return self._action(group.channel, where, (":", *_THEN))
        if keyword := lexer.binder():
            self._bind(keyword, where)
            return True
        if group.sum < 0:
            group.sum = self._add(where)
            group.sum_binders, group.sum_actions = len(self._bound), self._actions
        if word in _CLOSINGS:
            self._open(where, _CLOSINGS[lexer.take()])
            return True
        if word in DIRECTIONS or word == "+":
            return self._leading_operator(where)
        if not lexer.at_word():
            raise lexer.unexpected("an action, `rec`, a variable, `end` or `(`", FORM)
        name = lexer.word("a role")
        if (lexer.token in DIRECTIONS or lexer.token == "+") and not lexer.at_sum():
            channel = self._peer(name, where), DIRECTIONS.get(lexer.take(), SEND)
            if lexer.accept("{"):
                self._open(lexer.since(where.start), "}", channel)
                return True
            return self._action(channel, where, _THEN)
        self._leaf(name, where)
        return False

    def _leading_operator(self, where: Location) -> bool:
        """Read `&A{…}`, `&{…}` around whole actions or bare labels, or an action with no peer: `!m`."""
        lexer = self.lexer
        operator = lexer.take()
        direction = DIRECTIONS.get(operator, SEND)
        channel: _Channel | None = None
        if lexer.at_word() and lexer.peek() == "{":
            channel = self._peer(lexer.word("a role"), where), direction
        elif lexer.token not in ("{", "["):
            if operator == "+":
                raise lexer.unexpected("`{` or `[`", FORM)
            return self._action((self._peer(None, where), direction), where, _THEN)
        closing = _CLOSINGS[lexer.take()]
        if channel is None and lexer.at_label():
            channel = self._peer(None, where), direction
        self._open(lexer.since(where.start), closing, channel)
        return True

    def _peer(self, name: str | None, where: Location) -> str:
        """The peer of an action. Refuses a file that names some peers and leaves others out."""
        if name is None:
            self.unnamed = self.unnamed or where
        else:
            self._named = self._named or where
        if self.unnamed and self._named:
            hint = "name the other role in every action, as in `A?item`, or in none"
            message = "this action names no peer, although another does"
            raise InputError(message, self.unnamed, hint=hint, related=[self._named])
        return PEER if name is None else name

    def _action(self, channel: _Channel, where: Location, then: tuple[str, ...]) -> bool:
        lexer, group = self.lexer, self._groups[-1]
        label, payload = lexer.message()
        action = Action(*channel, label)
        where = lexer.since(where.start)
        if self.spellings and payload:
            if self._scope.get(payload):
                raise delegation(where)
            payload = self.spellings.first(label, payload)
        if self._last == group.sum:
            if group.sends is None:
                group.sends = action.is_send
            elif group.sends != action.is_send and not self.notes:
                doubt = "this choice mixes sends and receives, since `.` binds tighter than `+`"
                self.notes.append(Note(doubt, where))
        self._add(where, action, payload)
        self._actions += 1
        self._size += 1
        self.limits.enforce("size", self._size, where)
        if lexer.token in then:
            lexer.take()
            if lexer.token:
                return True
        self.link(self._last, END)
        return False

    def _bind(self, keyword: str, where: Location) -> None:
        lexer = self.lexer
        lexer.seek(lexer.start + len(keyword))
        bracketed = lexer.accept("(")
        if lexer.token == "end":
            raise lexer.unexpected("a variable", "`end` ends a type")
        variable = lexer.word("a variable")
        if bracketed:
            lexer.expect(")", FORM)
        if not (lexer.accept(".") or bracketed or lexer.token in _CLOSINGS):
            raise lexer.unexpected("`.`", FORM)
        where = lexer.since(where.start)
        self._scope.setdefault(variable, []).append((self._add(where), self._actions))
        self._bound.append((variable, where))

    def _leaf(self, name: str, where: Location) -> None:
        if self.lexer.token in ("->", "→"):
            hint = "a local type has the actions of one role: `B!m` sends, and `A?m` receives"
            raise InputError("this is a message of a global type", self.lexer.here(), hint=hint)
        if self.lexer.token == "[":
            raise InputError("indexed roles are not supported", self.lexer.here(), hint="give each a name")
        if self._scope.get(name):
            binder, actions = self._scope[name][-1]
            if actions == self._actions:
                message = f"the variable {name} is unguarded: no action comes between it and its binder"
                raise InputError(message, where)
            self.link(self._last, binder)
        elif name in ("end", "End", "0"):
            self.link(self._last, END)
        else:
            self.free.append((name, where, self._add(where)))

    def _unbind(self, count: int) -> None:
        while len(self._bound) > count:
            self._scope[self._bound.pop()[0]].pop()

    def _next_branch(self) -> None:
        """Read what follows a branch, up to the next one or to the end of the type."""
        lexer = self.lexer
        while self._groups:
            group = self._groups[-1]
            if group.sum >= 0 and lexer.at_sum():
                if len(self._bound) > group.sum_binders:
                    variable, where = self._bound[-1]
                    message = f"it is unclear whether the loop {variable} takes in the branch after this"
                    hint = f"write `rec {variable}. (… + …)`, or put the branch with the loop in parentheses"
                    raise InputError(message, lexer.here(), hint=hint, related=[where])
                lexer.take()
                self._last, self._actions = group.sum, group.sum_actions
                return
            self._unbind(group.binders)
            if group.closing in _LIST_CLOSINGS and lexer.accept(",") and lexer.token != group.closing:
                self._last, self._actions, group.sum, group.sends = group.fork, group.actions, -1, None
                return
            if lexer.token in ("|", "∥"):
                hint = "part the branches of a choice with `+`, or with `,` between braces"
                raise InputError("parallel composition (`|`) is not supported", lexer.here(), hint=hint)
            if group.closing and not lexer.token:
                raise InputError(f"this is never closed: a `{group.closing}` is missing", group.opening)
            if group.closing and not lexer.accept(group.closing):
                separator = "," if group.closing in _LIST_CLOSINGS else "+"
                raise lexer.unexpected(f"`{separator}` or `{group.closing}`", FORM)
            self._groups.pop()
            if group.closing and lexer.token == "." and lexer.peek():
                hint = "put what follows inside each branch"
                raise InputError("nothing can follow a closing bracket in a type", lexer.here(), hint=hint)
