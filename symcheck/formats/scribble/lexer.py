"""Scribble's comments, and the phrases that both declarations and statements are made of."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TypeVar

from symcheck.formats.names import NAME
from symcheck.formats.scanner import Scanner
from symcheck.formats.scribble.syntax import Signature, refinement
from symcheck.model.errors import InputError
from symcheck.model.source import Source

_Item = TypeVar("_Item")

_STRING = r""""[^"]*+"|(?<=@)'[^']*+'"""
_TOKEN = re.compile(rf"\s*+({NAME}(?:'++(?:{NAME})?)*+|{_STRING}|.|\Z)")
QUOTATION = r""""[^"]*+"|@'[^']*+'"""
_COMMENT = re.compile(rf"{QUOTATION}|//.*|\(\*\).*|/\*|\(\*")
# `(*)` starts a line comment, and neither opens nor closes a block.
_NESTING = re.compile(r"\(\*\)|\(\*|\*\)")


class Lexer(Scanner):
    """Comments nest, which no pattern can follow, so they are blanked out beforehand."""

    def __init__(self, source: Source) -> None:
        self.pragmas: list[str] = []
        super().__init__(source, _TOKEN, self._without_comments(source))

    def _without_comments(self, source: Source) -> str:
        text, parts, copied, position = source.text, [], 0, 0
        while found := _COMMENT.search(text, position):
            start, position = found.span()
            if found[0][0] in '"@':
                continue
            if found[0] in ("/*", "(*"):
                position = _comment_end(source, start)
            if text.startswith("(*#", start):
                self.pragmas += re.findall(r"\w+", text[start:position])
            parts += [text[copied:start], " " * (position - start)]
            copied = position
        return "".join([*parts, text[copied:]])

    def at_string(self) -> bool:
        return len(self.token) > 1 and self.token[0] in "\"'"

    def string(self) -> str:
        if not self.at_string():
            raise self.unexpected("a quoted string")
        return self.take()[1:-1]

    def qualified_name(self, expected: str) -> str:
        parts = [self.name(expected)]
        while self.accept("."):
            parts.append(self.name("a name after `.`"))
        return ".".join(parts)

    def role(self) -> str:
        return self.name("a role")

    def listed(self, opening: str, item: Callable[[], _Item], closing: str) -> tuple[_Item, ...]:
        """Items between brackets, with commas between them."""
        self.expect(opening)
        items = [] if self.token == closing else [item()]
        while self.accept(","):
            items.append(item())
        if not self.accept(closing):
            raise self.unexpected(f"`,` or `{closing}`")
        return tuple(items)

    def signature(self) -> Signature:
        """`label(types)`, `(types)` or a name."""
        name = "" if self.token == "(" else self.qualified_name("a message")
        return Signature(name, self.listed("(", self._payload_type, ")") if self.token == "(" else None)

    def _payload_type(self) -> str:
        start = self.start
        name = self.qualified_name("a payload type")
        if self.accept(":"):
            name = self.qualified_name("a payload type")
        if self.accept("@"):
            name += "@" + self.role()
        if self.token == "{":
            raise refinement("this payload has a constraint", self.source.at(start, self.end))
        return name


def _comment_end(source: Source, start: int) -> int:
    if source.text[start] == "/":
        if (end := source.text.find("*/", start + 2)) >= 0:
            return end + 2
    else:
        depth = 0
        for mark in _NESTING.finditer(source.text, start):
            depth += (mark[0] == "(*") - (mark[0] == "*)")
            if depth == 0:
                return mark.end()
    raise InputError("this comment is never closed", source.at(start, start + 2))
