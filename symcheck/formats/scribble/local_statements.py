"""The body of a local protocol, whose messages name only the other end."""

from __future__ import annotations

import re

from symcheck.formats.scribble.lexer import Lexer
from symcheck.formats.scribble.statements import CONNECTIONS, BodyReader
from symcheck.formats.scribble.syntax import SELF, Declaration, Statement, StatementKind
from symcheck.model.limits import Limits

_LOCAL_FORM = "a local protocol sends with `Label(Type) to B;`, and receives with `Label(Type) from A;`"
_END = r"\(\s*+end\s*+\)(?!\s*+(?:from|to)\b)|end(?=\s*+(?:[;}]|\Z))"


def read_bare_body(lexer: Lexer, declaration: Declaration, limits: Limits) -> None:
    """A local protocol as nuScr prints it: no header and no braces, so its roles are those that it names."""
    body = LocalBodyReader(lexer, declaration, limits)
    body.declares_by_use = True
    body.read("")
    declaration.roles = tuple(sorted(body.roles - {SELF}))


class LocalBodyReader(BodyReader):
    """A message may leave out the role's own end, which is then `SELF`."""

    form = _LOCAL_FORM
    declares_by_use = False

    def __init__(self, lexer: Lexer, declaration: Declaration, limits: Limits) -> None:
        super().__init__(lexer, declaration, limits)
        self.roles |= {SELF, declaration.own or SELF}
        self.at_end = re.compile(_END).match

    def _add(self, step: Statement) -> Statement:
        if self.declares_by_use:
            self.roles.update(step.roles)
            self.limits.enforce("roles", len(self.roles) - 1, step.location)
        return super()._add(step)

    def _statement(self) -> None:
        lexer = self.lexer
        if end := self.at_end(lexer.text, lexer.start):
            self._add(Statement(StatementKind.RETURN, lexer.source.at(*end.span())))
            self.last, self.flows = None, False
            lexer.seek(end.end())
            lexer.accept(";")
        elif lexer.peek() == "to" and lexer.token not in CONNECTIONS:
            self._message()
        else:
            super()._statement()

    def _ends(self) -> tuple[str, list[str]]:
        lexer = self.lexer
        if lexer.token not in ("from", "to"):
            raise lexer.unexpected("`to` or `from`", _LOCAL_FORM)
        sender = lexer.role() if lexer.accept("from") else SELF
        receivers = self._receivers() if lexer.accept("to") else [SELF]
        return sender, receivers
