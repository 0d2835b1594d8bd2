"""A scanner with one token of lookahead, which the readers share, and a quick count of a file's size."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import islice

from symcheck.formats.names import LONGEST_QUOTE, NAME, show_character, stray_character
from symcheck.model.errors import InputError, Note
from symcheck.model.limits import Limits
from symcheck.model.source import Location, Source

_STARTS_NAME = re.compile(NAME).match


class Scanner:
    """Splits a text into tokens. `token` is the next one, and is empty at the end of the file.

    `pattern` skips what lies between tokens, takes one in its first group, and matches everywhere.
    `text` may stand in for the source's own, if it has the same offsets.
    """

    def __init__(self, source: Source, pattern: re.Pattern[str], text: str | None = None) -> None:
        self.source = source
        self.text = source.text if text is None else text
        self._match = pattern.match
        self.token = ""
        self.start = self.end = self.consumed = 0
        self.notes: list[Note] = []
        """Notes on what was just read, kept until the reader collects them."""
        self.seek(0)

    def seek(self, offset: int) -> None:
        """Go on from an offset, as if all before it had been read."""
        found = self._match(self.text, offset)
        assert found is not None
        self.consumed = offset
        self.token = found[1]
        self.start, self.end = found.span(1)

    def take(self) -> str:
        token = self.token
        self.seek(self.end)
        return token

    def peek(self) -> str:
        """The token after the next."""
        found = self._match(self.text, self.end)
        return found[1] if found else ""

    def accept(self, token: str) -> bool:
        if self.token != token:
            return False
        self.seek(self.end)
        return True

    def expect(self, token: str, hint: str | None = None) -> None:
        if not self.accept(token):
            raise self.unexpected(f"`{token}`", hint)

    def at_name(self) -> bool:
        return _STARTS_NAME(self.token) is not None

    def name(self, expected: str, hint: str | None = None) -> str:
        if not (self.token.isascii() and self.token.isalnum()):
            if not self.at_name():
                raise self.unexpected(expected, hint)
            self.require_letters(self.token, self.start)
        return self.take()

    def require_letters(self, name: str, start: int) -> None:
        if (stray := stray_character(name.replace("'", "_"))) is not None:
            message = f"expected a letter, a digit or `_`, but found {show_character(name[stray])}"
            raise InputError(message, self.source.at(start + stray))

    def here(self) -> Location:
        return Location(self.source, self.start, self.end)

    def since(self, start: int) -> Location:
        """From an offset to the end of the last token read."""
        return Location(self.source, start, self.consumed)

    def unexpected(self, expected: str, hint: str | None = None) -> InputError:
        if not self.token:
            where = self.source.at(self.consumed)
            return InputError(f"the file ends where {expected} should follow", where, hint=hint)
        if self.token == "/" and self.text.startswith("/*", self.start):
            return InputError("this comment is never closed", self.source.at(self.start, self.start + 2))
        if self.token == '"':
            return InputError("this string is never closed", self.here())
        shown = self.token.partition("\n")[0][:LONGEST_QUOTE]
        found = f"`{shown}`" if shown[1:] and shown.isprintable() else show_character(shown[0])
        return InputError(f"expected {expected}, but found {found}", self.here(), hint=hint)


def enforce_count(
    source: Source,
    marks: Sequence[str],
    skipped: str,
    limits: Limits,
    *,
    spare: int = 0,
    text: str | None = None,
) -> None:
    """Refuse an oversized file without parsing it, which would take ten times as long.

    Each interaction or transition has one of `marks`, outside what the pattern `skipped` matches.
    Up to `spare` marks may belong to something else. `text` is as for `Scanner`.
    """
    most = max(limits.size, 0) + spare
    text = source.text if text is None else text
    if sum(map(text.count, marks)) > most:
        pattern = f"({'|'.join(map(re.escape, marks))})|{skipped}"
        found = (match for match in re.finditer(pattern, text) if match[1])
        for excess in islice(found, most, most + 1):
            limits.enforce("size", most + 1, source.at(*excess.span()))
